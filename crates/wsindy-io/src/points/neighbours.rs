//! The nearest neighbours of a few samples, which is enough to describe them all.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// A number that orders samples as if at random, and alike in every run.
pub(crate) fn scrambled(sample: usize) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(sample)
}

/// The least and the greatest value.
pub(crate) fn bounds(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let wider = |(low, high): (f64, f64), x: f64| (low.min(x), high.max(x));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), wider)
}

/// For about `queries` samples: the sample, the nearest one that `may_pair` with it, and their
/// distance. Each axis is its coordinates and their factor.
pub(crate) fn nearest(
    axes: &[(&[f64], f64)],
    queries: usize,
    may_pair: impl Fn(usize, usize, f64) -> bool,
) -> Vec<(usize, usize, f64)> {
    let samples = axes[0].0.len();
    let mut squares = vec![0.0; samples];
    let search = |query: usize| {
        squares.fill(0.0);
        for (values, factor) in axes {
            for (square, x) in squares.iter_mut().zip(*values) {
                *square += ((x - values[query]) * factor).powi(2);
            }
        }
        let (mut least, mut best) = (f64::INFINITY, None);
        // Among equals the next one wins, so that the queries do not all share one neighbour.
        for other in (query + 1..samples).chain(0..query) {
            if squares[other] < least && may_pair(query, other, squares[other]) {
                (least, best) = (squares[other], Some(other));
            }
        }
        Some((query, best?, least.sqrt()))
    };
    (0..samples).step_by(samples.div_ceil(queries).max(1)).filter_map(search).collect()
}
