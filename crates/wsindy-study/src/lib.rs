//! Monte-Carlo studies: how often, and how closely, do fits recover a known equation?
//!
//! A *cell* is one method at one stride and noise level. A *trial* is one draw of noise at a stride
//! and noise level, which every method then fits. A study's [`Directory`] keeps each finished fit,
//! so that any run may be stopped, resumed, extended or split into shards.
//!
//! ```no_run
//! use wsindy_model::Silent;
//! use wsindy_study::Study;
//!
//! let study = Study::open("quick", &Silent)?.with_trials(10)?;
//! let merged = study.complete("quick-study", &Silent)?;
//! println!("{}", merged.summary);
//! # Ok::<(), wsindy_model::Error>(())
//! ```

mod directory;
mod figures;
mod file;
mod likeness;
mod memory;
mod open;
mod pause;
mod plan;
mod results;
mod run;
mod slurm;
mod solution;
mod text_table;

pub use directory::{CellStatus, Directory, Jobs, Status};
pub use figures::Plotted;
pub use file::{STUDY_FORMAT, Study};
pub use results::{Abscissa, Cell, Column, Estimate, Merged, RESULTS_FORMAT, Results, Summary};
pub use run::{Ran, Shard};
pub use slurm::{Batch, BatchOptions, Submitted};
