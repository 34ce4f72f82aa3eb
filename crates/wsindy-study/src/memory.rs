//! The memory that trials take, which is checked before any is run.

use wsindy_model::{Axis, Dataset, Result};
use wsindy_sim::System;

use crate::file::Design;

/// A trial's noisy data, and what its fit derives from them, as copies of the data. It is measured.
const COPIES: f64 = 3.0;
/// Spectra and test functions, as copies of one line along the longest axis, for each variable and
/// the coordinate. It is measured, and is most of an ODE's need.
const LINES: f64 = 6.0;

const REMEDY: &str = "Use fewer points or larger strides";

/// The bytes of a trial on one trajectory, at the finest stride.
fn trial(design: &Design, axes: &[Axis], variables: usize) -> f64 {
    let stride = design.strides.first().copied().unwrap_or(1);
    let shape = axes.iter().map(|axis| axis.points().div_ceil(stride) as f64);
    let (points, longest) = (shape.clone().product::<f64>(), shape.fold(0.0, f64::max));
    8.0 * (COPIES * points * variables as f64 + LINES * longest * (variables + 1) as f64)
}

/// Refuses a system whose solution would leave no room for a trial, before it is solved.
pub(crate) fn require_for(design: &Design, system: &System) -> Result<()> {
    let variables = system.names().variables().len();
    let points: f64 = system.axes().iter().map(|axis| axis.points() as f64).product();
    let bytes = 8.0 * points * variables as f64 + trial(design, system.axes(), variables);
    wsindy_memory::require(bytes, "the fine solution and one trial", REMEDY)
}

/// How many of the `wanted` trials can run side by side. It refuses if none can.
pub(crate) fn trials_at_once(wanted: usize, design: &Design, data: &Dataset) -> Result<usize> {
    let runs = data.trajectories().iter();
    let bytes = runs.map(|run| trial(design, run.axes(), run.variables())).sum();
    wsindy_memory::at_once(wanted, bytes, "one trial", REMEDY)
}
