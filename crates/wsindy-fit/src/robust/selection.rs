//! The search for a support. The whitening depends on the model, so the two are found in turns.

use faer::Mat;
use wsindy_model::Result;

use super::{
    whitened::{Estimate, Whitened},
    whitening::{Member, NoisySystem},
};

/// The most turns of whitening and selection from one start.
const TURNS: usize = 8;

/// A model, under its own whitening.
pub(super) struct Settled {
    pub whitened: Whitened,
    pub estimate: Estimate,
}

impl Settled {
    fn cost(&self) -> f64 {
        self.whitened.own_cost(&self.estimate)
    }

    pub(super) fn weights(&self) -> Vec<(usize, f64)> {
        self.whitened.weights(&self.estimate)
    }
}

/// How far a turn looks for a better support.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Moves {
    /// The support is fixed.
    None,
    /// Drops, swaps and additions.
    Local,
    /// A beam search as well.
    Global,
}

impl NoisySystem<'_> {
    /// Alternates from the model `weights` until the support stands. Returns `None` on reaching a
    /// support in `known`, from which the way on is known too.
    pub(super) fn settle(
        &self,
        members: &[Member],
        mut weights: Vec<(usize, f64)>,
        moves: Moves,
        known: &mut Vec<Vec<usize>>,
    ) -> Result<Option<Settled>> {
        let (earlier, mut best) = (known.len(), None::<Settled>);
        for turn in 0..TURNS {
            let support: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
            if known[..earlier].contains(&support) {
                break;
            }
            let visits = known[earlier..].iter().filter(|other| **other == support).count();
            known.push(support.clone());
            let whitened = self.whiten(members, &weights)?;
            let estimate = whitened.estimate(&support);
            let next = match moves {
                Moves::None => support.clone(),
                Moves::Local => whitened.subsets(&estimate).descend(&support, None).support,
                Moves::Global => whitened.subsets(&estimate).search(&support).support,
            };
            // The whitening is the model's own if the weights that built it leave the same noise.
            let before =
                std::mem::replace(&mut weights, whitened.weights(&whitened.estimate(&next)));
            let steady = before
                .iter()
                .zip(&weights)
                .all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= 0.1 * b.1.abs());
            let here = Settled { whitened, estimate };
            if crate::knob("TRACE", 0.0) > 0.0 {
                eprintln!(
                    "  turn {turn} rows {:.0} {:?} q {:.3} cost {:.1} logdet {:.1} -> {next:?}",
                    here.whitened.rows,
                    before.iter().map(|(j, w)| format!("{j}:{w:.3}")).collect::<Vec<_>>(),
                    here.estimate.misfit,
                    here.cost(),
                    here.whitened.log_determinant
                );
            }
            if next == support && (steady || visits > 1) {
                return Ok(Some(here));
            }
            if next != support && visits > 0 || turn + 1 == TURNS {
                // A cycle: take its best member.
                return Ok([Some(here), best]
                    .into_iter()
                    .flatten()
                    .min_by(|a, b| a.cost().total_cmp(&b.cost())));
            }
            if turn > 0 && best.as_ref().is_none_or(|best| here.cost() < best.cost()) {
                best = Some(here);
            }
        }
        Ok(None)
    }

    /// [`settle`](Self::settle) with nothing known.
    pub(super) fn settle_once(
        &self,
        members: &[Member],
        weights: Vec<(usize, f64)>,
        moves: Moves,
    ) -> Result<Settled> {
        Ok(self.settle(members, weights, moves, &mut Vec::new())?.expect("no support was known"))
    }

    /// The rows as they are, as if independent and free of noise in G.
    pub(super) fn unwhitened(&self, member: &Member, rows: f64) -> Whitened {
        let columns = [&member.candidates[..], &[member.left]].concat();
        let z = Mat::from_fn(self.z.nrows(), columns.len(), |k, j| self.z[(k, columns[j])]);
        let prices = member.candidates.iter().map(|&j| self.prices[j]).collect();
        Whitened::new(z.transpose() * &z, Mat::zeros(columns.len(), columns.len()), rows, prices)
    }

    /// The best model of one equation. A wrong model can confirm itself through its own
    /// whitening, so the search starts from several and compares where they end.
    pub(super) fn select(&self, member: &Member, independent_rows: f64) -> Result<Settled> {
        let members = std::slice::from_ref(member);
        let plain = self.unwhitened(member, independent_rows);
        let problem = plain.subsets(&plain.corrected(&[], 0.0));
        let start = |support: &[usize]| plain.weights(&plain.corrected(support, 0.0));
        let mut known = Vec::new();
        let first = start(&problem.search(&[]).support);
        let mut best =
            self.settle(members, first, Moves::Global, &mut known)?.expect("no support was known");
        let path = problem.path();
        for size in 0..path.len() {
            if size > 0 && (size > best.estimate.support.len() || crate::knob("STARTS", 1.0) == 0.0)
            {
                break;
            }
            let found =
                self.settle(members, start(&path[size].support), Moves::Global, &mut known)?;
            best = found.filter(|found| found.cost() < best.cost()).unwrap_or(best);
        }
        Ok(best)
    }
}
