//! The test functions of one trajectory, and the rows that its gaps leave.

use std::f64::consts::PI;

use wsindy_model::{Result, Silent};
use wsindy_survey::{Profile, Record, SIGNIFICANT, Surveyed};
use wsindy_weak::{Atom, Column, Convolution, Convolver, Source, Stencils, Windows, block_size};

use super::layout::{Layout, spread};
use crate::options::FitOptions;

/// Enough to tell the share of the data that is used to about 1%.
const PROBES: f64 = 20_000.0;

/// One trajectory's test functions.
#[derive(Clone)]
pub struct Piece {
    /// The trajectory's number.
    pub index: usize,
    pub layout: Layout,
    pub stencils: Vec<Stencils>,
    /// The coordinates of the queries on each axis.
    pub centres: Vec<Vec<f64>>,
    /// The length of each axis, in steps.
    pub steps: Vec<usize>,
    /// The rows whose windows meet no missing value.
    pub used: Vec<usize>,
    pub(super) masked: bool,

    /// The factor on the covariances at each place.
    pub(super) profile: Profile,
}

impl Piece {
    pub(super) fn new(
        data: &Surveyed,
        record: &Record,
        layout: Layout,
        options: &FitOptions,
    ) -> Result<Self> {
        let axes = || layout.iter().zip(record.samplings());
        let centres: Vec<_> = axes().map(|(windows, sampling)| windows.centres(sampling)).collect();
        let mut used: Vec<_> = (0..centres.iter().map(Vec::len).product()).collect();
        if record.is_masked() {
            let (trajectory, variables) = (&*record.trajectory, record.trajectory.variables());
            let footprints =
                axes().map(|(windows, sampling)| windows.footprints(sampling)).collect();
            let column =
                Column { atom: Atom::missing(variables), derivative: vec![0; layout.len()] };
            let source = Source {
                trajectory,
                units: &vec![1.0; variables],
                has_missing: true,
                memory: options.memory(),
                progress: &Silent,
            };
            let missing = Convolver::new(footprints, &[column], Convolution::Direct, trajectory)
                .apply(source)?;
            used.retain(|&row| missing[(row, 0)] == 0.0);
        }
        let time = layout.len() - 1;
        let sampling = &record.samplings()[time];
        for kick in data.kicks.iter().filter(|kick| kick.record == record.index) {
            let (footprints, t) = (layout[time].footprints(sampling), sampling.coordinates());
            used.retain(|row| {
                let span = footprints.span(row % footprints.rows());
                t[span.end - 1] <= kick.times.start || t[span.start] >= kick.times.end
            });
        }
        let steps =
            record.samplings().iter().map(|s| s.steps(&(0..s.coordinates().len()))).collect();
        Ok(Self {
            index: record.index,
            layout,
            stencils: Vec::new(),
            used,
            centres,
            steps,
            masked: record.is_masked(),

            profile: data.profile(record),
        })
    }

    /// A sample's share in the weight that whitening gives it: one over the samples that a row
    /// and a block of the covariance average together.
    pub(super) fn leverage(&self) -> f64 {
        let along = |(windows, stencils): (&Windows, &Stencils)| {
            let (s, last) = (spread(windows), stencils.rows() - 1);
            let travel = (stencils.span(last).start - stencils.span(0).start) as f64;
            // Rows that are closer than their band allows add nothing.
            let spacing = (travel / last.max(1) as f64).max(PI * s / SIGNIFICANT);
            spacing.hypot(block_size(s, self.layout.len()) as f64).recip()
        };
        self.layout.iter().zip(&self.stencils).map(along).product()
    }

    /// The query on each axis of a row.
    pub fn queries_of(&self, mut row: usize) -> Vec<usize> {
        let mut queries = vec![0; self.stencils.len()];
        for (query, stencils) in queries.iter_mut().zip(&self.stencils).rev() {
            (*query, row) = (row % stencils.rows(), row / stencils.rows());
        }
        queries
    }

    /// The grid points under a test function in use.
    ///
    /// Exact without a mask. With one, it is counted on a lattice of probes.
    pub(super) fn points_covered(&self) -> f64 {
        if self.used.len() == self.stencils.iter().map(Stencils::rows).product::<usize>() {
            return self
                .stencils
                .iter()
                .map(|stencils| stencils.covered(|_| true) as f64)
                .product();
        }
        let probes = PROBES.powf(1.0 / self.stencils.len() as f64) as usize;
        let mut covered = ndarray::ArrayD::from_elem(vec![probes; self.stencils.len()], false);
        for queries in self.used.iter().map(|&row| self.queries_of(row)) {
            let under = |axis: ndarray::AxisDescription| {
                let (stencils, query) = (&self.stencils[axis.axis.0], queries[axis.axis.0]);
                let probe = |sample: usize| {
                    (2 * sample * probes + stencils.points()) / (2 * stencils.points())
                };
                (probe(stencils.span(query).start)..probe(stencils.span(query).end)).into()
            };
            covered.slice_each_axis_mut(under).fill(true);
        }
        let points: f64 = self.stencils.iter().map(|stencils| stencils.points() as f64).product();
        points * covered.iter().filter(|&&covered| covered).count() as f64 / covered.len() as f64
    }
}
