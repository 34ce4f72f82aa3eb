//! Where a Zarr store keeps its pieces: in a folder, or in a zip archive of one.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{BufReader, Cursor, ErrorKind, Read, Seek},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use wsindy_model::Result;
use zip::{ZipArchive, result::ZipError};

use crate::{
    fault::{damaged, unreadable},
    limits::{Budget, MAX_DEPTH},
};

/// The files of which a group or an array has one.
const MARKS: [&str; 3] = ["zarr.json", ".zgroup", ".zarray"];

pub(super) trait Piece: Read + Seek {}

impl<T: Read + Seek> Piece for T {}

/// Keys are paths from its root, and that of a folder ends in `/`.
#[derive(Debug)]
pub(crate) enum Store {
    Folder(PathBuf),
    Zip {
        archive: Mutex<ZipArchive<BufReader<File>>>,
        root: String,
        names: Vec<String>,
        bytes: u64,
    },
}

impl Store {
    /// The store that is this folder, or that this file describes.
    pub fn folder(path: &Path) -> Option<Self> {
        let is_mark = MARKS.iter().any(|mark| path.ends_with(mark));
        let root = if is_mark { path.parent()? } else { path };
        MARKS.iter().any(|mark| root.join(mark).is_file()).then(|| Self::Folder(root.into()))
    }

    /// The folder of an archive in which a store lies, if one does.
    pub fn root_among(names: &[String]) -> Option<String> {
        let roots =
            names.iter().filter_map(|name| MARKS.iter().find_map(|mark| name.strip_suffix(mark)));
        roots
            .filter(|root| root.is_empty() || root.ends_with('/'))
            .min_by_key(|root| root.len())
            .map(Into::into)
    }

    pub(super) fn open(&self, key: &str) -> Result<Option<Box<dyn Piece>>> {
        match self {
            Self::Folder(root) => match File::open(root.join(key)) {
                Ok(file) => Ok(Some(Box::new(file))),
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
                {
                    Ok(None)
                }
                Err(error) => Err(unreadable(error).about(key)),
            },
            Self::Zip { archive, root, .. } => {
                let mut archive = archive.lock().unwrap_or_else(PoisonError::into_inner);
                let entry = match archive.by_name(&format!("{root}{key}")) {
                    Err(ZipError::FileNotFound) => return Ok(None),
                    entry => entry.map_err(damaged)?,
                };
                let (size, mut bytes) = (entry.size(), Vec::new());
                Budget::new().spend(key, size / 8)?;
                entry.take(size.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)?;
                Ok(Some(Box::new(Cursor::new(bytes))))
            }
        }
    }

    /// The names of the folders in a folder, in order.
    pub(super) fn children(&self, folder: &str) -> Result<BTreeSet<String>> {
        Ok(match self {
            Self::Folder(root) => {
                let entries =
                    fs::read_dir(root.join(folder).join(".")).map_err(unreadable)?.flatten();
                let folders = entries.filter(|entry| entry.path().is_dir());
                folders.filter_map(|entry| entry.file_name().into_string().ok()).collect()
            }
            Self::Zip { root, names, .. } => {
                let folder = format!("{root}{folder}");
                let inside =
                    names.iter().filter_map(|name| name.strip_prefix(&folder)?.split_once('/'));
                inside.map(|(child, _)| child.to_owned()).collect()
            }
        })
    }

    /// The bytes that a folder takes, counted until there are `enough`.
    pub(super) fn bytes(&self, folder: &str, enough: u64) -> u64 {
        let mut folders = match self {
            Self::Folder(root) => vec![(root.join(folder), 0)],
            Self::Zip { bytes, .. } => return *bytes,
        };
        let mut sum = 0;
        while let Some((folder, depth)) = folders.pop() {
            for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
                match entry.path().metadata() {
                    Ok(about) if about.is_file() => sum += about.len(),
                    _ if depth < MAX_DEPTH && entry.file_type().is_ok_and(|kind| kind.is_dir()) => {
                        folders.push((entry.path(), depth + 1))
                    }
                    _ => {}
                }
                if sum >= enough {
                    return sum;
                }
            }
        }
        sum
    }
}
