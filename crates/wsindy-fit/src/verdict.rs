//! How far a fitted equation can be trusted.

use faer::{Col, Mat};
use wsindy_model::{Diagnostics, Rival, Verdict, significant};
use wsindy_weak::{MINOR, NOISE_LIMITED, SIGNIFICANT, SUBSTANTIAL};

use crate::{
    adequacy::{Adequacy, DISTANT, Expectation},
    products::residual_norm,
    search::{Alternative, CLOSE_GAP, LISTED_GAP, MOST_EXTRA},
};

/// An equation that leaves more than a minor share of the left side is poor.
pub(crate) const LEAST_EXPLAINED: f64 = 1.0 - MINOR;
/// A rival that only adds terms always fits as well. So it must come within this share of the usual
/// gap of paying their price: the root of the odds.
const NESTED: f64 = 0.5;
/// The most rivals listed.
const RIVALS: usize = 3;

/// One equation as a solver found it, in internal units.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solution {
    pub field: usize,
    /// Each selected column, with its coefficient.
    pub weights: Vec<(usize, f64)>,
    /// Their standard errors, or nothing.
    pub std_errors: Vec<f64>,
    pub residual: Residual,
    pub rivals: Vec<RivalFit>,
    pub doubt: Option<Doubt>,
}

/// Why an equation is not `good`, although noise explains its residual.
#[derive(Clone, Debug)]
pub(crate) enum Doubt {
    /// The search ran out of its budget.
    CutShort,
    /// The parameters did not converge.
    Unconverged,
    /// This term, which the library lacks, would do as well as some of its own.
    StandIn(String),
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::CutShort => f.write_str(
                "the search reached its limit of work before it ruled out the rivals. Narrow the library",
            ),
            Self::Unconverged => f.write_str("the search for its parameters did not converge"),
            Self::StandIn(term) => write!(
                f,
                "its terms may only stand in for another law, such as one with {term}. Try --wide"
            ),
        }
    }
}

/// A rival equation, in internal units.
#[derive(Clone, Debug)]
pub(crate) struct RivalFit {
    pub weights: Vec<(usize, f64)>,
    score_gap: f64,
    close: bool,
}

/// The size of a residual, against the left side and against the noise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Residual {
    /// `‖r‖ / ‖b‖`.
    pub relative: f64,
    /// The share of `‖b‖²`, net of noise, that the equation explains.
    explained: f64,
    pub misfit: Option<f64>,
    /// The squared residual over what noise alone gives, with no allowance.
    pub over_noise: f64,
    pub adequacy: Adequacy,
    /// Whether its size is what fails the test, and not only its structure.
    pub is_too_large: bool,
}

impl Residual {
    /// Its size, yet to be [`tested`](Self::tested). `variances` is N, unwhitened, over the
    /// weights' columns and then the left side. Returns what noise gives the squared residual too.
    pub(crate) fn new(
        z: &Mat<f64>,
        variances: &Mat<f64>,
        weights: &[(usize, f64)],
        left: usize,
    ) -> (Self, f64) {
        let p = weights.len();
        let v = Col::from_fn(p + 1, |i| weights.get(i).map_or(-1.0, |&(_, w)| w));
        let noise = v.transpose() * (variances * &v);
        let (r, b) = (residual_norm(z, weights, left), z.col(left).norm_l2());
        let signal = b * b - variances[(p, p)];
        let explained = if signal > 0.0 && p > 0 { 1.0 - (r * r - noise) / signal } else { 0.0 };
        let relative = if b > 0.0 { r / b } else { 0.0 };
        (Self { relative, explained: explained.clamp(0.0, 1.0), ..Self::default() }, noise.max(0.0))
    }

    /// Unless noise explains it, it explains no more than the share that the whitened rows show.
    /// Noise far from its stated level would otherwise be credited with any residual.
    pub(crate) fn at_most(self, whitened: f64) -> Self {
        let most = if self.adequacy == Adequacy::Within { 1.0 } else { whitened.max(0.0) };
        Self { explained: self.explained.min(most), ..self }
    }

    /// Whether the equation tells more of the left side than noise does.
    pub(crate) fn is_informative(&self) -> bool {
        self.relative <= 1.0 && self.explained >= 1.0 - self.explained
    }

    /// With the outcome of the test on the squared residual `squares`.
    pub(crate) fn tested(self, squares: f64, expected: &Expectation) -> Self {
        let adequacy = expected.judge(squares);
        Self {
            misfit: Some(expected.misfit(squares)),
            over_noise: squares / expected.noise,
            adequacy,
            is_too_large: adequacy == Adequacy::Above,
            ..self
        }
    }
}

