//! Forecasts by a map or a law with process noise. Either soon forgets its start, so each begins at a filtered state.

use ndarray::Array1;
use rayon::prelude::*;
use wsindy_fit::{Filtered, FilteredStretch, FitOptions, filtered};
use wsindy_model::{
    Dataset, ErrorKind, Kind, Model, NoiseLaw, Progress, Result, Trajectory, first_order::Jet,
};
use wsindy_sim::{
    add_noise,
    integrate::{Integrator, Observer, Problem, Surroundings},
    stencil,
};

use super::{
    gaps,
    obstacle::Obstacle,
    outcome::Forecast,
    score::{Tally, compare_lines},
    skill::{Density, Lead, Skill},
    spread::spread,
};

/// A filter has forgotten its vague start after this many samples for each state.
const SETTLED: usize = 3;
/// The forecasts at each lead, which give their error to a twentieth.
const STARTS: usize = 200;
/// The paths whose mean is one forecast. Their own scatter adds a twentieth to its error.
const MEMBERS: usize = 10;
/// The longest lead, in samples.
const LONGEST: usize = 256;
/// With this error, half of the variance is no longer foretold.
const FORGOTTEN: f64 = 0.7;
/// The model's own records. A right model's data lie further off than all of them in one case of ten.
const RECORDS: u64 = 9;

impl Forecast {
    /// For data with the model's names.
    pub(crate) fn of_samples(
        model: &Model,
        data: &Dataset,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<std::result::Result<Self, Obstacle>> {
        progress.begin("Predicting", 0);
        let filter = |data: &Dataset| match filtered(model, data, options, progress) {
            Err(error) if error.kind() == ErrorKind::Input => {
                Ok(Err(Obstacle::Equations(error.cause().into())))
            }
            found => found.map(Ok),
        };
        let seen = match filter(data)? {
            Ok(seen) => seen,
            Err(obstacle) => return Ok(Err(obstacle)),
        };
        let law = Law { model, integrator: Integrator::new(model)?, progress };
        if seen.stretches.iter().all(|own| own.states.len() <= law.settled()) {
            return Ok(Err(Obstacle::Equations(format!(
                "a forecast needs more than {} samples in a row",
                law.settled()
            ))));
        }
        let records: Vec<_> = (0..RECORDS)
            .into_par_iter()
            .map(|seed| law.record(data, &seen, seed))
            .collect::<Result<_>>()?;
        let records: Vec<_> = records.into_iter().flatten().collect();
        let twin = records.first().map(filter).transpose()?.and_then(std::result::Result::ok);
        let (mut skill, fields) = (Skill::default(), 0..seen.noise.len());
        for steps in (0..=LONGEST.ilog2()).map(|power| 1 << power) {
            let Some(error) = law.error(&seen, steps)? else { break };
            let expected = twin.as_ref().map(|twin| law.error(twin, steps)).transpose()?.flatten();
            skill.short_forecasts.push(Lead { steps, error, expected });
            if error > FORGOTTEN {
                break;
            }
        }
        let values = |record: &Dataset, field: usize| {
            let runs = record.trajectories().iter().filter_map(Trajectory::arrays);
            Vec::from_iter(runs.flat_map(|arrays| arrays[field].iter().copied()))
        };
        let density = |field: usize| {
            Density::new(
                seen.samples(field),
                records.iter().map(|record| values(record, field)).collect(),
            )
        };
        let mut warnings = Vec::new();
        match 2 * records.len() as u64 > RECORDS {
            true => skill.densities = fields.clone().map(density).collect(),
            false => warnings
                .push("The model's own records blow up, so it has no stationary density.".into()),
        }
        let tallies = law.tallies(&seen);
        Ok(Ok(Self {
            data: law.foretold(data, &seen)?,
            drawn: None,
            relative_error: Tally::sum(&tallies).relative_error(),
            field_errors: tallies.iter().map(Tally::relative_error).collect(),
            noise_floor: twin.map_or(Tally::sum(&tallies).noise_floor(), |twin| {
                Tally::sum(&law.tallies(&twin)).relative_error()
            }),
            courses: Vec::new(),
            skill: Some(skill),
            warnings,
        }))
    }
}

struct Law<'a> {
    model: &'a Model,
    integrator: Integrator,
    progress: &'a dyn Progress,
}

