//! The condition number of a triangle by Lanczos's method, at a small share of an SVD's cost.

use faer::{Col, Mat, MatRef, Side};

/// The largest Ritz value has converged once so many more steps change it by under this share.
const STEPS: usize = 6;
const TOLERANCE: f64 = 1e-10;

/// The 2-norm condition number of the upper triangle `r`, if it is finite.
pub(super) fn condition_number(r: MatRef<f64>) -> Option<f64> {
    let inverse = |mut x: Col<f64>| {
        r.transpose().solve_lower_triangular_in_place(x.as_mat_mut());
        r.solve_upper_triangular_in_place(x.as_mat_mut());
        x
    };
    let (largest, of_inverse) = rayon::join(
        || largest_eigenvalue(r.ncols(), |x| r.transpose() * (r * x)),
        || largest_eigenvalue(r.ncols(), inverse),
    );
    Some((largest? * of_inverse?).sqrt()).filter(|ratio| ratio.is_finite())
}

/// That of a symmetric positive definite operator on vectors of a `size`.
fn largest_eigenvalue(size: usize, apply: impl Fn(Col<f64>) -> Col<f64>) -> Option<f64> {
    // Any start serves that has no pattern which a library could share.
    let mut next = Col::from_fn(size, |i| ((i * i + 1) as f64).sin());
    let (mut basis, mut projected, mut before) = (Mat::zeros(size, 0), Mat::zeros(0, 0), 0.0);
    for step in 1..=size {
        next /= next.norm_l2();
        basis.resize_with(size, step, |i, _| next[i]);
        next = apply(next);
        let (length, along) = (next.norm_l2(), basis.transpose() * &next);
        if !length.is_finite() {
            return None;
        }
        projected.resize_with(step, step, |i, j| along[i.min(j)]);
        // Twice, which keeps the basis orthogonal to rounding.
        next -= &basis * along;
        next -= &basis * (basis.transpose() * &next);
        let is_last = step == size || next.norm_l2() <= TOLERANCE * length;
        if is_last || step % STEPS == 0 {
            let largest = *projected.self_adjoint_eigenvalues(Side::Lower).ok()?.last()?;
            if is_last || largest - before <= TOLERANCE * largest {
                return Some(largest);
            }
            before = largest;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use wsindy_samples::normal_matrix;

    #[test]
    fn it_agrees_with_the_singular_values() {
        for (size, decay) in [(1, 1.0), (5, 0.1), (150, 1.0), (150, 0.9)] {
            let scaled = |(j, column): (usize, f64)| column * f64::powi(decay, j as i32);
            let a = normal_matrix(200, size, 3);
            let a = Mat::from_fn(200, size, |i, j| scaled((j, a[(i, j)])));
            let mut r = (a * normal_matrix(size, size, 4)).qr().thin_R().to_owned();
            let values = r.singular_values().unwrap();
            let found = condition_number(r.as_ref()).unwrap();
            assert!((found * values[size - 1] / values[0] - 1.0).abs() < 1e-6, "{size}, {decay}");
            r[(size / 2, size / 2)] = 0.0;
            assert_eq!(condition_number(r.as_ref()), None);
        }
    }
}
