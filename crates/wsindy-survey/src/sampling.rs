//! How an axis is sampled: evenly, evenly but for rounding and dropped rows, or unevenly.

use std::ops::Range;

use wsindy_model::Axis;

use crate::statistics::{LEAST_FREEDOM, MINOR, SUBSTANTIAL, median, sampling_stride};

/// Coordinates this close to an even lattice, in steps, are on it.
const LATTICE_TOLERANCE: f64 = 1e-4;
/// Steps that differ by less than this share have the same weights, to single precision.
pub const SAME_STEP: f64 = 1e-7;
/// Rounding moves a coordinate by half a quantum, and the fitted lattice is a little off too.
const ROUNDING_REACH: f64 = 0.7;
/// A gap of under this many median gaps is one step: a dropped row makes two, and rounding up to 1.5.
const SINGLE_STEP: f64 = 1.6;
/// A gap of more typical steps than this is a break in the record, and may leave the lattice.
const BREAK: f64 = 8.0;
/// On a graded axis, the step changes by more than this factor from one part to another.
/// Randomly placed samples reach 2.6.
const GRADED: f64 = 4.0;
/// The gaps on each side whose median is the local step.
const NEIGHBOURHOOD: usize = 7;
/// The samples of a block in which jitter is held against the noise. Chance then moves the comparison by little.
const JITTER_BLOCK: usize = 4096;

/// An axis, with the rounding of its coordinates undone.
#[derive(Clone, Debug)]
pub struct Sampling {
    axis: Axis,
    step: f64,
    /// The median distance between neighbours.
    usual_step: f64,
    even: bool,
    rounded: bool,
    /// The samples that follow a gap of over two steps.
    after_gaps: Vec<usize>,
    /// On a graded axis, the samples that follow a break.
    graded: Option<Vec<usize>>,
}

impl Sampling {
    /// Examines an axis.
    pub fn new(axis: &Axis) -> Self {
        if is_even(axis.coordinates(), LATTICE_TOLERANCE) {
            return Self {
                axis: axis.clone(),
                step: axis.mean_step(),
                usual_step: axis.mean_step(),
                even: true,
                rounded: false,
                after_gaps: Vec::new(),
                graded: None,
            };
        }
        let mut x = axis.coordinates().to_vec();
        let mut gaps: Vec<_> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        let middle = gaps[gaps.len() / 2];
        let mut rounded = false;
        for run in
            between((1..=x.len()).filter(|&i| i == x.len() || x[i] - x[i - 1] > BREAK * middle))
        {
            rounded |= undo_rounding(&mut x[run], middle);
        }
        let even = is_even(&x, LATTICE_TOLERANCE);
        let axis = Axis::new(x).unwrap_or_else(|_| axis.clone());
        let step = if even { axis.mean_step() } else { mean_below(&gaps, BREAK * middle) };
        let x = axis.coordinates();
        let after_gaps = (1..x.len()).filter(|&i| x[i] - x[i - 1] > 2.0 * step).collect();
        let graded = if even { None } else { graded_breaks(x) };
        let mut gaps: Vec<_> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let usual_step = median(&mut gaps).unwrap_or(step);
        Self { axis, step, usual_step, even, rounded, after_gaps, graded }
    }

