//! What noise does to raw least squares in the limit of infinite data.
//!
//! G tends to `Ḡ = G* A`, where G* is noise-free and A is the [`MomentMatrix`]. So least squares
//! tends to `A⁻¹ w*`, the [`Limit`]. Thresholding can find the true terms while the gap δ1 between
//! them and the spurious ones is positive, which is below the [`CriticalNoise`].
//!
//! Noise is white, has one level σ on all fields, and leaves the inputs exact.
//!
//! ```
//! use wsindy_paper::theory::CriticalNoise;
//! use wsindy_model::{Model, Names, NoiseLaw};
//!
//! let names = Names::new(&["u"], &[], &["x", "t"])?;
//! let model = Model::parse(names, &["u_t = 0.03 u_xx - u^3"])?;
//! let critical = CriticalNoise::of(&model, NoiseLaw::Gaussian)?;
//! assert!((critical.sigma - 0.1).abs() < 1e-12);
//! # Ok::<(), wsindy_model::Error>(())
//! ```

mod critical;
mod limit;
mod margin;
mod moments;
mod scope;

pub use critical::CriticalNoise;
pub use limit::Limit;
pub use margin::Margin;
pub use moments::MomentMatrix;
pub use scope::check_options;

#[cfg(test)]
mod tests;
