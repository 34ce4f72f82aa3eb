//! Generalised least squares: weighs the rows of one or more equations by the inverse W of their
//! residuals' covariance.

use faer::Mat;
use wsindy_model::{Error, Progress, Result};
use wsindy_weak::NoiseModel;

use super::band::Band;
use crate::search::Moments;

/// In a joint fit, each equation's own covariance is raised by this share. If one field has nearly
/// all the noise, some mixture of the equations has almost none, and its weight would blow up the
/// noise in G.
const UNSHARED: f64 = 0.02;
/// A solver's error has parts that single terms fit well. So on simulated data, a small term must
/// be this many times larger than what it leaves unexplained.
const SOLVER_MARGIN: f64 = 4.0;

/// One equation: its left side and its candidates, as columns of the weak system.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub left: usize,
    pub candidates: Vec<usize>,
}

/// The candidates of several equations, one after another: each one's member and column.
pub(super) fn stack(members: &[Member]) -> Vec<(usize, usize)> {
    members
        .iter()
        .enumerate()
        .flat_map(|(i, member)| member.candidates.iter().map(move |&j| (i, j)))
        .collect()
}

/// The unbiased weak system and its noise.
pub(super) struct NoisySystem<'a> {
    /// The columns, with rows in band order.
    pub z: Mat<f64>,
    pub noise: NoiseModel,
    /// The price of each candidate column.
    pub prices: Vec<f64>,
    /// Added to the covariance's diagonal, relative to its mean.
    pub ridge: f64,
    /// Whether the data has no noise to speak of, and so comes from a numerical solver.
    pub simulated: bool,
    pub progress: &'a dyn Progress,
}

/// `L⁻¹ Z`, and the factor L of the covariance with the ridge that each member got.
pub(super) struct Whitened {
    pub rows: Mat<f64>,
    band: Band,
    ridges: Vec<f64>,
    residuals: Vec<Vec<(usize, f64)>>,
}

impl NoisySystem<'_> {
    /// Stacks the members' rows and whitens them for the model `weights`. The stacked problem's
    /// candidates are each member's in turn, and `weights` refers to those.
    pub(super) fn whitened_rows(
        &self,
        members: &[Member],
        weights: &[(usize, f64)],
    ) -> Result<Whitened> {
        self.progress.advance(0)?;
        let (n, rows) = (members.len(), self.z.nrows());
        let stacked = stack(members);
        let residual = |(i, member): (usize, &Member)| {
            let own =
                weights.iter().filter(|(c, _)| stacked[*c].0 == i).map(|&(c, w)| (stacked[c].1, w));
            own.chain([(member.left, -1.0)]).collect()
        };
        let residuals: Vec<Vec<_>> = members.iter().enumerate().map(residual).collect();

        let mut ridge = self.ridge;
        loop {
            let mut z = Mat::zeros(n * rows, stacked.len() + 1);
            let targets =
                members.iter().enumerate().map(|(i, member)| (stacked.len(), (i, member.left)));
            for (c, (i, j)) in stacked.iter().copied().enumerate().chain(targets) {
                let out = z.col_as_slice_mut(c)[i..].iter_mut().step_by(n);
                out.zip(self.z.col_as_slice(j)).for_each(|(out, value)| *out = *value);
            }
            let (mut band, ridges) = self.covariance(&residuals, ridge);
            match band.factor(z.as_mut()) {
                Some(()) => return Ok(Whitened { rows: z, band, ridges, residuals }),
                // Rounding can make a covariance slightly indefinite.
                None if ridge < 1.0 => ridge *= 100.0,
                None => {
                    return Err(Error::input(
                        "the noise's covariance cannot be computed in floating point",
                        "Check --sigma, lower --degree, or remove extreme outliers from the data",
                    ));
                }
            }
        }
    }

    /// M and N of the stacked problem, whitened for the model `weights`.
    pub(super) fn whiten(&self, members: &[Member], weights: &[(usize, f64)]) -> Result<Moments> {
        let Whitened { rows: z, mut band, ridges, residuals } =
            self.whitened_rows(members, weights)?;
        band.invert();
        // tr(W C): rows that only repeat their neighbours do not count.
        let n = members.len();
        let mut rows = (0..z.nrows()).map(|k| 1.0 - ridges[k % n] * band.get(k, k)).sum();
        for (i, residual) in residuals.iter().enumerate().filter(|_| n > 1) {
            self.noise.covariance(residual, residual, |k, l, c| {
                rows -= UNSHARED * c * band.get(n * k + i, n * l + i)
            });
        }
        let prices = stack(members).iter().map(|&(_, j)| self.prices[j]).collect();
        let mut moments =
            Moments::new(z.transpose() * &z, self.noise_gram(members, &band), rows, prices);
        if self.simulated {
            moments.margin = SOLVER_MARGIN;
        }
        Ok(moments)
    }

    /// The residuals' covariance, with their rows interleaved, and the ridge that each one got.
    fn covariance(&self, residuals: &[Vec<(usize, f64)>], ridge: f64) -> (Band, Vec<f64>) {
        let (n, rows) = (residuals.len(), self.z.nrows());
        let reach: Vec<_> = (0..n * rows).map(|k| n * self.noise.reach()[k / n] + n - 1).collect();
        let mut band = Band::new(&reach);
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let factor = if i == j && n > 1 { 1.0 + UNSHARED } else { 1.0 };
            self.noise.covariance(&residuals[i], &residuals[j], |k, l, value| {
                let (row, column) = (n * k + i, n * l + j);
                if row >= column || i != j {
                    *band.at(row.max(column), row.min(column)) = factor * value;
                }
            });
        }
        let mean_variance =
            |i: usize| (i..n * rows).step_by(n).map(|k| band.get(k, k)).sum::<f64>() / rows as f64;
        let ridges: Vec<_> = (0..n).map(|i| ridge * mean_variance(i)).collect();
        (0..n * rows).for_each(|k| *band.at(k, k) += ridges[k % n]);
        (band, ridges)
    }

    /// N of the stacked problem, whose last column is the stack of left sides.
    fn noise_gram(&self, members: &[Member], weight: &Band) -> Mat<f64> {
        let (n, size) =
            (members.len(), members.iter().map(|member| member.candidates.len()).sum::<usize>());
        let mut first = 0;
        let columns_and_places = |member: &Member| {
            let places: Vec<_> = (first..first + member.candidates.len()).chain([size]).collect();
            first += member.candidates.len();
            ([&member.candidates[..], &[member.left]].concat(), places)
        };
        let blocks: Vec<_> = members.iter().map(columns_and_places).collect();
        let mut out = Mat::zeros(size + 1, size + 1);
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let ((left, rows), (right, columns)) = (&blocks[i], &blocks[j]);
            let block = self.noise.noise_gram(
                |k, l| weight.get(n * k + i, n * l + j),
                [left, right],
                i == j,
            );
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
