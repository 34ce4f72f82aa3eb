//! The paper's moving average, and a Savitzky–Golay filter.

use ndarray::ArrayD;
use serde::{Deserialize, Serialize};
use wsindy_model::{Result, Trajectory};
use wsindy_survey::{LocalChange, derive};

/// `C(degree, 2) / τ` at the paper's degree 6 and prior τ = 0.01.
const WIDTH_FACTOR: f64 = 1500.0;

/// Smoothing that is applied to the data, along every axis, before the weak form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Filter {
    /// The data as it is.
    #[default]
    None,
    /// The mean over a window, with mirrored ends.
    MovingAverage,
    /// A local cubic fit that passes as much noise as the moving average, and so is wider.
    SavitzkyGolay,
}

wsindy_model::named_choices!(
    Filter: None = "none", MovingAverage = "moving-average", SavitzkyGolay = "savitzky-golay"
);

impl Filter {
    /// The width in samples for noise level `sigma`, with `m` points under a test function.
    pub fn width(self, sigma: f64, m: f64, axes: usize) -> usize {
        let root = |x: f64| x.powf(1.0 / axes as f64);
        let mean = ((2.0 * root(WIDTH_FACTOR * sigma * sigma)).min(root(m) / 2.0) as usize).max(1);
        match self {
            Self::MovingAverage => mean,
            // The cubic fit passes 9 / (4 width) of the noise's variance.
            Self::SavitzkyGolay if mean > 1 => (9 * mean / 4) | 1,
            Self::SavitzkyGolay | Self::None => 1,
        }
    }

    /// Smooths the first `fields` variables. A missing value spreads over the filter's width.
    pub fn apply(self, trajectory: &Trajectory, fields: usize, width: usize) -> Result<Trajectory> {
        let h = (width / 2) as f64;
        let weight = |i: usize| match self {
            Self::SavitzkyGolay => {
                let numerator = 3.0 * (3.0 * h * h + 3.0 * h - 1.0 - 5.0 * (i as f64 - h).powi(2));
                numerator / ((4.0 * h * h - 1.0) * (2.0 * h + 3.0))
            }
            Self::MovingAverage | Self::None => 1.0 / width as f64,
        };
        derive(trajectory, None, Smoothing { weights: (0..width).map(weight).collect(), fields })
    }
}

#[derive(Debug)]
struct Smoothing {
    weights: Vec<f64>,
    fields: usize,
}

impl LocalChange for Smoothing {
    fn halo(&self) -> usize {
        self.weights.len()
    }

    fn apply(&self, variable: usize, values: &mut ArrayD<f64>, _: usize, _: usize) {
        if variable >= self.fields || self.weights.len() == 1 {
            return;
        }
        let shape = values.shape().to_vec();
        let values = values.as_slice_mut().expect("slabs are row-major");
        let running = self.weights.iter().all(|&w| w == self.weights[0])
            && values.iter().fold(true, |finite, u| finite & u.is_finite());
        let mut padded = Vec::new();
        for axis in 0..shape.len() {
            let inner: usize = shape[axis + 1..].iter().product();
            for block in values.chunks_mut(shape[axis] * inner) {
                mirror(block, inner, self.weights.len(), &mut padded);
                let smooth = if running { running_mean } else { weighted_mean };
                smooth(&padded, inner, &self.weights, block);
            }
        }
    }
}

/// Copies `block[sample][inner]` with its ends mirrored, as in `c b a | a b c`.
fn mirror(block: &[f64], inner: usize, width: usize, padded: &mut Vec<f64>) {
    let n = (block.len() / inner) as isize;
    let reflected = |i: isize| {
        let i = i.rem_euclid(2 * n);
        &block[i.min(2 * n - 1 - i) as usize * inner..][..inner]
    };
    let (before, after) = ((width / 2) as isize, ((width - 1) / 2) as isize);
    padded.clear();
    (-before..0).for_each(|i| padded.extend_from_slice(reflected(i)));
    padded.extend_from_slice(block);
    (n..n + after).for_each(|i| padded.extend_from_slice(reflected(i)));
}

