//! Files that are not trajectories of their own: coordinates, and the parts of one system.

use std::path::Path;

use wsindy_model::{Error, Result};

use super::file::File;
use crate::{
    ReadOptions,
    axis::is_monotone,
    contents::Contents,
    naming::{TimeLike, axis_like, renaming, time_like},
    variable::{Arrays, Variable},
};

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// A file of coordinates, by its stem.
type Supplier = (String, Vec<Variable>);

/// Parts the files of data from the files of coordinates.
pub(super) fn sort_out(
    files: Vec<File>,
    options: &ReadOptions,
) -> Result<(Vec<File>, Vec<Supplier>)> {
    if files.len() < 2 {
        return Ok((files, Vec::new()));
    }
    let is_grid = |file: &File| match &file.contents {
        Contents::Arrays(found) => found.variables.iter().any(|v| v.shape.len() > 1),
        Contents::Table(table) => table.is_matrix(options),
        Contents::Meshes(_) => false,
    };
    let any_grid = files.iter().any(is_grid);
    let vectors = |file: &File| {
        vectors(file, any_grid, options).map_err(|error| error.about(file.path.display()))
    };
    let mut offers = files.iter().map(vectors).collect::<Result<Vec<_>>>()?;
    // A field may rise as steadily as time does, and then only a name tells them apart.
    if offers.iter().all(Option::is_some) || !options.spacing.is_empty() {
        for (offer, file) in offers.iter_mut().zip(&files).filter(|(_, file)| !file.is_axis) {
            let is_time = |v: &Variable| {
                time_like(&v.name) > TimeLike::No || (any_grid && axis_like(&v.name))
            };
            offer.take_if(|offer| {
                !offer.iter().all(is_time)
                    || matches!(&file.contents, Contents::Table(t) if !t.is_vector())
            });
        }
    }
    let (mut data, mut suppliers) = (Vec::new(), Vec::new());
    for (file, offer) in files.into_iter().zip(offers) {
        match offer {
            Some(variables) => suppliers.push((stem(&file.path), variables)),
            None => data.push(file),
        }
    }
    if data.is_empty() {
        return Err(Error::input(
            "the files hold only coordinates",
            "Give the file with the fields too",
        ));
    }
    Ok((data, suppliers))
}

/// A file's vectors, if it holds nothing but coordinates.
fn vectors(file: &File, any_grid: bool, options: &ReadOptions) -> Result<Option<Vec<Variable>>> {
    let mut variables = match &file.contents {
        Contents::Table(table) if table.is_vector() => {
            table.clone().into_arrays(options, &mut Vec::new())?.variables
        }
        Contents::Table(_) | Contents::Meshes(_) => Vec::new(),
        Contents::Arrays(found) => found.variables.clone(),
    };
    variables.retain(|variable| !variable.shape.is_empty());
    if let [variable] = &mut variables[..] {
        if variable.anonymous {
            // `lorenz-t.npy` holds `t`, and `x_run2.npy` holds `x`.
            let stem = stem(&file.path);
            let mut words = stem
                .rsplit(['-', '_', '.', ' '])
                .map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
            variable.name = words.find(|word| axis_like(word)).unwrap_or(&stem).to_owned();
        }
        if variable.anonymous || file.is_axis {
            (variable.path, variable.anonymous) = (file.path.display().to_string(), false);
        }
    }
    let mut all = variables.len() == 1 || (any_grid && !variables.is_empty());
    for variable in &variables {
        let is_time = time_like(&variable.name) == TimeLike::Surely;
        all = all
            && variable.shape.len() == 1
            && (file.is_axis || is_time || is_monotone(&variable.values()?));
    }
    if file.is_axis && !all {
        return Err(Error::input(
            "a file of coordinates must hold one vector",
            "Give it as a further FILE, and name its variable",
        ));
    }
    Ok(all.then_some(variables))
}

/// The coordinates for file `index` of `count`. Of several with one name, it takes the one whose
/// file is named after it, or else the one in its place.
pub(super) fn coordinates_for(
    path: &Path,
    index: usize,
    count: usize,
    suppliers: &[Supplier],
) -> Vec<Variable> {
    let all =
        || suppliers.iter().flat_map(|(stem, variables)| variables.iter().map(move |v| (stem, v)));
    let own = stem(path);
    let is_ours = |stem: &str| {
        stem.strip_prefix(&own).is_some_and(|rest| rest.starts_with(['-', '_', '.', ' ']))
    };
    let is_chosen = |&(stem, variable): &(&String, &Variable)| {
        let alike: Vec<_> = all().filter(|(_, other)| other.name == variable.name).collect();
        match alike.iter().any(|(stem, _)| is_ours(stem)) {
            true => is_ours(stem),
            false => alike.len() != count || std::ptr::eq(alike[index].1, variable),
        }
    };
    all().filter(is_chosen).map(|(_, variable)| variable.clone()).collect()
}

/// Bare arrays whose files are named in the options, as in `u.npy v.npy --fields u,v`, are the
/// variables of one trajectory.
pub(super) fn pool_named(data: &mut Vec<File>, options: &ReadOptions) {
    let is_named = |file: &File| {
        options
            .fields
            .iter()
            .chain(&options.inputs)
            .chain(&options.velocity)
            .any(|name| renaming(name).1 == stem(&file.path))
    };
    let bare = |file: &File| {
        let mut found = match &file.contents {
            Contents::Arrays(found) => found.clone(),
            Contents::Table(table) => table.clone().into_arrays(options, &mut Vec::new()).ok()?,
            Contents::Meshes(_) => return None,
        };
        let variable =
            found.variables.pop().filter(|v| v.anonymous && found.variables.is_empty())?;
        Some(variable.renamed(&stem(&file.path)))
    };
    let distinct = (1..data.len())
        .all(|i| data[..i].iter().all(|other| stem(&other.path) != stem(&data[i].path)));
    if data.len() > 1
        && data.iter().all(is_named)
        && distinct
        && let Some(variables) = data.iter().map(bare).collect()
    {
        data.truncate(1);
        data[0].contents = Contents::Arrays(Arrays { variables, ..Arrays::default() });
    }
}
