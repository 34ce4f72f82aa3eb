//! The integrator of a plain ODE or PDE.

use wsindy_model::Result;

use super::{
    dynamics::Gauge,
    march,
    ode::Ode,
    problem::{Observer, Outcome, Problem},
    step_doubling,
    switches::{Switched, Switches},
};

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