fn weighted_mean(padded: &[f64], inner: usize, weights: &[f64], out: &mut [f64]) {
    for (piece, out) in out.chunks_mut(2048).enumerate() {
        out.fill(0.0);
        for (k, weight) in weights.iter().enumerate() {
            let shifted = &padded[piece * 2048 + k * inner..];
            out.iter_mut().zip(shifted).for_each(|(out, u)| *out += weight * u);
        }
    }
}

/// `weighted_mean` for equal weights, at a cost that does not grow with the width.
fn running_mean(padded: &[f64], inner: usize, weights: &[f64], out: &mut [f64]) {
    let (weight, entering) = (weights[0], &padded[weights.len() * inner..]);
    weighted_mean(padded, inner, weights, &mut out[..inner]);
    if inner == 1 {
        let mut mean = out[0];
        for (out, (new, old)) in out[1..].iter_mut().zip(entering.iter().zip(padded)) {
            mean += weight * (new - old);
            *out = mean;
        }
        return;
    }
    for (i, (new, old)) in entering.chunks(inner).zip(padded.chunks(inner)).enumerate() {
        let (last, next) = out[i * inner..].split_at_mut(inner);
        for ((next, last), (new, old)) in next.iter_mut().zip(&*last).zip(new.iter().zip(old)) {
            *next = last + weight * (new - old);
        }
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::Axis;

    use super::*;

    fn filtered(filter: Filter, width: usize, values: Vec<f64>) -> Vec<f64> {
        let axes = vec![Axis::uniform(0.0, 1.0, values.len()).unwrap()];
        let data = Trajectory::new(axes, vec![ndarray::Array1::from(values).into_dyn()]).unwrap();
        filter.apply(&data, 1, width).unwrap().arrays().unwrap()[0].iter().copied().collect()
    }

    #[test]
    fn an_even_width_leans_left_and_the_ends_are_mirrored() {
        let found = filtered(Filter::MovingAverage, 4, vec![4.0, 8.0, 16.0, 32.0, 64.0]);
        assert_eq!(found, [6.0, 8.0, 15.0, 30.0, 44.0]);
    }

    #[test]
    fn savitzky_golay_keeps_a_cubic() {
        let cubic: Vec<_> = (0..30).map(|i| f64::from(i * i * i - 20 * i * i)).collect();
        let found = filtered(Filter::SavitzkyGolay, 9, cubic.clone());
        assert!((4..26).all(|i| (found[i] - cubic[i]).abs() < 1e-9));
    }

    #[test]
    fn the_running_mean_is_the_plain_mean() {
        for (inner, width) in [(1, 5), (3, 4), (7, 30)] {
            let block: Vec<_> = (0..11 * inner).map(|i| ((i * i) as f64).sin()).collect();
            let (mut padded, weights) = (Vec::new(), vec![1.0 / width as f64; width]);
            mirror(&block, inner, width, &mut padded);
            let (mut fast, mut plain) = (block.clone(), block);
            running_mean(&padded, inner, &weights, &mut fast);
            weighted_mean(&padded, inner, &weights, &mut plain);
            assert!(fast.iter().zip(&plain).all(|(a, b)| (a - b).abs() < 1e-14));
        }
    }

    #[test]
    fn the_width_follows_the_noise_up_to_half_the_window() {
        assert_eq!(Filter::MovingAverage.width(0.129, 5001.0, 1), 49);
        assert_eq!(Filter::MovingAverage.width(0.129, 41.0, 1), 20);
        assert_eq!(Filter::MovingAverage.width(0.18, 257.0 * 227.0, 2), 13);
        assert_eq!(Filter::MovingAverage.width(0.0, 5001.0, 1), 1);
    }
}
