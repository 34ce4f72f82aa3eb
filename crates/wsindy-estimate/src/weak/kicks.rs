//! Moments at which the equation does not hold: a push, a restart, a re-trigger.
//!
//! Such an event spoils only the rows whose windows contain it. A shock lasts, and a missing term
//! acts wherever there is signal, so neither stands out in this way.

use std::ops::Range;

use faer::{Col, Mat};
use wsindy_survey::{
    Kick, MINOR, OUTLYING, ROUNDS, SIGNIFICANT, SUBSTANTIAL, median, median_of_mean_square,
};
use wsindy_system::{Factored, RowBlock, SHORTLIST};

use super::{
    fit::Finalist,
    residual::Residual,
    whitening::{NoisySystem, Regression},
};
use crate::adequacy::{Adequacy, DISTANT, most_by_chance};

/// The squared residual and left side, as means over the rows of one query in time.
#[derive(Clone, Copy, Default)]
struct Miss {
    residual: f64,
    left: f64,
}

/// How far an equation misses each query in time that has rows, block by block.
struct Misses {
    frames: Vec<Vec<Option<Miss>>>,
    /// The medians over the frames with signal, and their number.
    usual: Miss,
    active: usize,
}

impl Misses {
    /// `rows` has the columns of the `weights` and then the left side, over each row's noise.
    fn new(blocks: &[RowBlock], rows: &Mat<f64>, weights: &[f64]) -> Self {
        let v = Col::from_fn(rows.ncols(), |j| weights.get(j).copied().unwrap_or(-1.0));
        let residuals = rows * v;
        let mut each = residuals.iter().zip(rows.col(weights.len()).iter());
        let by_time = |block: &RowBlock| {
            let mut sums = vec![(Miss::default(), 0.0); times(block)];
            for (row, (residual, left)) in block.used.iter().zip(&mut each) {
                let (sum, count) = &mut sums[row % times(block)];
                sum.residual += residual * residual;
                sum.left += left * left;
                *count += 1.0;
            }
            let mean = |&(sum, n): &(Miss, f64)| {
                (n > 0.0).then(|| Miss { residual: sum.residual / n, left: sum.left / n })
            };
            sums.iter().map(mean).collect::<Vec<_>>()
        };
        let frames: Vec<_> = blocks.iter().map(by_time).collect();
        let all = || frames.iter().flatten().flatten();
        let middle = |mut values: Vec<f64>| median(&mut values).unwrap_or(0.0);
        // A frame is a mean of n squares. With few, its median is low and it scatters widely.
        let n = rows.nrows() as f64 / all().count() as f64;
        let bias = median_of_mean_square(n);
        let chance = most_by_chance((2.0 / n).sqrt()).max(OUTLYING);
        let quiet = (middle(all().map(|miss| miss.residual).collect()) / bias).max(1.0);
        // Silence fits any equation, so only rows with signal show the usual miss.
        let active = || all().filter(|miss| miss.left > chance * quiet);
        let usual = Miss {
            residual: middle(active().map(|miss| miss.residual).collect()).max(quiet),
            left: middle(active().map(|miss| miss.left).collect()),
        };
        Self { usual, active: active().count(), frames }
    }

    /// The misses of a fit that gives each frame Cauchy's weight for its present miss.
    fn reweighted(&self, blocks: &[RowBlock], rows: &Mat<f64>) -> Self {
        let misses = blocks.iter().zip(&self.frames).flat_map(|(block, frames)| {
            block.used.iter().filter_map(|row| frames[row % times(block)])
        });
        let roots: Vec<_> =
            misses.map(|miss| (1.0 + miss.residual / self.usual.residual).sqrt().recip()).collect();
        let weighed = Mat::from_fn(rows.nrows(), rows.ncols(), |k, j| rows[(k, j)] * roots[k]);
        let left = rows.ncols() - 1;
        let weights = Factored::new(weighed).solve(&Vec::from_iter(0..left), left);
        Self::new(
            blocks,
            rows,
            &weights.into_iter().map(Option::unwrap_or_default).collect::<Vec<_>>(),
        )
    }
}

