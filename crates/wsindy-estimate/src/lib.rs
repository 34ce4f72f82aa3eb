//! A given model → its numbers, their errors and its [`Score`].

// Only the other stages use this crate, so a name that says it all needs no comment.
#![allow(missing_docs)]

mod adequacy;
mod budget;
mod estimates;
mod score;
mod solver;
pub mod verdict;
mod weak;

pub use adequacy::{Adequacy, DISTANT, Expectation, most_by_chance};
pub use budget::Budget;
pub use estimates::{Number, independent, report, with_errors};
pub use score::{CLOSE_GAP, LISTED_GAP, Score, is_distinct, winner};
pub use solver::{Damping, Iterate, Limits, Residuals, Unknown, least_squares, minimise};
pub use weak::{
    Allowance, Covariances, Estimate, Estimated, Finalist, Lattice, Linearised, Moments,
    NoisySystem, Regression, Residual, Setting, Step, Tie, WeakLaw, Whitener, allowance, floor_for,
    plain_floor, resolution, stack, typical_penalty,
};
