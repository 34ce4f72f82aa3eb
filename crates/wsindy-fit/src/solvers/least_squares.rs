//! Least squares on subsets of the columns, from one QR factorisation. GᵀG is never formed.

use std::collections::HashMap;

use faer::{Mat, MatRef};

/// A unit column this close to the span of earlier ones depends on them.
const DEPENDENT: f64 = 1e-12;

/// The triangular factor of `[G b]` with unit columns. It has every inner product of the original.
pub(crate) struct Factored {
    r: Mat<f64>,
    norms: Vec<f64>,
}

impl Factored {
    pub(crate) fn new(mut system: Mat<f64>) -> Self {
        let norms: Vec<_> = system.col_iter().map(|column| column.norm_l2()).collect();
        for (j, &norm) in norms.iter().enumerate().filter(|(_, norm)| **norm > 0.0) {
            system.col_as_slice_mut(j).iter_mut().for_each(|value| *value /= norm);
        }
        // In batches of rows, which stay in cache and spare a copy of a tall system.
        let (size, batch) = (system.ncols(), (8 * system.ncols()).max(2048));
        let mut r = Mat::zeros(0, size);
        for start in (0..system.nrows()).step_by(batch) {
            let rows = system.subrows(start, batch.min(system.nrows() - start));
            r = triangular_factor(faer::concat![[r.as_ref()], [rows]].as_ref());
        }
        r.resize_with(size, size, |_, _| 0.0);
        Self { r, norms }
    }

    /// The length of a column.
    pub(crate) fn norm(&self, column: usize) -> f64 {
        self.norms[column]
    }

    /// The inner products of some columns.
    pub(crate) fn gram(&self, columns: &[usize]) -> Mat<f64> {
        let chosen = Mat::from_fn(self.r.nrows(), columns.len(), |i, j| {
            self.r[(i, columns[j])] * self.norms[columns[j]]
        });
        chosen.transpose() * &chosen
    }

    /// The condition number of the first `terms` unit columns, if it is finite.
    pub(crate) fn condition_number(&self, terms: usize) -> Option<f64> {
        let values = self.r.submatrix(0, 0, terms, terms).singular_values().ok()?;
        Some(values[0] / values[terms - 1]).filter(|ratio| ratio.is_finite())
    }

    /// `‖Σ weight × column‖`.
    pub(crate) fn norm_of(&self, weights: impl Iterator<Item = (usize, f64)>) -> f64 {
        let mut sum = vec![0.0; self.r.nrows()];
        for (j, weight) in weights.filter(|(_, weight)| *weight != 0.0) {
            let factor = weight * self.norms[j];
            sum[..=j]
                .iter_mut()
                .zip(self.r.col_as_slice(j))
                .for_each(|(sum, r)| *sum += factor * r);
        }
        sum.iter().map(|x| x * x).sum::<f64>().sqrt()
    }

    /// The least-squares weights of the rising `columns` for the column `target`. A column that
    /// depends on earlier ones gets `None`.
    ///
    /// The columns of a triangular matrix form a staircase, so each Householder reflection touches
    /// only the rows down to its own column's number.
    pub(crate) fn solve(&self, columns: &[usize], target: usize) -> Vec<Option<f64>> {
        let height = columns.last().map_or(1, |last| last + 1);
        let mut a: Vec<f64> = columns
            .iter()
            .chain([&target])
            .flat_map(|&j| &self.r.col_as_slice(j)[..height])
            .copied()
            .collect();
        let mut pivots = Vec::new();
        for (i, &column) in columns.iter().enumerate() {
            let rows = pivots.len()..column + 1;
            let (this, later) = a[i * height..].split_at_mut(height);
            let v = &mut this[rows.clone()];
            let norm = dot(v, v).sqrt();
            if norm < DEPENDENT {
                continue;
            }
            if v.len() > 1 {
                let diagonal = -norm.copysign(v[0]);
                v[0] -= diagonal;
                for other in later.chunks_exact_mut(height).map(|other| &mut other[rows.clone()]) {
                    let factor = dot(v, other) / (diagonal * v[0]);
                    other.iter_mut().zip(&*v).for_each(|(other, v)| *other += factor * v);
                }
                v[0] = diagonal;
            }
            pivots.push(i);
        }
        let (a, c) = a.split_at_mut(columns.len() * height);
        let mut weights = vec![None; columns.len()];
        for (row, &i) in pivots.iter().enumerate().rev() {
            let weight = c[row] / a[i * height + row];
            c[..row].iter_mut().zip(&a[i * height..]).for_each(|(c, a)| *c -= weight * a);
            weights[i] = Some(weight * self.norms[target] / self.norms[columns[i]]);
        }
        weights
    }
}

