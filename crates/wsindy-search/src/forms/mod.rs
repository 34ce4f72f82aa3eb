//! The search for a sparse law among forms: terms that may hold unknown parameters.
//!
//! Each form is tried at a few starts. The promising ones join a model, whose parameters then move
//! by variable projection (Golub and Pereyra, 1973): the weights are solved for at every step.

mod dictionary;
mod search;
mod span;
mod trials;

pub use dictionary::combinations;
pub(crate) use dictionary::{Dictionary, Form};
pub(crate) use search::Effort;
pub(crate) use span::Span;
pub(crate) use trials::{Fit, Member, Trials, unit};
