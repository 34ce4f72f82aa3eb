//! Proposals for an ODE, from the linearisation about a path that another law has given.

mod neighbours;
mod probes;
mod shapes;
mod terms;

pub use neighbours::Neighbourhood;
pub use probes::Probes;
pub use shapes::{Power, Reach};
pub use terms::{Candidates, Proposal, Support};
