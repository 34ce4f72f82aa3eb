//! The weak residual of a given model on any data, beside what noise alone would leave.
//!
//! With Z the unbiased columns of an equation's terms and of its left side b, and `v = (w, −1)`, the
//! residual is `‖Z v‖ / ‖b‖`. Noise adds `vᵀ N v` to `‖Z v‖²` on average, where N sums the
//! covariances of the columns over the rows.

use faer::{Col, Mat};
use serde_json::{Map, Value};
use wsindy_model::{
    DEFAULT_MEMORY, Dataset, Equation, Error, Kind, Lag, Model, Names, Progress, Result, Term,
    WeightedTerm,
};
use wsindy_points::on_lattice;
use wsindy_survey::Surveyed;
use wsindy_system::{
    Blueprint, Design, FitOptions, Library, Pairs, Queries, Rows, Symbols, left_side, noise_of,
};

use crate::lags::Past;

/// If noise makes this share of a left side, test functions that were chosen for other data may be
/// too wide or too narrow to see the signal.
const MOSTLY_NOISE: f64 = 0.3;

/// How far one equation is from holding on some data.
#[derive(Clone, Debug, PartialEq)]
pub struct WeakResidual {
    /// `‖G w − b‖ / ‖b‖`.
    pub relative: f64,
    /// What noise alone would give, if the equation were right.
    pub noise_floor: f64,
    /// The sines and cosines that noise has averaged away, which count as zero.
    pub erased: Vec<Term>,
}

/// The weak residual of each equation on data with the model's variables, under the test functions of
/// the model's fit. Where those do not suit the data, they are chosen anew by the same rule.
pub fn weak_residuals(
    model: &Model,
    data: &Dataset,
    progress: &dyn Progress,
) -> Result<Vec<WeakResidual>> {
    let data = on_lattice(data, DEFAULT_MEMORY, progress)?;
    weak_residuals_of(model, &Surveyed::new(&data, &options_of(model), progress)?, progress)
}

/// The same on data that were surveyed.
pub fn weak_residuals_of(
    model: &Model,
    data: &Surveyed,
    progress: &dyn Progress,
) -> Result<Vec<WeakResidual>> {
    let lags = model.lags();
    if !lags.is_empty() {
        let extended = Past::new(data.given, data)?.with_lags(&lags, Lag::longest(&lags))?;
        return weak_residuals(&model.plain()?, &extended, progress);
    }
    if model.kind() != Kind::Ode {
        return Err(Error::input(
            "a map or a law with process noise has no weak residual",
            "Score it with `wsindy predict`",
        ));
    }
    let scoring = Scoring::new(model, data, progress)?;
    let (own, automatic) = scoring.designs()?;
    let Some(own) = own else { return scoring.residuals(&automatic) };
    let worst = |all: &[WeakResidual]| all.iter().map(|r| r.noise_floor).fold(0.0, f64::max);
    let found = scoring.residuals(&own)?;
    if worst(&found) < MOSTLY_NOISE {
        return Ok(found);
    }
    let other = scoring.residuals(&automatic)?;
    Ok(if worst(&other) < 0.5 * worst(&found) { other } else { found })
}

/// The options of a model's fit that shape its weak system.
fn options_of(model: &Model) -> FitOptions {
    let keys = [
        "method",
        "degree",
        "derivatives",
        "trig",
        "terms",
        "add_terms",
        "incompressible",
        "time_order",
        "test_function",
        "noise",
        "keep_outliers",
    ];
    let kept = model.settings.iter().filter(|(key, _)| keys.contains(&key.as_str()));
    let kept: Map<_, _> = kept.map(|(key, value)| (key.clone(), value.clone())).collect();
    let options = serde_json::from_value::<FitOptions>(kept.into()).ok();
    options.filter(|options| options.check().is_ok()).unwrap_or_default()
}

/// An equation's columns. Each component of an incompressible velocity has those of the whole vector.
struct Side {
    left: Term,
    right: Vec<WeightedTerm>,
}

impl Side {
    fn new(model: &Model, equation: &Equation) -> Result<Self> {
        let symbols = Symbols::new(&model.names, []);
        let velocity = &model.incompressible;
        let left = left_side(&symbols, velocity, equation.field, equation.time_order)?;
        if !velocity.contains(&equation.field) {
            return Ok(Self { left, right: equation.terms.clone() });
        }
        let mut right = Vec::new();
        for (axis, &field) in velocity.iter().enumerate() {
            for weighted in &model.equations[field].terms {
                let vector = symbols.scope().term(&symbols.along(axis, (&weighted.term).into()))?;
                right.push(WeightedTerm::new(
                    vector.term,
                    vector.coefficient * weighted.coefficient,
                ));
            }
        }
        Ok(Self { left, right })
    }
}

/// A model, and data that are surveyed as for its fit.
pub(crate) struct Scoring<'a> {
    pub model: &'a Model,
    sides: Vec<Side>,
    pub data: Surveyed<'a>,
    pub options: FitOptions,
    /// The fit's candidates, unless the model was written by hand.
    pub library: Option<Library>,
    pub progress: &'a dyn Progress,
}

