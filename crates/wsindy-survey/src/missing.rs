//! Missing values. A slice of the grid that is all missing is dropped, which leaves an uneven axis;
//! a short run is interpolated; what remains is a mask that windows must avoid.
//!
//! An ODE's slice is one sample, and an uneven axis needs weights of its own for every window. On a
//! long record that costs ten times the time and memory, so its short runs may be interpolated too.

use ndarray::ArrayD;
use wsindy_model::{Error, Result, Trajectory, lagrange};

use crate::{
    lines::Sample,
    outliers::{SHORT_RUN, is_coarse, jumps_in_a_gap},
    slabs::{LocalChange, advance, derive, for_each_slab},
    statistics::MODEL_ERROR,
};

/// How far from a missing value its interpolation may look: past its run, to two more samples.
const LOOK: usize = SHORT_RUN + 2;

/// The trajectory with its empty slices dropped and its short runs filled, and the number of
/// values that were missing outside those slices. With `may_fill_slices`, none is dropped from
/// inside an axis whose empty runs are short and few.
pub fn repair(
    trajectory: &Trajectory,
    may_fill_slices: bool,
    memory: u64,
) -> Result<(Trajectory, usize)> {
    let shape = trajectory.shape();
    let mut usable: Vec<_> = shape.iter().map(|&n| vec![false; n]).collect();
    for_each_point(trajectory, memory, |index, missing| {
        if missing == 0 {
            usable.iter_mut().zip(index).for_each(|(usable, &i)| usable[i] = true);
        }
    })?;
    usable.iter_mut().filter(|_| may_fill_slices).for_each(|usable| close_short_runs(usable));
    let kept: Vec<Vec<_>> =
        usable.iter().map(|u| (0..u.len()).filter(|&i| u[i]).collect()).collect();
    if kept[0].is_empty() {
        return Err(Error::input(
            "no point has a finite value of every field and input",
            "Leave the empty variable out with --fields",
        ));
    }
    let mut holes = 0;
    for_each_point(trajectory, memory, |index, missing| {
        if missing > 0 && index.iter().zip(&usable).all(|(&i, usable)| usable[i]) {
            holes += missing;
        }
    })?;
    let coordinates = (trajectory.axes().iter().zip(&kept))
        .map(|(axis, kept)| kept.iter().map(|&i| axis.coordinates()[i]).collect());
    let fill = Fill { coordinates: coordinates.collect() };
    let dropped = kept.iter().zip(&shape).any(|(kept, &n)| kept.len() < n);
    Ok((derive(trajectory, dropped.then_some(kept), fill)?, holes))
}

/// Whether interpolation can keep an ODE's time even: it is so now, and no variable is coarse. Nor
/// may one jump where it is missing, since a ramp in that place would hide the jump.
pub fn is_smooth_and_even(Sample { survey, samplings }: Sample) -> bool {
    let [time] = samplings else { return false };
    let is_smooth = |line| !is_coarse(line, time) && !jumps_in_a_gap(time.coordinates(), line);
    time.is_even() && (0..survey.extents.len()).all(|v| is_smooth(survey.lines(0, v)))
}

/// Marks all between the first and last usable slice as usable, if the runs there are short and few.
fn close_short_runs(usable: &mut [bool]) {
    let Some(first) = usable.iter().position(|&is_usable| is_usable) else { return };
    let last = usable.iter().rposition(|&is_usable| is_usable).unwrap_or(first);
    let inside = &mut usable[first..=last];
    let runs = || inside.split(|&is_usable| is_usable).map(<[bool]>::len);
    // Each filled slice repeats its neighbours' noise, which adds twice its share to a row's variance.
    let added = 2.0 * runs().sum::<usize>() as f64 / inside.len() as f64;
    if runs().all(|run| run <= SHORT_RUN) && 1.0 + added <= MODEL_ERROR {
        inside.fill(true);
    }
}

/// Visits each grid point's index, with the number of variables that are missing there.
fn for_each_point(
    trajectory: &Trajectory,
    memory: u64,
    mut visit: impl FnMut(&[usize], usize),
) -> Result<()> {
    for_each_slab(trajectory, memory, |slab| {
        let mut index: Vec<_> = slab.ranges.iter().map(|range| range.start).collect();
        for point in 0..slab.values[0].len() {
            visit(&index, slab.values.iter().filter(|values| !values[point].is_finite()).count());
            advance(&mut index, &slab.ranges);
        }
        Ok(())
    })
}

#[derive(Debug)]
struct Fill {
    coordinates: Vec<Vec<f64>>,
}

impl Fill {
    /// The cubic through two finite neighbours on each side, and the distance that they span.
    fn interpolate(x: &[f64], i: usize, value: impl Fn(usize) -> f64) -> Option<(usize, f64)> {
        let finite = |j: &usize| value(*j).is_finite();
        let before = (i.saturating_sub(LOOK)..i).rev().filter(finite).take(2);
        let nodes: Vec<_> =
            before.chain((i + 1..x.len()).take(LOOK).filter(finite).take(2)).collect();
        let &[near, far, after, beyond] = nodes.as_slice() else { return None };
        let places = [near, far, after, beyond].map(|node| x[node]);
        let sum = (0..4).map(|k| lagrange::weight(&places, k, x[i]) * value(nodes[k])).sum();
        (after - near <= SHORT_RUN + 1).then_some((beyond - far, sum))
    }
}

impl LocalChange for Fill {
    fn halo(&self) -> usize {
        2 * LOOK
    }

    /// Two rounds: the second closes the clusters that scattered holes form by chance.
    fn apply(&self, _: usize, values: &mut ArrayD<f64>, slab_axis: usize, start: usize) {
        let shape = values.shape().to_vec();
        let values = values.as_slice_mut().expect("slabs are row-major");
        for _ in 0..2 {
            let estimate = |point: usize| {
                let along = |axis: usize| {
                    let stride: usize = shape[axis + 1..].iter().product();
                    let i = point / stride % shape[axis];
                    let first = if axis == slab_axis { start } else { 0 };
                    let x = &self.coordinates[axis][first..][..shape[axis]];
                    Self::interpolate(x, i, |j| values[point - i * stride + j * stride])
                };
                let best = (0..shape.len()).rev().filter_map(along).min_by_key(|(span, _)| *span);
                best.map(|(_, value)| (point, value))
            };
            let holes = (0..values.len()).filter(|&point| !values[point].is_finite());
            for (point, value) in holes.filter_map(estimate).collect::<Vec<_>>() {
                values[point] = value;
            }
        }
    }
}
