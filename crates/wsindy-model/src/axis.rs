//! The coordinates of a grid.

use std::sync::Arc;

use crate::{Error, Result};

/// The coordinates along one axis: finite and strictly increasing, but not always evenly spaced.
#[derive(Clone, Debug)]
pub struct Axis(Arc<[f64]>);

impl PartialEq for Axis {
    /// Clones share their coordinates, so each trial of a study checks its grid at no cost.
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Axis {
    /// Checks the coordinates.
    pub fn new(coordinates: Vec<f64>) -> Result<Self> {
        if coordinates.is_empty() {
            return Err(Error::input(
                "an axis has no points",
                "Give data with samples on every axis",
            ));
        }
        if let Some(i) = coordinates.iter().position(|x| !x.is_finite()) {
            return Err(Error::input(
                format!("coordinate number {} is {}", i + 1, coordinates[i]),
                "Remove that sample, or give its coordinate",
            ));
        }
        if let Some(i) = coordinates.windows(2).position(|pair| pair[1] <= pair[0]) {
            let (before, after) = (coordinates[i], coordinates[i + 1]);
            return Err(Error::input(
                format!("coordinate number {} is {after}, after {before}", i + 2),
                "Sort the samples and remove repeated ones, so that the coordinates increase",
            ));
        }
        Ok(Self(coordinates.into()))
    }

    /// `points` coordinates from `start`, `step` apart.
    pub fn uniform(start: f64, step: f64, points: usize) -> Result<Self> {
        Self::new((0..points).map(|i| start + i as f64 * step).collect())
    }

    /// The coordinates.
    pub fn coordinates(&self) -> &[f64] {
        &self.0
    }

    /// The number of points, which is at least 1.
    pub fn points(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn thinned(&self, stride: usize) -> Self {
        Self(self.0.iter().copied().step_by(stride).collect())
    }

    /// The mean distance between neighbours, or 0 for a single point.
    pub fn mean_step(&self) -> f64 {
        (self.0[self.points() - 1] - self.0[0]) / (self.points() - 1).max(1) as f64
    }
}
