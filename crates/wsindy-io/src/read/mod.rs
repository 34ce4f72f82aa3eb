//! Files to one data set: some files are trajectories, and some hold the others' coordinates.

mod companions;
mod file;
mod series;
mod sets;

use std::path::Path;

use wsindy_model::{Error, Result};

use self::{
    companions::{coordinates_for, pool_named, sort_out},
    file::File,
};
use crate::{
    DEFAULT_MEMORY, Entry, Listing, ReadOptions, Reading, arrays,
    contents::Contents,
    formats,
    found::Found,
    naming::renaming,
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
        if options.sheet.is_some()
            && files.iter().all(|file| !formats::WITH_SHEETS.contains(&file.format))
            && !files.iter().any(|file| matches!(&file.contents, Contents::Table(t) if t.is_chosen))
        {
            return Err(Error::input(
                "--sheet is given, but no file is a workbook or a store of pandas tables",
                "Leave it out",
            ));
        }
        Ok(Self { files: series::gather(files)?, options: options.clone() })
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
                Contents::Meshes(series) => series.entries.clone(),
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
        let (mut data, suppliers) = sort_out(sets::join(files), &options)?;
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
                    Some(all) => all.merge(found, &options),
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
            let mut options = options.clone();
            for names in [&mut options.fields, &mut options.inputs, &mut options.axes] {
                *names = table.rejoined(names.iter().map(String::as_str));
            }
            let (table, options) = table.stack_runs(&options)?;
            table.check_not_a_grid(&options)?;
            return table::interpret(table, &options);
        }
        Contents::Table(table) => table.into_arrays(options, &mut warnings)?,
        Contents::Arrays(found) => found,
        Contents::Meshes(series) => return crate::meshes::interpret(series, options, memory),
    };
    found.variables.extend(coordinates);
    let mut found = arrays::interpret(found, options, memory)?;
    found.warnings.append(&mut warnings);
    Ok(found)
}
