//! Least squares and products on the tall matrices of a weak system.

mod conditioning;
mod factored;
mod gram_schmidt;
mod lanczos;
mod products;
mod triangle;

pub use conditioning::Conditioning;
pub use factored::Factored;
pub use gram_schmidt::orthogonalise;
pub use products::{add_square, both, combination, gram, multiply, product, residual_norm};
pub use triangle::Triangle;
