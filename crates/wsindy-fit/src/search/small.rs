//! Cholesky factors of a few rows. A search makes thousands, where a library's set-up would cost
//! more than the arithmetic.

/// `L D Lᵀ` of a column-major matrix, made in place. The diagonal holds `1 / D`.
pub(super) struct Cholesky {
    values: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// `None` unless the matrix is positive definite. Only its lower triangle is read.
    pub(super) fn new(size: usize, mut values: Vec<f64>) -> Option<Self> {
        for j in 0..size {
            let (column, later) = values[j * size..].split_at_mut(size);
            let inverse = Some(column[j]).filter(|&pivot| pivot > 0.0)?.recip();
            for (k, other) in (j + 1..).zip(later.chunks_exact_mut(size)) {
                let factor = column[k] * inverse;
                other[k..]
                    .iter_mut()
                    .zip(&column[k..])
                    .for_each(|(other, value)| *other -= factor * value);
                column[k] = factor;
            }
            column[j] = inverse;
        }
        Some(Self { values, size })
    }

    /// Replaces `x` by `(L D Lᵀ)⁻¹ x`.
    pub(super) fn solve(&self, x: &mut [f64]) {
        let column = |j: usize| &self.values[j * self.size..][j..self.size];
        for j in 0..self.size {
            let value = x[j];
            x[j + 1..].iter_mut().zip(&column(j)[1..]).for_each(|(x, l)| *x -= l * value);
        }
        for j in (0..self.size).rev() {
            x[j] = x[j] * column(j)[0]
                - x[j + 1..].iter().zip(&column(j)[1..]).map(|(x, l)| x * l).sum::<f64>();
        }
    }
}
