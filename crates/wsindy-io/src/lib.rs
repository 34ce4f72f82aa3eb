//! Files to data sets, and data sets to files.
//!
//! A reader in `formats` lists a file's arrays or parses its table, and knows nothing of fields and
//! axes; for text it calls on `text`. If the layout is that of a known instrument or code, its file
//! in `producers` says what that layout implies. Then `arrays` or `table` gives each array or column
//! its role, by the same rules for every format.
//!
//! This crate is a part of `wsindy`, which is the stable interface.

mod angles;
mod arrays;
mod axis;
mod cf;
mod contents;
mod conventions;
mod fault;
mod formats;
mod found;
pub mod hdf5;
mod layout;
mod limits;
mod listing;
mod memory;
mod meshes;
mod missing;
mod model_units;
mod naming;
mod options;
mod output;
mod points;
mod producers;
mod range;
mod read;
mod reading;
mod rescale;
mod sampling;
mod scalar;
mod stored;
mod table;
mod text;
mod ticks;
mod time_units;
mod units;
mod unlimited;
mod variable;

pub use layout::{DATA_FORMAT, FrameWriter, WEAK_SYSTEM_FORMAT, write_data, write_weak_system};
pub use listing::{Entry, Listing};
pub use memory::InMemory;
pub use model_units::{model_unit, uses_time};
pub use naming::argument;
pub use options::{DateOrder, Decimal, ReadOptions, TimeFormat, parse_size};
pub use output::Output;
pub use read::{Files, read};
pub use reading::Reading;
pub use text::read_text;
pub use wsindy_model::DEFAULT_MEMORY;

/// The values that made a file, by name.
pub type Settings = serde_json::Map<String, serde_json::Value>;
