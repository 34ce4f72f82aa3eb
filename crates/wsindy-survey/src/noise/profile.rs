//! Noise that is larger in one run or one place.
//!
//! The logarithms of squared differences are averaged in blocks along each axis. Neighbouring
//! blocks are merged until all that remain differ beyond doubt. Logarithms keep a thin front from
//! passing for a noisy place.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;

use super::{
    along::Along,
    differences::{HIGH_ORDER, ORDER, redundancy},
    growth::{Growth, Values},
};
use crate::{
    lines::{Extent, Sample},
    statistics::{LEAST_SIGMA, MOST_POINTS, OUTLYING, SAME_VARIANCE, sampling_stride},
};

/// The mean and the variance of the logarithm of a squared normal.
const LOG_MEAN: f64 = -1.2704;
const LOG_VARIANCE: f64 = 4.935;
/// The fewest differences in a block. A jump in the signal disturbs no more than half of them.
const LEAST_BLOCK: usize = 2 * HIGH_ORDER;
/// The most blocks on an axis. Merging costs their square, which is then as much as the reading.
const MOST_BLOCKS: usize = MOST_POINTS.isqrt();

/// The variance at each place of one trajectory, over the typical one.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The factor on the whole trajectory.
    pub overall: f64,
    /// For each axis, the factor at each index, or nothing if there is none.
    axes: Vec<Vec<f64>>,
    /// A further factor that is no product of those of the axes, as a density of samples gives.
    cells: Option<Arc<Cells>>,
}

/// A factor on each of some boxes of a grid.
#[derive(Debug)]
struct Cells {
    /// For each axis, the cell of each index.
    of_index: Vec<Vec<usize>>,
    gains: ArrayD<f64>,
}

impl Profile {
    /// The same noise everywhere.
    pub const UNIFORM: Self = Self { overall: 1.0, axes: Vec::new(), cells: None };

    /// The `gains` of some cells, and the cell of each index of each axis.
    pub(super) fn of_cells(of_index: Vec<Vec<usize>>, gains: ArrayD<f64>) -> Self {
        Self { cells: Some(Arc::new(Cells { of_index, gains })), ..Self::UNIFORM }
    }

    /// The mean factor of the cells on each box of some `blocks` of each axis, with the first axis
    /// fastest. It is empty if there are no cells.
    pub fn on_blocks(&self, blocks: &[Vec<Range<usize>>]) -> Vec<f64> {
        let Some(cells) = &self.cells else { return Vec::new() };
        let mean = |block: ndarray::IxDyn| {
            let under = cells.gains.slice_each_axis(|along| {
                let (span, of_index) =
                    (&blocks[along.axis.0][block[along.axis.0]], &cells.of_index[along.axis.0]);
                (of_index[span.start]..of_index[span.end - 1] + 1).into()
            });
            under.mean().unwrap_or(1.0)
        };
        ArrayD::from_shape_fn(Vec::from_iter(blocks.iter().map(Vec::len)), mean)
            .t()
            .iter()
            .copied()
            .collect()
    }

    /// The factors along an axis; empty if they are all 1.
    pub fn along(&self, axis: usize) -> &[f64] {
        self.axes.get(axis).map_or(&[], Vec::as_slice)
    }

    /// How many neighbouring bins of a periodogram scatter as one, since it rests on the noisiest
    /// stretches alone. For the factors g along an axis, that is `mean(g²) / mean(g)²`.
    pub fn concentration(&self, axis: usize) -> f64 {
        let gains = self.along(axis);
        let sum = |power: i32| gains.iter().map(|gain| gain.powi(power)).sum::<f64>();
        if gains.is_empty() { 1.0 } else { gains.len() as f64 * sum(2) / sum(1).powi(2) }
    }

    /// The mean factor of some indices of an axis.
    pub fn mean(&self, axis: usize, indices: Range<usize>) -> f64 {
        let gains = self.along(axis).get(indices).filter(|gains| !gains.is_empty());
        gains.map_or(1.0, |gains| gains.iter().sum::<f64>() / gains.len() as f64)
    }

    /// The mean factor of the trajectory.
    pub(super) fn average(&self) -> f64 {
        let axes =
            self.axes.iter().enumerate().map(|(axis, gains)| self.mean(axis, 0..gains.len()));
        self.overall * axes.product::<f64>()
    }

