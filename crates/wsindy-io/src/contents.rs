//! What a reader of any format gives.

use crate::{table::Table, variable::Arrays};

/// What a file holds.
#[derive(Clone, Debug)]
pub(crate) enum Contents {
    Arrays(Arrays),
    Table(Table),
}

/// The name of a file's format, and what the file holds.
pub(crate) type Loaded = (&'static str, Contents);
