//! The files of meshes that are one run together.

use wsindy_model::Result;

use super::file::File;
use crate::{
    contents::Contents,
    meshes::{self, Run},
};

/// The files, with one in place of all those of each run.
pub(super) fn gather(files: Vec<File>) -> Result<Vec<File>> {
    let formats: Vec<_> = files.iter().map(|file| file.format).collect();
    let (mut all, mut runs) = (Vec::new(), Vec::new());
    for (index, file) in files.into_iter().enumerate() {
        match file.contents {
            Contents::Meshes(series) => runs.push(Run { file: index, path: file.path, series }),
            _ => all.push((index, file)),
        }
    }
    for Run { file, path, series } in meshes::gather(runs)? {
        let contents = Contents::Meshes(series);
        all.push((file, File { path, format: formats[file], contents, is_axis: false }));
    }
    all.sort_by_key(|(index, _)| *index);
    Ok(all.into_iter().map(|(_, file)| file).collect())
}
