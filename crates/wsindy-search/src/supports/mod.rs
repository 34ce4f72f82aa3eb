//! The search for a sparse support, on the Gram matrices of a weak system.

mod beam;
mod candidates;
mod moves;
mod overlooked;
mod shortlist;
#[cfg(test)]
mod tests;

pub use candidates::{erased_waves, least_squares_model, shortlists, usable_candidates};
pub use moves::{Alternative, Supports};
pub use overlooked::overlooked;
