//! Test functions placed on every trajectory, and the columns that they give.

use std::borrow::Cow;

use faer::Mat;
use wsindy_model::{Error, Progress, Result, Silent, Term, Trajectory, significant};
use wsindy_weak::{
    Atom, Catalogue, Column, Convolution, Convolver, Filter, Grid, Noise, NoiseModel, Source,
    Stencils, pooled_noise_level,
};

use crate::{
    FitOptions, Queries,
    data::{Record, Surveyed},
    layout::{self, Layout, Needs, Rows},
    library::Library,
    units::{Units, unit_for},
};

/// The most entries of G: 4 GiB.
const MAX_ENTRIES: f64 = (1u64 << 29) as f64;

/// One trajectory's test functions.
#[derive(Clone)]
pub(crate) struct Piece {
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
    masked: bool,
    inflation: f64,
}

/// The rows of the weak system. It holds no data, and serves any data on the same grid.
#[derive(Clone)]
pub(crate) struct Design {
    pub pieces: Vec<Piece>,
    pub units: Units,
    pub notes: Vec<String>,
    /// Whether the test functions are wider than the spectrum suggests.
    pub widened: bool,
    memory: u64,
}

/// Plans for some columns on each piece.
#[derive(Clone)]
pub(crate) struct Columns {
    pub convolvers: Vec<Convolver>,
    /// For each column, the size of its rounding errors in one row.
    rounding: Vec<f64>,
}

impl Design {
    pub(crate) fn new(
        data: &Surveyed,
        library: &Library,
        options: &FitOptions,
        rows: Rows,
    ) -> Result<Self> {
        let (orders, terms) = (library.orders(), library.terms().len());
        let needs = Needs { options, orders: &orders, rows };
        let mut best: Vec<Piece> = Vec::new();
        let count = |pieces: &[Piece]| pieces.iter().map(|piece| piece.used.len()).sum::<usize>();
        // Narrower windows fit between masked regions.
        for attempt in 0..8 {
            let layouts = needs.choose(data, terms, 0.75f64.powi(attempt));
            let planned = layout::rows(&layouts);
            check_size(data, &layouts, planned, terms)?;
            let pieces =
                data.records.iter().zip(layouts).filter(|(_, l)| l.iter().all(|w| w.queries > 0));
            let pieces = pieces
                .map(|(record, layout)| Piece::new(record, layout, options))
                .collect::<Result<Vec<_>>>()?;
            let enough =
                count(&pieces) as f64 >= (0.4 * planned).max(planned.min((4 * terms) as f64));
            if count(&pieces) > count(&best) {
                best = pieces;
            }
            if enough || !options.support.is_empty() {
                break;
            }
        }
        best.retain(|piece| !piece.used.is_empty());
        let least = terms + usize::from(rows.whitened);
        if count(&best) < least {
            return Err(Error::input(
                format!(
                    "the weak system has {} rows, too few for a library of {terms} terms",
                    count(&best)
                ),
                "Raise --queries, lower --support, --degree or --derivatives, or give more data with fewer gaps",
            ));
        }

        let widths = best[0].layout.iter().zip(&data.records[best[0].index].samplings);
        let axes =
            widths.map(|(windows, sampling)| unit_for(layout::spread(windows) * sampling.step()));
        let units = Units { variables: data.units.clone(), axes: axes.collect() };
        for piece in &mut best {
            let axes = piece
                .layout
                .iter()
                .zip(&data.records[piece.index].samplings)
                .zip(orders.iter().zip(&units.axes));
            piece.stencils = axes
                .map(|((windows, sampling), (&top, &unit))| windows.stencils(sampling, top, unit))
                .collect();
        }
        let mut design = Self {
            pieces: best,
            units,
            notes: Vec::new(),
            widened: rows.widening > 1.0,
            memory: options.memory(),
        };
        design.notes = design.remarks(data, options, &orders);
        Ok(design)
    }

    /// K.
    pub(crate) fn rows(&self) -> usize {
        self.pieces.iter().map(|piece| piece.used.len()).sum()
    }

    /// The piece with the most rows, whose settings are the ones reported.
    pub(crate) fn main_piece(&self) -> &Piece {
        self.pieces.iter().rev().max_by_key(|piece| piece.used.len()).expect("there are rows")
    }

