//! What a search on a sketch starts from: its rows, the library's columns there, and a whitening.

mod spectrum;
mod whitening;

use std::f64::consts::PI;

use faer::{Col, Mat};
use rayon::prelude::*;
use wsindy_estimate::{Moments, Setting};
use wsindy_model::{Error, Progress, Result, Term, expression::Expression};
use wsindy_survey::{Extent, Surveyed};
use wsindy_system::{Demands, FitOptions, Library, Pairs, Sketch, WeakForm, gram};

use crate::supports::Supports;
use spectrum::peaks;

pub use whitening::Whitening;

/// The most rows of a sketch. It whitens by a dense matrix, and these show any term that matters.
const MOST_ROWS: usize = 600;
/// Up to this many cycles along an axis, every frequency is tried.
const SLOW_CYCLES: u32 = 4;
/// The most equations whose spectra are searched. A forcing shows in most fields of a large system.
const MOST_SPECTRA: usize = 6;
/// The first model's response to the noise is taken to be wrong by this share of a typical rate.
const DOUBT: f64 = 0.3;
/// A test function passes under 1% of a wave of this many radians in its standard deviation.
const PASSED: f64 = 3.0;

/// A sketch, with the columns of a library on its rows.
pub struct Pilot<'a> {
    pub data: &'a Surveyed<'a>,
    pub library: &'a Library,
    pub form: &'a dyn WeakForm,
    pub sketch: Sketch,
    /// The library's unbiased columns, in the data's units. Those with parameters are zero.
    pub columns: Mat<f64>,
    pub penalties: Vec<f64>,
    pub options: &'a FitOptions,
    /// For each field, a sparse fit by least squares.
    first_models: Vec<Vec<(usize, f64)>>,
    /// The standard deviation of the largest trajectory's test functions, along each axis.
    spreads: Vec<f64>,
}

impl<'a> Pilot<'a> {
    pub fn new(
        Setting { data, form, options, progress }: Setting<'a>,
        library: &'a Library,
        like: &[Expression],
    ) -> Result<Self> {
        let known: Vec<_> =
            (0..library.columns.len()).filter(|&j| !library.has_parameter(j)).collect();
        let terms: Vec<_> = known.iter().map(|&j| library.columns[j].clone()).collect();
        let z = form.columns(&terms, progress)?.z;
        let lefts = z.subcols(known.len() - library.candidates.len(), library.candidates.len());
        let listed = library.origins.iter().flatten().map(|listed| listed.expression.clone());
        let general =
            library.terms().iter().filter(|term| term.function().is_none()).map(Expression::from);
        let like: Vec<_> = listed.chain(general).chain(like.iter().cloned()).collect();
        let demands = Demands { like: &like, is_smooth: false };
        let sketch = form.sketch(&library.symbols, &rows(lefts), demands)?;
        if sketch.rows.is_empty() {
            return Err(Error::infeasible(
                "missing values leave no stretch on which a function of the data can be searched",
                "Give data with fewer gaps, or list terms without parameters",
            ));
        }
        let mut columns = Mat::zeros(sketch.rows.len(), library.columns.len());
        for (place, &j) in known.iter().enumerate() {
            let unit = form.units().of(&library.columns[j]);
            sketch
                .rows
                .iter()
                .enumerate()
                .for_each(|(k, &row)| columns[(k, j)] = unit * z[(row, place)]);
        }
        let penalties = library.penalties(form.rows() as f64);
        let main = form
            .blocks()
            .into_iter()
            .rev()
            .max_by_key(|block| block.used.len())
            .expect("there are rows");
        let mut this = Self {
            data,
            library,
            form,
            sketch,
            columns,
            penalties,
            options,
            first_models: Vec::new(),
            spreads: main.axes.iter().map(|axis| axis.spread * axis.step).collect(),
        };
        this.first_models = (0..library.candidates.len())
            .into_par_iter()
            .map(|field| this.first_model(field))
            .collect();
        Ok(this)
    }

    /// The left side of a field.
    pub fn left(&self, field: usize) -> Col<f64> {
        self.columns.col(self.library.left_side(field)).to_owned()
    }

    /// A sparse fit of a field's equation by least squares, from the terms without parameters.
    fn first_model(&self, field: usize) -> Vec<(usize, f64)> {
        let mut own = self.library.candidates[field].clone().unwrap_or_default();
        own.retain(|&j| self.columns.col(j).norm_l2() > 0.0);
        let penalties = own.iter().map(|&j| self.penalties[j]).collect();
        own.push(self.library.left_side(field));
        let z = Mat::from_fn(self.columns.nrows(), own.len(), |k, j| self.columns[(k, own[j])]);
        let rows = self.form.independent_rows().min(z.nrows() as f64);
        let moments = Moments::without_noise(gram(z.as_ref()), rows, penalties);
        let weights = moments.weights(&Supports::of(&moments).descend(moments.trial(&[]), None));
        weights.into_iter().map(|(j, weight)| (own[j], weight)).collect()
    }

