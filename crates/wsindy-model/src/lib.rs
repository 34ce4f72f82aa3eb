//! The vocabulary that every other wsindy crate shares.
//!
//! Data are n fields on a grid of d space axes and time, with time last. A [`Term`] is `∂^α` of a
//! product of factors, and a [`Model`] holds one [`Equation`] `∂_t^k u_i = Σ_j w_j term_j`
//! for each field.

mod account;
mod axis;
mod choices;
mod dataset;
mod declared;
mod digits;
mod error;
mod expand;
pub mod expression;
pub mod first_order;
mod formulas;
mod json;
mod kinds;
pub mod lagrange;
pub mod library;
pub mod lists;
mod model;
mod names;
mod noise;
mod parse;
mod progress;
mod scattered;
mod statement;
mod term;
mod text;
mod weak_system;

pub use account::{ColumnRole, Role, RunLaw, Rung};
pub use axis::Axis;
pub use dataset::{DEFAULT_MEMORY, Dataset, Reconstruction, Store, Trajectory};
pub use declared::Declared;
pub use digits::significant;
pub use error::{Error, ErrorKind, Result, feasible};
pub use formulas::Formulas;
pub use json::MODEL_FORMAT;
pub use kinds::Lag;
pub use model::{
    Diagnostics, Equation, Kind, Model, NINETY_FIVE, Parameter, ProcessNoise, Rival, Verdict,
    WeightedTerm,
};
pub use names::Names;
pub use noise::NoiseLaw;
pub use parse::Written;
pub use progress::{Progress, Silent};
pub use scattered::{Places, Scatter};
pub use statement::{Initial, Observation, Statement};
pub use term::{Function, Term};
pub use weak_system::WeakSystem;
