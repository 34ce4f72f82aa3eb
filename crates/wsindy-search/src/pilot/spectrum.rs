//! The frequencies that stand out in some rows, from which a search for a wave can start.

use std::f64::consts::{PI, TAU};

use rayon::prelude::*;
use wsindy_survey::Extent;

/// Trial frequencies are this many to a cycle over the record, so that one lies inside any peak.
const OVERSAMPLING: f64 = 4.0;
/// This many take a tenth of a second.
const MOST_TRIALS: usize = 100_000;
/// The peaks that are returned.
const PEAKS: usize = 3;
/// Up to this many cycles along an axis, every frequency is tried.
const SLOW_CYCLES: u32 = 4;

/// The angular frequencies up to `top` at which the periodogram of `values`, given `at` any
/// coordinates, has its highest peaks.
fn peaks(at: &[f64], values: &[f64], top: f64) -> Vec<f64> {
    let Extent { min, max, .. } = Extent::of(at);
    let step = TAU / (OVERSAMPLING * (max - min));
    if !step.is_normal() {
        return Vec::new();
    }
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let turns: Vec<_> = at.iter().map(|x| (step * (x - min)).sin_cos()).collect();
    let mut phasors: Vec<_> = values.iter().map(|value| (value - mean, 0.0)).collect();
    let mut power = vec![0.0];
    for _ in 0..((top / step) as usize + 1).min(MOST_TRIALS) {
        let (mut real, mut imaginary) = (0.0, 0.0);
        for ((re, im), (sin, cos)) in phasors.iter_mut().zip(&turns) {
            (*re, *im) = (*re * cos - *im * sin, *re * sin + *im * cos);
            (real, imaginary) = (real + *re, imaginary + *im);
        }
        power.push(real * real + imaginary * imaginary);
    }
    let is_peak = |&i: &usize| power[i] > power[i - 1] && power[i] >= power[i + 1];
    let mut found: Vec<_> = (1..power.len() - 1).filter(is_peak).collect();
    found.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
    // The top of the parabola through a peak and its neighbours.
    let top = |i: usize| {
        let [before, here, after] = [power[i - 1], power[i], power[i + 1]];
        step * (i as f64 + 0.5 * (before - after) / (before - 2.0 * here + after))
    };
    found.into_iter().take(PEAKS).map(top).collect()
}

/// The peaks of several series. Those within a tenth of a cycle over the record lead to the same wave.
pub(crate) fn distinct_peaks(at: &[f64], series: &[Vec<f64>], top: f64) -> Vec<f64> {
    let found: Vec<_> = series.par_iter().flat_map_iter(|values| peaks(at, values, top)).collect();
    let (Extent { min, max, .. }, mut distinct) = (Extent::of(at), Vec::<f64>::new());
    for frequency in found {
        if distinct.iter().all(|other| (other - frequency).abs() * (max - min) > 0.1 * TAU) {
            distinct.push(frequency);
        }
    }
    distinct
}

/// The frequencies of up to a few cycles over a length, which a periodogram cannot tell apart.
pub(crate) fn slow_frequencies(length: f64) -> Vec<f64> {
    let all = (1..=SLOW_CYCLES * 2).map(|halves| f64::from(halves) * PI / length);
    all.filter(|frequency| frequency.is_finite()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_waves_are_found_at_scattered_times_far_from_zero() {
        let at: Vec<_> = (0..500).map(|i| 1e6 + f64::from(i) + f64::from(i * i).sin()).collect();
        let values: Vec<_> =
            at.iter().map(|t| 5.0 + (0.7 * t).sin() + 0.5 * (1.9 * t).cos()).collect();
        let found = peaks(&at, &values, 3.0);
        assert!((found[0] - 0.7).abs() < 5e-4 && (found[1] - 1.9).abs() < 5e-4, "{found:?}");
    }
}
