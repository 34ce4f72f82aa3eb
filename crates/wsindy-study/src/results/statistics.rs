//! Estimates with 95% confidence intervals.

use wsindy_model::NINETY_FIVE as Z;
use wsindy_survey::student;

use serde::Serialize;

/// A value and its 95% confidence interval. What too few trials leave unknown is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Estimate {
    pub(super) const UNKNOWN: Self = Self { value: f64::NAN, low: f64::NAN, high: f64::NAN };

    /// A proportion with Wilson's interval, which stays sound at 0 and 1.
    pub(super) fn proportion(hits: u64, trials: u64) -> Self {
        let n = trials as f64;
        let bound = |hits: f64| {
            let spread = Z * (hits * (n - hits) / n + Z * Z / 4.0).sqrt();
            if hits == 0.0 { 0.0 } else { (hits + Z * Z / 2.0 - spread) / (n + Z * Z) }
        };
        Self { value: hits as f64 / n, low: bound(hits as f64), high: 1.0 - bound(n - hits as f64) }
    }

    /// The mean of values that cannot be negative, with Student's interval.
    pub(super) fn mean(values: &[f64]) -> Self {
        let n = values.len() as f64;
        let value = values.iter().sum::<f64>() / n;
        if values.len() < 2 {
            return Self { value, ..Self::UNKNOWN };
        }
        let variance = values.iter().map(|v| (v - value).powi(2)).sum::<f64>() / (n - 1.0);
        let margin = student(values.len() - 1) * (variance / n).sqrt();
        Self { value, low: (value - margin).max(0.0), high: value + margin }
    }

    /// The median, with the interval between order statistics, which needs six values.
    pub(super) fn median(values: &mut [f64]) -> Self {
        let n = values.len();
        if n == 0 {
            return Self::UNKNOWN;
        }
        values.sort_unstable_by(f64::total_cmp);
        let value = values[(n - 1) / 2].midpoint(values[n / 2]);
        // The number of values below the true median is binomial.
        let (mut log_chance, mut tail) = (-(n as f64) * std::f64::consts::LN_2, 0.0);
        let unlikely = |&below: &usize| {
            tail += log_chance.exp();
            log_chance += ((n - below) as f64 / (below + 1) as f64).ln();
            tail <= 0.025
        };
        match (0..n).take_while(unlikely).last() {
            Some(k) => Self { value, low: values[k], high: values[n - 1 - k] },
            None => Self { value, ..Self::UNKNOWN },
        }
    }

    /// The least-squares slope of log y against log x. Its interval carries those of the y.
    pub(super) fn slope(points: &[(f64, Self)]) -> Self {
        let centre = points.iter().map(|(x, _)| x.ln()).sum::<f64>() / points.len() as f64;
        let spread: f64 = points.iter().map(|(x, _)| (x.ln() - centre).powi(2)).sum();
        let weighted = || points.iter().map(|(x, y)| ((x.ln() - centre) / spread, y));
        let value: f64 = weighted().map(|(weight, y)| weight * y.value.ln()).sum();
        if !(spread > 1e-12 && value.is_finite()) {
            return Self::UNKNOWN;
        }
        let margins = weighted().map(|(weight, y)| weight * (y.high - y.value) / y.value);
        let margin = margins.map(|margin| margin * margin).sum::<f64>().sqrt();
        Self { value, low: value - margin, high: value + margin }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_near(found: Estimate, expected: [f64; 3]) {
        let found = [found.value, found.low, found.high];
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{found:?}");
    }

    #[test]
    fn intervals_match_published_tables() {
        assert_near(Estimate::proportion(81, 263), [0.3080, 0.2553, 0.3662]);
        assert_near(Estimate::proportion(0, 20), [0.0, 0.0, 0.1611]);
        assert_eq!(Estimate::proportion(20, 20).high, 1.0);
        let mut ranks: Vec<_> = (1..=100).rev().map(f64::from).collect();
        assert_near(Estimate::mean(&ranks), [50.5, 44.7435, 56.2565]);
        assert_near(Estimate::median(&mut ranks), [50.5, 40.0, 61.0]);
        assert_near(Estimate::median(&mut ranks[..6]), [3.5, 1.0, 6.0]);
        assert!(Estimate::median(&mut ranks[..5]).low.is_nan());
        assert!((student(7) - 2.3646).abs() < 2e-3);
    }

    #[test]
    fn the_slope_of_a_power_law_is_its_exponent() {
        let point =
            |m: f64| (m, Estimate { value: m.powf(-0.5), low: 0.0, high: 1.1 * m.powf(-0.5) });
        let e = std::f64::consts::E;
        let margin = 0.1 / 2f64.sqrt();
        assert_near(
            Estimate::slope(&[1.0, e, e * e].map(point)),
            [-0.5, -0.5 - margin, -0.5 + margin],
        );
        assert!(Estimate::slope(&[point(7.0)]).value.is_nan());
        assert!(Estimate::slope(&[point(7.0), point(7.0)]).value.is_nan());
    }
}
