//! Sharpens an ODE's start: the state whose solution best fits the early samples.
//!
//! That solution is the likeliest path of the model, with its numbers fixed and no slack. The
//! forecast's own integrator then checks the path's start against the same samples.

use std::f64::consts::PI;

use wsindy_model::{Progress, Result};
use wsindy_path::{Binned, Goal, Law, MOST_STATES, NoiseLevel, Path, PathFit, Stretch};
use wsindy_sim::integrate::{Observer, Problem};
use wsindy_survey::{LEAST_SIGMA, MODEL_ERROR, NOISE_LIMITED, steps};

use super::{record::Record, spread::spread};

/// The longest window is one of so many parts of the record. The rest is a true forecast.
const PARTS: usize = 10;
/// Each window is this many times as long as the one before.
const GROWTH: usize = 4;
/// A window with more than this many samples for each state can show a misfit.
const SAMPLES_A_STATE: usize = 3;
/// The most entries of a path's matrices of states by states. The filter keeps four at each node, so
/// this is about 130 MB.
const MOST_ENTRIES: usize = 1 << 22;
/// The standard deviations by which a χ² may pass its mean. One chance failure ends all windows, so
/// the bar is higher than for a single test.
const DEVIATIONS: f64 = 4.0;

/// Fits ever longer windows while noise explains the misfit. So a wrong model cannot move the start
/// away from the data to flatter itself. A model that the path cannot hold keeps the `start` given.
pub(super) fn refine(
    record: &Record,
    mut start: Vec<f64>,
    sigma: &[f64],
    progress: &dyn Progress,
) -> Result<Vec<f64>> {
    if start.len() > MOST_STATES {
        return Ok(start);
    }
    let Some(law) = Law::stated(record.form, record.times[record.first]) else { return Ok(start) };
    let noise: Vec<_> =
        (0..sigma.len()).map(|f| noise_level(record.line(f, 0), sigma[f])).collect();
    // The χ² of one sample that is missed by the least noise, which no path can improve on.
    let finest = noise.iter().map(|noise| noise.limits[0] / noise.variance).fold(1.0, f64::min);
    // A field that never moves is scored against no spread, so it keeps its start to the last bit.
    let is_constant = |&state: &usize| {
        let values = record.line(record.form.slots[state].variable, 0).iter();
        values.filter(|u| u.is_finite()).is_sorted_by(|a, b| a == b)
    };
    let held: Vec<_> = (0..start.len()).filter(is_constant).collect();
    for frames in windows(record.frames(), start.len().div_ceil(sigma.len())) {
        let window = Window { record, noise: &noise, frames, progress };
        let freedom = window.samples() as f64 - start.len() as f64;
        let before = window.misfit(&start)?;
        if freedom < 1.0 || before < finest * freedom {
            continue;
        }
        let Some(mut found) = window.likeliest_start(&law)? else { break };
        held.iter().for_each(|&state| found[state] = start[state]);
        let misfit = window.misfit(&found)?;
        if misfit > MODEL_ERROR * freedom + DEVIATIONS * (2.0 * freedom).sqrt() {
            break;
        }
        if misfit < before {
            start = found;
        }
    }
    Ok(start)
}

/// The path may find less noise than was measured, since coarse samples make a signal look like
/// noise. Its mesh is then finer. It needs some noise even where there is none.
fn noise_level(values: &[f64], sigma: f64) -> NoiseLevel {
    let size = spread(values.iter()).variance;
    let least = LEAST_SIGMA.powi(2) * if size.is_normal() { size } else { 1.0 };
    let variance = least.max(sigma * sigma);
    NoiseLevel { variance, limits: [least, variance] }
}

/// The rising lengths of the windows, in a record of so many `frames` with `order` states a field.
fn windows(frames: usize, order: usize) -> Vec<usize> {
    let shortest = SAMPLES_A_STATE * order + 1;
    if frames / PARTS < shortest {
        // Few samples are often too far apart for polynomials, so even one spare sample is a gain.
        return [order + 1, shortest].into_iter().filter(|&length| length < frames).collect();
    }
    let falling = std::iter::successors(Some(frames / PARTS), |length| Some(length / GROWTH));
    let mut lengths: Vec<_> = falling.take_while(|&length| length >= shortest).collect();
    lengths.reverse();
    lengths
}

/// The first frames of a record.
struct Window<'a> {
    record: &'a Record<'a>,
    /// That of each field.
    noise: &'a [NoiseLevel],
    frames: usize,
    progress: &'a dyn Progress,
}

