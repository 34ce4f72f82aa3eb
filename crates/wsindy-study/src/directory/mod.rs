//! The study directory. Files in it appear whole or not at all, and none is ever locked.

mod claim;
mod difference;
mod jobs;
mod ledger;
mod part;
mod setup;
mod status;

use std::{
    fs, io,
    path::{Path, PathBuf},
};

pub use jobs::Jobs;
pub(crate) use ledger::Ledger;
pub(crate) use part::Fit;
pub(crate) use setup::Caller;
pub use status::{CellStatus, Status};
use wsindy_io::{Settings, read_text};
use wsindy_model::{Error, Result, Silent};

use crate::{
    file::{Design, Study},
    solution::{SOLUTION, Solution},
};

pub(crate) const STUDY: &str = "study.toml";
pub(crate) const PARTS: &str = "parts";
pub(crate) const RESULTS: &str = "results.h5";
pub(crate) const FIGURES: &str = "figures";
pub(crate) const SLURM: &str = "slurm";

/// A study's directory, with its study file and fine solution read.
#[derive(Debug)]
pub struct Directory {
    pub(crate) path: PathBuf,
    pub(crate) study: Study,
    pub(crate) solution: Solution,
    /// Ascending.
    pub(crate) sigmas: Vec<f64>,
}

/// A cell, by its indices into the study's lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key {
    pub method: usize,
    pub stride: usize,
    pub sigma: usize,
}

impl Directory {
    /// Opens the directory of a study that has been started.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let study = stored_study(path)?.ok_or_else(|| {
            Error::input(
                format!("{} is not a study directory: it has no {STUDY}", path.display()),
                "Give the directory that followed -o in `wsindy study`",
            )
        })?;
        let solution = Solution::load(&study, &path.join(SOLUTION)).map_err(|error| {
            Error::input(error.cause(), "Run the study's command again, which restores the file")
        })?;
        Ok(Self::new(path, study, solution))
    }

    fn new(path: &Path, study: Study, solution: Solution) -> Self {
        let sigmas = study.design.sigmas(&solution);
        Self { path: path.to_owned(), study, solution, sigmas }
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn design(&self) -> &Design {
        &self.study.design
    }

    /// The resolved study file, as a results file records it.
    pub(crate) fn settings(&self) -> Settings {
        let mut table = self.study.resolved_table(SOLUTION);
        table.retain(|key, _| !key.ends_with("format"));
        table.into_iter().map(|(key, value)| (key, serde_json::json!(value))).collect()
    }

    /// Makes a folder inside, unless it is there.
    pub(crate) fn folder(&self, name: &str) -> Result<PathBuf> {
        let folder = self.path.join(name);
        fs::create_dir_all(&folder).map_err(|error| unwritable(&folder, &error))?;
        Ok(folder)
    }
}

impl Design {
    /// The cells, sorted by method, stride and noise level.
    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> + use<> {
        let (strides, sigmas) = (self.strides.len(), self.levels.len());
        (0..self.methods.len() * strides * sigmas).map(move |index| Key {
            method: index / (strides * sigmas),
            stride: index / sigmas % strides,
            sigma: index % sigmas,
        })
    }

    /// A cell's place among the [`keys`](Self::keys).
    pub(crate) fn index(&self, key: Key) -> usize {
        (key.method * self.strides.len() + key.stride) * self.levels.len() + key.sigma
    }

    /// The number of fits in the whole study.
    pub(crate) fn fits(&self) -> u64 {
        self.keys().count() as u64 * self.trials
    }
}

/// The directory's own copy of its study file, if it has one yet.
fn stored_study(directory: &Path) -> Result<Option<Study>> {
    let path = directory.join(STUDY);
    if !path.exists() {
        return Ok(None);
    }
    let study = Study::parse(&read_text(&path)?, &path, &Silent)?;
    if !study.resolved {
        return Err(Error::input(
            format!(
                "{} is not a study directory: wsindy did not write its {STUDY}",
                directory.display()
            ),
            "Give the study a directory of its own with -o",
        ));
    }
    Ok(Some(study))
}

pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Error {
    let cause = format!("{} cannot be written: {error}", path.display());
    match error.kind() {
        io::ErrorKind::NotADirectory
        | io::ErrorKind::AlreadyExists
        | io::ErrorKind::NotFound
        | io::ErrorKind::PermissionDenied
        | io::ErrorKind::ReadOnlyFilesystem => {
            Error::input(cause, "Give a directory that you may write to")
        }
        _ => Error::failure(cause, "Check the free space and quota, and run the command again"),
    }
}
