//! What the rules for arrays or for tables find in one file.

use wsindy_model::Trajectory;

/// Where a field, an input or an axis came from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Origin {
    /// Its name in equations.
    pub name: String,
    pub source: String,
    pub units: Option<String>,
}

/// The trajectories of one file, or of one record in it.
#[derive(Debug)]
pub(crate) struct Found {
    pub fields: Vec<Origin>,
    pub inputs: Vec<Origin>,
    /// Time last.
    pub axes: Vec<Origin>,
    /// What tells the trajectories apart.
    pub split: Option<String>,
    pub trajectories: Vec<Trajectory>,
    pub warnings: Vec<String>,
    /// Whether the options or the file said which variables are fields.
    pub has_named_fields: bool,
    /// For each trajectory of replicates, the variance of each variable's means.
    pub scatter: Vec<Vec<f64>>,
}
