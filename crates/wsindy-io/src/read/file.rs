//! One open file.

use std::path::PathBuf;

use crate::contents::Contents;

#[derive(Debug)]
pub(super) struct File {
    pub path: PathBuf,
    pub format: &'static str,
    pub contents: Contents,
    /// Whether `--time` or `--axes` named it.
    pub is_axis: bool,
}
