//! The noise model of the columns that are on some shortlist, by their numbers in the weak system.

use faer::Mat;
use wsindy_model::{Progress, Result, Term};
use wsindy_system::{Pairs, WeakForm};
use wsindy_weak::{Combination, Covariance, NoiseModel};

pub struct Covariances {
    pub model: NoiseModel,
    /// The rising columns that it holds.
    columns: Vec<usize>,
}

impl Covariances {
    /// That of the `terms` at some `columns`.
    pub fn new(
        form: &dyn WeakForm,
        terms: &[Term],
        mut columns: Vec<usize>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        columns.sort_unstable();
        columns.dedup();
        let chosen: Vec<_> = columns.iter().map(|&j| terms[j].clone()).collect();
        Ok(Self { model: form.covariance(&chosen, Pairs::Overlapping, progress)?, columns })
    }

    /// Columns with their rows in the model's order.
    pub fn in_band_order(&self, mut z: Mat<f64>) -> Mat<f64> {
        let mut given = vec![0.0; z.nrows()];
        for j in 0..z.ncols() {
            let column = z.col_as_slice_mut(j);
            given.copy_from_slice(column);
            column.iter_mut().zip(self.model.order()).for_each(|(out, &row)| *out = given[row]);
        }
        z
    }

    fn place(&self, column: usize) -> usize {
        self.columns.binary_search(&column).expect("the column is on a shortlist")
    }

    /// As [`NoiseModel::covariance_of`].
    pub(super) fn covariance(&self, left: &Combination, right: &Combination) -> Covariance<'_> {
        let [left, right] = [left, right]
            .map(|sum| sum.iter().map(|&(j, weight)| (self.place(j), weight)).collect::<Vec<_>>());
        self.model.covariance_of(&left, &right)
    }

    /// As [`NoiseModel::noise_gram`].
    pub(super) fn noise_gram(
        &self,
        weight: impl Fn(usize, usize) -> f64 + Sync,
        columns: [&[usize]; 2],
        symmetric: bool,
    ) -> Mat<f64> {
        let [left, right] =
            columns.map(|columns| columns.iter().map(|&j| self.place(j)).collect::<Vec<_>>());
        self.model.noise_gram(weight, [&left, &right], symmetric)
    }
}
