//! The only code that knows the HDF5 library.
//!
//! Paths name objects from the root, as in `trials/sigma`; the root itself is `""`. No file is
//! locked, so network file systems need nothing special.

mod heap;
mod reader;
mod writer;

pub use reader::Reader;
pub(crate) use writer::Written;
pub use writer::{Element, Writer};
