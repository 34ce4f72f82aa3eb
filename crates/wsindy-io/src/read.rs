//! Files to one data set: some files are trajectories, and some hold the others' coordinates.

use std::path::{Path, PathBuf};

use serde::Serialize;
use wsindy_model::{Error, Result};

use crate::{
    DEFAULT_MEMORY, ReadOptions, Reading, arrays,
    axis::is_monotone,
    formats::{self, Contents},
    naming::{TimeLike, axis_like, renaming, time_like},
    reading::Found,
    table,
    variable::{Arrays, Variable},
};

/// Reads files of any format as trajectories of one system.
///
/// A file of nothing but coordinates serves the others. Where a file can be read in two ways, the
/// error names the options that settle it.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Reading> {
    Files::open(paths, options)?.read()
}

/// One variable or column of a file.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// What an option calls it.
    pub name: String,
    /// Its shape, unless it is skipped.
    pub shape: Option<Vec<usize>>,
    /// Its type, in the format's own words.
    pub kind: String,
    /// Its units, where the file gives them.
    pub units: Option<String>,
}

impl Entry {
    pub(crate) fn new(
        name: &str,
        shape: Option<Vec<usize>>,
        kind: &str,
        units: Option<String>,
    ) -> Self {
        Self { name: name.into(), shape, kind: kind.into(), units }
    }
}

/// What a file holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// The file's path.
    pub file: String,
    /// The name of its format.
    pub format: String,
    /// Its variables or columns.
    pub variables: Vec<Entry>,
}

#[derive(Debug)]
struct File {
    path: PathBuf,
    format: &'static str,
    contents: Contents,
    /// Whether `--time` or `--axes` named it.
    is_axis: bool,
}

/// Open files, which can be listed even if they cannot be read as one data set.
#[derive(Debug)]
pub struct Files {
    files: Vec<File>,
    options: ReadOptions,
}

impl Files {
    /// Opens the files, and any that `options.time` or `options.axes` name.
    pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        options.check()?;
        let named =
            options.axes.iter().chain(&options.time).map(|name| Path::new(renaming(name).1));
        let named: Vec<_> =
            named.filter(|path| path.extension().is_some() && path.is_file()).collect();
        let mut files: Vec<File> = Vec::new();
        for (index, path) in
            paths.iter().map(AsRef::as_ref).chain(named.iter().copied()).enumerate()
        {
            if index >= paths.len() && files.iter().any(|file| file.path == path) {
                continue;
            }
            let (format, contents) =
                formats::load(path, options).map_err(|error| error.about(path.display()))?;
            files.push(File {
                path: path.into(),
                format,
                contents,
                is_axis: named.contains(&path),
            });
        }
        if options.sheet.is_some() && files.iter().all(|file| file.format != "xlsx") {
            return Err(Error::input(
                "--sheet is given, but no file is a workbook",
                "Leave it out",
            ));
        }
        Ok(Self { files, options: options.clone() })
    }

    /// What each file holds.
    pub fn listings(&self) -> Vec<Listing> {
        let entry = |v: &Variable| {
            let kind = if v.is_complex() { format!("complex {}", v.kind) } else { v.kind.clone() };
            Entry::new(&v.path, Some(v.stored_shape.clone()), &kind, v.units.clone())
        };
        let listing = |file: &File| {
            let variables = match &file.contents {
                Contents::Table(table) => table.listing(),
                Contents::Arrays(Arrays { variables, skipped, .. }) => {
                    let skipped =
                        skipped.iter().map(|(path, kind)| Entry::new(path, None, kind, None));
                    variables.iter().map(entry).chain(skipped).collect()
                }
            };
            Listing { file: file.path.display().to_string(), format: file.format.into(), variables }
        };
        self.files.iter().map(listing).collect()
    }

    /// Finds the fields and axes.
    pub fn read(self) -> Result<Reading> {
        let Self { files, options } = self;
        let (mut data, suppliers) = sort_out(files, &options)?;
        pool_named(&mut data, &options);
        let mut memory = options.memory.unwrap_or(DEFAULT_MEMORY);
        let (count, mut all) = (data.len(), None::<Found>);
        let first = data.first().map(|file| file.path.clone()).unwrap_or_default();
        for (index, File { path, contents, .. }) in data.into_iter().enumerate() {
            let coordinates = coordinates_for(&path, index, count, &suppliers);
            let read = || {
                let mut found = interpret(contents, coordinates, &options, &mut memory)?;
                if count > 1 {
                    found
                        .warnings
                        .iter_mut()
                        .for_each(|text| *text = format!("{}: {text}", path.display()));
                    found.split = Some(format!("{count} files"));
                }
                match all.take() {
                    Some(all) => all.join(found),
                    None => Ok(found),
                }
            };
            all = Some(read().map_err(|error: Error| error.about(path.display()))?);
        }
        Found::joined(all.into_iter().map(Ok))?
            .into_reading(&options)
            .map_err(|error| error.about(first.display()))
    }
}

pub(crate) fn interpret(
    contents: Contents,
    coordinates: Vec<Variable>,
    options: &ReadOptions,
    memory: &mut u64,
) -> Result<Found> {
    let mut warnings = Vec::new();
    let mut found = match contents {
        Contents::Table(table) if coordinates.is_empty() && !table.is_matrix(options) => {
            return table::interpret(table, options);
        }
        Contents::Table(table) => table.into_arrays(options, &mut warnings)?,
        Contents::Arrays(found) => found,
    };
    found.variables.extend(coordinates);
    let mut found = arrays::interpret(found, options, memory)?;
    found.warnings.append(&mut warnings);
    Ok(found)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// A file of coordinates, by its stem.
type Supplier = (String, Vec<Variable>);

/// Parts the files of data from the files of coordinates.
fn sort_out(files: Vec<File>, options: &ReadOptions) -> Result<(Vec<File>, Vec<Supplier>)> {
    if files.len() < 2 {
        return Ok((files, Vec::new()));
    }
    let is_grid = |file: &File| match &file.contents {
        Contents::Arrays(found) => found.variables.iter().any(|v| v.shape.len() > 1),
        Contents::Table(table) => table.is_matrix(options),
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
        Contents::Table(_) => Vec::new(),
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
fn coordinates_for(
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
fn pool_named(data: &mut Vec<File>, options: &ReadOptions) {
    let is_named = |file: &File| {
        options
            .fields
            .iter()
            .chain(&options.inputs)
            .any(|name| renaming(name).1 == stem(&file.path))
    };
    let bare = |file: &File| {
        let mut found = match &file.contents {
            Contents::Arrays(found) => found.clone(),
            Contents::Table(table) => table.clone().into_arrays(options, &mut Vec::new()).ok()?,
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
