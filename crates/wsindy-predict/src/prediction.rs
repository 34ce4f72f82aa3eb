//! Is the model right? Its solution against data, and its weak residual on them.

use std::fmt;

use serde_json::{Value, json};
use wsindy_fit::{FitOptions, Measured, Past, measured, on_lattice, weak_residuals_of};
use wsindy_model::{
    DEFAULT_MEMORY, Dataset, ErrorKind, Kind, Lag, Model, Names, Progress, Result, significant,
};
use wsindy_sim::integrate::Integrator;
use wsindy_survey::Surveyed;

use crate::{
    forecast::{Course, Delayed, Forecast, Obstacle, PredictOptions, padded},
    matching::matched,
};

/// A model scored on data. It displays as a few sentences.
#[derive(Clone, Debug)]
pub struct Prediction {
    /// The model's solution from the data's start, or why there is none.
    pub forecast: std::result::Result<Forecast, Obstacle>,
    /// `‖G w − b‖ / ‖b‖` of each equation, which needs no boundary conditions. It is empty where
    /// the data are too few for a weak form.
    pub weak_residuals: Vec<f64>,
    /// What noise alone would give for each of them, if the model were right.
    pub weak_noise_floors: Vec<f64>,
    /// What the user should know.
    pub warnings: Vec<String>,
    names: Names,
}

/// Integrates a model from the start of each trajectory, denoised, and compares it with the data.
///
/// Variables and axes are matched by name. The data are held in memory.
///
/// ```
/// # mod wsindy {
/// #     pub use {wsindy_model::*, wsindy_predict::*, wsindy_sim::*};
/// # }
/// use wsindy::{Silent, System};
///
/// let system = System::built_in("kdv").unwrap();
/// let data = system.simulate(&Silent)?;
/// let prediction = wsindy::predict(system.model(), &data, &Default::default(), &Silent)?;
/// assert!(prediction.forecast.unwrap().relative_error < 1e-3);
/// # Ok::<(), wsindy::Error>(())
/// ```
pub fn predict(
    model: &Model,
    data: &Dataset,
    options: &PredictOptions,
    progress: &dyn Progress,
) -> Result<Prediction> {
    let data = matched(model, data)?;
    let (data, lags) = (on_lattice(&data, DEFAULT_MEMORY, progress)?, model.lags());
    if lags.is_empty() || model.kind() != Kind::Ode {
        return scored((model, None), &data, options, progress);
    }
    let past = Past::new(&data, &Surveyed::new(&data, &screening_of(model), progress)?)?;
    // Stated first values hold at the first time.
    let is_started = model.statement.as_ref().is_some_and(|stated| !stated.initial.is_empty());
    let extended = past.with_lags(&lags, if is_started { 0.0 } else { Lag::longest(&lags) })?;
    let delayed = Delayed { integrator: Integrator::new(model)?, past };
    let feeds_back = lags.iter().any(|lag| lag.variable < model.equations.len());
    let mut prediction =
        scored((&model.plain()?, feeds_back.then_some(&delayed)), &extended, options, progress)?;
    if let (Ok(forecast), None) = (&mut prediction.forecast, &model.statement) {
        forecast.data = padded(&forecast.data, &data)?;
    }
    Ok(prediction)
}

