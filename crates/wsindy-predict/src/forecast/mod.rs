//! Integrates a model from the start of some data, and compares the two.

mod delayed;
mod edges;
mod endpoint;
mod faint_edges;
mod gaps;
mod hidden;
mod obstacle;
mod ode_start;
mod options;
mod outcome;
mod periodic;
mod record;
mod sampled;
mod score;
mod skill;
mod smoothing;
mod spatial;
mod spread;
mod start;
#[cfg(test)]
mod tests;

use ndarray::ArrayD;

use wsindy_model::{
    Dataset, Error, Model, Progress, Result, Trajectory, first_order::FirstOrder, significant,
};
use wsindy_sim::integrate::Stop;

pub(crate) use delayed::{Delayed, padded};
pub use obstacle::Obstacle;
pub use options::PredictOptions;
pub use outcome::{Course, Forecast};
use record::{Record, Run};
use score::Tally;
pub use skill::{Density, Lead, Skill};

/// The most points that a grid is refined to, where the data's own is too coarse.
const MOST_REFINED: usize = 1 << 16;

/// One trajectory's solution, beside its data.
struct Solved<'a> {
    record: Record<'a>,
    start: Vec<f64>,
    run: Run,
    tallies: Vec<Tally>,
    holds_until: f64,
}

impl Solved<'_> {
    fn is_within_noise(&self) -> bool {
        let all = Tally::sum(&self.tallies);
        all.relative_error().is_finite() && all.excess().is_none()
    }

    fn may_have_edges(&self, sigma: &[f64]) -> bool {
        self.record.edges.is_none()
            && !self.is_within_noise()
            && faint_edges::errs_at_ends(&self.record, &self.run.fields, sigma)
    }
}

impl Forecast {
    /// Predicts data that have the model's names, given each field's noise level.
    pub fn new(
        model: &Model,
        data: &Dataset,
        sigma: &[f64],
        options: &PredictOptions,
        progress: &dyn Progress,
    ) -> Result<std::result::Result<Self, Obstacle>> {
        Self::with_past((model, None), data, sigma, options, progress)
    }

