//! Starting values for the parameters inside a user's terms.

mod inner;
mod starts;

pub(crate) use inner::Found;
pub use inner::{search_parameters, started};
pub(crate) use starts::listed_forms;
