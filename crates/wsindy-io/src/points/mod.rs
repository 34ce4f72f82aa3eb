//! Samples that each have their own coordinates, whether from a table, arrays or a mesh.
//!
//! They become a grid if they fill one, else fixed places at many times, else points anywhere.

mod classes;
mod cloud;
mod neighbours;
mod parts;
mod rows;
mod sites;

pub(crate) use classes::{Classes, Lattice};
pub(crate) use cloud::Cloud;
pub(crate) use neighbours::{bounds, nearest, scrambled};
pub(crate) use parts::{axes, part};
pub(crate) use rows::Rows;
pub(crate) use sites::{Frames, Sites, spanned};
use wsindy_model::Error;

/// Refuses data with no time. `sign` is what shows that.
pub(crate) fn steady(sign: impl std::fmt::Display, remedy: &str) -> Error {
    Error::input(format!("{sign}, so the data are steady and hold no law of change"), remedy)
}
