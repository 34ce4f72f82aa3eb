//! Groups of options that several commands share.

mod data;
mod fit;
mod study;

pub use data::DataArgs;
pub use fit::{FitArgs, choice};
pub use study::StudyArgs;
