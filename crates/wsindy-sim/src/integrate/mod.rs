//! Solves initial-value problems: ODEs by RK45, and periodic PDEs by ETDRK4.

mod etdrk4;
mod mass;
mod problem;
mod rk45;
mod spectral;
mod step_doubling;

pub use problem::{Inputs, Observer, Outcome, Problem, Stop, Unresolved};
use wsindy_model::Result;

/// The most values that a simulation may return in memory.
pub(crate) const MAX_VALUES: f64 = (1u64 << 30) as f64;

pub(crate) fn default_tolerance(is_pde: bool) -> f64 {
    if is_pde { 1e-8 } else { 1e-12 }
}

pub(crate) fn most_steps(is_pde: bool) -> f64 {
    if is_pde { 5e6 } else { 5e8 }
}

impl Problem<'_> {
    /// Passes each frame to the observer.
    pub fn solve(&self, observer: &mut dyn Observer) -> Result<Outcome> {
        if self.space.is_empty() {
            Ok(Outcome { stop: rk45::solve(self, observer)?, unresolved: None })
        } else {
            step_doubling::solve(self, observer)
        }
    }
}
