//! The record of the Slurm jobs that were last submitted for a study.

use std::{fmt, path::Path};

use serde::{Deserialize, Serialize};
use wsindy_io::{Output, read_text};
use wsindy_model::{Error, Result};

use super::SLURM;

const FILE: &str = "jobs.json";
const FORMAT: u32 = 1;

/// The jobs of the last `submit`. They may have ended since.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Jobs {
    /// The array's job id, unless every trial was done already.
    pub array: Option<String>,
    /// The merge job's id, unless Slurm refused it.
    pub merge: Option<String>,
    /// Their cluster, if it is not the local one.
    pub cluster: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    #[serde(flatten)]
    jobs: Jobs,
}

impl Jobs {
    /// The record in a study's directory, if it has one.
    pub(crate) fn read(directory: &Path) -> Result<Option<Self>> {
        let path = directory.join(SLURM).join(FILE);
        if !path.exists() {
            return Ok(None);
        }
        let stored = serde_json::from_str::<Stored>(&read_text(&path)?).ok();
        let is_sound = |stored: &Stored| {
            stored.format == FORMAT && stored.jobs.ids().all(|id| id.parse::<u64>().is_ok())
        };
        stored.filter(is_sound).map(|stored| Some(stored.jobs)).ok_or_else(|| {
            Error::input(
                format!("{} is damaged, or from a newer wsindy", path.display()),
                "Check with squeue that none of the study's jobs is left, and delete that file",
            )
        })
    }

    pub(crate) fn write(&self, directory: &Path) -> Result<()> {
        let stored = Stored { format: FORMAT, jobs: self.clone() };
        let text = serde_json::to_string(&stored).expect("ids are plain text");
        Output::replacing(directory.join(SLURM).join(FILE)).write(text + "\n")
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = &str> {
        self.array.iter().chain(&self.merge).map(String::as_str)
    }
}

impl fmt::Display for Jobs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let array = self.array.iter().map(|id| format!("array {id}"));
        let jobs: Vec<_> = array.chain(self.merge.iter().map(|id| format!("merge {id}"))).collect();
        f.write_str(&jobs.join(", "))?;
        self.cluster.iter().try_for_each(|cluster| write!(f, ", on the cluster {cluster}"))
    }
}