/// The fields at each time in turn.
struct Frames<'a>(Vec<f64>, &'a dyn Progress);

impl Observer for Frames<'_> {
    fn frame(&mut self, _index: usize, fields: &[f64]) -> Result<()> {
        self.0.extend(fields);
        self.tick()
    }

    fn tick(&mut self) -> Result<()> {
        self.1.advance(0)
    }
}

impl Law<'_> {
    fn settled(&self) -> usize {
        SETTLED * self.integrator.form.states
    }

    /// One path's fields at each of the times in turn, given each variable's values there. `None` if it blows up.
    fn path(
        &self,
        (times, values): (&[f64], &[&[f64]]),
        start: &[f64],
        key: &[u64],
    ) -> Result<Option<Vec<f64>>> {
        let filled: Vec<_> = values
            .iter()
            .skip(self.model.equations.len())
            .map(|input| gaps::filled(input, times))
            .collect();
        let inputs = |jet: Jet, time: f64, out: &mut [f64]| {
            let (nodes, weights) = stencil::between(times, time, 0);
            out[0] = filled[jet.variable - self.model.equations.len()]
                .as_ref()
                .map_or(f64::NAN, |input| {
                    input[nodes].iter().zip(weights).map(|(u, w)| u * w).sum()
                });
        };
        let problem = Problem {
            form: &self.integrator.form,
            space: &[],
            times,
            start,
            inputs: &inputs,
            tolerance: 0.0,
            max_steps: 1e3 * times.len() as f64,
        };
        let mut frames = Frames(Vec::new(), self.progress);
        let outcome = self.integrator.solve(
            &problem,
            Surroundings { past: &|_, _| f64::NAN, key },
            &mut frames,
        )?;
        Ok(outcome.stop.is_none().then_some(frames.0))
    }

    /// A record like the data, from a state of each run's own. A map has no other source of chance.
    fn record(&self, data: &Dataset, seen: &Filtered, seed: u64) -> Result<Option<Dataset>> {
        let (fields, mut runs) = (seen.noise.len(), Vec::new());
        for (index, run) in data.trajectories().iter().enumerate() {
            let own = seen.stretches.iter().filter(|stretch| stretch.samples.trajectory == index);
            let Some([_, start]) =
                own.flat_map(|stretch| &stretch.states).take(self.settled() + seed as usize).last()
            else {
                continue;
            };
            let (given, key) = (run.whole()?, [seed, index as u64]);
            let values: Vec<_> = given.iter().map(|a| a.as_slice().expect("row-major")).collect();
            let Some(path) = self.path((run.axes()[0].coordinates(), &values), start, &key)? else {
                return Ok(None);
            };
            let measured = |field: usize| {
                let clean: Vec<_> = path[field..]
                    .iter()
                    .step_by(fields)
                    .zip(values[field])
                    .map(|(x, u)| if u.is_finite() { *x } else { f64::NAN })
                    .collect();
                let mut noisy = clean.clone();
                add_noise(
                    &clean,
                    &mut noisy,
                    seen.noise[field],
                    NoiseLaw::Gaussian,
                    &[seed, index as u64, field as u64],
                );
                Array1::from(noisy).into_dyn()
            };
            let arrays =
                (0..fields).map(measured).chain(given[fields..].iter().map(|a| a.to_owned()));
            runs.push(Trajectory::new(run.axes().to_vec(), arrays.collect())?);
        }
        Dataset::new(data.names().clone(), runs).map(Some)
    }

    /// The error of forecasts so many steps ahead. `None` if no stretch is that long.
    fn error(&self, seen: &Filtered, steps: usize) -> Result<Option<f64>> {
        let starts: Vec<_> = seen
            .stretches
            .iter()
            .flat_map(|own| {
                (self.settled()..own.states.len().saturating_sub(steps)).map(move |k| (own, k))
            })
            .collect();
        let (fields, members) =
            (seen.noise.len(), if self.model.kind() == Kind::Map { 1 } else { MEMBERS });
        let variances: Vec<_> =
            (0..fields).map(|field| spread(seen.samples(field).iter()).variance).collect();
        let squares = |(place, &(own, k)): (usize, &(&FilteredStretch, usize))| {
            let values: Vec<_> =
                own.samples.values.iter().map(|values| &values[k..=k + steps]).collect();
            let mut means = vec![0.0; fields];
            for member in 0..members as u64 {
                let path = self.path(
                    (&own.samples.times[k..=k + steps], &values),
                    &own.states[k][1],
                    &[RECORDS + member, place as u64],
                )?;
                let ends = (0..fields).map(|field| {
                    path.as_ref().map_or(f64::INFINITY, |path| path[steps * fields + field])
                });
                means.iter_mut().zip(ends).for_each(|(mean, end)| *mean += end / members as f64);
            }
            let measured = (0..fields).filter(|&field| values[field][steps].is_finite());
            Ok(Vec::from_iter(
                measured
                    .map(|field| (means[field] - values[field][steps]).powi(2) / variances[field]),
            ))
        };
        let all: Vec<_> = starts
            .par_iter()
            .enumerate()
            .step_by(starts.len().div_ceil(STARTS).max(1))
            .map(squares)
            .collect::<Result<_>>()?;
        let all = all.concat();
        Ok((!all.is_empty()).then(|| (all.iter().sum::<f64>() / all.len() as f64).sqrt()))
    }

    /// A field as the earlier samples expect it, once the filter has settled.
    fn expected(&self, own: &FilteredStretch, field: usize) -> Vec<f64> {
        let state = self.integrator.form.first(field);
        own.states
            .iter()
            .enumerate()
            .map(|(k, [before, _])| if k < self.settled() { f64::NAN } else { before[state] })
            .collect()
    }

    fn tallies(&self, seen: &Filtered) -> Vec<Tally> {
        let of_field = |(field, &sigma): (usize, &f64)| {
            let pairs = seen.stretches.iter().flat_map(|own| {
                own.samples.values[field]
                    .iter()
                    .copied()
                    .zip(self.expected(own, field))
                    .skip(self.settled())
            });
            let (samples, expected): (Vec<_>, Vec<_>) = pairs.unzip();
            compare_lines([(&samples[..], &expected[..])].into_iter(), sigma).0
        };
        seen.noise.iter().enumerate().map(of_field).collect()
    }

    /// The same on the data's times, with their inputs.
    fn foretold(&self, data: &Dataset, seen: &Filtered) -> Result<Dataset> {
        let fields = seen.noise.len();
        let run = |(index, run): (usize, &Trajectory)| {
            let own = seen.stretches.iter().filter(|stretch| stretch.samples.trajectory == index);
            let of_field = |field: usize| {
                Array1::from_iter(
                    own.clone()
                        .flat_map(|own| self.expected(own, field))
                        .chain(std::iter::repeat(f64::NAN))
                        .take(run.points()),
                )
                .into_dyn()
            };
            let given = run.whole()?;
            Trajectory::new(
                run.axes().to_vec(),
                (0..fields)
                    .map(of_field)
                    .chain(given[fields..].iter().map(|a| a.to_owned()))
                    .collect(),
            )
        };
        Dataset::new(
            data.names().clone(),
            data.trajectories().iter().enumerate().map(run).collect::<Result<_>>()?,
        )
    }
}
