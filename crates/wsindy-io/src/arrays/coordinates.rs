//! Matches coordinate variables to an array's dimensions by their lengths and names.

use wsindy_model::{Error, Result};

use super::{indices::is_superseded, lookup::family};
use crate::{
    axis::is_monotone,
    found::Origin,
    limits::MAX_COMPONENTS,
    naming::{
        TimeLike, argument, axis_like, axis_name, listed, shape_text, shared_groups, space_like,
    },
    variable::Variable,
};

/// The best few candidates for each dimension are enough to show any tie.
const MAX_CANDIDATES: usize = 5;

/// The coordinates along one dimension.
#[derive(Clone, Debug)]
pub(super) struct Coordinate {
    /// Its source is the variable's path.
    pub origin: Origin,
    pub values: Vec<f64>,
    pub time_like: TimeLike,
    /// Whether its name, its unit or the file says that it is a place.
    pub is_place: bool,
    /// The dimension that a mesh varies along, or that a vector shares a label with.
    pub pinned: Option<usize>,
}

impl Coordinate {
    /// A vector, or a mesh as `meshgrid` makes them, as coordinates for the array `lead`.
    pub fn of(variable: &Variable, lead: &Variable) -> Result<Option<Self>> {
        let Some((dimension, values)) = along(variable)? else { return Ok(None) };
        let spare = lead.shape.len().saturating_sub(variable.shape.len());
        let label = &variable.dimensions[dimension].label;
        let labelled =
            lead.dimensions.iter().position(|other| label.is_some() && other.label == *label);
        let pinned = match (
            lead.shape.starts_with(&variable.shape),
            lead.shape.ends_with(&variable.shape),
        ) {
            _ if variable.shape.len() == 1 || labelled.is_some() => labelled,
            (true, true) if spare > 0 => None,
            (true, _) => Some(dimension),
            (_, true) => Some(dimension + spare),
            _ => None,
        };
        let name =
            if variable.is_scale { variable.name.clone() } else { axis_name(&variable.name) };
        let origin = Origin { name, source: variable.path.clone(), units: variable.units.clone() };
        let time_like = variable.time_as_coordinate(is_monotone(&values));
        let is_place = time_like == TimeLike::No && variable.is_place();
        Ok(Some(Self { origin, values, time_like, is_place, pinned }))
    }

    pub fn fits(&self, lead: &Variable, dimension: usize) -> bool {
        self.values.len() == lead.shape[dimension] && self.pinned.is_none_or(|d| d == dimension)
    }
}

/// The one dimension along which an array varies, and its values there.
pub(super) fn along(variable: &Variable) -> Result<Option<(usize, Vec<f64>)>> {
    if variable.shape.len() == 1 {
        return Ok(Some((0, variable.values()?)));
    }
    let mut found: Option<(usize, Vec<f64>)> = None;
    for thirds in 0..=3 {
        let through: Vec<_> =
            variable.shape.iter().map(|&length| (length - 1) * thirds / 3).collect();
        for dimension in 0..through.len() {
            crate::limits::Budget::new().spend(&variable.path, variable.shape[dimension] as u64)?;
            let line = variable.line(dimension, &through)?;
            let varies = line.iter().any(|&value| value != line[0]);
            match &found {
                Some((known, values))
                    if (*known == dimension) != varies || (varies && line != *values) =>
                {
                    return Ok(None);
                }
                None if varies => found = Some((dimension, line)),
                _ => {}
            }
        }
    }
    Ok(found.filter(|(_, values)| is_monotone(values)))
}

