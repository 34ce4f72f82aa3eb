//! From a model to data: integrators, system files and seeded noise.
//!
//! ODEs run on an adaptive Dormand–Prince RK45 with dense output, or on Radau IIA if they are
//! stiff, and periodic PDEs on a Fourier-spectral ETDRK4 whose every step is checked by step doubling.
//!
//! ```
//! use wsindy_model::Silent;
//! use wsindy_sim::System;
//!
//! let system = System::parse(
//!     r#"
//!     equations = ["u_t = -u"]
//!     grid.t = { end = 1, points = 11 }
//!     initial.u = 1
//!     "#,
//! )?;
//! let data = system.simulate(&Silent)?;
//! let u = &data.trajectories()[0].arrays().unwrap()[0];
//! assert!((u[10] - (-1f64).exp()).abs() < 1e-10);
//! # Ok::<(), wsindy_model::Error>(())
//! ```

mod fourier;
mod from_values;
pub mod integrate;
mod matrix;
mod noise;
mod observed;
pub mod stencil;
mod system;

pub use fourier::Fourier;
pub use from_values::{simulate_from, simulate_seeded};
pub use noise::{Noise, NoiseKinds, add_noise};
pub use system::{Conditions, SYSTEM_FORMAT, SimulateOptions, Simulated, StatedOptions, System};
