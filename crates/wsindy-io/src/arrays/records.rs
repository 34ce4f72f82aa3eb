//! Deals a file's variables into one record for each trajectory.
//!
//! Cells, struct arrays, numbered groups and suffixes that pair with times (`y_a`, `t_a`, `y_b`,
//! `t_b`) give variables a key. A record is the variables of one key, and those with none.

use std::collections::{BTreeMap, BTreeSet};

use wsindy_model::{Error, Result};

use super::{
    lead,
    lookup::{self, family},
};
use crate::{
    ReadOptions,
    axis::is_monotone,
    limits::MAX_COMPONENTS,
    naming::{TimeLike, argument, axis_like, field_name, listed, time_like, trajectory_like},
    variable::{Dimension, Variable},
};

pub(super) struct Records {
    pub records: Vec<Vec<Variable>>,
    /// What tells the records apart.
    pub split: Option<String>,
    pub warnings: Vec<String>,
}

pub(super) fn deal(mut variables: Vec<Variable>, options: &mut ReadOptions) -> Result<Records> {
    let by_cells = options.trajectory.as_ref().is_some_and(|name| {
        let named = lookup::all(&variables, name);
        named.len() > 1 && named.iter().all(|v| v.cell.is_some() && v.size() > 1)
    });
    if by_cells {
        options.trajectory = None;
    }
    key_groups(&mut variables);
    let suffixes = key_suffixes(&mut variables);
    read_grid_cell(&mut variables, options, by_cells)?;
    gather_named(&mut variables, options);

    let asked = options.fields.first().and_then(|name| lookup::request(&variables, name));
    let mut leads = match asked {
        Some(request) => request.variables,
        None => {
            let best = lead::ranked(&variables, options)?.first().map(|(_, variable)| *variable);
            let is_kin = |v: &&Variable| {
                best.is_some_and(|best| {
                    v.name == best.name && v.key.is_empty() == best.key.is_empty()
                })
            };
            variables.iter().filter(is_kin).collect()
        }
    };
    leads.sort_by_key(|lead| natural_order(&lead.key));
    leads.dedup_by_key(|lead| &lead.key);
    if leads.len() < 2 && leads.iter().all(|lead| lead.key.is_empty()) {
        return Ok(Records { records: vec![variables], split: None, warnings: Vec::new() });
    }
    if !by_cells {
        check_cells(&variables, &leads)?;
    }
    let mut by_key = BTreeMap::<&str, Vec<&Variable>>::new();
    variables.iter().for_each(|variable| by_key.entry(&variable.key).or_default().push(variable));
    let record = |lead: &&Variable| {
        let ends = lead.key.match_indices(['}', ')', '/']).map(|(at, _)| at + 1).chain([0]);
        ends.filter_map(|end| by_key.get(&lead.key[..end])).flatten().map(|&v| v.clone()).collect()
    };
    let mut families: Vec<_> = leads.iter().map(|lead| family(&lead.path)).collect();
    families.dedup();
    let joined = suffixes && families.len() > 1;
    let warning = format!(
        "{} have times of their own, and are read as trajectories of one system; --fields {} takes one alone",
        listed(&families),
        argument(&families[..1])
    );
    Ok(Records {
        records: leads.iter().map(record).collect(),
        split: Some(listed(&families)),
        warnings: joined.then_some(warning).into_iter().collect(),
    })
}

/// Sorts `run2` before `run10`.
fn natural_order(key: &str) -> Vec<(bool, usize, &[u8])> {
    let parts = key.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    parts
        .map(|part| {
            (part[0].is_ascii_digit(), if part[0].is_ascii_digit() { part.len() } else { 0 }, part)
        })
        .collect()
}

/// Groups such as `run1`, `trial_02` and `0007`.
fn key_groups(variables: &mut [Variable]) {
    let numbered = |group: &str| {
        let stem = group.trim_end_matches(|c: char| c.is_ascii_digit());
        let word = stem.trim_end_matches(['_', '-', ' ']);
        stem.len() < group.len()
            && (word.is_empty() || trajectory_like(word) || ["sim", "sample"].contains(&word))
    };
    for variable in variables.iter_mut().filter(|variable| variable.key.is_empty()) {
        let groups = variable
            .path
            .split_inclusive('/')
            .filter(|part| part.strip_suffix('/').is_some_and(numbered));
        variable.key = groups.collect();
    }
}

/// Suffixes that several time vectors carry. Tells whether there are any.
fn key_suffixes(variables: &mut [Variable]) -> bool {
    fn split(name: &str) -> Option<(&str, &str)> {
        let letters = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let at = name.rfind('_').unwrap_or(letters.len());
        (0 < at && at < name.len()).then(|| name.split_at(at))
    }
    let is_time = |v: &Variable, stem: &str| {
        v.shape.len() == 1 && v.size() > 4 && time_like(stem) == TimeLike::Surely
    };
    let parts =
        || variables.iter().filter_map(|v| split(&v.name).map(|(stem, suffix)| (v, stem, suffix)));
    let of_times: BTreeSet<_> =
        parts().filter(|(v, stem, _)| is_time(v, stem)).map(|(.., suffix)| suffix).collect();
    let paired = parts().filter(|(v, stem, suffix)| !is_time(v, stem) && of_times.contains(suffix));
    let suffixes: BTreeSet<_> = paired.map(|(.., suffix)| suffix.to_owned()).collect();
    if suffixes.len() < 2 {
        return false;
    }
    for variable in variables {
        if let Some((stem, suffix)) =
            split(&variable.name).filter(|(_, end)| suffixes.contains(*end))
        {
            (variable.key, variable.name) = (format!("{suffix}/{}", variable.key), stem.to_owned());
        }
    }
    true
}

