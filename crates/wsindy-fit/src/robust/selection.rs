//! The whitening depends on the model, so the two are found in turns.
//!
//! A model beats a cheaper one if its evidence, `K ln(q_cheap / q)` less what chance gives, exceeds
//! the difference of their prices (docs/robust.md). Each model that a turn whitens for is a finalist.

use faer::Mat;
use wsindy_model::Result;
use wsindy_weak::ROUNDS;

use super::{
    colour::Colour,
    leverage,
    whitening::{NoisySystem, Regression, Whitened},
};
use crate::{
    adequacy::{DISTANT, NOISE_LIMITED, most_by_chance},
    products::gram,
    search::{Alternative, DOUBT, Estimate, Moments, TYPICAL_PRICE},
};

/// No further start is made once this many supports have been whitened.
const MOST_FINALISTS: usize = 12;
/// Weights that change by less than this share leave the whitening as it is.
const STEADY: f64 = 0.1;

/// A weight within this many standard errors of 0 cannot be told from it.
const DISTINCT: f64 = 2.0;
/// The most rivals that get a whitening of their own, to see whether they really win.
const MOST_DUELS: usize = 6;

/// A model, under its own whitening.
pub(super) struct Finalist {
    pub moments: Moments,
    pub estimate: Estimate,
    /// The whitened columns of its terms and of the left side.
    columns: Mat<f64>,
    /// The same with their colour flattened.
    flat_columns: Mat<f64>,
    /// The variance of each row's residual.
    pub variances: Vec<f64>,
}

impl Finalist {
    pub(super) fn weights(&self) -> Vec<(usize, f64)> {
        self.moments.weights(&self.estimate)
    }

    pub(super) fn misfit(&self) -> f64 {
        self.moments.misfit(&self.estimate)
    }

    /// Whether noise, rather than an error of the model, makes most of the residual.
    pub(super) fn is_noise_limited(&self) -> bool {
        self.misfit() < NOISE_LIMITED * self.moments.plausible_misfit()
    }

    /// How much the variance of each weight exceeds what even noise would give it.
    fn inflations(&self) -> Vec<f64> {
        let weights: Vec<_> = self.weights().into_iter().map(|(_, weight)| weight).collect();
        let freedom = self.moments.residual(&self.estimate).1.freedom;
        leverage::inflations(self.flat_columns.as_ref(), &weights, freedom)
    }

    pub(super) fn std_errors(&self) -> Vec<f64> {
        let errors = self.moments.std_errors(&self.estimate).into_iter().zip(self.inflations());
        errors.map(|(error, inflation)| error * inflation.sqrt()).collect()
    }

    /// The place in the support of the least distinct weight, if it cannot be told from 0.
    fn indistinct(&self) -> Option<usize> {
        let sizes = self
            .weights()
            .into_iter()
            .zip(self.std_errors())
            .map(|((_, w), error)| w.abs() / error);
        let least = sizes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        least.filter(|&(_, size)| size < DISTINCT).map(|(place, _)| place)
    }

    /// The evidence for this model over another, less what it costs more.
    fn lead_over(&self, other: &Self) -> f64 {
        if self.estimate.price < other.estimate.price {
            return -other.lead_over(self);
        }
        // A left side that is no larger than its noise may well be 0, so any model pays for one more term.
        let is_quiet = other.estimate.support().is_empty()
            && other.misfit() < most_by_chance((2.0 / other.moments.rows).sqrt());
        let price = self.estimate.price - other.estimate.price;
        self.evidence_over(other) - price - if is_quiet { TYPICAL_PRICE } else { 0.0 }
    }

    /// The evidence for this model over a cheaper one.
    ///
    /// Under one model's whitening the other's residual is coloured, and its misfit scatters
    /// widely. So the two whitenings are averaged, and if noise explains this model's residual,
    /// it must also win when each model has its own. Under filtered noise only that comparison holds.
    fn evidence_over(&self, cheaper: &Self) -> f64 {
        let under = |moments: &Moments| {
            let (a, b) =
                (moments.trial(self.estimate.support()), moments.trial(cheaper.estimate.support()));
            (moments.evidence(&a, &b), moments.novelty(&a, &b))
        };
        let ((here, novelty), (there, _)) = (under(&self.moments), under(&cheaper.moments));
        // Undo the allowance for fitted terms, which is no part of the likelihood.
        let raw = |model: &Self| {
            model.misfit() * (1.0 - model.estimate.support().len() as f64 / model.moments.rows)
        };
        let change = (raw(cheaper) / raw(self)).ln();
        let own = |chance: f64| self.moments.rows * change * change.abs() / (change.abs() + chance);
        let shared = here.midpoint(there);
        if self.moments.allowance.is_filtered {
            own(novelty + self.moments.rows * DOUBT * novelty.min(1.0))
        } else if self.is_noise_limited() {
            shared.min(own(novelty).max(0.0))
        } else {
            shared
        }
    }
}

