//! Which of a mesh's arrays are the fields, and what their components are called.

use wsindy_model::{Error, Result};

use super::{piece::Site, survey::Course};
use crate::{
    ReadOptions,
    found::Origin,
    naming::{TimeLike, listed, point_like, renaming, time_like},
    points::steady,
};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// An array, or one of its components, as a field or an input.
#[derive(Clone)]
pub(super) struct Wanted {
    pub course: usize,
    component: Option<usize>,
    name: String,
}

/// One component.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub array: String,
    pub site: Site,
    pub component: usize,
    pub origin: Origin,
}

/// `u_x` would read as a derivative, so a vector's components are `ux`, `uy` and `uz`.
fn component_name(stem: &str, component: usize, of: usize) -> String {
    match of {
        1 => stem.into(),
        2 | 3 => format!("{stem}{}", AXES[component]),
        _ => format!("{stem}{}", component + 1),
    }
}

/// Whether an array tells of the mesh or the run, and not of the solution.
fn is_bookkeeping(name: &str) -> bool {
    name.starts_with("vtk")
        || point_like(name) && name.to_lowercase().ends_with("id")
        || time_like(name) == TimeLike::Surely
}

/// The site of the fields. A code that writes every field on both has solved for it on the cells.
fn home(courses: &[Course]) -> Site {
    let on = |site| {
        courses.iter().filter(move |c| c.site == site && c.changes() && !is_bookkeeping(&c.name))
    };
    let has_twin = |course: &Course| on(Site::Cells).any(|twin| twin.name == course.name);
    if on(Site::Points).all(has_twin) { Site::Cells } else { Site::Points }
}

/// The fields and the inputs.
pub(super) fn choose(
    courses: &[Course],
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<[Vec<Wanted>; 2]> {
    let home = home(courses);
    let find_all = |option, names: &[String]| -> Result<Vec<_>> {
        names.iter().map(|name| find(courses, home, option, name)).collect()
    };
    let (mut fields, inputs) =
        (find_all("--fields", &options.fields)?, find_all("--inputs", &options.inputs)?);
    if fields.is_empty() {
        let (mut fixed, mut elsewhere) = (Vec::new(), Vec::new());
        for (index, course) in courses.iter().enumerate().filter(|(_, c)| !is_bookkeeping(&c.name))
        {
            let has_twin =
                courses.iter().any(|other| other.site == home && other.name == course.name);
            if inputs.iter().any(|input| input.course == index) || (course.site != home && has_twin)
            {
                continue;
            }
            match (course.changes(), course.site == home) {
                (true, true) => fields.push(Wanted {
                    course: index,
                    component: None,
                    name: course.name.clone(),
                }),
                (true, false) => elsewhere.push(&course.name),
                (false, _) => fixed.push(&course.name),
            }
        }
        if fields.is_empty() {
            return Err(steady(
                "no array changes from frame to frame",
                "Give the results of a run in time",
            ));
        }
        if !fixed.is_empty() {
            warnings.push(format!(
                "what never changes is left out: {}; --inputs takes it",
                listed(fixed)
            ));
        }
        if !elsewhere.is_empty() {
            warnings.push(format!(
                "the fields are those on the points, and not {} on the cells; --fields takes both kinds",
                listed(elsewhere)
            ));
        }
    }
    Ok([fields, inputs])
}

fn find(courses: &[Course], home: Site, option: &str, text: &str) -> Result<Wanted> {
    let named = |new: Option<&str>, old: &str| {
        let matches = courses.iter().enumerate().filter_map(|(index, course)| {
            let count = course.components();
            let component = (0..count).find(|&i| component_name(&course.name, i, count) == old);
            let wanted = Wanted { course: index, component, name: new.unwrap_or(old).into() };
            (component.is_some() || course.name == old).then_some(wanted)
        });
        matches.max_by_key(|wanted| courses[wanted.course].site == home)
    };
    let (new, old) = renaming(text);
    named(None, text).or_else(|| named(new, old)).ok_or_else(|| {
        let names = courses.iter().flat_map(|course| {
            (0..course.components()).map(|i| component_name(&course.name, i, course.components()))
        });
        Error::input(
            format!("{option} names {old:?}, which is not an array of the mesh"),
            format!("Choose among {}", listed(names)),
        )
    })
}

/// The components of what is wanted. Writers pad vectors and tensors to three dimensions with zeros,
/// which are left out.
pub(super) fn variables(wanted: &[Wanted], courses: &[Course], space: &[usize]) -> Vec<Variable> {
    let mut all = Vec::new();
    for Wanted { course, component: chosen, name } in wanted {
        let (course, count) = (&courses[*course], courses[*course].components());
        let is_padding =
            |i: usize| count > 1 && course.is_zero(i) && (count > 3 || !space.contains(&i));
        for component in (0..count).filter(|&i| chosen.map_or(!is_padding(i), |chosen| chosen == i))
        {
            let origin = Origin {
                name: if chosen.is_some() {
                    name.clone()
                } else {
                    component_name(name, component, count)
                },
                source: match count {
                    1 => course.name.clone(),
                    _ => format!("{}[{}]", course.name, component + 1),
                },
                units: None,
            };
            all.push(Variable { array: course.name.clone(), site: course.site, component, origin });
        }
    }
    all
}
