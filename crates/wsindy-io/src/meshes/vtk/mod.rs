//! VTK's formats: XML and legacy files of one frame, and the indices that list such files.

mod encoding;
mod legacy;
mod markup;
mod topology;

use std::path::{Path, PathBuf};

use serde::Deserialize;
use wsindy_model::Result;

use super::{numbers::Bytes, piece::Piece, references::resolve, xml::Element};
use crate::fault::damaged;

pub(super) use legacy::MARK as LEGACY;

/// Files of blocks may name files of parts, which name the files of data.
const MAX_LEVELS: usize = 3;

/// The pieces in the file of one frame.
pub(super) fn pieces(path: &Path) -> Result<Vec<Piece>> {
    pieces_within(path, MAX_LEVELS)
}

fn pieces_within(path: &Path, levels: usize) -> Result<Vec<Piece>> {
    let file = Bytes::of_file(path)?;
    if file.trim_ascii_start().starts_with(LEGACY) {
        return Ok(vec![legacy::read(&file)?]);
    }
    let root = Element::parse(&file)?;
    let kind = root.get("type").filter(|_| root.name == "VTKFile");
    let set = root.child(kind.ok_or_else(|| damaged("it is no VTK file"))?)?;
    let mut pieces = markup::pieces(&root, set)?;
    let mut names: Vec<_> = set
        .descendants()
        .iter()
        .filter_map(|part| part.get("Source").or(part.get("file")))
        .collect();
    names.sort_unstable();
    names.dedup();
    for name in names {
        let below = levels.checked_sub(1).filter(|&levels| levels > 0);
        let below = below.ok_or_else(|| damaged("its parts name further parts without end"))?;
        let own = pieces_within(&resolve(path, name)?, below).map_err(|error| error.about(name))?;
        pieces.extend(own.into_iter().map(|piece| piece.labelled(name)));
    }
    if let Some(time) = markup::time(&root, set)? {
        pieces.iter_mut().for_each(|piece| piece.time = Some(time));
    }
    Ok(pieces)
}

/// A file that an index lists, with its name there and its time.
pub(super) struct Listed {
    pub time: Option<f64>,
    pub name: String,
    pub path: PathBuf,
}

impl Listed {
    fn new(index: &Path, name: &str, time: Option<f64>) -> Result<Self> {
        Ok(Self { time, name: name.into(), path: resolve(index, name)? })
    }
}

/// The files in a PVD file.
pub(super) fn collection(path: &Path) -> Result<Vec<Listed>> {
    let root = Element::parse(&Bytes::of_file(path)?)?;
    let listed = |entry: &Element| {
        let name = entry.get("file").ok_or_else(|| damaged("a DataSet names no file"))?;
        Listed::new(path, name, entry.numbers("timestep")?.first().copied())
    };
    root.child("Collection")?.all("DataSet").map(listed).collect()
}

/// The files in ParaView's JSON index.
pub(super) fn file_series(path: &Path) -> Result<Vec<Listed>> {
    #[derive(Deserialize)]
    struct Index {
        files: Vec<Entry>,
    }
    #[derive(Deserialize)]
    struct Entry {
        name: String,
        time: Option<f64>,
    }
    let index: Index = serde_json::from_slice(&Bytes::of_file(path)?).map_err(damaged)?;
    index.files.iter().map(|entry| Listed::new(path, &entry.name, entry.time)).collect()
}
