//! The moments of sums of columns, by which equations share their unknowns.

use faer::Mat;

use super::moments::{Allowance, Moments};

impl Moments {
    /// The sum over some parts of the moments of `share × Z map`. The allowances stay in proportion
    /// to the parts' left sides, although the last column is now only a residual.
    pub(crate) fn mapped(parts: &[(Self, Mat<f64>, f64)]) -> Self {
        let size = parts[0].1.ncols();
        let (mut m, mut n) = (Mat::zeros(size, size), Mat::zeros(size, size));
        let (mut left, mut rows) = (0.0, 0.0);
        let mut allowance = Allowance {
            discretisation: 0.0,
            systematic: 0.0,
            resolution: 0.0,
            ..parts[0].0.allowance
        };
        for (part, map, share) in parts {
            let length =
                |j: usize| if part.lengths[j].is_finite() { share * part.lengths[j] } else { 0.0 };
            let map = Mat::from_fn(map.nrows(), size, |j, i| length(j) * map[(j, i)]);
            m += map.transpose() * &part.m * &map;
            n += map.transpose() * &part.n * &map;
            let own = length(part.size()).powi(2);
            allowance.discretisation += own * part.allowance.discretisation;
            allowance.systematic += own * part.allowance.systematic;
            allowance.resolution += own * part.allowance.resolution;
            (left, rows) = (left + own, rows + part.rows);
        }
        let squares = (0..size - 1).map(|j| m[(j, j)]).chain([left]).collect();
        Self::scaled_by(squares, [m, n], rows, vec![0.0; size - 1], allowance)
    }
}
