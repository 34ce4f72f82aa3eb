//! Which array is the data.

use wsindy_model::{Error, Result};

use super::{
    coordinates,
    lookup::{self, described, family, unambiguous},
};
use crate::{
    ReadOptions,
    limits::MAX_COMPONENTS,
    naming::{TimeLike, argument, axis_like, renaming},
    variable::Variable,
};

/// How much an array looks like the data: it is not tiny, it has a dimension as long as time, it
/// is not a struct's member, and it has this many axes.
type Promise = (bool, bool, bool, usize);

/// The arrays that can be fields, most promising first.
pub(super) fn ranked<'a>(
    record: &'a [Variable],
    options: &ReadOptions,
) -> Result<Vec<(Promise, &'a Variable)>> {
    let named = |names: &[String]| -> Vec<&Variable> {
        names.iter().flat_map(|name| lookup::all(record, renaming(name).1)).collect()
    };
    let (inputs, axes) =
        (named(&options.inputs), [named(&options.axes), named(options.time.as_slice())].concat());
    let among = |list: &[&Variable], v: &Variable| list.iter().any(|other| other.path == v.path);
    let (mut times, mut lengths, mut arrays) = (Vec::new(), Vec::new(), Vec::new());
    for variable in record.iter().filter(|v| !v.shape.is_empty() && !among(&inputs, v)) {
        let is_time = variable.time_like();
        let declared = variable.is_scale || variable.is_auxiliary || among(&axes, variable);
        let suspected = if variable.shape.len() == 1 {
            is_time > TimeLike::No
        } else {
            axis_like(&variable.name)
        };
        let found = if declared || suspected { coordinates::along(variable)? } else { None };
        match found.filter(|(_, values)| {
            declared || is_time > TimeLike::Perhaps || crate::axis::is_monotone(values)
        }) {
            Some((_, values)) if is_time > TimeLike::No && values.len() > 4 => {
                times.push(values.len())
            }
            Some((_, values)) => lengths.push(values.len()),
            None if variable.is_auxiliary => {}
            None => arrays.push(variable),
        }
    }
    let promise = |v: &Variable| {
        let is_axis = |length: &&usize| {
            **length > MAX_COMPONENTS || lengths.contains(length) || times.contains(length)
        };
        let on_time = v.shape.iter().any(|length| times.contains(length));
        (v.size() >= 8, on_time, !v.secondary, v.shape.iter().filter(is_axis).count())
    };
    let mut ranked: Vec<_> = arrays.into_iter().map(|v| (promise(v), v)).collect();
    ranked.sort_by_key(|(promise, v)| std::cmp::Reverse((*promise, v.size())));
    Ok(ranked)
}

/// The first field: the one named, or else the one array that is clearly the data.
pub(super) fn find<'a>(record: &'a [Variable], options: &ReadOptions) -> Result<&'a Variable> {
    if let Some(name) = options.fields.first() {
        match lookup::request(record, name) {
            Some(request) => return Ok(unambiguous(&request, "--fields", name)?[0]),
            None if record.iter().any(|v| v.anonymous) => {}
            None => return lookup::unknown(record, "--fields", name),
        }
    }
    let ranked = ranked(record, options)?;
    let Some(&(best, lead)) = ranked.first() else {
        return Err(Error::input(
            format!("the file holds only coordinates: {}", described(record)),
            "Give the file with the fields too, or name a field with --fields",
        ));
    };
    let is_rival = |(promise, v): &&(Promise, &Variable)| {
        *promise == best && v.shape.len() > 1 && 16 * v.size() >= lead.size()
    };
    let rivals: Vec<_> = ranked.iter().filter(is_rival).map(|(_, v)| *v).collect();
    if lead.shape.len() > 1 && rivals.len() > 1 {
        let handle = |v: &&Variable| {
            if lookup::all(record, &v.name).len() == 1 { v.name.clone() } else { family(&v.path) }
        };
        let mut handles: Vec<_> = rivals.iter().map(handle).collect();
        handles.dedup();
        let together = match rivals.iter().all(|v| v.size() == lead.size()) && handles.len() <= 6 {
            true => format!(", or --fields {} for a system", argument(&handles)),
            false => String::new(),
        };
        return Err(Error::input(
            format!("there are several candidate fields: {}", described(rivals)),
            format!(
                "Give --fields {} for one of them{together}; --inputs names a forcing",
                argument(&handles[..1])
            ),
        ));
    }
    Ok(lead)
}