/// Coordinates for as many of the `free` dimensions as have them, if one way is better than all
/// others. `time` is the path that `--time` names, `taken` are paths with another role, and
/// `placed` has the coordinates that the other dimensions have.
pub(super) fn assign(
    record: &[Variable],
    lead: &Variable,
    free: &[usize],
    time: Option<&str>,
    taken: &[&str],
    placed: &[Option<Coordinate>],
    warnings: &mut Vec<String>,
) -> Result<Vec<Option<Coordinate>>> {
    let mut candidates = Vec::new();
    for variable in
        record.iter().filter(|v| v.path != lead.path && !taken.contains(&v.path.as_str()))
    {
        let is_time = time == Some(variable.path.as_str());
        let plausible = match variable.shape[..] {
            [] => false,
            _ if !is_time && is_superseded(variable, record)? => false,
            [length] => free.iter().any(|&d| lead.shape[d] == length),
            _ => is_time || variable.is_auxiliary || axis_like(&variable.name),
        };
        let Some(found) = plausible.then(|| Coordinate::of(variable, lead)).transpose()?.flatten()
        else {
            continue;
        };
        let (length, monotone) = (found.values.len(), is_monotone(&found.values));
        // A short vector is more likely initial values or parameters than coordinates.
        let merit = match found.time_like {
            _ if is_time => 900,
            // Four frames are the fewest that can be fitted.
            TimeLike::Surely if length == 4 && monotone => 600,
            _ if length <= 4 => continue,
            TimeLike::Surely => 600,
            TimeLike::Likely => 500,
            TimeLike::Perhaps if monotone => 450,
            _ if monotone && (found.is_place || variable.is_scale) => 400,
            _ if monotone && variable.is_auxiliary => 300,
            _ if length <= MAX_COMPONENTS => continue,
            _ if space_like(&variable.name) => 200,
            _ if monotone && variable.is_bookkeeping() => 50,
            _ if monotone => 100,
            _ => continue,
        };
        let nearness =
            2 * shared_groups(&variable.path, &lead.path).min(9) + usize::from(!variable.secondary);
        candidates.push((merit + nearness + 20 * usize::from(variable.key == lead.key), found));
    }
    candidates.sort_by_key(|(merit, _)| std::cmp::Reverse(*merit));

    let mut ways: Vec<(usize, Vec<Option<usize>>)> = vec![(0, Vec::new())];
    for &dimension in free {
        let fitting = (0..candidates.len()).filter(|&i| candidates[i].1.fits(lead, dimension));
        let choices: Vec<_> = fitting.take(MAX_CANDIDATES).map(Some).chain([None]).collect();
        let mut longer = Vec::new();
        for (merit, way) in &ways {
            let is_time = |i: usize| candidates[i].1.time_like > TimeLike::Perhaps;
            let clashes =
                |i: usize| way.iter().flatten().any(|&j| j == i || (is_time(i) && is_time(j)));
            for &choice in choices.iter().filter(|choice| !choice.is_some_and(clashes)) {
                longer.push((
                    merit + choice.map_or(0, |i| candidates[i].0),
                    [&way[..], &[choice]].concat(),
                ));
            }
        }
        ways = longer;
    }
    let best = ways.iter().map(|(merit, _)| *merit).max();
    let ways = ways.iter().filter(|(merit, _)| Some(*merit) == best);
    let mut ways: Vec<Vec<_>> =
        ways.map(|(_, way)| way.iter().map(|i| i.map(|i| &candidates[i].1)).collect()).collect();
    ways.sort_by_key(|way| {
        way.iter().map(|c| c.map(|c| (c.time_like, c.origin.name.clone()))).collect::<Vec<_>>()
    });

    let has_time = |way: &[Option<&Coordinate>]| {
        way.iter().flatten().copied().chain(placed.iter().flatten()).any(|c| !c.is_place)
    };
    let handles = |way: &Vec<Option<&Coordinate>>| -> Vec<String> {
        let handle = |d: usize| match free.iter().position(|&other| other == d).map(|at| way[at]) {
            Some(Some(found)) => Some(family(&found.origin.source)),
            // A short dimension holds fields, and `--axes` passes over it.
            Some(None) if lead.shape[d] <= MAX_COMPONENTS => None,
            Some(None) if has_time(way) => Some("x".into()),
            Some(None) => Some("t".into()),
            None => placed[d].as_ref().map(|found| family(&found.origin.source)),
        };
        (0..lead.shape.len()).filter_map(handle).collect()
    };
    let same = |(a, b): (&Option<&Coordinate>, &Option<&Coordinate>)| {
        let is_time =
            |c: &Coordinate| c.time_like > TimeLike::No || Some(c.origin.source.as_str()) == time;
        a.map(|c| (&c.values, is_time(c))) == b.map(|c| (&c.values, is_time(c)))
    };
    let mut others: Vec<_> =
        ways[1..].iter().filter(|way| !way.iter().zip(&ways[0]).all(same)).collect();
    if !others.is_empty() {
        others.insert(0, &ways[0]);
        let option = |way: &&Vec<Option<&Coordinate>>| {
            let mut lengths = way.iter().zip(free).map(|(found, &d)| (found, lead.shape[d]));
            let step =
                match lengths.any(|(found, length)| found.is_none() && length > MAX_COMPONENTS) {
                    true if has_time(way) => " --spacing DX",
                    true => " --spacing DT",
                    false => "",
                };
            format!("--axes {}{step}", argument(handles(way)))
        };
        let options: Vec<_> = others.iter().take(6).map(option).collect();
        return Err(Error::input(
            format!(
                "{} is {}, and its coordinates fit in more than one way",
                lead.path,
                shape_text(&lead.shape)
            ),
            format!("Give them in the array's order: {}", options.join(" or ")),
        ));
    }
    let is_shuffle = |way: &&Vec<Option<&Coordinate>>| {
        handles(way).iter().all(|name| handles(&ways[0]).contains(name))
    };
    if let Some(other) = ways[1..].iter().find(is_shuffle) {
        warnings.push(format!(
            "{} is read in the order {}, though equal coordinates leave that open; --axes {} swaps their names",
            lead.path,
            listed(handles(&ways[0])),
            argument(handles(other))
        ));
    }
    Ok(ways[0].iter().map(|found| found.cloned()).collect())
}
