//! The shapes of a figure. Lengths are CSS pixels, and y points down.

use super::Color;

pub(super) type Point = [f64; 2];

/// The pattern of a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dash {
    /// Unbroken.
    #[default]
    Solid,
    /// Long dashes.
    Dashed,
    /// Dots.
    Dotted,
}

impl Dash {
    pub(super) fn pattern(self) -> &'static [f32] {
        match self {
            Self::Solid => &[],
            Self::Dashed => &[6.0, 3.5],
            Self::Dotted => &[1.6, 2.4],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stroke {
    pub color: Color,
    pub width: f64,
    pub dash: Dash,
}

impl Stroke {
    pub const fn solid(color: Color, width: f64) -> Self {
        Self { color, width, dash: Dash::Solid }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub fn contains(self, [x, y]: Point) -> bool {
        (self.left - 0.01..=self.right() + 0.01).contains(&x)
            && (self.top - 0.01..=self.bottom() + 0.01).contains(&y)
    }

    pub fn clamp(self, [x, y]: Point) -> Point {
        [x.clamp(self.left, self.right()), y.clamp(self.top, self.bottom())]
    }

    /// Once round, and one side more so that every corner is a join.
    pub fn outline(self) -> Vec<Point> {
        let (l, r, t, b) = (self.left, self.right(), self.top, self.bottom());
        vec![[l, t], [r, t], [r, b], [l, b], [l, t], [r, t]]
    }

    /// The part of a segment that lies inside, by the Liang–Barsky method.
    pub fn clip(self, from: Point, to: Point) -> Option<[Point; 2]> {
        let (mut enter, mut leave) = (0.0f64, 1.0f64);
        for (i, low, high) in [(0, self.left, self.right()), (1, self.top, self.bottom())] {
            let (low, high, change) = (low - 0.01, high + 0.01, to[i] - from[i]);
            if change != 0.0 {
                let (a, b) = ((low - from[i]) / change, (high - from[i]) / change);
                (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
            } else if !(low..=high).contains(&from[i]) {
                return None;
            }
        }
        let at = |s: f64| self.clamp([0, 1].map(|i| (1.0 - s) * from[i] + s * to[i]));
        (enter <= leave).then(|| [at(enter), at(leave)])
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upright,
}

/// Pixels as indices into a palette, row by row from the top.
#[derive(Clone, Debug)]
pub(super) struct Image {
    pub size: [u32; 2],
    pub palette: Vec<[u8; 3]>,
    pub pixels: Vec<u8>,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Line(Vec<Point>, Stroke),
    Area { outline: Vec<Point>, color: Color, opacity: f64 },
    Dots { centres: Vec<Point>, color: Color, radius: f64 },
    Text { baseline: Point, text: String, size: f64, anchor: Anchor },
    Image(Image, Rect),
}

/// Shapes from back to front, on white.
#[derive(Debug)]
pub(super) struct Scene {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

impl Scene {
    pub fn line(&mut self, points: impl Into<Vec<Point>>, stroke: Stroke) {
        self.shapes.push(Shape::Line(points.into(), stroke));
    }

    pub fn text(&mut self, baseline: Point, text: String, size: f64, anchor: Anchor) {
        // XML cannot hold these characters, even escaped.
        let illegal = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let text = text.replace(illegal, "\u{fffd}");
        if !text.is_empty() {
            self.shapes.push(Shape::Text { baseline, text, size, anchor });
        }
    }
}
