//! `wsindy._native`, on which the Python package is built.
//!
//! Options and models cross as JSON, and arrays as f64. The package's Python code converts all else.

mod accounts;
mod arrays;
mod estimator;
mod fitting;
mod simulation;
mod studies;
mod symbolic;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        accounts::{inspect, theory},
        arrays::Reading,
        estimator::{candidates, library, right_sides, slots, uses_time, weak_residuals},
        fitting::{
            check_output, describe, export, fit, predict, read_for, report, weak_system, write,
        },
        simulation::{simulate, simulate_from},
        studies::{load_results, study},
        symbolic::{formulas, pressure},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