/// For data with the model's names.
fn scored(
    (model, delayed): (&Model, Option<&Delayed>),
    data: &Dataset,
    options: &PredictOptions,
    progress: &dyn Progress,
) -> Result<Prediction> {
    let filtered = match &model.statement {
        Some(statement) => Some(Forecast::of_statement(model, statement, data, progress)?),
        None if model.kind() == Kind::Ode => None,
        None => Some(Forecast::of_samples(model, data, &screening_of(model), progress)?),
    };
    if let Some(forecast) = filtered {
        return Ok(Prediction::new(forecast, data.names()));
    }
    let data = Surveyed::new(data, &screening_of(model), progress)?;
    let mut prediction = solved((model, delayed), &data, options, progress)?;
    let warnings = &mut prediction.warnings;
    let weak = match weak_residuals_of(model, &data, progress) {
        Err(error) if prediction.forecast.is_ok() && error.kind() == ErrorKind::Input => {
            warnings.push(format!("There is no weak residual, because {}.", error.cause()));
            Vec::new()
        }
        other => other?,
    };
    for (field, residual) in weak.iter().enumerate().filter(|(_, r)| !r.erased.is_empty()) {
        let terms: Vec<_> =
            residual.erased.iter().map(|term| model.names.term_text(term)).collect();
        warnings.push(format!(
            "Noise has erased {} from the data, so the weak residual of {} counts it as zero, and cannot test it.",
            terms.join(" and "),
            model.names.variable_text(field)
        ));
    }
    if let Err(obstacle) = &prediction.forecast {
        warnings.push(format!(
            "The model was not integrated, because {obstacle}. Its weak residual is the score."
        ));
    }
    (prediction.weak_residuals, prediction.weak_noise_floors) =
        weak.iter().map(|r| (r.relative, r.noise_floor)).unzip();
    Ok(prediction)
}

/// The prediction of a plain model with no weak residual, on data that have its names and were surveyed
/// under its [screening](screening_of).
pub fn solution(model: &Model, data: &Surveyed, progress: &dyn Progress) -> Result<Prediction> {
    solved((model, None), data, &PredictOptions::default(), progress)
}

fn solved(
    law: (&Model, Option<&Delayed>),
    data: &Surveyed,
    options: &PredictOptions,
    progress: &dyn Progress,
) -> Result<Prediction> {
    let Measured { screened, noise, .. } = measured(data)?;
    let kept = screened.as_ref().unwrap_or(data.given);
    let mut prediction =
        Prediction::new(Forecast::with_past(law, kept, &noise, options, progress)?, data.names);
    let note = "Spikes or stuck samples are left out of the scores. `inspect` lists them.";
    prediction.warnings.splice(..0, screened.map(|_| note.into()));
    Ok(prediction)
}

/// The options that look at data as the model's fit did.
pub fn screening_of(model: &Model) -> FitOptions {
    let keep_outliers = model.settings.get("keep_outliers") == Some(&json!(true));
    FitOptions { keep_outliers, ..Default::default() }
}

fn is_bounded(course: &Course) -> bool {
    !course.boundary_points.is_empty()
}

impl Prediction {
    fn new(forecast: std::result::Result<Forecast, Obstacle>, names: &Names) -> Self {
        let warnings = forecast.iter().flat_map(|forecast| forecast.warnings.clone()).collect();
        let (weak_residuals, weak_noise_floors) = Default::default();
        Self { forecast, weak_residuals, weak_noise_floors, warnings, names: names.clone() }
    }

    /// The largest of the weak residuals.
    pub fn weak_residual(&self) -> Option<f64> {
        self.weak_residuals.iter().copied().reduce(f64::max)
    }

    /// What noise alone would give for the equation with the largest weak residual.
    pub fn weak_noise_floor(&self) -> Option<f64> {
        let pairs = self.weak_residuals.iter().zip(&self.weak_noise_floors);
        pairs.max_by(|a, b| a.0.total_cmp(b.0)).map(|(_, floor)| *floor)
    }

    /// The scores as JSON. What is missing or infinite is null.
    pub fn to_json(&self) -> Value {
        let forecast = self.forecast.as_ref().ok();
        let courses = forecast.map_or(&[][..], |forecast| &forecast.courses);
        let skill = forecast.and_then(|forecast| forecast.skill.as_ref());
        let share = |c: &&Course| (c.holds_until - c.start) / (c.end - c.start);
        let weakest = courses.iter().min_by(|a, b| share(a).total_cmp(&share(b)));
        let periodic = match &self.forecast {
            Err(Obstacle::Missing(_) | Obstacle::Scattered) => None,
            Err(_) => Some(false),
            Ok(_) => (self.names.space_dimensions() > 0).then(|| !courses.iter().any(is_bounded)),
        };
        json!({
            "relative_error": forecast.map(|forecast| forecast.relative_error),
            "noise_floor": forecast.map(|forecast| forecast.noise_floor),
            "holds_until": weakest.map(|course| course.holds_until),
            "weak_residual": self.weak_residual(),
            "weak_noise_floor": self.weak_noise_floor(),
            "integrated": forecast.is_some(),
            "periodic": periodic,
            "fields": self.names.fields(),
            "field_errors": forecast.map(|forecast| &forecast.field_errors),
            "weak_residuals": self.weak_residuals,
            "weak_noise_floors": self.weak_noise_floors,
            "trajectories": courses,
            "short_forecasts": skill.map(|skill| &skill.short_forecasts),
            "densities": skill.map(|skill| &skill.densities),
            "warnings": self.warnings,
        })
    }
}

