//! The data sets of PDEBench, whose arrays have no labels and often equal lengths.
//!
//! One layout has `t-coordinate`, `x-coordinate` and so on beside arrays [run, t, x, y, z], and its
//! solvers write one time more than frames. The other has a group for each run, with `data` as
//! [t, x, y, field] and the vectors in `grid`.

use std::collections::HashMap;

use crate::variable::{Arrays, Dimension, Variable};

pub(super) fn arrange(found: &mut Arrays) {
    let places: HashMap<_, _> =
        found.variables.iter().enumerate().map(|(index, v)| (v.path.clone(), index)).collect();
    for index in 0..found.variables.len() {
        let array = &found.variables[index];
        let group = array.path.strip_suffix("data").filter(|group| group.ends_with('/'));
        let path = |axis: &str| match group {
            Some(group) => format!("{group}grid/{axis}"),
            None => format!("{axis}-coordinate"),
        };
        let axes: Vec<_> = ["t", "x", "y", "z"]
            .iter()
            .map_while(|axis| places.get(&path(axis)).copied())
            .collect();
        // Runs come first, unless each has a group.
        let first = usize::from(group.is_none());
        let scales: Vec<_> = axes.iter().map(|&axis| &found.variables[axis]).collect();
        let Some(dimensions) = dimensions(array, &scales, first) else { continue };
        let frames = array.stored_shape[first];
        found.variables[index].describe(dimensions);
        let time = &mut found.variables[axes[0]];
        if time.shape != [frames] {
            time.truncate(0, frames);
            found.skipped.push((
                format!("{}[{}]", time.path, frames + 1),
                "a time after the last frame".into(),
            ));
        }
    }
}

/// The stored dimensions of an array that has the lengths of `scales` from dimension `first` on.
fn dimensions(array: &Variable, scales: &[&Variable], first: usize) -> Option<Vec<Dimension>> {
    let shape = &array.stored_shape;
    // A list of places may be longer than the array uses.
    let scales = scales
        .get(..scales.len().min(shape.len().checked_sub(1)?))
        .filter(|scales| scales.len() > 1)?;
    let is_unlabelled = array.dimensions.iter().all(|dimension| dimension.label.is_none());
    let (time, space) = scales.split_first()?;
    let fits = shape.len() == scales.len() + 1
        && (time.shape == [shape[first]] || time.shape == [shape[first] + 1])
        && space.iter().zip(&shape[first + 1..]).all(|(scale, &length)| scale.shape == [length]);
    let mut dimensions: Vec<_> = scales.iter().map(|scale| Dimension::along(scale)).collect();
    match first {
        0 => dimensions.push(Dimension::default()),
        _ => dimensions.insert(0, Dimension::labelled("run")),
    }
    (fits && is_unlabelled).then_some(dimensions)
}
