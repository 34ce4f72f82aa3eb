//! What a search on a sketch starts from: its rows, the library's columns there, and a whitening.

use faer::{Col, Mat, MatRef};
use rayon::prelude::*;
use wsindy_estimate::{Setting, allowance, resolution};
use wsindy_model::{Error, Progress, Result, Term, expression::Expression};
use wsindy_survey::Surveyed;
use wsindy_system::{Demands, FitOptions, Library, Pairs, Sketch, WeakForm, penalty};

use super::{Column, Pilot, Side, spectrum::distinct_peaks, whitening::Whitening};
use crate::{cost::Cost, supports::least_squares_model};

/// The most rows of a sketch. It whitens by a dense matrix, and these show any term that matters.
const MOST_ROWS: usize = 600;
/// The most values that the starts of all forms may take to evaluate, which is a second or two.
const MOST_WORK: usize = 60_000_000;
/// The most equations whose spectra are searched. A forcing shows in most fields of a large system.
const MOST_SPECTRA: usize = 6;
/// The first model's response to the noise is taken to be wrong by this share of a typical rate.
const DOUBT: f64 = 0.3;
/// A test function passes under 1% of a wave of this many radians in its standard deviation.
const PASSED: f64 = 3.0;

/// A sketch, with the columns of a library on its rows.
pub struct SketchPilot<'a> {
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

impl<'a> SketchPilot<'a> {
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
            .map(|field| {
                let candidates = library.candidates[field].as_deref().unwrap_or_default();
                let rows = form.independent_rows().min(this.rows() as f64);
                least_squares_model(
                    &this.columns,
                    (candidates, library.left_side(field)),
                    &this.penalties,
                    rows,
                )
            })
            .collect();
        Ok(this)
    }

    /// The left side of a field.
    pub fn left(&self, field: usize) -> Col<f64> {
        self.columns.col(self.library.left_side(field)).to_owned()
    }

    /// What makes the noise in a field's equation about white, in the data's units.
    pub fn whitening(&self, field: usize, progress: &dyn Progress) -> Result<Whitening> {
        let Self { data, library, form, sketch, .. } = self;
        let left = &library.columns[library.left_side(field)];
        let weights =
            self.first_models[field].iter().map(|&(j, w)| (library.columns[j].clone(), w));
        let state = Term::time_derivative(data.names, field, 0);
        let size = data.variance(field).sqrt() * data.units[field];
        let one = self.sum(&Expression::number(1.0));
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

    /// The column of an expression without parameters.
    pub(crate) fn sum(&self, expression: &Expression) -> Option<Col<f64>> {
        self.sketch.column(&self.sketch.integrand(expression)?, &[])
    }
}

impl Pilot for SketchPilot<'_> {
    fn data(&self) -> &Surveyed<'_> {
        self.data
    }

    fn library(&self) -> &Library {
        self.library
    }

    fn penalties(&self) -> &[f64] {
        &self.penalties
    }

    fn penalty(&self, complexity: f64, rank: usize, parameters: usize) -> f64 {
        penalty(complexity, rank, parameters, self.form.rows() as f64)
    }

    fn rows(&self) -> usize {
        self.sketch.rows.len()
    }

    fn most_columns(&self) -> usize {
        MOST_WORK / self.sketch.points()
    }

    fn samples(&self, quantity: &Expression) -> Option<Vec<f64>> {
        self.sketch.samples(quantity)
    }

    fn noise(&self, variable: usize) -> f64 {
        self.data.sigma()[variable]
    }

    fn column(&self, term: &Expression) -> Option<Column<'_>> {
        let integrand = self.sketch.integrand(term)?;
        Some(Box::new(move |parameters| self.sketch.column(&integrand, parameters)))
    }

    fn listed(&self, term: usize) -> Option<Col<f64>> {
        Some(self.columns.col(term).to_owned())
    }

    fn side(&self, field: usize, progress: &dyn Progress) -> Result<Side<'_>> {
        let whitening = self.whitening(field, progress)?;
        let (left, rows) = (whitening.apply(self.left(field)), self.rows() as f64);
        let is_clean = allowance(self.data, self.options).is_clean;
        let noise = if is_clean { 0.0 } else { (rows / left.squared_norm_l2()).min(1.0) };
        let cost =
            Cost::Sketch { rows, noise, resolution: resolution(self.data, self.options).powi(2) };
        let whiten = move |columns: MatRef<f64>| {
            let mut out = columns.to_owned();
            (0..out.ncols()).for_each(|j| whitening.solve(out.col_as_slice_mut(j)));
            out
        };
        Ok(Side { whiten: Box::new(whiten), left, cost })
    }

    /// A forced system also moves at its forcing's frequency, so the left sides count too.
    fn frequencies(&self, axis: usize, carrier: &Expression) -> Vec<f64> {
        let Some(carrier) = self.sum(carrier) else { return Vec::new() };
        let of_field = |(field, _): (usize, Vec<usize>)| {
            let mut residual = self.left(field);
            self.first_models[field].iter().for_each(|&(j, w)| residual -= self.columns.col(j) * w);
            [residual, self.left(field)]
                .map(|rows| rows.iter().zip(carrier.iter()).map(|(a, b)| a * b).collect())
        };
        let series: Vec<_> =
            self.library.equations().take(MOST_SPECTRA).flat_map(of_field).collect();
        distinct_peaks(&self.sketch.centres[axis], &series, PASSED / self.spreads[axis])
    }

    /// A sketch does not see a pole between its points.
    fn is_defined(&self, expression: &Expression, values: &[f64]) -> bool {
        let symbols = &self.sketch.symbols;
        let term = symbols.scope().term(&symbols.at(expression, values));
        term.and_then(|part| self.form.check_domains(&[part.term])).is_ok()
    }
}

/// Rows spread over the record, and more densely where the left sides are large.
fn rows(lefts: MatRef<f64>) -> Vec<usize> {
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
