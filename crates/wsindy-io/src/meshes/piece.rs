//! One mesh, or one part of it, with its arrays at one moment.

use std::sync::Arc;

use wsindy_model::{Error, Result};

use super::numbers::Numbers;
use crate::{fault::damaged, limits::count, naming::excerpt};

/// Where an array has its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Site {
    Points,
    Cells,
}

impl Site {
    pub fn name(self) -> &'static str {
        if self == Self::Points { "points" } else { "cells" }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Array {
    pub name: String,
    pub site: Site,
    pub components: usize,
    /// The components of the first point or cell, then those of the next.
    pub values: Numbers,
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    /// What an error calls it: its file, or its time.
    pub label: Arc<str>,
    /// x, y and z of each point.
    pub points: Numbers,
    /// For each cell: VTK's number for its type, the number of its points, and those.
    pub cells: Numbers,
    /// The number of points, and of cells.
    pub counts: [usize; 2],
    pub arrays: Vec<Array>,
    /// The name of each array that is not read, and the reason.
    pub skipped: Vec<(String, String)>,
    /// The time that its own file gives.
    pub time: Option<f64>,
}

impl Piece {
    pub fn new(points: Numbers, cells: Numbers, counts: [usize; 2]) -> Self {
        let (arrays, skipped) = Default::default();
        Self { label: "".into(), points, cells, counts, arrays, skipped, time: None }
    }

    /// The same piece, inside the file or frame of this name.
    pub fn labelled(self, outer: &str) -> Self {
        let parts = [outer, &self.label].into_iter().filter(|part| !part.is_empty());
        Self { label: Vec::from_iter(parts).join(": ").into(), ..self }
    }

    pub fn blame(&self, error: Error) -> Error {
        if self.label.is_empty() { error } else { error.about(&self.label) }
    }

    pub fn count(&self, site: Site) -> usize {
        self.counts[site as usize]
    }

    pub fn array(&self, name: &str, site: Site) -> Option<&Array> {
        self.arrays.iter().rfind(|array| array.name == name && array.site == site)
    }

    pub fn coordinates(&self) -> Result<Vec<f64>> {
        self.checked(&self.points, "Points", Site::Points, 3)
    }

    pub fn values(&self, array: &Array) -> Result<Vec<f64>> {
        self.checked(&array.values, &array.name, array.site, array.components)
    }

    fn checked(&self, numbers: &Numbers, name: &str, site: Site, each: usize) -> Result<Vec<f64>> {
        let values = numbers.read().map_err(|error| self.blame(error))?;
        if values.len() as u64 != count(&[self.count(site), each]) {
            return Err(self.blame(damaged(format!(
                "{} has {} values, for {} {} with {each} each",
                excerpt(name),
                values.len(),
                self.count(site),
                site.name()
            ))));
        }
        Ok(values)
    }

    pub fn has_points_of(&self, other: &Self) -> Result<bool> {
        let is_as_large = self.count(Site::Points) == other.count(Site::Points);
        Ok(is_as_large && self.points.equals(&other.points).map_err(|error| self.blame(error))?)
    }

    pub fn has_cells_of(&self, other: &Self) -> Result<bool> {
        self.cells.equals(&other.cells).map_err(|error| self.blame(error))
    }

    pub fn has_cell_data(&self) -> bool {
        self.arrays.iter().any(|array| array.site == Site::Cells)
    }
}
