//! The score of a fit: its deviance, less what its misfit makes worthless, against a penalty.

use wsindy_estimate::Score;

use crate::outcome::PathFit;

/// A fit, and what its law costs.
#[derive(Clone, Debug)]
pub struct Scored {
    /// The fit.
    pub fit: PathFit,
    /// The penalty of its terms and parameters.
    pub penalty: f64,
}

impl Score for Scored {
    fn penalty(&self) -> f64 {
        self.penalty
    }

    /// The quasi-likelihood ratio, with the dispersion of the model that fits better.
    fn evidence_over(&self, cheaper: &Self) -> f64 {
        let better = if self.fit.deviance() < cheaper.fit.deviance() { self } else { cheaper };
        let pairs = self.fit.fields.iter().zip(&cheaper.fit.fields).zip(&better.fit.fields);
        pairs
            .map(|((ours, theirs), better)| (theirs.deviance - ours.deviance) / better.dispersion)
            .sum()
    }
}
