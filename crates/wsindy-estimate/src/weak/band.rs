//! A symmetric positive definite band matrix: its Cholesky factor, and its inverse within the band.
//!
//! With `A = L Lᵀ`, the inverse satisfies `A⁻¹ L = L⁻ᵀ`, which gives its entries in the band from the
//! last panel back (Takahashi, Fagan and Chen, 1973).

use std::ops::Range;

use faer::{
    Accum, MatMut, MatRef, Par, Side,
    linalg::triangular_inverse::invert_lower_triangular,
    prelude::{Reborrow, ReborrowMut},
};
use rayon::prelude::*;
use wsindy_system::{add_square, both, multiply, product};

/// The entries that repay waking a thread.
const TASK_ENTRIES: usize = 1 << 16;

/// Columns are stored `stride` apart, which is enough for any square window on the diagonal that
/// the band reaches over to be an ordinary dense matrix.
pub(super) struct Band {
    values: Vec<f64>,
    stride: usize,
    /// Each panel's columns, and the end of the rows that they reach.
    panels: Vec<(Range<usize>, usize)>,
}

impl Band {
    /// Zeros, where row k has no entry right of `reach[k]`.
    pub(super) fn new(reach: &[usize]) -> Self {
        let width = reach.iter().enumerate().map(|(k, reach)| reach - k).max().unwrap_or(0);
        let (panel, mut end) = ((width / 6).next_multiple_of(16).clamp(16, 96), 0);
        let panels: Vec<_> = (reach.chunks(panel).enumerate())
            .map(|(i, reach)| {
                end = reach.iter().fold(end, |end, &last| end.max(last + 1));
                (i * panel..i * panel + reach.len(), end)
            })
            .collect();
        let window = panels.iter().map(|(columns, end)| end - columns.start).max().unwrap_or(0);
        let stride = (2 * window).min(reach.len()).next_multiple_of(8);
        Self { values: vec![0.0; reach.len() * (stride + 1)], stride, panels }
    }

    /// An entry within the band. Only the lower triangle is read by [`factor`](Self::factor).
    #[inline]
    pub(super) fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.values[row + column * self.stride]
    }

    /// An entry within the band.
    #[inline]
    pub(super) fn get(&self, row: usize, column: usize) -> f64 {
        self.values[row + column * self.stride]
    }

    /// Sets the lower triangle: `fill` gets each column's number, and its entries from the diagonal down.
    pub(super) fn fill(&mut self, fill: impl Fn(usize, &mut [f64]) + Sync) {
        let columns = self.values.par_chunks_mut(self.stride + 1).enumerate();
        // Columns differ much in length, so tasks stay small.
        let least = TASK_ENTRIES.div_ceil(self.stride + 1);
        columns.with_min_len(least).with_max_len(least).for_each(|(k, column)| fill(k, column));
    }

    /// A panel's window: its diagonal block, the blocks to the right and below, and the rest.
    fn window(
        &mut self,
        panel: usize,
    ) -> (MatMut<'_, f64>, MatMut<'_, f64>, MatMut<'_, f64>, MatMut<'_, f64>) {
        let (columns, end) = self.panels[panel].clone();
        let (size, values) =
            (end - columns.start, &mut self.values[columns.start * (self.stride + 1)..]);
        MatMut::from_column_major_slice_with_stride_mut(values, size, size, self.stride)
            .split_at_mut(columns.len(), columns.len())
    }

    /// Factors as `L Lᵀ` and replaces `z` by `L⁻¹ z`. Returns `None` unless the matrix is
    /// positive definite. Diagonal blocks of L are kept inverted.
    pub(super) fn factor(&mut self, mut z: MatMut<f64>) -> Option<()> {
        for panel in 0..self.panels.len() {
            let start = self.panels[panel].0.start;
            let (mut diagonal, _, mut below, rest) = self.window(panel);
            let factor = diagonal.rb().llt(Side::Lower).ok()?;
            diagonal.fill(0.0);
            invert_lower_triangular(diagonal.rb_mut(), factor.L(), Par::Seq);
            below.copy_from(product(below.rb(), diagonal.rb().transpose()));

            let (diagonal, below) = (diagonal.rb(), below.rb());
            let solve = || eliminate([diagonal, below], start, z.rb_mut());
            both(below.nrows().pow(2) * below.ncols(), || add_square(rest, below, -1.0), solve);
        }
        Some(())
    }

    /// Once it is factored, replaces `z` by `L⁻¹ z`.
    pub(super) fn solve(&self, mut z: MatMut<f64>) {
        for (columns, end) in &self.panels {
            let values = &self.values[columns.start * (self.stride + 1)..];
            let shape = (end - columns.start, columns.len());
            let panel =
                MatRef::from_column_major_slice_with_stride(values, shape.0, shape.1, self.stride);
            eliminate(panel.split_at_row(columns.len()).into(), columns.start, z.rb_mut());
        }
    }

    /// Replaces the factor by the entries of the inverse that lie in the band, by Takahashi's
    /// recurrence. It costs twice the factorisation.
    pub(super) fn invert(&mut self) {
        for panel in (0..self.panels.len()).rev() {
            let (mut diagonal, right, mut below, rest) = self.window(panel);
            let y = product(below.rb(), diagonal.rb());
            multiply(below.rb_mut(), Accum::Replace, rest.rb(), y.as_ref(), -1.0);
            let half = below.nrows() / 2;
            let finish = |rows: Range<usize>, mut right: MatMut<f64>| {
                let below = below.rb().subrows(rows.start, rows.len());
                right.copy_from(below.transpose());
                y.subrows(rows.start, rows.len()).transpose() * below
            };
            let (near, far) = right.split_at_col_mut(half);
            let (first, second) = both(
                half * below.ncols().pow(2),
                || finish(0..half, near),
                || finish(half..below.nrows(), far),
            );
            let block = diagonal.rb().transpose() * diagonal.rb() - first - second;
            // Any asymmetry that rounding leaves would grow from each panel to the next.
            diagonal.copy_from((&block + block.transpose()) * 0.5);
        }
    }
}

