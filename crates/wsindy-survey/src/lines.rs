//! One pass over a trajectory for all that the automatic settings need.

use std::ops::Range;

use rayon::prelude::*;
use wsindy_model::{Progress, Result, Trajectory};

use crate::{
    sampling::Sampling,
    slabs::{Slab, advance, for_each_slab},
};

/// About this many points are kept for each axis and variable. They fix σ to about 0.2%.
const SAMPLE_POINTS: usize = 1 << 19;
/// The most points of lines that are studied at once. Spectra and differences take about six copies.
const POINTS_AT_ONCE: usize = 3 << 19;

/// The size of one variable's finite values.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The least value.
    pub min: f64,
    /// The greatest value.
    pub max: f64,
    /// The number of values that are not finite.
    pub missing: usize,
}

impl Extent {
    /// The extent of no values.
    pub const EMPTY: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY, missing: 0 };

    /// The extent of some values.
    pub fn of(values: &[f64]) -> Self {
        let (low, high, sum) = pulp::Arch::new().dispatch(Bounds(values));
        if sum == 0.0 {
            return Self { min: low, max: high, missing: 0 };
        }
        let single = |&u: &f64| match u.is_finite() {
            true => Self { min: u, max: u, missing: 0 },
            false => Self { missing: 1, ..Self::EMPTY },
        };
        values.iter().map(single).fold(Self::EMPTY, Self::join)
    }

    /// The extent of both sets of values.
    #[must_use]
    pub fn join(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            missing: self.missing + other.missing,
        }
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> f64 {
        self.max.max(-self.min).max(0.0)
    }
}

/// The least and greatest value, and the sum of 0 × each, which is NaN unless all are finite.
struct Bounds<'a>(&'a [f64]);

impl pulp::WithSimd for Bounds<'_> {
    type Output = (f64, f64, f64);

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Self::Output {
        let ((vectors, rest), zero) = (S::as_simd_f64s(self.0), simd.splat_f64s(0.0));
        let (mut low, mut high, mut sum) =
            (simd.splat_f64s(Extent::EMPTY.min), simd.splat_f64s(Extent::EMPTY.max), zero);
        for &u in vectors {
            (low, high) = (simd.min_f64s(low, u), simd.max_f64s(high, u));
            sum = simd.mul_add_e_f64s(zero, u, sum);
        }
        let all =
            (simd.reduce_min_f64s(low), simd.reduce_max_f64s(high), simd.reduce_sum_f64s(sum));
        rest.iter().fold(all, |(low, high, sum), &u| (low.min(u), high.max(u), sum + 0.0 * u))
    }
}

/// Extents, and whole lines of the grid along each axis. The lines are the same however the
/// trajectory is stored.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The extent of each variable.
    pub extents: Vec<Extent>,
    /// `lines[axis][variable]` holds lines along the axis, one after another.
    lines: Vec<Vec<Vec<f64>>>,
    /// `feet[axis][line]` is the index of the line's first point.
    feet: Vec<Vec<Vec<usize>>>,
}

/// One trajectory's measured values, none of them interpolated.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// Its lines.
    pub survey: &'a Survey,
    /// Its axes.
    pub samplings: &'a [Sampling],
}

impl Sample<'_> {
    /// The fewest variables that one thread should study, so that memory does not grow with threads.
    pub fn variables_in_a_task(samples: &[Self]) -> usize {
        let longest = |sample: &Self| sample.survey.lines.iter().map(|lines| lines[0].len()).max();
        let points: usize = samples.iter().filter_map(longest).sum();
        samples[0].survey.extents.len().div_ceil((POINTS_AT_ONCE / points).max(1))
    }
}

impl Survey {
    /// Reads a trajectory once. `progress` advances by each grid point.
    pub fn new(trajectory: &Trajectory, memory: u64, progress: &dyn Progress) -> Result<Self> {
        let (shape, variables) = (trajectory.shape(), trajectory.variables());
        let feet: Vec<_> = (0..shape.len()).map(|axis| line_feet(&shape, axis)).collect();
        // Each is allocated anew: a clone would touch its pages before any thread could share that.
        let room = |axis: usize| {
            (0..variables).map(|_| vec![0.0; feet[axis].len() * shape[axis]]).collect()
        };
        let mut survey = Self {
            extents: vec![Extent::EMPTY; variables],
            lines: (0..shape.len()).map(room).collect(),
            feet: Vec::new(),
        };
        for_each_slab(trajectory, memory, |slab| {
            let extend = |(extent, values): (&mut Extent, &&[f64])| {
                *extent = extent.join(Extent::of(values));
            };
            survey.extents.par_iter_mut().zip(&slab.values).for_each(extend);
            survey.lines.par_iter_mut().enumerate().for_each(|(axis, lines)| {
                let variables = lines.par_iter_mut().zip(&slab.values);
                variables
                    .for_each(|(lines, values)| gather(slab, values, axis, &feet[axis], lines));
            });
            progress.advance(slab.values[0].len() as u64)
        })?;
        Ok(Self { feet, ..survey })
    }

    /// Lines of a variable along an axis, one after another. All variables have the same lines.
    pub fn lines(&self, axis: usize, variable: usize) -> &[f64] {
        &self.lines[axis][variable]
    }

    /// The index of the first point of each line along an axis.
    pub(crate) fn feet(&self, axis: usize) -> &[Vec<usize>] {
        &self.feet[axis]
    }

    /// The number of values that are not finite, over all variables.
    pub fn missing(&self) -> usize {
        self.extents.iter().map(|extent| extent.missing).sum()
    }
}

/// The first point of each kept line: an even sub-lattice of the other axes.
fn line_feet(shape: &[usize], axis: usize) -> Vec<Vec<usize>> {
    let mut counts = shape.to_vec();
    counts[axis] = 1;
    while counts.iter().product::<usize>() > (SAMPLE_POINTS / shape[axis]).max(1) {
        let most = counts.iter_mut().max().expect("there is an axis");
        *most -= most.div_ceil(16);
    }
    let ranges: Vec<_> = counts.iter().map(|&count| 0..count).collect();
    let (mut index, mut feet) = (vec![0; shape.len()], Vec::new());
    loop {
        let place =
            |a: usize| if a == axis { 0 } else { (2 * index[a] + 1) * shape[a] / (2 * counts[a]) };
        feet.push((0..shape.len()).map(place).collect());
        if !advance(&mut index, &ranges) {
            return feet;
        }
    }
}

fn gather(slab: &Slab, values: &[f64], axis: usize, feet: &[Vec<usize>], lines: &mut [f64]) {
    let stride: usize = slab.ranges[axis + 1..].iter().map(Range::len).product();
    let length = lines.len() / feet.len();
    for (foot, line) in feet.iter().zip(lines.chunks_mut(length)) {
        let mut places = foot.iter().zip(&slab.ranges).enumerate();
        let start = places.try_fold(0, |start, (a, (i, range))| {
            let offset =
                if a == axis { Some(0) } else { range.contains(i).then(|| i - range.start) };
            Some(start * range.len() + offset?)
        });
        if let Some(start) = start {
            let line = line[slab.ranges[axis].clone()].iter_mut();
            line.zip(values[start..].iter().step_by(stride)).for_each(|(out, u)| *out = *u);
        }
    }
}
