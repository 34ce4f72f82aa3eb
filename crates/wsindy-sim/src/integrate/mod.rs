//! Solves initial-value problems: ODEs by RK45 or Radau IIA, periodic PDEs by ETDRK4, and those with
//! given boundary values by the method of lines.

mod band;
mod differences;
mod domain;
mod dynamics;
mod etdrk4;
mod lines;
mod march;
mod mass;
mod ode;
mod problem;
mod projection;
mod radau;
pub mod rk45;
mod spectral;
mod step_doubling;
mod switches;

pub use band::Band;
pub use differences::Differences;
use dynamics::Gauge;
pub use lines::Boundary;
use ode::Ode;
pub use problem::{Inputs, Observer, Outcome, Problem, Stop, Unresolved};
use switches::{Switched, Switches};
use wsindy_model::{Result, first_order::FirstOrder};

/// The most values that a simulation may return in memory.
pub(crate) const MAX_VALUES: f64 = (1u64 << 30) as f64;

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

impl Problem<'_> {
    /// Passes each frame to the observer.
    pub fn solve(&self, observer: &mut dyn Observer) -> Result<Outcome> {
        if self.space.is_empty() {
            let gauge = Gauge { problem: self, peaks: vec![0.0; self.form.states], share: 1e-3 };
            let stop = if self.form.has_switches() {
                let (switches, smooth) = Switches::extract(self.form);
                let switched = Switched::new(self, &smooth, switches);
                march::solve(switched, self.start, gauge, false, observer)?
            } else {
                march::solve(Ode::new(self), self.start, gauge, !self.is_driven(), observer)?
            };
            Ok(Outcome { stop, ..Outcome::default() })
        } else {
            step_doubling::solve(self, observer)
        }
    }
}
