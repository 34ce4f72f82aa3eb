//! Solves initial-value problems: ODEs by RK45 or Radau IIA, periodic PDEs by ETDRK4, and those with
//! given boundary values by the method of lines.

mod band;
mod differences;
mod dynamics;
mod etdrk4;
mod lines;
mod march;
mod mass;
mod ode;
mod problem;
mod radau;
mod rk45;
mod spectral;
mod step_doubling;

pub use differences::Differences;
use dynamics::Gauge;
pub use lines::Boundary;
use ode::Ode;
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
            let gauge = Gauge { problem: self, peaks: vec![0.0; self.form.states], share: 1e-3 };
            let is_alone = self.form.inputs().is_empty();
            let stop = march::solve(Ode::new(self), self.start, gauge, is_alone, observer)?;
            Ok(Outcome { stop, unresolved: None })
        } else {
            step_doubling::solve(self, observer)
        }
    }
}
