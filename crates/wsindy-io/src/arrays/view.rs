//! A file's arrays as the fit wants them: real, with rising coordinates and time last.

use std::ops::Range;

use ndarray::{ArrayD, ArrayViewD, Axis, CowArray, Ix4, IxDyn, s};
use wsindy_model::Result;

use super::axes::Role;
use crate::{
    limits::{MAX_COMPONENTS, reserve},
    scalar::Part,
    variable::Variable,
};

/// One real field inside an array.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub variable: Variable,
    /// One for each dimension of the array. Along an axis that it lacks, it is constant.
    pub roles: Vec<Role>,
    pub component: Option<usize>,
    pub part: Part,
}

impl View {
    pub fn is_same(&self, other: &Self) -> bool {
        (&self.variable.path, self.component, self.part)
            == (&other.variable.path, other.component, other.part)
    }
}

/// Reads once each array on disk that holds several fields or trajectories.
pub(super) fn load_shared(views: &mut [View], trajectories: usize) -> Result<()> {
    for same in views.chunk_by_mut(|a, b| a.variable.path == b.variable.path) {
        let fields = same[0].roles.iter().position(|role| *role == Role::Components);
        let is_whole = fields.is_none_or(|d| same.len() >= same[0].variable.shape[d]);
        if is_whole && (fields.is_some() || trajectories > 1) {
            let loaded = same[0].variable.loaded()?;
            same.iter_mut().for_each(|view| view.variable = loaded.clone());
        }
    }
    Ok(())
}

/// The variables of one trajectory.
#[derive(Debug)]
pub(super) struct Views {
    pub views: Vec<View>,
    pub shape: Vec<usize>,
    /// Whether each axis's coordinates fall in the file.
    pub falling: Vec<bool>,
    pub trajectory: usize,
    pub slab_axis: usize,
}

impl Views {
    /// One variable in a range of the axis `cut`.
    pub fn read_along(
        &self,
        variable: usize,
        cut: usize,
        range: Range<usize>,
    ) -> Result<ArrayD<f64>> {
        let View { variable, roles, component, part } = &self.views[variable];
        let mut shape = self.shape.clone();
        shape[cut] = range.len();
        // Picking one of several interleaved fields would cost a read for each value.
        let slowest = variable.slab_dimensions()[0];
        let interleaved = |d: usize| d != slowest && variable.shape[d] <= MAX_COMPONENTS;
        let stored = |(d, role): (usize, &Role)| match *role {
            Role::Axis(axis) if axis != cut => 0..self.shape[axis],
            Role::Axis(axis) if self.falling[axis] => {
                self.shape[axis] - range.end..self.shape[axis] - range.start
            }
            Role::Axis(_) => range.clone(),
            Role::Components if interleaved(d) => 0..variable.shape[d],
            Role::Components => component.map_or(0..1, |index| index..index + 1),
            Role::Trajectories => self.trajectory..self.trajectory + 1,
        };
        let ranges: Vec<_> = roles.iter().enumerate().map(stored).collect();
        let mut block = variable.read(&ranges, *part)?;
        let read = block.len();
        for (d, role) in roles.iter().enumerate().rev().filter(|(_, role)| role.axis().is_none()) {
            let index = component.filter(|_| *role == Role::Components && interleaved(d));
            block.index_axis_inplace(Axis(d), index.unwrap_or(0));
        }
        let mut axes: Vec<_> = roles.iter().filter_map(|role| role.axis()).collect();
        for axis in 0..shape.len() {
            if !axes.contains(&axis) {
                block.insert_axis_inplace(Axis(axes.len()));
                axes.push(axis);
            }
        }
        let mut order: Vec<_> = (0..axes.len()).collect();
        order.sort_by_key(|&d| axes[d]);
        let mut block: CowArray<f64, IxDyn> = block.permuted_axes(order);
        (0..shape.len())
            .filter(|&axis| self.falling[axis])
            .for_each(|axis| block.invert_axis(Axis(axis)));
        // A view is copied below, where a lack of memory is an error and no abort.
        if block.is_owned()
            && block.is_standard_layout()
            && block.shape() == shape
            && block.len() == read
        {
            return Ok(block.into_owned());
        }
        row_major(block.broadcast(shape).expect("each dimension has its axis's length, or 1"))
    }
}

/// A row-major copy, made in strips of the last axis so that a transpose stays in the cache.
fn row_major(mut from: ArrayViewD<f64>) -> Result<ArrayD<f64>> {
    const STRIP: usize = 16;
    let shape = from.shape().to_vec();
    let mut values = reserve(from.len())?;
    if let Some(slice) = from.as_slice() {
        values.extend_from_slice(slice);
        return Ok(ArrayD::from_shape_vec(shape, values).expect("the lengths agree"));
    }
    values.resize(from.len(), 0.0);
    let mut copy = ArrayD::from_shape_vec(shape, values).expect("the lengths agree");
    let mut to = copy.view_mut();
    while from.ndim() < 4 {
        from.insert_axis_inplace(Axis(0));
        to.insert_axis_inplace(Axis(0));
    }
    let (Ok(mut from), Ok(mut to)) =
        (from.view().into_dimensionality::<Ix4>(), to.view_mut().into_dimensionality::<Ix4>())
    else {
        copy.assign(&from);
        return Ok(copy);
    };
    let stride = |axis: usize| {
        if from.shape()[axis] > 1 { from.strides()[axis].unsigned_abs() } else { usize::MAX }
    };
    let fastest = (0..4).rev().min_by_key(|&axis| stride(axis)).unwrap_or(3);
    if fastest == 3 {
        to.assign(&from);
        return Ok(copy);
    }
    from.swap_axes(fastest, 2);
    to.swap_axes(fastest, 2);
    let (a, b, _, last) = from.dim();
    for (i, j) in (0..a).flat_map(|i| (0..b).map(move |j| (i, j))) {
        for first in (0..last).step_by(STRIP) {
            let strip = s![i, j, .., first..last.min(first + STRIP)];
            to.slice_mut(strip).assign(&from.slice(strip));
        }
    }
    Ok(copy)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(64) })]
        #[test]
        fn the_copy_in_strips_is_the_plain_copy(
            shape in prop::collection::vec(1..20usize, 1..5),
            swaps in prop::collection::vec((0..4usize, 0..4usize), 3),
        ) {
            let count = shape.iter().product::<usize>();
            let mut array = ArrayD::from_shape_vec(shape, (0..count).map(|i| i as f64).collect()).unwrap();
            for (a, b) in swaps {
                array.swap_axes(a % array.ndim(), b % array.ndim());
                array.invert_axis(Axis(a % array.ndim()));
            }
            let copy = row_major(array.view()).unwrap();
            prop_assert!(copy.is_standard_layout() && copy == array);
        }
    }
}