    /// m: the grid points under one test function.
    pub(crate) fn m(&self) -> f64 {
        self.main_piece().layout.iter().map(|windows| (2 * windows.half_width + 1) as f64).product()
    }

    /// About how many rows have independent noise.
    pub(crate) fn independent_rows(&self) -> f64 {
        let along = |(windows, stencils): (&wsindy_weak::Windows, &Stencils)| {
            let covered =
                stencils.covered(|_| true) - stencils.span(0).len().min(stencils.covered(|_| true));
            (1.0 + covered as f64 / (2.5 * layout::spread(windows))).min(stencils.rows() as f64)
                / stencils.rows() as f64
        };
        let of = |piece: &Piece| {
            piece.used.len() as f64
                * piece.layout.iter().zip(&piece.stencils).map(along).product::<f64>()
        };
        self.pieces.iter().map(of).sum()
    }

    /// The share of the given grid points that lie under a test function in use.
    pub(crate) fn share_used(&self, data: &Surveyed) -> f64 {
        self.pieces.iter().map(Piece::points_covered).sum::<f64>() / data.points as f64
    }

    /// Plans `columns` for data stored as `trajectories` are.
    pub(crate) fn plan(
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
        Columns {
            convolvers: self.pieces.iter().map(plan).collect(),
            rounding: columns.iter().map(rounding).collect(),
        }
    }

    /// The terms as they stand, in internal units.
    pub(crate) fn raw(&self, terms: &[Term]) -> Vec<Column> {
        let column = |term: &Term| Column {
            atom: Atom::new(&self.units.scaled(term).function),
            derivative: term.derivative.clone(),
        };
        terms.iter().map(column).collect()
    }

    /// The planned columns of `trajectories`, in internal units.
    pub(crate) fn apply(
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

    /// Columns whose means under `noise` are the clean data's: the paper's A⁻¹, applied to G.
    pub(crate) fn unbiased(
        &self,
        terms: &[Term],
        noise: &Noise,
        (trajectories, choice): (&[&Trajectory], Convolution),
        progress: &dyn Progress,
    ) -> Result<Mat<f64>> {
        let mut raw = Catalogue::default();
        let mut mixture = |term: &Term| {
            let mut parts = Vec::new();
            noise.estimate(&self.units.scaled(term).function, &mut |atom, c| {
                let vanishes = term.order() > 0 && atom.is_constant();
                if c != 0.0 && !vanishes {
                    parts.push((
                        raw.place(&Column {
                            atom: atom.clone(),
                            derivative: term.derivative.clone(),
                        }),
                        c,
                    ));
                }
            });
            parts
        };
        let mixtures: Vec<_> = terms.iter().map(&mut mixture).collect();
        let sums =
            self.apply(&self.plan(raw.items(), choice, trajectories), trajectories, progress)?;
        Ok(Mat::from_fn(sums.nrows(), terms.len(), |k, j| {
            mixtures[j].iter().map(|&(i, c)| c * sums[(k, i)]).sum()
        }))
    }

    /// The covariances of the unbiased columns; between rows too, if `neighbours`.
    pub(crate) fn noise_model(
        &self,
        terms: &[Term],
        noise: Noise,
        (trajectories, neighbours): (&[&Trajectory], bool),
        progress: &dyn Progress,
    ) -> Result<NoiseModel> {
        progress.begin("Measuring the noise's spread", self.points(trajectories));
        let grids = self.pieces.iter().map(|piece| Grid {
            source: self.source(piece, trajectories, progress),
            stencils: &piece.stencils,
            spreads: piece.layout.iter().map(layout::spread).collect(),
            used: &piece.used,
            inflation: piece.inflation,
        });
        let terms: Vec<_> = terms.iter().map(|term| self.units.scaled(term)).collect();
        NoiseModel::new(noise, &terms, &grids.collect::<Vec<_>>(), neighbours)
    }

    /// The trajectories after the options' filter, and its width.
    pub(crate) fn filtered<'a>(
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

    fn source<'a>(
        &'a self,
        piece: &Piece,
        trajectories: &[&'a Trajectory],
        progress: &'a dyn Progress,
    ) -> Source<'a> {
        let (trajectory, units) = (trajectories[piece.index], &self.units.variables);
        Source { trajectory, units, has_missing: piece.masked, memory: self.memory, progress }
    }

