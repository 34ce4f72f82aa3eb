//! Data → (G, b): test functions, convolutions, filters, and the statistics of the noise.
//!
//! Each column of the weak system is a separable convolution of a pointwise function of the data.
//! [`Windows`] place the test functions on an axis and give its [`Stencils`]; a [`Convolver`]
//! applies those to [`Atom`]s. This crate is a part of `wsindy`, which is the stable interface.

mod atom;
mod convolution;
mod covariance;
mod derived;
mod filter;
mod missing;
mod noise;
mod outliers;
mod quadrature;
mod sampling;
mod slabs;
mod spectrum;
mod splines;
mod statistics;
mod stencils;
mod survey;
mod test_function;
mod warp;
mod windows;

pub use atom::{Atom, Catalogue, Column};
pub use convolution::{Convolution, Convolver, Source, naive_sums};
pub use covariance::{Combination, Covariance, Grid, NoiseModel, Part, Pointwise, block_size};
pub use derived::{
    Arrays, Derived, LocalPolynomial, Passband, Response, Site, by_parts, lower_orders,
};
pub use filter::Filter;
pub use missing::{SHORT_RUN, is_smooth_and_even, repair};
pub use noise::{
    Colour, Description, Differences, ERASED, Growth, Level, Noise, Prior, Profile,
    pooled_noise_level, reach_of_differences, unbiased_power,
};
pub use outliers::{Flaw, LISTED, SetAside, Tone, jumps, screen, subtract_tones, tones};
pub use sampling::Sampling;
pub use spectrum::{Periodogram, corner, liveliest_stretch, power_spectrum};
pub use splines::SPARE_POINTS;
pub use statistics::{
    LEAST_FREEDOM, LEAST_SIGMA, MINOR, MODEL_ERROR, NOISE_LIMITED, OUTLYING, RESOLUTION, ROUNDS,
    SAME_VARIANCE, SIGNIFICANT, SUBSTANTIAL, median, median_of_mean_square, sampling_stride,
};
pub use stencils::Stencils;
pub use survey::{Extent, Sample, Survey};
pub use test_function::TestFunction;
pub use windows::{Rule, Windows};
