//! The cells of a mesh, by VTK's numbers for their types, and their centroids.

use wsindy_model::Result;

use super::numbers::index;
use crate::fault::damaged;

pub(super) const VERTEX: u8 = 1;
pub(super) const LINE: u8 = 3;
pub(super) const TRIANGLE: u8 = 5;
pub(super) const STRIP: u8 = 6;
pub(super) const POLYGON: u8 = 7;
pub(super) const QUAD: u8 = 9;
pub(super) const TETRAHEDRON: u8 = 10;
pub(super) const HEXAHEDRON: u8 = 12;
pub(super) const WEDGE: u8 = 13;
pub(super) const PYRAMID: u8 = 14;
pub(super) const POLYHEDRON: u8 = 42;

type Point = [f64; 3];

pub(super) struct Cell<'a> {
    kind: u8,
    /// Indices of points, all of which exist.
    nodes: &'a [f64],
}

/// Appends a cell to a list of the kind that [`cells`] reads.
pub(super) fn push(list: &mut Vec<f64>, kind: impl Into<f64>, nodes: &[f64]) {
    list.extend([kind.into(), nodes.len() as f64]);
    list.extend(nodes);
}

/// Splits off the start of a list of numbers.
pub(super) fn take<'a>(list: &mut &'a [f64], count: f64) -> Result<&'a [f64]> {
    list.split_off(..count as usize).ok_or_else(|| damaged("its list of cells ends too soon"))
}

/// The same for a list that starts with the count.
pub(super) fn take_counted<'a>(list: &mut &'a [f64]) -> Result<&'a [f64]> {
    let count = take(list, 1.0)?[0];
    take(list, count)
}

/// The corners of a polyhedron, from the number of its faces and a counted list for each.
pub(super) fn take_faces(list: &mut &[f64]) -> Result<Vec<f64>> {
    let mut corners = Vec::new();
    for _ in 0..take(list, 1.0)?[0] as usize {
        corners.extend(take_counted(list)?);
    }
    corners.sort_unstable_by(f64::total_cmp);
    corners.dedup();
    Ok(corners)
}

/// The cells in a list of each one's type, its number of points, and those.
pub(super) fn cells(mut list: &[f64], points: usize) -> Result<Vec<Cell<'_>>> {
    let mut cells = Vec::new();
    while let Some(&kind) = list.split_off_first() {
        let nodes = take_counted(&mut list)?;
        nodes.iter().try_for_each(|&node| index(node, points).map(drop))?;
        cells.push(Cell { kind: kind as u8, nodes });
    }
    Ok(cells)
}

fn mean(points: &[Point]) -> Point {
    [0, 1, 2].map(|i| points.iter().map(|point| point[i]).sum::<f64>() / points.len() as f64)
}

fn cross(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

fn edges(corners: &[Point]) -> impl Iterator<Item = (Point, Point)> + Clone {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

impl Cell<'_> {
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = usize> {
        self.nodes.iter().map(|&node| node as usize)
    }

    pub fn dimension(&self) -> usize {
        match self.kind {
            _ if self.nodes.is_empty() => 0,
            0..=2 => 0,
            3 | 4 | 21 | 35 | 68 | 75 => 1,
            5..=9 | 22 | 23 | 28 | 30 | 34 | 36 | 69 | 70 | 76 | 77 => 2,
            _ => 3,
        }
    }

    /// The centroid. For a simplex or a box that is the mean of the points, which also stands in for
    /// it in curved cells and general polyhedra.
    pub fn centroid(&self, points: &[Point]) -> Point {
        let mut corners: Vec<_> = self.nodes().map(|node| points[node]).collect();
        let middle = mean(&corners);
        corners.iter_mut().for_each(|corner| *corner = [0, 1, 2].map(|i| corner[i] - middle[i]));
        let faces: &[&[usize]] = match (self.kind, corners.len()) {
            (HEXAHEDRON, 8) => &[
                &[0, 3, 2, 1],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
            (WEDGE, 6) => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
            (PYRAMID, 5) => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            (POLYGON | QUAD, _) => &[],
            _ => return middle,
        };
        // The cell is cut into simplices around its middle, each with a signed size and a centroid.
        let mut simplices = Vec::new();
        if faces.is_empty() {
            let normal = mean(&Vec::from_iter(edges(&corners).map(|(a, b)| cross(a, b))));
            let triangle = |(a, b)| (dot(cross(a, b), normal), mean(&[a, b, [0.0; 3]]));
            simplices.extend(edges(&corners).map(triangle));
        }
        for face in faces {
            let face: Vec<_> = face.iter().map(|&corner| corners[corner]).collect();
            let apex = mean(&face);
            let tetrahedron = |(a, b)| (dot(cross(a, b), apex), mean(&[a, b, apex, [0.0; 3]]));
            simplices.extend(edges(&face).map(tetrahedron));
        }
        let size: f64 = simplices.iter().map(|simplex| simplex.0).sum();
        let moment = |i: usize| simplices.iter().map(|(size, at)| size * at[i]).sum::<f64>();
        if size == 0.0 { middle } else { [0, 1, 2].map(|i| middle[i] + moment(i) / size) }
    }
}
