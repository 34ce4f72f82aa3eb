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
//! let mut options = FitOptions::default();
//! options.time_order = Some(2);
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
//! let mut options = FitOptions::default();
//! options.equations = Some("n_t = r*n*log(K/n)".into());
//! options.parameters = Some("r, K=10".into());
//! let model = wsindy::fit_arrays(&[("n", n.view())], &[("t", &t)], &options)?;
//! assert_eq!(model.parameters[1].name, "K");
//! assert!((model.parameters[1].value - 20.0).abs() < 0.01);
//! # Ok::<(), wsindy::Error>(())
//! ```
//!
//! Work runs on rayon's current thread pool. Every [`Error`] has a cause and a remedy.

pub use ndarray;
pub use wsindy_model::{
    Axis, Dataset, Diagnostics, Equation, Error, ErrorKind, Function, Model, Names, NoiseLaw,
    Parameter, Progress, Result, Rival, Silent, Store, Term, Trajectory, Verdict, WeakSystem,
    WeightedTerm, significant,
};

pub use wsindy_io as io;

mod fitting;
pub use fitting::{assemble_reading, fit_arrays, fit_files, fit_reading, without_rates};
pub use wsindy_fit::{
    Convolution, Filter, FitOptions, Fitter, Measured, Method, Queries, TestFunction, assemble,
    fit, measure, noise_levels,
};
pub use wsindy_study as study;

mod simulation;
pub use simulation::{load_equations, load_model, load_system, load_system_with, simulate_to_file};
pub use wsindy_predict::{
    Course, Forecast, Obstacle, PredictOptions, Prediction, predict, read_for,
};
pub use wsindy_report::{
    Language, export, measured_summary, noise_summary, report, report_on_files, settings_summary,
    summary, theory,
};
pub use wsindy_sim::{Conditions, SimulateOptions, Simulated, System, add_noise, simulate_from};

mod inspection;
pub use inspection::Inspection;

mod margin;
pub use margin::measure_margin;

mod threads;
pub use threads::threads;
