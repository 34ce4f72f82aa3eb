//! The HDF5 library behind a reader and a writer. `formats::hdf5` says what a file's objects mean.
//!
//! Paths name objects from the root, as in `trials/sigma`; the root itself is `""`. No file is
//! locked, so network file systems need nothing special.

mod array;
mod filters;
mod heap;
mod reader;
mod writer;

pub(crate) use array::{DiskArray, scalar};
pub(crate) use filters::Compression;
pub use reader::Reader;
pub(crate) use reader::{guarded, too_new};
pub(crate) use writer::Written;
pub use writer::{Element, Writer};
