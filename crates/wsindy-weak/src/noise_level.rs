//! The noise level σ, from high-order differences, which smooth signals barely reach.

use wsindy_model::{Result, Trajectory};

use crate::{Sampling, slabs::for_each_slab};

/// The weights of the sixth difference; the sum of their squares is 924.
const SIXTH: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];

/// The paper's estimate: the root mean square of all sixth differences in time over √924, pooled
/// over the first `fields` variables. Differences that would cross two slabs are left out.
pub fn pooled_noise_level(trajectories: &[&Trajectory], fields: usize, memory: u64) -> Result<f64> {
    let (mut sum, mut count) = (0.0, 0.0);
    for trajectory in trajectories {
        for_each_slab(trajectory, memory, |slab| {
            let length = slab.ranges[slab.ranges.len() - 1].len();
            let mut differences = Vec::new();
            for line in slab.values[..fields].iter().flat_map(|values| values.chunks(length)) {
                differences.clear();
                convolve(line, &SIXTH, &mut differences);
                let (squares, finite) = sum_of_squares(&differences, f64::MAX);
                (sum, count) = (sum + squares, count + finite);
            }
            Ok(())
        })?;
    }
    Ok(if count > 0.0 { (sum / count / 924.0).sqrt() } else { 0.0 })
}

/// Appends the sum of `weights` times each window of `line`.
fn convolve(line: &[f64], weights: &[f64], out: &mut Vec<f64>) {
    let start = out.len();
    out.resize(start + (line.len() + 1).saturating_sub(weights.len()), 0.0);
    // Eight sums at a time stay in registers over all the weights.
    let (whole, rest) = out[start..].as_chunks_mut::<8>();
    for (i, out) in whole.iter_mut().enumerate() {
        let windows = weights.iter().zip(line[8 * i..].array_windows::<8>());
        *out = windows
            .fold([0.0; 8], |sums, (weight, u)| std::array::from_fn(|j| sums[j] + weight * u[j]));
    }
    for (i, out) in (8 * whole.len()..).zip(rest) {
        *out = weights.iter().zip(&line[i..]).map(|(weight, u)| weight * u).sum();
    }
}

/// The sum of the squares of the values within ±`limit`, and their number.
fn sum_of_squares(values: &[f64], limit: f64) -> (f64, f64) {
    let (mut sums, mut counts) = ([0.0; 8], [0.0; 8]);
    let mut add = |chunk: &[f64]| {
        for ((sum, count), d) in sums.iter_mut().zip(&mut counts).zip(chunk) {
            *sum += if d.abs() <= limit { d * d } else { 0.0 };
            *count += if d.abs() <= limit { 1.0 } else { 0.0 };
        }
    };
    let (whole, rest) = values.as_chunks::<8>();
    whole.iter().for_each(|chunk| add(chunk));
    add(rest);
    (sums.iter().sum(), counts.iter().sum())
}

/// The divided difference over the points `x`, scaled so that it keeps the variance of white noise.
fn unit_difference(x: &[f64]) -> Vec<f64> {
    let span = x[x.len() - 1] - x[0];
    let weight =
        |i: usize| (0..x.len()).filter(|&j| j != i).map(|j| span / (x[i] - x[j])).product();
    let weights: Vec<f64> = (0..x.len()).map(weight).collect();
    let norm = weights.iter().map(|w| w * w).sum::<f64>().sqrt();
    weights.iter().map(|w| w / norm).collect()
}

/// Differences of one order along one axis, each with the variance of the noise.
#[derive(Clone, Debug, Default)]
pub struct Differences(Vec<f64>);

impl Differences {
    /// Adds the finite differences of `lines`, which lie one after another, divided by `unit`.
    pub fn extend(&mut self, order: usize, lines: &[f64], sampling: &Sampling, unit: f64) {
        let (x, start) = (sampling.coordinates(), self.0.len());
        let scaled = |x: &[f64]| unit_difference(x).iter().map(|w| w / unit).collect::<Vec<_>>();
        if sampling.is_even() {
            let weights = scaled(&(0..=order).map(|i| i as f64).collect::<Vec<_>>());
            lines.chunks(x.len()).for_each(|line| convolve(line, &weights, &mut self.0));
        } else {
            for stretch in sampling.unbroken() {
                for first in stretch.start..stretch.end.saturating_sub(order) {
                    let weights = scaled(&x[first..=first + order]);
                    let apply = |line: &[f64]| {
                        weights.iter().zip(&line[first..]).map(|(w, u)| w * u).sum::<f64>()
                    };
                    self.0.extend(lines.chunks(x.len()).map(apply));
                }
            }
        }
        if !self.0[start..].iter().fold(true, |finite, d| finite & d.is_finite()) {
            self.0.retain(|d| d.is_finite());
        }
    }

    /// The number of differences.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Their root mean square. Where a few dwarf the median, those come from jumps and fronts in
    /// the signal, and are left out.
    pub fn level(&self) -> Option<f64> {
        let rms_below = |limit: f64| {
            let (sum, count) = sum_of_squares(&self.0, limit);
            f64::sqrt(sum / count)
        };
        let mut sizes: Vec<_> =
            self.0.iter().step_by(1 + self.count() / 8192).map(|d| d.abs()).collect();
        let middle = sizes.len().checked_sub(1)? / 2;
        // The median of |N(0, 1)| is 0.6745.
        let typical = *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / 0.6745;
        let all = rms_below(f64::INFINITY);
        Some(if self.count() >= 100 && typical < 0.6 * all {
            rms_below(5.0 * typical)
        } else {
            all
        })
    }
}