impl fmt::Display for Prediction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |value: f64| format!("{}%", significant(100.0 * value, 3));
        let by_field = |values: &[f64]| {
            let each = values
                .iter()
                .enumerate()
                .map(|(i, &v)| format!("{} {}", self.names.variable_text(i), percent(v)));
            if values.len() > 1 {
                format!(" ({})", each.collect::<Vec<_>>().join(", "))
            } else {
                String::new()
            }
        };
        let skill = self.forecast.as_ref().ok().and_then(|forecast| forecast.skill.as_ref());
        let mut lines = vec![match &self.forecast {
            Ok(forecast) if forecast.relative_error.is_finite() => format!(
                "Relative error{}: {}{}; noise alone would give {}.",
                if skill.is_some() { " one step ahead" } else { "" },
                percent(forecast.relative_error),
                by_field(&forecast.field_errors),
                percent(forecast.noise_floor)
            ),
            Ok(forecast) if forecast.courses.iter().all(|course| course.stopped_at.is_none()) => {
                "Relative error: unbounded, because the data are zero.".into()
            }
            Ok(_) => {
                "Relative error: unbounded, because the solution does not reach the end.".into()
            }
            Err(obstacle) => format!("No prediction: {obstacle}."),
        }];
        let courses = self.forecast.as_ref().map_or(&[][..], |forecast| &forecast.courses);
        for (i, course) in courses.iter().enumerate() {
            let subject = if courses.len() > 1 {
                format!("Trajectory {}", i + 1)
            } else {
                "The prediction".into()
            };
            // Time stamps far from zero need more digits to differ, and read best without an exponent.
            let extra = (course.end.abs() / (course.end - course.start)).log10().clamp(0.0, 12.0);
            let [start, until, end] = [course.start, course.holds_until, course.end]
                .map(|t| significant(t, 4 + extra as usize).parse().unwrap_or(t));
            lines.push(match course.holds_until < course.end {
                true => format!("{subject} holds until t = {until}, of {start} to {end}."),
                false => format!("{subject} holds throughout, from t = {start} to {end}."),
            });
        }
        for lead in skill.iter().flat_map(|skill| &skill.short_forecasts).skip(1) {
            let own = lead.expected.map_or(String::new(), |error| {
                format!("; on the model's own record, by {}", percent(error))
            });
            lines.push(format!(
                "{} steps ahead, forecasts miss by {} of the spread{own}.",
                lead.steps,
                percent(lead.error)
            ));
        }
        for (field, density) in skill.iter().flat_map(|skill| &skill.densities).enumerate() {
            lines.push(format!(
                "The distribution of {} is {} from the model's; the model's own records lie up to {} from it.",
                self.names.variable_text(field), percent(density.distance), percent(density.expected)
            ));
        }
        if courses.iter().any(is_bounded) {
            lines.push("Space is not periodic, so the boundary values are the data's.".into());
        }
        lines.extend(self.weak_residual().zip(self.weak_noise_floor()).map(|(worst, floor)| {
            format!(
                "Weak residual: {}{}; noise alone would give {}{}.",
                percent(worst),
                by_field(&self.weak_residuals),
                percent(floor),
                by_field(&self.weak_noise_floors)
            )
        }));
        f.write_str(&lines.join("\n"))
    }
}
