//! Samples that lie on no grid, and their scatter about a smooth guess.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;

use crate::{Axis, Error, Result};

/// Where scattered samples lie: a list of coordinates for each axis on which they are scattered.
///
/// Those are the space axes for fixed places that are read at many times. For points anywhere,
/// time follows them.
#[derive(Clone, Debug, PartialEq)]
pub struct Places(Arc<[Vec<f64>]>);

impl Places {
    /// Checks that the lists are equally long, and finite. Places may repeat.
    pub fn new(coordinates: Vec<Vec<f64>>) -> Result<Self> {
        let count = coordinates.first().map_or(0, Vec::len);
        if count == 0 || coordinates.iter().any(|list| list.len() != count) {
            return Err(Error::input(
                "the points have no coordinates, or not the same number on each axis",
                "Give each point one coordinate on every axis",
            ));
        }
        for list in &coordinates {
            if let Some(i) = list.iter().position(|x| !x.is_finite()) {
                return Err(Error::input(
                    format!("a coordinate of point number {} is {}", i + 1, list[i]),
                    "Remove that point, or give its coordinates",
                ));
            }
        }
        Ok(Self(coordinates.into()))
    }

    /// The list of each axis.
    pub fn coordinates(&self) -> &[Vec<f64>] {
        &self.0
    }

    /// The number of places.
    pub fn count(&self) -> usize {
        self.0[0].len()
    }

    /// The axis that numbers them, which is the first of their trajectory's arrays.
    pub fn numbers(&self) -> Axis {
        Axis::uniform(0.0, 1.0, self.count()).expect("there is a place")
    }

    pub(crate) fn with_axes(&self, order: &[usize]) -> Result<Self> {
        Self::new(order.iter().filter_map(|&axis| self.0.get(axis).cloned()).collect())
    }

    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        Self(self.0.iter().map(|list| list[range.clone()].to_vec()).collect())
    }
}

/// How far one variable's samples scatter about their guess, in the data's units.
#[derive(Clone, Debug)]
pub struct Scatter {
    /// σ of a sample.
    pub sigma: f64,
    /// The share of σ² that the guess follows, and that biases a power of it.
    pub followed: f64,
    /// The coordinates at which some cells begin, along each axis of the lattice.
    pub cells: Vec<Axis>,
    /// In each cell, the variance of the white noise on the lattice that sums see alike; NaN outside.
    pub variances: ArrayD<f64>,
    /// The factor on those at the longest periods, where errors persist from frame to frame.
    pub persistence: f64,
    /// Whether noise shows in it. If not, it is the error of the guess, and only bounds the noise.
    pub is_noise: bool,
}
