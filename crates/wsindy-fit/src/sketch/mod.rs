//! A small copy of the weak system, on which thousands of trial functions are cheap.
//!
//! It keeps some hundred rows, and the smoothed data at a few nodes under each. Its columns have a
//! little bias, so it only proposes: every model is then fitted on the whole system.

mod pilot;
mod quadrature;
mod rows;
mod samples;
mod spectrum;
mod whitening;

pub(crate) use pilot::Pilot;
pub(crate) use quadrature::dot;
pub(crate) use rows::{Demands, Integrand, Sketch};
pub(crate) use whitening::Whitening;