impl<'a> Scoring<'a> {
    pub(crate) fn new(
        model: &'a Model,
        data: &Surveyed<'a>,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let counts =
            |names: &Names| (names.fields().len(), names.inputs().len(), names.axes().len());
        if counts(&model.names) != counts(data.names) {
            return Err(Error::input(
                format!(
                    "the model has (fields, inputs, axes) = {:?}, and the data {:?}",
                    counts(&model.names),
                    counts(data.names)
                ),
                "Give data with the model's variables",
            ));
        }
        let options = options_of(model);
        // A level that is only a bound would explain any residual.
        let data = data.under(&options, progress)?.bounded(|noise| !noise.colour_is_seen());
        let is_fitted = options.degree.is_some() || options.terms.is_some();
        let library = |blueprint| Library::new(&data, (&blueprint, &[]), &options, |_| usize::MAX);
        let library =
            is_fitted.then(|| Blueprint::new(data.names, &options).and_then(library).ok());
        let sides = model.equations.iter().map(|equation| Side::new(model, equation));
        let sides = sides.collect::<Result<_>>()?;
        Ok(Self { model, sides, data, options, library: library.flatten(), progress })
    }

    /// The terms of each equation in turn, each followed by its left side.
    pub(crate) fn columns(&self) -> Vec<Term> {
        let each = self.sides.iter().flat_map(|Side { left, right }| {
            right.iter().map(|weighted| &weighted.term).chain([left])
        });
        each.cloned().collect()
    }

    /// v of an equation, in a design's internal units.
    pub(crate) fn weights(&self, design: &Design, field: usize) -> Col<f64> {
        let Side { left, right } = &self.sides[field];
        Col::from_fn(right.len() + 1, |i| {
            right.get(i).map_or(-1.0, |t| t.coefficient / design.units.coefficient(left, &t.term))
        })
    }

    /// The test functions that the fit had, if they fit these data and differ from those that its rule
    /// gives here; and those.
    pub(crate) fn designs(&self) -> Result<(Option<Design>, Design)> {
        let Self { data, options, .. } = self;
        // The library's size and orders shape the test functions, so the fit's comes first.
        let whole = self
            .library
            .as_ref()
            .map(|l| Library::of_terms(data.names, l.terms().to_vec(), self.columns()));
        let choose = |library: Library| {
            Design::new(data, &library, options, Rows::of(options)).map(|design| (design, library))
        };
        let (automatic, library) = match whole.map(choose) {
            Some(Ok(chosen)) => chosen,
            _ => choose(Library::of_terms(data.names, self.columns(), Vec::new()))?,
        };
        let own = self.own_options(&automatic);
        Ok((own.and_then(|own| Design::new(data, &library, &own, Rows::PLAIN).ok()), automatic))
    }

    /// The options that give the fit's widths in samples, and its density of queries.
    fn own_options(&self, automatic: &Design) -> Option<FitOptions> {
        let main = automatic.main_piece();
        // A support is a share of each trajectory, and cannot describe splines. The steps of a
        // lattice differ with its samples.
        if self.data.is_scattered()
            || self.model.settings.contains_key("scattered")
            || automatic.has_splines()
            || automatic.pieces.iter().any(|piece| piece.steps != main.steps)
        {
            return None;
        }
        let (mut options, mut differs) = (self.options.clone(), false);
        for (axis, (&steps, windows)) in main.steps.iter().zip(&main.layout).enumerate() {
            let setting =
                |key: &str| self.model.settings.get(key)?.get(axis).and_then(Value::as_f64);
            let (width, steps) = (2.0 * setting("half_width")?, steps as f64);
            let fitted_steps = (width / setting("support")?).round();
            let power = setting("power").unwrap_or(0.0);
            // Splines count their width otherwise, and have too high a power for a window so narrow.
            let is_spline = fitted_steps != steps && width < 2.0 * power;
            if is_spline || !(2.0..=steps.min(fitted_steps)).contains(&width) {
                return None;
            }
            let queries =
                setting("queries")? * (steps + 1.0 - width) / (fitted_steps + 1.0 - width);
            let queries = (queries.round() as usize).max(1);
            differs |=
                width != 2.0 * windows.half_width as f64 || queries != main.stencils[axis].rows();
            options.support.push(width / steps);
            options.queries.push(Queries::Count(queries));
        }
        differs.then_some(options)
    }

    pub(crate) fn unbiased(&self, design: &Design, terms: &[Term]) -> Result<Mat<f64>> {
        Ok(design.unbiased(terms, &self.data, &self.options, self.progress)?.z)
    }

    pub(crate) fn residuals(&self, design: &Design) -> Result<Vec<WeakResidual>> {
        let terms = self.columns();
        let z = self.unbiased(design, &terms)?;
        let noise = noise_of(&self.data.levels(), &terms, &self.options);
        let is_erased = |term: &&Term| {
            let Some(function) = term.function() else { return false };
            let mut is_seen = false;
            noise.estimate(&design.units.scaled(function), &mut |_, c| is_seen |= c != 0.0);
            !is_seen
        };
        let spread = design.noise_model(
            &terms,
            (&self.data, &self.options),
            Pairs::Diagonal,
            self.progress,
        )?;
        let mut first = 0;
        let of = |field: usize| {
            let v = self.weights(design, field);
            let places: Vec<_> = (first..first + v.nrows()).collect();
            let residual = (z.subcols(first, v.nrows()) * &v).norm_l2();
            let expected: f64 =
                v.transpose() * (spread.noise_gram(|_, _| 1.0, [&places, &places], true) * &v);
            first += v.nrows();
            let share =
                |size: f64| if residual == 0.0 { 0.0 } else { size / z.col(first - 1).norm_l2() };
            WeakResidual {
                relative: share(residual),
                noise_floor: share(expected.max(0.0).sqrt()),
                erased: terms[places[0]..first].iter().filter(is_erased).cloned().collect(),
            }
        };
        Ok((0..self.model.equations.len()).map(of).collect())
    }
}
