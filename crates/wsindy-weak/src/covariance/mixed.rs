//! The covariances of columns that are sums of primitive ones, on rows that come in several parts.

use faer::Mat;
use wsindy_model::{Function, Result};

use super::{Combination, Primitives, pairs::Covariance, patch::Grid, pointwise::Pointwise};
use crate::{atom::Catalogue, unbiased::Noise};

/// Rows on which each column is one sum of primitives. Parts are taken to share no noise.
pub struct Part<'a> {
    /// The noise of the variables.
    pub noise: Noise,
    /// The trajectories.
    pub grids: &'a [Grid<'a>],
    /// Each primitive's function and derivative.
    pub primitives: Vec<(Pointwise, Vec<u32>)>,
    /// Each column as a sum of those, unless they are the columns.
    pub mixtures: Option<Vec<Vec<(usize, f64)>>>,
}

struct Measured {
    primitives: Primitives,
    mixtures: Option<Vec<Vec<(usize, f64)>>>,
    /// The band position of its first row.
    first: usize,
}

/// The covariances of the unbiased columns of some terms. Rows are numbered in band order.
pub struct NoiseModel {
    parts: Vec<Measured>,
    order: Vec<usize>,
    reach: Vec<usize>,
}

impl NoiseModel {
    /// For monomials and waves, each with its derivative orders. With `neighbours` false, only each
    /// row's own variance is kept.
    pub fn new(
        noise: Noise,
        terms: Vec<(Function, Vec<u32>)>,
        grids: &[Grid],
        neighbours: bool,
    ) -> Result<Self> {
        let primitive = |(function, derivative)| (Pointwise::Function(function), derivative);
        let primitives = terms.into_iter().map(primitive).collect();
        let mut model = Self::empty();
        model.push(Part { noise, grids, primitives, mixtures: None }, neighbours)?;
        Ok(model)
    }

    /// A model of no rows.
    pub fn empty() -> Self {
        Self { parts: Vec::new(), order: Vec::new(), reach: Vec::new() }
    }

    /// Adds rows. It reads each of their trajectories once.
    pub fn push(&mut self, part: Part, neighbours: bool) -> Result<()> {
        let primitives = Primitives::new(part.noise, &part.primitives, part.grids, neighbours)?;
        let first = self.order.len();
        self.order.extend(primitives.order.iter().map(|row| first + row));
        self.reach.extend(primitives.reach.iter().map(|position| first + position));
        self.parts.push(Measured { primitives, mixtures: part.mixtures, first });
        Ok(())
    }

    /// The row of the weak system at each band position.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The last band position that each one is correlated with.
    pub fn reach(&self) -> &[usize] {
        &self.reach
    }

    /// `Cov((Z left)[k], (Z right)[l])`, to first order in the noise.
    pub fn covariance_of(&self, left: &Combination, right: &Combination) -> Covariance<'_> {
        let mut all = Covariance::default();
        for part @ Measured { primitives, first, .. } in &self.parts {
            let own = primitives.covariance(&part.unmixed(left), &part.unmixed(right)).patches;
            all.patches
                .extend(own.into_iter().map(|(k, pairs, values)| (first + k, pairs, values)));
        }
        all
    }

    /// Visits the entries (k, l) of that, for rows that overlap.
    pub fn covariance(
        &self,
        left: &Combination,
        right: &Combination,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let covariance = self.covariance_of(left, right);
        (0..self.order.len()).for_each(|k| covariance.row(k, |l, value| visit(k, l, value)));
    }

    /// `N[a, b] = Σ_kl weight(k, l) Cov(Z[k, left[a]], Z[l, right[b]])`, without bias: the share
    /// of `Zᵀ W Z` that noise is expected to make. `symmetric` promises that N is, and halves the work.
    pub fn noise_gram(
        &self,
        weight: impl Fn(usize, usize) -> f64 + Sync,
        [left, right]: [&[usize]; 2],
        symmetric: bool,
    ) -> Mat<f64> {
        let of_part = |Measured { primitives, mixtures, first }: &Measured| {
            let weight = |k: usize, l: usize| weight(first + k, first + l);
            let Some(mixtures) = mixtures else {
                return primitives.noise_gram(weight, [left, right], symmetric);
            };
            let [(rows, a), (columns, b)] = [left, right].map(|side| mixing(mixtures, side));
            a.transpose() * primitives.noise_gram(weight, [&rows, &columns], symmetric) * b
        };
        self.parts.iter().map(of_part).reduce(|sum, part| sum + part).expect("there are rows")
    }
}

impl Measured {
    /// A sum of columns as a sum of primitives.
    fn unmixed(&self, combination: &Combination) -> Vec<(usize, f64)> {
        let Some(mixtures) = &self.mixtures else { return combination.to_vec() };
        let shares = |&(column, weight): &(usize, f64)| {
            mixtures[column].iter().map(move |&(primitive, share)| (primitive, weight * share))
        };
        combination.iter().flat_map(shares).collect()
    }
}

/// The primitives of some columns, and the matrix that mixes them into those.
fn mixing(mixtures: &[Vec<(usize, f64)>], columns: &[usize]) -> (Vec<usize>, Mat<f64>) {
    let mut used = Catalogue::default();
    let mut entries = Vec::new();
    for (j, &column) in columns.iter().enumerate() {
        entries.extend(mixtures[column].iter().map(|(i, share)| (used.place(i), j, *share)));
    }
    let mut matrix = Mat::zeros(used.items().len(), columns.len());
    entries.into_iter().for_each(|(i, j, share)| matrix[(i, j)] += share);
    (used.items().to_vec(), matrix)
}
