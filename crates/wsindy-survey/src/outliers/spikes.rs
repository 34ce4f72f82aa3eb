//! Spikes: lone samples far from a cubic that fits their neighbours.
//!
//! A shock or a sharp peak also leaves a cubic behind. But its neighbours then fit badly too, or
//! one side's trend leads up to it, or it continues along another axis. A spike has none of these.

use faer::{Mat, Side, linalg::solvers::DenseSolveCore};
use rayon::prelude::*;

use super::scales::{LOCALITY, SHARPNESS};
use crate::statistics::{
    NOISE_LIMITED, NORMAL_QUARTILE, OUTLYING, SIGNIFICANT, largest_by_chance, median,
    sampling_stride,
};

/// The longest run of missing values that is interpolated. Across a longer one, a cubic's noise is no
/// longer about that of a sample.
pub const SHORT_RUN: usize = 2;
/// The order of the differences that point to spikes, which miss a cubic, and their weights.
pub(super) const ORDER: usize = 4;
const DIFFERENCE: [f64; ORDER + 1] = [1.0, -4.0, 6.0, -4.0, 1.0];
/// The neighbours on each side of a sample: the fewest that still test a cubic once other spikes are out.
pub(super) const NEIGHBOURS: usize = 5;
/// The nearer half of them.
const NEAREST: usize = NEIGHBOURS.div_ceil(2);
/// A difference under this many times the local noise needs no trial. That noise is unsure, and a spike
/// may have raised it, so the bar is half of the usual one.
const SUSPECT: f64 = SIGNIFICANT / 2.0;
/// How far the decision on a sample looks.
pub(super) const HALO: usize = 2 * (LOCALITY + ORDER);

/// The search for spikes in one field.
#[derive(Debug)]
pub(super) struct Spikes {
    /// The axis along which they are looked for.
    pub axis: usize,
    /// The least noise anywhere.
    pub sigma: f64,
    /// The noise up to each value, rising, for noise that grows with the signal.
    pub by_value: Vec<(f64, f64)>,
    /// The range of the usual values.
    pub spread: f64,
    /// Whether the signal's own peaks may be one sample wide. A spike must then outreach them.
    pub is_coarse: bool,
}

/// Coordinates, from the sample in question, and values.
type Points = Vec<(f64, f64)>;

/// A least-squares polynomial.
struct Polynomial {
    coefficients: Vec<f64>,
    inverse: Mat<f64>,
}

impl Polynomial {
    fn new(points: &[(f64, f64)], terms: usize) -> Option<Self> {
        let moment = |power: usize| points.iter().map(|(x, _)| x.powi(power as i32)).sum::<f64>();
        let moments: Vec<_> = (0..2 * terms - 1).map(moment).collect();
        let normal = Mat::from_fn(terms, terms, |i, j| moments[i + j]);
        let inverse = normal.llt(Side::Lower).ok().filter(|_| points.len() >= terms)?.inverse();
        let right = |j: usize| points.iter().map(|(x, u)| u * x.powi(j as i32)).sum::<f64>();
        let right: Vec<_> = (0..terms).map(right).collect();
        let coefficients = (0..terms).map(|i| (0..terms).map(|j| inverse[(i, j)] * right[j]).sum());
        Some(Self { coefficients: coefficients.collect(), inverse })
    }

    fn at(&self, x: f64) -> f64 {
        self.coefficients.iter().rev().fold(0.0, |sum, c| sum * x + c)
    }

    /// The variance of its value, over that of a sample.
    fn leverage(&self, x: f64) -> f64 {
        let terms = 0..self.coefficients.len();
        let pairs = terms.clone().flat_map(|i| terms.clone().map(move |j| (i, j)));
        pairs.map(|(i, j)| self.inverse[(i, j)] * x.powi((i + j) as i32)).sum()
    }
}

/// The finite neighbours of sample i, with its own value taken from theirs.
fn neighbours(x: &[f64], i: usize, value: impl Fn(usize) -> f64) -> Points {
    let first = i.saturating_sub(NEIGHBOURS).min(x.len().saturating_sub(2 * NEIGHBOURS + 1));
    let around = first..x.len().min(first + 2 * NEIGHBOURS + 1);
    let span = x[around.end - 1] - x[first];
    let points = around.filter(|&j| j != i).map(|j| ((x[j] - x[i]) / span, value(j) - value(i)));
    points.filter(|(_, u)| u.is_finite()).collect()
}

