//! What the text files of instruments have in common.

/// The settings of any oscilloscope end within this many lines.
pub(super) const MAX_HEADER_LINES: usize = 64;

/// Instruments write no thousands marks, so a comma is decimal.
pub(super) fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok()
}

/// A number as a cell that reads back as that number, whatever marks the other cells have.
pub(super) fn cell(number: f64) -> String {
    format!("{number:e}")
}
