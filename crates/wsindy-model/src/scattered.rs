//! Samples that lie on no grid, and the lattice that stands for them in a fit.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;

use crate::{Axis, Error, Result, Trajectory};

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

/// What a lattice that was filled from scattered samples keeps of them.
///
/// The lattice holds a smooth guess μ of each variable. What the guess misses at the samples is
/// spread onto the lattice as R, and a function f of the variables is summed as `f(μ) + f′(μ) R`.
#[derive(Clone, Debug)]
pub struct Reconstruction {
    /// Where the samples lie.
    pub places: Places,
    /// How many values each variable has.
    pub samples: usize,
    /// The mean distance between them, in steps of the lattice.
    pub spacing: f64,
    /// `μ + NUDGE × R`, from which a difference gives `f′(μ) R`.
    pub nudged: Trajectory,
    /// The error of each variable.
    pub errors: Vec<Scatter>,
}

impl Reconstruction {
    /// So small that the difference is linear in R to a hundredth of the noise's square, and so
    /// large that rounding loses only two digits.
    pub const NUDGE: f64 = 1.0 / 128.0;

    pub(crate) fn selected(&self, ranges: &[Range<usize>], variables: &[usize]) -> Result<Self> {
        Ok(Self {
            places: self.places.clone(),
            samples: self.samples,
            spacing: self.spacing,
            nudged: self.nudged.part(ranges)?.with_variables(variables)?,
            errors: variables.iter().map(|&v| self.errors[v].clone()).collect(),
        })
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
