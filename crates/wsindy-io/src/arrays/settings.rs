//! The steps that a file holds as single numbers, such as `dt`, `Fs` and `dx`.

use wsindy_model::{Error, Result, significant};

use crate::{
    found::Origin,
    naming::shared_groups,
    sampling::{Setting, setting},
    variable::Variable,
};

/// Two numbers that were saved in single precision, or typed with six digits, agree this well.
const ROUNDING: f64 = 1e-5;

/// A number in the file, and where it came from.
#[derive(Clone)]
pub(super) struct Held {
    pub value: f64,
    pub source: String,
    pub units: Option<String>,
}

impl Held {
    pub fn origin(&self, name: String) -> Origin {
        Origin { name, source: self.source.clone(), units: self.units.clone() }
    }
}

/// The settings that speak of one array.
pub(super) struct Settings<'a> {
    /// The nearest first.
    numbers: Vec<(Setting, &'a Variable)>,
}

impl<'a> Settings<'a> {
    pub fn of(lead: &Variable, record: &'a [Variable]) -> Self {
        let owner = |v: &'a Variable| v.path.rsplit_once('@').map_or("", |(owner, _)| owner);
        let is_ours = |v: &&'a Variable| {
            v.shape.is_empty()
                && (owner(v) == lead.path || owner(v).is_empty() || owner(v).ends_with('/'))
        };
        let mut numbers: Vec<_> =
            record.iter().filter(is_ours).map(|v| (setting(&v.name), v)).collect();
        numbers.sort_by_key(|(_, v)| {
            std::cmp::Reverse((owner(v) == lead.path, shared_groups(&v.path, &lead.path)))
        });
        Self { numbers }
    }

    /// The nearest number of this kind, if it is above 0.
    pub fn get(&self, kind: Setting) -> Result<Option<Held>> {
        let Some((_, variable)) = self.numbers.iter().find(|(own, _)| *own == kind) else {
            return Ok(None);
        };
        let (value, source, units) =
            (variable.values()?[0], variable.path.clone(), variable.units.clone());
        Ok((value.is_finite() && value > 0.0).then_some(Held { value, source, units }))
    }

    pub fn has_time_step(&self) -> bool {
        self.numbers.iter().any(|(kind, _)| matches!(kind, Setting::Step | Setting::Rate))
    }

    /// The time between each two of some samples. A solver's `dt` need not be that, so another
    /// number that speaks against it is a question.
    pub fn time_step(&self, samples: usize) -> Result<Option<Held>> {
        let from_rate = self.get(Setting::Rate)?.map(|Held { value, source, units }| {
            let unit = match units.as_deref() {
                Some("kHz") => Some("ms"),
                Some("MHz") => Some("us"),
                Some("Hz") => Some("s"),
                _ => None,
            };
            Held { value: 1.0 / value, source: format!("1/{source}"), units: unit.map(Into::into) }
        });
        let Some(step) = self.get(Setting::Step)?.or(from_rate.clone()) else { return Ok(None) };
        let differs = |other: &Held| (other.value / step.value - 1.0).abs() > ROUNDING;
        // A record may or may not hold both ends of its span.
        let is_missed = |span: &Held| {
            (span.value / step.value - samples as f64).abs() > 1.5 + ROUNDING * samples as f64
        };
        let thinning =
            self.get(Setting::Thinning)?.filter(|every| every.value != 1.0 && differs(every));
        let against = from_rate
            .filter(differs)
            .or(thinning)
            .or(self.get(Setting::Duration)?.filter(is_missed));
        match against {
            None => Ok(Some(step)),
            Some(other) => Err(Error::input(
                format!(
                    "{} is {}, but {} is {}, so it may not be the step between the {samples} samples",
                    step.source,
                    significant(step.value, 6),
                    other.source,
                    significant(other.value, 6)
                ),
                "Give the step between the saved samples with --spacing",
            )),
        }
    }
}
