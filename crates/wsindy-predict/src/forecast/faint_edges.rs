//! A boundary that noise hides from the test of periodicity, and that shows in the prediction.
//!
//! A periodic solution of such data goes wrong at the ends first. A wrong model errs anywhere.

use super::record::Record;

/// The early frames are this share of all.
const EARLY: usize = 10;
/// Each end is this share of its axis.
const END: usize = 8;
/// The ends err by twice as much as the rest, so by this factor in the square.
const STANDS_OUT: f64 = 4.0;
/// Noise alone does not lift a mean square by this many of its standard errors.
const BEYOND_NOISE: f64 = 6.0;

/// Whether the early error of a periodic prediction, net of noise, lies at the ends of some axis.
pub(super) fn errs_at_ends(record: &Record, predicted: &[Vec<f64>], sigma: &[f64]) -> bool {
    let lengths = record.space.iter().zip(&record.repeated_end);
    let shape: Vec<_> = lengths.map(|(axis, &end)| axis.points() + usize::from(end)).collect();
    let frames = record.frames().div_ceil(EARLY);
    let at_ends = |field: usize, axis: usize| {
        let (n, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
        // The sum of squares and the count: of the middle, and of the ends.
        let mut sums = [(0.0, 0.0); 2];
        for (point, line) in predicted[field].chunks(record.times.len()).enumerate() {
            let index = point / stride % n;
            let sum = &mut sums[usize::from(END * index.min(n - 1 - index) < n)];
            let pairs = record.line(field, point).iter().zip(&line[record.first..]).take(frames);
            for square in pairs.map(|(u, v)| (u - v).powi(2)).filter(|square| square.is_finite()) {
                *sum = (sum.0 + square, sum.1 + 1.0);
            }
        }
        let noise = sigma[field].powi(2);
        let [middle, ends] = sums.map(|(squares, count): (f64, f64)| squares / count - noise);
        ends > (STANDS_OUT * middle).max(BEYOND_NOISE * noise * (2.0 / sums[1].1).sqrt())
    };
    (0..predicted.len()).any(|field| (0..shape.len()).any(|axis| at_ends(field, axis)))
}
