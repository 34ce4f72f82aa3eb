//! WSINDy as Messenger and Bortz published it: the raw weak system, the thresholding solvers, and the
//! [`theory`] of their consistency.

// Only the other stages use this crate, so a name that says it all needs no comment.
#![allow(missing_docs)]

mod raw;
mod solvers;
pub mod theory;

pub use raw::{RawPlan, RawSystem, Thresholded};
