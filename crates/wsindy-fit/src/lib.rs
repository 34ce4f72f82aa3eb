//! Data → model: the fit pipeline.
//!
//! [`fit`] surveys the data, chooses the library and the test functions, builds the weak system
//! `G w = b`, selects terms, and judges the result. A [`Fitter`] keeps that plan for many data sets
//! on one grid.

mod diagnostics;
mod fitter;
mod flow;
mod kinds;
mod lags;
mod ode;
mod rates;
mod residual;
mod roles;

pub use diagnostics::{
    Anatomy, Measured, Spectrum, anatomy, measure, measured, noise_levels, spectra,
};
pub use fitter::{Fitter, assemble, fit};
pub use lags::Past;
pub use ode::{Filtered, FilteredStretch, filtered};
pub use rates::measured_rates;
pub use residual::{WeakResidual, weak_residuals, weak_residuals_of};
pub use roles::fit_columns;
pub use wsindy_paper::theory;
pub use wsindy_select::with_system;
pub use wsindy_shooting::measurements;
pub use wsindy_survey::{Kick, Surveyed};
pub use wsindy_system::{FitOptions, Method, Queries};
pub use wsindy_weak::{Convolution, Filter, TestFunction};

pub use wsindy_points::on_lattice;
