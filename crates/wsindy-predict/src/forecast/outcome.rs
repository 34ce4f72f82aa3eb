//! What a prediction comes to.

use serde::Serialize;
use wsindy_model::Dataset;

use super::skill::Skill;

/// A model's solution beside the data that it started from.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// The predicted fields and the given inputs, on the data's grid. NaN follows a blow-up.
    ///
    /// For a stated ODE with a statement it holds the states and the columns, and each one's 95% band as `NAME_lower`
    /// and `NAME_upper`.
    pub data: Dataset,
    /// The same at more times, if the data have too few to draw it.
    pub drawn: Option<Dataset>,
    /// `‖prediction − data‖ / ‖data‖` over all fields. It is infinite after a blow-up.
    pub relative_error: f64,
    /// The same for each field.
    pub field_errors: Vec<f64>,
    /// The relative error that the noise alone would give to a perfect prediction.
    pub noise_floor: f64,
    /// One for each trajectory. A map or a law with process noise has none.
    pub courses: Vec<Course>,
    /// The scores of such a law. Its `data` and errors are those of each sample's forecast from the earlier ones.
    pub skill: Option<Skill>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// How the prediction of one trajectory went.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Course {
    /// The time from which the model was integrated.
    pub start: f64,
    /// The data's last time.
    pub end: f64,
    /// The last time before a field's error, net of noise, passed a fifth of its standard deviation.
    pub holds_until: f64,
    /// `‖prediction − data‖ / ‖data‖`.
    pub relative_error: f64,
    /// When the solution blew up, became too stiff to follow or left a term's domain, if it did.
    pub stopped_at: Option<f64>,
    /// For each space axis, whether the data's last point is its first one again.
    pub repeated_end: Vec<bool>,
    /// For each space axis, the points at either end that were taken from the data. It is empty if
    /// the data are periodic.
    pub boundary_points: Vec<usize>,
}
