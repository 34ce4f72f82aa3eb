//! What a reader of any format gives.

use crate::{meshes::Series, table::Table, variable::Arrays};

/// What a file holds.
#[derive(Clone, Debug)]
pub(crate) enum Contents {
    Arrays(Arrays),
    Table(Table),
    Meshes(Series),
}

/// The name of a file's format, and what the file holds.
pub(crate) type Loaded = (&'static str, Contents);
