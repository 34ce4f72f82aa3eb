//! The search for a sparse law among forms: terms that may hold unknown parameters.
//!
//! Each form is tried at a few starts. The promising ones join a model, whose parameters then move
//! by variable projection (Golub and Pereyra, 1973): the weights are solved for at every step.

mod bench;
mod cost;
mod dictionary;
mod marquardt;
mod search;
mod span;

pub(crate) use bench::{Bench, Fit, Member};
pub(crate) use dictionary::{Dictionary, Form, Unknown, combinations};
pub(crate) use marquardt::{Residual, minimise};
pub(crate) use search::Effort;
pub(crate) use span::Span;
