//! The noise level σ, from high-order differences, which smooth signals barely reach.

use pulp::{Simd, WithSimd};
use wsindy_model::{Result, Trajectory};

use crate::{
    sampling::Sampling,
    slabs::{chunks, for_each_slab},
    statistics::{LEAST_FREEDOM, NORMAL_QUARTILE, OUTLYING, SUBSTANTIAL, median, sampling_stride},
};

/// The order of the differences that measure noise, as in the paper.
pub(super) const ORDER: usize = 6;
/// That for a signal which reaches into those.
pub(crate) const HIGH_ORDER: usize = 2 * ORDER;
/// The uneven differences whose weights are made at once. They stay in the first cache.
const BATCH: usize = 128;
/// The weights of the sixth difference; the sum of their squares is 924.
const SIXTH: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];

/// The paper's estimate: the root mean square of all sixth differences in time over √924, pooled
/// over the first `fields` variables. Differences that would cross two slabs are left out.
pub fn pooled_noise_level(trajectories: &[&Trajectory], fields: usize, memory: u64) -> Result<f64> {
    let (mut sum, mut count) = (0.0, 0.0);
    for trajectory in trajectories {
        for_each_slab(trajectory, memory, |slab| {
            let length = slab.ranges[slab.ranges.len() - 1].len();
            let mut differences = Vec::new();
            for line in slab.values[..fields].iter().flat_map(|values| values.chunks(length)) {
                differences.clear();
                convolve(line, &SIXTH, &mut differences);
                let (squares, finite) = sum_of_squares(&differences, f64::MAX);
                (sum, count) = (sum + squares, count + finite);
            }
            Ok(())
        })?;
    }
    Ok(if count > 0.0 { (sum / count / 924.0).sqrt() } else { 0.0 })
}

/// Appends the sum of `weights` times each window of `line`.
fn convolve(line: &[f64], weights: &[f64], out: &mut Vec<f64>) {
    let start = out.len();
    out.resize(start + (line.len() + 1).saturating_sub(weights.len()), 0.0);
    pulp::Arch::new().dispatch(Convolve { line, weights, out: &mut out[start..] });
}

struct Convolve<'a> {
    line: &'a [f64],
    weights: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for Convolve<'_> {
    type Output = ();

    /// Products are rounded before they are added, so every instruction set gives the same bits.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { line, weights, out } = self;
        let (vectors, rest) = S::as_mut_simd_f64s(out);
        for (i, out) in vectors.iter_mut().enumerate() {
            let mut sum = simd.splat_f64s(0.0);
            for (k, &weight) in weights.iter().enumerate() {
                let u = S::as_simd_f64s(&line[i * S::F64_LANES + k..]).0[0];
                sum = simd.add_f64s(sum, simd.mul_f64s(simd.splat_f64s(weight), u));
            }
            *out = sum;
        }
        for (i, out) in (vectors.len() * S::F64_LANES..).zip(rest) {
            *out = weights.iter().zip(&line[i..]).map(|(weight, u)| weight * u).sum();
        }
    }
}

/// The sum of the squares of the values within ±`limit`, and their number.
fn sum_of_squares(values: &[f64], limit: f64) -> (f64, f64) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let (mut sums, mut counts) = ([0.0; 8], [0.0; 8]);
            let (whole, rest) = values.as_chunks::<8>();
            let last = std::array::from_fn(|i| rest.get(i).copied().unwrap_or(f64::NAN));
            for chunks in [whole, &[last]] {
                for chunk in chunks {
                    let kept = chunk.map(|d| if d.abs() <= limit { d } else { 0.0 });
                    let ones = chunk.map(|d| if d.abs() <= limit { 1.0 } else { 0.0 });
                    sums = std::array::from_fn(|i| sums[i] + kept[i] * kept[i]);
                    counts = std::array::from_fn(|i| counts[i] + ones[i]);
                }
            }
            (sums.iter().sum(), counts.iter().sum())
        },
    )
}

/// The divided difference over the points `x`, scaled so that it keeps the variance of white noise.
fn unit_difference(x: &[f64]) -> Vec<f64> {
    let scale = (x[x.len() - 1] - x[0]).recip();
    let distances =
        |i: usize| x[..i].iter().chain(&x[i + 1..]).map(move |other| scale * (x[i] - other));
    let mut weights = Vec::from_iter((0..x.len()).map(|i| distances(i).product::<f64>().recip()));
    let factor = weights.iter().map(|w| w * w).sum::<f64>().sqrt().recip();
    weights.iter_mut().for_each(|w| *w *= factor);
    weights
}

/// The same over `unit`, for each run of points in `x` that has one for each of the `weights`. The runs lie side by side
/// in vectors.
fn unit_differences(x: &[f64], unit: f64, weights: &mut [[f64; BATCH]]) {
    let order = weights.len() - 1;
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let (count, mut scales, mut squares) = (x.len() - order, [0.0; BATCH], [0.0; BATCH]);
            let at = |i: usize| &x[i..i + count];
            for (scale, (first, last)) in scales.iter_mut().zip(at(0).iter().zip(at(order))) {
                *scale = (last - first).recip();
            }
            for (i, weights) in weights.iter_mut().enumerate() {
                weights.fill(1.0);
                for j in (0..=order).filter(|&j| j != i) {
                    for ((w, scale), (a, b)) in
                        weights.iter_mut().zip(&scales).zip(at(i).iter().zip(at(j)))
                    {
                        *w *= scale * (a - b);
                    }
                }
                for (w, sum) in weights.iter_mut().zip(&mut squares) {
                    *w = w.recip();
                    *sum += *w * *w;
                }
            }
            squares.iter_mut().for_each(|sum| *sum = (sum.sqrt() * unit).recip());
            for weights in weights {
                weights.iter_mut().zip(&squares).for_each(|(w, factor)| *w *= factor);
            }
        },
    );
}

