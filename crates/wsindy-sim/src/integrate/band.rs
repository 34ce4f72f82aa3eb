//! Solves a banded system by Gaussian elimination with partial pivoting (Golub and Van Loan, Matrix
//! Computations, section 4.3). Row swaps double the upper band. faer has no banded form.

/// A square matrix, which is filled, factored, and then solved with.
pub struct Band {
    reach: usize,
    /// Row i holds the columns from `i − reach` to `i + 2 reach`.
    values: Vec<f64>,
    pivots: Vec<usize>,
}

impl Band {
    /// Zeros, with room for entries up to `reach` from the diagonal.
    pub fn new(size: usize, reach: usize) -> Self {
        Self { reach, values: vec![0.0; size * (3 * reach + 1)], pivots: vec![0; size] }
    }

    fn place(&self, i: usize, j: usize) -> usize {
        3 * self.reach * i + self.reach + j
    }

    /// Makes it zero.
    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Adds to an entry.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        let place = self.place(i, j);
        self.values[place] += value;
    }

    /// A singular matrix gives solutions that are not finite.
    pub fn factor(&mut self) {
        let size = self.pivots.len();
        for k in 0..size {
            let below = (k + self.reach + 1).min(size);
            let length = (2 * self.reach + 1).min(size - k);
            let height = |i: &usize| self.values[self.place(*i, k)].abs();
            let pivot = (k..below).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(k);
            self.pivots[k] = pivot;
            let (top, other) = (self.place(k, k), self.place(pivot, k));
            (0..length).for_each(|j| self.values.swap(top + j, other + j));
            for i in k + 1..below {
                let place = self.place(i, k);
                let (above, row) = self.values.split_at_mut(place);
                let factor = row[0] / above[top];
                row[0] = factor;
                let pairs = row[1..length].iter_mut().zip(&above[top + 1..]);
                pairs.for_each(|(value, above)| *value -= factor * above);
            }
        }
    }

    /// Turns a right side into the solution, after [`factor`](Self::factor).
    /// Replaces a right side by its solution.
    pub fn solve(&self, x: &mut [f64]) {
        let size = x.len();
        for k in 0..size {
            x.swap(k, self.pivots[k]);
            for i in k + 1..(k + self.reach + 1).min(size) {
                x[i] -= self.values[self.place(i, k)] * x[k];
            }
        }
        for k in (0..size).rev() {
            let row = &self.values[self.place(k, k)..][..(2 * self.reach + 1).min(size - k)];
            let known: f64 = row[1..].iter().zip(&x[k + 1..]).map(|(a, x)| a * x).sum();
            x[k] = (x[k] - known) / row[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_pivots_past_a_diagonal_of_zeros() {
        for (size, reach) in [(2, 1), (4, 3), (30, 1), (30, 4)] {
            let (mut band, mut x) = (Band::new(size, reach), vec![0.0; size]);
            for (i, side) in x.iter_mut().enumerate() {
                for j in (0..size).filter(|&j| (1..=reach).contains(&j.abs_diff(i))) {
                    let value = 2.0 + ((7 * i + j * j) as f64).sin();
                    band.add(i, j, value);
                    *side += value * j as f64;
                }
            }
            band.factor();
            band.solve(&mut x);
            assert!(x.iter().enumerate().all(|(j, x)| (x - j as f64).abs() < 1e-8), "{x:?}");
        }
    }
}
