//! A model, written for people or for other programs. Nothing here writes a file.
//!
//! This crate is a part of `wsindy`, which is the stable interface.

mod account;
mod export;
mod html;
mod library;
mod report;
mod statement;
mod stretches;
mod summary;
pub mod theory;

pub use export::{Language, export};
pub use library::candidate_names;
pub use report::{report, report_on_files};
pub use summary::{measured_summary, noise_summary, settings_summary, summary};
