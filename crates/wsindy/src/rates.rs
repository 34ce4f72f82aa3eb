//! Measured rates, which a higher order in time makes redundant.

use wsindy_fit::{FitOptions, assemble};
use wsindy_io::Reading;
use wsindy_model::{Result, Silent, Term};

/// The share of a field's weak derivative that its rate must account for.
const LEAST_EXPLAINED: f64 = 0.95;
/// How far a rate's scale may be from 1, as when it was smoothed.
const SCALE_TOLERANCE: f64 = 0.15;

/// Leaves out each field that is the time derivative of another, if the equations are of higher
/// order in time.
///
/// A file often holds an angle and its velocity. With both, the best equation of second order is
/// `θ_tt = ω_t`, which is true and says nothing. A field that the options name stays, with a warning.
pub fn without_rates(mut reading: Reading, options: &FitOptions) -> Result<Reading> {
    let names = reading.dataset.names().clone();
    let fields = names.fields().len();
    let in_memory =
        reading.dataset.trajectories().iter().all(|trajectory| trajectory.arrays().is_some());
    if options.time_order.unwrap_or(1) < 2 || fields < 2 || options.terms.is_some() || !in_memory {
        return Ok(reading);
    }
    let mut linear = FitOptions::default();
    linear.terms =
        Some((0..fields).map(|field| names.variable_text(field)).collect::<Vec<_>>().join(", "));
    // Data that allow no weak form get their error from the fit itself.
    let Ok(system) = assemble(&reading.dataset, &linear, &Silent) else { return Ok(reading) };
    let is_rate = |rate: usize, of: usize| {
        let column =
            system.terms.iter().position(|term| *term == Term::time_derivative(&names, rate, 0));
        column.is_some_and(|column| {
            let (g, b) = (system.g.column(column), system.b.column(of));
            let scale = g.dot(&b) / g.dot(&g);
            (scale - 1.0).abs() < SCALE_TOLERANCE && scale * g.dot(&b) > LEAST_EXPLAINED * b.dot(&b)
        })
    };
    let each_is_named = reading.options.fields.len() >= fields || options.sigma.len() > 1;
    let mut left_out = Vec::new();
    for rate in (0..fields).rev() {
        let mut others = (0..fields).filter(|of| *of != rate && !left_out.contains(of));
        let Some(of) = others.find(|&of| is_rate(rate, of)) else { continue };
        let (name, of) = (&names.fields()[rate], &names.fields()[of]);
        let finding =
            format!("{name} is the time derivative of {of}, which the library already holds");
        if each_is_named {
            reading.warnings.push(format!(
                "{finding}; leave it out of --fields, or the equations may only say so"
            ));
        } else {
            reading.warnings.push(format!("{finding}, so it is left out; --fields keeps it"));
            reading = reading.without_field(rate)?;
            left_out.push(rate);
        }
    }
    Ok(reading)
}
