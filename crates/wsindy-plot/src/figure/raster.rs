//! An SVG figure as PNG.

use resvg::{
    tiny_skia::{Color, Pixmap, Transform},
    usvg::{Options, Resolvers, Tree},
};

use super::{font::Embedded, png_file};

/// Pixels to a CSS pixel, unless that would pass `MOST_PIXELS`.
const DENSITY: f32 = 2.0;
const MOST_PIXELS: f32 = 4e7;

pub(super) fn render(svg: &str) -> Vec<u8> {
    let resolvers = Resolvers { font: &Embedded, ..Resolvers::default() };
    let tree = Tree::from_str(svg, &Options::default(), &resolvers).expect("our own SVG is sound");
    let (width, height) = (tree.size().width(), tree.size().height());
    let density = DENSITY.min((MOST_PIXELS / (width * height)).sqrt());
    let size = [width, height].map(|length| (length * density).ceil() as u32);
    let mut pixmap = Pixmap::new(size[0], size[1]).expect("the size is positive and bounded");
    // The last row and column may lie partly outside the figure's own background.
    pixmap.fill(Color::WHITE);
    resvg::render(&tree, Transform::from_scale(density, density), &mut pixmap.as_mut());
    let rgb: Vec<_> = pixmap.data().chunks(4).flat_map(|p| [p[0], p[1], p[2]]).collect();
    png_file::encode(size, None, &rgb)
}
