//! The sizes of a signal and of its noise, measured so that outliers do not move them.

use crate::{
    noise::{Differences, HIGH_ORDER, even_difference},
    sampling::Sampling,
    statistics::{NORMAL_QUARTILE, SAME_VARIANCE, SUBSTANTIAL, median, sampling_stride},
};

/// A flaw is this many times as rough as the signal beside it. The tip of a cusp one sample wide
/// lies 7 misfits off its neighbours' cubic, which is under `OUTLYING` times this, and a `tanh` front
/// bends so sharply only if it takes under a step.
pub(super) const SHARPNESS: f64 = 3.0;
/// The samples on each side that give the local noise, to about a fifth.
pub(super) const LOCALITY: usize = 32;
/// The range of the usual values leaves out one in this many at each end. Spikes are seldom more.
const TAIL: usize = 50;

/// The typical size of the differences of an order.
pub(super) fn typical(order: usize, lines: &[f64], sampling: &Sampling) -> Option<f64> {
    let length = sampling.coordinates().len();
    let stride = sampling_stride(lines.len());
    if sampling.is_even() && length > order {
        let weights = even_difference(order);
        let starts = (0..lines.len()).step_by(stride).filter(|i| i % length + order < length);
        let size =
            |i: usize| weights.iter().zip(&lines[i..]).map(|(w, u)| w * u).sum::<f64>().abs();
        let mut sizes: Vec<_> = starts.map(size).filter(|size| size.is_finite()).collect();
        return median(&mut sizes).map(|size| size / NORMAL_QUARTILE);
    }
    let mut differences = Differences::default();
    for line in lines.chunks(length).step_by(stride.min(lines.len() / length)) {
        differences.extend(order, line, sampling, 1.0);
    }
    differences.typical()
}

/// Whether the signal is so coarse that its own peaks and fronts may be one sample wide: its second
/// differences are a substantial share of its range, as a sine's are under 24 samples a cycle.
pub(crate) fn is_coarse(lines: &[f64], sampling: &Sampling) -> bool {
    let bend = typical(2, lines, sampling).unwrap_or(0.0);
    // White noise gives differences of any order one size, so larger low ones are the signal's.
    let is_signal =
        || bend > SAME_VARIANCE.sqrt() * typical(HIGH_ORDER, lines, sampling).unwrap_or(0.0);
    // Rounded differences are whole steps, whatever the signal. One that is coarse seldom repeats a value.
    let moves = || 4 * lines.windows(2).filter(|pair| pair[0] == pair[1]).count() < lines.len();
    bend > SUBSTANTIAL * spread(lines) && is_signal() && moves()
}

/// The range of the values, but for a few at either end.
pub(super) fn spread(lines: &[f64]) -> f64 {
    let sample = lines.iter().step_by(sampling_stride(4 * lines.len()));
    let mut values: Vec<_> = sample.copied().filter(|u| u.is_finite()).collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    let tail = values.len() / TAIL;
    let mut ranked = |rank: usize| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
    ranked(last - tail) - ranked(tail)
}