/// The difference on evenly spaced points.
pub(crate) fn even_difference(order: usize) -> Vec<f64> {
    unit_difference(&(0..=order).map(|i| i as f64).collect::<Vec<_>>())
}

/// Differences of one order along one axis, each with the variance of white noise.
///
/// There is one for each sample, centred on it, and it is NaN where it would cross an end or a gap.
#[derive(Clone, Debug, Default)]
pub struct Differences(Vec<f64>);

impl Differences {
    /// Adds the differences of `lines`, which lie one after another, divided by `unit`.
    pub fn extend(&mut self, order: usize, lines: &[f64], sampling: &Sampling, unit: f64) {
        let x = sampling.coordinates();
        let start = self.0.len();
        if sampling.is_even() && x.len() > order {
            let weights = Vec::from_iter(even_difference(order).into_iter().map(|w| w / unit));
            self.0.reserve(lines.len());
            for line in lines.chunks(x.len()) {
                self.0.resize(self.0.len() + order / 2, f64::NAN);
                convolve(line, &weights, &mut self.0);
                self.0.resize(self.0.len() + order.div_ceil(2), f64::NAN);
            }
            return;
        }
        self.0.resize(start + lines.len(), f64::NAN);
        let mut weights = vec![[0.0; BATCH]; order + 1];
        for stretch in sampling.unbroken() {
            for firsts in chunks(stretch.start..stretch.end.saturating_sub(order), BATCH) {
                unit_differences(&x[firsts.start..firsts.end + order], unit, &mut weights);
                for (line, out) in lines.chunks(x.len()).zip(self.0[start..].chunks_mut(x.len())) {
                    let out = &mut out[firsts.start + order / 2..][..firsts.len()];
                    out.fill(0.0);
                    for (i, weights) in weights.iter().enumerate() {
                        let terms = weights.iter().zip(&line[firsts.start + i..]);
                        out.iter_mut().zip(terms).for_each(|(sum, (w, u))| *sum += w * u);
                    }
                }
            }
        }
    }

    /// The differences, in the order of their samples.
    pub(crate) fn values(&self) -> &[f64] {
        &self.0
    }

    /// The level that their median implies, which a minority of any size cannot move.
    pub(crate) fn typical(&self) -> Option<f64> {
        let sample = self.0.iter().step_by(sampling_stride(self.0.len()));
        median(&mut sample.filter(|d| d.is_finite()).map(|d| d.abs()).collect::<Vec<_>>())
            .map(|size| size / NORMAL_QUARTILE)
    }

    /// Their root mean square. Those that dwarf the median come from jumps and fronts in the
    /// signal, and are left out.
    pub fn level(&self) -> Option<f64> {
        self.mean_square().map(|(square, _)| square.sqrt())
    }

    /// The square of that, and the number of differences in it.
    pub(crate) fn mean_square(&self) -> Option<(f64, f64)> {
        let mut sums = sum_of_squares(&self.0, OUTLYING * self.typical()?);
        // The median of fewer is too unsure to say which ones are outlying.
        if sums.1 < (LEAST_FREEDOM * HIGH_ORDER) as f64 {
            sums = sum_of_squares(&self.0, f64::MAX);
        }
        Some((sums.0 / sums.1, sums.1))
    }
}

/// About how many neighbouring differences of an order hold one independent square.
pub(crate) fn redundancy(order: usize) -> f64 {
    (order as f64 * std::f64::consts::FRAC_PI_2).sqrt()
}

/// The share of the power at wavenumber `k` that a difference passes, whose mean over k is 1.
pub(crate) fn response(order: usize, k: f64) -> f64 {
    let norm: f64 = (1..=order).map(|j| (order + j) as f64 / j as f64).product();
    (2.0 - 2.0 * k.cos()).powi(order as i32) / norm
}

/// The wavenumber past which the differences that measure noise pass a substantial share of a wave.
pub fn reach_of_differences() -> f64 {
    // The response is a power of sin(k / 2).
    let top = response(ORDER, std::f64::consts::PI).sqrt();
    2.0 * (SUBSTANTIAL / top).powf(1.0 / ORDER as f64).asin()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_differences_side_by_side_are_those_of_each_run() {
        let x = Vec::from_iter((0..300).map(|i| f64::from(i) + 0.4 * f64::from(i * i).sin()));
        let line = Vec::from_iter(x.iter().map(|x| (x * x).cos()));
        let mut found = Differences::default();
        found.extend(
            ORDER,
            &line,
            &Sampling::new(&wsindy_model::Axis::new(x.clone()).unwrap()),
            2.0,
        );
        for (first, run) in x.windows(ORDER + 1).enumerate() {
            let plain: f64 =
                unit_difference(run).iter().zip(&line[first..]).map(|(w, u)| w * u).sum();
            assert!((2.0 * found.values()[first + ORDER / 2] - plain).abs() < 1e-13);
        }
    }

    #[test]
    fn a_wave_at_their_reach_passes_into_the_differences_by_a_substantial_share() {
        let k = reach_of_differences();
        let weights = even_difference(ORDER).into_iter().enumerate();
        let passed: f64 = weights.map(|(i, w)| w * (k * (i as f64 - 3.0)).cos()).sum();
        assert!((passed.abs() / SUBSTANTIAL - 1.0).abs() < 1e-9, "{passed}");
    }
}