/// The models that the turns have visited, each under the last whitening that it gave.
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

    /// From the cheapest up, a model takes over if its evidence pays its extra price.
    fn winner(&self) -> usize {
        let mut order: Vec<_> = (0..self.0.len()).collect();
        order.sort_by(|&a, &b| self.0[a].estimate.price.total_cmp(&self.0[b].estimate.price));
        let contest = |holder: usize, challenger: usize| {
            if self.0[challenger].lead_over(&self.0[holder]) > 0.0 { challenger } else { holder }
        };
        order.into_iter().reduce(contest).expect("a turn was taken")
    }

    fn into_winner(mut self) -> Finalist {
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
    /// Once the budget is spent, a model only gets its whitening.
    fn alternate(
        &self,
        regressions: &[Regression],
        mut weights: Vec<(usize, f64)>,
        moves: Moves,
        finalists: &mut Finalists,
    ) -> Result<()> {
        let mut repeats = 0;
        for turn in 0..ROUNDS {
            let support: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
            if repeats == 0 && finalists.position(&support).is_some() {
                break;
            }
            let is_last = self.budget.is_spent();
            let Whitened { moments, columns, flat_columns, variances } =
                self.whiten(regressions, &weights)?;
            let next = match if is_last { Moves::None } else { moves } {
                Moves::None => moments.estimate(&support),
                Moves::Local => moments.descend(moments.trial(&support), None),
                Moves::Global => moments.search(moments.trial(&support)),
            };
            let before = std::mem::replace(&mut weights, moments.weights(&next));
            let here = Finalist {
                estimate: moments.estimate(&support),
                moments,
                columns,
                flat_columns,
                variances,
            };
            // Far over the noise, the whitening is no better for being the model's own.
            let futile = !here.is_noise_limited()
                && NOISE_LIMITED * here.moments.misfit(&next) > here.misfit()
                && turn > 1;
            finalists.enter(here);
            if futile || is_last {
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
        if self.allowance.is_filtered && !self.budget.is_spent() {
            for weights in finalists.0[finalists.winner()].moments.simplest(MOST_DUELS) {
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
        for _ in 0..2 {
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
        // What the missing terms left passed for colour.
        *regression = Regression::new(regression.left, candidates);
        let places = regression.places_of(weights);
        let finalist = self.settle(std::slice::from_ref(regression), places, Moves::Global)?;
        self.allow_for_colour(regression, finalist, Moves::Global)
    }

    /// The colour of one equation's residual. One that the data cannot resolve has none.
    pub(super) fn colour(&self, regression: &Regression, finalist: &Finalist) -> Colour {
        if finalist.moments.is_exact(&finalist.estimate) {
            return Colour::white();
        }
        let weights: Vec<_> = finalist.weights().into_iter().map(|(_, weight)| weight).collect();
        self.lattice.colour(finalist.columns.as_ref(), &weights, &regression.colour)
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
                    weights = winner.moments.pruned(&weights, DISTINCT);
                }
                winner = self.settle(regressions, weights, Moves::None)?;
            }
            let mut rivals = winner.moments.alternatives(winner.estimate.support());
            // Under the winner's whitening alone, a rival's lead may be chance.
            let duels = if self.budget.is_spent() { 1 } else { MOST_DUELS };
            for rival in rivals.iter_mut().take(duels).filter(|rival| rival.score_gap < 0.0) {
                if beaten.len() >= MOST_DUELS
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
            // What still scores higher has an indistinct term, or lost a duel before: it is a tie.
            rivals.iter_mut().for_each(|rival| rival.score_gap = rival.score_gap.max(0.0));
            rivals.sort_by(|a, b| a.score_gap.total_cmp(&b.score_gap));
            return Ok((winner, rivals));
        }
    }

    /// The rows as they are, as if independent and free of noise in G.
    fn unwhitened(&self, regression: &Regression, rows: f64) -> Moments {
        let columns = [&regression.candidates[..], &[regression.left]].concat();
        let z = Mat::from_fn(self.z.nrows(), columns.len(), |k, j| self.z[(k, columns[j])]);
        Moments::without_noise(
            gram(z.as_ref()),
            rows,
            regression.candidates.iter().map(|&j| self.prices[j]).collect(),
        )
        .on(self.budget)
    }

    /// The model of given `weights`, one for each candidate, under its residual's colour.
    pub(super) fn as_given(
        &self,
        regression: &mut Regression,
        weights: &[f64],
    ) -> Result<Finalist> {
        let weights: Vec<_> = weights.iter().copied().enumerate().collect();
        let under = |regression: &Regression| -> Result<Finalist> {
            let Whitened { moments, columns, flat_columns, variances } =
                self.whiten(std::slice::from_ref(regression), &weights)?;
            Ok(Finalist {
                estimate: moments.at(&weights),
                moments,
                columns,
                flat_columns,
                variances,
            })
        };
        let white = under(regression)?;
        regression.colour = self.colour(regression, &white);
        if regression.colour.is_white() { Ok(white) } else { under(regression) }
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
        for seed in seeds {
            let places = (0..regression.candidates.len())
                .filter(|&j| seed.contains(&regression.candidates[j]));
            let seed = plain.trial(&places.collect::<Vec<_>>());
            self.alternate(regressions, plain.weights(&seed), Moves::Global, &mut finalists)?;
        }
        let most = finalists.0.len() + MOST_FINALISTS;
        let start = plain.search(plain.trial(&[]));
        self.alternate(regressions, plain.weights(&start), Moves::Global, &mut finalists)?;
        let simpler = plain.least_squares_path().into_iter().map(|mut level| level.swap_remove(0));
        let mut winner = finalists.winner();
        for support in [Vec::new()].into_iter().chain(simpler) {
            let best = &finalists.0[winner];
            if support.len() > best.estimate.support().len()
                || finalists.0.len() >= most
                || self.budget.is_spent()
            {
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
                winner = finalists.winner();
            }
        }
        self.enter_simplest(regressions, &mut finalists)?;
        Ok(finalists.into_winner())
    }
}