    /// The mean factor as a fit sees it that weighs each place by the inverse of `whitening`.
    pub fn weighted(&self, whitening: &Self) -> f64 {
        let along = |(axis, gains): (usize, &Vec<f64>)| {
            let weights = (0..gains.len()).map(|i| whitening.mean(axis, i..i + 1).recip());
            let sum: f64 = weights.clone().zip(gains).map(|(weight, gain)| weight * gain).sum();
            if gains.is_empty() { 1.0 } else { sum / weights.sum::<f64>() }
        };
        self.overall * self.axes.iter().enumerate().map(along).product::<f64>()
    }

    /// The mean of some profiles.
    pub fn blend(profiles: &[&Self]) -> Self {
        let count = profiles.len() as f64;
        let along = |axis: usize| {
            let points = profiles.iter().map(|p| p.along(axis).len()).max().unwrap_or(0);
            (0..points)
                .map(|i| profiles.iter().map(|p| p.mean(axis, i..i + 1)).sum::<f64>() / count)
                .collect()
        };
        let axes = profiles.iter().map(|profile| profile.axes.len()).max().unwrap_or(0);
        Self {
            overall: profiles.iter().map(|profile| profile.overall).sum::<f64>() / count,
            axes: (0..axes).map(along).collect(),
            cells: profiles
                .iter()
                .filter_map(|profile| profile.cells.clone())
                .reduce(|a, b| {
                    Arc::new(Cells { of_index: a.of_index.clone(), gains: &a.gains + &b.gains })
                })
                .map(|sum| {
                    Arc::new(Cells { of_index: sum.of_index.clone(), gains: &sum.gains / count })
                }),
        }
    }

    /// The profile at the `kept` indices of each axis.
    #[must_use]
    pub fn at_indices(&self, kept: &[Vec<usize>]) -> Self {
        let pick = |(gains, kept): (&Vec<f64>, &Vec<usize>)| {
            kept.iter().filter_map(|&i| gains.get(i).copied()).collect()
        };
        Self { axes: self.axes.iter().zip(kept).map(pick).collect(), ..self.clone() }
    }

    fn at(&self, point: &Point, foot: &[usize], along: usize) -> f64 {
        let gain = |(axis, gains): (usize, &Vec<f64>)| {
            *gains.get(if axis == along { point.index } else { foot[axis] }).unwrap_or(&1.0)
        };
        self.overall * self.axes.iter().enumerate().map(gain).product::<f64>()
    }
}

/// One difference.
#[derive(Clone, Copy)]
struct Point {
    line: usize,
    index: usize,
    /// The clean values under it.
    values: Values,
    /// The square, over the variance that is expected so far.
    square: f64,
}

/// Indices or runs that share a level.
#[derive(Clone, Debug)]
struct Segment {
    members: Range<usize>,
    count: f64,
    /// The sum of the logarithms.
    sum: f64,
}

impl Segment {
    fn mean(&self) -> f64 {
        self.sum / self.count
    }

    fn join(&self, next: &Self) -> Self {
        let members = self.members.start..next.members.end;
        Self { members, count: self.count + next.count, sum: self.sum + next.sum }
    }

    /// The squared difference from the next, in standard errors; 0 if it is too small to matter.
    fn contrast(&self, next: &Self, redundancy: f64) -> f64 {
        let change = self.mean() - next.mean();
        let variance = redundancy * LOG_VARIANCE * (self.count.recip() + next.count.recip());
        let contrast = change * change / variance;
        if change.abs() < SAME_VARIANCE.ln() { contrast.min(OUTLYING) } else { contrast }
    }
}

fn merged(mut segments: Vec<Segment>, redundancy: f64) -> Vec<Segment> {
    let contrast =
        |segments: &[Segment], i: usize| segments[i].contrast(&segments[i + 1], redundancy);
    let mut contrasts: Vec<_> = (1..segments.len()).map(|i| contrast(&segments, i - 1)).collect();
    while let Some(i) = (0..contrasts.len())
        .min_by(|&a, &b| contrasts[a].total_cmp(&contrasts[b]))
        .filter(|&i| contrasts[i] < OUTLYING * OUTLYING)
    {
        segments[i] = segments[i].join(&segments[i + 1]);
        segments.remove(i + 1);
        contrasts.remove(i);
        for j in i.saturating_sub(1)..contrasts.len().min(i + 1) {
            contrasts[j] = contrast(&segments, j);
        }
    }
    segments
}

