//! The one tree behind equations, lists of terms, initial values, inputs and exports.
//!
//! Text becomes a tree over a fixed table of functions; nothing else can run.

mod batch;
mod delay;
mod differentiate;
mod functions;
mod jets;
mod parse;
mod print;
mod scope;
mod text;
mod tree;

pub use functions::{Elementary, FUNCTIONS};
pub use jets::Jets;
pub(crate) use parse::{Fault, Parser};
pub use print::{Notation, Role};
pub use scope::Scope;
pub(crate) use scope::spelled;
pub(crate) use text::Text;
pub use tree::{Expression, Node, Operator};

#[cfg(test)]
mod tests;
