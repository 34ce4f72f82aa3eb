//! From a chart's data to the page.

use super::{
    scale::Ruler,
    shape::{Point, Rect},
};

/// Where a chart's data go on the page.
pub(super) struct Frame {
    pub rect: Rect,
    pub rulers: [Ruler; 2],
}

impl Frame {
    pub fn place(&self, x: f64, y: f64) -> Point {
        [
            self.rect.left + self.rulers[0].fraction(x) * self.rect.width,
            self.rect.bottom() - self.rulers[1].fraction(y) * self.rect.height,
        ]
    }

    /// The visible part of a box between two corners.
    pub fn outline(&self, from: Point, to: Point) -> Option<Vec<Point>> {
        let ([left, top], [right, bottom]) = (self.rect.clamp(from), self.rect.clamp(to));
        let rect = Rect { left, top, width: right - left, height: bottom - top };
        (rect.width + rect.height).is_finite().then(|| rect.outline())
    }
}
