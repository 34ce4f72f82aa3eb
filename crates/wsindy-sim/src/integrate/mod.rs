//! Solves initial-value problems: ODEs by RK45 or Radau IIA, periodic PDEs by ETDRK4, and those with
//! given boundary values by the method of lines.

mod band;
mod delays;
mod differences;
mod domain;
mod dynamics;
mod etdrk4;
mod iteration;
mod kinds;
mod lines;
mod march;
mod mass;
mod ode;
mod plain;
mod problem;
mod projection;
mod radau;
pub mod rk45;
mod spectral;
mod step_doubling;
mod stochastic;
mod switches;

pub use band::Band;
pub use differences::Differences;

pub use kinds::{Integrator, Surroundings};
pub use lines::Boundary;

pub use problem::{Inputs, Observer, Outcome, Problem, Stop, Unresolved};

use wsindy_model::{Axis, Result, first_order::FirstOrder};

/// The most values that a simulation may return in memory.
pub(crate) const MAX_VALUES: f64 = (1u64 << 30) as f64;

/// Refuses a simulation if there is no memory for its integrator and for `held` further values.
pub(crate) fn require_memory(form: &FirstOrder, space: &[Axis], held: f64) -> Result<()> {
    let bytes = step_doubling::working_bytes(form, space)? + 8.0 * held;
    wsindy_memory::require(bytes, "the simulation", "Use fewer points")
}

/// The error allowed in a step of a PDE that switches with its state. Each point of the grid
/// switches at its own time, so steps cross the jumps, and their error is of first order.
pub const SWITCHING_TOLERANCE: f64 = 1e-5;

pub(crate) fn default_tolerance(form: &FirstOrder, is_pde: bool) -> f64 {
    match is_pde {
        true if form.has_switches() => SWITCHING_TOLERANCE,
        true => 1e-8,
        false => 1e-12,
    }
}

pub(crate) fn most_steps(is_pde: bool) -> f64 {
    if is_pde { 5e6 } else { 5e8 }
}
