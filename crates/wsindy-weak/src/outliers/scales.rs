//! The sizes of a signal and of its noise, measured so that outliers do not move them.

use crate::{Differences, Sampling, statistics::sampling_stride};

/// White noise gives differences of any order one size. If low ones are larger by this factor, the
/// signal reaches them.
const REACHED: f64 = 1.3;
/// A signal is coarse if its second differences are this share of its range: a sine's are at 24
/// samples a cycle.
const COARSE: f64 = 0.01;
/// The samples on each side that give the local noise, to about a fifth.
pub(super) const LOCALITY: usize = 32;
/// The range of the usual values leaves out one in this many at each end.
const TAIL: usize = 50;

/// The typical size of the differences of an order.
pub(super) fn typical(order: usize, lines: &[f64], sampling: &Sampling) -> Option<f64> {
    let length = sampling.coordinates().len();
    let mut differences = Differences::default();
    for line in lines.chunks(length).step_by(sampling_stride(lines.len()).min(lines.len() / length))
    {
        differences.extend(order, line, sampling, 1.0);
    }
    differences.typical()
}

/// Whether the signal is so coarse that its own peaks and fronts may be one sample wide.
pub(super) fn is_coarse(lines: &[f64], sampling: &Sampling) -> bool {
    let bend = typical(2, lines, sampling).unwrap_or(0.0);
    bend > COARSE * spread(lines) && bend > REACHED * typical(12, lines, sampling).unwrap_or(0.0)
}

/// The range of the values, but for a few at either end.
pub(super) fn spread(lines: &[f64]) -> f64 {
    let sample = lines.iter().step_by(sampling_stride(4 * lines.len()));
    let mut values: Vec<_> = sample.copied().filter(|u| u.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let tail = values.len() / TAIL;
    values.get(tail).map_or(0.0, |low| values[values.len() - 1 - tail] - low)
}
