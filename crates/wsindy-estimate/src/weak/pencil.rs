//! `M − cN` on a few columns, factored for one c after another. A search makes a million such
//! factors, where a library's set-up would cost more than the arithmetic.

use faer::Mat;
use pulp::{Simd, WithSimd};

/// Added to the unit diagonal of M before it is factored.
const JITTER: f64 = 1e-13;
/// The widest SIMD vector, in f64s.
const LANES: usize = 8;

/// Some columns of M and N with the same rows, and the latest factor of all but the last of them.
pub(super) struct Pencil {
    /// The columns that are factored.
    size: usize,
    /// The distance between columns, in whole vectors.
    stride: usize,
    /// M, N, and `L D` under the diagonal, one after another; then `1 / D`, and room for a row of L.
    values: Vec<f64>,
}

impl Pencil {
    pub(super) fn new([m, n]: [&Mat<f64>; 2], columns: &[usize]) -> Self {
        let stride = columns.len().next_multiple_of(LANES);
        let mut values = vec![0.0; (3 * columns.len() + 2) * stride];
        for (part, matrix) in [m, n].into_iter().enumerate() {
            for (j, &column) in columns.iter().enumerate() {
                let out = &mut values[(part * columns.len() + j) * stride..][..columns.len()];
                let column = matrix.col_as_slice(column);
                (0..out.len()).for_each(|i| out[i] = column[columns[i]]);
            }
        }
        Self { size: columns.len() - 1, stride, values }
    }

    /// The number of columns that are factored.
    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// A column of M, N or the factor, which are parts 0, 1 and 2.
    fn column(&self, part: usize, j: usize) -> &[f64] {
        &self.values[(part * (self.size + 1) + j) * self.stride..][..=self.size]
    }

    /// Factors `M − correction × N` as `L D Lᵀ`. Returns whether it is positive definite.
    pub(super) fn factor(&mut self, correction: f64) -> bool {
        pulp::Arch::new().dispatch(Factoring { pencil: self, correction })
    }

    /// The last column of `M − correction × N`, without its last row.
    pub(super) fn last_column(&self, correction: f64) -> Vec<f64> {
        let (m, n) = (self.column(0, self.size), self.column(1, self.size));
        let mut column = Vec::with_capacity(self.size + 1);
        column.extend((0..self.size).map(|i| m[i] - correction * n[i]));
        column
    }

    /// Replaces `x` by `(L D Lᵀ)⁻¹ x`.
    pub(super) fn solve(&self, x: &mut [f64]) {
        let (x, inverses) = (&mut x[..self.size], self.column(3, 0));
        for j in 0..x.len() {
            let (value, column) = (x[j] * inverses[j], self.column(2, j));
            (j + 1..x.len()).for_each(|i| x[i] -= column[i] * value);
        }
        for j in (0..x.len()).rev() {
            let column = self.column(2, j);
            let later: f64 = (j + 1..x.len()).map(|i| x[i] * column[i]).sum();
            x[j] = (x[j] - later) * inverses[j];
        }
    }

    /// `vᵀMv` and `vᵀNv`, for weights of the first columns.
    pub(super) fn forms(&self, v: &[f64]) -> [f64; 2] {
        let mut forms = [0.0; 2];
        for j in 0..v.len() {
            let (m, n) = (&self.column(0, j)[..v.len()], &self.column(1, j)[..v.len()]);
            let mut sums = [0.0; 2];
            for i in 0..v.len() {
                sums = [sums[0] + m[i] * v[i], sums[1] + n[i] * v[i]];
            }
            forms = [forms[0] + v[j] * sums[0], forms[1] + v[j] * sums[1]];
        }
        forms
    }
}

struct Factoring<'a> {
    pencil: &'a mut Pencil,
    correction: f64,
}

impl WithSimd for Factoring<'_> {
    type Output = bool;

    /// Columns are made in whole vectors. What that leaves above the diagonal is never used.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let (size, stride) = (self.pencil.size, self.pencil.stride);
        let (given, rest) = self.pencil.values.split_at_mut(2 * (size + 1) * stride);
        let (factor, rest) = rest.split_at_mut((size + 1) * stride);
        let (inverses, row) = rest.split_at_mut(stride);
        let (given, pitch) = (S::as_simd_f64s(given).0, stride / S::F64_LANES);
        let (m, n) = given.split_at(given.len() / 2);
        let correction = simd.splat_f64s(-self.correction);
        for j in 0..size {
            let row = &mut row[..j];
            for k in 0..j {
                row[k] = -factor[k * stride + j] * inverses[k];
            }
            let vectors = S::as_mut_simd_f64s(factor).0;
            for at in j / S::F64_LANES..size.div_ceil(S::F64_LANES) {
                let here = j * pitch + at;
                let mut sum = simd.mul_add_e_f64s(correction, n[here], m[here]);
                for k in 0..j {
                    sum =
                        simd.mul_add_e_f64s(simd.splat_f64s(row[k]), vectors[k * pitch + at], sum);
                }
                vectors[here] = sum;
            }
            let pivot = factor[j * stride + j] + JITTER;
            if pivot <= 0.0 || pivot.is_nan() {
                return false;
            }
            inverses[j] = pivot.recip();
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use faer::Col;

    use super::*;
    use wsindy_samples::normal_matrix;

    #[test]
    fn it_solves_what_is_positive_definite_and_refuses_the_rest() {
        let (y, z) = (normal_matrix(60, 45, 6), normal_matrix(60, 45, 7));
        let n = y.transpose() * &y;
        let m = z.transpose() * &z + &n;
        for size in 0..22 {
            let columns: Vec<_> = (0..=size).map(|i| 2 * i + 1).collect();
            let part =
                |a: &Mat<f64>| Mat::from_fn(size + 1, size + 1, |i, j| a[(columns[i], columns[j])]);
            let mut pencil = Pencil::new([&m, &n], &columns);
            assert_eq!(pencil.factor(100.0), size == 0);
            assert!(pencil.factor(0.5));
            let mut v = pencil.last_column(0.5);
            pencil.solve(&mut v);
            v.push(-1.0);
            let weights = Col::from_fn(size + 1, |i| v[i]);
            let residuals = part(&(&m - &n * 0.5)) * &weights;
            assert!(residuals.subrows(0, size).norm_max() < 1e-10);
            for (found, a) in pencil.forms(&v).into_iter().zip([&m, &n]) {
                assert!((found - weights.transpose() * part(a) * &weights).abs() < 1e-10);
            }
        }
    }
}
