//! Files to data sets, and data sets to files.

mod fault;
pub mod hdf5;
mod layout;
mod options;
mod output;
mod read;
mod text;

pub use layout::{DATA_FORMAT, FrameWriter, WEAK_SYSTEM_FORMAT, write_data, write_weak_system};
pub use options::{DEFAULT_MEMORY, DateOrder, Decimal, ReadOptions, parse_size};
pub use output::Output;
pub use read::{Reading, read};
pub use text::read_text;

/// The values that made a file, by name.
pub type Settings = serde_json::Map<String, serde_json::Value>;