/// The convention of the WSINDy codes for MATLAB: one cell array lists the axes in order, with
/// time last, and another lists the fields.
fn read_grid_cell(
    variables: &mut [Variable],
    options: &mut ReadOptions,
    by_cells: bool,
) -> Result<()> {
    let Some(shape) = variables.iter().max_by_key(|v| v.size()).map(|v| v.shape.clone()) else {
        return Ok(());
    };
    let mut cells = BTreeMap::<String, Vec<usize>>::new();
    for (index, variable) in variables.iter().enumerate().filter(|(_, v)| v.cell.is_some()) {
        cells.entry(family(&variable.path)).or_default().push(index);
    }
    let mut cells: Vec<_> = cells.into_iter().collect();
    cells.sort_by_key(|(name, _)| !axis_like(name));
    let mut grid = None;
    for (_, members) in
        cells.iter().filter(|(_, members)| members.len() == shape.len() && shape.len() <= 4)
    {
        let fits = members.iter().zip(&shape).all(|(&i, &length)| variables[i].shape == [length]);
        let on_grid =
            (0..variables.len()).any(|i| variables[i].shape == shape && !members.contains(&i));
        if fits && on_grid && (shape.len() > 1 || axis_like(&variables[members[0]].name)) {
            let values =
                members.iter().map(|&i| variables[i].values()).collect::<Result<Vec<_>>>()?;
            grid =
                grid.or(values.iter().all(|values| is_monotone(values)).then(|| members.clone()));
        }
    }
    let Some(grid) = grid else { return Ok(()) };
    let mut dimensions = Vec::new();
    for (axis, &index) in grid.iter().enumerate() {
        let variable = &mut variables[index];
        variable.name = if axis + 1 == grid.len() { "t" } else { ["x", "y", "z"][axis] }.into();
        (variable.key, variable.is_scale) = (String::new(), true);
        dimensions.push(Dimension {
            label: Some(variable.name.clone()),
            scale: Some(variable.path.clone()),
        });
    }
    if options.axes == [family(&variables[grid[0]].path)] {
        options.axes.clear();
    }
    let mut families = BTreeSet::new();
    for variable in variables.iter_mut().filter(|v| v.shape == shape && !v.is_scale) {
        variable.dimensions = dimensions.clone();
        families.insert(family(&variable.path));
        if let Some(index) = variable.cell.filter(|_| !variable.key.is_empty() && !by_cells) {
            (variable.name, variable.key) =
                (format!("{}{}", field_name(&variable.name), index + 1), String::new());
        }
    }
    let is_system =
        variables.iter().filter(|v| v.shape == shape && !v.is_scale && v.key.is_empty()).count()
            > 1;
    if options.fields.is_empty() && options.inputs.is_empty() && families.len() == 1 && is_system {
        options.fields.extend(families);
    }
    Ok(())
}

/// Cells that are named one by one, as in `--fields U{1},U{2}`, are fields of one record.
fn gather_named(variables: &mut [Variable], options: &ReadOptions) {
    let is_named = |v: &Variable| {
        let mut names = options.fields.iter().chain(&options.inputs);
        !v.key.is_empty() && names.any(|name| crate::naming::renaming(name).1 == v.path)
    };
    let keys: Vec<_> = variables.iter().filter(|v| is_named(v)).map(|v| v.key.clone()).collect();
    if keys.iter().any(|key| *key != keys[0]) {
        for variable in variables.iter_mut().filter(|v| is_named(v)) {
            let number: String = variable.key.chars().filter(char::is_ascii_digit).collect();
            variable.name = field_name(&variable.name) + &number;
            variable.key = keys[0].clone();
        }
    }
}

/// Cells of one shape on shared times may be the fields of a system, or runs of one field.
fn check_cells(variables: &[Variable], leads: &[&Variable]) -> Result<()> {
    let first = leads[0];
    let own_times = variables
        .iter()
        .any(|v| v.key == first.key && v.path != first.path && v.size() > 4 && axis_like(&v.name));
    let alike = leads.iter().all(|lead| lead.shape == first.shape && lead.key.ends_with('}'));
    let has_fields =
        first.shape.len() > 1 && first.shape.iter().any(|&length| length <= MAX_COMPONENTS);
    if alike && !own_times && !has_fields && (2..=MAX_COMPONENTS).contains(&leads.len()) {
        let name = family(&first.path);
        return Err(Error::input(
            format!(
                "the {} cells of {name} may be fields of one system or trajectories of one field",
                leads.len()
            ),
            format!(
                "Give --fields {} or --trajectory {}",
                argument(leads.iter().map(|lead| &lead.path)),
                argument([&name])
            ),
        ));
    }
    Ok(())
}
