//! Shapes as PDF.

use std::{collections::BTreeMap, io::Read};

use flate2::{Compression, bufread::ZlibEncoder};
use pdf_writer::{
    Content, Filter, Name, Pdf, Rect, Ref, Str,
    types::{CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap},
};
use subsetter::GlyphRemapper;

use super::{
    Color, font,
    shape::{Anchor, Point, Scene, Shape},
};

/// Points to a CSS pixel.
const SCALE: f32 = 0.75;
const FONT: Name = Name(b"WSINDY+DejaVuSans");
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The file so far, and the page that is being drawn.
struct Writer {
    pdf: Pdf,
    next: Ref,
    page: Content,
    glyphs: GlyphRemapper,
    /// The character of each glyph that was used, by its number in the embedded subset.
    characters: BTreeMap<u16, char>,
    opacities: Vec<Ref>,
    images: Vec<Ref>,
}

pub(super) fn write(scene: &Scene) -> Vec<u8> {
    let (glyphs, characters, opacities, images) = Default::default();
    let (pdf, next, page) = (Pdf::new(), Ref::new(1), Content::new());
    let mut writer = Writer { pdf, next, page, glyphs, characters, opacities, images };
    let [width, height] = [scene.width, scene.height].map(|length| length as f32 * SCALE);
    writer.page.transform([SCALE, 0.0, 0.0, -SCALE, 0.0, height]);
    writer.page.set_line_join(LineJoinStyle::RoundJoin);
    for shape in &scene.shapes {
        writer.page.save_state();
        writer.draw(shape);
        writer.page.restore_state();
    }
    let font = writer.embed_font();

    let Writer { mut pdf, mut next, page, opacities, images, .. } = writer;
    let [catalog, pages, only, content] = [(); 4].map(|()| next.bump());
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([only]).count(1);
    pdf.stream(content, &deflated(&page.finish())).filter(Filter::FlateDecode);
    {
        let mut page = pdf.page(only);
        page.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
        let mut resources = page.resources();
        resources.fonts().pair(FONT, font);
        let list = |mut entries: pdf_writer::Dict, objects: &[Ref]| {
            for &object in objects {
                entries.pair(Name(&name(object)), object);
            }
        };
        list(resources.ext_g_states(), &opacities);
        list(resources.x_objects(), &images);
    }
    pdf.finish()
}

impl Writer {
    fn draw(&mut self, shape: &Shape) {
        let Self { pdf, next, page, .. } = self;
        match shape {
            Shape::Line(points, stroke) => {
                let [r, g, b] = shares(stroke.color);
                page.set_stroke_rgb(r, g, b).set_line_width(stroke.width as f32);
                page.set_dash_pattern(stroke.dash.pattern().iter().copied(), 0.0);
                trace(page, points).stroke();
            }
            Shape::Area { outline, color, opacity } => {
                let ([r, g, b], state) = (shares(*color), next.bump());
                pdf.ext_graphics(state).non_stroking_alpha(*opacity as f32);
                self.opacities.push(state);
                page.set_parameters(Name(&name(state))).set_fill_rgb(r, g, b);
                trace(page, outline).fill_nonzero();
            }
            Shape::Dots { centres, color, radius } => {
                let [r, g, b] = shares(*color);
                page.set_stroke_rgb(r, g, b).set_line_width(2.0 * *radius as f32);
                page.set_line_cap(LineCapStyle::RoundCap);
                for &[x, y] in centres {
                    trace(page, &[[x, y], [x + 0.01, y]]).stroke();
                }
            }
            Shape::Text { baseline: [x, y], text, size, anchor } => {
                let width = font::width(text, *size);
                let matrix = match anchor {
                    Anchor::Start => [1.0, 0.0, 0.0, -1.0, *x, *y],
                    Anchor::Middle => [1.0, 0.0, 0.0, -1.0, x - width / 2.0, *y],
                    Anchor::End => [1.0, 0.0, 0.0, -1.0, x - width, *y],
                    Anchor::Upright => [0.0, -1.0, -1.0, 0.0, *x, y + width / 2.0],
                };
                let code = |character: char| {
                    let code = self.glyphs.remap(font::glyph(character).to_u32() as u16);
                    self.characters.insert(code, character);
                    code.to_be_bytes()
                };
                let codes: Vec<_> = text.chars().flat_map(code).collect();
                page.begin_text().set_font(FONT, *size as f32);
                page.set_text_matrix(matrix.map(|entry| entry as f32)).show(Str(&codes)).end_text();
            }
            Shape::Image(image, rect) => {
                let (object, pixels) = (next.bump(), deflated(&image.pixels));
                let (mut stream, palette) = (pdf.image_xobject(object, &pixels), &image.palette);
                stream.width(image.size[0] as i32).height(image.size[1] as i32);
                stream.bits_per_component(8).filter(Filter::FlateDecode);
                let highest = palette.len() as i32 - 1;
                stream.color_space().indexed(Name(b"DeviceRGB"), highest, palette.as_flattened());
                self.images.push(object);
                let matrix = [rect.width, 0.0, 0.0, -rect.height, rect.left, rect.bottom()];
                page.transform(matrix.map(|entry| entry as f32)).x_object(Name(&name(object)));
            }
        }
    }

    /// Journals ask for embedded fonts. With each glyph's character, the text can also be searched and copied.
    fn embed_font(&mut self) -> Ref {
        let Self { pdf, next, glyphs, characters, .. } = self;
        let [font, descendant, descriptor, file, meanings] = [(); 5].map(|()| next.bump());
        pdf.type0_font(font)
            .base_font(FONT)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(meanings);
        let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        {
            let mut entry = pdf.cid_font(descendant);
            entry.subtype(CidFontType::Type2).base_font(FONT).system_info(IDENTITY);
            entry.font_descriptor(descriptor).cid_to_gid_map_predefined(Name(b"Identity"));
            let mut widths = entry.widths();
            for (&code, &character) in &*characters {
                widths.consecutive(code, [1000.0 * font::advance(character) as f32]);
                map.pair(code, character);
            }
        }
        pdf.cmap(meanings, &map.finish());
        // DejaVu Sans, in thousandths of an em.
        pdf.font_descriptor(descriptor)
            .name(FONT)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(-1021.0, -463.0, 1793.0, 1232.0))
            .italic_angle(0.0)
            .ascent(928.0)
            .descent(-236.0)
            .cap_height(729.0)
            .stem_v(90.0)
            .font_file2(file);
        let subset = subsetter::subset(dejavu::sans::regular(), 0, glyphs);
        let subset = subset.expect("the embedded font is sound");
        pdf.stream(file, &deflated(&subset))
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);
        font
    }
}

fn trace<'a>(page: &'a mut Content, points: &[Point]) -> &'a mut Content {
    for (place, point) in points.iter().enumerate() {
        let [x, y] = point.map(|value| (value * 100.0).round() as f32 / 100.0);
        if place == 0 {
            page.move_to(x, y)
        } else {
            page.line_to(x, y)
        };
    }
    page
}

fn shares(Color(levels): Color) -> [f32; 3] {
    levels.map(|level| f32::from(level) / 255.0)
}

/// What the page calls one of the file's objects.
fn name(object: Ref) -> Vec<u8> {
    format!("R{}", object.get()).into_bytes()
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let read = ZlibEncoder::new(bytes, Compression::default()).read_to_end(&mut packed);
    read.expect("memory can be read");
    packed
}