/// How far a sample lies from its neighbours' cubic, if it is a spike under noise of level `sigma`.
fn deviation(mut points: Points, sigma: f64) -> Option<f64> {
    // Up to half of one side's neighbours may be other spikes.
    for _ in 0..=NEIGHBOURS / 2 {
        let freedom = points.len().checked_sub(ORDER).filter(|&freedom| freedom >= NEAREST)?;
        let cubic = Polynomial::new(&points, ORDER)?;
        let misfit =
            points.iter().map(|&(x, u)| (u - cubic.at(x)).powi(2)).sum::<f64>() / freedom as f64;
        // Noise alone seldom doubles the misfit's variance.
        let scale = sigma.max(SHARPNESS * (misfit - NOISE_LIMITED * sigma * sigma).max(0.0).sqrt());
        let deviation = -cubic.at(0.0);
        if deviation.abs() > OUTLYING * scale * (1.0 + cubic.leverage(0.0)).sqrt() {
            return stands_alone(&points, deviation).then_some(deviation);
        }
        let excess = |&(x, u): &(f64, f64)| {
            (u - cubic.at(x)).abs() / (1.0 - cubic.leverage(x)).max(0.0).sqrt()
        };
        let worst =
            (0..points.len()).max_by(|&a, &b| excess(&points[a]).total_cmp(&excess(&points[b])))?;
        if excess(&points[worst]) < SIGNIFICANT * sigma {
            return None;
        }
        let (x, _) = points.remove(worst);
        // If a whole side is out of line, the sample is on a step.
        if points.iter().all(|other| other.0 * x < 0.0) {
            return None;
        }
    }
    None
}

/// Whether the trend on neither side comes half of the way to the sample.
fn stands_alone(points: &[(f64, f64)], deviation: f64) -> bool {
    let (before, after) = points.split_at(points.partition_point(|(x, _)| *x < 0.0));
    let sides =
        [&before[before.len().saturating_sub(NEAREST)..], &after[..after.len().min(NEAREST)]];
    let trends = sides.into_iter().filter_map(|side| Polynomial::new(side, 2));
    trends.into_iter().all(|trend| -trend.at(0.0) / deviation > 0.5)
}

/// The size of a difference, which is that of white noise on average.
fn difference(around: &[f64; ORDER + 1]) -> f64 {
    let norm = DIFFERENCE.iter().map(|w| w * w).sum::<f64>().sqrt();
    around.iter().zip(DIFFERENCE).map(|(u, w)| u * w).sum::<f64>().abs() * norm.recip()
}

impl Spikes {
    /// The search with the noise measured at each value of `lines`, which have `length` samples.
    pub(super) fn by_value_of(self, lines: &[f64], length: usize) -> Self {
        let windows = lines
            .array_windows::<{ ORDER + 1 }>()
            .enumerate()
            .step_by(sampling_stride(lines.len()));
        let whole = windows.filter(|(start, _)| start % length + ORDER < length);
        let pair = |(_, around): (usize, &[f64; ORDER + 1])| {
            Some((median(&mut around.clone())?, difference(around)))
        };
        let mut pairs: Vec<_> =
            whole.filter_map(pair).filter(|(_, size)| size.is_finite()).collect();
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let ranges = pairs.rchunks_exact(2 * LOCALITY).rev();
        let level = |range: &[(f64, f64)]| {
            let mut sizes: Vec<_> = range.iter().map(|&(_, size)| size).collect();
            Some((range.last()?.0, median(&mut sizes)? / NORMAL_QUARTILE))
        };
        Self { by_value: ranges.filter_map(level).collect(), ..self }
    }

    /// The noise at the median of some samples.
    fn noise_at(&self, samples: &[f64]) -> f64 {
        let value = median(&mut samples.to_vec()).unwrap_or(0.0);
        let range = self.by_value.partition_point(|&(top, _)| top < value);
        self.by_value.get(range).or(self.by_value.last()).map_or(0.0, |&(_, sigma)| sigma)
    }

    /// Whether `lines` have a spike beyond what chance gives among so many samples.
    pub(super) fn any(&self, x: &[f64], lines: &[f64]) -> bool {
        let beyond_chance = (2.0 * largest_by_chance(lines.len())).sqrt();
        let factor = (beyond_chance / OUTLYING).max(1.0);
        let by_value = self.by_value.iter().map(|&(top, sigma)| (top, factor * sigma)).collect();
        let strict = Self { sigma: factor * self.sigma, by_value, ..*self };
        lines.par_chunks(x.len()).any(|line| !strict.find(x, line).is_empty())
    }

