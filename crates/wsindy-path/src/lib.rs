//! The likelihood of an ODE's whole path:
//!
//! ```text
//! y_k = x(t_k) + noise,    x' = f(x, t; θ) + slack,
//! ```
//!
//! where the slack is a white force. The states are integrated out by a Kalman filter, so the
//! deviance of a [`PathFit`] compares laws of any terms and any order in time. A right law needs no slack.

mod collocation;
mod cubic;
mod fit;
mod formula;
mod input;
mod kalman;
mod law;
mod levels;
mod mesh;
mod path;
mod pieces;
mod record;
mod regression;
mod score;
mod stated;
#[cfg(test)]
mod tests;

pub use fit::{FieldFit, Goal, MISFIT_ROWS, PathFit, covariance_of};
pub use formula::Formula;
pub use kalman::{Levels, MOST_STATES};
pub use law::{Law, Summand};
pub use path::{Distances, Path};
pub use pieces::{Piece, pieces};
pub use record::{Binned, NoiseLevel, Stretch};
pub use regression::Innovations;
pub use score::Scored;
