//! The variables that a name in an option means.

use wsindy_model::{Error, Result};

use crate::{
    naming::{axis_name, field_name, listed, renaming, shape_text, shared_groups},
    scalar::Part,
    variable::Variable,
};

/// A path without its cell and element numbers: `runs.y` for `runs(2).y{1}`.
pub(super) fn family(path: &str) -> String {
    let mut inside = false;
    let outside = |c: &char| {
        let was = inside;
        inside = matches!(c, '{' | '(') || (inside && !matches!(c, '}' | ')'));
        !was && !inside
    };
    path.chars().filter(outside).collect()
}

/// The variables with this path, or else this name, or else this name in equations.
pub(super) fn all<'a>(variables: &'a [Variable], wanted: &str) -> Vec<&'a Variable> {
    let tests: [&dyn Fn(&Variable) -> bool; 6] = [
        &|v| v.path.trim_start_matches('/') == wanted.trim_start_matches('/'),
        &|v| family(&v.path) == wanted,
        &|v| v.name == wanted,
        &|v| field_name(&v.name) == wanted || axis_name(&v.name) == wanted,
        &|v| v.name.to_lowercase() == wanted.to_lowercase(),
        &|v| v.path.rsplit(['/', '.']).next() == Some(wanted),
    ];
    let matches = |test: &&dyn Fn(&Variable) -> bool| {
        variables.iter().filter(|v| test(v)).collect::<Vec<_>>()
    };
    tests.iter().map(matches).find(|found| !found.is_empty()).unwrap_or_default()
}

/// The variable of this name that lies nearest to `lead` in the file.
pub(super) fn nearest<'a>(
    variables: &'a [Variable],
    wanted: &str,
    lead: &Variable,
) -> Option<&'a Variable> {
    all(variables, wanted)
        .into_iter()
        .rev()
        .max_by_key(|v| (shared_groups(&v.path, &lead.path), v.key.len()))
}

/// What one name in `--fields` or `--inputs` asks for.
pub(super) struct Request<'a> {
    pub variables: Vec<&'a Variable>,
    pub name: Option<String>,
    /// One of an array's fields, from 0, as in `Y[2]` or `Y2`.
    pub component: Option<usize>,
    /// One side of a complex field, as in `u_re`.
    pub part: Option<Part>,
}

pub(super) fn request<'a>(variables: &'a [Variable], text: &str) -> Option<Request<'a>> {
    let (new, old) = if all(variables, text).is_empty() { renaming(text) } else { (None, text) };
    let sides = [("", None), ("_re", Some(Part::Real)), ("_im", Some(Part::Imaginary))];
    for (stem, part) in sides.iter().filter_map(|(end, part)| Some((old.strip_suffix(end)?, *part)))
    {
        let bracketed = stem.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
        // In `D21`, the array may be `D` or `D2`.
        let digits = stem.trim_end_matches(|c: char| c.is_ascii_digit()).len()..stem.len();
        let splits = bracketed.into_iter().chain(digits.map(|at| stem.split_at(at)));
        let numbered = splits.filter_map(|(array, number)| {
            Some((array, Some(number.parse::<usize>().ok()?.checked_sub(1)?)))
        });
        for (stem, component) in [(stem, None)].into_iter().chain(numbered) {
            let found = match stem {
                "" => variables.iter().filter(|v| v.anonymous).collect(),
                _ => all(variables, stem),
            };
            let Some(first) = found.first() else { continue };
            let as_typed = (old == first.name && found.len() == 1).then_some(old);
            return Some(Request {
                name: new.or(as_typed).map(Into::into),
                variables: found,
                component,
                part,
            });
        }
    }
    None
}

/// `u (256 × 101), x (256)`, with a cell array named once.
pub(super) fn described<'a>(variables: impl IntoIterator<Item = &'a Variable>) -> String {
    let mut arrays: Vec<_> = variables.into_iter().filter(|v| !v.shape.is_empty()).collect();
    arrays.dedup_by_key(|v| family(&v.path));
    listed(arrays.iter().map(|v| format!("{} ({})", family(&v.path), shape_text(&v.shape))))
}

pub(super) fn unknown<T>(variables: &[Variable], option: &str, wanted: &str) -> Result<T> {
    Err(Error::input(
        format!("{option} names {wanted:?}, which is no numeric array of the file"),
        format!("Choose among {}", described(variables)),
    ))
}

/// The arrays of a request, unless its name stands in several groups or for one number.
pub(super) fn unambiguous<'a, 'b>(
    request: &'b Request<'a>,
    option: &str,
    name: &str,
) -> Result<&'b [&'a Variable]> {
    let found = &request.variables[..];
    if found.iter().any(|v| family(&v.path) != family(&found[0].path)) {
        return Err(Error::input(
            format!(
                "{option} names {name:?}, which may be {}",
                listed(found.iter().map(|v| &v.path))
            ),
            "Give the whole path of one",
        ));
    }
    if found.iter().any(|v| v.shape.is_empty()) {
        return Err(Error::input(
            format!("{option} names {name:?}, which is one number"),
            "Name an array",
        ));
    }
    Ok(found)
}
