//! The inverse of a covariance's Cholesky factor, applied to one column at a time.

use faer::{Col, Mat, Side};
use wsindy_system::dot;

/// The ridge on the covariance, relative to its mean. It keeps the whitening from magnifying the
/// short waves, where a sketch is least accurate.
const RIDGE: f64 = 1e-3;

/// Each row of L from its first entry that is not zero. Rows that are far apart share no noise.
pub struct Whitening(Vec<Vec<f64>>);

impl Whitening {
    pub(super) fn new(covariance: &Mat<f64>) -> Self {
        let size = covariance.nrows();
        let mean = covariance.diagonal().column_vector().sum() / size as f64;
        // The covariance is only approximate, and may be slightly indefinite.
        let ridged = |ridge: f64| {
            (covariance + Mat::<f64>::identity(size, size) * (ridge * mean)).llt(Side::Lower).ok()
        };
        let factor = [RIDGE, RIDGE.sqrt(), 1.0].into_iter().find_map(ridged);
        let row = |k: usize| match &factor {
            Some(factor) => (0..=k).map(|l| factor.L()[(k, l)]).skip_while(|&l| l == 0.0).collect(),
            None => vec![1.0],
        };
        Self((0..size).map(row).collect())
    }

    pub fn apply(&self, mut column: Col<f64>) -> Col<f64> {
        self.solve(column.try_as_col_major_mut().expect("it is owned").as_slice_mut());
        column
    }

    pub(super) fn solve(&self, values: &mut [f64]) {
        for (k, row) in self.0.iter().enumerate() {
            let (diagonal, before) = row.split_last().expect("it holds its diagonal");
            values[k] = (values[k] - dot(before, &values[k - before.len()..k])) / diagonal;
        }
    }
}