impl RivalFit {
    /// An alternative to `support` as a rival, if it scores nearly as well, or fits as well with
    /// few more terms. `weights` are its equation's.
    pub(crate) fn new(
        other: &Alternative,
        support: &[usize],
        weights: Vec<(usize, f64)>,
    ) -> Option<Self> {
        let Alternative { estimate, fit_gap, score_gap, is_as_simple } = other;
        let extra = estimate.support().len().saturating_sub(support.len());
        let within = |gap: f64, most_extra: usize| match support
            .iter()
            .all(|j| estimate.support().contains(j))
        {
            true => *score_gap < NESTED * gap || -fit_gap > SIGNIFICANT.powi(2) * extra as f64,
            false => *score_gap < gap || (*fit_gap < gap && extra <= most_extra),
        };
        within(LISTED_GAP, MOST_EXTRA).then(|| Self {
            weights,
            score_gap: score_gap.max(0.0),
            close: within(CLOSE_GAP, if *is_as_simple { MOST_EXTRA } else { 0 }),
        })
    }
}

impl Solution {
    /// Its columns, and then that of the `left` side.
    pub(crate) fn columns(&self, left: usize) -> Vec<usize> {
        self.weights.iter().map(|&(j, _)| j).chain([left]).collect()
    }

    /// Adds a rival. Of two with the same terms, the nearer one stays.
    pub(crate) fn add_rival(&mut self, rival: Option<RivalFit>) {
        let Some(rival) = rival else { return };
        let terms = |rival: &RivalFit| rival.weights.iter().map(|&(j, _)| j).collect::<Vec<_>>();
        let distance = |rival: &RivalFit| (!rival.close, rival.score_gap);
        match self.rivals.iter_mut().find(|other| terms(other) == terms(&rival)) {
            Some(other) if distance(&rival) < distance(other) => *other = rival,
            Some(_) => {}
            None => self.rivals.push(rival),
        }
    }

    /// If the noise is overstated or the search was cut short, and much of the left side remains,
    /// none of that counts as noise.
    pub(crate) fn discredit_noise(&mut self) {
        let Residual { relative, explained, adequacy, .. } = &mut self.residual;
        let is_unproven =
            *adequacy == Adequacy::Below || matches!(self.doubt, Some(Doubt::CutShort));
        let plain = (1.0 - relative.powi(2)).max(0.0);
        if is_unproven && *adequacy != Adequacy::Above && plain < LEAST_EXPLAINED {
            (*adequacy, *explained) = (Adequacy::Above, plain);
        }
    }

    /// Among thousands of forms, some always fit as well. So a rival that brings one counts only by
    /// its score.
    pub(crate) fn weigh_by_score(&mut self, is_proposed: impl Fn(usize) -> bool) {
        let is_new = |&(j, _): &(usize, f64)| {
            is_proposed(j) && self.weights.iter().all(|&(own, _)| own != j)
        };
        self.rivals.retain_mut(|rival| {
            let brings_one = rival.weights.iter().any(is_new);
            rival.close &= !brings_one || rival.score_gap < CLOSE_GAP;
            !brings_one || rival.score_gap < LISTED_GAP
        });
    }

    /// Drops the rivals that say the same, because each term that they bring `restates` one of these.
    pub(crate) fn drop_restatements(&mut self, restates: impl Fn(usize, usize) -> bool) {
        let own = |j: usize| self.weights.iter().any(|&(own, _)| own == j);
        self.rivals.retain(|rival| {
            let mut new = rival.weights.iter().filter(|&&(j, _)| !own(j)).peekable();
            new.peek().is_none()
                || !new.all(|&(j, _)| self.weights.iter().any(|&(own, _)| restates(j, own)))
        });
    }

    /// A rival that scores well only by being noisier leaves a far larger plain residual.
    pub(crate) fn drop_distant_rivals(&mut self, z: &Mat<f64>, left: usize) {
        let limit =
            z.col(left).norm_l2() * (DISTANT * self.residual.relative).clamp(SUBSTANTIAL, 1.0);
        self.rivals.retain(|rival| residual_norm(z, &rival.weights, left) <= limit);
    }

