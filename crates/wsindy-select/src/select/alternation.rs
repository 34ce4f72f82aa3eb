//! The whitening depends on the model, so the two are found alternately.
//! Each model that a round whitens for is a finalist.

use std::ops::Deref;

use wsindy_estimate::{DISTANT, Finalist, Moments, NoisySystem, Regression, Score, winner};
use wsindy_model::Result;
use wsindy_search::{Alternative, Supports};
use wsindy_survey::{MODEL_ERROR, ROUNDS};
use wsindy_system::{SHORTLIST, gram};

/// How far a round looks for a better support.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Moves {
    /// The support is fixed.
    None,
    /// Drops, swaps and additions.
    Local,
    /// Beam searches as well.
    Global,
}

/// The selection of terms on a weak system.
#[derive(Clone, Copy)]
pub(super) struct Selector<'a>(pub NoisySystem<'a>);

impl<'a> Deref for Selector<'a> {
    type Target = NoisySystem<'a>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Selector<'_> {
    /// Alternates from the model `weights` until the support stands, or is one that was met before.
    /// Once the budget is spent, a model only gets its whitening.
    fn alternate(
        &self,
        regressions: &[Regression],
        mut weights: Vec<(usize, f64)>,
        moves: Moves,
        finalists: &mut Finalists,
    ) -> Result<()> {
        let mut is_repeat = false;
        for _ in 0..ROUNDS {
            let support: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
            if !is_repeat && finalists.position(&support).is_some() {
                break;
            }
            let is_last = self.budget.is_spent();
            let here = Finalist::new(self.whiten(regressions, &weights)?, |m| m.estimate(&support));
            let moments = Supports::of(&here.moments);
            let next = match if is_last { Moves::None } else { moves } {
                Moves::None => here.estimate.clone(),
                Moves::Local => moments.descend(moments.trial(&support), None),
                Moves::Global => moments.search(moments.trial(&support)),
            };
            let before = std::mem::replace(&mut weights, moments.weights(&next));
            finalists.enter(here);
            if is_last {
                break;
            }
            is_repeat = next.support() == support;
            // A change within the noise model's own error leaves the whitening as it is.
            let mut pairs = before.iter().zip(&weights);
            let steady = pairs.all(|(a, b)| (a.1 - b.1).abs() <= (MODEL_ERROR - 1.0) * b.1.abs());
            if is_repeat && steady {
                break;
            }
        }
        Ok(())
    }

    /// The best model that the rounds meet on their way from `weights`.
    pub(super) fn settle(
        &self,
        regressions: &[Regression],
        weights: Vec<(usize, f64)>,
        moves: Moves,
    ) -> Result<Finalist> {
        let mut finalists = Finalists::default();
        self.alternate(regressions, weights, moves, &mut finalists)?;
        if moves == Moves::Global {
            self.enter_simplest(regressions, &mut finalists)?;
        }
        Ok(finalists.into_winner())
    }

    /// Under filtered noise no other model's whitening does justice to a noisy term, so no search
    /// would propose one alone.
    fn enter_simplest(&self, regressions: &[Regression], finalists: &mut Finalists) -> Result<()> {
        if !self.allowance.is_filtered || self.budget.is_spent() {
            return Ok(());
        }
        let Finalist { moments, estimate, .. } = finalists.best();
        if !moments.is_exact(estimate) {
            for weights in Supports::of(moments).simplest(SHORTLIST) {
                self.alternate(regressions, weights, Moves::None, finalists)?;
            }
        }
        Ok(())
    }

    /// The colour of one equation's residual, and its model under that colour, which the regression
    /// keeps. The white model errs towards too many terms, so its residual holds no signal.
    pub(super) fn allow_for_colour(
        &self,
        regression: &mut Regression,
        mut finalist: Finalist,
        moves: Moves,
    ) -> Result<Finalist> {
        for _ in 0..ROUNDS {
            let colour = self.colour(regression, &finalist);
            if colour.is_white() && regression.colour.is_white() {
                break;
            }
            regression.colour = colour;
            let before = finalist.estimate.support().to_vec();
            finalist = self.settle(std::slice::from_ref(regression), finalist.weights(), moves)?;
            if finalist.estimate.support() == before {
                break;
            }
        }
        Ok(finalist)
    }

    /// Goes on from the model `weights`, by the columns of the weak system, among more `candidates`.
    pub(super) fn resume(
        &self,
        regression: &mut Regression,
        weights: &[(usize, f64)],
        candidates: Vec<usize>,
    ) -> Result<Finalist> {
        // The earlier residual held missing terms, so its spectrum was not the noise's. Estimate it again.
        *regression = Regression::new(regression.left, candidates);
        let places = regression.places_of(weights);
        let finalist = self.settle(std::slice::from_ref(regression), places, Moves::Global)?;
        self.allow_for_colour(regression, finalist, Moves::Global)
    }

    /// The winner, once it has no term that its error bars cannot tell from 0 and leads all its
    /// rivals; and those rivals, nearest first.
    pub(super) fn confirm(
        &self,
        regressions: &[Regression],
        mut winner: Finalist,
    ) -> Result<(Finalist, Vec<Alternative>)> {
        let mut beaten: Vec<Vec<usize>> = Vec::new();
        'winners: loop {
            while let Some(place) = winner.indistinct() {
                let mut weights = winner.weights();
                weights.remove(place);
                beaten.push(winner.estimate.support().to_vec());
                if self.budget.is_spent() {
                    weights = Supports::of(&winner.moments).pruned(&weights);
                }
                winner = self.settle(regressions, weights, Moves::None)?;
            }
            let mut rivals = Supports::of(&winner.moments).alternatives(winner.estimate.support());
            // Under the winner's whitening alone, a rival's lead may be chance.
            let retested = if self.budget.is_spent() { 1 } else { SHORTLIST };
            for rival in rivals.iter_mut().take(retested).filter(|rival| rival.score_gap < 0.0) {
                if beaten.len() >= SHORTLIST
                    || beaten.iter().any(|old| old == rival.estimate.support())
                {
                    continue;
                }
                let own =
                    self.settle(regressions, winner.moments.weights(&rival.estimate), Moves::None)?;
                rival.score_gap = winner.lead_over(&own);
                if rival.score_gap < 0.0 && own.indistinct().is_none() {
                    beaten.push(winner.estimate.support().to_vec());
                    winner = own;
                    continue 'winners;
                }
            }
            // What still scores higher has an indistinct term, or has lost before: it is a tie.
            rivals.iter_mut().for_each(|rival| rival.score_gap = rival.score_gap.max(0.0));
            rivals.sort_by(|a, b| a.score_gap.total_cmp(&b.score_gap));
            return Ok((winner, rivals));
        }
    }