    /// As [`new`](Self::new), but with even steps if the axis only jitters about those, and none of the variables'
    /// `lines` could tell. Sums over even steps are several times as quick, and share their weights.
    pub(crate) fn for_lines<'a>(axis: &Axis, mut lines: impl Iterator<Item = &'a [f64]>) -> Self {
        let x = axis.coordinates();
        if x.len() >= JITTER_BLOCK && !is_even(x, LATTICE_TOLERANCE) && is_even(x, 1.0) {
            let places = Vec::from_iter((0..x.len()).map(|i| i as f64));
            let (start, step) = line_through(&places, x);
            let even = Vec::from_iter(places.into_iter().map(|i| start + i * step));
            let shifts = Vec::from_iter(x.iter().zip(&even).map(|(x, even)| (x - even) / step));
            if lines.all(|lines| lines.chunks(x.len()).all(|line| hides(line, &shifts)))
                && let Ok(even) = Axis::new(even)
            {
                return Self::new(&even);
            }
        }
        Self::new(axis)
    }

    /// The coordinates.
    pub fn coordinates(&self) -> &[f64] {
        self.axis.coordinates()
    }

    /// The mean distance between neighbours, breaks aside.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The step of the even parts of an axis, if it has any.
    pub fn usual_step(&self) -> f64 {
        self.usual_step
    }

    /// Whether some samples are all that step apart.
    pub fn has_usual_step(&self, samples: Range<usize>) -> bool {
        let (x, step) = (&self.coordinates()[samples], self.usual_step);
        (x[x.len() - 1] - x[0] - (x.len() - 1) as f64 * step).abs() <= LATTICE_TOLERANCE * step
            && is_even(x, LATTICE_TOLERANCE)
    }

    /// Whether all neighbours are one step apart.
    pub fn is_even(&self) -> bool {
        self.even
    }

    /// Whether the step changes severalfold along the axis, as with log-spaced times. Widths are
    /// then counted in samples.
    pub fn is_graded(&self) -> bool {
        self.graded.is_some()
    }

    /// Whether the given coordinates were rounded values of evenly spaced ones.
    pub fn was_rounded(&self) -> bool {
        self.rounded
    }

    /// The stretches of samples that have no gap over `longest_gap` steps, which is at least 2.
    pub fn stretches(&self, longest_gap: f64) -> Vec<Range<usize>> {
        let x = self.coordinates();
        let ends =
            self.after_gaps.iter().copied().filter(|&i| x[i] - x[i - 1] > longest_gap * self.step);
        between(ends.chain([x.len()]))
    }

    /// The stretches between breaks in the record.
    pub fn unbroken(&self) -> Vec<Range<usize>> {
        match &self.graded {
            Some(breaks) => between(breaks.iter().copied().chain([self.coordinates().len()])),
            None => self.stretches(BREAK),
        }
    }

    /// The whole steps from the first to the last sample of a stretch.
    pub fn steps(&self, stretch: &Range<usize>) -> usize {
        if self.even {
            return stretch.len() - 1;
        }
        let x = self.coordinates();
        ((x[stretch.end - 1] - x[stretch.start]) / self.step + 1e-9) as usize
    }
}

/// Whether the coordinates lie within `tolerance` steps of evenly spaced ones.
pub fn is_even(x: &[f64], tolerance: f64) -> bool {
    let step = (x[x.len() - 1] - x[0]) / (x.len() - 1).max(1) as f64;
    x.iter().enumerate().all(|(i, at)| (at - x[0] - i as f64 * step).abs() <= tolerance * step)
}

/// Whether `shifts` of a line's samples, in steps, add no substantial share to the variance of its noise, in every block.
///
/// The mean square of a change over n steps is twice that variance, plus n² squares of the slope.
fn hides(line: &[f64], shifts: &[f64]) -> bool {
    let mean_square = |values: &mut dyn Iterator<Item = f64>| {
        let finite = values.filter(|value| value.is_finite());
        let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), u| (sum + u * u, count + 1.0));
        sum / f64::max(count, 1.0)
    };
    let size = line.len().div_ceil(line.len() / JITTER_BLOCK);
    line.chunks(size).zip(shifts.chunks(size)).all(|(u, shifts)| {
        let [one, two, three] =
            [1, 2, 3].map(|n| mean_square(&mut u.iter().zip(&u[n..]).map(|(a, b)| b - a)));
        let slope = ((two - one).abs() / 3.0).max((three - one).abs() / 8.0);
        slope * mean_square(&mut shifts.iter().copied()) <= SUBSTANTIAL * (one - slope) / 2.0
    })
}

/// If the axis is graded, the samples that follow a gap far longer than those on both its sides.
fn graded_breaks(x: &[f64]) -> Option<Vec<usize>> {
    let gaps: Vec<_> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let reach = NEIGHBOURHOOD.min(gaps.len() / 4);
    let mut local: Vec<_> = gaps
        .windows(2 * reach + 1)
        .step_by(sampling_stride(gaps.len()))
        .filter_map(|around| median(&mut around.to_vec()))
        .collect();
    local.sort_by(f64::total_cmp);
    let tail = (MINOR * local.len() as f64) as usize;
    if local[local.len() - 1 - tail] <= GRADED * local[tail] {
        return None;
    }
    let beside = |i: usize| gaps.get(i).copied().unwrap_or(0.0);
    let is_break = |&i: &usize| gaps[i] > BREAK * beside(i.wrapping_sub(1)).max(beside(i + 1));
    Some((0..gaps.len()).filter(is_break).map(|i| i + 1).collect())
}

/// The ranges from 0 to the first end, and from each end to the next.
fn between(ends: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
}

fn mean_below(gaps: &[f64], limit: f64) -> f64 {
    let short = gaps.iter().filter(|&&gap| gap <= limit);
    short.clone().sum::<f64>() / short.count() as f64
}

