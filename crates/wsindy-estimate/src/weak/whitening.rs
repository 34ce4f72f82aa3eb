//! Generalised least squares: weighs the rows of one or more equations by the inverse W of their
//! residuals' covariance.
//!
//! With `Cov(Z v) = L Lᵀ`, the moments are `M = (L⁻¹Z)ᵀ L⁻¹Z` and `N_ab = tr(W Cov(Z_a, Z_b))`, as
//! derived in docs/robust.md.

use faer::Mat;
use rayon::prelude::*;
use wsindy_model::{Error, Progress, Result};
use wsindy_survey::{RESOLUTION, ROUNDS};
use wsindy_system::{both, gram};
use wsindy_weak::Covariance;

use super::{
    band::Band,
    colour::{Lattice, ResidualColour},
    covariances::Covariances,
    moments::{Allowance, Estimate, Moments},
};
use crate::budget::Budget;

/// The ridge on the covariance, relative to its mean. Overlapping rows make it nearly singular, and
/// no mixture of them is trusted beyond the data's resolution.
const RIDGE: f64 = RESOLUTION * RESOLUTION;
/// The factor on a ridge that fails: one more digit of the rows is given up.
const RIDGE_GROWTH: f64 = 100.0;
/// The share of each equation's noise that a joint fit takes to be its own. Some mixture of the
/// equations has almost no noise, as at a resonance, and that is what shows weak damping. But it is
/// known no better than this, since the covariance is held constant on blocks.
const UNSHARED: f64 = 1e-3;
/// The most entries of a joint fit's band, its rows and the weak system together: 128 MiB.
const MOST_ENTRIES: usize = 1 << 24;
/// The rows of a joint fit that repay waking a thread.
const TASK_ROWS: usize = 256;

/// One equation: its left side and its candidates, as columns of the weak system.
#[derive(Clone, Debug)]
pub struct Regression {
    pub left: usize,
    pub candidates: Vec<usize>,
    /// The colour of its residual.
    pub colour: ResidualColour,
}

impl Regression {
    /// An equation whose residual is taken to be white.
    pub fn new(left: usize, candidates: Vec<usize>) -> Self {
        Self { left, candidates, colour: ResidualColour::white() }
    }

    /// Weights of its candidates, by the columns of the weak system.
    pub fn columns_of(&self, weights: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
        weights.into_iter().map(|(j, weight)| (self.candidates[j], weight)).collect()
    }

    /// The inverse of [`columns_of`](Self::columns_of).
    pub fn places_of(&self, weights: &[(usize, f64)]) -> Vec<(usize, f64)> {
        weights.iter().map(|&(j, w)| (self.candidates.partition_point(|&c| c < j), w)).collect()
    }
}

/// The candidates of several equations, one after another: each one's regression and column.
pub fn stack(regressions: &[Regression]) -> Vec<(usize, usize)> {
    regressions
        .iter()
        .enumerate()
        .flat_map(|(i, regression)| regression.candidates.iter().map(move |&j| (i, j)))
        .collect()
}

/// The unbiased weak system and its noise.
#[derive(Clone, Copy)]
pub struct NoisySystem<'a> {
    /// The columns, with rows in band order.
    pub z: &'a Mat<f64>,
    /// An estimate of each entry's quadrature error, where that differs much between rows.
    pub errors: Option<&'a Mat<f64>>,
    pub noise: &'a Covariances,
    pub lattice: &'a Lattice,
    /// The penalty of each candidate column.
    pub penalties: &'a [f64],
    pub allowance: Allowance,
    pub budget: &'a Budget,
    pub progress: &'a dyn Progress,
}

/// The stacked problem, whitened for one model.
pub struct Whitened {
    pub moments: Moments,
    /// That model.
    pub given: Estimate,
    /// `L⁻¹ Z` of the model's terms and of the left side, before any colour is flattened.
    pub columns: Mat<f64>,
    /// The same after it.
    pub flat_columns: Mat<f64>,
    /// The variance of each row's residual.
    pub variances: Vec<f64>,
}

