//! Simulink's "Structure with time", from a Scope, a To Workspace block or the model's outputs.
//!
//! `log.time` holds the times, and `log.signals(i)` has the `values` and `label` of each signal.
//! The elements of that struct array are the signals of one run, and not runs.

use wsindy_model::Result;

use crate::{
    naming::{TimeLike, listed},
    variable::{Arrays, Dimension, Variable},
};

pub(super) fn arrange(found: &mut Arrays) -> Result<()> {
    let signals: Vec<_> = (0..found.variables.len())
        .filter_map(|i| Some((i, log(&found.variables[i])?.to_owned())))
        .collect();
    let mut names = Vec::new();
    let mut elsewhen = Vec::new();
    let mut clock: Option<Variable> = None;
    for (index, log) in &signals {
        let time = found.get(&format!("{log}.time")).cloned();
        // The logs of a struct array are runs, and share the names of their signals.
        let run = run_key(log);
        let siblings: Vec<_> = signals.iter().filter(|(_, other)| run_key(other) == run).collect();
        let name = name(found, *index, log, &siblings);
        let signal = &mut found.variables[*index];
        signal.key = run.clone();
        signal.name = name.clone();
        if let Some(mut time) = time {
            match clock.as_ref().filter(|first| first.key == time.key) {
                Some(first) if first.values()? == time.values()? => time = first.clone(),
                Some(_) => elsewhen.push(name.clone()),
                None => clock = Some(time.clone()),
            }
            describe(signal, &time);
        }
        if siblings.len() > 1 && !names.contains(&name) && !elsewhen.contains(&name) {
            names.push(name);
        }
    }
    // Plain arrays come before the members of structs.
    let has_plain = found.variables.iter().any(|v| {
        !v.secondary
            && v.time_like() == TimeLike::No
            && clock.as_ref().is_some_and(|time| v.shape.contains(&(time.size() as usize)))
    });
    if !has_plain && !names.is_empty() {
        found.declared.fields = names;
    }
    if !elsewhen.is_empty() {
        found.warnings.push(format!(
            "{} has other times than the first signal, and is read only alone, with --fields",
            listed(elsewhen)
        ));
    }
    Ok(())
}

/// The path of the struct, if this is the values of one of its signals.
fn log(variable: &Variable) -> Option<&str> {
    let (log, index) = variable.path.strip_suffix(".values")?.rsplit_once(".signals")?;
    (!index.contains('.') && !variable.shape.is_empty()).then_some(log)
}

/// The cell and element numbers in a path.
fn run_key(log: &str) -> String {
    let pieces = log.split_inclusive([')', '}']);
    pieces.filter_map(|piece| piece.find(['(', '{']).map(|start| &piece[start..])).collect()
}

/// Its label, or else the name of its struct with its number. A lone signal keeps its name.
fn name(found: &Arrays, index: usize, log: &str, siblings: &[&(usize, String)]) -> String {
    if siblings.len() == 1 {
        return found.variables[index].name.clone();
    }
    let label = |index: usize| {
        let path = found.variables[index].path.strip_suffix("values")?;
        let label = found.labels.get(&format!("{path}label"))?.trim_matches(['<', '>', ' ']);
        Some(label).filter(|label| !label.is_empty())
    };
    let own = label(index);
    if let Some(own) =
        own.filter(|_| siblings.iter().filter(|(other, _)| label(*other) == own).count() == 1)
    {
        return own.to_owned();
    }
    let in_log: Vec<_> = siblings.iter().filter(|(_, other)| other == log).collect();
    let stem = if in_log.len() == siblings.len() {
        "signal"
    } else {
        log.rsplit('.').next().unwrap_or(log)
    };
    match in_log.iter().position(|(other, _)| *other == index) {
        Some(place) if in_log.len() > 1 => format!("{stem}_{}", place + 1),
        _ => stem.to_owned(),
    }
}

/// Time runs down the rows, but along the last dimension of a matrix signal.
fn describe(signal: &mut Variable, time: &Variable) {
    let rank = signal.stored_shape.len();
    let d = if rank > 2 { rank - 1 } else { 0 };
    if time.shape == [signal.stored_shape[d]] {
        let mut dimensions = vec![Dimension::default(); rank];
        dimensions[d] =
            Dimension { label: Some(time.path.clone()), scale: Some(time.path.clone()) };
        signal.describe(dimensions);
    }
}
