//! Knows the files of meshes by their first bytes.

use std::{io::Read, path::Path};

use wsindy_model::{Error, Result};

use super::{
    series::{Frame, Series, Source},
    vtk::{self, Listed},
    xdmf,
    xml::BOM,
};
use crate::fault::{self, unreadable};

/// XML may begin with a long comment.
const PROLOGUE: u64 = 1 << 16;

type Reader = fn(&Path) -> Result<Series>;

/// How a format starts, what soon follows, its name and its reader.
const FORMATS: [(&[u8], &[&str], &str, Reader); 5] = [
    (vtk::LEGACY, &[], "legacy VTK", frame),
    (b"<", &["<VTKFile", "<Collection"], "PVD", |path| files(vtk::collection(path)?)),
    (b"<", &["<VTKFile"], "VTK", frame),
    (b"<", &["<Xdmf"], "XDMF", described),
    (b"{", &["\"files\"", "vt"], "ParaView series", |path| files(vtk::file_series(path)?)),
];

/// The name of the format and the frames, if the file that has this `start` is a mesh's.
pub(crate) fn open(path: &Path, start: &[u8]) -> Result<Option<(&'static str, Series)>> {
    let start = start.strip_prefix(BOM).unwrap_or(start).trim_ascii_start();
    let mut text = start.to_vec();
    if start.starts_with(b"<") && path.is_file() {
        fault::open(path)?.take(PROLOGUE).read_to_end(&mut text).map_err(unreadable)?;
    }
    let text = String::from_utf8_lossy(&text);
    let known = FORMATS.into_iter().find(|(first, marks, ..)| {
        start.starts_with(first) && marks.iter().all(|mark| text.contains(mark))
    });
    match known {
        Some(_) if !path.is_file() => {
            Err(Error::input("a mesh cannot come through a pipe", "Name its file"))
        }
        Some((.., format, read)) => Ok(Some((format, read(path)?))),
        None => Ok(None),
    }
}

fn frame(path: &Path) -> Result<Series> {
    let sources = vec![Source::File(path.into(), String::new())];
    let frames = vec![Frame { time: None, number: None, sources }];
    Ok(Series { frames, is_loose: true, entries: Vec::new() })
}

fn files(listed: Vec<Listed>) -> Result<Series> {
    Series::listed(listed.into_iter().map(|f| (f.time, Source::File(f.path, f.name))).collect())
}

fn described(path: &Path) -> Result<Series> {
    Series::listed(xdmf::pieces(path)?.into_iter().map(|p| (p.time, Source::Piece(p))).collect())
}
