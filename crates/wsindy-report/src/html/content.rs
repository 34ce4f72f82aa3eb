//! What the page is made from.

use wsindy_fit::Anatomy;
use wsindy_model::{Dataset, Model};
use wsindy_predict::Skill;

/// The power spectra of the fields along one axis.
#[derive(Clone, Debug)]
pub struct AxisSpectrum {
    pub wavenumbers: Vec<f64>,
    /// For each field, over the wavenumbers. It is σ² for white noise.
    pub power: Vec<Vec<f64>>,
    /// The power of each field's noise.
    pub floors: Vec<f64>,
    /// The share of power that the test function passes, as `(wavenumber, share)`.
    pub response: Vec<(f64, f64)>,
}

/// What the page shows.
#[derive(Clone, Debug)]
pub struct Report<'a> {
    pub model: &'a Model,
    pub data: &'a Dataset,
    /// The files that the data came from, if they are known.
    pub files: &'a [String],
    /// The data without the samples that were set aside, if there are any.
    pub screened: Option<&'a Dataset>,
    /// One for each equation, or none.
    pub anatomy: Vec<Anatomy>,
    /// The model's solution on the data's grid.
    pub predicted: Option<&'a Dataset>,
    /// The scores of a map, or of a law with process noise.
    pub skill: Option<&'a Skill>,
    /// Sentences on how good the prediction is, or why there is none.
    pub scores: Vec<String>,
    /// One for each axis.
    pub spectra: Vec<AxisSpectrum>,
}