/// The factor at each of `points` indices, from the logarithm at some of them.
fn levels(points: usize, logs: impl Iterator<Item = (usize, f64)>, redundancy: f64) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); points];
    for (i, log) in logs {
        sums[i] = (sums[i].0 + 1.0, sums[i].1 + log);
    }
    let total: f64 = sums.iter().map(|(count, _)| count).sum();
    let least = (LEAST_BLOCK as f64).max(total / MOST_BLOCKS as f64);
    let mut blocks: Vec<Segment> = Vec::new();
    for (i, &(count, sum)) in sums.iter().enumerate() {
        let single = Segment { members: i..i + 1, count, sum };
        match blocks.last_mut() {
            Some(last) if last.count < least || count == 0.0 => *last = last.join(&single),
            _ => blocks.push(single),
        }
    }
    let block = points / blocks.len();
    let segments = merged(blocks, redundancy);
    if segments.len() < 2 {
        return Vec::new();
    }
    // The level is that of the middle point, and an edge is known only to a block.
    let mut sorted: Vec<_> = segments.iter().collect();
    sorted.sort_by(|a, b| a.mean().total_cmp(&b.mean()));
    let mut below = 0.0;
    let middle = sorted.iter().find(|segment| {
        below += segment.count;
        2.0 * below >= total
    });
    let usual = middle.map_or(0.0, |segment| segment.mean());
    let mut gains = vec![0.0; points];
    for segment in sorted {
        let Range { start, end } = segment.members;
        let reach = block - 1;
        gains[start.saturating_sub(reach)..points.min(end + reach)]
            .fill((segment.mean() - usual).exp());
    }
    gains
}

/// [`Profile::concentration`] before there is a profile, from the differences along one axis.
pub(super) fn concentration(along: &Along) -> f64 {
    let differences = along.differences.values();
    let stride = sampling_stride(differences.len());
    let sample = differences.iter().step_by(stride);
    // Rounded values give many zeros, which tell of no quiet stretch.
    let squares = sample.clone().map(|d| d * d / along.variance).enumerate();
    let logs = squares.filter(|&(_, d)| d > f64::from(f32::EPSILON)).map(|(i, d)| (i, d.ln()));
    let gains = levels(sample.len(), logs, (redundancy(along.order) / stride as f64).max(1.0));
    Profile { axes: vec![gains], ..Profile::UNIFORM }.concentration(0)
}

/// The differences of each trajectory, with all that is needed to place them.
struct Scatter<'a> {
    samples: &'a [Sample<'a>],
    axis: usize,
    runs: Vec<Vec<Point>>,
    /// The neighbours that hold one independent square.
    redundancy: f64,
}

impl Scatter<'_> {
    fn points(&self) -> impl Iterator<Item = &Point> {
        self.runs.iter().flatten()
    }

    /// The profile of each run.
    fn profiles(&self) -> Vec<Profile> {
        let mut profiles = Vec::new();
        let mut runs = Vec::new();
        for (run, (sample, points)) in self.samples.iter().zip(&self.runs).enumerate() {
            let feet = sample.survey.feet(self.axis);
            let mut logs: Vec<_> = points
                .iter()
                .map(|p| f64::from((p.square.clamp(f64::EPSILON, f32::MAX.into()) as f32).ln()))
                .collect();
            let mut profile = Profile::UNIFORM;
            for (axis, sampling) in sample.samplings.iter().enumerate() {
                let place =
                    |p: &Point| if axis == self.axis { p.index } else { feet[p.line][axis] };
                let placed = points.iter().map(place).zip(logs.iter().copied());
                let gains = levels(sampling.coordinates().len(), placed, self.redundancy);
                if !gains.is_empty() {
                    logs.iter_mut().zip(points).for_each(|(log, p)| *log -= gains[place(p)].ln());
                }
                profile.axes.push(gains);
            }
            profiles.push(profile);
            runs.extend(
                (!logs.is_empty()).then(|| (run, logs.len() as f64, logs.iter().sum::<f64>())),
            );
        }
        runs.sort_by(|a, b| (a.2 / a.1).total_cmp(&(b.2 / b.1)));
        let single = |(i, &(_, count, sum))| Segment { members: i..i + 1, count, sum };
        let groups = merged(runs.iter().enumerate().map(single).collect(), self.redundancy);
        for group in groups.iter().filter(|_| groups.len() > 1) {
            for &(run, ..) in &runs[group.members.clone()] {
                profiles[run].overall = (group.mean() - LOG_MEAN).exp();
            }
        }
        profiles
    }

    /// Each square over its place's factor.
    fn levelled(&self, profiles: &[Profile]) -> Vec<f64> {
        let runs = self.samples.iter().zip(&self.runs).zip(profiles);
        runs.flat_map(|((sample, points), profile)| {
            let feet = sample.survey.feet(self.axis);
            points.iter().map(|p| p.square / profile.at(p, &feet[p.line], self.axis))
        })
        .collect()
    }

    /// The evidence, on the scale of χ², that the `levelled` squares are more alike than before.
    fn evidence(&self, levelled: &[f64]) -> f64 {
        let scale = usual_mean(levelled);
        let cost = |square: f64| square.min(OUTLYING * OUTLYING);
        let gain = |(point, &after): (&Point, &f64)| {
            let factor = if after > 0.0 { point.square / after * scale } else { 1.0 };
            cost(point.square) - cost(after / scale) - factor.ln()
        };
        self.points().zip(levelled).map(gain).sum::<f64>() / self.redundancy
    }
}