    /// The verdict. `is_unresolved` tells that the samples are too far apart, and `text` writes weights as an equation.
    pub(crate) fn diagnostics(
        &self,
        is_unresolved: bool,
        text: impl Fn(&[(usize, f64)]) -> String,
    ) -> Diagnostics {
        let Residual { relative, explained, misfit, adequacy, .. } = self.residual;
        let share = format!(
            "{}% of the left side",
            significant(100.0 * explained, if explained > 0.995 { 4 } else { 2 })
        );
        let excess =
            misfit.filter(|_| self.residual.is_too_large).map_or("unlike noise".into(), |q| {
                format!("{} times the noise", significant(q.sqrt(), 2))
            });
        let cause = match self.residual.over_noise > NOISE_LIMITED * misfit.unwrap_or(1.0) {
            true => "the residual is as small as discretisation error",
            false => "noise explains the residual",
        };
        let (verdict, summary) = match adequacy == Adequacy::Above {
            _ if is_unresolved => (
                Verdict::Poor,
                "The samples do not resolve a smooth path: the field swings from one to the next. Sample faster, or model it as a map, not a differential equation.".into(),
            ),
            false if self.weights.is_empty() => (
                Verdict::NoSignal,
                "The left side is no larger than its noise, so no term is selected.".into(),
            ),
            false if adequacy == Adequacy::Below => (
                Verdict::Ambiguous,
                "The noise level is overstated, so the residual cannot show whether the equation is right.".into(),
            ),
            false if !self.residual.is_informative() => (
                Verdict::Ambiguous,
                "Noise explains the residual, but it is larger than the left side: the data say little about the equation.".into(),
            ),
            false if let Some(doubt) = &self.doubt => (
                Verdict::Ambiguous,
                format!("The equation explains {share}, and {cause}, but {doubt}."),
            ),
            false if self.rivals.iter().any(|rival| rival.close) => (
                Verdict::Ambiguous,
                format!(
                    "The equation explains {share}, and {cause}, but the data can hardly tell it from a rival."
                ),
            ),
            false => (Verdict::Good, format!("The equation explains {share}, and {cause}.")),
            true if explained >= LEAST_EXPLAINED => (
                Verdict::Approximate,
                format!(
                    "The equation explains {share}, but the residual is {excess}: a term may be missing or wrong, or some noise lies only under the signal."
                ),
            ),
            true => (
                Verdict::Poor,
                format!(
                    "The fit is poor: it explains {share}, and the residual is {excess}. A term, an input or a hidden state may be missing, or --time-order may be too low."
                ),
            ),
        };
        let rival = |fit: &RivalFit| Rival { text: text(&fit.weights), score_gap: fit.score_gap };
        // The rival that decides the verdict is always listed.
        let mut listed: Vec<_> = self.rivals.iter().collect();
        listed.sort_by(|a, b| b.close.cmp(&a.close).then(a.score_gap.total_cmp(&b.score_gap)));
        listed.truncate(RIVALS);
        listed.sort_by(|a, b| a.score_gap.total_cmp(&b.score_gap));
        let rivals = listed.into_iter().map(rival).collect();
        Diagnostics { relative_residual: relative, misfit, explained, verdict, summary, rivals }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solution(terms: usize, explained: f64, misfit: f64) -> Solution {
        let expected = Expectation { noise: 1.0, freedom: 500.0, ..Expectation::default() };
        let residual = Residual { relative: 0.1, explained, ..Residual::default() };
        let weights = (0..terms).map(|j| (j, 1.0)).collect();
        Solution { weights, residual: residual.tested(misfit, &expected), ..Solution::default() }
    }

    fn verdict(solution: &Solution) -> Verdict {
        solution.diagnostics(false, |_| String::new()).verdict
    }

    #[test]
    fn each_outcome_of_the_test_has_its_verdict() {
        for (terms, explained, misfit, wanted) in [
            (2, 0.99, 1.0, Verdict::Good),
            (2, 0.0, 1.0, Verdict::Ambiguous),
            (2, 0.99, 0.1, Verdict::Ambiguous),
            (2, 0.99, 3.0, Verdict::Approximate),
            (2, 0.6, 3.0, Verdict::Poor),
            (0, 0.0, 3.0, Verdict::Poor),
            (0, 0.0, 1.0, Verdict::NoSignal),
        ] {
            let found = verdict(&solution(terms, explained, misfit));
            assert_eq!(found, wanted, "{terms} terms explain {explained} at {misfit}");
        }
        let unresolved = solution(2, 0.99, 1.0).diagnostics(true, |_| String::new());
        assert_eq!(unresolved.verdict, Verdict::Poor);
    }

    #[test]
    fn noise_excuses_no_large_residual_of_a_search_that_was_cut_short() {
        for (relative, doubt, wanted) in [
            (0.8, Some(Doubt::CutShort), Verdict::Poor),
            (0.1, Some(Doubt::CutShort), Verdict::Ambiguous),
            (0.8, None, Verdict::Good),
        ] {
            let mut solution = Solution { doubt, ..solution(2, 0.99, 1.0) };
            solution.residual.relative = relative;
            solution.discredit_noise();
            assert_eq!(verdict(&solution), wanted);
        }
    }

    #[test]
    fn a_close_rival_decides_the_verdict_and_is_listed_however_many_score_better() {
        let rival =
            |j: usize| RivalFit { weights: vec![(j, 1.0)], score_gap: j as f64, close: j == 9 };
        let mut solution = solution(2, 0.99, 1.0);
        solution.rivals = (5..9).map(rival).collect();
        assert_eq!(verdict(&solution), Verdict::Good);
        solution.add_rival(Some(rival(9)));
        let found = solution.diagnostics(false, |weights| weights[0].0.to_string());
        assert_eq!(found.verdict, Verdict::Ambiguous);
        assert_eq!(found.rivals.iter().map(|r| &r.text[..]).collect::<Vec<_>>(), ["5", "6", "9"]);
    }
}
