//! Errors in variables on a whitened system.
//!
//! With `Z = [G b]`, `M = ZᵀWZ` and N the share of M that noise is expected to make, the true
//! `v = (w, −1)` solves `(M − N) v = 0` on average.

use faer::{
    Col, Mat, Par, Side,
    linalg::{
        solvers::{DenseSolveCore, Solve},
        triangular_solve::solve_lower_triangular_in_place,
    },
};

use crate::subsets::{Subsets, floor};

/// Added to the unit diagonal of M before it is factored.
const JITTER: f64 = 1e-12;

/// M and N, scaled so that M has a unit diagonal. The last column is the left side.
pub(super) struct Whitened {
    m: Mat<f64>,
    n: Mat<f64>,
    /// The whitened length of each column.
    lengths: Vec<f64>,
    /// K, net of rows that repeat others.
    pub rows: f64,
    pub prices: Vec<f64>,
    pub log_determinant: f64,
}

/// The fit of one support.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub support: Vec<usize>,
    /// The scaled weights, and then −1.
    v: Col<f64>,
    /// The multiple of N that was taken from M.
    correction: f64,
    /// `vᵀMv`.
    residual: f64,
    /// `vᵀNv`.
    pub noise: f64,
    /// q: the residual's variance over the noise's.
    pub misfit: f64,
}

fn pick(a: &Mat<f64>, rows: &[usize], columns: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), columns.len(), |i, j| a[(rows[i], columns[j])])
}

/// The Cholesky factorisation after the least jitter that allows one.
fn factor(a: &Mat<f64>) -> faer::linalg::solvers::Llt<f64> {
    let identity = Mat::<f64>::identity(a.nrows(), a.nrows());
    let jittered = |power| (a + &identity * (JITTER * 100f64.powi(power))).llt(Side::Lower).ok();
    (0..12)
        .find_map(jittered)
        .or_else(|| identity.llt(Side::Lower).ok())
        .expect("the identity is definite")
}

