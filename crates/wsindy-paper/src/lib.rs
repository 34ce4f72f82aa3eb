//! WSINDy as Messenger and Bortz published it: the raw weak system, the thresholding solvers, and the
//! [`theory`] of their consistency.

mod raw;
mod solvers;
pub mod theory;

pub use raw::{RawPlan, RawSystem, Thresholded};
