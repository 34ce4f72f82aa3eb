//! Proposals for an ODE, from the linearisation about a path that another law has given.

mod neighbours;
mod shapes;
mod terms;

pub use neighbours::Neighbourhood;
pub use shapes::{Power, Reach};
pub use terms::{Candidates, Proposal, Support};
