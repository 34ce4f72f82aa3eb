//! Whether one column of a table is a function of others.
//!
//! The measure is von Neumann's ratio, which is called roughness here: the mean square difference
//! between neighbours, over twice the variance. It is 0 for a smooth function, the noise's share of
//! the variance for a noisy one, and 1 for a column that has nothing to do with the others.

use crate::{
    points::{bounds, nearest},
    table::Table,
};

/// A column fills a direction of its own if most of its variance lies between neighbours.
pub(super) const FILLS: f64 = 0.5;
/// This many pairs give a roughness to under a tenth of itself.
const QUERIES: usize = 512;
/// Neighbours are sought among no more rows, which keeps a search to some 20 ms.
const MOST_ROWS: usize = 1 << 14;

/// The roughness of `values` over some pairs of their indices.
pub(super) fn roughness(
    values: &[f64],
    pairs: impl Iterator<Item = (usize, usize)> + Clone,
) -> f64 {
    let pairs = pairs.map(|(a, b)| (values[a], values[b])).filter(|(a, b)| (a - b).is_finite());
    let (sum, count) = pairs.clone().fold((0.0, 0.0), |(sum, n), (a, b)| (sum + a + b, n + 2.0));
    let mean = sum / count;
    let (steps, spread) = pairs.fold((0.0, 0.0), |(steps, spread), (a, b)| {
        (steps + (a - b).powi(2), spread + (a - mean).powi(2) + (b - mean).powi(2))
    });
    if spread > 0.0 { steps / spread } else { 0.0 }
}

/// The rows in the middle of a list.
pub(super) struct Sample<'a> {
    table: &'a Table,
    rows: &'a [usize],
    /// The column that labels tracks. A track is smooth in any case, so neighbours are sought on others.
    track: Option<usize>,
}

impl<'a> Sample<'a> {
    pub fn new(table: &'a Table, rows: &'a [usize], track: Option<usize>) -> Self {
        let first = rows.len().saturating_sub(MOST_ROWS) / 2;
        Self { table, rows: &rows[first..rows.len().min(first + MOST_ROWS)], track }
    }

    /// The roughness of each of `columns` between neighbours on the `axes`, each scaled to its length.
    pub fn roughness(&self, axes: &[usize], columns: &[usize]) -> Vec<f64> {
        let values = |&index: &usize| self.table.columns[index].at_rows(self.rows);
        let axes: Vec<_> = axes.iter().map(values).collect();
        let factor = |values: &[f64]| {
            let (low, high) = bounds(values.iter().copied());
            if high > low { 1.0 / (high - low) } else { 0.0 }
        };
        let axes: Vec<_> = axes.iter().map(|values| (&values[..], factor(values))).collect();
        let track = self.track.as_ref().map(values);
        let pairs = nearest(&axes, QUERIES, |a, b, _| track.as_ref().is_none_or(|t| t[a] != t[b]));
        let pairs = pairs.iter().map(|&(a, b, _)| (a, b));
        columns.iter().map(|column| roughness(&values(column), pairs.clone())).collect()
    }

    /// Whether some of the `fields` are plainly smoother on `all` axes than on `some` of them.
    pub fn is_smoother(&self, fields: &[usize], all: &[usize], some: &[usize]) -> bool {
        // The logarithm of a mean of n squares has a variance of 2/n. This is four standard errors of a ratio.
        let chance = (8.0 / (self.rows.len().min(QUERIES) as f64).sqrt()).exp();
        let mut both = self.roughness(all, fields).into_iter().zip(self.roughness(some, fields));
        both.any(|(on_all, on_some)| on_all * chance < on_some)
    }
}
