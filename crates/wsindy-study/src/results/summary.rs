//! A row of statistics for each cell.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Estimate;
use crate::directory::{Directory, Key};

/// What measures the amount of data in figures and slopes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Abscissa {
    /// m, the grid points under one test function.
    M,
    /// All grid points. It is used where a method picks its support, so that m follows the noise.
    Points,
}

/// The statistics of one method at one stride and noise level.
#[derive(Clone, Debug, Serialize)]
pub struct Cell {
    /// The method's name.
    pub method: String,
    /// The stride.
    pub stride: u64,
    /// The noise's standard deviation, without proportional noise and outliers.
    pub sigma: f64,
    /// σ over the standard deviation of the fine solution.
    pub noise_ratio: f64,
    /// The median m; 0 if every fit failed.
    pub m: u64,
    /// The grid points at this stride.
    pub points: u64,
    /// The finished trials.
    pub trials: u64,
    /// The fits that failed. They count as not recovered, and have no error.
    pub failed: u64,
    /// The chance that exactly the true terms are selected.
    pub p_exact: Estimate,
    /// The chance that only true terms are selected.
    pub p_subset: Estimate,
    /// The mean of the largest relative error among the true terms' coefficients.
    pub mean_error: Estimate,
    /// Its median.
    pub median_error: Estimate,
    /// The log-log slope of the mean error over the fine strides, for this method and noise level.
    pub slope: Estimate,
    /// The mean of `max |(G, b) − (Ḡ, b̄)|`, where the study records it.
    pub concentration: Estimate,
}

/// The statistics of a study. It displays as tables.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    /// The study's title.
    pub title: String,
    /// The methods, in the study file's order.
    pub methods: Vec<String>,
    /// A phrase for each way in which the noise is not white, such as `correlation 0.8 in t`.
    pub noise_kinds: Vec<String>,
    /// What the slopes are against.
    pub against: Abscissa,
    /// Whether every trial of the study is in.
    pub complete: bool,
    /// Whether the cells have a concentration.
    pub concentration: bool,
    /// The cells with a finished trial, sorted by method, stride and σ.
    pub cells: Vec<Cell>,
}

/// One fit, as far as the summary cares.
pub(super) struct Outcome {
    pub m: u64,
    pub exact: bool,
    pub subset: bool,
    pub failed: bool,
    pub error: f64,
    pub concentration: f64,
}

/// The fits of one cell.
#[derive(Default)]
pub(super) struct Sample {
    trials: u64,
    exact: u64,
    subset: u64,
    /// How many fits had each m.
    m: BTreeMap<u64, usize>,
    errors: Vec<f64>,
    distances: Vec<f64>,
}

impl Sample {
    pub fn add(&mut self, fit: Outcome) {
        self.trials += 1;
        self.exact += u64::from(fit.exact);
        self.subset += u64::from(fit.subset);
        if !fit.failed {
            *self.m.entry(fit.m).or_default() += 1;
            self.errors.push(fit.error);
            self.distances.extend(Some(fit.concentration).filter(|distance| !distance.is_nan()));
        }
    }

    pub fn summarise(mut self, directory: &Directory, key: Key) -> Cell {
        let (design, solution) = (directory.design(), &directory.solution);
        let (stride, sigma) = (design.strides[key.stride], directory.sigmas[key.sigma]);
        let points = (solution.data.trajectories().iter())
            .map(|t| t.shape().iter().map(|n| n.div_ceil(stride) as u64).product::<u64>());
        let mut all_m = self.m.iter().flat_map(|(&m, &count)| std::iter::repeat_n(m, count));
        Cell {
            method: design.methods[key.method].name.clone(),
            stride: stride as u64,
            sigma,
            noise_ratio: if design.ratios {
                design.levels[key.sigma]
            } else {
                sigma / solution.spread
            },
            m: all_m.nth(self.errors.len() / 2).unwrap_or(0),
            points: points.sum(),
            trials: self.trials,
            failed: self.trials - self.errors.len() as u64,
            p_exact: Estimate::proportion(self.exact, self.trials),
            p_subset: Estimate::proportion(self.subset, self.trials),
            mean_error: Estimate::mean(&self.errors),
            median_error: Estimate::median(&mut self.errors),
            slope: Estimate::UNKNOWN,
            concentration: Estimate::mean(&self.distances),
        }
    }
}

impl Abscissa {
    /// The name of its column in the summary.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::M => "m",
            Self::Points => "points",
        }
    }

    pub(crate) fn of(self, cell: &Cell) -> f64 {
        match self {
            Self::M => cell.m as f64,
            Self::Points => cell.points as f64,
        }
    }
}

/// The cells of a curve that its slope is fitted to: the finer half, and three at least.
pub(super) fn fine<'a, 'b>(curve: &'a [&'b Cell]) -> &'a [&'b Cell] {
    &curve[..curve.len().div_ceil(2).max(3).min(curve.len())]
}

impl Summary {
    pub(super) fn new(directory: &Directory, cells: Vec<Cell>) -> Self {
        let design = directory.design();
        let fixed = design.methods.iter().all(|method| !method.options.support.is_empty());
        let mut summary = Self {
            title: directory.study.title.clone(),
            methods: design.methods.iter().map(|method| method.name.clone()).collect(),
            noise_kinds: design.kinds.phrases(directory.solution.data.names().axes()),
            against: if fixed { Abscissa::M } else { Abscissa::Points },
            complete: cells.iter().map(|cell| cell.trials).sum::<u64>() == design.fits(),
            concentration: design.concentration,
            cells,
        };
        let slope = |cell: &Cell| {
            let curve = summary.curve(&cell.method, cell.sigma);
            let point = |cell: &&Cell| (summary.against.of(cell), cell.mean_error);
            Estimate::slope(&fine(&curve).iter().map(point).collect::<Vec<_>>())
        };
        let slopes: Vec<_> = summary.cells.iter().map(slope).collect();
        summary.cells.iter_mut().zip(slopes).for_each(|(cell, slope)| cell.slope = slope);
        summary
    }

    /// The finished fits.
    pub fn fits(&self) -> u64 {
        self.cells.iter().map(|cell| cell.trials).sum()
    }

    /// One method's cells at one noise level, finest grid first.
    pub(crate) fn curve(&self, method: &str, sigma: f64) -> Vec<&Cell> {
        self.cells.iter().filter(|cell| cell.sigma == sigma && cell.method == method).collect()
    }

    /// Ascending.
    pub(crate) fn sigmas(&self) -> Vec<f64> {
        let mut sigmas: Vec<_> = self.cells.iter().map(|cell| cell.sigma).collect();
        sigmas.sort_by(f64::total_cmp);
        sigmas.dedup();
        sigmas
    }
}
