//! The step of an instrument's or a file's rounding.

use std::ops::Range;

use crate::statistics::{OUTLYING, SIGNIFICANT, sampling_stride};

/// Rounding errors are white once the whole variance is this many times theirs, which takes
/// other noise of half a step.
pub(super) const DITHERED: f64 = 4.0;
/// A multiple is whole to this tolerance, which lets a step of 0.322 be printed to two decimals.
const TOLERANCE: f64 = 0.15;

/// The step q on whose lattice the values lie, or 0 if there is none that matters.
///
/// Second differences lie on the same lattice, and are small multiples of q where noise is small.
pub(crate) fn rounding_step<'a>(lines: impl Iterator<Item = &'a [f64]>) -> f64 {
    let lines: Vec<_> = lines.collect();
    let stride = sampling_stride(lines.iter().map(|line| line.len()).sum());
    let triples = lines.iter().flat_map(|line| line.windows(3).step_by(stride));
    let mut sizes = Vec::new();
    // How large each second difference that passes for 0 may really be.
    let mut blurs = Vec::new();
    for u in triples.filter(|u| u.iter().all(|u| u.is_finite())) {
        let size = (u[0] - 2.0 * u[1] + u[2]).abs();
        // Single precision is the coarsest that the lattice's values are stored in.
        let blur = 4.0 * f64::from(f32::EPSILON) * u[1].abs();
        if size > blur { sizes.push(size) } else { blurs.push(blur) }
    }
    // The step itself may be rounded, so its multiples are checked only as far as noise takes them
    // where rounding matters. A second difference has 6 times the variance, and rounding gives 1/12.
    let multiples = (SIGNIFICANT * (DITHERED / 2.0).sqrt()).floor();
    let within = |range: Range<f64>| sizes.iter().copied().filter(move |size| range.contains(size));
    // Each value that several share is a candidate; a smaller one may be an error of printing.
    let mut from = 0.0;
    for _ in 0..2 {
        let Some(least) = within(from..f64::INFINITY).reduce(f64::min) else { break };
        let ones = least..1.5 * least;
        let step = within(ones.clone()).sum::<f64>() / within(ones.clone()).count() as f64;
        let end = (multiples + 0.5) * step;
        let is_whole = |size: f64| (size / step - (size / step).round()).abs() < TOLERANCE;
        let zeros = within(0.0..from).count() + blurs.iter().filter(|&&b| b <= step / 2.0).count();
        // A size is whole by a chance of twice the tolerance. As many zeros are asked for.
        let evidence = -(2.0 * TOLERANCE).ln() * zeros.min(within(from..end).count()) as f64;
        if evidence > OUTLYING * OUTLYING / 2.0 && within(0.0..end).all(is_whole) {
            return step;
        }
        from = ones.end;
    }
    0.0
}

/// The chance that two samples have the same rounded value. A signal that dwells at one value has
/// the same error all the while, so this share of the errors' variance may never average out.
pub(super) fn coherence(lines: &[f64]) -> f64 {
    let mut values: Vec<_> = lines
        .iter()
        .step_by(sampling_stride(lines.len()))
        .copied()
        .filter(|u| u.is_finite())
        .collect();
    values.sort_by(f64::total_cmp);
    values
        .chunk_by(|a, b| a == b)
        .map(|same| (same.len() as f64 / values.len() as f64).powi(2))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step_of(value: impl Fn(f64) -> f64) -> f64 {
        let line: Vec<_> = (0..3000).map(|i| value(f64::from(i))).collect();
        rounding_step([&line[..]].into_iter())
    }

    #[test]
    fn a_lattice_is_found_at_any_offset_and_smooth_values_have_none() {
        for rate in [0.001, 0.03, 0.2] {
            let found = step_of(|i| 7.01 + 0.04 * ((rate * i).sin() / 0.04).round());
            assert!((found / 0.04 - 1.0).abs() < 1e-9, "{rate}: {found}");
            assert_eq!(step_of(|i| (rate * i).sin()), 0.0);
        }
        assert_eq!(step_of(|i| 0.5 * i), 0.0);
        assert_eq!(step_of(|i| 0.5 * i * i), 0.0);
    }
}
