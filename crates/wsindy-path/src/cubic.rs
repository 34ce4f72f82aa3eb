//! Interpolation through the nearest four points.

use std::ops::Range;

use wsindy_model::lagrange;

/// The points of an interpolation. Cubics on half an interval are as accurate as the collocation.
pub(crate) const NEIGHBOURS: usize = 4;

/// A cubic through the nearest points, as the first of them and the weight of each.
pub(crate) struct Cubic {
    pub first: usize,
    pub weights: [f64; NEIGHBOURS],
}

impl Cubic {
    /// At a time, among those of the rising `times` that are `within` a range.
    pub fn new(times: &[f64], within: Range<usize>, at: f64) -> Self {
        let count = NEIGHBOURS.min(within.len());
        let after = within.start + times[within.clone()].partition_point(|&time| time < at);
        let first = after.saturating_sub(NEIGHBOURS / 2).clamp(within.start, within.end - count);
        let nodes = &times[first..first + count];
        let weight = |i: usize| if i < count { lagrange::weight(nodes, i, at) } else { 0.0 };
        Self { first, weights: std::array::from_fn(weight) }
    }

    pub fn of(&self, values: &[f64]) -> f64 {
        self.weights.iter().zip(&values[self.first..]).map(|(w, value)| w * value).sum()
    }
}
