//! A group, an array or a cell for each moment, as time-stepping codes write them.
//!
//! Arrays whose paths differ only in one number are a series. It is stacked in time if each member
//! has a time of its own, or if the members lie in space and have no dimension of time. Otherwise
//! they are left to be trajectories or fields.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    ops::Range,
};

use wsindy_model::{Error, Result};

use crate::{
    ReadOptions,
    axis::is_monotone,
    cf::Meaning,
    naming::{
        TimeLike, bookkeeping, renaming, shared_groups, space_like, time_like, trajectory_like,
        wall_clock,
    },
    sampling::{Setting, setting},
    variable::{Arrays, Dimension, Variable},
};

/// Fewer moments cannot be fitted, so fewer numbered arrays are something else.
const MIN_FRAMES: usize = 8;

struct Series {
    /// The path with `*` for the number.
    path: String,
    /// In increasing order.
    numbers: Vec<f64>,
    members: Vec<Variable>,
}

pub(super) fn arrange(found: &mut Arrays, options: &ReadOptions) -> Result<()> {
    let stamps = std::mem::take(&mut found.stamps);
    let all = series(found.variables.iter().chain(&stamps));
    let mut replaced = HashSet::new();
    let mut added = BTreeMap::new();
    for field in all.iter().filter(|series| series.is_field(options)) {
        let kin: Vec<_> = all
            .iter()
            .filter(|other| other.numbers == field.numbers && other.is_near(field))
            .collect();
        let times = own_times(field, &kin)?;
        if times.is_none() && !lies_in_space(field, &kin, found, options) {
            continue;
        }
        let times = times.or_else(|| listed_times(field, found)).or_else(|| numbered_times(field));
        if times.is_none() {
            check_even(field, found);
        }
        added.insert(field.path.clone(), field.stacked(times.as_ref()));
        added.extend(times.map(|times| (times.path.clone(), times)));
        for series in
            kin.into_iter().filter(|series| !series.is_field(options) || series.path == field.path)
        {
            replaced.extend(series.members.iter().map(|member| member.path.clone()));
            if series.is_grid() && !added.contains_key(&series.path) {
                added.insert(series.path.clone(), fixed_grid(series, found)?);
            }
        }
    }
    for series in
        all.iter().filter(|s| replaced.contains(&s.members[0].path) && !added.contains_key(&s.path))
    {
        found.skip(&series.path, "one number or a time for each frame")?;
    }
    found.variables.retain(|variable| {
        !replaced.contains(&variable.path) && !added.contains_key(&variable.path)
    });
    found.variables.extend(added.into_values());
    Ok(())
}

/// Where a path has numbers, such as `12` or `0.25`.
pub(crate) fn numbers(path: &str) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    for (at, _) in path.match_indices(|c: char| c.is_ascii_digit()) {
        match found.last_mut() {
            Some(last) if matches!(&path[last.end..at], "" | "." | "e-" | "e+" | "E-" | "E+") => {
                last.end = at + 1
            }
            // A hyphen is a sign only where no word ends in it.
            _ if ["=-", "_-", " -", "/-"].iter().any(|sign| path[..at].ends_with(sign)) => {
                found.push(at - 1..at + 1)
            }
            _ => found.push(at..at + 1),
        }
    }
    found
}

pub(crate) fn template(path: &str, number: &Range<usize>) -> String {
    format!("{}*{}", &path[..number.start], &path[number.end..])
}

/// Each variable goes by the last number in its path that enough others vary.
fn series<'a>(variables: impl Iterator<Item = &'a Variable> + Clone) -> Vec<Series> {
    let mut counts = HashMap::<String, usize>::new();
    for Variable { path, .. } in variables.clone() {
        numbers(path).iter().for_each(|at| *counts.entry(template(path, at)).or_default() += 1);
    }
    let mut members = BTreeMap::<String, Vec<(f64, &Variable)>>::new();
    for variable in variables {
        let path = &variable.path;
        if let Some(at) =
            numbers(path).iter().rev().find(|at| counts[&template(path, at)] >= MIN_FRAMES)
            && let Ok(number) = path[at.clone()].parse()
        {
            members.entry(template(path, at)).or_default().push((number, variable));
        }
    }
    let mut all = Vec::new();
    for (path, mut members) in members {
        members.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (numbers, members): (Vec<_>, Vec<_>) =
            members.into_iter().map(|(n, v)| (n, v.clone())).unzip();
        let first = &members[0];
        if members.len() >= MIN_FRAMES
            && members
                .iter()
                .all(|v| v.shape == first.shape && v.is_complex() == first.is_complex())
        {
            all.push(Series { path, numbers, members });
        }
    }
    all
}

