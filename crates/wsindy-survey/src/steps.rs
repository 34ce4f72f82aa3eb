//! Signals that keep a level and then step to another, as a switch or a set point does.

use std::ops::Range;

use crate::{
    lines::Extent,
    statistics::{NOISE_LIMITED, NORMAL_QUARTILE, OUTLYING, SUBSTANTIAL, median},
};

/// An edge may be caught on its way by one sample, and so take two steps.
const LONGEST_EDGE: usize = 2;
/// A level may droop or ring by this share of the signal's spread.
const FLAT: f64 = 0.03;
/// With more levels than this, all one least step apart, a signal is a slow one that was rounded.
const MOST_RUNGS: f64 = 3.0;

/// The samples that follow a step, if the values are level between steps. Missing values are passed over.
pub fn steps(values: &[f64]) -> Option<Vec<usize>> {
    let known: Vec<_> = (0..values.len()).filter(|&k| values[k].is_finite()).collect();
    let u: Vec<_> = known.iter().map(|&k| values[k]).collect();
    let changes: Vec<_> = u.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let Extent { min, max, .. } = Extent::of(&u);
    let noise =
        median(&mut Vec::from_iter(changes.iter().map(|change| change.abs())))? / NORMAL_QUARTILE;
    // Rounding flickers by far less than a set point steps.
    let least = (OUTLYING * noise).max(FLAT * (max - min));
    let found: Vec<_> = (1..u.len()).filter(|&k| changes[k - 1].abs() > least).collect();
    let edges = found.chunk_by(|&a, &b| a + 1 == b && changes[a - 1] * changes[b - 1] > 0.0);
    let slow: usize = edges.map(<[_]>::len).filter(|&length| length > LONGEST_EDGE).sum();
    let sizes = Extent::of(&Vec::from_iter(found.iter().map(|&k| changes[k - 1].abs())));
    let is_rounded = sizes.max < 2.5 * sizes.min
        && max - min > (MOST_RUNGS + 0.5) * sizes.min
        && sizes.min < 0.2 * (max - min);
    let squares = |u: &[f64]| {
        let mean = u.iter().sum::<f64>() / u.len() as f64;
        u.iter().map(|u| (u - mean).powi(2)).sum::<f64>()
    };
    let within: f64 = levels(&found, u.len()).map(|level| squares(&u[level])).sum();
    let allowed = (NOISE_LIMITED * noise * noise * u.len() as f64).min(SUBSTANTIAL * squares(&u));
    let is_level = within <= allowed.max(FLAT * FLAT * squares(&u));
    (is_level && 4 * slow <= found.len() && !is_rounded)
        .then(|| found.iter().map(|&k| known[k]).collect())
}

/// The samples between the `steps` of a signal of some length.
pub fn levels(steps: &[usize], length: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = std::iter::once(0).chain(steps.iter().copied());
    starts.zip(steps.iter().copied().chain([length])).map(|(start, end)| start..end)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps_of(value: impl Fn(f64) -> f64) -> Option<Vec<usize>> {
        steps(&Vec::from_iter((0..300).map(|k| value(f64::from(k)))))
    }

    #[test]
    fn a_switch_steps_and_a_smooth_or_rounded_signal_does_not() {
        let switch = |k: f64| (k / 100.0).floor() % 2.0;
        assert_eq!(steps_of(switch), Some(vec![100, 200]));
        assert_eq!(steps_of(|k| switch(k) + 0.02 * (k * k).sin()), Some(vec![100, 200]));
        assert_eq!(steps_of(|_| 3.0), Some(Vec::new()));
        assert_eq!(steps_of(|k| (0.1 * k).sin()), None);
        assert_eq!(steps_of(|k| (-0.3 * k).exp()), None);
        assert_eq!(steps_of(|k| (12.0 * (-0.01 * k).exp()).round()), None);
        assert_eq!(steps_of(|k| (k * k).sin()), None);
    }
}
