//! The samples of a trajectory that lie in a box, be they on a grid or scattered.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;
use wsindy_model::{Axis, Places, Result, Store, Trajectory};

/// The values that each coordinate takes, time last.
pub(crate) fn axes(run: &Trajectory) -> Vec<Axis> {
    let Some(places) = run.places() else { return run.axes().to_vec() };
    let distinct = |values: &Vec<f64>| {
        let mut values = values.clone();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        Axis::new(values).expect("places are finite")
    };
    places.coordinates().iter().map(distinct).chain(run.axes().get(1).cloned()).collect()
}

/// The samples in one range of each of the trajectory's [`axes`], if there are any.
pub(crate) fn part(
    run: &Trajectory,
    axes: &[Axis],
    ranges: &[Range<usize>],
) -> Result<Option<Trajectory>> {
    let Some(places) = run.places() else { return run.part(ranges).map(Some) };
    let is_inside = |&place: &usize| {
        places.coordinates().iter().zip(axes).zip(ranges).all(|((values, axis), range)| {
            let x = axis.coordinates();
            (x[range.start]..=x[range.end - 1]).contains(&values[place])
        })
    };
    let kept: Vec<_> = (0..places.count()).filter(is_inside).collect();
    if kept.is_empty() {
        return Ok(None);
    }
    let of_kept = |values: &Vec<f64>| kept.iter().map(|&place| values[place]).collect();
    let inside = Places::new(places.coordinates().iter().map(of_kept).collect())?;
    let times = &ranges[places.coordinates().len()..];
    let source = run.part(&[std::slice::from_ref(&(0..places.count())), times].concat())?;
    let axes = [&[inside.numbers()], &source.axes()[1..]].concat();
    let part = match source.arrays() {
        Some(arrays) => {
            let arrays = arrays.iter().map(|array| array.select(ndarray::Axis(0), &kept));
            Trajectory::new(axes, arrays.collect())?
        }
        None => Trajectory::stored(axes, run.variables(), Arc::new(Kept { source, kept })),
    };
    part.with_constants(run.constants().to_vec()).at(inside).map(Some)
}

/// Some places of a series on disk, whose slabs cut time.
#[derive(Debug)]
struct Kept {
    source: Trajectory,
    kept: Vec<usize>,
}

impl Store for Kept {
    fn slab_axis(&self) -> usize {
        1
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.source.variable_slab(variable, range)?.select(ndarray::Axis(0), &self.kept))
    }
}
