//! Walks a trajectory in slabs, so that the same code serves data in memory and on disk.

use std::{fmt::Debug, ops::Range, sync::Arc};

use ndarray::ArrayD;
use wsindy_model::{Axis, Result, Store, Trajectory};

/// A box of the grid, with each variable in row-major order.
pub struct Slab<'a> {
    pub ranges: Vec<Range<usize>>,
    pub values: Vec<&'a [f64]>,
}

/// Larger slabs are read no faster: each takes fresh pages, and none stays in a cache.
const AMPLE_BYTES: u64 = 64 << 20;

/// The slices in a slab of stored data, if each value is held in so many `copies`. They take at most `memory`
/// bytes, or one slice if that is more. Where it allows, no chunk of the file is read twice.
pub fn slab_thickness(trajectory: &Trajectory, copies: usize, memory: u64) -> usize {
    let (length, grain) = (trajectory.shape()[trajectory.slab_axis()], trajectory.grain());
    let slices =
        |bytes: u64| (bytes / (8 * copies * (trajectory.points() / length)) as u64) as usize;
    (slices(AMPLE_BYTES) / grain * grain).max(grain).min(slices(memory)).clamp(1, length)
}

/// Visits the whole grid in order. Data in memory is one slab, and stored slabs keep within `memory`.
pub fn for_each_slab(
    trajectory: &Trajectory,
    memory: u64,
    mut visit: impl FnMut(&Slab) -> Result<()>,
) -> Result<()> {
    let (shape, axis) = (trajectory.shape(), trajectory.slab_axis());
    let thickness = match trajectory.arrays() {
        Some(_) => shape[axis],
        // One variable more than there are: reading may reorder each through a copy.
        None => slab_thickness(trajectory, trajectory.variables() + 1, memory),
    };
    for range in chunks(0..shape[axis], thickness) {
        let arrays = trajectory.slab(range.clone())?;
        let mut ranges: Vec<_> = shape.iter().map(|&n| 0..n).collect();
        ranges[axis] = range;
        let values = arrays.iter().map(|a| a.as_slice().expect("slabs are row-major")).collect();
        visit(&Slab { ranges, values })?;
    }
    Ok(())
}

/// Cuts a range into pieces of `size`; the last may be shorter.
pub fn chunks(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    range.clone().step_by(size).map(move |start| start..(start + size).min(range.end))
}

/// Steps a row-major index through a box. Returns false after the last place.
pub fn advance(index: &mut [usize], ranges: &[Range<usize>]) -> bool {
    for (i, range) in index.iter_mut().zip(ranges).rev() {
        *i += 1;
        if *i < range.end {
            return true;
        }
        *i = range.start;
    }
    false
}

/// A change to each variable whose result at a point depends only on points nearby.
pub trait LocalChange: Debug + Send + Sync + 'static {
    /// How far the dependence reaches along an axis, in samples.
    fn halo(&self) -> usize;

    /// Changes a row-major array that starts at `start` of `axis` and is whole on the others.
    fn apply(&self, variable: usize, values: &mut ArrayD<f64>, axis: usize, start: usize);
}

/// The trajectory at the `kept` indices of each axis, with `change` applied. Stored data stays on
/// disk, and is changed as it is read.
pub fn derive(
    source: &Trajectory,
    kept: Option<Vec<Vec<usize>>>,
    change: impl LocalChange,
) -> Result<Trajectory> {
    let pick = |(axis, kept): (&Axis, &Vec<usize>)| {
        Axis::new(kept.iter().map(|&i| axis.coordinates()[i]).collect())
    };
    let axes = match &kept {
        Some(kept) => source.axes().iter().zip(kept).map(pick).collect::<Result<_>>()?,
        None => source.axes().to_vec(),
    };
    let recipe = Derivation { points: axes[source.slab_axis()].points(), kept, change };
    if source.arrays().is_none() {
        let store = Derived { source: source.clone(), recipe };
        return Ok(Trajectory::stored(axes, source.variables(), Arc::new(store)));
    }
    let arrays = (0..source.variables()).map(|v| recipe.read(source, v, 0..recipe.points));
    Trajectory::new(axes, arrays.collect::<Result<_>>()?)
}

#[derive(Debug)]
struct Derivation<C> {
    points: usize,
    kept: Option<Vec<Vec<usize>>>,
    change: C,
}

impl<C: LocalChange> Derivation<C> {
    fn read(
        &self,
        source: &Trajectory,
        variable: usize,
        range: Range<usize>,
    ) -> Result<ArrayD<f64>> {
        let (axis, halo) = (source.slab_axis(), self.change.halo());
        let wide = range.start.saturating_sub(halo)..(range.end + halo).min(self.points);
        let mut values = match &self.kept {
            None => source.variable_slab(variable, wide.clone())?.into_owned(),
            Some(kept) => {
                let first = kept[axis][wide.start];
                let read = source.variable_slab(variable, first..kept[axis][wide.end - 1] + 1)?;
                let mut kept = kept.clone();
                kept[axis] = kept[axis][wide.clone()].iter().map(|i| i - first).collect();
                ArrayD::from_shape_fn(kept.iter().map(Vec::len).collect::<Vec<_>>(), |mut at| {
                    (0..kept.len()).for_each(|a| at[a] = kept[a][at[a]]);
                    read[at]
                })
            }
        };
        self.change.apply(variable, &mut values, axis, wide.start);
        let inner = range.start - wide.start..range.end - wide.start;
        values.slice_axis_inplace(ndarray::Axis(axis), inner.into());
        Ok(values)
    }
}

#[derive(Debug)]
struct Derived<C> {
    source: Trajectory,
    recipe: Derivation<C>,
}

impl<C: LocalChange> Store for Derived<C> {
    fn slab_axis(&self) -> usize {
        self.source.slab_axis()
    }

    fn grain(&self) -> usize {
        self.source.grain()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        self.recipe.read(&self.source, variable, range)
    }
}
