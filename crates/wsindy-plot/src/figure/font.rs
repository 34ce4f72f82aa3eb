//! The embedded font, which measures all text and draws it in PNG and PDF files.

use std::sync::LazyLock;

use resvg::usvg::{Font, FontData, FontKey, FontResolver};
use skrifa::{
    FontRef, GlyphId, MetadataProvider,
    charmap::Charmap,
    instance::{LocationRef, Size},
    metrics::GlyphMetrics,
};

/// The glyph of each character, the glyphs' metrics in font units, and those units to an em.
static GLYPHS: LazyLock<(Charmap, GlyphMetrics, f64)> = LazyLock::new(|| {
    let font = FontRef::new(dejavu::sans::regular()).expect("the embedded font is sound");
    let (size, location) = (Size::unscaled(), LocationRef::default());
    let units_per_em = font.metrics(size, location).units_per_em;
    (font.charmap(), font.glyph_metrics(size, location), units_per_em.into())
});

/// Gives this font for all text, so that a PNG is the same whatever fonts the system has.
pub(super) struct Embedded;

impl FontResolver for Embedded {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

/// The glyph of a character, which is an empty box if the font lacks it.
pub(super) fn glyph(c: char) -> GlyphId {
    GLYPHS.0.map(c).unwrap_or_default()
}

/// How far a character moves the pen, in ems.
pub(super) fn advance(c: char) -> f64 {
    let (_, metrics, units_per_em) = &*GLYPHS;
    f64::from(metrics.advance_width(glyph(c)).unwrap_or(0.0)) / units_per_em
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(advance).sum::<f64>() * size
}

/// The text, cut short with an ellipsis if it is wider than `limit`.
pub(super) fn shorten(text: &str, size: f64, limit: f64) -> String {
    if width(text, size) <= limit {
        return text.to_owned();
    }
    let mut used = width("…", size);
    let fits = |&c: &char| {
        used += advance(c) * size;
        used <= limit
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
