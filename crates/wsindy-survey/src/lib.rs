//! What data hold before any term is tried: their noise, their bad samples, and variables that repeat others.
//!
//! [`Surveyed`] is the result.

// Only the other stages use this crate, so a name that says it all needs no comment.
#![allow(missing_docs)]

mod columns;
mod lines;
mod local_polynomial;
mod missing;
mod noise;
mod outliers;
mod sampling;
mod slabs;
mod spectrum;
mod statistics;
mod steps;
mod surveyed;

pub use columns::{Nature, natures};
pub use lines::{Extent, Sample, Survey};
pub use local_polynomial::LocalPolynomial;
pub use missing::{is_smooth_and_even, repair};
pub use noise::{
    Colour, Description, Differences, Growth, Level, Prior, Profile, pooled_noise_level,
};
pub use outliers::{Flaw, SHORT_RUN, SetAside, Tone, jumps, screen, subtract_tones, tones};
pub use sampling::{SAME_STEP, Sampling, is_even};
pub use slabs::{LocalChange, Slab, advance, chunks, derive, for_each_slab, slab_thickness};
pub use spectrum::{Periodogram, corner, fast_length, liveliest_stretch, power_spectrum};
pub use statistics::{
    LEAST_FREEDOM, LEAST_SIGMA, MINOR, MODEL_ERROR, NOISE_LIMITED, NORMAL_QUARTILE, OUTLYING,
    RESOLUTION, ROUNDS, SAME_VARIANCE, SIGNIFICANT, SUBSTANTIAL, median, median_of_mean_square,
    student,
};
pub use steps::{levels, steps};
pub use surveyed::{Cause, Kick, Record, Redundancy, SurveyOptions, Surveyed, unit_for};
