//! Separable convolutions of pointwise functions of the data: the columns of G and b.

mod direct;
mod features;
pub(crate) mod fft;
mod naive;
mod planner;
mod tree;

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use wsindy_model::{Progress, Result, Trajectory};

pub use naive::naive_sums;
pub use planner::Convolution;

use crate::{
    Catalogue, Column, Stencils,
    slabs::{advance, chunks, for_each_slab},
};
use features::Loading;
use fft::AxisFft;
use tree::{Axes, Share, Tree};

/// Grid points in a task. It is fixed, so that sums do not depend on the number of threads.
const TASK_POINTS: usize = 1 << 17;
/// The most atoms that are evaluated together: their tiles should stay in the L2 cache.
const TREE_ATOMS: usize = 96;

/// A trajectory, and how to read it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// The data.
    pub trajectory: &'a Trajectory,
    /// Each variable is divided by its unit.
    pub units: &'a [f64],
    /// Whether any value is not finite.
    pub has_missing: bool,
    /// The bytes that slabs of stored data may take.
    pub memory: u64,
    /// Advanced by each grid point that is done.
    pub progress: &'a dyn Progress,
}

/// A plan for some columns on one grid, to be applied to many data sets.
#[derive(Clone)]
pub struct Convolver {
    stencils: Vec<Stencils>,
    ffts: Vec<Option<AxisFft>>,
    /// The last tree holds the constant's columns, if there are any.
    trees: Vec<Tree>,
    /// Those columns. Without missing values they do not depend on the data.
    constants: Vec<(usize, Column)>,
    columns: usize,
}

impl Convolver {
    /// Plans the columns for data that is stored as `like` is.
    pub fn new(
        stencils: Vec<Stencils>,
        columns: &[Column],
        choice: Convolution,
        like: &Trajectory,
    ) -> Self {
        let partials = |from: usize| {
            let keys = columns.iter().map(|column| (&column.atom, &column.derivative[from..]));
            keys.collect::<std::collections::HashSet<_>>().len()
        };
        let plan_axis = |(axis, stencils): (usize, &Stencils)| {
            let whole = like.arrays().is_some() || axis != like.slab_axis();
            let fft =
                whole && planner::prefers_fft(choice, stencils, partials(axis + 1), partials(axis));
            fft.then(|| AxisFft::new(stencils))
        };
        let ffts: Vec<_> = stencils.iter().enumerate().map(plan_axis).collect();

        // An FFT keeps its partial results at grid size, so it takes one atom at a time.
        let per_tree = if ffts.iter().any(Option::is_some) { 1 } else { TREE_ATOMS };
        let (mut atoms, mut groups) = (Catalogue::default(), Vec::new());
        let (constants, varying): (Vec<_>, Vec<_>) =
            columns.iter().enumerate().partition(|(_, column)| column.atom.is_constant());
        for (index, column) in varying {
            let group = atoms.place(&column.atom) / per_tree;
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push((index, column));
        }
        groups.extend((!constants.is_empty()).then(|| constants.clone()));
        let constants =
            constants.into_iter().map(|(index, column)| (index, column.clone())).collect();
        let trees = groups.into_iter().map(|group| Tree::new(group.into_iter(), like.variables()));
        Self { trees: trees.collect(), constants, columns: columns.len(), stencils, ffts }
    }

    /// The weak derivatives of each axis.
    pub fn stencils(&self) -> &[Stencils] {
        &self.stencils
    }

    /// The way that each axis is summed.
    pub fn ways(&self) -> Vec<Convolution> {
        let way =
            |fft: &Option<_>| if fft.is_some() { Convolution::Fft } else { Convolution::Direct };
        self.ffts.iter().map(way).collect()
    }

    /// The columns. Rows run over the product of the axes' queries, last axis fastest.
    pub fn apply(&self, source: Source) -> Result<Mat<f64>> {
        let mut out = Mat::zeros(self.stencils.iter().map(Stencils::rows).product(), self.columns);
        let axes = Axes { stencils: &self.stencils, ffts: &self.ffts };
        let loading = Loading { units: source.units, has_missing: source.has_missing };
        let mut trees = self.trees.as_slice();
        if !source.has_missing && !self.constants.is_empty() {
            trees = &trees[..trees.len() - 1];
            for (index, column) in &self.constants {
                out.col_as_slice_mut(*index).copy_from_slice(&self.constant(&column.derivative));
            }
        }
        for_each_slab(source.trajectory, source.memory, |slab| {
            let plane: usize = slab.ranges[1..].iter().map(Range::len).product();
            let thickness = match self.ffts[0] {
                Some(_) => slab.ranges[0].len(),
                None => (TASK_POINTS / plane).max(4),
            };
            let parts = chunks(slab.ranges[0].clone(), thickness);
            let tasks: Vec<_> =
                parts.flat_map(|part| (0..trees.len()).map(move |t| (t, part.clone()))).collect();
            // Shares wait only for their own wave, and are added in a fixed order.
            for wave in tasks.chunks(2 * rayon::current_num_threads()) {
                let contract = |(t, part): &(usize, Range<usize>)| {
                    trees[*t].contract(axes, slab, part.clone(), loading)
                };
                for share in wave.par_iter().map(contract).collect::<Vec<_>>() {
                    self.add(&share, &mut out);
                }
                let done = wave.iter().filter(|(t, _)| t + 1 == trees.len());
                source.progress.advance(done.map(|(_, part)| (part.len() * plane) as u64).sum())?;
            }
            Ok(())
        })?;
        Ok(out)
    }

    /// The column of the constant: the product of each axis's summed weights.
    fn constant(&self, derivative: &[u32]) -> Vec<f64> {
        self.stencils.iter().zip(derivative).fold(vec![1.0], |outer, (stencils, &order)| {
            let sums = stencils.row_sums(order as usize);
            outer.iter().flat_map(|a| sums.iter().map(move |b| a * b)).collect()
        })
    }

    fn add(&self, share: &Share, out: &mut Mat<f64>) {
        let (in_time, in_space) = share.rows.split_last().expect("there is a time axis");
        for (columns, sums) in &share.sums {
            for &column in *columns {
                let out = out.col_as_slice_mut(column);
                let mut index: Vec<_> = in_space.iter().map(|rows| rows.start).collect();
                for line in sums.chunks(share.pitch) {
                    let sizes = self.stencils[1..].iter().map(Stencils::rows);
                    let start =
                        index.iter().zip(sizes).fold(0, |start, (i, size)| (start + i) * size);
                    let out = &mut out[start..][in_time.clone()];
                    out.iter_mut().zip(line).for_each(|(out, sum)| *out += sum);
                    advance(&mut index, in_space);
                }
            }
        }
    }
}
