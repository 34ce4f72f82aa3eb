//! The study file: what to simulate, and which fits to try on it.

mod difference;
mod mistakes;
mod parse;
mod study;

pub(crate) use mistakes::Mistakes;
pub(crate) use parse::parse;
pub(crate) use study::{Design, Method, Source};
pub use study::{STUDY_FORMAT, Study};
