//! Data → (G, b): test functions, convolutions, filters, and the columns' bias and covariance.
//!
//! Each column of the weak system is a separable convolution of a pointwise function of the data.
//! [`Windows`] place the test functions on an axis and give its [`Stencils`]; a [`Convolver`]
//! applies those to [`Atom`]s.

mod atom;
mod convolution;
mod covariance;
mod derived;
mod filter;
mod quadrature;
mod splines;
mod stencils;
mod test_function;
mod unbiased;
mod warp;
mod windows;

pub use atom::{Atom, Catalogue, Column};
pub use convolution::{Convolution, Convolver, Source, naive_sums};
pub use covariance::{Combination, Covariance, Grid, NoiseModel, Part, Pointwise, block_size};
pub use derived::{Arrays, Derived, Passband, Response, Site, by_parts, lower_orders};
pub use filter::Filter;
pub use splines::SPARE_POINTS;
pub use stencils::Stencils;
pub use test_function::TestFunction;
pub use unbiased::{ERASED, Noise, unbiased_power};
pub use windows::{Rule, Windows};
