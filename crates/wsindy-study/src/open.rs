//! Finds a study by its name or path, and lists all of its mistakes.

use std::path::Path;

use wsindy_io::read_text;
use wsindy_model::{Error, Progress, Result};

use crate::{
    file::{self, Mistakes, Study},
    plan::Plan,
    solution::Solution,
};

macro_rules! built_in {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../studies/", $name, ".toml")))),*]
    };
}

const BUILT_IN: &[(&str, &str)] = built_in!(
    "quick",
    "lorenz",
    "cubic-oscillator",
    "hyper-ks",
    "burgers",
    "lorenz-robust",
    "cubic-oscillator-robust",
    "hyper-ks-robust",
    "burgers-robust",
    "hyper-ks-coarse",
    "concentration"
);

impl Study {
    /// The names of the studies that ship with wsindy.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The text of a built-in study or a study file.
    pub fn text(name: impl AsRef<Path>) -> Result<String> {
        let path = name.as_ref();
        match BUILT_IN.iter().find(|(known, _)| path.as_os_str() == *known) {
            Some((_, text)) => Ok((*text).to_owned()),
            None if path.exists() => read_text(path),
            None => {
                let names: Vec<_> = Self::built_in_names().collect();
                Err(Error::input(
                    format!("{}: there is no such file or built-in study", path.display()),
                    format!("Give a study file, or one of {}", names.join(", ")),
                ))
            }
        }
    }

    /// Reads a built-in study or a study file.
    ///
    /// A file with mistakes is also checked against its clean data, so that the error lists all.
    pub fn open(name: impl AsRef<Path>, progress: &dyn Progress) -> Result<Self> {
        Self::parse(&Self::text(&name)?, name.as_ref(), progress)
    }

    /// Reads the text of the study file at `path`. Paths in it start from that file's folder.
    pub fn parse(text: &str, path: &Path, progress: &dyn Progress) -> Result<Self> {
        let mut mistakes = Mistakes::default();
        let study = file::parse(text, path, &mut mistakes).map_err(|e| e.about(path.display()))?;
        match study {
            Some(study) if mistakes.is_empty() => return Ok(study),
            Some(study) => match Solution::compute(&study, progress) {
                Ok(solution) => drop(Plan::new(&study.design, &solution, &mut mistakes)),
                Err(error) => mistakes.absorb(error)?,
            },
            None => {}
        }
        Err(mistakes.into_error(path.display()))
    }
}
