//! The whitening depends on the model, so the two are found in turns.

use faer::Mat;
use wsindy_model::Result;

use super::whitening::{Member, NoisySystem};
use crate::search::{Estimate, Moments};

/// The most turns of whitening and selection from one start.
const TURNS: usize = 8;
/// Weights that change by less than this share leave the whitening as it is.
const STEADY: f64 = 0.1;

/// A model, under its own whitening.
pub(super) struct Settled {
    pub moments: Moments,
    pub estimate: Estimate,
}

impl Settled {
    pub(super) fn weights(&self) -> Vec<(usize, f64)> {
        self.moments.weights(&self.estimate)
    }

    /// The winner of two, judged under the whitening of each.
    fn better(self, other: Self) -> Self {
        let under = |moments: &Moments| {
            moments.advantage(
                &moments.trial(other.estimate.support()),
                &moments.trial(self.estimate.support()),
            )
        };
        if under(&self.moments) + under(&other.moments) > 0.0 { other } else { self }
    }
}

/// How far a turn looks for a better support.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Moves {
    /// The support is fixed.
    None,
    /// Drops, swaps and additions.
    Local,
    /// Beam searches as well.
    Global,
}

impl NoisySystem<'_> {
    /// Alternates from the model `weights` until the support stands. Returns `None` on reaching a
    /// support in `known`, from which the way on is known too.
    fn alternate(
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
                return Ok(None);
            }
            let visits = known[earlier..].iter().filter(|other| **other == support).count();
            known.push(support.clone());
            let moments = self.whiten(members, &weights)?;
            let next = match moves {
                Moves::None => moments.estimate(&support),
                Moves::Local => moments.descend(moments.trial(&support), None),
                Moves::Global => moments.search(moments.trial(&support)),
            };
            let before = std::mem::replace(&mut weights, moments.weights(&next));
            let here = Settled { estimate: moments.estimate(&support), moments };
            if crate::knob("TRACE", 0.0) > 0.0 {
                eprintln!(
                    "  turn {turn} rows {:.0} {:?} q {:.3} -> {:?}",
                    here.moments.rows,
                    before.iter().map(|(j, w)| format!("{j}:{w:.3}")).collect::<Vec<_>>(),
                    here.moments.misfit(&here.estimate),
                    next.support()
                );
            }
            let stands = next.support() == support;
            let steady =
                before.iter().zip(&weights).all(|(a, b)| (a.1 - b.1).abs() <= STEADY * b.1.abs());
            if stands && (steady || visits > 1) {
                return Ok(Some(here));
            }
            // Should the turns run in a cycle, its best member is taken.
            best = best.into_iter().chain([here]).reduce(Settled::better);
            if !stands && visits > 0 && known[known.len() - 2] != support {
                break;
            }
        }
        Ok(best)
    }

    /// The model that the turns lead to from `weights`.
    pub(super) fn settle(
        &self,
        members: &[Member],
        weights: Vec<(usize, f64)>,
        moves: Moves,
    ) -> Result<Settled> {
        Ok(self.alternate(members, weights, moves, &mut Vec::new())?.expect("no support was known"))
    }

    /// The rows as they are, as if independent and free of noise in G.
    pub(super) fn unwhitened(&self, member: &Member, rows: f64) -> Moments {
        let columns = [&member.candidates[..], &[member.left]].concat();
        let z = Mat::from_fn(self.z.nrows(), columns.len(), |k, j| self.z[(k, columns[j])]);
        Moments::without_noise(
            z.transpose() * &z,
            rows,
            member.candidates.iter().map(|&j| self.prices[j]).collect(),
        )
    }

    /// The best model of one equation. A wrong model can confirm itself through its own
    /// whitening, so the search starts from several and compares where they end.
    pub(super) fn select(&self, member: &Member, independent_rows: f64) -> Result<Settled> {
        let (members, mut known) = (std::slice::from_ref(member), Vec::new());
        let plain = self.unwhitened(member, independent_rows);
        let first = plain.weights(&plain.search(plain.trial(&[])));
        let mut best = self
            .alternate(members, first, Moves::Global, &mut known)?
            .expect("no support was known");
        let simpler = plain.least_squares_path().into_iter().map(|mut level| level.swap_remove(0));
        for support in [Vec::new()].into_iter().chain(simpler) {
            if !support.is_empty()
                && (support.len() > best.estimate.support().len()
                    || crate::knob("STARTS", 1.0) == 0.0)
            {
                break;
            }
            if let Some(found) = self.alternate(
                members,
                plain.weights(&plain.trial(&support)),
                Moves::Global,
                &mut known,
            )? {
                best = best.better(found);
            }
        }
        Ok(best)
    }
}
