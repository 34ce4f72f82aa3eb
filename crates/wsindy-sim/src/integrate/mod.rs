//! Solves initial-value problems: ODEs by RK45, and periodic PDEs by ETDRK4.

mod etdrk4;
mod mass;
mod problem;
mod rk45;
mod spectral;
mod step_doubling;

pub use problem::{Inputs, Observer, Outcome, Problem, Stop, Unresolved};
use wsindy_model::Result;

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
