//! Which arrays are the fields and inputs.

use wsindy_model::{Error, Result};

use super::{
    axes::{Grid, Role},
    lookup::{self, described, family, unambiguous},
    view::View,
};
use crate::{
    ReadOptions,
    found::Origin,
    limits::MAX_COMPONENTS,
    naming::{TimeLike, field_name, renaming, shape_text},
    scalar::Part,
    variable::Variable,
};

type Chosen = Vec<(Origin, View)>;

/// The fields and the inputs.
pub(super) fn choose(
    record: &[Variable],
    lead: &Variable,
    grid: &Grid,
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<[Chosen; 2]> {
    let all = || options.fields.iter().chain(&options.inputs);
    let is_known = |name: &String| lookup::request(record, name).is_some();
    if lead.anonymous && !options.fields.is_empty() {
        // The file has no names, so those given are new ones, in order.
        let mut views = views(lead, lead, grid, true, None)?;
        let is_new = |name: &String| !is_known(name) || (*name == lead.name && views.len() > 1);
        if all().count() == views.len() && all().all(is_new) {
            views.iter_mut().zip(all()).for_each(|((origin, _), name)| origin.name = name.clone());
            let inputs = views.split_off(options.fields.len());
            return Ok([views, inputs]);
        } else if let ([name], [(origin, _)]) = (&options.fields[..], &mut views[..])
            && !is_known(name)
        {
            origin.name = name.clone();
            return Ok([views, requested(record, lead, grid, "--inputs", &options.inputs)?]);
        } else if !all().all(is_known) {
            return Err(Error::input(
                format!(
                    "the array has {} fields with no names, and {} are named",
                    views.len(),
                    all().count()
                ),
                "Name them all in order, or choose by number, as in --fields x=1,y=2",
            ));
        }
    }
    let inputs = requested(record, lead, grid, "--inputs", &options.inputs)?;
    if !options.fields.is_empty() {
        return Ok([requested(record, lead, grid, "--fields", &options.fields)?, inputs]);
    }
    let is_axis = |v: &Variable| {
        grid.axes.iter().any(|axis| axis.origin.source == v.path || axis.origin.name == v.path)
    };
    let is_input = |v: &Variable| inputs.iter().any(|(_, input)| input.variable.path == v.path);
    let on_time = [grid.axes[grid.axes.len() - 1].values.len()];
    let series = record.iter().filter(|v| {
        v.shape == on_time && !is_axis(v) && !is_input(v) && !v.is_scale && !v.is_auxiliary
    });
    let series: Vec<_> = series
        .filter(|v| v.secondary == lead.secondary && v.time_like() <= TimeLike::Perhaps)
        .filter(|v| !v.is_bookkeeping() || v.path == lead.path)
        .collect();
    let mut fields = Vec::new();
    if lead.shape.len() == 1 && series.len() > 1 {
        for variable in series {
            fields.extend(views(variable, lead, grid, true, Some(&variable.name))?);
        }
    } else {
        fields = views(lead, lead, grid, true, None)?;
        if starts_with_times(lead, grid)? {
            warnings
                .push(format!("component 1 of {} repeats the times, and is left out", lead.path));
            fields.retain(|(_, field)| field.component != Some(0));
        }
        if lead.shape.len() > 1 && !series.is_empty() {
            warnings.push(format!("{} is left out; --inputs adds a forcing", described(series)));
        }
    }
    fields.retain(|(_, field)| !inputs.iter().any(|(_, input)| input.is_same(field)));
    Ok([fields, inputs])
}

/// Whether the first series of a matrix is its times, as Simulink's scopes save them.
fn starts_with_times(lead: &Variable, grid: &Grid) -> Result<bool> {
    let along = match grid.roles[..] {
        [Role::Axis(_), Role::Components] => 0,
        [Role::Components, Role::Axis(_)] => 1,
        _ => return Ok(false),
    };
    Ok(lead.line(along, &[0, 0])? == grid.axes[0].values)
}

fn requested(
    record: &[Variable],
    lead: &Variable,
    grid: &Grid,
    option: &str,
    names: &[String],
) -> Result<Chosen> {
    let mut chosen = Vec::new();
    for name in names {
        let Some(mut request) = lookup::request(record, name) else {
            return lookup::unknown(record, option, name);
        };
        if unambiguous(&request, option, name).is_err() {
            request.variables =
                lookup::nearest(record, renaming(name).1, lead).into_iter().collect();
        }
        let mut found = Vec::new();
        for variable in unambiguous(&request, option, name)? {
            let stem = request.name.as_deref().filter(|_| request.variables.len() == 1);
            found.extend(views(variable, lead, grid, option == "--fields", stem)?);
        }
        found.retain(|(_, view)| {
            request.component.is_none_or(|index| view.component == Some(index))
                && request.part.is_none_or(|part| view.part == part)
        });
        match (&mut found[..], request.name) {
            ([], _) => return lookup::unknown(record, option, name),
            ([(origin, _)], Some(name)) => origin.name = name,
            _ => {}
        }
        chosen.extend(found);
    }
    Ok(chosen)
}

/// The real fields in one array: each component, and each side if it is complex.
fn views(
    variable: &Variable,
    lead: &Variable,
    grid: &Grid,
    is_field: bool,
    stem: Option<&str>,
) -> Result<Chosen> {
    let roles = follow(variable, lead, grid).filter(|roles| {
        !is_field || roles.iter().filter_map(|role| role.axis()).count() == grid.axes.len()
    });
    let roles = roles.ok_or_else(|| {
        Error::input(
            format!(
                "{} is {}, which does not match {} ({})",
                variable.path,
                shape_text(&variable.shape),
                lead.path,
                shape_text(&lead.shape)
            ),
            "Give fields and inputs on one grid",
        )
    })?;
    let components =
        roles.iter().position(|role| *role == Role::Components).map(|d| variable.shape[d]);
    let sides: &[_] = match variable.is_truly_complex()? {
        true => &[
            (Part::Real, "_re", "the real part of "),
            (Part::Imaginary, "_im", "the imaginary part of "),
        ],
        false if variable.is_complex() => &[(Part::Real, "", "the real part of ")],
        false => &[(Part::Real, "", "")],
    };
    let stem = stem.map_or_else(|| field_name(&variable.name), str::to_owned);
    let path = if variable.key.is_empty() { variable.path.clone() } else { family(&variable.path) };
    let path = if variable.anonymous { "the array".into() } else { path };
    let rounding = if variable.is_complex() && sides.len() == 1 {
        "; the imaginary part is rounding"
    } else {
        ""
    };
    let mut found = Vec::new();
    for component in (0..components.unwrap_or(1)).map(|index| components.and(Some(index))) {
        let number = component.map_or(String::new(), |index| (index + 1).to_string());
        let whose = component.map_or(path.clone(), |_| format!("component {number} of {path}"));
        for &(part, ending, side) in sides {
            let name = format!("{stem}{number}{ending}");
            let origin = Origin {
                name,
                source: format!("{side}{whose}{rounding}"),
                units: variable.units.clone(),
            };
            found.push((
                origin,
                View { variable: variable.clone(), roles: roles.clone(), component, part },
            ));
        }
    }
    Ok(found)
}

/// The role of each dimension of an array on the lead's grid: by label, by order, or by length.
fn follow(variable: &Variable, lead: &Variable, grid: &Grid) -> Option<Vec<Role>> {
    let by_label = |d: usize| {
        let label = variable.dimensions[d].label.as_ref()?;
        let same = |e: &usize| {
            lead.dimensions[*e].label.as_ref() == Some(label) && lead.shape[*e] == variable.shape[d]
        };
        (0..lead.shape.len()).find(same).map(|e| grid.roles[e])
    };
    let has_scales = |v: &Variable| v.dimensions.iter().all(|dimension| dimension.scale.is_some());
    let labelled = has_scales(variable) && has_scales(lead);
    let in_order = in_order(variable, lead, grid);
    let role = |d: usize| {
        let length = variable.shape[d];
        let alike = (0..lead.shape.len())
            .filter(|&e| lead.shape[e] == length && grid.roles[e] != Role::Components);
        match alike.collect::<Vec<_>>()[..] {
            _ if variable.path == lead.path => Some(grid.roles[d]),
            _ if by_label(d).is_some() => by_label(d),
            _ if !labelled && in_order.is_some() => in_order.as_ref().map(|roles| roles[d]),
            [] => (length <= MAX_COMPONENTS).then_some(Role::Components),
            // Scales that differ from the lead's are another grid, such as a staggered one.
            _ if labelled => None,
            [e] => Some(grid.roles[e]),
            _ => None,
        }
    };
    let roles: Vec<_> = (0..variable.shape.len()).map(role).collect::<Option<_>>()?;
    (1..roles.len()).all(|d| !roles[..d].contains(&roles[d])).then_some(roles)
}

/// The roles of an array with the lead's axes and runs in the lead's order, and perhaps with
/// components, as a vector field has beside a scalar one.
fn in_order(variable: &Variable, lead: &Variable, grid: &Grid) -> Option<Vec<Role>> {
    if variable.shape == lead.shape {
        return Some(grid.roles.clone());
    }
    let shared = lead.shape.iter().zip(&grid.roles).filter(|(_, role)| **role != Role::Components);
    let (lengths, mut roles): (Vec<usize>, Vec<Role>) = shared.unzip();
    if variable.shape != lengths {
        let holds_components = |&d: &usize| {
            let rest = [&variable.shape[..d], &variable.shape[d + 1..]].concat();
            variable.shape[d] <= MAX_COMPONENTS && rest == lengths
        };
        let mut places = (0..variable.shape.len()).filter(holds_components);
        let place = places.next().filter(|_| places.next().is_none())?;
        roles.insert(place, Role::Components);
    }
    Some(roles)
}
