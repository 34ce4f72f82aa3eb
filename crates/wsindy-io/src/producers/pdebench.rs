//! The data sets of PDEBench, whose arrays have no labels and often equal lengths.
//!
//! One layout has `t-coordinate`, `x-coordinate` and so on beside arrays [run, t, x, y, z], and its
//! solvers write one time more than frames. The other has a group for each run, with `data` as
//! [t, x, y, field] and the vectors in `grid`.

use std::collections::HashMap;

use crate::{
    limits::MAX_COMPONENTS,
    variable::{Arrays, Dimension, Variable},
};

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
        let scales: Vec<_> = axes.iter().map(|&axis| &found.variables[axis]).collect();
        // Runs come first, unless each has a group or there is one alone.
        let ways = (2..=scales.len()).rev().flat_map(|count| [(count, 1), (count, 0)]);
        let mut ways = ways.filter(|&(_, first)| first == 0 || group.is_none());
        let Some((count, first)) =
            ways.find(|&(count, first)| fits(array, &scales[..count], first))
        else {
            continue;
        };
        let mut dimensions = vec![Dimension::labelled("run"); first];
        dimensions.extend(scales[..count].iter().map(|scale| Dimension::along(scale)));
        dimensions.resize(array.shape.len(), Dimension::default());
        let frames = array.shape[first];
        found.variables[index].dimensions = dimensions;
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

/// Whether an array has the lengths of `scales` from dimension `first` on, and then only fields.
fn fits(array: &Variable, scales: &[&Variable], first: usize) -> bool {
    let Some((axes, rest)) =
        array.shape.get(first..).and_then(|s| s.split_at_checked(scales.len()))
    else {
        return false;
    };
    array.dimensions.iter().all(|dimension| dimension.label.is_none())
        && matches!(rest, [] | [..=MAX_COMPONENTS])
        && (scales[0].shape == [axes[0]] || scales[0].shape == [axes[0] + 1])
        && scales.iter().zip(axes).skip(1).all(|(scale, &length)| scale.shape == [length])
}