impl Whitened {
    pub(super) fn new(m: Mat<f64>, n: Mat<f64>, rows: f64, prices: Vec<f64>) -> Self {
        let length = |square: &f64| if *square > 0.0 { square.sqrt() } else { f64::INFINITY };
        let lengths: Vec<_> = m.diagonal().column_vector().iter().map(length).collect();
        let scaled = |a: &Mat<f64>| {
            Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / lengths[i] / lengths[j])
        };
        Self { m: scaled(&m), n: scaled(&n), lengths, rows, prices, log_determinant: 0.0 }
    }

    fn target(&self) -> usize {
        self.prices.len()
    }

    fn freedom(&self, support: &[usize]) -> f64 {
        (self.rows - support.len() as f64).max(1.0)
    }

    /// The least `vᵀMv / vᵀNv` on a support: the least generalised eigenvalue.
    fn least_ratio(m: &Mat<f64>, n: &Mat<f64>) -> f64 {
        let (factor, mut a) = (factor(m), n.clone());
        solve_lower_triangular_in_place(factor.L(), a.as_mut(), Par::Seq);
        solve_lower_triangular_in_place(factor.L(), a.as_mut().transpose_mut(), Par::Seq);
        let largest =
            a.self_adjoint_eigenvalues(Side::Lower).map_or(0.0, |values| values[values.len() - 1]);
        largest.max(f64::MIN_POSITIVE).recip()
    }

    /// The limited-information maximum-likelihood weights, with Fuller's modification, which
    /// keeps them finite when a column is mostly noise.
    pub(super) fn estimate(&self, support: &[usize]) -> Estimate {
        let at = [support, &[self.target()]].concat();
        let ratio = Self::least_ratio(&pick(&self.m, &at, &at), &pick(&self.n, &at, &at));
        // A misfit far over 1 is not noise in G, and must not be taken out of it.
        let plausible = 1.0 + 3.0 * (2.0 / self.rows).sqrt();
        self.corrected(support, (ratio * (1.0 - 1.0 / self.freedom(support))).min(plausible))
    }

    /// The weights that solve the normal equations of `M − correction × N`.
    pub(super) fn corrected(&self, support: &[usize], correction: f64) -> Estimate {
        let (at, p) = ([support, &[self.target()]].concat(), support.len());
        let (m, n) = (pick(&self.m, &at, &at), pick(&self.n, &at, &at));
        let a = &m - &n * correction;
        let w = factor(&a.submatrix(0, 0, p, p).to_owned()).solve(a.col(p).subrows(0, p));
        let v = Col::from_fn(p + 1, |i| if i < p { w[i] } else { -1.0 });
        let form = |a: &Mat<f64>| (v.transpose() * (a * &v)).max(f64::MIN_POSITIVE);
        let (residual, noise) = (form(&m), form(&n));
        let misfit = residual / noise * self.rows / self.freedom(support);
        Estimate { support: support.to_vec(), v, correction, residual, noise, misfit }
    }

    fn unscaled(&self, candidate: usize, value: f64) -> f64 {
        let ratio = self.lengths[self.target()] / self.lengths[candidate];
        if ratio.is_finite() { value * ratio } else { 0.0 }
    }

    /// Each candidate of the support, with its weight.
    pub(super) fn weights(&self, estimate: &Estimate) -> Vec<(usize, f64)> {
        estimate
            .support
            .iter()
            .zip(estimate.v.iter())
            .map(|(&j, &v)| (j, self.unscaled(j, v)))
            .collect()
    }

    /// The sandwich `s² (M − qN)⁻¹ M (M − qN)⁻¹` on the support, with s² from the residual.
    pub(super) fn std_errors(&self, estimate: &Estimate) -> Vec<f64> {
        let at = &estimate.support;
        let m = pick(&self.m, at, at);
        let bread = factor(&(&m - pick(&self.n, at, at) * estimate.correction)).inverse();
        let covariance =
            &bread * m * &bread * (estimate.residual.max(f64::EPSILON) / self.freedom(at));
        at.iter()
            .enumerate()
            .map(|(i, &j)| self.unscaled(j, covariance[(i, i)].max(0.0).sqrt()))
            .collect()
    }

    /// The cost of a model under its own whitening, which is comparable between models.
    pub(super) fn own_cost(&self, estimate: &Estimate) -> f64 {
        let price: f64 = estimate.support.iter().map(|&j| self.prices[j]).sum();
        self.rows * ((estimate.residual + floor(self.rows)) / estimate.noise).ln() + price
    }

    /// The selection problem near `current`, as plain least squares.
    ///
    /// The J moments `(M − qN) v` have mean 0 at the true v, and covariance proportional to M.
    /// So their length in the metric M⁻¹ is a χ² statistic, and it is quadratic in v. Unlike the
    /// misfit, it does not reward a term for having a noisy column.
    pub(super) fn subsets(&self, current: &Estimate) -> Subsets {
        let size = self.target();
        let mut moments = self.m.subrows(0, size) - self.n.subrows(0, size) * current.correction;
        let metric = factor(&self.m.submatrix(0, 0, size, size).to_owned());
        solve_lower_triangular_in_place(metric.L(), moments.as_mut(), Par::Seq);
        let at = [&current.support[..], &[size]].concat();
        let inside = (Mat::from_fn(size, at.len(), |i, j| moments[(i, at[j])]) * &current.v)
            .squared_norm_l2();

        let mut explained = self.m.col(size).subrows(0, size).to_owned();
        solve_lower_triangular_in_place(metric.L(), explained.as_mat_mut(), Par::Seq);
        let outside = (current.residual - inside).max(1.0 - explained.squared_norm_l2()).max(0.0);
        Subsets {
            gram: moments.transpose() * &moments,
            rows: self.rows,
            rest: outside + floor(self.rows),
            prices: self.prices.clone(),
        }
    }
}
