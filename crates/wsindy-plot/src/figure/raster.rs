//! Shapes as PNG.

use tiny_skia::{
    FillRule, FilterQuality, IntSize, LineJoin, Paint, PathBuilder, Pixmap, PixmapPaint,
    StrokeDash, Transform,
};

use super::{
    Color, font,
    shape::{Anchor, Image, Point, Rect, Scene, Shape},
};

/// Pixels to a CSS pixel, unless that would pass `MOST_PIXELS`.
const DENSITY: f64 = 2.0;
const MOST_PIXELS: f64 = 4e7;

pub(super) fn write(scene: &Scene) -> Vec<u8> {
    let density = DENSITY.min((MOST_PIXELS / (scene.width * scene.height)).sqrt());
    let size = [scene.width, scene.height].map(|length| (length * density).ceil() as u32);
    let mut pixmap = Pixmap::new(size[0], size[1]).expect("the size is positive and bounded");
    pixmap.fill(tiny_skia::Color::WHITE);
    let mut canvas = Canvas { pixmap, view: Transform::from_scale(density as f32, density as f32) };
    for shape in &scene.shapes {
        canvas.draw(shape);
    }
    let rgb: Vec<_> = canvas.pixmap.data().chunks(4).flat_map(|p| [p[0], p[1], p[2]]).collect();
    encode(size, None, &rgb)
}

/// A PNG file of RGB triples, or of indices into a palette.
pub(super) fn encode(size: [u32; 2], palette: Option<&[[u8; 3]]>, pixels: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size[0], size[1]);
    encoder.set_color(png::ColorType::Rgb);
    if let Some(palette) = palette {
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette.as_flattened());
    }
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels));
    written.expect("the pixels match the size, and memory takes any write");
    file
}

struct Canvas {
    pixmap: Pixmap,
    view: Transform,
}

impl Canvas {
    /// Draws nothing, and gives `None`, for a shape with no extent.
    fn draw(&mut self, shape: &Shape) -> Option<()> {
        match shape {
            Shape::Line(points, stroke) => {
                let style = tiny_skia::Stroke {
                    width: stroke.width as f32,
                    line_join: LineJoin::Round,
                    dash: StrokeDash::new(stroke.dash.pattern().to_vec(), 0.0),
                    ..Default::default()
                };
                let (path, paint) = (polyline(points).finish()?, paint(stroke.color, 1.0));
                self.pixmap.stroke_path(&path, &paint, &style, self.view, None);
            }
            Shape::Area { outline, color, opacity } => {
                self.fill(polyline(outline), &paint(*color, *opacity), self.view)?;
            }
            Shape::Dots { centres, color, radius } => {
                for &[x, y] in centres {
                    let mut dot = PathBuilder::new();
                    dot.push_circle(x as f32, y as f32, *radius as f32);
                    self.fill(dot, &paint(*color, 1.0), self.view)?;
                }
            }
            Shape::Text { baseline, text, size, anchor } => {
                self.text(*baseline, text, *size, *anchor)?;
            }
            Shape::Image(image, rect) => self.image(image, *rect)?,
        }
        Some(())
    }

    fn fill(&mut self, path: PathBuilder, paint: &Paint, transform: Transform) -> Option<()> {
        self.pixmap.fill_path(&path.finish()?, paint, FillRule::Winding, transform, None);
        Some(())
    }

    fn text(&mut self, [x, y]: Point, text: &str, size: f64, anchor: Anchor) -> Option<()> {
        let (shift, angle) = match anchor {
            Anchor::Start => (0.0, 0.0),
            Anchor::Middle => (0.5, 0.0),
            Anchor::End => (1.0, 0.0),
            Anchor::Upright => (0.5, -90.0),
        };
        let unit = font::unit(size);
        let start = (-shift * font::width(text, size) / unit) as f32;
        let mut pen = Pen { path: PathBuilder::new(), x: start };
        for (glyph, advance) in text.chars().map(font::glyph) {
            font::FACE.outline_glyph(glyph, &mut pen);
            pen.x += advance as f32;
        }
        let placed = self.view.pre_translate(x as f32, y as f32).pre_rotate(angle);
        self.fill(pen.path, &paint(Color::BLACK, 1.0), placed.pre_scale(unit as f32, -unit as f32))
    }

    fn image(&mut self, image: &Image, rect: Rect) -> Option<()> {
        let colors = image.pixels.iter().map(|&i| image.palette[usize::from(i)]);
        let rgba = colors.flat_map(|[r, g, b]| [r, g, b, 255]).collect();
        let [width, height] = image.size;
        let source = Pixmap::from_vec(rgba, IntSize::from_wh(width, height)?)?;
        let placed = (self.view.pre_translate(rect.left as f32, rect.top as f32))
            .pre_scale(rect.width as f32 / width as f32, rect.height as f32 / height as f32);
        let paint = PixmapPaint { quality: FilterQuality::Bilinear, ..Default::default() };
        self.pixmap.draw_pixmap(0, 0, source.as_ref(), &paint, placed, None);
        Some(())
    }
}

fn paint(Color([r, g, b]): Color, opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, (opacity * 255.0).round() as u8);
    paint
}

fn polyline(points: &[Point]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for (i, &[x, y]) in points.iter().enumerate() {
        let step = if i == 0 { PathBuilder::move_to } else { PathBuilder::line_to };
        step(&mut path, x as f32, y as f32);
    }
    path
}

/// Collects glyph outlines along a baseline, in font units.
struct Pen {
    path: PathBuilder,
    x: f32,
}

impl ttf_parser::OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
