//! Models under their own whitening, and the contest between them.
//!
//! A model beats a cheaper one if its evidence, `K ln(q_cheap / q)` less what chance gives, exceeds
//! the difference of their prices (docs/robust.md).

use faer::Mat;
use wsindy_weak::NOISE_LIMITED;

use super::{leverage, whitening::Whitened};
use crate::{
    adequacy::most_by_chance,
    search::{DOUBT, Estimate, Moments, is_distinct, typical_price},
};

/// A model, under its own whitening.
pub(super) struct Finalist {
    pub moments: Moments,
    pub estimate: Estimate,
    /// The weights that the whitening was made for.
    given: Estimate,
    /// The whitened columns of its terms and of the left side.
    pub columns: Mat<f64>,
    /// The same with their colour flattened.
    flat_columns: Mat<f64>,
    /// The variance of each row's residual.
    pub variances: Vec<f64>,
}

impl Finalist {
    /// The model that `fit` finds under a whitening.
    pub(super) fn new(whitened: Whitened, fit: impl Fn(&Moments) -> Estimate) -> Self {
        let Whitened { moments, given, columns, flat_columns, variances } = whitened;
        Self { estimate: fit(&moments), moments, given, columns, flat_columns, variances }
    }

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
    pub(super) fn indistinct(&self) -> Option<usize> {
        let sizes = self
            .weights()
            .into_iter()
            .zip(self.std_errors())
            .map(|((_, w), error)| w.abs() / error);
        let least = sizes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        least.filter(|&(_, size)| !is_distinct(size)).map(|(place, _)| place)
    }

    /// The evidence for this model over another, less what it costs more.
    pub(super) fn lead_over(&self, other: &Self) -> f64 {
        if self.estimate.price < other.estimate.price {
            return -other.lead_over(self);
        }
        // A left side that is no larger than its noise may well be 0, so any model pays for one more term.
        let is_quiet = other.estimate.support().is_empty()
            && other.misfit() < most_by_chance((2.0 / other.moments.rows).sqrt());
        let price = self.estimate.price - other.estimate.price;
        self.evidence_over(other)
            - price
            - if is_quiet { typical_price(other.moments.rows) } else { 0.0 }
    }

    /// The evidence for this model over a cheaper one.
    ///
    /// Under one model's whitening the other's residual is coloured, and its misfit scatters
    /// widely. So the two whitenings are averaged, and if noise explains this model's residual,
    /// it must also win when each model has its own. Under filtered noise only that comparison holds.
    fn evidence_over(&self, cheaper: &Self) -> f64 {
        let under = |moments: &Moments| {
            let [a, b] = [self, cheaper].map(|model| moments.trial(model.estimate.support()));
            (moments.evidence(&a, &b), [a, b])
        };
        let ((here, [ours, theirs]), (there, _)) = (under(&self.moments), under(&cheaper.moments));
        // The whitenings differ as much as the weights that they were made for, wherever the fit went.
        let [fitted, given] = [&ours, &self.given].map(|fit| self.moments.novelty(fit, &theirs));
        let novelty = fitted.max(given);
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
pub(super) struct Finalists(Vec<Finalist>);

impl Finalists {
    pub(super) fn position(&self, support: &[usize]) -> Option<usize> {
        self.0.iter().position(|model| model.estimate.support() == support)
    }

    pub(super) fn enter(&mut self, model: Finalist) {
        match self.position(model.estimate.support()) {
            Some(i) => self.0[i] = model,
            None => self.0.push(model),
        }
    }

    pub(super) fn best(&self) -> &Finalist {
        &self.0[self.winner()]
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

    pub(super) fn into_winner(mut self) -> Finalist {
        self.0.swap_remove(self.winner())
    }
}
