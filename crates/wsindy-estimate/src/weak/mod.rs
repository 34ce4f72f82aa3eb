//! The whitened weak residual: unbiased columns, generalised least squares and errors in variables.

mod allowance;
mod band;
mod colour;
mod covariances;
mod fit;
mod kicks;
mod law;
mod leverage;
mod mapped;
mod moments;
mod pencil;
mod quadrature;
mod residual;
mod test;
mod tied;
mod whitening;

pub use allowance::{allowance, resolution};
pub use colour::Lattice;
pub use covariances::Covariances;
pub use fit::Finalist;
pub use law::{Estimated, WeakLaw};
pub use moments::{Allowance, Estimate, Moments, floor_for, plain_floor, typical_penalty};
pub use residual::Residual;
pub use test::Setting;
pub use tied::{Linearised, Step, Tie};
pub use whitening::{NoisySystem, Regression, Whitener, stack};