fn triangular_factor(a: MatRef<f64>) -> Mat<f64> {
    a.qr().thin_R().to_owned()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a4, a1), (b4, b1)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let lanes = a4
        .iter()
        .zip(b4)
        .fold([0.0; 4], |sum, (a, b)| std::array::from_fn(|i| sum[i] + a[i] * b[i]));
    lanes.iter().sum::<f64>() + a1.iter().zip(b1).map(|(a, b)| a * b).sum::<f64>()
}

/// One equation's problem, with coefficients in the data's units, as thresholds need them.
pub(crate) struct LeastSquares<'a> {
    system: &'a Factored,
    candidates: &'a [usize],
    left: usize,
    /// From each internal coefficient to the data's units.
    scales: Vec<f64>,
    /// Thresholds share most of their supports.
    solved: HashMap<Vec<bool>, Vec<f64>>,
}

impl<'a> LeastSquares<'a> {
    /// `candidates` are rising columns of `system`.
    pub(crate) fn new(
        system: &'a Factored,
        candidates: &'a [usize],
        left: usize,
        scales: Vec<f64>,
    ) -> Self {
        Self { system, candidates, left, scales, solved: HashMap::new() }
    }

    /// The coefficients of all candidates.
    pub(crate) fn full(&mut self) -> Vec<f64> {
        self.on(vec![true; self.candidates.len()])
    }

    /// The coefficients with only the kept candidates; the others are 0.
    pub(crate) fn on(&mut self, keep: Vec<bool>) -> Vec<f64> {
        let solve = |keep: &Vec<bool>| {
            let kept = || (0..keep.len()).filter(|&j| keep[j]);
            let columns: Vec<_> = kept().map(|j| self.candidates[j]).collect();
            let mut w = vec![0.0; keep.len()];
            for (j, weight) in kept().zip(self.system.solve(&columns, self.left)) {
                w[j] = weight.unwrap_or(0.0) * self.scales[j];
            }
            w
        };
        self.solved.entry(keep).or_insert_with_key(solve).clone()
    }

    /// `‖b‖ / ‖G_j‖` for each candidate.
    pub(crate) fn ratios(&self) -> Vec<f64> {
        let ratio =
            |(&j, scale): (&usize, &f64)| scale * self.system.norm(self.left) / self.system.norm(j);
        self.candidates.iter().zip(&self.scales).map(ratio).collect()
    }

    /// The first of `trials` that minimises `‖G (w − w_LS)‖ / ‖G w_LS‖ + nnz(w) / J`.
    pub(crate) fn least_loss(&mut self, trials: &mut Vec<(f64, Vec<f64>)>) -> (f64, Vec<f64>) {
        let full = self.full();
        let distance = |w: &[f64]| {
            let change = |j: usize| (self.candidates[j], (w[j] - full[j]) / self.scales[j]);
            self.system.norm_of((0..w.len()).map(change))
        };
        let reference = distance(&vec![0.0; full.len()]).max(f64::MIN_POSITIVE);
        let loss = |w: &[f64]| {
            distance(w) / reference
                + w.iter().filter(|&&w| w != 0.0).count() as f64 / w.len() as f64
        };
        trials.dedup_by(|later, earlier| later.1 == earlier.1);
        let losses = trials.iter().map(|(_, w)| loss(w)).enumerate();
        let best = losses.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i);
        trials.swap_remove(best)
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;

    fn system() -> Mat<f64> {
        Mat::from_fn(5000, 9, |i, j| {
            ((i * i * (j + 2) + j) as f64).sin() * 10f64.powi(j as i32 - 4)
        })
    }

    #[test]
    fn staircase_solves_match_plain_least_squares() {
        let (a, columns) = (system(), [0, 3, 4, 7]);
        let plain =
            Mat::from_fn(a.nrows(), 4, |i, j| a[(i, columns[j])]).qr().solve_lstsq(a.col(8));
        for (j, fast) in Factored::new(a).solve(&columns, 8).into_iter().enumerate() {
            assert!((fast.unwrap() / plain[j] - 1.0).abs() < 1e-10);
        }
    }

    #[test]
    fn dependent_and_zero_columns_are_named() {
        let mut a = system();
        for i in 0..a.nrows() {
            (a[(i, 2)], a[(i, 4)]) = (a[(i, 0)] - 3.0 * a[(i, 1)], 0.0);
            a[(i, 8)] = 2.0 * a[(i, 5)];
        }
        let weights = Factored::new(a).solve(&[0, 1, 2, 3, 4, 5], 8);
        assert_eq!(
            weights.iter().map(Option::is_none).collect::<Vec<_>>(),
            [false, false, true, false, true, false]
        );
        assert!((weights[5].unwrap() - 2.0).abs() < 1e-12);
    }
}
