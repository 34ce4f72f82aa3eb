//! What a file holds, as `inspect` lists it.

use serde::Serialize;

/// One variable or column of a file.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Entry {
    /// What an option calls it.
    pub name: String,
    /// Its shape, unless it is skipped.
    pub shape: Option<Vec<usize>>,
    /// Its type, in the format's own words.
    pub kind: String,
    /// Its units, where the file gives them.
    pub units: Option<String>,
}

impl Entry {
    pub(crate) fn new(
        name: &str,
        shape: Option<Vec<usize>>,
        kind: &str,
        units: Option<String>,
    ) -> Self {
        Self { name: name.into(), shape, kind: kind.into(), units }
    }
}

/// What a file holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Listing {
    /// The file's path.
    pub file: String,
    /// The name of its format.
    pub format: String,
    /// Its variables or columns.
    pub variables: Vec<Entry>,
}
