//! The options that make noise correlated, proportional or spiky, with their checks and wording.

use serde::{Deserialize, Deserializer, Serialize};
use wsindy_model::{Error, Result, significant};

/// In standard deviations of the clean data: well outside the range of an ordinary signal.
const OUTLIER_SIZE: f64 = 5.0;
/// The largest noise level, at which its square is still far from overflow.
pub(crate) const MAX_LEVEL: f64 = 1e100;
/// Enough digits to show an option as it was typed.
const DIGITS: usize = 10;

/// How noise departs from white noise. Options that are not set are not stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NoiseKinds {
    /// The correlation of neighbouring samples: one value for time, or one for each axis.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub correlation: Vec<f64>,
    /// The standard deviation of further noise, as a multiple of each clean value's size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proportional: Option<f64>,
    /// The chance that a sample is an outlier.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outliers: Option<f64>,
    /// How far an outlier is moved, in standard deviations of the clean data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outlier_size: Option<f64>,
}

impl NoiseKinds {
    /// What is wrong with the values. `spell` gives an option's name as its user writes it.
    pub fn mistakes(&self, spell: fn(&str) -> String) -> Vec<Error> {
        let unsound = [
            (
                "correlation",
                self.correlation.iter().copied().find(|r| r.is_nan() || r.abs() >= 1.0),
                "Give a number above -1 and below 1",
            ),
            (
                "proportional",
                self.proportional.filter(|p| !(0.0..=MAX_LEVEL).contains(p)),
                "Give a number from 0 to 1e100, as in 0.05 for 5%",
            ),
            (
                "outliers",
                self.outliers.filter(|share| !(0.0..1.0).contains(share)),
                "Give a share from 0 to below 1, as in 0.01 for 1%",
            ),
            (
                "outlier_size",
                self.outlier_size.filter(|size| !(f64::MIN_POSITIVE..=MAX_LEVEL).contains(size)),
                "Give a number above 0, up to 1e100",
            ),
        ];
        let mut mistakes = Vec::new();
        for (key, value, remedy) in unsound {
            if let Some(value) = value {
                mistakes.push(Error::input(format!("{} is {value:?}", spell(key)), remedy));
            }
        }
        if self.outlier_size.is_some() && self.outliers.is_none() {
            mistakes.push(Error::input(
                format!("{} is set without {}", spell("outlier_size"), spell("outliers")),
                format!("Give the share of outliers with {}", spell("outliers")),
            ));
        }
        mistakes
    }

    /// Checks the number of correlations, for data on these axes.
    pub fn check_axes(&self, axes: &[String], spell: fn(&str) -> String) -> Result<()> {
        let count = self.correlation.len();
        if count <= 1 || count == axes.len() {
            return Ok(());
        }
        Err(Error::input(
            format!("{} has {count} values", spell("correlation")),
            format!("Give one for time, or one for each axis ({})", axes.join(", ")),
        ))
    }

    /// Checks that outliers have a size, for clean data of this standard deviation.
    pub fn check_spread(&self, spread: f64, spell: fn(&str) -> String) -> Result<()> {
        if self.outliers.is_none() || spread > 0.0 && spread.is_finite() {
            return Ok(());
        }
        Err(Error::input(
            format!("outliers are sized by the clean data's standard deviation, which is {spread}"),
            format!("Leave out {}", spell("outliers")),
        ))
    }

    /// The same noise in its stored form: what adds nothing is left out, and defaults are written.
    #[must_use]
    pub fn resolved(mut self) -> Self {
        if self.correlation.iter().all(|&r| r == 0.0) {
            self.correlation.clear();
        }
        self.proportional = self.proportional.filter(|&p| p > 0.0);
        self.outliers = self.outliers.filter(|&share| share > 0.0);
        self.outlier_size = self.outliers.map(|_| self.size());
        self
    }

    /// Whether no option is set.
    pub fn is_white(&self) -> bool {
        *self == Self::default()
    }

    /// A phrase for each kind that is set, for data on these axes.
    pub fn phrases(&self, axes: &[String]) -> Vec<String> {
        let along: Vec<_> = (self.correlations(axes.len()).into_iter().zip(axes))
            .filter(|&(r, _)| r != 0.0)
            .map(|(r, axis)| format!("{} in {axis}", significant(r, DIGITS)))
            .collect();
        let size = significant(self.size(), DIGITS);
        let phrases = [
            self.proportional.map(|p| format!("{} proportional noise", percent(p))),
            (!along.is_empty()).then(|| format!("correlation {}", along.join(" and "))),
            self.outliers
                .map(|s| format!("{} outliers of ±{size} standard deviations", percent(s))),
        ];
        phrases.into_iter().flatten().collect()
    }

    /// One for each axis, with time last.
    pub(super) fn correlations(&self, axes: usize) -> Vec<f64> {
        let mut all = vec![0.0; axes];
        for (slot, &r) in all.iter_mut().rev().zip(self.correlation.iter().rev()) {
            *slot = r;
        }
        all
    }

    pub(super) fn size(&self) -> f64 {
        self.outlier_size.unwrap_or(OUTLIER_SIZE)
    }
}

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, DIGITS))
}

/// Reads a list of numbers, for which a lone number or null may stand.
pub(crate) fn numbers<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Vec<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number or a list of numbers")]
    enum Given {
        One(Option<f64>),
        Many(Vec<f64>),
    }
    Ok(match Given::deserialize(deserializer)? {
        Given::One(number) => number.into_iter().collect(),
        Given::Many(numbers) => numbers,
    })
}
