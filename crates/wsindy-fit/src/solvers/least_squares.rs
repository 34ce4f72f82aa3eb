//! Least squares on subsets of the columns, from one QR factorisation. GᵀG is never formed.

use std::collections::HashMap;

use faer::{Mat, MatRef};

use super::triangle::Triangle;

/// The values that nested factors may hold together.
const MOST_NESTED_VALUES: usize = 1 << 22;

/// The triangular factor of `[G b]` with unit columns. It has every inner product of the original.
pub(crate) struct Factored {
    pub(super) r: Mat<f64>,
    norms: Vec<f64>,
}

impl Factored {
    pub(crate) fn new(system: Mat<f64>) -> Self {
        Self::of(system.as_ref())
    }

    /// The same for a system that is still needed.
    pub(crate) fn of(system: MatRef<f64>) -> Self {
        let norms: Vec<_> = system.col_iter().map(|column| column.norm_l2()).collect();
        // In batches of rows, which stay in cache and spare a copy of a tall system.
        let (size, batch) = (system.ncols(), (8 * system.ncols()).max(2048));
        let mut r = Mat::zeros(0, size);
        for start in (0..system.nrows()).step_by(batch) {
            let mut stacked = Mat::zeros(r.nrows() + batch.min(system.nrows() - start), size);
            for (j, norm) in norms.iter().enumerate().filter(|(_, norm)| **norm > 0.0) {
                let ((top, rest), scale) =
                    (stacked.col_as_slice_mut(j).split_at_mut(r.nrows()), norm.recip());
                top.copy_from_slice(r.col_as_slice(j));
                let column = system.col(j).try_as_col_major().expect("columns are contiguous");
                rest.iter_mut()
                    .zip(&column.as_slice()[start..])
                    .for_each(|(out, value)| *out = value * scale);
            }
            r = triangulate(stacked);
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
    pub(crate) fn solve(&self, columns: &[usize], target: usize) -> Vec<Option<f64>> {
        let mut weights = vec![None; columns.len()];
        for (j, weight) in self.weights(&self.triangle(columns, target), target) {
            weights[columns.partition_point(|&other| other < j)] = Some(weight);
        }
        weights
    }

    fn triangle(&self, columns: &[usize], target: usize) -> Triangle {
        let staircase = columns.iter().map(|&j| (j, &self.r.col_as_slice(j)[..=j]));
        Triangle::new(staircase, self.r.col_as_slice(target))
    }

    fn weights(&self, triangle: &Triangle, target: usize) -> Vec<(usize, f64)> {
        let unscale =
            |(&j, weight): (&usize, f64)| (j, weight * self.norms[target] / self.norms[j]);
        triangle.columns.iter().zip(triangle.weights()).map(unscale).collect()
    }
}

/// R of a QR factorisation, in place, since Q is not needed.
fn triangulate(mut a: Mat<f64>) -> Mat<f64> {
    use faer::{
        Par,
        dyn_stack::{MemBuffer, MemStack},
        linalg::qr::no_pivoting::factor as qr,
    };
    let (rows, columns) = a.shape();
    let block = qr::recommended_block_size::<f64>(rows, columns);
    let mut scratch = MemBuffer::new(qr::qr_in_place_scratch::<f64>(
        rows,
        columns,
        block,
        Par::Seq,
        Default::default(),
    ));
    let mut reflections = Mat::zeros(block, rows.min(columns));
    qr::qr_in_place(
        a.as_mut(),
        reflections.as_mut(),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    a.truncate(rows.min(columns), columns);
    (0..a.nrows()).for_each(|j| a.col_as_slice_mut(j)[j + 1..].fill(0.0));
    a
}

/// One equation's problem, with coefficients in the data's units, as thresholds need them.
pub(crate) struct LeastSquares<'a> {
    system: &'a Factored,
    candidates: &'a [usize],
    left: usize,
    /// From each internal coefficient to the data's units.
    scales: Vec<f64>,
    /// Thresholds share most of their supports.
    solved: HashMap<Vec<u8>, Vec<f64>>,
    /// The place among the candidates of each column that is one.
    places: Vec<usize>,
    /// Factors of ever smaller supports. Thresholding removes few terms from one of them.
    nested: Vec<Triangle>,
}

impl<'a> LeastSquares<'a> {
    /// `candidates` are rising columns of `system`.
    pub(crate) fn new(
        system: &'a Factored,
        candidates: &'a [usize],
        left: usize,
        scales: Vec<f64>,
    ) -> Self {
        let mut places = vec![0; system.norms.len()];
        candidates.iter().enumerate().for_each(|(place, &column)| places[column] = place);
        Self {
            system,
            candidates,
            places,
            left,
            scales,
            solved: HashMap::new(),
            nested: vec![system.triangle(candidates, left)],
        }
    }

    /// The coefficients of all candidates.
    pub(crate) fn full(&mut self) -> Vec<f64> {
        self.on(vec![true; self.candidates.len()])
    }

    /// The coefficients with only the kept candidates; the others are 0.
    pub(crate) fn on(&mut self, keep: Vec<bool>) -> Vec<f64> {
        // Bytes are hashed in bulk, and truth values one by one.
        let key = keep.iter().map(|&kept| u8::from(kept)).collect();
        let solve = || {
            let place = |column: usize| self.places[column];
            let kept = |triangle: &Triangle| {
                triangle.columns.iter().filter(|&&column| keep[place(column)]).count()
            };
            let wanted = kept(&self.nested[0]);
            while self.nested.pop_if(|triangle| kept(triangle) < wanted).is_some() {}
            let triangle =
                self.nested[self.nested.len() - 1].restrict(|column| keep[place(column)]);
            let mut w = vec![0.0; keep.len()];
            for (column, weight) in self.system.weights(&triangle, self.left) {
                w[place(column)] = weight * self.scales[place(column)];
            }
            if self.nested.len() * keep.len().pow(2) > MOST_NESTED_VALUES {
                self.nested.truncate(1);
            }
            self.nested.push(triangle);
            w
        };
        self.solved.entry(key).or_insert_with(solve).clone()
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
    fn nested_factors_give_the_weights_of_fresh_ones() {
        let (factored, candidates) = (Factored::new(system()), [0, 1, 2, 3, 4, 5, 6, 7]);
        let mut problem = LeastSquares::new(&factored, &candidates, 8, vec![1.0; 8]);
        for mask in (1..256).map(|i| i * 77 % 256) {
            let columns: Vec<_> = (0..8).filter(|j| mask >> j & 1 == 1).collect();
            let nested = problem.on((0..8).map(|j| columns.contains(&j)).collect());
            for (&j, fresh) in columns.iter().zip(factored.solve(&columns, 8)) {
                assert!((nested[j] / fresh.unwrap() - 1.0).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn dependent_and_zero_columns_are_named() {
        let mut a = system();
        for i in 0..a.nrows() {
            (a[(i, 2)], a[(i, 4)]) = (a[(i, 0)] - 3.0 * a[(i, 1)], 0.0);
            a[(i, 8)] = 2.0 * a[(i, 5)];
        }
        let (factored, gram) = (Factored::new(a.clone()), a.transpose() * &a);
        let kept = factored.gram(&(0..9).collect::<Vec<_>>());
        for (i, j) in (0..9).flat_map(|i| (0..9).map(move |j| (i, j))) {
            assert!(
                (kept[(i, j)] - gram[(i, j)]).abs() <= 1e-12 * factored.norm(i) * factored.norm(j)
            );
        }
        let weights = factored.solve(&[0, 1, 2, 3, 4, 5], 8);
        assert_eq!(
            weights.iter().map(Option::is_none).collect::<Vec<_>>(),
            [false, false, true, false, true, false]
        );
        assert!((weights[5].unwrap() - 2.0).abs() < 1e-12);
    }
}
