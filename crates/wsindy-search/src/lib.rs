//! Searches that propose models. None of them picks the winner.

// Only the other stages use this crate, so a name that says it all needs no comment.
#![allow(missing_docs)]

mod cost;
mod forms;
mod laws;
mod parameters;
mod pilot;
mod shapes;
mod supports;

pub use forms::combinations;
pub use laws::{Candidates, Neighbourhood, Power, Probes, Proposal, Reach, Support};
pub use parameters::{search_parameters, started};
pub use pilot::{SketchPilot, Whitening};
pub use shapes::{Basis, Series, Suspect, proposed};
pub use supports::{
    Alternative, Supports, erased_waves, least_squares_model, overlooked, shortlists,
    usable_candidates,
};
