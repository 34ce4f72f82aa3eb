//! Sharpens an ODE's start: the state whose solution best fits the record's first tenth.
//!
//! This is single shooting. With residuals `r(s) = (u(t; s) − data) / σ` and J their forward
//! differences in the start s, each Gauss–Newton step is `s ← s − (JᵀJ)⁻¹ Jᵀ r` (Nocedal and Wright,
//! Numerical Optimization, section 10.3).

use faer::{Col, Mat, linalg::solvers::Solve};
use wsindy_model::{Progress, Result};
use wsindy_sim::integrate::{Observer, Problem};

use super::record::Record;

/// Past this many states the Jacobian costs more than it gives.
const MOST_STATES: usize = 32;

/// Fits ever longer stretches while noise explains the misfit. So a wrong model cannot move the
/// start away from the data to flatter itself.
pub(super) fn refine(
    record: &Record,
    mut start: Vec<f64>,
    sigma: &[f64],
    progress: &dyn Progress,
) -> Result<Vec<f64>> {
    let longest = record.frames() / 10;
    if start.len() > MOST_STATES {
        return Ok(start);
    }
    let windows: Vec<_> =
        (0..8).map(|k| longest >> (2 * k)).filter(|&n| n > 3 * start.len() / sigma.len()).collect();
    for &frames in windows.iter().rev() {
        match (Shot { record, sigma, frames, progress }).fit(start.clone())? {
            Some(better) => start = better,
            None => break,
        }
    }
    Ok(start)
}

struct Shot<'a> {
    record: &'a Record<'a>,
    sigma: &'a [f64],
    frames: usize,
    progress: &'a dyn Progress,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Shot<'_> {
    /// The solution less the data, in units of the noise, unless it does not get that far.
    fn residuals(&self, start: &[f64]) -> Result<Option<Vec<f64>>> {
        struct Collector<'a>(&'a Shot<'a>, Vec<f64>);
        impl Observer for Collector<'_> {
            fn frame(&mut self, index: usize, fields: &[f64]) -> Result<()> {
                for (field, (value, &sigma)) in fields.iter().zip(self.0.sigma).enumerate() {
                    let datum = self.0.record.line(field, 0)[index];
                    if datum.is_finite() && sigma > 0.0 {
                        self.1.push((value - datum) / sigma);
                    }
                }
                Ok(())
            }

            fn tick(&mut self) -> Result<()> {
                self.0.progress.advance(0)
            }
        }
        let problem = Problem {
            form: self.record.form,
            space: &[],
            times: &self.record.times[self.record.first..][..self.frames],
            start,
            inputs: &|jet, time, out| self.record.input(jet, time, out),
            tolerance: 1e-11,
            max_steps: 2e5,
        };
        let mut collector = Collector(self, Vec::new());
        Ok(problem.solve(&mut collector)?.stop.is_none().then_some(collector.1))
    }

    /// Gauss–Newton. There is no result unless the misfit ends at the level of the noise.
    fn fit(&self, mut start: Vec<f64>) -> Result<Option<Vec<f64>>> {
        let times = &self.record.times[self.record.first..];
        let jets = &self.record.form.slots[..start.len()];
        let span = times[self.frames - 1] - times[0];
        let nudges: Vec<_> = jets
            .iter()
            .map(|jet| 0.1 * self.sigma[jet.variable] / span.powi(jet.order as i32))
            .collect();
        let free: Vec<_> = (0..start.len()).filter(|&i| nudges[i] > 0.0).collect();
        for round in 0..8 {
            let Some(residuals) = self.residuals(&start)? else { break };
            let mut slopes = Vec::new();
            for &i in &free {
                let mut moved = start.clone();
                moved[i] += nudges[i];
                let Some(other) = self.residuals(&moved)? else { return Ok(None) };
                slopes.push(other.iter().zip(&residuals).map(|(a, b)| a - b).collect::<Vec<_>>());
            }
            let normal = Mat::from_fn(free.len(), free.len(), |i, j| dot(&slopes[i], &slopes[j]));
            let gradient: Vec<_> = slopes.iter().map(|slope| dot(slope, &residuals)).collect();
            let step = normal.partial_piv_lu().solve(Col::from_fn(free.len(), |i| gradient[i]));
            let step: Vec<_> = step.iter().copied().collect();
            if !step.iter().all(|part| part.is_finite()) {
                break;
            }
            if round > 0 && dot(&step, &gradient) < 0.01 {
                let freedom = residuals.len() as f64 - free.len() as f64;
                let allowed = 1.1 * freedom + 4.0 * (2.0 * freedom).sqrt();
                return Ok((dot(&residuals, &residuals) < allowed).then_some(start));
            }
            free.iter().zip(step).for_each(|(&i, step)| start[i] -= step * nudges[i]);
        }
        Ok(None)
    }
}
