//! Shapes as SVG.

use base64::{Engine, engine::general_purpose::STANDARD};
use quick_xml::escape::partial_escape;

use super::{
    Color, png_file,
    shape::{Anchor, Point, Scene, Shape},
};

pub(super) fn write(scene: &Scene) -> String {
    let Scene { width, height, .. } = scene;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
         font-family=\"DejaVu Sans,Verdana,Arial,sans-serif\" stroke-linejoin=\"round\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
    );
    for shape in &scene.shapes {
        svg += &element(shape);
        svg.push('\n');
    }
    svg + "</svg>\n"
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Line(points, stroke) => {
            let dashes: Vec<_> = stroke.dash.pattern().iter().map(f32::to_string).collect();
            let dashes = match dashes.join(" ") {
                none if none.is_empty() => none,
                list => format!(" stroke-dasharray=\"{list}\""),
            };
            let (points, color, width) = (list(points), hex(stroke.color), stroke.width);
            format!(
                "<path d=\"M{points}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"{width}\"{dashes}/>"
            )
        }
        Shape::Area { outline, color, opacity } => {
            let (points, color) = (list(outline), hex(*color));
            format!("<path d=\"M{points}z\" fill=\"{color}\" fill-opacity=\"{opacity}\"/>")
        }
        Shape::Dots { centres, color, radius } => {
            // A round cap on a line of no length is a dot, in far fewer bytes than a circle.
            let dots: String = centres.iter().map(|[x, y]| format!("M{x:.1} {y:.1}h.01")).collect();
            let (color, width) = (hex(*color), 2.0 * radius);
            format!(
                "<path d=\"{dots}\" stroke=\"{color}\" stroke-width=\"{width}\" stroke-linecap=\"round\"/>"
            )
        }
        Shape::Text { baseline: [x, y], text, size, anchor } => {
            let placement = match anchor {
                Anchor::Start => String::new(),
                Anchor::Middle => " text-anchor=\"middle\"".into(),
                Anchor::End => " text-anchor=\"end\"".into(),
                Anchor::Upright => {
                    format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x:.1} {y:.1})\"")
                }
            };
            let text = partial_escape(text.as_str());
            format!("<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\"{placement}>{text}</text>")
        }
        Shape::Image(image, rect) => format!(
            "<image x=\"{:.1}\" y=\"{:.1}\" width=\"{:.1}\" height=\"{:.1}\" \
             preserveAspectRatio=\"none\" xlink:href=\"data:image/png;base64,{}\"/>",
            rect.left,
            rect.top,
            rect.width,
            rect.height,
            STANDARD.encode(png_file::encode(image.size, Some(&image.palette), &image.pixels))
        ),
    }
}

fn list(points: &[Point]) -> String {
    let mut pairs: Vec<_> = points.iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
    pairs.dedup();
    pairs.join(" ")
}

fn hex(Color([r, g, b]): Color) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}
