//! The columns that a design gives: raw, unbiased or filtered, and their noise.

use std::borrow::Cow;

use faer::Mat;
use wsindy_model::{Progress, Reconstruction, Result, Term, Trajectory};
use wsindy_survey::{Level, Surveyed, pooled_noise_level};
use wsindy_weak::{
    Arrays, Atom, Catalogue, Column, Convolution, Convolver, Filter, Grid, Noise, NoiseModel,
    Source, Stencils,
};

use super::{Design, layout, piece::Piece};
use crate::options::FitOptions;

/// Plans for some columns on each piece.
#[derive(Clone)]
pub struct Columns {
    convolvers: Vec<Convolver>,
    /// How each axis of the main piece is summed.
    pub ways: Vec<Convolution>,
    /// For each column, the size of its rounding errors in one row.
    rounding: Vec<f64>,
}

/// Columns, and how each axis of the main piece was summed for them.
pub struct Unbiased {
    pub z: Mat<f64>,
    pub ways: Vec<Convolution>,
}

/// The pairs of rows whose covariance is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairs {
    /// Each row with itself.
    Diagonal,
    /// All that share samples.
    Overlapping,
}

/// The noise of the variables, prepared for some terms.
pub fn noise_of(levels: &[Level], terms: &[Term], options: &FitOptions) -> Noise {
    let degree = terms.iter().filter_map(Term::degree).max().unwrap_or(1);
    Noise::new(options.noise(), levels, degree)
}

/// Some `sums` of trajectories. Those of a lattice gain what its guess misses at the scattered samples,
/// to first order: the change that a nudge makes, scaled up.
pub fn at_samples(
    runs: &[&Trajectory],
    sums: impl Fn(&[&Trajectory]) -> Result<Unbiased>,
) -> Result<Unbiased> {
    let mut all = sums(runs)?;
    let nudged = runs.iter().map(|run| Some(&run.reconstruction()?.nudged));
    if let Some(nudged) = nudged.collect::<Option<Vec<_>>>() {
        all.z += (sums(&nudged)?.z - &all.z) / Reconstruction::NUDGE;
    }
    Ok(all)
}

pub(super) fn grid_of<'a>(piece: &'a Piece, source: Source<'a>) -> Grid<'a> {
    Grid {
        source,
        stencils: &piece.stencils,
        spreads: piece.layout.iter().map(layout::spread).collect(),
        used: &piece.used,
        profile: &piece.profile,
    }
}

impl Design {
    /// Plans `columns` for data stored as `trajectories` are.
    pub fn plan(
        &self,
        columns: &[Column],
        choice: Convolution,
        trajectories: &[&Trajectory],
    ) -> Columns {
        let plan = |piece: &Piece| {
            Convolver::new(piece.stencils.clone(), columns, choice, trajectories[piece.index])
        };
        let mass = |(stencils, &order): (&Stencils, &u32)| {
            stencils.weights(order as usize, 0).iter().map(|w| w.abs()).sum::<f64>()
        };
        let stencils = &self.main_piece().stencils;
        let rounding = |column: &Column| {
            f64::EPSILON * stencils.iter().zip(&column.derivative).map(mass).product::<f64>()
        };
        let convolvers: Vec<_> = self.pieces.iter().map(plan).collect();
        let main = self.pieces.partition_point(|piece| piece.index < self.main_piece().index);
        Columns {
            ways: convolvers[main].ways(),
            convolvers,
            rounding: columns.iter().map(rounding).collect(),
        }
    }

    /// The terms as they stand, in internal units.
    pub fn raw(&self, terms: &[Term]) -> Vec<Column> {
        let column = |term: &Term| Column {
            atom: Atom::new(&self.plain_function(term)),
            derivative: term.derivative.clone(),
        };
        terms.iter().map(column).collect()
    }

    /// The planned columns of `trajectories`, in internal units.
    pub fn apply(
        &self,
        columns: &Columns,
        trajectories: &[&Trajectory],
        progress: &dyn Progress,
    ) -> Result<Mat<f64>> {
        progress.begin("Building the weak system", self.points(trajectories));
        let (mut out, mut first) = (Mat::zeros(0, columns.rounding.len()), 0);
        for (piece, convolver) in self.pieces.iter().zip(&columns.convolvers) {
            let sums = convolver.apply(self.source(piece, trajectories, progress))?;
            if sums.nrows() == self.rows() && self.pieces.len() == 1 {
                out = sums;
                break;
            }
            out.resize_with(self.rows(), sums.ncols(), |_, _| 0.0);
            for (j, column) in sums.col_iter().enumerate() {
                piece
                    .used
                    .iter()
                    .enumerate()
                    .for_each(|(k, &row)| out[(first + k, j)] = column[row]);
            }
            first += piece.used.len();
        }
        // Scaled to unit length, a derivative that is zero but for rounding would pass for a term.
        for (j, rounding) in columns.rounding.iter().enumerate() {
            if out.col_as_slice(j).iter().all(|value| value.abs() < 4.0 * rounding) {
                out.col_as_slice_mut(j).fill(0.0);
            }
        }
        Ok(out)
    }

