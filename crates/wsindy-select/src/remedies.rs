//! What to try next, when a weak residual shows that the data were misjudged.
//!
//! White noise and a right equation take one attempt. Otherwise the remedies are tried in the order
//! in which they are declared, each for as long as it helps.

use wsindy_survey::ROUNDS;

/// A change in how the data are read, after which the terms are selected again.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Remedy {
    /// Take steady tones out of the data.
    SubtractHum,
    /// Leave out the moments that the equations miss by far.
    SetKicksAside,
    /// Take the noise's level from the residual.
    RescaleNoise,
    /// Take the noise to be correlated.
    AssumeColour,
    /// Use wider test functions.
    Widen,
}

/// What became of the attempt that a remedy gave.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ruling {
    /// It is the best so far.
    Kept,
    /// It is not, but the noise level that its residual shows may make it so.
    Provisional,
    /// It is not, or the data did not allow it.
    Rejected,
}

/// What the latest attempt shows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Symptoms {
    pub has_hum: bool,
    pub has_kicks: bool,
    pub shows_other_level: bool,
    pub fails_the_test: bool,
    /// Whether the residual is too large, and the test functions are ours to change.
    pub is_too_large: bool,
}

impl Remedy {
    /// The next remedy, after those of the `history`.
    pub(crate) fn next(symptoms: Symptoms, history: &[(Self, Ruling)]) -> Option<Self> {
        let count = |remedy: Self| history.iter().filter(|(tried, _)| *tried == remedy).count();
        let in_a_row = history.chunk_by(|a, b| a.0 == b.0).next_back().map_or(0, <[_]>::len);
        // A new colour needs its own level, and wider test functions their own kicks and level.
        let is_open = |remedy: Self| match history.last() {
            None => true,
            Some(&(last, Ruling::Rejected)) => remedy > last,
            Some((Self::AssumeColour, _)) => remedy >= Self::RescaleNoise,
            Some((Self::Widen, _)) => remedy >= Self::SetKicksAside,
            Some(&(last, _)) => remedy > last || (remedy == last && in_a_row < ROUNDS),
        };
        let is_first_colour = count(Self::AssumeColour) + count(Self::Widen) == 0;
        let all = [
            (Self::SubtractHum, symptoms.has_hum && history.is_empty()),
            (Self::SetKicksAside, symptoms.has_kicks),
            (Self::RescaleNoise, symptoms.shows_other_level),
            (Self::AssumeColour, symptoms.fails_the_test && is_first_colour),
            (Self::Widen, symptoms.is_too_large && count(Self::Widen) < ROUNDS),
        ];
        all.into_iter()
            .find(|&(remedy, is_due)| is_due && is_open(remedy))
            .map(|(remedy, _)| remedy)
    }

    /// What is done, and why.
    pub fn reason(self) -> &'static str {
        match self {
            Self::SubtractHum => "subtracting a steady tone that the equations do not account for",
            Self::SetKicksAside => "setting aside the moments that the equations miss by far",
            Self::RescaleNoise => "taking the noise level that the residual shows",
            Self::AssumeColour => "reading the noise as coloured, which a short record can hide",
            Self::Widen => {
                "widening the test functions, since errors of discretisation lie at small scales"
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Remedy::*, *};

    const ALL: Symptoms = Symptoms {
        has_hum: true,
        has_kicks: true,
        shows_other_level: true,
        fails_the_test: true,
        is_too_large: true,
    };

    fn course(symptoms: Symptoms, ruling: Ruling) -> Vec<Remedy> {
        let mut history = Vec::new();
        while let Some(remedy) = Remedy::next(symptoms, &history) {
            history.push((remedy, ruling));
            assert!(history.len() < 200, "it does not end");
        }
        history.into_iter().map(|(remedy, _)| remedy).collect()
    }

    #[test]
    fn an_attempt_that_shows_nothing_needs_no_remedy() {
        assert_eq!(course(Symptoms::default(), Ruling::Kept), []);
    }

    #[test]
    fn each_remedy_that_fails_is_tried_once() {
        let all = [SubtractHum, SetKicksAside, RescaleNoise, AssumeColour, Widen];
        assert_eq!(course(ALL, Ruling::Rejected), all);
    }

    #[test]
    fn remedies_that_help_are_repeated_and_still_end() {
        let tried = course(ALL, Ruling::Kept);
        let count = |remedy| tried.iter().filter(|&&other| other == remedy).count();
        assert_eq!([SubtractHum, AssumeColour, Widen].map(count), [1, 1, ROUNDS]);
        assert_eq!(count(SetKicksAside), ROUNDS * (1 + ROUNDS));
    }

    #[test]
    fn a_new_colour_gets_its_own_level_and_no_new_kicks() {
        let history = [(RescaleNoise, Ruling::Rejected), (AssumeColour, Ruling::Provisional)];
        assert_eq!(Remedy::next(ALL, &history), Some(RescaleNoise));
    }
}
