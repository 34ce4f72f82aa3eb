//! How far a study has come. It only reads, so it is safe while jobs run.

use std::{fmt, path::Path};

use serde::Serialize;
use wsindy_model::{Progress, Result, significant};

use super::{Directory, STUDY, claim::CLAIM, jobs::Jobs};
use crate::{solution::SOLUTION, text_table::aligned};

/// A study's progress, counted in fits: one for each method and trial.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Status {
    /// The study's title.
    pub title: String,
    /// Whether every fit is done.
    pub complete: bool,
    /// The fits that are done, failed ones included.
    pub done: u64,
    /// The fits of the whole study. It is 0 until the fine solution is there.
    pub total: u64,
    /// The fits that failed.
    pub failed: u64,
    /// The sound parts.
    pub parts: usize,
    /// The time that the done fits took, summed over threads.
    pub core_seconds: f64,
    /// The same for the other fits, once each method has been timed at each stride.
    pub core_seconds_left: Option<f64>,
    /// Each method at each stride, summed over the noise levels.
    pub cells: Vec<CellStatus>,
    /// The Slurm jobs that were last submitted, if there are any.
    pub jobs: Option<Jobs>,
    /// Damaged parts, and those of another study.
    pub warnings: Vec<String>,
}

/// The progress of one method at one stride.
#[derive(Clone, Debug, Serialize)]
pub struct CellStatus {
    /// The method's name.
    pub method: String,
    /// The stride.
    pub stride: usize,
    /// The fits that are done.
    pub done: u64,
    /// All its fits.
    pub total: u64,
    /// The mean time of one fit with its noise.
    pub seconds_per_fit: Option<f64>,
}

impl Status {
    /// Reads the progress of the study in a directory.
    pub fn of(path: impl AsRef<Path>, progress: &dyn Progress) -> Result<Self> {
        let has = |name| path.as_ref().join(name).exists();
        if (has(CLAIM) || has(STUDY)) && !has(SOLUTION) {
            super::stored_study(path.as_ref())?;
            return Ok(Self::default());
        }
        let directory = Directory::open(path)?;
        let (design, ledger) = (directory.design(), directory.ledger(|_| true, progress)?);
        let levels = design.levels.len();
        let cell = |(key, tallies): (super::Key, &[super::ledger::Tally])| {
            let done = tallies.iter().map(|tally| tally.done).sum();
            let seconds: f64 = tallies.iter().map(|tally| tally.seconds).sum();
            CellStatus {
                method: design.methods[key.method].name.clone(),
                stride: design.strides[key.stride],
                done,
                total: design.trials * levels as u64,
                seconds_per_fit: (done > 0).then(|| seconds / done as f64),
            }
        };
        let cells = design.keys().step_by(levels).zip(ledger.cells.chunks(levels)).map(cell);
        let cells: Vec<_> = cells.collect();
        let left =
            |cell: &CellStatus| Some(cell.seconds_per_fit? * (cell.total - cell.done) as f64);
        let mut warnings = ledger.warnings();
        let jobs = Jobs::read(&directory.path).unwrap_or_else(|error| {
            warnings.push(error.cause().to_owned());
            None
        });
        Ok(Self {
            title: directory.study.title.clone(),
            complete: ledger.done() == design.fits(),
            done: ledger.done(),
            total: design.fits(),
            failed: ledger.cells.iter().map(|tally| tally.failed).sum(),
            parts: ledger.parts.len(),
            core_seconds: ledger.cells.iter().map(|tally| tally.seconds).sum(),
            core_seconds_left: cells.iter().map(left).sum(),
            cells,
            jobs,
            warnings,
        })
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { title, done, total, failed, parts, .. } = self;
        let Some(percent) = (100 * u128::from(*done)).checked_div((*total).into()) else {
            return f.write_str("0 fits are done (0%): the fine solution is not there yet");
        };
        write!(f, "{title}: {done} of {total} fits are done ({percent}%) in {parts} parts")?;
        if *failed > 0 {
            write!(f, "; {failed} failed")?;
        }
        write!(f, "\ncore time: {} so far", duration(self.core_seconds))?;
        if let Some(left) = self.core_seconds_left.filter(|_| !self.complete) {
            write!(f, ", about {} to go", duration(left))?;
        }
        self.jobs.iter().try_for_each(|jobs| write!(f, "\nSlurm jobs: {jobs}"))?;
        let row = |cell: &CellStatus| {
            let time = cell.seconds_per_fit.map_or("-".into(), duration);
            vec![
                cell.method.clone(),
                cell.stride.to_string(),
                format!("{}/{}", cell.done, cell.total),
                time,
            ]
        };
        let heading = ["method", "stride", "done", "each fit"];
        write!(f, "\n\n{}", aligned(&heading, self.cells.iter().map(row)))
    }
}

fn duration(seconds: f64) -> String {
    let units = [(7200.0, 3600.0, "h"), (120.0, 60.0, "min"), (1.0, 1.0, "s")];
    let (_, size, unit) = units.into_iter().find(|u| seconds >= u.0).unwrap_or((0.0, 1e-3, "ms"));
    format!("{} {unit}", significant(seconds / size, 3))
}
