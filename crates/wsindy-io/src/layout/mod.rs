//! The HDF5 files that wsindy writes.

mod data;
mod frames;
mod weak_system;

pub use data::{DATA_FORMAT, write_data};
pub use frames::FrameWriter;
pub use weak_system::{WEAK_SYSTEM_FORMAT, write_weak_system};

/// A user's name as the name of one HDF5 object, in which `/` and a lone `.` have a meaning.
pub(crate) fn object_name(name: &str) -> String {
    match name {
        "." | ".." => name.replace('.', "%2E"),
        _ => name.replace('%', "%25").replace('/', "%2F").replace('\0', "%00"),
    }
}
