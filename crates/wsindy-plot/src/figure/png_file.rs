//! Pixels as a PNG file.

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
