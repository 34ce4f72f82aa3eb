//! Moments at which the equation does not hold: a push, a restart, a re-trigger.
//!
//! Such an event spoils only the rows whose windows contain it. A shock lasts, and a missing term
//! acts wherever there is signal, so neither stands out in this way.

use std::ops::Range;

use wsindy_weak::{OUTLYING, SIGNIFICANT, median};

use crate::{
    data::Kick,
    design::{Design, Piece, spread},
    search::SUBSTANTIAL,
};

/// An event's rows span at most this many standard deviations of the test function, which
/// is three times an instant's.
const LONGEST: f64 = 20.0;

/// The squared residual and left side of one row, over the variance that noise gives the residual.
#[derive(Clone, Copy, Default)]
pub(super) struct Miss {
    pub residual: f64,
    pub left: f64,
}

/// The kicks of one equation. `misses` follow the rows of the weak system.
pub(super) fn find(design: &Design, misses: &[Miss]) -> Vec<Kick> {
    let mut rest = misses;
    let by_time = |piece: &Piece| {
        let (own, later) = rest.split_at(piece.used.len());
        rest = later;
        by_time(piece, own)
    };
    let frames: Vec<_> = design.pieces.iter().map(by_time).collect();
    // Silence fits any equation, so only rows with signal show the usual miss.
    let usual = |rows: &mut dyn Iterator<Item = &Miss>| {
        median(&mut rows.map(|m| m.residual).collect::<Vec<_>>())
    };
    let all = || frames.iter().flatten().flatten();
    let quiet = usual(&mut all()).unwrap_or(0.0).max(1.0);
    let active = || all().filter(|miss| miss.left > OUTLYING * quiet);
    let limit = OUTLYING * OUTLYING * usual(&mut active()).unwrap_or(0.0).max(quiet);

    let mut kicks = Vec::new();
    let mut spoilt = 0;
    for (piece, frames) in design.pieces.iter().zip(&frames) {
        // A transient that the equation misses is no event: the equation must hold on both sides.
        let is_inside = |run: &Range<usize>| {
            [&frames[..run.start], &frames[run.end..]]
                .iter()
                .all(|side| side.iter().any(Option::is_some))
        };
        for run in runs(frames, limit).into_iter().filter(is_inside) {
            if let Some(kick) = kick(piece, &frames[run.clone()], run.start) {
                spoilt += run.len();
                kicks.push(kick);
            }
        }
    }
    // An equation that misses most rows with signal is simply wrong.
    kicks.retain(|_| 2 * spoilt <= active().count());
    kicks
}

/// The mean over space at each query in time that has rows.
fn by_time(piece: &Piece, misses: &[Miss]) -> Vec<Option<Miss>> {
    let times = piece.centres[piece.centres.len() - 1].len();
    let mut sums = vec![(Miss::default(), 0.0); times];
    for (row, miss) in piece.used.iter().zip(misses) {
        let (sum, count) = &mut sums[row % times];
        sum.residual += miss.residual;
        sum.left += miss.left;
        *count += 1.0;
    }
    let mean = |&(sum, count): &(Miss, f64)| {
        (count > 0.0).then(|| Miss { residual: sum.residual / count, left: sum.left / count })
    };
    sums.iter().map(mean).collect()
}

/// The runs of frames over the limit. One frame may dip, where the window's derivative is 0.
fn runs(frames: &[Option<Miss>], limit: f64) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for i in (0..frames.len()).filter(|&i| frames[i].is_some_and(|miss| miss.residual > limit)) {
        match runs.last_mut() {
            Some(run) if i <= run.end + 1 => run.end = i + 1,
            _ => runs.push(i..i + 1),
        }
    }
    runs
}

/// The event behind a run of frames that starts at `first`, if they look like one.
fn kick(piece: &Piece, frames: &[Option<Miss>], first: usize) -> Option<Kick> {
    let axis = piece.centres.len() - 1;
    let times = &piece.centres[axis][first..][..frames.len()];
    let misses = || frames.iter().zip(times).filter_map(|(miss, &time)| Some(((*miss)?, time)));
    let total: f64 = misses().map(|(miss, _)| miss.residual).sum();
    let left: f64 = misses().map(|(miss, _)| miss.left).sum();
    let s = spread(&piece.layout[axis]).max(1.0) * piece.step;
    if total < SUBSTANTIAL.powi(2) * left || times[times.len() - 1] - times[0] > LONGEST * s {
        return None;
    }
    let centre = misses().map(|(miss, time)| miss.residual * time).sum::<f64>() / total;
    // Only what lies further than an instant would be seen is the event's own length.
    let start = (times[0] + SIGNIFICANT * s).min(centre - s / 2.0);
    let end = (times[times.len() - 1] - SIGNIFICANT * s).max(centre + s / 2.0);
    Some(Kick { record: piece.index, times: start..end })
}
