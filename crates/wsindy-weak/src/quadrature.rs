//! Weak derivatives on unevenly spaced samples.
//!
//! The trapezoid rule owes its accuracy to even spacing. Elsewhere we integrate the test function
//! against a local interpolant of the samples, so that only the data's smoothness limits the error.

use std::ops::Range;

use wsindy_model::lagrange;

use crate::warp::Warp;

/// The samples under each interpolating polynomial.
pub(crate) const NODES: usize = 6;
/// Nodes are at least this share of the interval apart: closer ones would amplify noise.
const LEAST_SEPARATION: f64 = 0.6;
/// The furthest that the search for a node goes, in samples.
const SEARCH: usize = 32;
/// A kernel that is this many steps wide is a cubic within each, to rounding.
const SMOOTH: f64 = 2000.0;

/// The positive Gauss–Legendre points on [−1, 1] and their weights.
const GAUSS_2: &[(f64, f64)] = &[(0.577_350_269_189_625_7, 1.0)];
const GAUSS_6: &[(f64, f64)] = &[
    (0.238_619_186_083_196_9, 0.467_913_934_572_691),
    (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
    (0.932_469_514_203_152, 0.171_324_492_379_170_3),
];

/// The samples that interpolate between `x[i]` and `x[i + 1]`.
fn nodes(x: &[f64], i: usize, count: usize) -> Vec<usize> {
    let separation = LEAST_SEPARATION * (x[i + 1] - x[i]);
    let (mut low, mut high) = (i, i + 1);
    let mut chosen = Vec::with_capacity(count);
    chosen.extend([low, high]);
    while chosen.len() < count {
        let left = (0..low).rev().take(SEARCH).find(|&j| x[low] - x[j] >= separation);
        let right = (high + 1..x.len()).take(SEARCH).find(|&j| x[j] - x[high] >= separation);
        let next = match (left, right) {
            (Some(l), Some(r)) if x[i] - x[l] <= x[r] - x[i + 1] => l,
            (_, Some(j)) | (Some(j), None) => j,
            (None, None) => break,
        };
        (low, high) = (low.min(next), high.max(next));
        chosen.push(next);
    }
    chosen
}

/// Weights `w[q][j]` with `Σ_j w[q][j] f(x[first + j]) ≈ ∫ kernel_q f` over `window`, and `first`.
/// `step` is a length on which the kernels are smooth, and each interpolant has `count` nodes.
pub(crate) fn weights(
    warp: &Warp,
    window: Range<f64>,
    step: f64,
    [orders, count]: [usize; 2],
    kernels: impl Fn(f64, &mut [f64]),
) -> (usize, Vec<Vec<f64>>) {
    let x = warp.x;
    let from = x.partition_point(|&x| x <= window.start).saturating_sub(1);
    let to = x.partition_point(|&x| x < window.end).min(x.len() - 1);
    // No interval further in reaches past those near the ends.
    let near_ends = (from..to).filter(|i| (i - from).min(to - i) <= SEARCH * count);
    let used = Vec::from_iter(near_ends.flat_map(|i| nodes(&warp.places, i, count)));
    let [first, last] = [used.iter().min(), used.iter().max()].map(|end| *end.unwrap_or(&from));
    let rule = if window.end - window.start > SMOOTH * step { GAUSS_2 } else { GAUSS_6 };

    let mut weights = vec![vec![0.0; last + 1 - first]; orders];
    let mut values = vec![0.0; orders];
    for i in from..to {
        let nodes = nodes(&warp.places, i, count);
        let (start, end) = (x[i].max(window.start), x[i + 1].min(window.end));
        let places: Vec<_> = nodes.iter().map(|&node| warp.places[node]).collect();
        let pieces = ((end - start) / step).round().max(1.0);
        let radius = (end - start) / pieces / 2.0;
        for piece in 0..pieces as usize {
            let middle = start + (2 * piece + 1) as f64 * radius;
            for (point, weight) in rule.iter().flat_map(|&(p, w)| [(-p, w), (p, w)]) {
                let at = middle + point * radius;
                kernels(at, &mut values);
                let place = warp.place(at);
                for (k, node) in nodes.iter().enumerate() {
                    let share = weight * radius * lagrange::weight(&places, k, place);
                    for (weights, value) in weights.iter_mut().zip(&values) {
                        weights[node - first] += share * value;
                    }
                }
            }
        }
    }
    (first, weights)
}

/// Each sample's weight in an integral over all of `x`.
pub(crate) fn shares(x: &[f64], step: f64, count: usize) -> Vec<f64> {
    let whole = x[0]..x[x.len() - 1];
    weights(&Warp::linear(x), whole, step, [1, count], |_, out| out[0] = 1.0).1.swap_remove(0)
}