impl Series {
    /// What stands before the number, back to the start of its group or array.
    fn stem(&self) -> &str {
        let before = self.path.split('*').next().unwrap_or_default();
        before
            .trim_end_matches(|c: char| !c.is_alphanumeric())
            .rsplit(['/', '.'])
            .next()
            .unwrap_or_default()
    }

    /// The name that the members share, without their number.
    fn name(&self) -> String {
        if self.members.iter().all(|member| member.name == self.members[0].name) {
            return self.members[0].name.clone();
        }
        let after = self
            .path
            .rsplit('*')
            .next()
            .unwrap_or_default()
            .trim_matches(|c: char| !c.is_alphanumeric());
        // In `u_t=0.5` and `u_step10`, the last word tells what the number is.
        let is_numbering =
            |word: &str| bookkeeping(word) || time_like(word) == TimeLike::Surely || word == "arr";
        let stem = self.stem();
        let stem = stem
            .rsplit_once(['_', ' ', '-'])
            .filter(|(_, last)| is_numbering(last))
            .map_or(stem, |(name, _)| name);
        let is_number = self.members[0].shape.is_empty();
        [after, stem]
            .into_iter()
            .find(|name| !name.is_empty() && (is_number || !is_numbering(name)))
            .unwrap_or("u")
            .to_owned()
    }

    fn is_grid(&self) -> bool {
        let first = &self.members[0];
        let is_numbered_field = first.name != self.members[1].name;
        !first.shape.is_empty()
            && !is_numbered_field
            && space_like(&first.name)
            && (first.shape.len() > 1 || first.values().is_ok_and(|values| is_monotone(&values)))
    }

    fn is_field(&self, options: &ReadOptions) -> bool {
        let mut asked = options.fields.iter().chain(&options.inputs).map(|text| renaming(text).1);
        let first = &self.members[0];
        // In `t_0005` the letter tells what the number is, but `0005/t` holds times.
        let is_time = first.time_like() == TimeLike::Surely
            || (first.time_like() == TimeLike::Likely && first.name == self.members[1].name);
        !first.shape.is_empty()
            && !is_time
            && !self.is_grid()
            && !asked.any(|name| self.members.iter().any(|member| member.path == name))
    }

    /// Whether two series belong to one run: no other number in their groups differs.
    fn is_near(&self, other: &Self) -> bool {
        let run = |series: &Self| {
            let groups = series
                .path
                .split('*')
                .next()
                .unwrap_or_default()
                .rsplit_once(['/', '.'])
                .map_or("", |(groups, _)| groups);
            groups.matches(|c: char| c.is_ascii_digit()).collect::<String>()
        };
        run(self) == run(other) || run(self).is_empty()
    }

    /// Gives an array that stands for all members their name, and the key that they share.
    fn standing_for(&self, mut variable: Variable) -> Variable {
        variable.path = self.path.clone();
        variable.name = self.name();
        variable.cell = None;
        let key = &self.members[0].key;
        let ends = key.match_indices([')', '}']).map(|(at, _)| &key[..=at]);
        let shared = ends
            .rev()
            .find(|start| self.members.iter().all(|member| member.key.starts_with(start)));
        variable.key = shared.unwrap_or_default().to_owned();
        variable
    }

    fn stacked(&self, times: Option<&Variable>) -> Variable {
        let mut stack = self.standing_for(Variable::stacked(&self.path, self.members.clone()));
        // The scales of one frame may lie in its own group, which is gone.
        for dimension in &mut stack.dimensions {
            dimension.scale.take_if(|scale| {
                shared_groups(scale, &self.members[0].path) > shared_groups(scale, &self.path)
            });
        }
        stack.dimensions[0] = times.map_or(Dimension::labelled("t"), Dimension::along);
        stack
    }

    fn times(&self, path: &str, values: Vec<f64>) -> Variable {
        let mut times = self.standing_for(Variable::vector(path, values));
        times.path = path.into();
        times.name = "t".into();
        times.meaning = Some(Meaning::Time);
        times.is_scale = true;
        times
    }
}

/// The times that are stored with each frame, as a number or an attribute.
fn own_times(field: &Series, kin: &[&Series]) -> Result<Option<Variable>> {
    let has_time_axis = |series: &&Series| {
        let first = &series.members[0];
        first.time_like() == TimeLike::Surely && !first.shape.is_empty()
    };
    if kin.iter().any(has_time_axis) || trajectory_like(field.stem()) {
        return Ok(None);
    }
    let mut clocks = Vec::new();
    for series in kin.iter().filter(|series| series.members[0].shape.is_empty()) {
        let name = series.name();
        let is_physical = !wall_clock(&name) && !bookkeeping(&name);
        if time_like(&name) < TimeLike::Likely || !is_physical {
            continue;
        }
        let values = series.members.iter().map(Variable::values).collect::<Result<Vec<_>>>()?;
        let values = values.concat();
        let is_sure = time_like(&name) == TimeLike::Surely;
        if values.iter().any(|time| *time != values[0]) && (is_sure || is_monotone(&values)) {
            let shared = series.path.bytes().zip(field.path.bytes()).take_while(|(a, b)| a == b);
            let mut times = series.times(&series.path, values);
            times.units = series.members[0].units.clone();
            clocks.push(((is_sure, shared.count()), times));
        }
    }
    Ok(clocks.into_iter().max_by_key(|(merit, _)| *merit).map(|(_, times)| times))
}

