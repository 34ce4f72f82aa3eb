//! Data → model: the fit pipeline and its sparse solvers.
//!
//! [`fit`] surveys the data, chooses the library and the test functions, builds the weak system
//! `G w = b`, selects terms, and judges the result. A [`Fitter`] keeps that plan for many data sets
//! on one grid. This crate is a part of `wsindy`, which is the stable interface.

mod adequacy;
mod blueprint;
mod budget;
mod data;
mod design;
mod diagnostics;
mod divergence;
mod fitter;
mod flow;
mod forms;
mod library;
mod lower;
mod options;
mod parametric;
mod plan;
mod products;
mod rates;
mod raw;
mod refine;
mod report;
mod residual;
mod robust;
#[cfg(test)]
mod samples;
mod search;
mod settings;
mod sketch;
mod solvers;

pub mod theory;
mod units;
mod verdict;
mod wide;

pub use diagnostics::{Anatomy, Measured, Spectrum, anatomy, measure, noise_levels, spectra};
pub use fitter::{Fitter, assemble, fit};
pub use options::{FitOptions, Method, Queries};
pub use rates::measured_rates;
pub use residual::{WeakResidual, weak_residuals};
pub use wsindy_weak::{Convolution, Filter, TestFunction};
