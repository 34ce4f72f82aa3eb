//! Jumps in time: one step that moves a field far more than the steps beside it, as at a restart.
//!
//! A front that the samples resolve takes several steps, and a shock reaches each place of a field
//! at another time. Neither is a jump.

use std::ops::Range;

use super::scales::{LOCALITY, SHARPNESS, is_coarse};
use crate::{
    lines::{Extent, Sample},
    noise::rounding_step,
    slabs::chunks,
    statistics::{MOST_POINTS, NORMAL_QUARTILE, OUTLYING, RESOLUTION},
};

/// A jump is at least 7 times the mean of the steps around it, itself included, and noise seldom 4.
/// Only parts with a step over this are examined.
const STANDS_OUT: f64 = 4.0;

/// The samples that follow a jump of any of the first `fields` variables, rising.
pub fn jumps(Sample { survey, samplings }: Sample, fields: usize) -> Vec<usize> {
    let time = samplings.len() - 1;
    let t = samplings[time].coordinates();
    let mut found = Vec::new();
    for field in 0..fields {
        let all = survey.lines(time, field);
        let lines = || all.chunks(t.len()).step_by(all.len().div_ceil(MOST_POINTS.max(t.len())));
        let mut steps: Vec<_> = lines().flat_map(|line| of_line(t, line)).collect();
        if !steps.is_empty() && !is_coarse(all, &samplings[time]) {
            // In a silence, even a solver's own errors stand out.
            let Extent { min, max, .. } = survey.extents[field];
            let least = (OUTLYING * rounding_step([all].into_iter())).max(RESOLUTION * (max - min));
            steps.retain(|&(_, size)| size > least);
        } else {
            continue;
        }
        steps.sort_by_key(|&(after, _)| after);
        let at_once = steps.chunk_by(|a, b| a.0 == b.0);
        // On a few lines, the two sides may happen to agree.
        let enough = at_once.filter(|same| 2 * same.len() >= lines().count());
        found.extend(enough.map(|same| same[0].0));
    }
    found.sort_unstable();
    found.dedup();
    // Jumps that leave no room for test functions are the nature of the signal.
    found.truncate(if found.len() * LOCALITY > t.len() { 0 } else { t.len() });
    found
}

/// Whether a line jumps across missing values, as where a blank row parts two runs.
pub(crate) fn jumps_in_a_gap(t: &[f64], line: &[f64]) -> bool {
    let known: Vec<_> = (0..line.len()).filter(|&i| line[i].is_finite()).collect();
    if known.len() == line.len() || known.is_empty() {
        return false;
    }
    let [t, line] = [t, line].map(|all| known.iter().map(|&i| all[i]).collect::<Vec<_>>());
    of_line(&t, &line).iter().any(|&(after, _)| known[after] > known[after - 1] + 1)
}

/// The sample after each jump of one line, and its size.
fn of_line(t: &[f64], line: &[f64]) -> Vec<(usize, f64)> {
    let slope = |i: usize| (line[i + 1] - line[i]) / (t[i + 1] - t[i]);
    let slopes: Vec<_> = (0..line.len() - 1).map(slope).collect();
    let excess = |i: usize| (slopes[i] - slopes[i - 1].midpoint(slopes[i + 1])).abs();
    let steps = 2..slopes.len().saturating_sub(2);
    let is_abrupt = |&i: &usize| {
        let [a, b, _, c, d] = slopes[i - 2..][..5] else { return false };
        let bends = [a - b, c - d, (b - c) / 2.0];
        // An instrument that holds each reading has steps, but the signal has none. One that rounds also
        // rests, but flickers by far less than a jump.
        let near = &slopes[i.saturating_sub(LOCALITY)..slopes.len().min(i + LOCALITY)];
        let flickers = || {
            near.iter()
                .filter(|slope| **slope != 0.0 && OUTLYING * OUTLYING * slope.abs() < excess(i))
                .count()
                > 1
        };
        let is_sharp =
            bends.iter().fold(true, |all, bend| all & (excess(i) > SHARPNESS * bend.abs()));
        is_sharp && (b != 0.0 || c != 0.0 || flickers())
    };
    let is_outlying = |&i: &usize| {
        let around = i.saturating_sub(LOCALITY).max(steps.start)..steps.end.min(i + LOCALITY);
        // The median must be under this. Most steps fail at once, so the others are only counted.
        let limit = excess(i) * NORMAL_QUARTILE / (2.0 * OUTLYING);
        let mut lead = 0;
        for (seen, size) in around.clone().map(excess).enumerate() {
            lead += isize::from(size >= limit) - isize::from(size < limit);
            if lead >= (around.len() - seen) as isize {
                return false;
            }
        }
        lead <= 0
    };
    let stands_out = |part: &Range<usize>| {
        let sizes = part.clone().map(excess);
        let (sum, most) = sizes.fold((0.0, 0.0), |(sum, most), size| (sum + size, size.max(most)));
        sum.is_nan() || part.len() < LOCALITY || most * LOCALITY as f64 > STANDS_OUT * sum
    };
    let suspects = chunks(steps.clone(), LOCALITY).filter(stands_out).flatten();
    let found = suspects.filter(is_abrupt).filter(is_outlying);
    found.map(|i| (i + 1, excess(i) * (t[i + 1] - t[i]))).collect()
}
