//! The points and cells of each kind of VTK data set, for the XML and the legacy format alike.

use wsindy_model::{Error, Result};

use crate::{
    fault::damaged,
    limits::{Budget, count},
    meshes::{
        cells::{self, HEXAHEDRON, LINE, POLYGON, QUAD, STRIP, VERTEX},
        numbers::Numbers,
        piece::Piece,
    },
    naming::{TimeLike, time_like},
};

/// The types in the four lists of polygonal data, in the order of their cells' values.
pub(super) const POLYGONAL: [u8; 4] = [VERTEX, LINE, POLYGON, STRIP];

/// Whether an array that belongs to the whole file is its time.
pub(super) fn is_time(name: &str) -> bool {
    name == "TimeValue" || time_like(name) == TimeLike::Surely
}

/// Cells from the list of all their points, and the end of each in it. `types` are given apart.
pub(super) fn with_ends(nodes: Numbers, ends: Numbers) -> Numbers {
    Numbers::derived("ends", vec![nodes, ends], |parts| {
        let (mut nodes, mut start, mut list) = (&parts[0][..], 0.0, Vec::new());
        for &end in &parts[1] {
            let own = cells::take(&mut nodes, end - std::mem::replace(&mut start, end))?;
            list.push(own.len() as f64);
            list.extend(own);
        }
        Ok(list)
    })
}

/// Cells from a list of each one's number of points and those, and a list of their types.
pub(super) fn typed(counted: Numbers, types: Numbers) -> Numbers {
    Numbers::derived("typed", vec![counted, types], |parts| {
        let (mut counted, mut list) = (&parts[0][..], Vec::new());
        for &kind in &parts[1] {
            cells::push(&mut list, kind, cells::take_counted(&mut counted)?);
        }
        Ok(list)
    })
}

/// Cells from a counted list for each of [`POLYGONAL`].
pub(super) fn polygonal(lists: Vec<Numbers>) -> Numbers {
    Numbers::derived("polygonal", lists, |parts| {
        let mut list = Vec::new();
        for (counted, kind) in parts.iter().zip(POLYGONAL) {
            let mut counted = &counted[..];
            while !counted.is_empty() {
                cells::push(&mut list, kind, cells::take_counted(&mut counted)?);
            }
        }
        Ok(list)
    })
}

/// The points along each axis of a structured data set, of which x is the fastest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent([usize; 3]);

impl Extent {
    pub fn new(lengths: &[f64]) -> Result<Self> {
        let lengths = <[f64; 3]>::try_from(lengths).map_err(|_| damaged("it has no extent"))?;
        let lengths = lengths.map(|length| length as usize);
        Budget::new().spend("its points", count(&lengths).saturating_mul(3))?;
        Ok(Self(lengths))
    }

    fn indices(lengths: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
        let [nx, ny, _] = lengths;
        (0..count(&lengths) as usize).map(move |i| [i % nx, i / nx % ny, i / nx / ny])
    }

    pub fn piece(self, points: Numbers) -> Piece {
        let Self(lengths @ [nx, ny, _]) = self;
        let boxes = lengths.map(|length| if length > 1 { length - 1 } else { length });
        let cells = Numbers::derived(self, Vec::new(), move |_| {
            let strides = [1, nx, nx * ny].into_iter().zip(lengths).filter(|(_, n)| *n > 1);
            let (kind, corners) = match Vec::from_iter(strides.map(|(stride, _)| stride))[..] {
                [] => (VERTEX, vec![0]),
                [a] => (LINE, vec![0, a]),
                [a, b] => (QUAD, vec![0, a, a + b, b]),
                [a, b, c, ..] => (HEXAHEDRON, vec![0, a, a + b, b, c, a + c, a + b + c, b + c]),
            };
            let mut list = Vec::new();
            for [i, j, k] in Self::indices(boxes) {
                let nodes = corners.iter().map(|corner| (i + nx * (j + ny * k) + corner) as f64);
                cells::push(&mut list, kind, &Vec::from_iter(nodes));
            }
            Ok(list)
        });
        Piece::new(points, cells, [lengths, boxes].map(|all| count(&all) as usize))
    }

    /// The points of a grid with a list of coordinates for each axis.
    pub fn rectilinear(self, axes: Vec<Numbers>) -> Numbers {
        Numbers::derived(self, axes, move |axes| {
            if !axes.iter().map(Vec::len).eq(self.0) {
                return Err(damaged("its coordinates do not match its extent"));
            }
            Ok(Self::indices(self.0).flat_map(|at| [0, 1, 2].map(|i| axes[i][at[i]])).collect())
        })
    }

    /// The points of an even grid, whose indices start at `first`. An empty `direction` is no turn.
    pub fn even(
        self,
        first: &[f64],
        origin: &[f64],
        steps: &[f64],
        direction: &[f64],
    ) -> Result<Numbers> {
        let three =
            |given: &[f64], default| [0, 1, 2].map(|i| given.get(i).copied().unwrap_or(default));
        let (first, origin, steps) = (three(first, 0.0), three(origin, 0.0), three(steps, 1.0));
        let turn = match direction {
            [] => [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
            given => {
                <[f64; 9]>::try_from(given).map_err(|_| damaged("its Direction is no matrix"))?
            }
        };
        Ok(Numbers::derived((self, first, origin, steps, turn), Vec::new(), move |_| {
            let point = |at: [usize; 3]| {
                let along = [0, 1, 2].map(|j| (first[j] + at[j] as f64) * steps[j]);
                [0, 1, 2]
                    .map(|i| origin[i] + (0..3).map(|j| turn[3 * i + j] * along[j]).sum::<f64>())
            };
            Ok::<_, Error>(Self::indices(self.0).flat_map(point).collect())
        }))
    }
}