    /// The spikes of one line, each with its deviation.
    pub(super) fn find(&self, x: &[f64], line: &[f64]) -> Vec<(usize, f64)> {
        let mut found = self.pass(x, line, |_| true);
        if !found.is_empty() {
            // Spikes that are close together can hide each other.
            let mut rest = line.to_vec();
            found.iter().for_each(|&(i, _)| rest[i] = f64::NAN);
            let is_near = |i: usize| {
                rest[i.saturating_sub(NEIGHBOURS)..rest.len().min(i + NEIGHBOURS + 1)]
                    .iter()
                    .any(|u| u.is_nan())
            };
            found.extend(self.pass(x, &rest, is_near));
            found.sort_by_key(|&(i, _)| i);
        }
        // A run too long to bridge is a peak.
        let runs = found.chunk_by(|a, b| a.0 + 1 == b.0 && a.1 * b.1 > 0.0);
        runs.filter(|run| run.len() <= SHORT_RUN).flatten().copied().collect()
    }

    fn pass(
        &self,
        x: &[f64],
        line: &[f64],
        is_examined: impl Fn(usize) -> bool,
    ) -> Vec<(usize, f64)> {
        let sizes: Vec<_> = line.array_windows().map(difference).collect();
        let mut found = Vec::new();
        for (i, value) in line.iter().enumerate() {
            let size = sizes.get(i.wrapping_sub(ORDER / 2)).copied().unwrap_or(f64::NAN);
            if size <= SIGNIFICANT * self.sigma || !value.is_finite() || !is_examined(i) {
                continue;
            }
            // At an end a transient or a passing shock looks the same, so only a step
            // beyond the range of the usual values counts.
            let least =
                if i < ORDER / 2 || i + ORDER / 2 >= line.len() { self.spread } else { 0.0 };
            let beside = line[i.saturating_sub(1)..line.len().min(i + 2)].iter();
            if beside.map(|u| (u - value).abs()).fold(0.0, f64::max) <= least {
                continue;
            }
            let at_value = self
                .noise_at(&line[i.saturating_sub(ORDER / 2)..line.len().min(i + ORDER / 2 + 1)]);
            if size <= SUSPECT * at_value {
                continue;
            }
            let around = &sizes[i.saturating_sub(LOCALITY)..sizes.len().min(i + LOCALITY)];
            let mut around: Vec<_> =
                around.iter().copied().filter(|size| size.is_finite()).collect();
            let sigma =
                self.sigma.max(at_value).max(median(&mut around).unwrap_or(0.0) / NORMAL_QUARTILE);
            if size <= SUSPECT * sigma {
                continue;
            }
            let points = neighbours(x, i, |j| line[j]);
            let least = if self.is_coarse { self.spread } else { 0.0 };
            // Near an end, the few samples beyond a step can pass for other spikes.
            let is_inside = (NEIGHBOURS..line.len().saturating_sub(NEIGHBOURS)).contains(&i);
            let is_lone = |deviation: &f64| {
                let beside = [i.wrapping_sub(1), i + 1].map(|j| line.get(j));
                !beside.into_iter().flatten().any(|u| (value - u) / deviation < 0.5)
            };
            let deviation = deviation(points, sigma).filter(|d| d.abs() > least);
            found.extend(deviation.filter(|d| is_inside || is_lone(d)).map(|d| (i, d)));
        }
        found
    }

    /// The spikes of a row-major array: those along the axis that continue along no other.
    pub(super) fn find_on_grid(&self, coordinates: &[Vec<f64>], values: &[f64]) -> Vec<usize> {
        let stride = |axis: usize| coordinates[axis + 1..].iter().map(Vec::len).product::<usize>();
        let (x, step) = (&coordinates[self.axis], stride(self.axis));
        let continues = |point: usize, deviation: f64, axis: usize| {
            let (x, step) = (&coordinates[axis], stride(axis));
            let i = point / step % x.len();
            let mut others: Vec<_> = neighbours(x, i, |j| values[point - i * step + j * step]);
            others.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
            // Its two next neighbours are then both nearer to it than to the cubic, on balance.
            let next: Vec<_> =
                others.iter().take(2).map(|(_, u)| (-u / deviation).max(0.0)).collect();
            next.len() == 2 && next[0] + next[1] < 0.5
        };
        let mut found = Vec::new();
        for outer in (0..values.len()).step_by(step * x.len()) {
            for start in outer..outer + step {
                let line: Vec<_> =
                    values[start..].iter().step_by(step).take(x.len()).copied().collect();
                for (i, deviation) in self.find(x, &line) {
                    let point = start + i * step;
                    let mut others = (0..coordinates.len()).filter(|&axis| axis != self.axis);
                    if !others.any(|axis| continues(point, deviation, axis)) {
                        found.push(point);
                    }
                }
            }
        }
        found
    }
}
