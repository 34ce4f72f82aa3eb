//! Vectors that only number a dimension's points, and so yield to physical coordinates.

use wsindy_model::Result;

use crate::{
    axis::{is_count, is_monotone},
    limits::MAX_COMPONENTS,
    naming::{TimeLike, axis_like, space_like},
    time_units::TimeUnit,
    variable::Variable,
};

/// Whether `variable` is no axis, though it may be a dimension's scale.
pub(super) fn is_superseded(variable: &Variable, record: &[Variable]) -> Result<bool> {
    if variable.is_bookkeeping() && record.iter().any(|other| is_time_beside(other, variable)) {
        return Ok(true);
    }
    if !variable.is_scale || !is_index(variable)? {
        return Ok(false);
    }
    for other in record.iter().filter(|other| other.path != variable.path) {
        let is_along = other.dimensions.iter().any(|d| d.scale.as_ref() == Some(&variable.path));
        if is_along && replaces(other, variable, record)? {
            return Ok(true);
        }
    }
    // Beside time, a short dimension such as `species` holds fields.
    let is_axis =
        axis_like(&variable.name) || variable.meaning.is_some() || variable.is_bookkeeping();
    let has_time = record.iter().any(|v| v.shape.len() == 1 && v.time_like() > TimeLike::No);
    Ok(has_time && !is_axis && variable.shape[0] <= MAX_COMPONENTS && is_count(&variable.values()?))
}

/// Whether `other` is a physical time with a value for each of a counter's or a wall clock's.
fn is_time_beside(other: &Variable, counter: &Variable) -> bool {
    let label = |v: &Variable| v.dimensions.first().and_then(|d| d.label.clone());
    let lasts = other.units.as_deref().and_then(TimeUnit::read).is_some();
    other.shape == counter.shape
        && label(other).zip(label(counter)).is_none_or(|(a, b)| a == b)
        && (other.time_like() > TimeLike::Perhaps || lasts)
        && !other.is_bookkeeping()
}

/// Whole numbers with no unit. Under the name of an axis they must also rise by 1.
fn is_index(variable: &Variable) -> Result<bool> {
    let has_unit = variable.units.as_deref().is_some_and(|unit| !["1", "index"].contains(&unit))
        || TimeUnit::read(&variable.name).is_some();
    if has_unit || variable.shape.len() != 1 {
        return Ok(false);
    }
    let values = variable.values()?;
    Ok(match axis_like(&variable.name) {
        true => is_count(&values),
        false => values.iter().all(|value| value.fract() == 0.0),
    })
}

/// Whether `other`, which lies along an index's dimension, holds the coordinates there.
fn replaces(other: &Variable, index: &Variable, record: &[Variable]) -> Result<bool> {
    let is_declared = other.is_auxiliary || other.meaning.is_some();
    let values = if other.shape.len() == 1 { other.values()? } else { Vec::new() };
    let rises = is_monotone(&values);
    if other.time_as_coordinate(rises) > TimeLike::Perhaps {
        // Beside an index called `time`, a duration such as an age may be a field.
        let is_sure =
            is_declared || other.time_like() == TimeLike::Surely || !axis_like(&index.name);
        return Ok(rises && is_sure && !other.is_bookkeeping() && !index.is_place());
    }
    if index.time_like() > TimeLike::No {
        return Ok(false);
    }
    // Declared places count even if they are curved or scattered, which must not pass for a grid.
    // Of fields and times on one dimension, none is a place, whatever its name.
    let on_grid = record.iter().any(|v| v.shape.len() > 1);
    Ok(on_grid
        && match (is_declared, axis_like(&index.name)) {
            (true, true) => {
                other.is_place() && (rises || space_like(&other.name) || other.meaning.is_some())
            }
            (true, false) => other.is_place() || (rises && !is_index(other)?),
            (false, true) => false,
            (false, false) => other.is_place() && rises,
        })
}
