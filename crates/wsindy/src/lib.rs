//! Finds differential equations from noisy data by weak-form sparse regression (WSINDy).
//!
//! [`fit_arrays`] goes from arrays to a [`Model`] in one call, and [`fit_files`] from files. Both
//! choose every setting from the data, unless [`FitOptions`] gives it.
//!
//! ```
//! use wsindy::{FitOptions, ndarray::Array1};
//!
//! // A damped oscillator, of which only the position was measured.
//! let t: Vec<f64> = (0..600).map(|i| 0.02 * i as f64).collect();
//! let x: Array1<f64> = t.iter().map(|t| (-0.1 * t).exp() * (2.0 * t).cos()).collect();
//!
//! let options = FitOptions { time_order: Some(2), ..Default::default() };
//! let model = wsindy::fit_arrays(&[("x", x.view())], &[("t", &t)], &options)?;
//! assert_eq!(model.to_string(), "x_tt = -4.01 x - 0.2 x_t");
//!
//! for term in &model.equations[0].terms {
//!     let name = model.names.term_text(&term.term);
//!     println!("{name}: {} ± {:?}", term.coefficient, term.std_error);
//! }
//! # Ok::<(), wsindy::Error>(())
//! ```
//!
//! Terms and equations are text, in one grammar, and may hold parameters to estimate.
//!
//! ```
//! use wsindy::{FitOptions, ndarray::Array1};
//!
//! // A tumour that grows by Gompertz's law, towards a size of 20.
//! let t: Vec<f64> = (0..400).map(|i| 0.02 * i as f64).collect();
//! let n: Array1<f64> = t.iter().map(|t| 20.0 * (-3.0 * (-0.7 * t).exp()).exp()).collect();
//!
//! let options = FitOptions {
//!     equations: Some("n_t = r*n*log(K/n)".into()),
//!     parameters: Some("r, K=10".into()),
//!     ..Default::default()
//! };
//! let model = wsindy::fit_arrays(&[("n", n.view())], &[("t", &t)], &options)?;
//! assert_eq!(model.parameters[1].name, "K");
//! assert!((model.parameters[1].value - 20.0).abs() < 0.01);
//! # Ok::<(), wsindy::Error>(())
//! ```
//!
//! Work runs on rayon's current thread pool. Every [`Error`] has a cause and a remedy.

mod fitting;
mod inspection;
mod margin;
mod simulation;
mod threads;

pub use fitting::{
    assemble_reading, fit, fit_arrays, fit_files, fit_reading, read_options, without_rates,
};
pub use inspection::Inspection;
pub use margin::measure_margin;
pub use ndarray;
pub use simulation::{load_equations, load_model, load_system, load_system_with, simulate_to_file};
pub use threads::threads;
pub use wsindy_fit::{Convolution, Filter, FitOptions, Method, Queries, TestFunction, assemble};
pub use wsindy_io::{DateOrder, Decimal, Output, ReadOptions, Reading, TimeFormat, read};
pub use wsindy_model::{
    Axis, ColumnRole, Dataset, Diagnostics, Equation, Error, ErrorKind, Function, Initial, Kind,
    Lag, Model, Names, NoiseLaw, Observation, Parameter, ProcessNoise, Progress, Result, Rival,
    Role, RunLaw, Rung, Silent, Statement, Term, Trajectory, Verdict, WeakSystem, WeightedTerm,
};
pub use wsindy_predict::{
    Course, Density, Forecast, Lead, Obstacle, PredictOptions, Prediction, Skill, predict, read_for,
};
pub use wsindy_report::{Language, export, report, summary, theory::Theory};
pub use wsindy_sim::{
    Conditions, SimulateOptions, Simulated, System, simulate_from, simulate_seeded,
};
