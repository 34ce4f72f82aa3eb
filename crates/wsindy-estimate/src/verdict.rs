//! How far a fitted equation can be trusted: a pure function of what its fit found.

use wsindy_model::{Verdict, significant};
use wsindy_survey::MINOR;

/// An equation that leaves more than a minor share of the left side is poor.
pub const LEAST_EXPLAINED: f64 = 1.0 - MINOR;

/// A first order that explains this share of a rate's square, or half of its size, may lack only a shape.
/// One that lacks a state explains next to nothing.
pub const PROMISING: f64 = 0.25;

/// How a residual compares with the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    /// Noise explains it.
    Passed,
    /// It is more than noise, but no more than discretisation leaves.
    Negligible,
    /// It is far under the noise, whose level is then too high.
    Overstated,
    /// It is so many times the noise; or its size is right, and its spectrum is not.
    Failed(Option<f64>),
}

/// Why an equation is not `good`, although noise explains its residual.
#[derive(Clone, Debug)]
pub enum Doubt {
    /// Another equation fits about as well.
    Rival,
    /// The data hardly fix one of its numbers.
    Undetermined,
    /// Its numbers from one half of the record would not foretell the other half.
    Untested,
    /// A further term of this share of the left side would not show.
    Blind(f64),
    /// The rows were too few for the whole library.
    CutDown,
    /// The search ran out of its budget.
    CutShort,
    /// It holds in only this share of the record's moving part.
    Partial(f64),
    /// The runs share its terms, but not the coefficients of these.
    ByRun(Vec<String>),
    /// The samples are hardly more than the unknowns.
    FewSamples,
    /// The samples show too few pushes of its process noise.
    FewPushes,
    /// The parameters did not converge.
    Unconverged,
    /// This term, which the library lacks, would do as well as some of its own.
    StandIn(String),
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Rival => f.write_str("the data can hardly tell it from a rival"),
            Self::Undetermined => f.write_str("the data do not determine each of its numbers"),
            Self::Untested => f.write_str("the record did not test it: numbers fitted on one half would not foretell the other. Add a run from another start"),
            Self::Blind(least) => write!(f, "a further term of up to about {}% of it could be lost in the noise. Add samples, or a run from another start", significant(100.0 * least, 2)),
Self::CutDown => f.write_str("the data are too few to try the whole library. Add data, or state the library"),
Self::CutShort => f.write_str(
                "the search reached its limit of work before it ruled out the rivals. Narrow the library",
            ),
            Self::Partial(share) => write!(f, "it holds in only {}% of the record's moving part", significant(100.0 * share, 2)),
            Self::ByRun(terms) => write!(f, "The runs share these terms, but not the coefficient of {}. The equation has the mean.", terms.join(" or of ")),
            Self::FewSamples => f.write_str("the samples are too few beside the unknowns to test it"),
 Self::FewPushes => f.write_str("the samples show too little of that noise to tell it from a smooth force"),
 Self::Unconverged => f.write_str("the search for its parameters did not converge"),
            Self::StandIn(term) => write!(
                f,
                "its terms may only stand in for another law, such as one with {term}"
            ),
        }
    }
}

/// All that a verdict rests on.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub has_terms: bool,
    /// Whether the samples are too far apart to show a smooth path.
    pub is_unresolved: bool,
    pub test: Test,
    /// The share of the left side that the equation explains, net of noise.
    pub explained: f64,
    /// Whether its solution misses only a minor part of the field.
    pub follows: bool,
    /// Whether it tells more of the left side than noise does.
    pub is_informative: bool,
    pub doubt: Option<Doubt>,
    /// The share of the left side under which a further term would be lost in the noise.
    pub least_term: Option<f64>,
}

impl Evidence {
    /// The verdict, and its reason in a sentence.
    pub fn verdict(&self) -> (Verdict, String) {
        let digits = if self.explained > 0.995 { 4 } else { 2 };
        let share = format!("{}% of the left side", significant(100.0 * self.explained, digits));
        let cause = match self.test {
            Test::Failed(Some(size)) => {
                format!("the residual is {} times the noise", significant(size, 2))
            }
            Test::Failed(None) => "the residual is unlike noise".into(),
            Test::Negligible => "the residual is as small as discretisation error".into(),
            Test::Passed | Test::Overstated => "noise explains the residual".into(),
        };
        match (self.test, &self.doubt) {
            _ if self.is_unresolved => (
                Verdict::Poor,
                "The samples do not resolve a smooth path: the field swings from one to the next. Sample faster; no map was found for it either.".into(),
            ),
            (_, Some(doubt @ Doubt::ByRun(_))) => (Verdict::Approximate, doubt.to_string()),
            (Test::Failed(_), _) if self.explained >= LEAST_EXPLAINED || self.follows => (
                Verdict::Approximate,
                format!("The equation explains {share}, but {cause}: a term may be missing or wrong, or some noise lies only under the signal."),
            ),
            (Test::Failed(_), _) => (
                Verdict::Poor,
                format!("The fit is poor: it explains {share}, and {cause}. A term, an input or a hidden state may be missing."),
            ),
            _ if !self.has_terms => (
                Verdict::NoSignal,
                "The left side is no larger than its noise, so no term is selected.".into(),
            ),
            (Test::Overstated, _) => (
                Verdict::Ambiguous,
                "The noise level is overstated, so the residual cannot show whether the equation is right.".into(),
            ),
            _ if !self.is_informative => (
                Verdict::Ambiguous,
                "Noise explains the residual, but it is larger than the left side: the data say little about the equation.".into(),
            ),
            (_, Some(doubt)) => (Verdict::Ambiguous, format!("The equation explains {share}, and {cause}, but {doubt}.")),
            (_, None) => {
    let limit = self.least_term.map(|least| format!(" A further term of up to about {}% of it could be lost in the noise.", significant(100.0 * least, 1)));
    (Verdict::Good, format!("The equation explains {share}, and {cause}.{}", limit.unwrap_or_default()))
}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_finding_alone_takes_a_good_equation_to_its_own_verdict() {
        let good = || Evidence {
            has_terms: true,
            is_unresolved: false,
            test: Test::Passed,
            explained: 0.99,
            follows: false,
            is_informative: true,
            doubt: None,
            least_term: None,
        };
        let failed = || Evidence { test: Test::Failed(Some(2.0)), ..good() };
        for (evidence, wanted) in [
            (good(), Verdict::Good),
            (Evidence { test: Test::Negligible, ..good() }, Verdict::Good),
            (Evidence { is_informative: false, ..good() }, Verdict::Ambiguous),
            (Evidence { test: Test::Overstated, ..good() }, Verdict::Ambiguous),
            (Evidence { doubt: Some(Doubt::Rival), ..good() }, Verdict::Ambiguous),
            (Evidence { has_terms: false, ..good() }, Verdict::NoSignal),
            (Evidence { is_unresolved: true, ..good() }, Verdict::Poor),
            (failed(), Verdict::Approximate),
            (Evidence { explained: 0.6, ..failed() }, Verdict::Poor),
            (Evidence { has_terms: false, explained: 0.0, ..failed() }, Verdict::Poor),
        ] {
            assert_eq!(evidence.verdict().0, wanted, "{evidence:?}");
        }
    }
}
