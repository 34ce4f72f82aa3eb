//! Unknown parameters inside terms, and stated models.
//!
//! A search on a sketch gives each parameter a start. `robust` then selects terms at those values,
//! and estimates the parameters together with the weights, in turns.

mod inner;
mod law;
mod selection;
mod starts;
pub(crate) mod stated;

pub(crate) use inner::{Found, started};
pub(crate) use selection::fit;
pub(crate) use starts::forms;