/// The mean of squares that should be near 1, without the outlying ones.
fn usual_mean(squares: &[f64]) -> f64 {
    let usual = || squares.iter().filter(|&&square| square < OUTLYING * OUTLYING);
    usual().sum::<f64>() / usual().count().max(1) as f64
}

/// How the variance depends on the value and on the place, and the factor that this brings to the
/// variance of the differences.
pub(super) fn measure(
    samples: &[Sample],
    along: &Along,
    variable: usize,
    unit: f64,
) -> (Option<Growth>, Vec<Profile>, f64) {
    let mut differences = along.differences.values();
    // Next neighbours mostly repeat each other, so only a short record needs them all.
    let alike = sampling_stride(2 * differences.len()).min(ORDER / 2);
    let stride = (2 * differences.len() / MOST_POINTS).max(alike) | 1;
    // Beside an exactly clean stretch, the factor of a noisy one would have no bound.
    let least = LEAST_SIGMA * LEAST_SIGMA;
    let typical = along.variance + least;
    let mut runs = Vec::new();
    for sample in samples {
        let lines = sample.survey.lines(along.axis, variable);
        let length = sample.samplings[along.axis].coordinates().len();
        let (own, rest) = differences.split_at(lines.len());
        differences = rest;
        let finite = (0..lines.len()).step_by(stride).filter(|&i| own[i].is_finite());
        let point = |i: usize| Point {
            line: i / length,
            index: i % length,
            values: Values::under(along.order, std::array::from_fn(|j| lines[i + j - 2] / unit)),
            square: (own[i] * own[i] + least) / typical,
        };
        runs.push(finite.map(point).collect());
    }
    let redundancy = (redundancy(along.order) / stride as f64).max(1.0);
    let mut scatter = Scatter { samples, axis: along.axis, runs, redundancy };
    let mut profiles = scatter.profiles();
    let is_uniform = |profiles: &[Profile]| {
        profiles.iter().all(|p| p.overall == 1.0 && p.axes.iter().all(Vec::is_empty))
    };

    let count = scatter.points().count();
    let pairs: Vec<_> =
        scatter.points().step_by(sampling_stride(count)).map(|p| (p.values, p.square)).collect();
    let extent =
        samples.iter().map(|s| s.survey.extents[variable]).fold(Extent::EMPTY, Extent::join);
    let range = [extent.min / unit, extent.max / unit];
    let by_place =
        if is_uniform(&profiles) { 0.0 } else { scatter.evidence(&scatter.levelled(&profiles)) };
    // A variance that strays from its mean by a factor f gains about ½ ln² f a point.
    let worthwhile =
        (OUTLYING * OUTLYING).max(count as f64 / redundancy * SAME_VARIANCE.ln().powi(2) / 4.0);
    let growth = Growth::fit(&pairs, range).filter(|(growth, mean)| {
        let levelled: Vec<_> =
            scatter.points().map(|p| p.square / (mean * growth.over(p.values))).collect();
        // A noisy place can mimic growth, and growth has the fewer parameters.
        scatter.evidence(&levelled) > worthwhile.max(by_place / 2.0)
    });
    let mut factor = 1.0;
    if let Some((growth, mean)) = growth {
        scatter.runs.iter_mut().flatten().for_each(|p| p.square /= mean * growth.over(p.values));
        profiles = scatter.profiles();
        factor = mean;
    }
    if !is_uniform(&profiles) {
        factor *= usual_mean(&scatter.levelled(&profiles));
    }
    if growth.is_some() || !is_uniform(&profiles) {
        factor *= typical / along.variance;
    }
    (growth.map(|(growth, _)| growth), profiles, factor)
}
