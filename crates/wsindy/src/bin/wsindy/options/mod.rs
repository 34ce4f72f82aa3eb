//! Groups of options that several commands share.

mod data;

pub use data::DataArgs;