fn times(block: &RowBlock) -> usize {
    block.axes[block.axes.len() - 1].centres.len()
}

/// The kicks of one equation.
///
/// Least squares bends an equation to a kick that is as large as the signal, such as the hit that
/// starts a ring-down. It then misses every row, and the wrong ones stand out. So a robust fit is
/// asked first, and is believed if it holds on most rows and shows such a hit.
pub(super) fn find(
    blocks: &[RowBlock],
    system: &NoisySystem,
    (weights, residual): (&[(usize, f64)], &Residual),
    (regression, finalist): (&Regression, &Finalist),
) -> Vec<Kick> {
    let (mut columns, mut weights): (Vec<_>, Vec<_>) = weights.iter().copied().unzip();
    let is_failing = residual.adequacy() == Adequacy::Above;
    if is_failing {
        // A hit can hide true terms, so the simplest join the robust fit.
        let mut simplest = regression.candidates.clone();
        simplest.sort_by(|&a, &b| system.penalties[a].total_cmp(&system.penalties[b]));
        simplest.truncate(SHORTLIST);
        simplest.retain(|j| !columns.contains(j));
        columns.extend(simplest);
        weights.resize(columns.len(), 0.0);
    }
    columns.push(regression.left);
    let rows = system.standardised(&columns, &finalist.variances);
    let misses = Misses::new(blocks, &rows, &weights);
    let plain = events(blocks, &misses, SUBSTANTIAL);
    if !is_failing {
        return plain;
    }
    let misses = (0..ROUNDS).fold(misses, |misses, _| misses.reweighted(blocks, &rows));
    let Miss { residual, left } = misses.usual;
    // The noise may be understated, so a minor miss will do too.
    let holds = residual < OUTLYING.powi(2).max(MINOR.powi(2) * left);
    let has_hit = holds && !events(blocks, &misses, DISTANT.recip()).is_empty();
    if has_hit { events(blocks, &misses, SUBSTANTIAL) } else { plain }
}

/// The runs of frames that stand out, and miss by at least `share` of their left side.
fn events(blocks: &[RowBlock], Misses { frames, usual, active }: &Misses, share: f64) -> Vec<Kick> {
    let limit = OUTLYING * OUTLYING * usual.residual;
    let mut kicks = Vec::new();
    let mut spoilt = 0;
    for (block, frames) in blocks.iter().zip(frames) {
        // A transient that the equation misses is no event: the equation must hold on both sides.
        let is_inside = |run: &Range<usize>| {
            [&frames[..run.start], &frames[run.end..]]
                .iter()
                .all(|side| side.iter().any(Option::is_some))
        };
        for run in runs(frames, limit).into_iter().filter(is_inside) {
            if let Some(kick) = kick(block, &frames[run.clone()], run.start, share) {
                spoilt += run.len();
                kicks.push(kick);
            }
        }
    }
    // An equation that misses most rows with signal is simply wrong.
    kicks.retain(|_| 2 * spoilt <= *active);
    kicks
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
fn kick(block: &RowBlock, frames: &[Option<Miss>], first: usize, share: f64) -> Option<Kick> {
    let axis = &block.axes[block.axes.len() - 1];
    let times = &axis.centres[first..][..frames.len()];
    let misses = || frames.iter().zip(times).filter_map(|(miss, &time)| Some(((*miss)?, time)));
    let total: f64 = misses().map(|(miss, _)| miss.residual).sum();
    let left: f64 = misses().map(|(miss, _)| miss.left).sum();
    let s = axis.spread.max(1.0) * axis.step;
    // An event is shorter than a window, so the windows that hold it span at most two.
    let window = 2.0 * s * axis.reach;
    if total < share.powi(2) * left || times[times.len() - 1] - times[0] > 2.0 * window {
        return None;
    }
    let centre = misses().map(|(miss, time)| miss.residual * time).sum::<f64>() / total;
    // Only what lies further than an instant would be seen is the event's own length.
    let start = (times[0] + SIGNIFICANT * s).min(centre - s / 2.0);
    let end = (times[times.len() - 1] - SIGNIFICANT * s).max(centre + s / 2.0);
    Some(Kick::abrupt(block.trajectory, start..end))
}
