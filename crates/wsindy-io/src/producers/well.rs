//! The data sets of The Well, whose arrays have no labels and often equal lengths.
//!
//! Scalars, vectors and tensors lie in `t0_fields`, `t1_fields` and `t2_fields`, as [run, t, x, y, z] and
//! then their components. One that is the same in all runs, or at all times, lacks that dimension.

use crate::{
    naming::listed,
    variable::{Arrays, Dimension, Variable},
};

const TIME: &str = "dimensions/time";

pub(super) fn arrange(found: &mut Arrays) {
    let (Some(time), Some(names)) = (found.get(TIME), found.labels.get("dimensions@spatial_dims"))
    else {
        return;
    };
    let grid =
        names.split(',').map(|name| found.get(&format!("dimensions/{name}")).map(Dimension::along));
    let Some(grid) = grid.collect::<Option<Vec<_>>>() else { return };
    let leading = [Dimension::labelled("run"), Dimension::along(time)];
    let (mut fields, mut steady) = (Vec::new(), Vec::new());
    for mut variable in std::mem::take(&mut found.variables) {
        let order = ["t0_fields/", "t1_fields/", "t2_fields/"]
            .iter()
            .position(|group| variable.path.starts_with(group));
        let spare =
            order.and_then(|order| variable.stored_shape.len().checked_sub(grid.len() + order));
        let (Some(order), Some(spare @ ..=2)) = (order, spare) else {
            found.variables.push(variable);
            continue;
        };
        variable.describe([&leading[..spare], &grid, &vec![Dimension::default(); order]].concat());
        let is_whole = spare == 2 && grid.iter().all(|axis| variable.dimensions.contains(axis));
        let parts = if order == 2 && grid.len() > 1 { rows(&variable) } else { vec![variable] };
        match is_whole {
            true => fields.extend(parts.iter().map(|part| part.name.clone())),
            false => steady.extend(parts.iter().map(|part| part.name.clone())),
        }
        found.variables.extend(parts);
    }
    found.set_aside("a boundary condition", |v| v.path.starts_with("boundary_conditions/"));
    found.declared.fields = fields;
    if !steady.is_empty() {
        found.warnings.push(format!(
            "{} lacks time or an axis, and is read only if --inputs names it",
            listed(steady)
        ));
    }
}

/// Each row of a tensor as a vector, so that its components are `D11`, `D12` and so on.
fn rows(tensor: &Variable) -> Vec<Variable> {
    let Some(d) = tensor.shape.len().checked_sub(2) else { return Vec::new() };
    (0..tensor.shape[d])
        .map(|row| tensor.select(d, row, &format!("{}{}", tensor.name, row + 1)))
        .collect()
}
