//! Measured rates, which a higher order in time makes redundant.
//!
//! A file often holds an angle and its velocity. With both, the best equation of second order is
//! `θ_tt = ω_t`, which is true and says nothing.

use wsindy_model::{Dataset, Silent, Term};
use wsindy_system::FitOptions;

use crate::fitter::assemble;

/// The share of a field's weak derivative that its rate must account for.
const LEAST_EXPLAINED: f64 = 0.95;
/// How far a rate's scale may be from 1, as when it was smoothed.
const SCALE_TOLERANCE: f64 = 0.15;

/// The fields to leave out as time derivatives of others, from the last down, and a warning on
/// each. If the user `named` every field, they stay, and the warnings say so.
pub fn measured_rates(
    data: &Dataset,
    options: &FitOptions,
    named: bool,
) -> (Vec<usize>, Vec<String>) {
    let names = data.names();
    let fields = names.fields().len();
    let in_memory = data.trajectories().iter().all(|trajectory| trajectory.arrays().is_some());
    let is_written = options.terms.is_some() || options.equations.is_some();
    if options.time_order() < 2 || fields < 2 || is_written || !in_memory {
        return Default::default();
    }
    let terms: Vec<_> = (0..fields).map(|field| names.variable_text(field)).collect();
    let linear = FitOptions { terms: Some(terms.join(", ")), ..FitOptions::default() };
    // Data that allow no weak form get their error from the fit itself.
    let Ok(system) = assemble(data, &linear, &Silent) else { return Default::default() };
    let is_rate = |rate: usize, of: usize| {
        let column =
            system.terms.iter().position(|term| *term == Term::time_derivative(names, rate, 0));
        column.is_some_and(|column| {
            let (g, b) = (system.g.column(column), system.b.column(of));
            let scale = g.dot(&b) / g.dot(&g);
            (scale - 1.0).abs() < SCALE_TOLERANCE && scale * g.dot(&b) > LEAST_EXPLAINED * b.dot(&b)
        })
    };
    let mut left_out = Vec::new();
    let mut warnings = Vec::new();
    for rate in (0..fields).rev() {
        let mut others = (0..fields).filter(|of| *of != rate && !left_out.contains(of));
        let Some(of) = others.find(|&of| is_rate(rate, of)) else { continue };
        let (name, of) = (&names.fields()[rate], &names.fields()[of]);
        let finding =
            format!("{name} is the time derivative of {of}, which the library already holds");
        if named || options.sigma.len() > 1 {
            warnings.push(format!(
                "{finding}; leave it out of --fields, or the equations may only say so"
            ));
        } else {
            warnings.push(format!("{finding}, so it is left out; --fields keeps it"));
            left_out.push(rate);
        }
    }
    (left_out, warnings)
}
