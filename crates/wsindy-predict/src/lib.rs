//! From a model and data to a prediction and its scores.
//!
//! This crate is a part of `wsindy`, which is the stable interface.

mod forecast;
mod matching;
mod prediction;

pub use forecast::{Course, Density, Forecast, Lead, Obstacle, PredictOptions, Skill};
pub use matching::{in_units_of, loses_grid, matched, read_for};
pub use prediction::{Prediction, predict, screening_of, solution};
