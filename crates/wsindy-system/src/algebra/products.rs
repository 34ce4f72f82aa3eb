//! Products of matrices on all threads. They are cut by their shapes alone, so the number of
//! threads changes no bit.

use faer::{
    Accum, ColRef, Mat, MatMut, MatRef, Par,
    linalg::matmul::{
        matmul,
        triangular::{self, BlockStructure},
    },
};
use pulp::{Simd, WithSimd};

/// The longest side of a block of the result. Much shorter ones would spend their time on packing.
const BLOCK: usize = 192;
/// The multiply-adds that repay waking a thread.
const LEAST_WORK: usize = 1 << 21;

fn is_one_block(rows: usize, columns: usize, depth: usize) -> bool {
    rows.max(columns) <= BLOCK || rows * columns * depth < LEAST_WORK
}

/// Runs two tasks: at once, if the larger has enough multiply-adds.
pub fn both<A: Send, B: Send>(
    work: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if work < LEAST_WORK { (first(), second()) } else { rayon::join(first, second) }
}

/// Near the middle, at a multiple of the kernels' heights and widths.
fn middle(size: usize) -> usize {
    (size / 2).next_multiple_of(24)
}

/// Replaces `out` by `factor × a b`, or adds that to it.
pub fn multiply(out: MatMut<f64>, how: Accum, a: MatRef<f64>, b: MatRef<f64>, factor: f64) {
    let (rows, columns) = out.shape();
    if is_one_block(rows, columns, a.ncols()) {
        matmul(out, how, a, b, factor, Par::Seq);
    } else if rows >= columns {
        let (top, bottom) = out.split_at_row_mut(middle(rows));
        let (a_top, a_bottom) = a.split_at_row(middle(rows));
        rayon::join(
            || multiply(top, how, a_top, b, factor),
            || multiply(bottom, how, a_bottom, b, factor),
        );
    } else {
        let (left, right) = out.split_at_col_mut(middle(columns));
        let (b_left, b_right) = b.split_at_col(middle(columns));
        rayon::join(
            || multiply(left, how, a, b_left, factor),
            || multiply(right, how, a, b_right, factor),
        );
    }
}

/// `a b`.
pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply(out.as_mut(), Accum::Replace, a, b, 1.0);
    out
}

/// Adds `factor × a aᵀ` to the lower triangle of `out`.
pub fn add_square(out: MatMut<f64>, a: MatRef<f64>, factor: f64) {
    let size = out.nrows();
    if is_one_block(size, size, a.ncols()) {
        let lower = BlockStructure::TriangularLower;
        let full = BlockStructure::Rectangular;
        triangular::matmul(out, lower, Accum::Add, a, full, a.transpose(), full, factor, Par::Seq);
        return;
    }
    let (first, _, below, second) = out.split_at_mut(middle(size), middle(size));
    let (top, bottom) = a.split_at_row(middle(size));
    rayon::join(
        || multiply(below, Accum::Add, bottom, top.transpose(), factor),
        || rayon::join(|| add_square(first, top, factor), || add_square(second, bottom, factor)),
    );
}

/// `zᵀ z`.
pub fn gram(z: MatRef<f64>) -> Mat<f64> {
    let mut out = Mat::zeros(z.ncols(), z.ncols());
    add_square(out.as_mut(), z.transpose(), 1.0);
    for j in 0..z.ncols() {
        for i in 0..j {
            out[(i, j)] = out[(j, i)];
        }
    }
    out
}

/// `Σ factor × column`, over columns of one length.
pub fn combination(terms: &[(f64, &[f64])]) -> Vec<f64> {
    pulp::Arch::new().dispatch(Combination(terms))
}

/// `‖Σ weight × column − left‖`, over columns of `z`.
pub fn residual_norm(z: &Mat<f64>, weights: &[(usize, f64)], left: usize) -> f64 {
    let terms = weights
        .iter()
        .copied()
        .chain([(left, -1.0)])
        .map(|(j, w)| (w, z.col_as_slice(j)))
        .collect::<Vec<_>>();
    ColRef::from_slice(&combination(&terms)).norm_l2()
}

struct Combination<'a>(&'a [(f64, &'a [f64])]);

impl WithSimd for Combination<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let mut out = vec![0.0; self.0[0].1.len()];
        let (vectors, rest) = S::as_mut_simd_f64s(&mut out);
        for &(factor, column) in self.0 {
            let (whole, last) = S::as_simd_f64s(column);
            let (whole, factors) = (&whole[..vectors.len()], simd.splat_f64s(factor));
            // Unfused, so that two equal columns get equal sums wherever they lie.
            for i in 0..vectors.len() {
                vectors[i] = simd.add_f64s(vectors[i], simd.mul_f64s(factors, whole[i]));
            }
            for i in 0..rest.len() {
                rest[i] += factor * last[i];
            }
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use wsindy_samples::normal_matrix;

    #[test]
    fn products_in_blocks_are_the_plain_ones_on_any_number_of_threads() {
        let a = normal_matrix(70, 450, 1);
        let b = normal_matrix(70, 230, 2);
        let on = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| (gram(a.as_ref()), product(a.transpose(), b.as_ref())))
        };
        let (square, mixed) = on(1);
        assert!((&square - a.transpose() * &a).norm_max() < 1e-12);
        assert!((&mixed - a.transpose() * &b).norm_max() < 1e-12);
        assert!((square, mixed) == on(3));
        let sum = combination(&[(2.0, a.col_as_slice(3)), (-0.5, a.col_as_slice(8))]);
        assert!((0..70).all(|i| sum[i] == 2.0 * a[(i, 3)] - 0.5 * a[(i, 8)]));
    }
}