/// Whether the members are snapshots: nothing says that they are runs, or that they span time.
fn lies_in_space(field: &Series, kin: &[&Series], found: &Arrays, options: &ReadOptions) -> bool {
    let first = &field.members[0];
    let vectors =
        || found.variables.iter().filter(|v| v.shape.len() == 1 && v.key.len() <= first.key.len());
    let places = vectors().filter(|v| {
        space_like(&v.name)
            && !v.name.ends_with(|c: char| c.is_ascii_digit())
            && !field.members.iter().any(|m| m.path == v.path)
            && v.values().is_ok_and(|values| is_monotone(&values))
    });
    let lengths: Vec<_> = places.map(|v| v.shape[0]).collect();
    // An x that differs among the members is a state of each run.
    let is_state = |series: &&Series| {
        series.is_grid() && series.members[0].values().ok() != series.members[1].values().ok()
    };
    let is_covered =
        first.shape.iter().all(|length| lengths.contains(length)) && !kin.iter().any(is_state);
    let mut times = vectors().filter(|v| {
        v.time_like() > TimeLike::Perhaps && !field.members.iter().any(|m| m.path == v.path)
    });
    let frames = field.members.len();
    let spans_time = times.clone().any(|time| {
        first.shape.contains(&time.shape[0]) && !(is_covered && time.shape[0] == frames)
    });
    let is_listed = times.any(|time| time.shape == [frames]);
    let last_word = field.stem().rsplit(['_', ' ', '-']).next().unwrap_or_default();
    let is_called_frame = (bookkeeping(last_word) && !["sample", "record"].contains(&last_word))
        || time_like(last_word) == TimeLike::Surely;
    let has_own_axis = kin.iter().any(|series| {
        series.members[0].shape.len() == 1
            && series.members[0].name == series.members[1].name
            && series.members[0].time_like() > TimeLike::Perhaps
    });
    let is_told =
        options.trajectory.is_some() || options.time.as_ref().is_some_and(|name| space_like(name));
    !spans_time
        && !has_own_axis
        && !is_told
        && !trajectory_like(field.stem())
        && (is_listed || is_called_frame || (is_covered && lengths.len() >= first.shape.len()))
}

/// A vector of times with one for each frame.
fn listed_times(field: &Series, found: &Arrays) -> Option<Variable> {
    let fitting = found.variables.iter().filter(|v| {
        v.shape == [field.members.len()]
            && v.time_like() > TimeLike::Perhaps
            && !field.members.iter().any(|m| m.path == v.path)
    });
    fitting
        .max_by_key(|v| (!v.is_bookkeeping(), shared_groups(&v.path, &field.path), v.time_like()))
        .cloned()
}

/// The numbers themselves, as in `t=0.25`. Whole ones may as well count steps.
fn numbered_times(field: &Series) -> Option<Variable> {
    let are_times = field.numbers.iter().any(|number| number.fract() != 0.0);
    are_times.then(|| field.times(&format!("the numbers in {}", field.path), field.numbers.clone()))
}

/// With no times, one step must serve for all frames.
fn check_even(field: &Series, found: &mut Arrays) {
    let stride = field.numbers[1] - field.numbers[0];
    if let Some(pair) = field.numbers.windows(2).find(|pair| pair[1] - pair[0] != stride) {
        found.question = Some(Error::input(
            format!(
                "the frames {} have no times, and their numbers jump from {} to {}",
                field.path, pair[0], pair[1]
            ),
            "Save each frame's time with it, or a vector t with one for each",
        ));
    }
    if stride != 1.0 {
        let reason = "it may be the step of the solver or of the frames";
        found.set_aside(reason, |v| {
            v.shape.is_empty() && matches!(setting(&v.name), Setting::Step | Setting::Rate)
        });
    }
}

/// The coordinates that every frame repeats.
fn fixed_grid(series: &Series, found: &mut Arrays) -> Result<Variable> {
    let first = series.members[0].values()?;
    for member in &series.members[1..] {
        if member.values()? != first {
            found.question = Some(Error::input(
                format!(
                    "{} differs from {}, so the grid moves",
                    member.path, series.members[0].path
                ),
                "Interpolate the frames onto one grid",
            ));
            break;
        }
    }
    Ok(series.standing_for(series.members[0].clone()))
}
