//! `wsindy._native`, on which the Python package is built.
//!
//! Options and models cross as JSON, and arrays as f64. The package's Python code converts all else.

mod arrays;
mod fitting;
mod studies;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrays::Reading,
        fitting::{
            check_output, describe, export, fit, predict, report, simulate, weak_system, write,
        },
        studies::{load_results, study},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
