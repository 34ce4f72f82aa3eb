//! The files of py-pde's `FileStorage`.
//!
//! `data` is [t, components, x, y, z] on `times`. The grid and the fields' labels are JSON in the attribute
//! `field_attributes`, with each value JSON once more. Values lie at the centres of the cells.

use serde_json::Value;
use wsindy_model::Result;

use crate::{
    limits::{Budget, MAX_COMPONENTS},
    variable::{Arrays, Dimension, Variable},
};

pub(super) fn arrange(found: &mut Arrays) -> Result<()> {
    let about =
        found.labels.get("@field_attributes").and_then(|text| serde_json::from_str(text).ok());
    let (Some(about), Some(data), Some(times)) = (about, found.get("data"), found.get("times"))
    else {
        return Ok(());
    };
    let members = match inner(&about, "fields") {
        Value::Array(members) => members,
        _ => vec![about],
    };
    let Some(axes) = members.first().and_then(|first| axes(&inner(first, "grid"))) else {
        return Ok(());
    };
    let (mut data, mut dimensions) = (data.clone(), vec![Dimension::along(times)]);
    let Some(first @ 1..) = data.stored_shape.len().checked_sub(axes.len()) else { return Ok(()) };
    dimensions.resize(first, Dimension::default());
    for (&cells, (name, [low, high])) in data.stored_shape[first..].iter().zip(&axes) {
        Budget::new().spend("its grid", cells as u64)?;
        let centres = (0..cells).map(|i| low + (i as f64 + 0.5) * (high - low) / cells as f64);
        let mut axis = Variable::vector(name, centres.collect());
        axis.is_scale = true;
        dimensions.push(Dimension::along(&axis));
        found.add(axis)?;
    }
    data.describe(dimensions);
    let names: Vec<_> = members
        .iter()
        .enumerate()
        .flat_map(|(i, member)| {
            let unlabelled = if members.len() == 1 { "u".into() } else { format!("u{}", i + 1) };
            names(member, unlabelled, axes.len())
        })
        .collect();
    let is_distinct = (1..names.len()).all(|i| !names[..i].contains(&names[i]));
    let fields: Vec<_> = match data.stored_shape[..first] {
        [_] | [_, 1] if names.len() == 1 => {
            data.name = names[0].clone();
            vec![data]
        }
        [(2..), count @ 2..=MAX_COMPONENTS] if count == names.len() && is_distinct => {
            names.iter().enumerate().map(|(i, name)| data.select(1, i, name)).collect()
        }
        _ => vec![data],
    };
    found.declared.fields = fields.iter().map(|field| field.name.clone()).collect();
    found.variables.retain(|variable| variable.path != "data");
    found.variables.extend(fields);
    Ok(())
}

/// A member that is JSON inside a string.
fn inner(about: &Value, key: &str) -> Value {
    about[key].as_str().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
}

/// The name and the ends of each axis.
fn axes(grid: &Value) -> Option<Vec<(&'static str, [f64; 2])>> {
    // One number is the upper end, with 0 as the lower.
    let ends = |value: &Value| match value.as_f64() {
        Some(high) => Some([0.0, high]),
        None => Some([value[0].as_f64()?, value[1].as_f64()?]),
    };
    let (names, all) = match grid["class"].as_str()? {
        "CartesianGrid" => (["x", "y", "z"], grid["bounds"].as_array()?.iter().collect()),
        "UnitGrid" => (["x", "y", "z"], grid["shape"].as_array()?.iter().collect()),
        "PolarSymGrid" | "SphericalSymGrid" => (["r", "", ""], vec![&grid["radius"]]),
        "CylindricalSymGrid" => (["r", "z", ""], vec![&grid["radius"], &grid["bounds_z"]]),
        _ => return None,
    };
    (all.len() <= names.len()).then_some(())?;
    names.into_iter().zip(all).map(|(name, value)| Some((name, ends(value)?))).collect()
}

/// The name of each component of a field.
fn names(member: &Value, unlabelled: String, axes: usize) -> Vec<String> {
    let label = inner(member, "label")
        .as_str()
        .filter(|label| !label.is_empty())
        .map_or(unlabelled, str::to_owned);
    match inner(member, "class").as_str() {
        Some("VectorField") => (1..=axes).map(|i| format!("{label}{i}")).collect(),
        _ => vec![label],
    }
}
