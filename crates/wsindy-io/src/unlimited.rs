//! netCDF variables of different lengths along an unlimited dimension, as a stopped run leaves them.

use crate::variable::{Arrays, Variable};

/// Cuts the variables on `dimension` to the records that all have. One with under half the records
/// of the longest is skipped, so that it does not cost the others most of theirs.
pub(crate) fn even_out(found: &mut Arrays, dimension: &str) {
    let users = found.variables.iter().filter(|variable| variable.path != dimension);
    let Some(longest) = users.filter_map(|variable| records(variable, dimension)).max() else {
        return;
    };
    found.set_aside(&format!("under half of the {longest} records were written"), |variable| {
        records(variable, dimension).is_some_and(|length| 2 * length < longest)
    });
    let lengths = found.variables.iter().filter_map(|v| Some((records(v, dimension)?, &v.path)));
    let (Some((least, short)), Some((most, _))) = (lengths.clone().min(), lengths.max()) else {
        return;
    };
    if least < most {
        found.warnings.push(format!(
            "{short} has only {least} of the {most} records along {dimension}, so the rest are left out"
        ));
        for variable in &mut found.variables {
            if let Some(d) = position(variable, dimension) {
                variable.truncate(d, least);
            }
        }
    }
}

fn position(variable: &Variable, dimension: &str) -> Option<usize> {
    let is_scale = variable.path == dimension;
    variable.dimensions.iter().position(|d| is_scale || d.scale.as_deref() == Some(dimension))
}

fn records(variable: &Variable, dimension: &str) -> Option<usize> {
    position(variable, dimension).map(|d| variable.shape[d])
}