    /// The columns of some terms as they stand, on trajectories like the data's.
    pub fn raw_sums(
        &self,
        terms: &[Term],
        (data, trajectories): (&Surveyed, &[&Trajectory]),
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Unbiased> {
        if !self.is_plain(terms) {
            return self.general_sums(
                terms,
                (data, trajectories),
                (Arrays::Raw, options),
                progress,
            );
        }
        let columns = self.plan(&self.raw(terms), options.convolution, trajectories);
        Ok(Unbiased { z: self.apply(&columns, trajectories, progress)?, ways: columns.ways })
    }

    /// Columns whose means under the noise are the clean data's: the paper's A⁻¹, applied to G.
    /// Each trajectory is corrected for its own level.
    pub fn unbiased(
        &self,
        terms: &[Term],
        data: &Surveyed,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Unbiased> {
        at_samples(&data.trajectories(), |runs| {
            self.unbiased_sums(terms, (data, runs), options, progress)
        })
    }

    /// The same of trajectories like the data's.
    pub(super) fn unbiased_sums(
        &self,
        terms: &[Term],
        given @ (data, trajectories): (&Surveyed, &[&Trajectory]),
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Unbiased> {
        if !self.is_plain(terms) {
            return self.general_sums(terms, given, (Arrays::Unbiased, options), progress);
        }
        let leverage = self.main_piece().leverage();
        let mut raw = Catalogue::default();
        let mut sigmas = Catalogue::default();
        let mut mixtures = Vec::new();
        let mut mixture_of_row = Vec::new();
        for piece in &self.pieces {
            let levels = data.levels_in(piece.index);
            let place = sigmas.place(&levels.iter().map(|l| l.sigma.to_bits()).collect::<Vec<_>>());
            if place == mixtures.len() {
                let noise = noise_of(&levels, terms, options).under_own_weights(leverage);
                mixtures.push(
                    terms
                        .iter()
                        .map(|term| self.mixture(term, &noise, &mut raw))
                        .collect::<Vec<_>>(),
                );
            }
            mixture_of_row.extend(std::iter::repeat_n(place, piece.used.len()));
        }
        let columns = self.plan(raw.items(), options.convolution, trajectories);
        let sums = self.apply(&columns, trajectories, progress)?;
        let z = Mat::from_fn(sums.nrows(), terms.len(), |k, j| {
            mixtures[mixture_of_row[k]][j].iter().map(|&(i, c)| c * sums[(k, i)]).sum()
        });
        Ok(Unbiased { z, ways: columns.ways })
    }

    /// The raw columns, with their coefficients, whose sum is a term's unbiased column.
    fn mixture(
        &self,
        term: &Term,
        noise: &Noise,
        raw: &mut Catalogue<Column>,
    ) -> Vec<(usize, f64)> {
        let mut parts = Vec::new();
        noise.estimate(&self.plain_function(term), &mut |atom, c| {
            let vanishes = term.order() > 0 && atom.is_constant();
            if c != 0.0 && !vanishes {
                let column = Column { atom: atom.clone(), derivative: term.derivative.clone() };
                parts.push((raw.place(&column), c));
            }
        });
        parts
    }

    /// The covariances of the unbiased columns.
    pub fn noise_model(
        &self,
        terms: &[Term],
        (data, options): (&Surveyed, &FitOptions),
        pairs: Pairs,
        progress: &dyn Progress,
    ) -> Result<NoiseModel> {
        let (trajectories, neighbours) = (data.trajectories(), pairs == Pairs::Overlapping);
        progress.begin("Measuring the noise's spread", self.points(&trajectories));
        if !self.is_plain(terms) {
            return self.general_noise_model(terms, (data, options), neighbours, progress);
        }
        let grids = self.pieces.iter().map(|p| grid_of(p, self.source(p, &trajectories, progress)));
        let noise = noise_of(&data.levels(), terms, options);
        let terms = terms.iter().map(|term| (self.plain_function(term), term.derivative.clone()));
        NoiseModel::new(noise, terms.collect(), &grids.collect::<Vec<_>>(), neighbours)
    }

    /// The trajectories after the options' filter, and its width.
    pub fn filtered<'a>(
        &self,
        trajectories: &[&'a Trajectory],
        fields: usize,
        options: &FitOptions,
    ) -> Result<(Vec<Cow<'a, Trajectory>>, usize)> {
        let sigma = match options.sigma.as_slice() {
            _ if options.filter == Filter::None => 0.0,
            [] => pooled_noise_level(trajectories, fields, self.memory)?,
            given => (given.iter().map(|s| s * s).sum::<f64>() / given.len() as f64).sqrt(),
        };
        let width = options.filter.width(sigma, self.m(), self.units.axes.len());
        let smooth = |&trajectory: &&'a Trajectory| match width {
            1 => Ok(Cow::Borrowed(trajectory)),
            _ => options.filter.apply(trajectory, fields, width).map(Cow::Owned),
        };
        Ok((trajectories.iter().map(smooth).collect::<Result<_>>()?, width))
    }

    fn points(&self, trajectories: &[&Trajectory]) -> u64 {
        self.pieces.iter().map(|piece| trajectories[piece.index].points() as u64).sum()
    }

    pub(super) fn source<'a>(
        &'a self,
        piece: &Piece,
        trajectories: &[&'a Trajectory],
        progress: &'a dyn Progress,
    ) -> Source<'a> {
        let (trajectory, units) = (trajectories[piece.index], &self.units.variables);
        Source { trajectory, units, has_missing: piece.masked, memory: self.memory, progress }
    }
}
