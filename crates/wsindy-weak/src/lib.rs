//! Data → (G, b): test functions, convolutions, filters, and the statistics of the noise.
//!
//! Each column of the weak system is a separable convolution of a pointwise function of the data.
//! [`Windows`] place the test functions on an axis and give its [`Stencils`]; a [`Convolver`]
//! applies those to [`Atom`]s. This crate is a part of `wsindy`, which is the stable interface.

mod atom;
mod convolution;
mod covariance;
mod filter;
mod missing;
mod noise_level;
mod quadrature;
mod sampling;
mod slabs;
mod spectrum;
mod stencils;
mod survey;
mod test_function;
mod unbiased;
mod windows;

pub use atom::{Atom, Catalogue};
pub use convolution::{Column, Convolution, Convolver, Source, naive_sums};
pub use covariance::{Combination, Grid, NoiseModel};
pub use filter::Filter;
pub use missing::repair;
pub use noise_level::{Differences, pooled_noise_level};
pub use sampling::Sampling;
pub use spectrum::{corner, power_spectrum};
pub use stencils::Stencils;
pub use survey::{Extent, Survey};
pub use test_function::TestFunction;
pub use unbiased::Noise;
pub use windows::Windows;
