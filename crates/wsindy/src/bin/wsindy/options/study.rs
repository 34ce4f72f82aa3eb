use std::path::PathBuf;

use wsindy::{Progress, Result};
use wsindy_study::Study;

/// The study, as `study` and `submit` take it.
#[derive(clap::Args)]
pub struct StudyArgs {
    #[arg(value_name = "NAME|FILE.toml", help = format!(
        "A study file, or a built-in study: {}",
        Study::built_in_names().collect::<Vec<_>>().join(", ")
    ))]
    pub study: PathBuf,

    /// Trials in each cell [default: the study file's]
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
}

impl StudyArgs {
    pub fn open(&self, progress: &dyn Progress) -> Result<Study> {
        let study = Study::open(&self.study, progress)?;
        self.trials.into_iter().try_fold(study, Study::with_trials)
    }
}
