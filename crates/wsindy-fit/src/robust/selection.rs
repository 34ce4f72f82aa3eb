//! The whitening depends on the model, so the two are found in turns.

use faer::Mat;
use wsindy_model::Result;

use super::whitening::{Member, NoisySystem};
use crate::search::{Estimate, Moments};

/// The most turns of whitening and selection from one start.
const TURNS: usize = 8;
/// No further start is made once this many supports have been whitened.
const MOST_FINALISTS: usize = 12;
/// Weights that change by less than this share leave the whitening as it is.
const STEADY: f64 = 0.1;

/// No search starts from a support whose misfit is over this, once noise explains another.
const HOPELESS: f64 = 4.0;
/// The extra price of any model for a left side that is no larger than its noise.
const FIRST_TERM: f64 = 12.0;

/// A model, under its own whitening.
pub(super) struct Settled {
    pub moments: Moments,
    pub estimate: Estimate,
}

impl Settled {
    pub(super) fn weights(&self) -> Vec<(usize, f64)> {
        self.moments.weights(&self.estimate)
    }

    pub(super) fn misfit(&self) -> f64 {
        self.moments.misfit(&self.estimate)
    }

    /// Whether noise, rather than an error of the model, makes most of the residual.
    pub(super) fn is_noise_limited(&self) -> bool {
        self.misfit() < 2.0 * self.moments.plausible_misfit()
    }

    /// The evidence for this model over a cheaper one.
    ///
    /// Under one model's whitening the other's residual is coloured, and its misfit scatters
    /// widely. So the two whitenings are averaged, and if noise explains this model's residual,
    /// it must also win when each model has its own.
    fn evidence_over(&self, cheaper: &Self) -> f64 {
        let under = |moments: &Moments| {
            let (a, b) =
                (moments.trial(self.estimate.support()), moments.trial(cheaper.estimate.support()));
            (moments.evidence(&a, &b), moments.novelty(&a, &b))
        };
        let ((here, novelty), (there, _)) = (under(&self.moments), under(&cheaper.moments));
        let shared = here.midpoint(there);
        if !self.is_noise_limited() {
            return shared;
        }
        // Undo the allowance for fitted terms, which is no part of the likelihood.
        let raw = |model: &Self| {
            model.misfit() * (1.0 - model.estimate.support().len() as f64 / model.moments.rows)
        };
        let change = raw(cheaper) / raw(self) - 1.0;
        let own = self.moments.rows * change.ln_1p() * change.abs() / (change.abs() + novelty);
        shared.min(own.max(0.0))
    }
}

/// The models that the turns have visited, each under the last whitening that it gave.
#[derive(Default)]
struct Finalists(Vec<Settled>);

impl Finalists {
    fn position(&self, support: &[usize]) -> Option<usize> {
        self.0.iter().position(|model| model.estimate.support() == support)
    }

    fn enter(&mut self, model: Settled) {
        match self.position(model.estimate.support()) {
            Some(i) => self.0[i] = model,
            None => self.0.push(model),
        }
    }

    /// From the cheapest up, a model takes over if its evidence pays its extra price.
    fn winner(&self) -> usize {
        let mut order: Vec<_> = (0..self.0.len()).collect();
        order.sort_by(|&a, &b| self.0[a].estimate.price.total_cmp(&self.0[b].estimate.price));
        let contest = |holder: usize, challenger: usize| {
            let (old, new) = (&self.0[holder], &self.0[challenger]);
            let is_quiet = old.estimate.support().is_empty()
                && old.misfit() < (1.0 + (2.0 / old.moments.rows).sqrt()).powi(3);
            let price =
                new.estimate.price - old.estimate.price + if is_quiet { FIRST_TERM } else { 0.0 };
            if new.evidence_over(old) > price { challenger } else { holder }
        };
        order.into_iter().reduce(contest).expect("a turn was taken")
    }

