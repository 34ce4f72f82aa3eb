//! The state that a prediction starts from, estimated from the first frames.
//!
//! With E the estimate at the first time from `endpoint`, and W the filter in space, a PDE
//! starts from `s = W E(data)`, corrected once by `s ← s + W E(data − solution from s)`. That is
//! Tukey's twicing (Exploratory Data Analysis, 1977), with the model's solution as the first fit.

use ndarray::ArrayD;
use wsindy_model::{Axis, Progress, Result, first_order::Jet};

use super::{
    Obstacle, endpoint,
    record::{Record, Run},
    smoothing, spatial,
    spread::spread,
};

impl Record<'_> {
    /// Removes white noise of level `error` from a frame, and returns the level that is left.
    fn filter(&self, values: &mut [f64], error: f64) -> f64 {
        if self.edges.is_none() {
            return spatial::filter(&self.space, values, error);
        }
        let shape: Vec<_> = self.space.iter().map(Axis::points).collect();
        let mut frame = ArrayD::from_shape_vec(shape, values.to_vec()).expect("the grid's shape");
        let left = self.space.iter().enumerate().fold(error, |error, (index, axis)| {
            smoothing::along(&mut frame, index, axis.coordinates(), error)
        });
        values.copy_from_slice(frame.as_slice().expect("row-major"));
        left
    }

    /// Each state over the grid, smoothed in time and then in space.
    pub fn start(&self, sigma: &[f64]) -> std::result::Result<Vec<f64>, Obstacle> {
        let mut start = Vec::new();
        for &Jet { variable, order } in &self.form.slots[..self.form.states] {
            let lines: Vec<_> =
                self.points.iter().map(|&point| self.line(variable, point)).collect();
            let found = endpoint::estimate(
                &self.times[self.first..],
                &lines,
                order as usize,
                sigma[variable],
            );
            let (mut values, error) =
                found.ok_or_else(|| Obstacle::Missing(self.names.variable_text(variable)))?;
            if !self.space.is_empty() {
                let noisy = values.clone();
                let left = self.filter(&mut values, error);
                if order == 0 && self.form.grows_from_zero(variable) {
                    spatial::clear_quiet_ground(&self.space, &noisy, &mut values, [error, left]);
                }
            }
            start.extend(values);
        }
        Ok(start)
    }

    /// Improves a PDE's start by what its solution leaves of the early data. That residual changes
    /// slowly, so long windows apply to it, which settle the longest waves.
    pub fn corrected(
        &self,
        mut start: Vec<f64>,
        sigma: &[f64],
        progress: &dyn Progress,
    ) -> Result<Vec<f64>> {
        let frames = self.frames() / 4;
        // With boundary values, the start's error soon leaves or decays, and its mean is not kept.
        if frames < 12 || self.edges.is_some() {
            return Ok(start);
        }
        let Run { fields, outcome, .. } = self.run(&start, frames, 1, progress)?;
        if outcome.stop.is_some() || outcome.unresolved.is_some() {
            return Ok(start);
        }
        for (jet, state) in self.form.slots.iter().zip(start.chunks_mut(self.points.len())) {
            let residual = |&point: &usize| {
                let solution =
                    &fields[jet.variable][point * self.times.len() + self.first..][..frames];
                self.line(jet.variable, point).iter().zip(solution).map(|(u, p)| u - p)
            };
            let residuals: Vec<_> = self.points.iter().flat_map(residual).collect();
            let lines: Vec<_> = residuals.chunks(frames).collect();
            let (times, order, sigma) =
                (&self.times[self.first..], jet.order as usize, sigma[jet.variable]);
            if let Some((mut change, error)) = endpoint::estimate(times, &lines, order, sigma) {
                spatial::filter(&self.space, &mut change, error);
                // An error in the mean neither travels nor diffuses, so it gets a window of its own.
                let count = lines.len() as f64;
                let mean_at = |frame: usize| spread(lines.iter().map(|line| &line[frame])).mean;
                let means: Vec<_> = (0..frames).map(mean_at).collect();
                if let Some((mean, _)) =
                    endpoint::estimate(times, &[&means], order, sigma / count.sqrt())
                {
                    let shift = mean[0] - change.iter().sum::<f64>() / count;
                    change.iter_mut().for_each(|change| *change += shift);
                }
                // Ground that was cleared stays so.
                state
                    .iter_mut()
                    .zip(change)
                    .filter(|(value, _)| **value != 0.0)
                    .for_each(|(value, change)| *value += change);
            }
        }
        Ok(start)
    }
}
