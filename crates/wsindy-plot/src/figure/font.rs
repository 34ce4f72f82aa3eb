//! The embedded font, which measures all text and draws it in PNG files.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is sound"));

/// A character's glyph and its advance in font units.
pub(super) fn glyph(c: char) -> (GlyphId, f64) {
    let id = FACE.glyph_index(c).unwrap_or_default();
    (id, FACE.glyph_hor_advance(id).unwrap_or(0).into())
}

/// The size of a font unit at this font size.
pub(super) fn unit(size: f64) -> f64 {
    size / f64::from(FACE.units_per_em())
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|c| glyph(c).1).sum::<f64>() * unit(size)
}

/// The text, cut short with an ellipsis if it is wider than `limit`.
pub(super) fn shorten(text: &str, size: f64, limit: f64) -> String {
    if width(text, size) <= limit {
        return text.to_owned();
    }
    let mut used = width("…", size);
    let fits = |&c: &char| {
        used += glyph(c).1 * unit(size);
        used <= limit
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
