//! Octave's text format, which is refused unless it is a plain table.

use wsindy_model::Result;

use crate::fault::{RESAVE_MATLAB, refusal};

/// Watches the comments of a text file. One real matrix in Octave's format is a plain table, but
/// the rows of several would run together.
#[derive(Default)]
pub(super) struct OctaveWatch {
    variables: usize,
    after_name: bool,
}

impl OctaveWatch {
    pub fn check(&mut self, line: &str) -> Result<()> {
        let kind = line.strip_prefix("# type: ").filter(|_| self.after_name);
        self.after_name = line.starts_with("# name: ");
        let is_octave = kind.is_some_and(|kind| {
            ["matrix", "scalar", "range", "string", "cell"].iter().any(|word| kind.contains(word))
        });
        self.variables += usize::from(is_octave);
        let is_plain = !is_octave || matches!(kind, Some("matrix" | "float matrix"));
        if self.variables > 1 || !is_plain || (self.variables > 0 && line.starts_with("# ndims: "))
        {
            return Err(refusal("in Octave's text format", RESAVE_MATLAB));
        }
        Ok(())
    }
}