    fn remarks(&self, data: &Surveyed, options: &FitOptions, orders: &[u32]) -> Vec<String> {
        let mut notes = Vec::new();
        let skipped = data.records.len() - self.pieces.len();
        if skipped > 0 {
            notes.push(format!(
                "{skipped} of {} trajectories hold no whole test function, and are not used.",
                data.records.len()
            ));
        }
        let gappy =
            |record: &Record| record.holes > 0 || record.samplings.iter().any(|s| !s.is_even());
        if skipped > 0 || data.records.iter().any(gappy) {
            let share = significant(100.0 * self.share_used(data), 3);
            notes.push(format!("The sampling has gaps or uneven steps; about {share}% of the grid points were used."));
        }
        let main = self.main_piece();
        for (axis, windows) in main.layout.iter().enumerate() {
            let (name, positions) = (
                &data.names.axes()[axis],
                windows.positions(&data.records[main.index].samplings[axis]),
            );
            let asked = match layout::on_axis(&options.queries, axis) {
                Some(Queries::Count(count)) => count.min(positions),
                Some(Queries::All) => positions,
                None => 0,
            };
            if windows.queries < asked {
                notes.push(format!("The queries on {name:?} were thinned from {asked} to {}: more cannot be whitened in good time.", windows.queries));
            }
            if windows.half_width < orders[axis] as usize + 2 {
                notes.push(format!(
                    "A test function covers only {} points of {name:?}, too few for an accurate derivative of order {}. Raise --support.",
                    2 * windows.half_width + 1,
                    orders[axis]
                ));
            }
        }
        notes
    }
}

impl Piece {
    fn new(record: &Record, layout: Layout, options: &FitOptions) -> Result<Self> {
        let axes = || layout.iter().zip(&record.samplings);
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
        let steps = record.samplings.iter().map(|s| s.steps(&(0..s.coordinates().len()))).collect();
        Ok(Self {
            index: record.index,
            layout,
            stencils: Vec::new(),
            used,
            centres,
            steps,
            masked: record.is_masked(),
            inflation: record.noise_inflation(),
        })
    }

    /// The query on each axis of a row.
    pub(crate) fn queries_of(&self, mut row: usize) -> Vec<usize> {
        let mut queries = vec![0; self.stencils.len()];
        for (query, stencils) in queries.iter_mut().zip(&self.stencils).rev() {
            (*query, row) = (row % stencils.rows(), row / stencils.rows());
        }
        queries
    }

    /// Exact without a mask. With one, it is counted on a lattice of probes.
    fn points_covered(&self) -> f64 {
        if !self.masked {
            return self
                .stencils
                .iter()
                .map(|stencils| stencils.covered(|_| true) as f64)
                .product();
        }
        let probes = (20_000f64.powf(1.0 / self.stencils.len() as f64)) as usize;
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

/// Refuses a layout that has no rows, or too many, before anything is allocated for it.
fn check_size(data: &Surveyed, layouts: &[Layout], rows: f64, terms: usize) -> Result<()> {
    if let Some(axis) =
        layouts[0].iter().position(|windows| windows.queries == 0).filter(|_| rows == 0.0)
    {
        let (name, points) = (&data.names.axes()[axis], data.records[0].trajectory.shape()[axis]);
        let width = 2 * layouts[0][axis].half_width + 1;
        return Err(Error::input(
            format!(
                "a test function needs {width} unbroken points on the axis {name:?}, which has {points} in all"
            ),
            "Lower --support, --derivatives or --time-order, or give a longer record",
        ));
    }
    let uneven_weights = |(record, layout): (&Record, &Layout)| {
        let uneven =
            layout.iter().zip(&record.samplings).filter(|(_, sampling)| !sampling.is_even());
        uneven
            .map(|(windows, _)| 16.0 * windows.queries as f64 * windows.half_width as f64)
            .sum::<f64>()
    };
    let entries =
        rows * terms as f64 + data.records.iter().zip(layouts).map(uneven_weights).sum::<f64>();
    if entries > MAX_ENTRIES {
        let gib = |entries: f64| significant(8.0 * entries / f64::from(1 << 30), 3);
        return Err(Error::input(
            format!(
                "{rows:.0} rows of {terms} terms would take {} GiB, and the limit is {} GiB",
                gib(entries),
                gib(MAX_ENTRIES)
            ),
            "Lower --queries, or make the library smaller",
        ));
    }
    Ok(())
}
