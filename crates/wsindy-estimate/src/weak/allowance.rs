//! What a residual may hold besides noise, and how small a term the data can establish.

use wsindy_survey::{LEAST_SIGMA, RESOLUTION, Surveyed};
use wsindy_system::{Accuracy, FitOptions, WeakForm};

use super::moments::Allowance;

/// On one smooth path of an ODE, a polynomial imitates any law more closely than `RESOLUTION`. So a wide
/// search goes on to here, which is about what the weak form's sums are good for.
const WIDE_RESOLUTION: f64 = 3e-6;

/// The share of their spread by which a term must change the data.
pub fn resolution(data: &Surveyed, options: &FitOptions) -> f64 {
    if options.wide && data.names.space_dimensions() == 0 { WIDE_RESOLUTION } else { RESOLUTION }
}

/// Whether errors of quadrature may matter. On an even grid they are below the data's resolution,
/// and so matter only for clean data.
pub(super) fn may_show_quadrature(form: &dyn WeakForm, allowance: &Allowance) -> bool {
    form.accuracy() != Accuracy::Fine
        || allowance.is_clean
        || allowance.resolution >= form.rows() as f64
}

/// What a whitened residual may hold besides noise. A change of the data by `RESOLUTION` adds the
/// same to it as that much noise on every point would, if none of it were filtered out.
pub fn allowance(data: &Surveyed, options: &FitOptions) -> Allowance {
    let levels = data.levels();
    let signal_to_noise = |f: usize| data.variance(f) / (levels[f].sigma.powi(2) * levels[f].gain);
    // The rows are whitened for the noisiest variable, which may be an input.
    let changing = (0..levels.len()).filter(|&variable| data.redundancies[variable].is_none());
    let least = changing.map(signal_to_noise).fold(f64::INFINITY, f64::min);
    let systematic =
        |f: usize| data.noise[f].systematic / (levels[f].sigma.powi(2) * levels[f].gain);
    // Beside each clipped stretch, the samples that remain are low by about their noise.
    let clipped: usize = data
        .records
        .iter()
        .flat_map(|record| &record.set_aside)
        .map(|found| found.clipped_runs)
        .sum();
    let is_measured = |field: usize| {
        let noise = &data.noise[field];
        noise.colour_is_seen() && noise.level.sigma > LEAST_SIGMA
    };
    Allowance {
        resolution: RESOLUTION.powi(2) * least * data.points as f64,
        waived: 1.0 - (resolution(data, options) / RESOLUTION).powi(2),
        systematic: data.active_fields().map(systematic).fold(0.0, f64::max) * data.points as f64
            + clipped as f64,
        uncertainty: data.uncertainty(),
        is_clean: !data.active_fields().any(is_measured),
        is_coloured: data.active_fields().any(|field| !data.noise[field].is_white()),
        is_filtered: data.active_fields().any(|field| data.noise[field].is_filtered()),
        ..Allowance::default()
    }
}
