//! A model by its weak residual: the selection of terms, the remedies, and the writing of the result.
//!
//! This crate is a part of `wsindy`, which is the stable interface.

mod attempts;
mod divergence;
mod parametric;
mod remedies;
mod select;
mod solution;
mod stated;
mod thresholded;
mod verdicts;
mod wide;
mod writer;

pub use attempts::best_attempt;
pub use divergence::solenoidal_fields;
pub use parametric::{fit_library, select_with_parameters};
pub use remedies::Remedy;
pub use select::Outcome;
pub use solution::RIVALS;
pub use stated::{Stated, fit_stated, with_system};
pub use thresholded::{fit_raw, solve_raw};
pub use verdicts::passes;
pub use wide::{fit_weak, is_beyond_doubt};
pub use writer::{Finding, Writer, add_term, judged_model};
