//! Arrays that are a table in all but name, and so are read by the rules for tables.

use ndarray::ArrayD;
use wsindy_model::Result;

use super::{coordinates::Coordinate, lookup, settings::Settings, unwritten};
use crate::{
    ReadOptions,
    axis::is_monotone,
    cf::Meaning,
    found::Found,
    limits::MAX_COMPONENTS,
    naming::{TimeLike, field_name, renaming},
    table::{self, Column, Table},
    variable::Variable,
};

/// Reads vectors of one length, or a narrow matrix with no times beside it, as a table.
pub(super) fn as_table(
    record: &[Variable],
    lead: &Variable,
    options: &ReadOptions,
    memory: u64,
) -> Result<Option<Found>> {
    let beside: Vec<_> = record
        .iter()
        .filter(|v| v.shape == lead.shape && (v.secondary == lead.secondary || lead.secondary))
        .collect();
    let too_large =
        lead.is_on_disk() && lead.size().saturating_mul(8 * beside.len() as u64) > memory;
    let labels = lead.dimensions.iter().filter_map(|dimension| dimension.label.as_ref());
    let labelled =
        labels.clone().any(|label| !lookup::all(record, label).is_empty()) || labels.count() > 1;
    if too_large || labelled || beside.iter().any(|v| v.is_complex()) {
        return Ok(None);
    }
    let (settings, mut step) = (Settings::of(lead, record), None);
    let is_time = |v: &Variable| !v.shape.is_empty() && v.time_like() > TimeLike::Perhaps;
    let (mut options, mut warnings) = (options.clone(), Vec::new());
    let table = match lead.shape[..] {
        [_] if lead.anonymous
            || (record.iter().any(is_time) && !beside.iter().any(|v| is_time(v))) =>
        {
            return Ok(None);
        }
        [samples] => {
            if options.spacing.is_empty() && options.time.is_none() && !record.iter().any(is_time) {
                step = settings.time_step(samples)?;
                options.spacing.extend(step.as_ref().map(|step| step.value));
            }
            if options.time.is_none() && options.axes.is_empty() {
                let declared =
                    beside.iter().find(|v| v.meaning == Some(Meaning::Time) && !v.is_bookkeeping());
                options.time = declared.map(|time| time.path.clone());
            }
            vectors(&beside, &mut options, &mut warnings)?
        }
        [rows, columns]
            if rows.min(columns) <= MAX_COMPONENTS
                && !settings.has_time_step()
                && options.spacing.is_empty() =>
        {
            let mut named = options.axes.iter().chain(&options.time);
            if record.iter().any(is_time)
                || named.any(|name| !lookup::all(record, renaming(name).1).is_empty())
            {
                return Ok(None);
            }
            for other in record.iter().filter(|v| v.shape == [rows.max(columns)]) {
                if is_monotone(&other.values()?) {
                    return Ok(None);
                }
            }
            matrix(record, lead, &mut options, &mut warnings)?
        }
        _ => return Ok(None),
    };
    let mut found = table::interpret(table, &options)?;
    if let ([field], true) = (&mut found.fields[..], options.fields.is_empty()) {
        field.name = field_name(&field.name);
    }
    if let (Some(step), Some(time)) = (step, found.axes.last_mut()) {
        *time = step.origin(time.name.clone());
    }
    found.warnings.append(&mut warnings);
    Ok(Some(found))
}

fn vectors(
    variables: &[&Variable],
    options: &mut ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Table> {
    let owned: Vec<_> = variables.iter().map(|&v| v.clone()).collect();
    let lists = [&mut options.fields, &mut options.inputs, &mut options.axes];
    let single = [&mut options.time, &mut options.trajectory];
    for text in lists.into_iter().flatten().chain(single.into_iter().flatten()) {
        let (new, old) = renaming(text);
        // A table knows a column only by its heading or name, and not as `u` for `usol`.
        if let [variable] = lookup::all(&owned, old)[..]
            && variable.name != old
        {
            let alias = Some(old).filter(|old| *old == field_name(&variable.name));
            *text = new
                .or(alias)
                .map_or(variable.path.clone(), |new| format!("{new}={}", variable.path));
        }
    }
    let mut series = variables.iter().map(|v| v.values()).collect::<Result<Vec<_>>>()?;
    warnings.extend(unwritten::cut_columns(&mut series, variables));
    let column = |(position, (v, values)): (usize, (&&Variable, Vec<f64>))| {
        Column::named(&v.path, &v.name, v.units.clone(), position, values)
    };
    Ok(Table::from_columns(variables.iter().zip(series).enumerate().map(column).collect()))
}

fn matrix(
    record: &[Variable],
    lead: &Variable,
    options: &mut ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Table> {
    let long = usize::from(lead.shape[1] > lead.shape[0]);
    let (values, width) = (lead.values()?, lead.shape[1]);
    let column = |index: usize| {
        let (first, step, count) =
            if long == 0 { (index, width, lead.shape[0]) } else { (index * width, 1, width) };
        values[first..].iter().step_by(step).take(count).copied().collect()
    };
    for names in [&mut options.fields, &mut options.inputs] {
        // The matrix itself means all its columns, and `data[2]` means column 2.
        names.retain(|name| lookup::all(record, name).is_empty());
        for name in names {
            if let Some((rest, number)) =
                name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['))
            {
                *name = renaming(rest).0.map_or(number.into(), |new| format!("{new}={number}"));
            }
        }
    }
    let mut series: Vec<_> = (0..lead.shape[1 - long]).map(column).collect();
    warnings.extend(unwritten::cut_columns(&mut series, &vec![lead; lead.shape[1 - long]]));
    let columns = series.into_iter().enumerate().map(|(i, values)| Column::new("", i, values));
    Ok(Table::from_columns(columns.collect()))
}

/// Series whose times are missing, repeated or out of order get what a table's rows get.
pub(super) fn with_faulty_times(
    found: Found,
    time: &Coordinate,
    series: Vec<ArrayD<f64>>,
    options: &ReadOptions,
) -> Result<Found> {
    let origins = || [&time.origin].into_iter().chain(&found.fields).chain(&found.inputs);
    let values = [time.values.clone()]
        .into_iter()
        .chain(series.iter().map(|array| array.iter().copied().collect()));
    let columns = origins().zip(values).enumerate();
    let columns = columns
        .map(|(i, (origin, values))| Column::named(&origin.source, &origin.name, None, i, values));
    let names: Vec<_> = origins().map(|origin| origin.name.clone()).collect();
    let (fields, inputs) = names[1..].split_at(found.fields.len());
    let (fields, inputs, time) = (fields.to_vec(), inputs.to_vec(), Some(names[0].clone()));
    let options = ReadOptions {
        fields,
        inputs,
        time,
        trajectory: options.trajectory.clone(),
        ..ReadOptions::default()
    };
    let Found { trajectories, warnings, split, scatter, .. } =
        table::interpret(Table::from_columns(columns.collect()), &options)?;
    Ok(Found {
        trajectories,
        split,
        scatter,
        warnings: [found.warnings, warnings].concat(),
        ..found
    })
}
