//! Cholesky factors of a few rows. A search makes thousands, where a library's set-up would cost
//! more than the arithmetic.

/// `L Lᵀ`, with the rows of L packed one after another.
pub(super) struct Cholesky {
    l: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// `None` unless the matrix is positive definite.
    pub(super) fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let mut l: Vec<f64> = Vec::with_capacity(size * (size + 1) / 2);
        for i in 0..size {
            let start = l.len();
            for j in 0..=i {
                let other = j * (j + 1) / 2;
                let rest = entry(i, j)
                    - l[start..].iter().zip(&l[other..]).map(|(a, b)| a * b).sum::<f64>();
                l.push(if j < i {
                    rest / l[other + j]
                } else {
                    Some(rest).filter(|&d| d > 0.0)?.sqrt()
                });
            }
        }
        Some(Self { l, size })
    }

    /// Replaces `x` by `(L Lᵀ)⁻¹ x`.
    pub(super) fn solve(&self, x: &mut [f64]) {
        let row = |i: usize| &self.l[i * (i + 1) / 2..][..=i];
        for i in 0..self.size {
            x[i] =
                (x[i] - row(i)[..i].iter().zip(&*x).map(|(l, x)| l * x).sum::<f64>()) / row(i)[i];
        }
        for i in (0..self.size).rev() {
            x[i] /= row(i)[i];
            let value = x[i];
            x[..i].iter_mut().zip(row(i)).for_each(|(x, l)| *x -= l * value);
        }
    }
}
