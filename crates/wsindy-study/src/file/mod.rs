//! The study file: what to simulate, and which fits to try on it.

mod mistakes;
mod parse;
mod study;

pub(crate) use mistakes::Mistakes;
pub(crate) use parse::parse;
pub(crate) use study::{Design, Method, Source, system_table};
pub use study::{STUDY_FORMAT, Study};