/// Moves coordinates onto an even lattice, which may have holes, if rounding explains their
/// distance from it. True jitter has more digits than that, and is kept.
fn undo_rounding(x: &mut [f64], median_gap: f64) -> bool {
    if x.len() < LEAST_FREEDOM || is_even(x, LATTICE_TOLERANCE) {
        return false;
    }
    let reach = ROUNDING_REACH * rounding_quantum(x);
    let gaps: Vec<_> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let single = mean_below(&gaps, SINGLE_STEP * median_gap);
    let without_holes = vec![1.0; gaps.len()];
    let with_holes = gaps.iter().map(|gap| (gap / single).round().max(1.0)).collect();
    for counts in [without_holes, with_holes] {
        let mut places = vec![0.0];
        for count in counts {
            places.push(places[places.len() - 1] + count);
        }
        let (start, step) = line_through(&places, x);
        let distances = places.iter().zip(&*x).map(|(n, x)| (start + n * step - x).abs());
        let distance = distances.fold(0.0, f64::max);
        // With a step of one quantum, a dropped row would pass for rounding.
        if distance <= reach && step >= 2.0 * reach && distance > LATTICE_TOLERANCE * step {
            x.iter_mut().zip(places).for_each(|(x, n)| *x = start + n * step);
            return true;
        }
    }
    false
}

/// The least-squares intercept and slope.
fn line_through(n: &[f64], x: &[f64]) -> (f64, f64) {
    let count = n.len() as f64;
    let n_mean = n.iter().sum::<f64>() / count;
    let x_mean = x.iter().map(|at| at - x[0]).sum::<f64>() / count;
    let covariance: f64 = n.iter().zip(x).map(|(n, at)| (n - n_mean) * (at - x[0] - x_mean)).sum();
    let slope = covariance / n.iter().map(|n| (n - n_mean).powi(2)).sum::<f64>();
    (x[0] + x_mean - slope * n_mean, slope)
}

/// The coarsest unit in the last place that the largest coordinates were written with.
fn rounding_quantum(x: &[f64]) -> f64 {
    let largest = x[0].abs().max(x[x.len() - 1].abs());
    let binary = if x.iter().all(|&x| f64::from(x as f32) == x) {
        f32::EPSILON.into()
    } else {
        f64::EPSILON
    };
    let decade = largest.log10().floor() as i32;
    let top = || x.iter().filter(|x| x.abs() >= 10f64.powi(decade).min(largest / 2.0));
    let decimal = (0..14).map(|digits| 10f64.powi(decade - digits)).find(|&unit| {
        let slack = (1e-6 * unit).max(4.0 * f64::EPSILON * largest);
        top().all(|x| (x - (x / unit).round() * unit).abs() <= slack)
    });
    decimal.unwrap_or(0.0).max(binary * largest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampling(x: impl Iterator<Item = f64>) -> Sampling {
        Sampling::new(&Axis::new(x.collect()).unwrap())
    }

    #[test]
    fn rounded_stamps_become_even() {
        let video = sampling((0..400).map(|i| (f64::from(i) / 0.3).round() / 100.0));
        assert!(video.is_even() && video.was_rounded());
        assert!((video.step() * 30.0 - 1.0).abs() < 1e-5);
        let single = sampling((0..90_000).map(|i| f64::from((f64::from(i) * 0.001) as f32)));
        assert!(single.is_even());
    }

    #[test]
    fn rounding_is_undone_around_dropped_rows() {
        let kept = || (0..400).filter(|i| i % 7 != 3).map(f64::from);
        let found = sampling(kept().map(|i| (i / 0.03).round() / 1000.0));
        assert!(!found.is_even());
        assert!(kept().zip(found.coordinates()).all(|(i, x)| (x - i / 30.0).abs() < 5e-5));
    }

    #[test]
    fn jitter_counts_wherever_it_shows_through_the_noise() {
        let mut normal = wsindy_samples::normal(1);
        let x = Vec::from_iter((0..40_000).map(|i| f64::from(i) + 0.3 * f64::from(i * i).sin()));
        let mut is_even = |signal: fn(f64) -> f64, sigma: f64| {
            let line = Vec::from_iter(x.iter().map(|&x| signal(x) + sigma * normal()));
            Sampling::for_lines(&Axis::new(x.clone()).unwrap(), [&line[..]].into_iter()).is_even()
        };
        assert!(is_even(|x| (x / 500.0).sin(), 0.02));
        assert!(!is_even(|x| (x / 500.0).sin(), 0.001));
        assert!(!is_even(|x| (x / 500.0).sin(), 0.0));
        assert!(!is_even(|x| (x * std::f64::consts::TAU / 3.0).sin(), 0.02));
        assert!(!is_even(|x| (-((x - 9000.0) / 200.0).powi(2)).exp() * (x / 3.0).sin(), 0.02));
    }

    #[test]
    fn a_dropped_row_and_true_jitter_are_kept() {
        let dropped = sampling((0..200).filter(|&i| i != 100).map(|i| f64::from(i) / 100.0));
        let jittered = sampling((0..200).map(|i| f64::from(i) + 0.1 * f64::from(i * i).sin()));
        for found in [dropped, jittered] {
            assert!(!found.is_even() && !found.was_rounded());
        }
    }
}
