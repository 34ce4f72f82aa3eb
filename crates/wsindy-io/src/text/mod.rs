//! Text files: from bytes to lines, and from lines to the cells of a table.

pub(crate) mod cells;
pub(crate) mod delimited;
pub(crate) mod encoding;
mod file;
pub(crate) mod lines;
mod octave;

pub use file::read_text;
