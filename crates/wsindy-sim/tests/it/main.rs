//! The simulator through its public interface.

mod exact;
mod files;
mod general;
mod noise;
mod noise_kinds;
mod stiff;

use ndarray::ArrayD;
use wsindy_model::{Dataset, Result, Silent};
use wsindy_sim::System;

fn simulate(text: &str) -> Result<Dataset> {
    System::parse(text)?.simulate(&Silent)
}

fn array(data: &Dataset, variable: usize) -> &ArrayD<f64> {
    &data.trajectories()[0].arrays().unwrap()[variable]
}

/// The largest distance of a variable from a function of the coordinates.
fn distance(data: &Dataset, variable: usize, exact: impl Fn(&[f64]) -> f64) -> f64 {
    let axes = data.trajectories()[0].axes();
    let errors = array(data, variable).indexed_iter().map(|(index, value)| {
        let place: Vec<_> = (0..axes.len()).map(|a| axes[a].coordinates()[index[a]]).collect();
        (value - exact(&place)).abs()
    });
    errors.max_by(f64::total_cmp).unwrap()
}
