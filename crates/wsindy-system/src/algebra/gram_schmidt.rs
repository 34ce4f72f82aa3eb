//! Gram and Schmidt's method on a few short columns, where a general product costs more than its arithmetic.

use faer::MatRef;
use pulp::{Simd, WithSimd};

/// Takes from a column its part along an orthonormal `basis`, and adds that part's coordinates to `shares`.
/// It returns the length that is left, whose square must not overflow.
pub fn orthogonalise(basis: MatRef<f64>, column: &mut [f64], shares: &mut [f64]) -> f64 {
    pulp::Arch::new().dispatch(Orthogonalise { basis, column, shares })
}

struct Orthogonalise<'a> {
    basis: MatRef<'a, f64>,
    column: &'a mut [f64],
    shares: &'a mut [f64],
}

impl WithSimd for Orthogonalise<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { basis, column, shares } = self;
        let mut left = 0.0;
        // A pass that keeps half of the square has reached rounding, and a second always does (Kahan and Parlett).
        for _ in 0..2 {
            let mut taken = 0.0;
            for (along, sum) in basis.col_iter().zip(&mut *shares) {
                let along = along.try_as_col_major().expect("it is contiguous").as_slice();
                let share = dot(simd, along, column);
                column.iter_mut().zip(along).for_each(|(value, along)| *value -= share * along);
                (*sum, taken) = (*sum + share, taken + share * share);
            }
            left = dot(simd, column, column);
            if left >= taken {
                break;
            }
        }
        left.sqrt()
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let ((a, a_last), (b, b_last)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a.iter().zip(b) {
        for i in 0..4 {
            sums[i] = simd.mul_add_e_f64s(a[i], b[i], sums[i]);
        }
    }
    for (&a, &b) in a_last.iter().zip(b_last) {
        sums[0] = simd.mul_add_e_f64s(a, b, sums[0]);
    }
    let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    simd.reduce_sum_f64s(sum) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use faer::ColRef;
    use wsindy_samples::normal_matrix;

    use super::*;

    #[test]
    fn what_is_left_is_orthogonal_however_little_it_is() {
        for (rows, outside) in [(5, 1.0), (77, 1.0), (77, 1e-10)] {
            let q = normal_matrix(rows, 4, 1).qr().compute_thin_Q();
            let given = &q * faer::col![1.0, -2.0, 0.5, outside];
            let (mut rest, mut shares) = (Vec::from_iter(given.iter().copied()), [0.0; 3]);
            let length = orthogonalise(q.subcols(0, 3), &mut rest, &mut shares);
            assert!((length - outside).abs() < 1e-14);
            assert!((ColRef::from_slice(&shares) - faer::col![1.0, -2.0, 0.5]).norm_max() < 1e-14);
            assert!(
                (q.subcols(0, 3).transpose() * ColRef::from_slice(&rest)).norm_max()
                    < 1e-14 * length
            );
        }
    }
}
