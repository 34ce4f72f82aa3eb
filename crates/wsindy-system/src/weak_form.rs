//! What an estimator may ask of a weak system, however its test functions were placed.

use std::borrow::Cow;

use wsindy_model::{Progress, Result, Term};
use wsindy_survey::{Sampling, Surveyed};
use wsindy_weak::NoiseModel;

use crate::{
    design::{Design, Pairs, Piece, Unbiased, spread},
    lower::Symbols,
    options::FitOptions,
    sketch::{Demands, Sketch},
    units::Units,
};

/// The weak derivatives of any terms, on rows that are fixed. All is in internal units.
pub trait WeakForm: Sync {
    /// K: the number of rows.
    fn rows(&self) -> usize;
    /// About how many rows have independent noise.
    fn independent_rows(&self) -> f64;
    /// The internal units.
    fn units(&self) -> &Units;
    /// Where the rows lie, in their order.
    fn blocks(&self) -> Vec<RowBlock>;
    /// Columns whose means under the noise are those of the clean data.
    fn columns(&self, terms: &[Term], progress: &dyn Progress) -> Result<Unbiased>;
    /// The covariance of those columns.
    fn covariance(
        &self,
        terms: &[Term],
        pairs: Pairs,
        progress: &dyn Progress,
    ) -> Result<NoiseModel>;
    /// How accurate the sums are.
    fn accuracy(&self) -> Accuracy;
    /// The same rows by a less accurate rule, whose difference from these shows their error.
    fn rough(&self) -> Box<dyn WeakForm + '_>;
    /// Some of the rows, on which any function's column is cheap.
    fn sketch(&self, symbols: &Symbols, rows: &[usize], demands: Demands) -> Result<Sketch>;
    /// Refuses a term that is undefined on the data, and warns of one that only noise takes there.
    fn check_domains(&self, terms: &[Term]) -> Result<Vec<String>>;
}

/// The test functions of a grid, with the data that they are applied to.
pub struct GridForm<'a> {
    design: Cow<'a, Design>,
    data: &'a Surveyed<'a>,
    options: &'a FitOptions,
}

/// How far the sums of a weak form are from its integrals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    /// The error is under the data's resolution.
    Fine,
    /// It may be more, and is alike on all rows.
    Uneven,
    /// It may be more, and differs much between rows.
    Coarse,
}

/// The rows of one trajectory, as points of a lattice.
pub struct RowBlock {
    /// The trajectory's number.
    pub trajectory: usize,
    /// The place of each row in the lattice, row-major with time last.
    pub used: Vec<usize>,
    /// The lattice along each axis.
    pub axes: Vec<RowAxis>,
}

/// The test functions along one axis.
pub struct RowAxis {
    /// The coordinate of each one's centre.
    pub centres: Vec<f64>,
    /// The distance between samples.
    pub step: f64,
    /// Their standard deviation, in samples.
    pub spread: f64,
    /// Their half-width, in standard deviations.
    pub reach: f64,
    /// The samples from the first to the last.
    pub travel: usize,
}

impl Design {
    /// The weak form of some data under these test functions.
    pub fn form<'a>(&'a self, data: &'a Surveyed, options: &'a FitOptions) -> GridForm<'a> {
        GridForm { design: Cow::Borrowed(self), data, options }
    }
}

impl WeakForm for GridForm<'_> {
    fn rows(&self) -> usize {
        self.design.rows()
    }

    fn independent_rows(&self) -> f64 {
        self.design.independent_rows()
    }

    fn units(&self) -> &Units {
        &self.design.units
    }

    fn blocks(&self) -> Vec<RowBlock> {
        let block = |piece: &Piece| {
            let axis = |(axis, sampling): (usize, &Sampling)| {
                let (windows, stencils) = (&piece.layout[axis], &piece.stencils[axis]);
                RowAxis {
                    centres: piece.centres[axis].clone(),
                    step: sampling.step(),
                    spread: spread(windows),
                    reach: windows.test_function.reach(windows.power),
                    travel: stencils.span(stencils.rows() - 1).start - stencils.span(0).start,
                }
            };
            let axes = self.data.records[piece.index].samplings().iter().enumerate().map(axis);
            RowBlock { trajectory: piece.index, used: piece.used.clone(), axes: axes.collect() }
        };
        self.design.pieces.iter().map(block).collect()
    }

    fn columns(&self, terms: &[Term], progress: &dyn Progress) -> Result<Unbiased> {
        self.design.unbiased(terms, self.data, self.options, progress)
    }

    fn covariance(
        &self,
        terms: &[Term],
        pairs: Pairs,
        progress: &dyn Progress,
    ) -> Result<NoiseModel> {
        self.design.noise_model(terms, (self.data, self.options), pairs, progress)
    }

    fn accuracy(&self) -> Accuracy {
        match self.data.records.iter().all(|record| record.is_even()) {
            // A lattice is finer than its samples, so even its splines are accurate.
            _ if self.data.is_scattered() => Accuracy::Uneven,
            _ if self.design.has_splines() => Accuracy::Coarse,
            true => Accuracy::Fine,
            false => Accuracy::Uneven,
        }
    }

    fn rough(&self) -> Box<dyn WeakForm + '_> {
        Box::new(GridForm { design: Cow::Owned(self.design.rough(self.data)), ..*self })
    }

    fn sketch(&self, symbols: &Symbols, rows: &[usize], demands: Demands) -> Result<Sketch> {
        Sketch::new((self.data, &self.design, self.options), symbols, rows, demands)
    }

    fn check_domains(&self, terms: &[Term]) -> Result<Vec<String>> {
        self.design.check_domains(terms, self.data, self.options)
    }
}
