//! What a user may say about a prediction.

use serde::{Deserialize, Serialize};

/// The choices of a prediction.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PredictOptions {
    /// Treat space as periodic, even where the data do not look it.
    pub periodic: bool,
    /// Take the boundary values from the data, even where they look periodic.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub bounded: bool,
}