    /// The same for a model that may be the plain form of one with delays.
    pub(crate) fn with_past(
        (model, delayed): (&Model, Option<&Delayed>),
        data: &Dataset,
        sigma: &[f64],
        options: &PredictOptions,
        progress: &dyn Progress,
    ) -> Result<std::result::Result<Self, Obstacle>> {
        let (names, fields) = (&model.names, model.names.fields().len());
        if data.names() != names || sigma.len() < fields {
            return Err(Error::input(
                "the data do not have the model's variables",
                "Give the same names",
            ));
        }
        if options.periodic && options.bounded {
            return Err(Error::input("--periodic and --bounded are both set", "Give one of them"));
        }
        if data.is_scattered() {
            return Ok(Err(Obstacle::Scattered));
        }
        let sigma = &sigma[..fields];
        let form = match FirstOrder::new(model) {
            Ok(form) => form,
            Err(error) => return Ok(Err(Obstacle::Equations(error.cause().into()))),
        };
        let (mut trajectories, mut courses, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let mut totals = vec![Tally::default(); fields];
        for (index, trajectory) in data.trajectories().iter().enumerate() {
            let whole = trajectory.whole()?;
            let values: Vec<_> = whole.iter().map(|a| a.as_slice().expect("row-major")).collect();
            let solve = |options: &PredictOptions| {
                let posed = Record::new(model, &form, trajectory.axes(), &values, sigma, options)
                    .and_then(|record| Ok((record.start(sigma)?, record)));
                let (mut start, record) = match posed {
                    Ok(posed) => posed,
                    Err(obstacle) => return Ok(Err(obstacle)),
                };
                let run = match record.space.is_empty() {
                    true => {
                        let start = ode_start::refine(&record, start.clone(), sigma, progress)?;
                        match delayed {
                            Some(delayed) => delayed.run((index, &record), &start, progress)?,
                            None => record.run(&start, record.frames(), 1, progress)?,
                        }
                    }
                    false => {
                        start = record.corrected(start, sigma, progress)?;
                        refined_run(&record, &start, progress)?
                    }
                };
                let (tallies, holds_until) = score::compare(&record, &run.fields, sigma);
                Ok::<_, Error>(Ok(Solved { record, start, run, tallies, holds_until }))
            };
            let mut solved = match solve(options)? {
                Ok(solved) => solved,
                Err(obstacle) => return Ok(Err(obstacle)),
            };
            if !options.periodic && solved.may_have_edges(sigma) {
                let bounded = solve(&PredictOptions { bounded: true, ..Default::default() })?;
                solved = bounded.ok().filter(Solved::is_within_noise).unwrap_or(solved);
            }
            let Solved { record, start, run, tallies, holds_until } = solved;

            let several = data.trajectories().len() > 1;
            let subject = if several {
                format!("In trajectory {}", index + 1)
            } else {
                "In the prediction".into()
            };
            warnings.extend(run.outcome.stop.as_ref().map(|stop| format!("{subject}, {stop}.")));
            warnings.extend(run.outcome.unresolved.map(|unresolved| {
                format!(
                    "{subject}, the space grid is too coarse from t = {}, so part of the error is the integrator's.",
                    significant(unresolved.time, 4)
                )
            }));
            warnings.extend(record.longest_input_gap().map(|[from, to]| {
                format!("{subject}, an input is unknown from t = {from} to {to}, and was taken to be a straight line.")
            }));
            warnings.extend(record.longest_boundary_gap().map(|[from, to]| {
                format!("{subject}, a boundary value is unknown from t = {from} to {to}, and was taken to be a straight line.")
            }));
            if differences_matter(&record, &start, &run, &Tally::sum(&tallies), progress)? {
                warnings.push(format!(
                    "{subject}, the space grid may be too coarse for finite differences, so part of the error is the integrator's."
                ));
            }
            totals.iter_mut().zip(&tallies).for_each(|(total, tally)| *total = total.plus(tally));
            courses.push(Course {
                start: record.times[record.first],
                end: record.times[record.times.len() - 1],
                holds_until,
                relative_error: Tally::sum(&tallies).relative_error(),
                stopped_at: run.outcome.stop.as_ref().map(Stop::time),
                repeated_end: record.repeated_end.clone(),
                boundary_points: record
                    .edges
                    .as_ref()
                    .map(|edges| edges.differences.layers())
                    .unwrap_or_default(),
            });
            let shaped = |values| {
                ArrayD::from_shape_vec(trajectory.shape(), values).expect("the data's shape")
            };
            let arrays = run
                .fields
                .into_iter()
                .map(shaped)
                .chain(whole[fields..].iter().map(|a| a.to_owned()));
            trajectories.push(Trajectory::new(trajectory.axes().to_vec(), arrays.collect())?);
        }
        Ok(Ok(Self {
            data: Dataset::new(names.clone(), trajectories)?,
            drawn: None,
            skill: None,
            relative_error: Tally::sum(&totals).relative_error(),
            field_errors: totals.iter().map(Tally::relative_error).collect(),
            noise_floor: Tally::sum(&totals).noise_floor(),
            courses,
            warnings,
        }))
    }
}

/// Whether rougher stencils move a prediction by half of the error that noise leaves unexplained.
fn differences_matter(
    record: &Record,
    start: &[f64],
    run: &Run,
    tally: &Tally,
    progress: &dyn Progress,
) -> Result<bool> {
    let Some((edges, excess)) = record.edges.as_ref().zip(tally.excess()) else { return Ok(false) };
    let Some(rougher) = edges.differences.rougher() else { return Ok(false) };
    let other = record.run_within((edges, &rougher), start, record.frames(), progress)?;
    let pairs = run.fields.iter().flatten().zip(other.fields.iter().flatten());
    let moved: f64 = pairs.map(|(a, b)| (a - b).powi(2)).filter(|d| d.is_finite()).sum();
    Ok(4.0 * moved > excess)
}

/// Integrates on the data's grid, and again on finer ones while that is too coarse.
fn refined_run(record: &Record, start: &[f64], progress: &dyn Progress) -> Result<Run> {
    let mut best = record.run(start, record.frames(), 1, progress)?;
    for factor in [2usize, 4, 8] {
        let points = record.points.len() * factor.pow(record.space.len() as u32);
        if best.outcome.unresolved.is_none() || points > MOST_REFINED {
            break;
        }
        let finer = record.run(start, record.frames(), factor, progress)?;
        // A model that is ill-posed only fails sooner.
        if finer.frames < best.frames {
            break;
        }
        best = finer;
    }
    Ok(best)
}
