//! One equation's least squares on ever smaller supports, as thresholding asks for them.

use std::collections::HashMap;

use wsindy_system::{Factored, Triangle};

/// The values that nested factors may hold together.
const MOST_NESTED_VALUES: usize = 1 << 22;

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
    use wsindy_samples::normal_matrix;

    use super::*;

    #[test]
    fn nested_factors_give_the_weights_of_fresh_ones() {
        let (factored, candidates) =
            (Factored::new(normal_matrix(500, 9, 1)), [0, 1, 2, 3, 4, 5, 6, 7]);
        let mut problem = LeastSquares::new(&factored, &candidates, 8, vec![1.0; 8]);
        for mask in (1..256).map(|i| i * 77 % 256) {
            let columns: Vec<_> = (0..8).filter(|j| mask >> j & 1 == 1).collect();
            let nested = problem.on((0..8).map(|j| columns.contains(&j)).collect());
            for (&j, fresh) in columns.iter().zip(factored.solve(&columns, 8)) {
                assert!((nested[j] / fresh.unwrap() - 1.0).abs() < 1e-9);
            }
        }
    }
}