    /// The rows as they are, as if independent and free of noise in G.
    fn unwhitened(&self, regression: &Regression, rows: f64) -> Moments {
        let columns = [&regression.candidates[..], &[regression.left]].concat();
        let z = self.columns(&columns);
        Moments::without_noise(
            gram(z.as_ref()),
            rows,
            regression.candidates.iter().map(|&j| self.penalties[j]).collect(),
        )
        .on(self.budget)
    }

    /// The model with every candidate.
    pub(super) fn keep_all(&self, regression: &Regression) -> Result<Finalist> {
        let (plain, all) = (
            self.unwhitened(regression, 1.0),
            (0..regression.candidates.len()).collect::<Vec<_>>(),
        );
        self.settle(
            std::slice::from_ref(regression),
            plain.weights(&plain.estimate(&all)),
            Moves::None,
        )
    }

    /// The best model of one equation. A wrong model can confirm itself through its own
    /// whitening, so the search starts from several, the `seeds` among them, and compares where they end.
    pub(super) fn select(
        &self,
        regression: &Regression,
        independent_rows: f64,
        seeds: &[Vec<usize>],
    ) -> Result<Finalist> {
        let (regressions, mut finalists) = (std::slice::from_ref(regression), Finalists::default());
        let plain = self.unwhitened(regression, independent_rows);
        let plain = Supports::of(&plain);
        for seed in seeds {
            let places = (0..regression.candidates.len())
                .filter(|&j| seed.contains(&regression.candidates[j]));
            let seed = plain.trial(&places.collect::<Vec<_>>());
            self.alternate(regressions, plain.weights(&seed), Moves::Global, &mut finalists)?;
        }
        let start = plain.search(plain.trial(&[]));
        self.alternate(regressions, plain.weights(&start), Moves::Global, &mut finalists)?;
        let simpler = plain.least_squares_path().into_iter().map(|mut level| level.swap_remove(0));
        for support in [Vec::new()].into_iter().chain(simpler).take(SHORTLIST) {
            let best = finalists.best();
            if support.len() > best.estimate.support().len() || self.budget.is_spent() {
                break;
            }
            // A right model's misfit is near 1 under any whitening.
            let unexplained = !best.is_noise_limited() && !best.moments.is_exact(&best.estimate);
            if unexplained || best.moments.misfit(&best.moments.trial(&support)) < DISTANT * DISTANT
            {
                self.alternate(
                    regressions,
                    plain.weights(&plain.trial(&support)),
                    Moves::Global,
                    &mut finalists,
                )?;
            }
        }
        self.enter_simplest(regressions, &mut finalists)?;
        Ok(finalists.into_winner())
    }
}

/// The models that the rounds have visited, each under the last whitening that it gave.
#[derive(Default)]
struct Finalists(Vec<Finalist>);

impl Finalists {
    fn position(&self, support: &[usize]) -> Option<usize> {
        self.0.iter().position(|model| model.estimate.support() == support)
    }

    fn enter(&mut self, model: Finalist) {
        match self.position(model.estimate.support()) {
            Some(i) => self.0[i] = model,
            None => self.0.push(model),
        }
    }

    fn best(&self) -> &Finalist {
        &self.0[winner(&self.0).expect("one was entered")]
    }

    fn into_winner(mut self) -> Finalist {
        self.0.swap_remove(winner(&self.0).expect("one was entered"))
    }
}
