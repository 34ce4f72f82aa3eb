//! A figure is laid out as a list of shapes and written as PDF or SVG, from which its PNG is rendered.

mod chart;
mod color;
mod font;
mod frame;
mod heat_map;
mod legend;
mod marker;
mod pdf;
mod png_file;
mod raster;
mod scale;
mod series;
mod shape;
mod svg;

pub use chart::Chart;
pub use color::Color;
pub use heat_map::HeatMap;
pub use marker::Marker;
pub use scale::Scale;
pub use series::Series;
pub use shape::Dash;

use shape::{Anchor, Rect, Scene};

const TITLE_HEIGHT: f64 = 26.0;

/// Charts in a grid, over one legend of their labelled series.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    charts: Vec<Chart>,
    columns: usize,
    chart_size: [f64; 2],
    title: String,
    keys: Vec<Series>,
    notes: Vec<String>,
    is_lettered: bool,
}

impl Figure {
    /// The charts, up to three in a row.
    pub fn new(charts: impl IntoIterator<Item = Chart>) -> Self {
        let charts = charts.into_iter().collect();
        let (title, keys, notes, is_lettered) = Default::default();
        Self { charts, columns: 3, chart_size: [480.0, 330.0], title, keys, notes, is_lettered }
    }

    /// The most charts in a row.
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    /// The size of each chart with its labels, in CSS pixels. The default is 480 × 330.
    pub fn chart_size(mut self, width: u32, height: u32) -> Self {
        self.chart_size = [width.clamp(240, 4000).into(), height.clamp(120, 4000).into()];
        self
    }

    /// A heading over all charts.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Adds a legend entry with this series' style and label, and draws none of its points.
    pub fn key(mut self, key: Series) -> Self {
        self.keys.push(key);
        self
    }

    /// Adds a sentence under the legend.
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Puts (a), (b) and so on over the charts, if there are several, for a caption to refer to.
    pub fn lettered(mut self) -> Self {
        self.is_lettered = self.charts.len() > 1;
        self
    }

    /// One `<svg>` element. It has no ids, styles or scripts, so a page may hold any number inline.
    pub fn to_svg(&self) -> String {
        svg::write(&self.scene())
    }

    /// A PNG file with two pixels to a CSS pixel.
    pub fn to_png(&self) -> Vec<u8> {
        raster::render(&self.to_svg())
    }

    /// A PDF file of one page, with lines as vectors and the font embedded.
    pub fn to_pdf(&self) -> Vec<u8> {
        pdf::write(&self.scene())
    }

    fn scene(&self) -> Scene {
        let columns = self.columns.min(self.charts.len()).max(1);
        let [width, height] = self.chart_size;
        let mut scene = Scene { width: width * columns as f64, height: 0.0, shapes: vec![] };
        if !self.title.is_empty() {
            let title = font::shorten(&self.title, 14.0, scene.width - 16.0);
            scene.text([scene.width / 2.0, 19.0], title, 14.0, Anchor::Middle);
            scene.height += TITLE_HEIGHT;
        }
        // One margin for all, so that the frames line up.
        let margin = self.charts.iter().map(|c| c.left_margin(height)).fold(0.0, f64::max);
        for (place, chart) in self.charts.iter().enumerate() {
            let (left, top) = ((place % columns) as f64 * width, (place / columns) as f64 * height);
            let cell = Rect { left, top: scene.height + top, width, height };
            chart.draw(&mut scene, cell, margin);
            if self.is_lettered {
                scene.text([left + 6.0, cell.top + 19.0], letter(place), 14.0, Anchor::Start);
            }
        }
        scene.height += self.charts.len().div_ceil(columns) as f64 * height;
        let series = self.charts.iter().flat_map(Chart::keys).chain(self.keys.iter().cloned());
        legend::draw(&mut scene, series);
        legend::draw_notes(&mut scene, &self.notes);
        scene.height = scene.height.max(1.0);
        scene
    }
}

/// (a) to (z), and then (aa), (bb) and so on.
fn letter(place: usize) -> String {
    format!("({})", char::from(b'a' + (place % 26) as u8).to_string().repeat(1 + place / 26))
}
