//! Values at which an instrument sticks: it repeats them exactly, where a signal would move on.

use super::{scales::SHARPNESS, spikes::NEIGHBOURS};
use crate::{
    lines::{Extent, Sample},
    statistics::LEAST_FREEDOM,
};

/// The shortest run at the end of the range or at 0: two equal samples may straddle a peak. Any other
/// run must be long enough to tell a variance.
const LEAST_RUN: usize = 3;
/// A smooth peak stored in single precision repeats a value, and then moves by less than this share.
const VISIBLE_MOTION: f64 = 1e3 * f32::EPSILON as f64;
/// More values than this are not flaws: the instrument holds each reading for a while. Its limits, its
/// codes for errors and a few frozen stretches make fewer.
const MOST_VALUES: usize = 16;

/// How far the decision on a sample looks.
pub(super) const HALO: usize = LEAST_RUN - 1;

/// The runs of a line that are `stuck`. Where noise alone reaches the end of the range, a lone
/// sample stays: it is nearly right, and without it the rest would be biased far more.
pub(super) fn runs<'a>(
    line: &'a mut [f64],
    stuck: &[f64],
    clipped: &[f64],
) -> impl Iterator<Item = &'a mut [f64]> {
    line.chunk_by_mut(|a, b| a == b).filter(move |run| {
        stuck.contains(&run[0]) && (!clipped.contains(&run[0]) || run.len() >= LEAST_RUN)
    })
}

/// The values that fill a whole line inside the grid of a noisy field: those of a dead sensor along
/// time, or of a blank frame along space. An edge may be held at one value.
pub(super) fn blanks(Sample { survey, samplings }: Sample, field: usize) -> Vec<f64> {
    let shape: Vec<_> = samplings.iter().map(|sampling| sampling.coordinates().len()).collect();
    let mut found = Vec::new();
    for axis in (0..shape.len()).filter(|&axis| shape[axis] >= LEAST_FREEDOM) {
        let lines = survey.lines(axis, field).chunks(shape[axis]);
        for (line, foot) in lines.zip(survey.feet(axis)) {
            let is_inside =
                |other: usize| other == axis || (1..shape[other] - 1).contains(&foot[other]);
            let present = line.iter().filter(|u| u.is_finite());
            let Some(&value) = present.clone().nth(LEAST_FREEDOM - 1) else { continue };
            let is_blank = present.clone().all(|&u| u == value) && (0..shape.len()).all(is_inside);
            if is_blank && !found.contains(&value) {
                found.push(value);
            }
            if found.len() > MOST_VALUES {
                return Vec::new();
            }
        }
    }
    found
}

/// The values that `lines` stick at, given their rounding `step`.
pub(super) fn values<'a>(
    lines: impl Iterator<Item = &'a [f64]>,
    extent: Extent,
    step: f64,
    is_noisy: bool,
) -> Vec<f64> {
    let mut found: Vec<f64> = Vec::new();
    for line in lines {
        let mut end = 0;
        for run in line.chunk_by(|a, b| a == b) {
            let start = end;
            end += run.len();
            if run.len() < LEAST_RUN || !run[0].is_finite() || found.contains(&run[0]) {
                continue;
            }
            let is_telling = [extent.min, extent.max, 0.0].contains(&run[0]);
            if !(is_telling || (is_noisy && run.len() >= LEAST_FREEDOM)) {
                continue;
            }
            let sides = [
                &line[start.saturating_sub(NEIGHBOURS)..start],
                &line[end..line.len().min(end + NEIGHBOURS)],
            ];
            let moves =
                sides.map(|side| side.iter().map(|u| (u - run[0]).abs()).fold(0.0, f64::max));
            // Without noise, a run at an end of the record is a system at rest.
            let motion = if is_noisy { moves[0].max(moves[1]) } else { moves[0].min(moves[1]) };
            // A parabola that keeps within one step along the run moves by so many beside it.
            let peak = (1.0 + (2 * NEIGHBOURS) as f64 / run.len() as f64).powi(2) - 1.0;
            let least = (SHARPNESS * peak).max(NEIGHBOURS as f64) * step;
            if motion > least.max(VISIBLE_MOTION * run[0].abs()) {
                found.push(run[0]);
            }
            if found.len() > MOST_VALUES {
                return Vec::new();
            }
        }
    }
    found
}
