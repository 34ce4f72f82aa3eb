//! The likelihood of an ODE's whole path:
//!
//! ```text
//! y_k = x(t_k) + noise,    x' = f(x, t; θ) + slack,
//! ```
//!
//! where the slack is a white force. The states are integrated out by a Kalman filter, so the
//! deviance of a [`PathFit`] compares laws of any terms and any order in time. A right law needs no slack,
//! unless it has process noise. A map is the same with the right side in the place of the flow.

mod collocation;
mod cubic;
mod driven;
mod fit;
mod formula;
mod input;
mod kalman;
mod law;
mod levels;
mod mesh;
mod outcome;
mod path;
mod pieces;
mod record;
mod regression;
mod score;
mod stated;
#[cfg(test)]
mod tests;

pub use formula::Formula;
pub use kalman::{Levels, MOST_STATES};
pub use law::{Law, Summand};
pub use outcome::{FieldFit, Goal, MISFIT_ROWS, PathFit, covariance_of};
pub use path::{Distances, Path};
pub use pieces::{Piece, pieces};
pub use record::{Binned, NoiseLevel, Stretch};
pub use regression::Innovations;
pub use score::Scored;
