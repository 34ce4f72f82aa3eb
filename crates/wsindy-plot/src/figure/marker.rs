//! Open symbols, which show through one another where curves coincide.

use std::f64::consts::TAU;

use super::shape::{Point, Scene, Stroke};

/// A symbol at each point of a series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marker {
    corners: usize,
    /// The first corner's angle from the top, as a share of that between two corners.
    turn: f64,
    radius: f64,
    /// Whether lines join the corners to the centre, and not to each other.
    is_star: bool,
}

const fn polygon(corners: usize, turn: f64, radius: f64) -> Marker {
    Marker { corners, turn, radius, is_star: false }
}

/// A circle, a square, a triangle, a diamond, an inverted triangle, a cross and a plus, which look alike in size.
const MARKERS: [Marker; 7] = [
    polygon(12, 0.0, 3.2),
    polygon(4, 0.5, 5.6),
    polygon(3, 0.0, 5.0),
    polygon(4, 0.0, 5.6),
    polygon(3, 0.5, 5.0),
    Marker { is_star: true, ..polygon(4, 0.5, 4.8) },
    Marker { is_star: true, ..polygon(4, 0.0, 5.2) },
];

impl Marker {
    /// The symbol of category `index`. They repeat after seven.
    pub fn category(index: usize) -> Self {
        MARKERS[index % MARKERS.len()]
    }

    pub(super) fn draw(self, scene: &mut Scene, [x, y]: Point, stroke: Stroke) {
        let corner = |place: usize| {
            let (sin, cos) = (TAU * (place as f64 + self.turn) / self.corners as f64).sin_cos();
            [x + self.radius * sin, y - self.radius * cos]
        };
        // One side more than once round, so that every corner is a join.
        let outline = (0..self.corners + 2).map(corner);
        let through = |corner: Point| [[x, y]].into_iter().filter(|_| self.is_star).chain([corner]);
        scene.line(Vec::from_iter(outline.flat_map(through)), stroke);
    }
}
