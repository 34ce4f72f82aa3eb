//! The one way in which models are ranked.
//!
//! A model beats a cheaper one if its evidence exceeds the difference of their penalties. Both are on
//! the scale of χ², or twice a log-likelihood. Evidence is given for pairs, since what two models'
//! residuals may differ by through chance depends on both.

/// A rival within this score makes the verdict ambiguous: the odds are under 10 to 1.
pub const CLOSE_GAP: f64 = 2.0 * std::f64::consts::LN_10;
/// A rival within this score is listed: the odds against it are under 100 to 1.
pub const LISTED_GAP: f64 = 2.0 * CLOSE_GAP;

/// Whether a weight of so many standard errors can be told from 0, which is then no close rival, and
/// lies outside its 95% interval.
pub fn is_distinct(size: f64) -> bool {
    size.is_nan() || size * size >= CLOSE_GAP
}

/// A model that was fitted to the same data as others of its type.
pub trait Score {
    /// What its complexity costs.
    fn penalty(&self) -> f64;

    /// How much better it fits than a model with no greater penalty.
    fn evidence_over(&self, cheaper: &Self) -> f64;

    /// The evidence for this model over another, less what it costs more.
    fn lead_over(&self, other: &Self) -> f64 {
        match self.penalty() - other.penalty() {
            extra if extra < 0.0 => -other.lead_over(self),
            extra => self.evidence_over(other) - extra,
        }
    }
}

/// The place of the best model. From the cheapest up, each takes over if it leads the best so far.
pub fn winner<S: Score>(models: &[S]) -> Option<usize> {
    let mut order: Vec<_> = (0..models.len()).collect();
    order.sort_by(|&a, &b| models[a].penalty().total_cmp(&models[b].penalty()));
    order.into_iter().reduce(|best, next| match models[next].lead_over(&models[best]) > 0.0 {
        true => next,
        false => best,
    })
}
