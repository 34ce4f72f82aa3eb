//! The files that an index names. It may name only ordinary files in its own folder, or below that.

use std::path::{Component, Path, PathBuf};

use wsindy_model::{Error, Result};

use crate::naming::excerpt;

/// The file that the `index` calls `name`.
pub(super) fn resolve(index: &Path, name: &str) -> Result<PathBuf> {
    let folder = index.parent().unwrap_or(Path::new(""));
    // The series may have been written on Windows.
    let written = PathBuf::from(name.replace('\\', "/"));
    let is_absolute = written.has_root() || name.get(1..2) == Some(":");
    if !is_absolute && written.components().any(|part| part == Component::ParentDir) {
        return Err(Error::input(
            format!("it names {}, and files outside its folder are not followed", excerpt(name)),
            "Move it to a folder that holds its files, and name them from there",
        ));
    }
    // As for HDF5, a full path is that of another day or machine, and its end is sought here.
    let parts = written.components().rev().take_while(|part| match part {
        Component::Normal(_) => true,
        other => *other == Component::CurDir,
    });
    let ends = parts.scan(PathBuf::new(), |end, part| {
        *end = Path::new(&part).components().chain(end.components()).collect();
        Some(folder.join(&end))
    });
    let mut ends: Vec<_> = if is_absolute { ends.collect() } else { vec![folder.join(&written)] };
    ends.retain(|path| path.is_file());
    ends.pop().ok_or_else(|| {
        Error::input(
            format!("it names {}, which is not in its folder", excerpt(name)),
            "Copy that file too, to the same place beside this one",
        )
    })
}
