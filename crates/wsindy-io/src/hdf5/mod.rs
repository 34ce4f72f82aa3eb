//! The only code that knows the HDF5 library.
//!
//! Paths name objects from the root, as in `trials/sigma`; the root itself is `""`. No file is
//! locked, so network file systems need nothing special.

mod array;
mod catalogue;
mod heap;
mod links;
mod pandas;
mod reader;
mod scales;
mod writer;

pub(crate) use array::DiskArray;
pub(crate) use catalogue::catalogue;
pub(crate) use pandas::PANDAS;
pub use reader::Reader;
pub(crate) use scales::shared_groups;
pub(crate) use writer::Written;
pub use writer::{Element, Writer};
