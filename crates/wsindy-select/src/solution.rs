//! One equation as a solver found it on a weak system, with its rivals.

use faer::Mat;
use wsindy_estimate::{Adequacy, CLOSE_GAP, DISTANT, LISTED_GAP, Residual};
use wsindy_search::Alternative;
use wsindy_survey::{NOISE_LIMITED, SIGNIFICANT, SUBSTANTIAL};
use wsindy_system::{Library, MOST_EXTRA, residual_norm};

use wsindy_estimate::verdict::{Doubt, Evidence, LEAST_EXPLAINED, Test};

/// A rival that only adds terms always fits as well. So it must come within this share of the usual
/// gap of paying their penalty: the root of the odds.
const NESTED: f64 = 0.5;

/// The most rivals listed.
pub const RIVALS: usize = 3;

/// One equation as a solver found it, in internal units.
#[derive(Clone, Debug, Default)]
pub struct Solution {
    pub field: usize,
    /// Each selected column, with its coefficient.
    pub weights: Vec<(usize, f64)>,
    /// Their standard errors, or nothing.
    pub std_errors: Vec<f64>,
    pub residual: Residual,
    pub rivals: Vec<RivalFit>,
    /// The equation with ever fewer terms, and with ever more.
    pub steps: [Vec<Step>; 2],
    pub doubt: Option<Doubt>,
}

/// One equation with another number of terms.
#[derive(Clone, Debug)]
pub struct Step {
    pub weights: Vec<(usize, f64)>,
    /// The residual over the left side, and the misfit over the chosen equation's.
    pub relative: f64,
    pub misfit: f64,
}

/// A rival equation, in internal units.
#[derive(Clone, Debug)]
pub struct RivalFit {
    pub weights: Vec<(usize, f64)>,
    pub score_gap: f64,
    pub close: bool,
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
    /// What its verdict rests on. If the fit ran out of work, the noise level was never confirmed: an
    /// overstated one, or one beside a search that was cut short, then explains no large residual.
    pub(crate) fn evidence(&self, is_unresolved: bool, is_out_of_work: bool) -> Evidence {
        let Residual { relative, explained, misfit, over_noise, .. } = self.residual;
        let is_unconfirmed = is_out_of_work
            && (self.residual.adequacy() == Adequacy::Below
                || matches!(self.doubt, Some(Doubt::CutShort)));
        let plain = (1.0 - relative.powi(2)).max(0.0);
        let excess = misfit.filter(|_| self.residual.is_too_large()).map(f64::sqrt);
        let (test, explained) = match self.residual.adequacy() {
            Adequacy::Above => (Test::Failed(excess), explained),
            _ if is_unconfirmed && plain < LEAST_EXPLAINED => (Test::Failed(excess), plain),
            Adequacy::Below => (Test::Overstated, explained),
            Adequacy::Within if over_noise > NOISE_LIMITED * misfit.unwrap_or(1.0) => {
                (Test::Negligible, explained)
            }
            Adequacy::Within => (Test::Passed, explained),
        };
        Evidence {
            has_terms: !self.weights.is_empty(),
            is_unresolved,
            test,
            explained,
            least_term: None,
            follows: false,
            is_informative: self.residual.is_informative(),
            doubt: self.doubt.clone().or(self
                .rivals
                .iter()
                .any(|rival| rival.close)
                .then_some(Doubt::Rival)),
        }
    }

    /// The rivals that are listed, nearest first. One that decides the verdict is always among them.
    pub(crate) fn nearest_rivals(&self) -> Vec<&RivalFit> {
        let mut listed: Vec<_> = self.rivals.iter().collect();
        listed.sort_by(|a, b| b.close.cmp(&a.close).then(a.score_gap.total_cmp(&b.score_gap)));
        listed.truncate(RIVALS);
        listed.sort_by(|a, b| a.score_gap.total_cmp(&b.score_gap));
        listed
    }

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
}

/// The solutions with errors that allow for repeated rows, and with the velocity's for each of
/// its components.
pub(crate) fn completed(library: &Library, mut solutions: Vec<Solution>) -> Vec<Solution> {
    for solution in &mut solutions {
        let factor = library.error_factor(solution.field);
        solution.std_errors.iter_mut().for_each(|error| *error *= factor);
        solution.weigh_by_score(|j| library.is_proposed(j));
    }
    for_each_component(library, solutions)
}

/// The solutions, with the velocity's for each of its components.
pub(crate) fn for_each_component(library: &Library, mut solutions: Vec<Solution>) -> Vec<Solution> {
    if let Some(shared) = solutions.iter().find(|s| library.velocity.contains(&s.field)).cloned() {
        let others = library.velocity[1..].iter();
        solutions.extend(others.map(|&field| Solution { field, ..shared.clone() }));
    }
    solutions
}

#[cfg(test)]
mod tests {
    use wsindy_estimate::Expectation;
    use wsindy_model::Verdict;

    use super::*;

    fn solution(relative: f64, misfit: f64) -> Solution {
        let expected = Expectation { noise: 1.0, freedom: 500.0, ..Expectation::default() };
        let residual = Residual { relative, explained: 0.99, ..Residual::default() };
        Solution {
            weights: vec![(0, 1.0)],
            residual: residual.tested(misfit, &expected),
            ..Solution::default()
        }
    }

    #[test]
    fn noise_explains_no_large_residual_of_a_fit_that_ran_out_of_work() {
        for (relative, misfit, doubt, wanted) in [
            (0.8, 1.0, Some(Doubt::CutShort), Verdict::Poor),
            (0.1, 1.0, Some(Doubt::CutShort), Verdict::Ambiguous),
            (0.8, 0.1, None, Verdict::Poor),
            (0.8, 1.0, None, Verdict::Good),
        ] {
            let solution = Solution { doubt, ..solution(relative, misfit) };
            assert_eq!(solution.evidence(false, true).verdict().0, wanted);
        }
    }

    #[test]
    fn a_close_rival_decides_the_verdict_and_is_listed_however_many_score_better() {
        let rival =
            |j: usize| RivalFit { weights: vec![(j, 1.0)], score_gap: j as f64, close: j == 9 };
        let mut solution = Solution { rivals: (5..9).map(rival).collect(), ..solution(0.1, 1.0) };
        assert_eq!(solution.evidence(false, false).verdict().0, Verdict::Good);
        solution.add_rival(Some(rival(9)));
        assert_eq!(solution.evidence(false, false).verdict().0, Verdict::Ambiguous);
        let listed = solution.nearest_rivals().into_iter().map(|rival| rival.weights[0].0);
        assert_eq!(listed.collect::<Vec<_>>(), [5, 6, 9]);
    }
}
