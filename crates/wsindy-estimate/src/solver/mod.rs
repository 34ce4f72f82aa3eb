//! The one iteration behind every nonlinear fit: steps of Gauss and Newton, damped until they gain.
//!
//! Problems differ in how they find a step. A few unknowns take slopes by differences, a weak system
//! is whitened anew, and a path is smoothed.

mod marquardt;
mod unknown;

use wsindy_model::Result;

pub use marquardt::{Residuals, least_squares};
pub use unknown::Unknown;

/// How far a step is held back, in notches. At 0 it is Gauss and Newton's own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Damping(pub(crate) i32);

impl Damping {
    /// The share of its length that a step keeps.
    pub fn share(self) -> f64 {
        0.5_f64.powi(self.0)
    }
}

/// When a search gives up.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most steps.
    pub steps: usize,
    /// The most notches of damping.
    pub damping: i32,
}

/// Some values of a problem's unknowns, with the linearisation there.
pub trait Iterate: Sized {
    /// Whether a further step would not matter.
    fn has_converged(&self) -> bool;
    /// The next iterate, unless it is undefined or worse.
    fn step(&self, damping: Damping) -> Result<Option<Self>>;
}

/// The last iterate, which has converged unless a limit was reached.
pub fn minimise<I: Iterate>(mut here: I, limits: Limits) -> Result<I> {
    let (mut damping, mut steps) = (0, 0);
    while steps < limits.steps && damping <= limits.damping && !here.has_converged() {
        match here.step(Damping(damping))? {
            Some(next) => (here, steps, damping) = (next, steps + 1, (damping - 1).max(0)),
            None => damping += 1,
        }
    }
    Ok(here)
}