    /// What makes the noise in a field's equation about white, in the data's units.
    pub fn whitening(&self, field: usize, progress: &dyn Progress) -> Result<Whitening> {
        let Self { data, library, form, sketch, .. } = self;
        let left = &library.columns[library.left_side(field)];
        let weights =
            self.first_models[field].iter().map(|&(j, w)| (library.columns[j].clone(), w));
        let state = Term::time_derivative(data.names, field, 0);
        let size = data.variance(field).sqrt() * data.units[field];
        let one = self.column(&Expression::number(1.0));
        let rate = self.left(field).norm_l2() / (size * one.map_or(1.0, |one| one.norm_l2()));
        // A velocity's rows hold its curl, which has the noise of the left side at every scale.
        let rate = if rate.is_finite() && !library.velocity.contains(&field) { rate } else { 0.0 };
        let (terms, weights): (Vec<_>, Vec<_>) =
            [(state, DOUBT * rate), (left.clone(), -1.0)].into_iter().chain(weights).unzip();
        let internal =
            weights.iter().zip(&terms).map(|(w, term)| w / form.units().coefficient(left, term));
        let internal: Vec<_> = internal.enumerate().collect();

        let model = form.covariance(&terms, Pairs::Overlapping, progress)?;
        let places: Vec<_> =
            model.order().iter().map(|row| sketch.rows.binary_search(row)).collect();
        let size = sketch.rows.len();
        let mut covariance = Mat::<f64>::zeros(size, size);
        for part in [&internal[..1], &internal[1..]] {
            model.covariance(part, part, |k, l, value| {
                if let (Ok(k), Ok(l)) = (places[k], places[l]) {
                    covariance[(k, l)] += value;
                }
            });
        }
        Ok(Whitening::new(&(covariance * form.units().of(left).powi(2))))
    }

    /// Whether all of the data, and not only the sketch, lie in the domain of a term at some values.
    pub(crate) fn is_defined(&self, expression: &Expression, values: &[f64]) -> bool {
        let symbols = &self.sketch.symbols;
        let term = symbols.scope().term(&symbols.at(expression, values));
        term.and_then(|part| self.form.check_domains(&[part.term])).is_ok()
    }

    /// The column of an expression without parameters.
    pub(crate) fn column(&self, expression: &Expression) -> Option<Col<f64>> {
        self.sketch.column(&self.sketch.integrand(expression)?, &[])
    }

    /// The columns of 1 and of each variable, whose coefficients are the likeliest to vary.
    pub(crate) fn carriers(&self) -> impl Iterator<Item = Col<f64>> {
        let variables = (0..self.data.names.variables().len()).map(Expression::symbol);
        [Expression::number(1.0)].into_iter().chain(variables).filter_map(|f| self.column(&f))
    }

    /// The frequencies of up to a few cycles along an axis, which a periodogram cannot tell apart.
    pub(crate) fn slow_frequencies(&self, axis: usize) -> Vec<f64> {
        let extent = Extent::of(&self.sketch.centres[axis]);
        let all =
            (1..=SLOW_CYCLES * 2).map(|halves| f64::from(halves) * PI / (extent.max - extent.min));
        all.filter(|frequency| frequency.is_finite()).collect()
    }

    /// The frequencies along an axis at which the coefficient of a `carrier` may vary, in any
    /// equation. A forced system also moves at its forcing's frequency, so the left sides count too.
    pub(crate) fn frequencies(&self, axis: usize, carrier: &Col<f64>) -> Vec<f64> {
        let top = PASSED / self.spreads[axis];
        let of_field = |(field, _): (usize, Vec<usize>)| {
            let mut residual = self.left(field);
            self.first_models[field].iter().for_each(|&(j, w)| residual -= self.columns.col(j) * w);
            [residual, self.left(field)]
        };
        let series: Vec<_> =
            self.library.equations().take(MOST_SPECTRA).flat_map(of_field).collect();
        let found = series.par_iter().flat_map_iter(|rows| {
            let product: Vec<_> = rows.iter().zip(carrier.iter()).map(|(a, b)| a * b).collect();
            peaks(&self.sketch.centres[axis], &product, top)
        });
        // Those within a tenth of a cycle over the record lead to the same wave.
        let extent = Extent::of(&self.sketch.centres[axis]);
        let mut distinct: Vec<f64> = Vec::new();
        for frequency in found.collect::<Vec<_>>() {
            let angle = |other: &f64| (other - frequency).abs() * (extent.max - extent.min);
            if distinct.iter().all(|other| angle(other) > 0.2 * PI) {
                distinct.push(frequency);
            }
        }
        distinct
    }
}

/// Rows spread over the record, and more densely where the left sides are large.
fn rows(lefts: faer::MatRef<f64>) -> Vec<usize> {
    let all = lefts.nrows();
    let means: Vec<_> = lefts.col_iter().map(|left| left.squared_norm_l2() / all as f64).collect();
    let priority = |k: usize| {
        let shares = lefts.row(k).iter().zip(&means).map(|(b, mean)| b * b / mean);
        let size = shares.filter(|share| share.is_finite()).sum::<f64>() / means.len() as f64;
        // Multiples of the golden ratio are even in any stretch, and repeat with no period.
        (1.0 + size) / ((k + 1) as f64 * std::f64::consts::GOLDEN_RATIO).fract()
    };
    let priorities: Vec<_> = (0..all).map(priority).collect();
    let mut rows: Vec<_> = (0..all).collect();
    rows.sort_by(|&a, &b| priorities[b].total_cmp(&priorities[a]));
    rows.truncate(MOST_ROWS);
    rows.sort_unstable();
    rows
}