/// One panel's step of forward substitution, from the row `start`. Its diagonal block is inverted.
fn eliminate([diagonal, below]: [MatRef<f64>; 2], start: usize, z: MatMut<f64>) {
    let rows = z.subrows_mut(start, diagonal.nrows() + below.nrows());
    let (mut here, later) = rows.split_at_row_mut(diagonal.nrows());
    here.copy_from(product(diagonal, here.rb()));
    multiply(later, Accum::Add, below, here.rb(), -1.0);
}

#[cfg(test)]
mod tests {
    use faer::{Mat, linalg::solvers::DenseSolveCore};

    use super::*;

    #[test]
    fn band_and_dense_algebra_agree() {
        for (n, width) in [(7, 2), (150, 5), (130, 40), (90, 90), (800, 600)] {
            let reach: Vec<_> = (0..n).map(|k: usize| (k + width - k % 3).min(n - 1)).collect();
            let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
                (k, l) if k == l => 2.0 * width as f64,
                (k, l) => f64::from(l <= reach[k]) * ((k * l + k) as f64).sin(),
            };
            let in_band = || (0..n).flat_map(|k| (k..=reach[k]).map(move |l| (l, k)));
            let (mut band, dense) =
                (Band::new(&reach), Mat::from_fn(n, n, entry).llt(Side::Lower).unwrap());
            in_band().for_each(|(l, k)| *band.at(l, k) = entry(l, k));
            let z = Mat::from_fn(n, 3, |i, j| ((i + 5 * j) as f64).cos());
            let mut solved = z.clone();
            band.factor(solved.as_mut()).unwrap();
            let mut again = z.clone();
            band.solve(again.as_mut());
            assert!(again == solved);
            assert!((dense.L() * solved - z).norm_max() < 1e-11);
            band.invert();
            let inverse = dense.inverse();
            assert!(in_band().all(|(l, k)| (band.get(l, k) - inverse[(l, k)]).abs()
                + (band.get(k, l) - inverse[(k, l)]).abs()
                < 1e-13));
        }
    }

    /// The covariance of overlapping rows is nearly singular, and long records have many panels.
    #[test]
    fn the_inverse_of_a_long_smooth_covariance_is_stable() {
        let (n, width) = (4000, 12);
        let reach: Vec<_> = (0..n).map(|k: usize| (k + width).min(n - 1)).collect();
        let entry = |k: usize, l: usize| {
            (-(k.abs_diff(l) as f64 / 2.5).powi(2)).exp() + 1e-6 * f64::from(k == l)
        };
        let mut band = Band::new(&reach);
        let in_band = || (0..n).flat_map(|k| (k..=reach[k]).map(move |l| (l, k)));
        in_band().for_each(|(l, k)| *band.at(l, k) = entry(l, k));
        band.factor(Mat::zeros(n, 0).as_mut()).unwrap();
        band.invert();
        for (k, &last) in reach.iter().enumerate() {
            let row = k.saturating_sub(width)..=last;
            let product: f64 = row.map(|l| entry(k, l) * band.get(k, l)).sum();
            assert!((product - 1.0).abs() < 1e-6, "{k}: {product}");
        }
    }
}
