//! A small copy of the weak system, on which thousands of trial functions are cheap.
//!
//! It keeps some hundred rows, and the smoothed data at a few nodes under each. Its columns have a
//! little bias, so it only proposes: every model is then fitted on the whole system.

mod quadrature;
mod rows;
mod samples;

pub use quadrature::dot;
pub use rows::{Demands, Integrand, Sketch};
