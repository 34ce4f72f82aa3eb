//! Terms and data → the weak system `G w = b`: its rows, its columns and their covariance.
//!
//! The options give a [`Blueprint`] and then a [`Library`]. Estimators see the rows only as a
//! [`WeakForm`], which a [`Design`] provides on a grid.

// Only the other stages use this crate, so a name that says it all needs no comment.
#![allow(missing_docs)]

mod algebra;
mod blueprint;
mod design;
mod flow;
mod library;
mod limits;
mod lower;
mod options;
mod penalty;
mod plan;
mod scarcity;
mod settings;
mod sketch;
mod units;
mod weak_form;

pub use algebra::{
    Conditioning, Factored, Triangle, add_square, both, combination, gram, multiply, orthogonalise,
    product, residual_norm,
};
pub use blueprint::{Blueprint, Listed, Parameter, split};
pub use design::{Columns, Design, Pairs, Rows, Unbiased, at_samples, independent_at, noise_of};
pub use library::{Library, left_side};
pub use limits::{DEPTH, DESCENTS, MOST_EXTRA, MOST_TERMS, SHORTLIST, WIDTH, shortlist_length};
pub use lower::{Symbols, lower};
pub use options::{FitOptions, Method, Queries};
pub use penalty::{complexity, penalty};
pub use plan::Plan;
pub use settings::{settings_record, written_settings};
pub use sketch::{Demands, Integrand, Sketch, dot};
pub use units::Units;
pub use weak_form::{Accuracy, GridForm, RowAxis, RowBlock, WeakForm};
