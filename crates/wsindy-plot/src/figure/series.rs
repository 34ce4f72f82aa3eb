//! A line, a set of points or both, with an optional band or error bars.

use std::collections::HashSet;

use super::{
    Color, Dash, Marker,
    frame::Frame,
    shape::{Point, Scene, Shape, Stroke},
};

/// Detail finer than this, in CSS pixels, is dropped to keep long records small.
const RESOLUTION: f64 = 0.5;
/// Half the width of an error bar's cap.
const CAP: f64 = 2.5;

/// Data to draw. A point that is not finite breaks the line.
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    pub(super) label: String,
    pub(super) color: Option<Color>,
    points: Vec<(f64, f64)>,
    band: Vec<(f64, f64, f64)>,
    bars: Vec<(f64, f64, f64)>,
    marker: Option<Marker>,
    width: f64,
    dash: Dash,
    radius: f64,
}

impl Series {
    /// A line through the points, in their order.
    pub fn line(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (label, color, band, bars, marker, dash) = Default::default();
        let points = points.into_iter().collect();
        Self { label, color, points, band, bars, marker, width: 1.6, dash, radius: 0.0 }
    }

    /// Small dots with no line, for noisy samples.
    pub fn scatter(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let series = Self::line(points);
        Self { width: 0.0, radius: if series.points.len() > 200 { 1.0 } else { 2.4 }, ..series }
    }

    /// The name in the legend. Series that share a label share an entry.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    /// The colour. By default the series of a chart take the categories in turn.
    pub fn color(mut self, color: Color) -> Self {
        self.color = Some(color);
        self
    }

    /// The line's pattern.
    pub fn dash(mut self, dash: Dash) -> Self {
        self.dash = dash;
        self
    }

    /// The line's width in CSS pixels.
    pub fn width(mut self, width: f64) -> Self {
        self.width = width;
        self
    }

    /// Marks each point with a dot.
    pub fn markers(mut self) -> Self {
        self.radius = 2.4;
        self
    }

    /// Marks each point with an open symbol.
    pub fn marker(mut self, marker: Marker) -> Self {
        self.marker = Some(marker);
        self
    }

    /// The radius of the dots, in CSS pixels.
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = radius;
        self
    }

    /// Shades a band, such as a confidence interval, given as `(x, low, high)`.
    pub fn band(mut self, band: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.band = band.into_iter().collect();
        self
    }

    /// Draws error bars, given as `(x, low, high)`.
    pub fn bars(mut self, bars: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.bars = bars.into_iter().collect();
        self
    }

    /// The points that the axes must show. A band or a bar may run off the chart.
    pub(super) fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// The same style and label, with other points.
    pub fn through(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (label, points) = (self.label.clone(), points.into_iter().collect());
        Self { label, points, band: vec![], bars: vec![], ..*self }
    }

    fn stroke(&self) -> Stroke {
        Stroke { color: self.color.unwrap_or(Color::BLACK), width: self.width, dash: self.dash }
    }

    fn thin_stroke(&self, width: f64) -> Stroke {
        Stroke::solid(self.stroke().color, width)
    }

    /// An end that lies off the chart has no cap.
    pub(super) fn draw_bars(&self, scene: &mut Scene, frame: &Frame) {
        for ends in self.bars.iter().map(|bar| ends(bar, frame)) {
            if ends.as_flattened().iter().all(|value| !value.is_nan()) {
                scene.line(ends.map(|end| frame.rect.clamp(end)), self.thin_stroke(0.8));
                for [x, y] in ends.into_iter().filter(|&end| frame.rect.contains(end)) {
                    scene.line([[x - CAP, y], [x + CAP, y]], self.thin_stroke(0.8));
                }
            }
        }
    }

    pub(super) fn draw_band(&self, scene: &mut Scene, frame: &Frame) {
        let edges = self.band.iter().map(|bar| ends(bar, frame).map(|end| frame.rect.clamp(end)));
        let edges: Vec<_> = edges.collect();
        for run in edges.split(|pair| pair.as_flattened().iter().any(|v| v.is_nan())) {
            if run.len() > 1 {
                let outline = run.iter().map(|e| e[0]).chain(run.iter().rev().map(|e| e[1]));
                let (outline, color) = (outline.collect(), self.stroke().color);
                scene.shapes.push(Shape::Area { outline, color, opacity: 0.1 });
            }
        }
    }

    pub(super) fn draw(&self, scene: &mut Scene, frame: &Frame) {
        let placed: Vec<_> = self.points.iter().map(|&(x, y)| frame.place(x, y)).collect();
        if self.width > 0.0 {
            for run in placed.split(|[x, y]| !(x.is_finite() && y.is_finite())) {
                for piece in visible_pieces(&thin(run), frame) {
                    scene.line(piece, self.stroke());
                }
            }
        }
        if let Some(marker) = self.marker {
            let visible = placed.iter().filter(|&&point| frame.rect.contains(point));
            visible.for_each(|&point| marker.draw(scene, point, self.thin_stroke(1.2)));
        }
        if self.radius > 0.0 {
            let mut taken = HashSet::new();
            let mut centres = placed;
            centres
                .retain(|&p| frame.rect.contains(p) && taken.insert(p.map(|v| (v / 1.2) as i32)));
            let (color, radius) = (self.stroke().color, self.radius);
            scene.shapes.push(Shape::Dots { centres, color, radius });
        }
    }

    /// Draws the style from `[x, y]` rightwards, for the legend.
    pub(super) fn draw_sample(&self, scene: &mut Scene, [x, y]: Point, length: f64) {
        if self.width > 0.0 {
            scene.line([[x, y], [x + length, y]], self.stroke());
        }
        if let Some(marker) = self.marker {
            marker.draw(scene, [x + length / 2.0, y], self.thin_stroke(1.2));
        }
        if self.radius > 0.0 {
            let (centres, color) = (vec![[x + length / 2.0, y]], self.stroke().color);
            scene.shapes.push(Shape::Dots { centres, color, radius: self.radius.max(2.0) });
        }
    }
}

fn ends(&(x, low, high): &(f64, f64, f64), frame: &Frame) -> [Point; 2] {
    [low, high].map(|y| frame.place(x, y.clamp(-f64::MAX, f64::MAX)))
}

/// Of each run of points in one narrow column, keeps the first, the extremes and the last.
fn thin(points: &[Point]) -> Vec<Point> {
    let column = |point: &Point| (point[0] / RESOLUTION) as i64;
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| column(a) == column(b)) {
        let (mut top, mut foot) = ((0, run[0][1]), (0, run[0][1]));
        for (i, &[_, y]) in run.iter().enumerate() {
            top = if y < top.1 { (i, y) } else { top };
            foot = if y > foot.1 { (i, y) } else { foot };
        }
        let chosen = [0, top.0.min(foot.0), top.0.max(foot.0), run.len() - 1];
        kept.extend(chosen.chunk_by(|a, b| a == b).map(|same| run[same[0]]));
    }
    kept
}

fn visible_pieces(points: &[Point], frame: &Frame) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for pair in points.windows(2) {
        let Some([from, to]) = frame.rect.clip(pair[0], pair[1]) else { continue };
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&from) => piece.push(to),
            _ => pieces.push(vec![from, to]),
        }
    }
    pieces
}
