//! Laws beyond the library: the table of shapes, the forms that they give, and the search among them.

mod finalists;
mod offers;
mod proposals;
mod series;
mod substitute;
mod table;

pub(crate) use finalists::finalists;
pub(crate) use offers::Offers;
pub use proposals::proposed;
pub use series::{Basis, Series};
pub use substitute::Suspect;
pub(crate) use table::LETTERS;
