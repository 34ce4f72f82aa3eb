//! A model under its own whitening, and its score by the weak residual (docs/robust.md).

use faer::Mat;
use wsindy_survey::{NOISE_LIMITED, OUTLYING};

use super::{
    leverage,
    moments::{DOUBT, Estimate, Moments, typical_penalty},
    whitening::Whitened,
};
use crate::{
    adequacy::most_by_chance,
    score::{Score, is_distinct},
};

/// A model, under its own whitening.
pub struct Finalist {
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
    pub fn new(whitened: Whitened, fit: impl Fn(&Moments) -> Estimate) -> Self {
        let Whitened { moments, given, columns, flat_columns, variances } = whitened;
        Self { estimate: fit(&moments), moments, given, columns, flat_columns, variances }
    }

    pub fn weights(&self) -> Vec<(usize, f64)> {
        self.moments.weights(&self.estimate)
    }

    pub fn misfit(&self) -> f64 {
        self.moments.misfit(&self.estimate)
    }

    /// Whether the residual is too small for any further term to matter.
    pub fn is_exact(&self) -> bool {
        self.moments.is_exact(&self.estimate)
    }

    /// Whether noise, rather than an error of the model, makes most of the residual.
    pub fn is_noise_limited(&self) -> bool {
        self.misfit() < NOISE_LIMITED * self.moments.plausible_misfit()
    }

    /// Whether noise explains its residual, and each weight stands far out of its error. A model
    /// that owes its misfit to the noise of a term leaves that term's weight open.
    pub fn is_clear(&self) -> bool {
        let (weights, errors) = (self.weights(), self.std_errors());
        let stands_out = |(&(_, w), error): (&(usize, f64), &f64)| w.abs() > OUTLYING * error;
        self.is_noise_limited() && !errors.is_empty() && weights.iter().zip(&errors).all(stands_out)
    }

    /// How much the variance of each weight exceeds what even noise would give it.
    fn inflations(&self) -> Vec<f64> {
        let weights: Vec<_> = self.weights().into_iter().map(|(_, weight)| weight).collect();
        let freedom = self.moments.residual(&self.estimate).1.freedom;
        leverage::inflations(self.flat_columns.as_ref(), &weights, freedom)
    }

    pub fn std_errors(&self) -> Vec<f64> {
        let errors = self.moments.std_errors(&self.estimate).into_iter().zip(self.inflations());
        errors.map(|(error, inflation)| error * inflation.sqrt()).collect()
    }

    /// The place in the support of the least distinct weight, if it cannot be told from 0.
    pub fn indistinct(&self) -> Option<usize> {
        let sizes = self
            .weights()
            .into_iter()
            .zip(self.std_errors())
            .map(|((_, w), error)| w.abs() / error);
        let least = sizes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        least.filter(|&(_, size)| !is_distinct(size)).map(|(place, _)| place)
    }

    /// The evidence for this model over a cheaper one.
    ///
    /// Under one model's whitening the other's residual is coloured, and its misfit scatters
    /// widely. So the two whitenings are averaged, and if noise explains this model's residual,
    /// it must also win when each model has its own. Under filtered noise only that comparison holds.
    fn likelihood_ratio(&self, cheaper: &Self) -> f64 {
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

impl Score for Finalist {
    fn penalty(&self) -> f64 {
        self.estimate.penalty
    }

    /// A left side that is no larger than its noise may well be 0, so any model must then pay for one
    /// more term.
    fn evidence_over(&self, cheaper: &Self) -> f64 {
        let rows = cheaper.moments.rows;
        let is_quiet = cheaper.estimate.support().is_empty()
            && cheaper.misfit() < most_by_chance((2.0 / rows).sqrt());
        self.likelihood_ratio(cheaper) - if is_quiet { typical_penalty(rows) } else { 0.0 }
    }
}