impl Window<'_> {
    fn times(&self) -> &[f64] {
        &self.record.times[self.record.first..][..self.frames]
    }

    fn field(&self, field: usize) -> &[f64] {
        &self.record.line(field, 0)[..self.frames]
    }

    fn samples(&self) -> usize {
        (0..self.noise.len()).flat_map(|field| self.field(field)).filter(|u| u.is_finite()).count()
    }

    /// `None` if the law has no path here, or one that would take too much memory.
    fn likeliest_start(&self, law: &Law) -> Result<Option<Vec<f64>>> {
        let binned = self.binned();
        if binned.rows() / self.noise.len() * law.states().pow(2) > MOST_ENTRIES {
            return Ok(None);
        }
        let (path, goal) = (Path::through(&binned), Goal { is_exact: true, ..Goal::LIKELIEST });
        let fit = PathFit::new(&binned, law.clone(), (&path, None), goal, self.progress)?;
        Ok(fit.map(|fit| fit.path.at(0, 0.0)))
    }

    /// The fields, and then each input or derivative of one, as the integrator sees it. Time counts
    /// from the start, so that large time stamps cost the mesh no digits.
    fn binned(&self) -> Binned {
        let (fields, times) = (self.noise.len(), self.times());
        let mut values: Vec<_> = (0..fields).map(|field| self.field(field).to_vec()).collect();
        for &jet in self.record.form.inputs() {
            let mut input = vec![0.0; self.frames];
            let pairs = times.iter().zip(input.chunks_mut(1));
            pairs.for_each(|(&time, out)| self.record.input(jet, time, out));
            values.push(input);
        }
        let mut noise = self.noise.to_vec();
        noise.resize(values.len(), NoiseLevel { variance: 0.0, limits: [0.0; 2] });
        let straight = (0..fields).map(|f| straight_lag(self.field(f), noise[f].variance));
        let stretch = Stretch {
            trajectory: 0,
            times: times.iter().map(|time| time - times[0]).collect(),
            variances: vec![Vec::new(); values.len()],
            steps: values
                .iter()
                .enumerate()
                .map(|(v, u)| steps(u).filter(|_| v >= fields).unwrap_or_default())
                .collect(),
            // A wave that stands out of the noise takes at least four such lags for a cycle. Inputs act at every sample.
            bandwidth: PI
                / 2.0
                / straight.min().filter(|_| values.len() == fields).unwrap_or(1) as f64,
            values,
        };
        let inputs = (fields..noise.len()).collect();
        let mut binned = Binned::new(vec![stretch], (0..fields).collect(), inputs, noise);
        (binned.has_exact_inputs, binned.is_held) = (true, self.record.is_held);
        binned
    }

    /// The χ² of the solution from a start. It is infinite if that does not reach the window's end.
    fn misfit(&self, start: &[f64]) -> Result<f64> {
        let problem = Problem {
            form: self.record.form,
            space: &[],
            times: self.times(),
            start,
            inputs: &|jet, time, out| self.record.input(jet, time, out),
            tolerance: self.record.tolerance(),
            // A hundredth of what the forecast may take, so that a failing start fails quickly.
            max_steps: 2e5,
        };
        let mut misfit = Misfit { window: self, sum: 0.0 };
        Ok(if problem.solve(&mut misfit)?.stop.is_none() { misfit.sum } else { f64::INFINITY })
    }
}

/// The longest lag, as a power of two, over which a series bends by no more than its noise.
fn straight_lag(values: &[f64], variance: f64) -> usize {
    let is_straight = |&lag: &usize| {
        let bend = |w: &[f64]| (w[0] - 2.0 * w[lag] + w[2 * lag]).powi(2);
        let bends: Vec<_> = values.windows(2 * lag + 1).map(bend).collect();
        // White noise gives a second difference six times its variance.
        spread(bends.iter()).mean < NOISE_LIMITED * 6.0 * variance
    };
    (1..values.len().ilog2()).map(|power| 1 << power).take_while(is_straight).last().unwrap_or(1)
}

struct Misfit<'a> {
    window: &'a Window<'a>,
    sum: f64,
}

impl Observer for Misfit<'_> {
    fn frame(&mut self, index: usize, fields: &[f64]) -> Result<()> {
        for (field, noise) in self.window.noise.iter().enumerate() {
            let datum = self.window.field(field)[index];
            if datum.is_finite() {
                self.sum += (fields[field] - datum).powi(2) / noise.variance;
            }
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<()> {
        self.window.progress.advance(0)
    }
}
