//! Separable convolutions of pointwise functions of the data: the columns of G and b.

mod across;
mod blocks;
mod direct;
mod features;
mod fft;
mod naive;
mod planner;
mod strands;
mod time;
mod tree;

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use wsindy_model::{Progress, Result, Trajectory};
use wsindy_survey::{advance, chunks, for_each_slab};

use crate::{
    atom::{Catalogue, Column},
    stencils::{LANES, Stencils},
};
use blocks::Blocks;
use features::Loading;
use fft::AxisFft;
use time::Way;
use tree::{Axes, Share, Tree};

pub use naive::naive_sums;
pub use planner::Convolution;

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
    /// The moments that the sums in time go through, where they pay.
    blocks: Option<Blocks>,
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
        let time = stencils.len() - 1;
        let work = |axis: usize| planner::Work {
            stencils: &stencils[axis],
            inputs: partials(axis + 1),
            outputs: partials(axis),
        };
        let lines = stencils[..time].iter().map(Stencils::points).product();
        let block = work(time).block_length(choice, lines);
        let plan_axis = |axis: usize| {
            let whole = like.arrays().is_some() || axis != like.slab_axis();
            let fft = whole && work(axis).prefers_fft(choice, block.filter(|_| axis == time));
            fft.then(|| AxisFft::new(&stencils[axis]))
        };
        let ffts: Vec<_> = (0..=time).map(plan_axis).collect();
        let blocks = block.filter(|_| ffts[time].is_none());
        let blocks = blocks.map(|length| Blocks::new(&stencils[time], length));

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
        let way = Way::of(&ffts, blocks.as_ref());
        let tree = |group: Vec<_>| Tree::new(group.into_iter(), like.variables(), way);
        let trees = groups.into_iter().map(tree).collect();
        Self { trees, constants, columns: columns.len(), stencils, ffts, blocks }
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

    /// The samples in a block, if the sums in time go through the moments of blocks.
    pub fn block_length(&self) -> Option<usize> {
        self.blocks.as_ref().map(|blocks| blocks.length)
    }

    /// The columns. Rows run over the product of the axes' queries, last axis fastest.
    pub fn apply(&self, source: Source) -> Result<Mat<f64>> {
        let mut out = Mat::zeros(self.stencils.iter().map(Stencils::rows).product(), self.columns);
        let in_time = Way::of(&self.ffts, self.blocks.as_ref());
        let axes = Axes { stencils: &self.stencils, ffts: &self.ffts, in_time };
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
                None => match (TASK_POINTS / plane).max(4) {
                    // Lines are summed a vector of them at a time.
                    lines if self.stencils.len() == 2 => lines.next_multiple_of(LANES),
                    slices => slices,
                },
            };
            let parts = chunks(slab.ranges[0].clone(), thickness);
            let tasks: Vec<_> =
                parts.flat_map(|part| (0..trees.len()).map(move |t| (t, part.clone()))).collect();
            // Shares are added in a fixed order, while those of the next wave are made.
            let mut waiting = Vec::new();
            for wave in tasks.chunks(2 * rayon::current_num_threads()) {
                let contract = |(t, part): &(usize, Range<usize>)| {
                    trees[*t].contract(axes, slab, part.clone(), loading)
                };
                let add = || waiting.into_iter().for_each(|share| self.add(&share, &mut out));
                waiting =
                    rayon::join(add, || wave.par_iter().with_max_len(1).map(contract).collect()).1;
                let done = wave.iter().filter(|(t, _)| t + 1 == trees.len());
                source.progress.advance(done.map(|(_, part)| (part.len() * plane) as u64).sum())?;
            }
            waiting.iter().for_each(|share| self.add(share, &mut out));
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
