//! Groups of options that several commands share.

mod data;
mod fit;

pub use data::DataArgs;
pub use fit::FitArgs;
