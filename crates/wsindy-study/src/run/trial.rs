//! One trial: draw the noise, fit it by each method, and score each fit against the truth.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::Instant,
};

use wsindy_memory::is_shortage;
use wsindy_model::{Dataset, Error, ErrorKind, Kind, Model, Progress, Result, Silent};
use wsindy_sim::{Noise, SimulateOptions};
use xxhash_rust::xxh64::xxh64;

use super::score::score;
use crate::{
    directory::{Directory, Fit},
    file::Source,
    plan::{Plan, Planned},
    solution::{fields, values},
};

/// A trial, and the methods that have yet to fit it. All but `trial` are indices into the design.
pub(super) struct Task {
    pub stride: usize,
    pub sigma: usize,
    pub trial: u64,
    pub methods: Vec<usize>,
}

/// Overwrites the fields of `noisy` with those of `clean` plus one trial's noise.
///
/// The stream is keyed by values and never by places in a list, so a study can grow.
pub(crate) fn add_trial_noise(
    directory: &Directory,
    (stride, sigma, trial): (usize, f64, u64),
    clean: &Dataset,
    noisy: &mut Dataset,
) {
    let design = directory.design();
    let spread = directory.solution.spread;
    let noise = Noise { sigma, law: design.noise, kinds: &design.kinds, spread };
    for (trajectory, field) in fields(clean) {
        let key =
            [design.seed, stride as u64, sigma.to_bits(), trial, trajectory as u64, field as u64];
        let target = noisy.values_mut(trajectory, field).expect("a study's data are in memory");
        let shape = clean.trajectories()[trajectory].shape();
        noise.add(values(clean, trajectory, field), target, &shape, &key);
    }
}

/// The clean path of one trial, if the study's system has process noise. All strides and noise levels share it.
fn own_path(directory: &Directory, (stride, trial): (usize, u64)) -> Result<Option<Dataset>> {
    let Source::System { system, .. } = &directory.study.source else { return Ok(None) };
    if system.model().kind() != Kind::Sde {
        return Ok(None);
    }
    let key = [directory.design().seed, trial].map(u64::to_le_bytes);
    let options =
        SimulateOptions { stride, seed: xxh64(key.as_flattened(), 0), ..Default::default() };
    Ok(Some(system.simulate_with(&options, &Silent)?.0))
}

/// What one thread keeps between trials.
pub(super) struct Worker<'a> {
    directory: &'a Directory,
    plan: &'a Plan,
    /// The latest stride's index, and room for its noisy data.
    buffer: Option<(usize, Dataset)>,
}

impl<'a> Worker<'a> {
    pub fn new(directory: &'a Directory, plan: &'a Plan) -> Self {
        Self { directory, plan, buffer: None }
    }

    /// Passes each fit and its estimated cost to `finished`. It fails only when told to stop, or for
    /// want of memory, which must not count against a method.
    pub fn run(
        &mut self,
        task: &Task,
        stop: &dyn Progress,
        finished: impl Fn(Fit, u64) -> Result<()>,
    ) -> Result<()> {
        let (design, truth) = (self.directory.design(), &self.directory.solution.truth);
        let grid = &self.plan.grids[task.stride];
        let clean = grid.clean(&self.directory.solution);
        let (stride, sigma) = (design.strides[task.stride], self.directory.sigmas[task.sigma]);
        self.buffer.take_if(|(held, _)| *held != task.stride);
        let (_, noisy) = self.buffer.get_or_insert_with(|| (task.stride, clean.clone()));

        let start = Instant::now();
        let path = own_path(self.directory, (stride, task.trial));
        if let Ok(path) = &path {
            add_trial_noise(
                self.directory,
                (stride, sigma, task.trial),
                path.as_ref().unwrap_or(clean),
                noisy,
            );
        }
        let noise_share = start.elapsed().as_secs_f64() / task.methods.len() as f64;
        for &method in &task.methods {
            stop.advance(0)?;
            let (start, planned) = (Instant::now(), &grid.methods[method]);
            let attempt = || {
                path.as_ref()
                    .map_err(Error::clone)
                    .and_then(|_| fit(planned, noisy, task.sigma, truth, stop))
            };
            let outcome = match catch_unwind(AssertUnwindSafe(attempt)) {
                Ok(Ok(fit)) => fit,
                Ok(Err(error)) if error.kind() == ErrorKind::Interrupted || is_shortage(&error) => {
                    return Err(error);
                }
                Ok(Err(error)) => failure(error.cause().to_owned()),
                Err(panic) => {
                    let text = panic.downcast_ref::<String>().map(String::as_str);
                    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
                    failure(format!("a bug in wsindy stopped the fit: {text}"))
                }
            };
            let fit = Fit {
                method: design.methods[method].name.clone(),
                stride: stride as u64,
                sigma,
                trial: task.trial,
                seconds: noise_share + start.elapsed().as_secs_f64(),
                ..outcome
            };
            finished(fit, planned.cost)?;
        }
        Ok(())
    }
}

fn failure(reason: String) -> Fit {
    Fit { reason, error: f64::NAN, concentration: f64::NAN, ..Fit::default() }
}

fn fit(
    planned: &Planned,
    noisy: &Dataset,
    sigma: usize,
    truth: &Model,
    stop: &dyn Progress,
) -> Result<Fit> {
    let model = planned.fitter.estimate(noisy, stop)?;
    let mut fit = score(&model, truth, planned.has_estimates);
    if fit.terms.iter().any(|(_, _, coefficient)| !coefficient.is_finite()) {
        return Err(Error::failure("a coefficient is not finite", "Lower the noise or the degree"));
    }
    if let Some(limits) = &planned.limits {
        fit.concentration = limits.distance(&planned.fitter.assemble(noisy, stop)?, sigma);
    }
    Ok(fit)
}
