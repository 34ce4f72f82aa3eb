//! Files appear whole or not at all: each is written under a temporary name, synced and renamed.

use std::{
    fs::{self, File},
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

use tempfile::TempPath;
use wsindy_model::{Error, Result};

use crate::fault::unwritable;

/// A place for a file. Make it before the work starts, so that a bad path costs no work.
#[derive(Clone, Debug)]
pub struct Output {
    path: PathBuf,
    replace: bool,
}

impl Output {
    /// Checks that `path` can be written, is none of the `inputs`, and is new unless `force`.
    pub fn new(path: impl AsRef<Path>, force: bool, inputs: &[impl AsRef<Path>]) -> Result<Self> {
        let path = path.as_ref();
        let refuse = |cause: &str, remedy| Err(Error::input(cause, remedy).about(path.display()));
        if inputs.iter().any(|input| same_file(input.as_ref(), path)) {
            return refuse("the output is also an input", "Give the output another name");
        }
        let names_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if names_a_folder || path.file_name().is_none() || path.is_dir() {
            return refuse("the output is a folder", "Give the name of a file");
        }
        if path.exists() && !path.is_file() {
            return refuse("the output is not a regular file", "Give the name of a file");
        }
        if path.symlink_metadata().is_ok() && !force {
            return Err(exists(path));
        }
        // A rename would replace a link, where the user means the file behind it.
        let target = if path.is_symlink() { path.canonicalize().ok() } else { None };
        let output = Self { path: target.unwrap_or_else(|| path.to_owned()), replace: force };
        match output.temporary() {
            Ok(_) => Ok(output),
            Err(error) => match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => {
                    refuse("its folder does not exist", "Create the folder, or give another path")
                }
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                    refuse("its folder may not be written to", "Give another path")
                }
                _ => Err(unwritable(path, error)),
            },
        }
    }

    /// A file of the program's own, which replaces any earlier one without a check.
    pub fn replacing(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), replace: true }
    }

    /// Where the finished file will be.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether both outputs name one file.
    pub fn collides_with(&self, other: &Self) -> bool {
        self.path.file_name() == other.path.file_name() && same_file(self.folder(), other.folder())
    }

    /// Writes the whole file.
    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let temporary = self.stage()?;
        fs::write(&temporary, bytes).map_err(|error| unwritable(&self.path, error))?;
        self.commit(temporary)
    }

    /// An empty file beside the output, which is removed unless it is committed.
    pub(crate) fn stage(&self) -> Result<TempPath> {
        self.temporary().map_err(|error| unwritable(&self.path, error))
    }

    /// Makes a staged file durable and gives it its name.
    pub(crate) fn commit(&self, temporary: TempPath) -> Result<()> {
        let failed = |error: io::Error| unwritable(&self.path, error);
        let file = File::options().write(true).open(&temporary).map_err(failed)?;
        file.sync_all().map_err(failed)?;
        drop(file);
        if self.replace {
            temporary.persist(&self.path).map_err(|refusal| failed(refusal.error))?;
        } else if let Err(refusal) = temporary.persist_noclobber(&self.path) {
            if self.path.symlink_metadata().is_ok() {
                return Err(exists(&self.path));
            }
            // Some file systems have neither an exclusive rename nor hard links.
            refusal.path.persist(&self.path).map_err(|refusal| failed(refusal.error))?;
        }
        // Not every system can sync a folder, and the file is whole either way.
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn temporary(&self) -> io::Result<TempPath> {
        // Created as any file is, so that the umask sets its permissions.
        let create = |path: &Path| File::create_new(path);
        let mut builder = tempfile::Builder::new();
        builder.prefix(".wsindy-").suffix(".tmp").rand_bytes(12);
        Ok(builder.make_in(self.folder(), create)?.into_temp_path())
    }
}

fn exists(path: &Path) -> Error {
    Error::input("the file exists", "Give --force to replace it, or another name")
        .about(path.display())
}

fn same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}
