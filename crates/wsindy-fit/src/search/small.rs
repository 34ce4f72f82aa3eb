//! Cholesky factors of a few rows. A search makes thousands, where a library's set-up would cost
//! more than the arithmetic.

/// `L D Lᵀ` of a column-major matrix, made in place. It holds `L D` under the diagonal, and `1 / D` on it.
pub(super) struct Cholesky {
    values: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// `None` unless the matrix is positive definite. Only its lower triangle is read.
    pub(super) fn new(size: usize, mut values: Vec<f64>) -> Option<Self> {
        for j in 0..size {
            let (done, rest) = values.split_at_mut(j * size);
            let column = &mut rest[j..size];
            // The multiple of an earlier column, from row j down, that this one loses.
            let earlier = |k: usize| {
                let earlier = &done[k * size..][..size];
                (earlier[j] * earlier[k], &earlier[j..])
            };
            // Four at a time, since the columns are too short to hide a loop's own cost.
            for k in (0..j / 4).map(|group| 4 * group) {
                let (p, a) = earlier(k);
                let (q, b) = earlier(k + 1);
                let (r, c) = earlier(k + 2);
                let (s, d) = earlier(k + 3);
                for ((((value, a), b), c), d) in column.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *value -= (p * a + q * b) + (r * c + s * d);
                }
            }
            for (p, a) in (j / 4 * 4..j).map(earlier) {
                column.iter_mut().zip(a).for_each(|(value, a)| *value -= p * a);
            }
            column[0] = Some(column[0]).filter(|&pivot| pivot > 0.0)?.recip();
        }
        Some(Self { values, size })
    }

    /// Replaces `x` by `(L D Lᵀ)⁻¹ x`.
    pub(super) fn solve(&self, x: &mut [f64]) {
        let column = |j: usize| &self.values[j * self.size..][j..self.size];
        for j in 0..self.size {
            let value = x[j] * column(j)[0];
            x[j + 1..].iter_mut().zip(&column(j)[1..]).for_each(|(x, l)| *x -= l * value);
        }
        for j in (0..self.size).rev() {
            let later: f64 = x[j + 1..].iter().zip(&column(j)[1..]).map(|(x, l)| x * l).sum();
            x[j] = (x[j] - later) * column(j)[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Col;

    use super::*;
    use crate::samples::normal_matrix;

    #[test]
    fn it_solves_what_is_positive_definite_and_refuses_the_rest() {
        for size in 1..15 {
            let z = normal_matrix(30, size, 7);
            let a = z.transpose() * &z;
            let mut values: Vec<_> = (0..size).flat_map(|j| a.col_as_slice(j).to_vec()).collect();
            let wanted = Col::from_fn(size, |i| i as f64 - 2.5);
            let mut x: Vec<_> = (&a * &wanted).iter().copied().collect();
            Cholesky::new(size, values.clone()).unwrap().solve(&mut x);
            assert!((Col::from_iter(x) - wanted).norm_max() < 1e-11);
            values[size * size - 1] = 0.0;
            assert!(Cholesky::new(size, values).is_none());
        }
    }
}
