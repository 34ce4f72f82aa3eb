//! A residual that is not white noise has fewer independent rows than it seems to, so that terms
//! which only patch it look significant. A jackknife over parts of the data measures how many fewer.

use faer::{Mat, MatRef};
use wsindy_model::Result;

use super::{
    selection::{Moves, Settled},
    whitening::{Member, NoisySystem},
};
use crate::search::Moments;

/// The parts into which the rows are cut.
const PARTS: usize = 16;
/// The fewest rows in a part.
const LEAST_ROWS: usize = 3;
/// The rounds of measuring and selecting again.
const ROUNDS: usize = 3;

impl NoisySystem<'_> {
    /// The weights' variance under the jackknife over their variance for white noise, at least 1.
    fn dispersion(&self, member: &Member, settled: &Settled) -> Result<f64> {
        let support = settled.estimate.support();
        if self.z.nrows() < PARTS * LEAST_ROWS || support.is_empty() {
            return Ok(1.0);
        }
        let chosen = Member {
            left: member.left,
            candidates: support.iter().map(|&j| member.candidates[j]).collect(),
        };
        let weights: Vec<_> = settled.weights().into_iter().map(|(_, w)| w).enumerate().collect();
        let z = self.whitened_rows(std::slice::from_ref(&chosen), &weights)?.rows;
        let (all, gram) =
            ((0..support.len()).collect::<Vec<_>>(), |rows: MatRef<f64>| rows.transpose() * rows);
        let problem = |gram: Mat<f64>| {
            Moments::without_noise(gram, settled.moments.rows, vec![0.0; all.len()])
        };
        let whole = gram(z.as_ref());
        let without = |part: usize| {
            let (start, end) = (part * z.nrows() / PARTS, (part + 1) * z.nrows() / PARTS);
            let rest = problem(&whole - gram(z.subrows(start, end - start)));
            rest.weights(&rest.estimate(&all))
        };
        let fits: Vec<_> = (0..PARTS).map(without).collect();
        let whole = problem(whole);
        let ratio = |(i, error): (usize, f64)| {
            let mean = fits.iter().map(|fit| fit[i].1).sum::<f64>() / PARTS as f64;
            fits.iter().map(|fit| ((fit[i].1 - mean) / error).powi(2)).sum::<f64>()
                * (1.0 - 1.0 / PARTS as f64)
        };
        let ratios = whole.std_errors(&whole.estimate(&all)).into_iter().enumerate().map(ratio);
        let typical = (ratios.map(f64::ln).sum::<f64>() / all.len() as f64).exp();
        // Each part counts as one row at least.
        Ok(typical.min(settled.moments.rows / (PARTS + all.len()) as f64).max(1.0))
    }

    /// Counts only the independent rows of a model that noise does not explain, and selects again.
    pub(super) fn allow_for_dispersion(
        &self,
        member: &Member,
        mut settled: Settled,
        moves: Moves,
    ) -> Result<Settled> {
        for round in 1..=ROUNDS {
            settled.moments.rows /= self.dispersion(member, &settled)?;
            if moves == Moves::None || round == ROUNDS {
                break;
            }
            let next = settled.moments.search(settled.moments.trial(settled.estimate.support()));
            if next.support() == settled.estimate.support() {
                break;
            }
            settled = self.settle(
                std::slice::from_ref(member),
                settled.moments.weights(&next),
                Moves::None,
            )?;
        }
        Ok(settled)
    }
}
