//! A stated ODE's parameters and hidden states, from what was measured of its solution:
//!
//! ```text
//! y_k = h(x(t_k); θ) + noise,    x' = f(x, t; θ),    x(t_0) = g(θ).
//! ```
//!
//! The solution is integrated together with its slopes by θ, and least squares runs from many starts.
//! Where the record swings, a start first gets slack, so that its path stays beside the data.

mod bands;
mod descent;
mod estimate;
mod filter;
mod flow;
mod judged;
mod noise;
mod ode;
mod posed;
mod problem;
mod profile;
mod record;
mod residuals;
mod scales;
mod search;
mod tape;
#[cfg(test)]
mod tests;

pub use bands::Band;
pub use estimate::{Estimate, Given};
pub use filter::Level;
pub use posed::{Posed, measurements};
pub use problem::Problem;
pub use record::Record;
pub use residuals::Residuals;