/// Whitens any columns, with rows in band order, for one model.
pub struct Whitener<'a> {
    factor: Band,
    lattice: &'a Lattice,
    colour: ResidualColour,
}

impl Whitener<'_> {
    pub fn apply(&self, mut z: Mat<f64>) -> Mat<f64> {
        self.factor.solve(z.as_mut());
        self.lattice.flatten(&self.colour, &mut z, 0, 1);
        z
    }
}

/// A sum of columns of the weak system.
type Combination = Vec<(usize, f64)>;

/// The stacked rows, solved by the Cholesky factor of one model's covariance.
struct Solved<'a> {
    z: Mat<f64>,
    factor: Band,
    /// The covariance of each regression's residual, if there are several.
    own: Vec<Covariance<'a>>,
    /// The ridge that each regression got.
    ridges: Vec<f64>,
    /// Each row's squared error of quadrature, and its whole variance.
    errors: Vec<f64>,
    variances: Vec<f64>,
}

/// What whitening so many equations together costs, in whitenings of one: it has a block for each two of them.
pub(super) fn whitenings_for(equations: usize) -> usize {
    equations * (equations + 1) / 2
}

impl NoisySystem<'_> {
    fn solve(&self, regressions: &[Regression], weights: &[(usize, f64)]) -> Result<Solved<'_>> {
        self.progress.advance(0)?;
        self.budget.spend_whitenings(whitenings_for(regressions.len()));
        let n = regressions.len();
        let stacked = stack(regressions);
        let residual = |(i, regression): (usize, &Regression)| {
            let own =
                weights.iter().filter(|(c, _)| stacked[*c].0 == i).map(|&(c, w)| (stacked[c].1, w));
            own.chain([(regression.left, -1.0)]).collect()
        };
        let residuals: Vec<Combination> = regressions.iter().enumerate().map(residual).collect();
        let error =
            |k: usize| self.errors.map_or(0.0, |e| combine(e, k / n, &residuals[k % n]).powi(2));
        let errors: Vec<_> = (0..n * self.z.nrows()).map(error).collect();

        let mut ridge = RIDGE;
        loop {
            let (mut z, (mut band, ridges, own)) = both(
                self.whitening_work(n),
                || self.stacked_rows(regressions),
                || self.covariance(&residuals, &errors, ridge),
            );
            let variances = (0..z.nrows()).map(|k| band.get(k, k)).collect();
            match band.factor(z.as_mut()) {
                Some(()) => {
                    return Ok(Solved { z, factor: band, own, ridges, errors, variances });
                }
                // Rounding can make a covariance slightly indefinite.
                None if ridge < 1.0 => ridge *= RIDGE_GROWTH,
                None => {
                    return Err(Error::infeasible(
                        "the noise's covariance cannot be computed in floating point",
                        "Check --sigma, lower --degree, or remove extreme outliers from the data",
                    ));
                }
            }
        }
    }

    /// Whether the memory and the budget allow a joint fit of so many equations and candidates.
    pub fn affords_joint_fit(&self, equations: usize, candidates: usize) -> bool {
        let reach = self.noise.model.reach();
        let width = reach.iter().enumerate().map(|(k, reach)| reach - k + 1).max().unwrap_or(0);
        let rows = equations * reach.len();
        let entries = rows * ((2 * equations * width).min(rows) + candidates);
        entries + self.z.nrows() * self.z.ncols() <= MOST_ENTRIES
            && self.budget.affords(ROUNDS * whitenings_for(equations))
    }

    /// About the multiply-adds of factoring the covariance of so many equations.
    fn whitening_work(&self, equations: usize) -> usize {
        let widths = self.noise.model.reach().iter().enumerate().map(|(k, reach)| reach - k + 1);
        equations.pow(3) * widths.map(|width| width * width).sum::<usize>()
    }

    /// Some columns of the weak system.
    pub fn columns(&self, columns: &[usize]) -> Mat<f64> {
        let mut z = Mat::zeros(self.z.nrows(), columns.len());
        z.col_iter_mut().zip(columns).for_each(|(mut out, &j)| out.copy_from(self.z.col(j)));
        z
    }

    /// The whitener for one regression's model `weights`.
    pub fn whitener(
        &self,
        regression: &Regression,
        weights: &[(usize, f64)],
    ) -> Result<Whitener<'_>> {
        let factor = self.solve(std::slice::from_ref(regression), weights)?.factor;
        Ok(Whitener { factor, lattice: self.lattice, colour: regression.colour.clone() })
    }

    /// Stacks the regressions' rows and whitens them for the model `weights`. The stacked problem's
    /// candidates are each regression's in turn, and `weights` refers to those.
    pub fn whiten(&self, regressions: &[Regression], weights: &[(usize, f64)]) -> Result<Whitened> {
        let Solved { mut z, factor: mut band, own, ridges, errors, variances } =
            self.solve(regressions, weights)?;
        let n = regressions.len();
        let stacked = stack(regressions);
        let used: Vec<_> = weights.iter().map(|&(c, _)| c).chain([stacked.len()]).collect();
        let of_model = |z: &Mat<f64>| Mat::from_fn(z.nrows(), used.len(), |k, j| z[(k, used[j])]);
        let columns = of_model(&z);
        for (i, regression) in regressions.iter().enumerate() {
            self.lattice.flatten(&regression.colour, &mut z, i, n);
        }

        band.invert();
        // tr(W C): rows that only repeat their neighbours do not count.
        let count = |row: usize| {
            let (k, i, mut unshared) = (row / n, row % n, 0.0);
            if let Some(own) = own.get(i) {
                own.row(k, |l, c| unshared += c * band.get(n * l + i, row));
            }
            1.0 - ridges[i] * band.get(row, row) - UNSHARED * unshared
        };
        let least = if n > 1 { TASK_ROWS } else { z.nrows() };
        let counts: Vec<_> =
            (0..z.nrows()).into_par_iter().with_min_len(least).map(count).collect();
        let rows = counts.iter().sum();
        drop(own);
        let discretisation =
            errors.iter().enumerate().map(|(k, error)| error * band.get(k, k)).sum();
        let allowance = Allowance { discretisation, ..self.allowance };
        let penalties = stacked.iter().map(|&(_, j)| self.penalties[j]).collect();
        let (noise, products) = both(
            self.whitening_work(n),
            || self.noise_gram(regressions, &band),
            || gram(z.as_ref()),
        );
        let moments = Moments::new(products, noise, rows, penalties, allowance).on(self.budget);
        Ok(Whitened {
            given: moments.at(weights),
            moments,
            columns,
            flat_columns: of_model(&z),
            variances,
        })
    }

    /// Some columns in the order of the weak system, each row over the root of its variance.
    pub(super) fn standardised(&self, columns: &[usize], variances: &[f64]) -> Mat<f64> {
        let mut rows = Mat::zeros(variances.len(), columns.len());
        for (k, (&row, variance)) in self.noise.model.order().iter().zip(variances).enumerate() {
            let scale = variance.sqrt().recip();
            columns.iter().enumerate().for_each(|(c, &j)| rows[(row, c)] = self.z[(k, j)] * scale);
        }
        rows
    }

    /// The regressions' rows interleaved, with the stack of left sides last.
    fn stacked_rows(&self, regressions: &[Regression]) -> Mat<f64> {
        let stacked = stack(regressions);
        let mut z = Mat::zeros(regressions.len() * self.z.nrows(), stacked.len() + 1);
        let targets = regressions
            .iter()
            .enumerate()
            .map(|(i, regression)| (stacked.len(), (i, regression.left)));
        for (c, (i, j)) in stacked.iter().copied().enumerate().chain(targets) {
            let out = z.col_as_slice_mut(c)[i..].iter_mut().step_by(regressions.len());
            out.zip(self.z.col_as_slice(j)).for_each(|(out, value)| *out = *value);
        }
        z
    }

    /// The residuals' covariance, with their rows interleaved, the ridge that each one got, and
    /// each one's own covariance if there are several.
    fn covariance(
        &self,
        residuals: &[Combination],
        errors: &[f64],
        ridge: f64,
    ) -> (Band, Vec<f64>, Vec<Covariance<'_>>) {
        let (n, rows) = (residuals.len(), self.z.nrows());
        let reach: Vec<_> =
            (0..n * rows).map(|k| n * self.noise.model.reach()[k / n] + n - 1).collect();
        let mut band = Band::new(&reach);
        let row_of_blocks = |i: usize| {
            let others = residuals[..=i].par_iter();
            others.map(|other| self.noise.covariance(&residuals[i], other)).collect()
        };
        let blocks: Vec<Vec<_>> = (0..n).into_par_iter().map(row_of_blocks).collect();
        band.fill(|column, entries| {
            let (k, j) = (column / n, column % n);
            for (i, of_row) in blocks.iter().enumerate() {
                let factor = if i == j && n > 1 { 1.0 + UNSHARED } else { 1.0 };
                let set = |l: usize, value: f64| {
                    if let Some(depth) = (n * l + i).checked_sub(column) {
                        entries[depth] = factor * value;
                    }
                };
                if i <= j { blocks[j][i].row(k, set) } else { of_row[j].column(k, set) }
            }
        });
        let mean_variance =
            |i: usize| (i..n * rows).step_by(n).map(|k| band.get(k, k)).sum::<f64>() / rows as f64;
        let ridges: Vec<_> = (0..n).map(|i| ridge * mean_variance(i)).collect();
        (0..n * rows).for_each(|k| *band.at(k, k) += ridges[k % n] + errors[k]);
        let own = blocks.into_iter().filter(|_| n > 1).filter_map(|mut row| row.pop());
        (band, ridges, own.collect())
    }

    /// N of the stacked problem, whose last column is the stack of left sides.
    fn noise_gram(&self, regressions: &[Regression], weight: &Band) -> Mat<f64> {
        let (n, size) = (
            regressions.len(),
            regressions.iter().map(|regression| regression.candidates.len()).sum::<usize>(),
        );
        let mut first = 0;
        let columns_and_places = |regression: &Regression| {
            let places: Vec<_> =
                (first..first + regression.candidates.len()).chain([size]).collect();
            first += regression.candidates.len();
            ([&regression.candidates[..], &[regression.left]].concat(), places)
        };
        let blocks: Vec<_> = regressions.iter().map(columns_and_places).collect();
        let mut out = Mat::zeros(size + 1, size + 1);
        let pairs: Vec<_> = (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
        let of_pair = |&(i, j): &(usize, usize)| {
            let weight = |k: usize, l: usize| weight.get(n * k + i, n * l + j);
            self.noise.noise_gram(weight, [&blocks[i].0, &blocks[j].0], i == j)
        };
        for (&(i, j), block) in pairs.iter().zip(pairs.par_iter().map(of_pair).collect::<Vec<_>>())
        {
            let (rows, columns) = (&blocks[i].1, &blocks[j].1);
            for (b, &column) in columns.iter().enumerate() {
                for (a, &row) in rows.iter().enumerate() {
                    out[(row, column)] += block[(a, b)];
                    if i != j {
                        out[(column, row)] += block[(a, b)];
                    }
                }
            }
        }
        out
    }
}

fn combine(columns: &Mat<f64>, row: usize, weights: &[(usize, f64)]) -> f64 {
    weights.iter().map(|&(j, weight)| weight * columns[(row, j)]).sum()
}
