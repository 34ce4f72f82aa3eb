//! The errors that every format shares.

use std::{
    fmt::Display,
    fs::File,
    io::{self, ErrorKind},
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};

use wsindy_model::{Error, Result};

/// The remedy for the formats of MATLAB and Octave that are not read.
pub(crate) const RESAVE_MATLAB: &str =
    "Load it in MATLAB or Octave, and write it with `save -v7 NEW`";

/// Opens a file to read, or says why it cannot be.
pub(crate) fn open(path: &Path) -> Result<File> {
    if path.is_dir() {
        return Err(Error::input("this is a folder", "Name a file inside it"));
    }
    File::open(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::input("there is no such file", "Check the path"),
        _ => Error::input(
            format!("the file cannot be opened: {error}"),
            "Check the path and its permissions",
        ),
    })
}

/// The file is in a format that is known, but not read.
pub(crate) fn refusal(what: &str, remedy: &str) -> Error {
    Error::input(format!("the file is {what}, which wsindy does not read"), remedy)
}

/// The file breaks the rules of its own format.
pub(crate) fn damaged(detail: impl Display) -> Error {
    Error::input(format!("the file is truncated or damaged ({detail})"), "Copy or save it again")
}

/// A failed read from a file that did open.
pub(crate) fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => damaged("it ends too soon"),
        _ => damaged(error),
    }
}

/// A failed write.
pub(crate) fn unwritable(path: &Path, detail: impl Display) -> Error {
    Error::failure(
        format!("the file cannot be written: {detail}"),
        "Check the free space, quota and permissions of its folder",
    )
    .about(path.display())
}

/// Runs another library's parser, whose panic on a damaged file is that file's fault.
pub(crate) fn contained<T>(parse: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(damaged("its structure contradicts itself")))
}