    fn into_winner(mut self) -> Settled {
        self.0.swap_remove(self.winner())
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
    /// Alternates from the model `weights` until the support stands, or is one that was met before.
    fn alternate(
        &self,
        members: &[Member],
        mut weights: Vec<(usize, f64)>,
        moves: Moves,
        finalists: &mut Finalists,
    ) -> Result<()> {
        let mut repeats = 0;
        for turn in 0..TURNS {
            let support: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
            if repeats == 0 && finalists.position(&support).is_some() {
                break;
            }
            let moments = self.whiten(members, &weights)?;
            let next = match moves {
                Moves::None => moments.estimate(&support),
                Moves::Local => moments.descend(moments.trial(&support), None),
                Moves::Global => moments.search(moments.trial(&support)),
            };
            let before = std::mem::replace(&mut weights, moments.weights(&next));
            let here = Settled { estimate: moments.estimate(&support), moments };
            // Far over the noise, the whitening is no better for being the model's own.
            let futile = !here.is_noise_limited()
                && here.moments.misfit(&next) > 0.5 * here.misfit()
                && turn > 1;
            finalists.enter(here);
            if futile {
                break;
            }
            repeats = if next.support() == support { repeats + 1 } else { 0 };
            let steady =
                before.iter().zip(&weights).all(|(a, b)| (a.1 - b.1).abs() <= STEADY * b.1.abs());
            if repeats > 2 || (repeats > 0 && steady) {
                break;
            }
        }
        Ok(())
    }

    /// The best model that the turns meet on their way from `weights`.
    pub(super) fn settle(
        &self,
        members: &[Member],
        weights: Vec<(usize, f64)>,
        moves: Moves,
    ) -> Result<Settled> {
        let mut finalists = Finalists::default();
        self.alternate(members, weights, moves, &mut finalists)?;
        Ok(finalists.into_winner())
    }

    /// The rows as they are, as if independent and free of noise in G.
    fn unwhitened(&self, member: &Member, rows: f64) -> Moments {
        let columns = [&member.candidates[..], &[member.left]].concat();
        let z = Mat::from_fn(self.z.nrows(), columns.len(), |k, j| self.z[(k, columns[j])]);
        Moments::without_noise(
            z.transpose() * &z,
            rows,
            member.candidates.iter().map(|&j| self.prices[j]).collect(),
        )
    }

    /// The model with every candidate.
    pub(super) fn keep_all(&self, member: &Member) -> Result<Settled> {
        let (plain, all) =
            (self.unwhitened(member, 1.0), (0..member.candidates.len()).collect::<Vec<_>>());
        self.settle(std::slice::from_ref(member), plain.weights(&plain.estimate(&all)), Moves::None)
    }

    /// The best model of one equation. A wrong model can confirm itself through its own
    /// whitening, so the search starts from several and compares where they end.
    pub(super) fn select(&self, member: &Member, independent_rows: f64) -> Result<Settled> {
        let (members, mut finalists) = (std::slice::from_ref(member), Finalists::default());
        let plain = self.unwhitened(member, independent_rows);
        self.alternate(
            members,
            plain.weights(&plain.search(plain.trial(&[]))),
            Moves::Global,
            &mut finalists,
        )?;
        let simpler = plain.least_squares_path().into_iter().map(|mut level| level.swap_remove(0));
        let mut winner = finalists.winner();
        for support in [Vec::new()].into_iter().chain(simpler) {
            let best = &finalists.0[winner];
            if support.len() > best.estimate.support().len() || finalists.0.len() >= MOST_FINALISTS
            {
                break;
            }
            // A right model's misfit is near 1 under any whitening.
            let unexplained = !best.is_noise_limited() && !best.estimate.is_exact();
            if unexplained || best.moments.misfit(&best.moments.trial(&support)) < HOPELESS {
                self.alternate(
                    members,
                    plain.weights(&plain.trial(&support)),
                    Moves::Global,
                    &mut finalists,
                )?;
                winner = finalists.winner();
            }
        }
        Ok(finalists.into_winner())
    }
}
