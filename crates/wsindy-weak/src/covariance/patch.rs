//! The separable sums behind the covariance of one trajectory's rows.
//!
//! Arrays here have their axes reversed, time first. The axis being summed is always rotated to
//! the front, so that the inner loops are long and contiguous.

use std::ops::Range;

use faer::{ColRef, Mat};
use rayon::prelude::*;
use wsindy_model::Result;
use wsindy_survey::{Profile, advance, chunks};

use super::{
    overlaps::Overlaps,
    pairs::{Pairs, TASK_PAIRS, UNUSED},
    size,
};
use crate::{
    atom::{Atom, Column},
    convolution::{Convolution, Convolver, Source},
    stencils::Stencils,
};

/// Blocks to a standard deviation of the test function, which the axes share. A row's covariance
/// sums over blocks along each, so more axes even out more of their error.
const BLOCKS_PER_SPREAD: f64 = 2.4;
/// 64 MiB of block means: a third of what a fit may take beside its data.
const MOST_MEANS: usize = 1 << 23;

/// The samples in a block, along one of so many axes.
pub fn block_size(spread: f64, axes: usize) -> usize {
    ((spread * axes as f64 / BLOCKS_PER_SPREAD).round() as usize).max(1)
}

/// One trajectory with its test functions.
pub struct Grid<'a> {
    /// The data.
    pub source: Source<'a>,
    /// The weak derivatives of each axis.
    pub stencils: &'a [Stencils],
    /// The test function's standard deviation on each axis, in samples.
    pub spreads: Vec<f64>,
    /// The rows in use, rising.
    pub used: &'a [usize],
    /// The factor on the covariances at each place.
    pub profile: &'a Profile,
}

/// The derivative orders of two columns.
pub(super) type Orders<'a> = [&'a [u32]; 2];

pub(super) struct Patch {
    overlaps: Vec<Overlaps>,
    /// The mean of each atom on each block, blocks × atoms.
    pub means: Mat<f64>,
    pub pairs: Pairs,
    /// The trajectory's used rows, in band order.
    pub order: Vec<usize>,
}

impl Patch {
    /// It is one of so many `grids`.
    pub(super) fn new(grid: &Grid, grids: usize, atoms: &[Atom], neighbours: bool) -> Result<Self> {
        let blocks = tiling(grid, atoms.len(), MOST_MEANS / grids);
        let overlaps: Vec<_> = grid
            .stencils
            .iter()
            .zip(&blocks)
            .map(|(s, b)| Overlaps::new(s, b.clone(), neighbours))
            .collect();
        let (order, positions) = band_order(grid);
        let axes: Vec<_> = overlaps.iter().map(|overlaps| &overlaps.pairs[..]).collect();
        let pairs = Pairs::new(&axes, positions);
        Ok(Self { means: block_means(grid, blocks, atoms)?, overlaps, pairs, order })
    }

    /// `Σ_x ∂^αψ_k ∂^βψ_l g(x)` for each pair (k, l), summed over `fields` of (α, β) and g.
    pub(super) fn spread(&self, fields: &[(Orders, Vec<f64>)]) -> Vec<f64> {
        self.spread_axis(self.overlaps.len() - 1, fields.iter().collect())
    }

    fn spread_axis(&self, axis: usize, mut fields: Vec<&(Orders, Vec<f64>)>) -> Vec<f64> {
        let (overlaps, mut out) = (&self.overlaps[axis], Vec::new());
        let on_axis = |field: &&(Orders, Vec<f64>)| field.0.map(|orders| orders[axis]);
        fields.sort_by_key(on_axis);
        for group in fields.chunk_by(|a, b| on_axis(a) == on_axis(b)) {
            let below = if axis == 0 {
                group[0].1.clone()
            } else {
                self.spread_axis(axis - 1, group.to_vec())
            };
            let by_block = transpose(&below, overlaps.blocks.rows());
            out.resize(below.len() / overlaps.blocks.rows() * overlaps.pairs.len(), 0.0);
            overlaps.spread(on_axis(&group[0]), &by_block, &mut out);
        }
        out
    }

    /// `Σ_(k,l) weight(k, l) Σ_x ∂^αψ_k ∂^βψ_l atom(x)`, atoms × `wanted`, where
    /// `is_needed[wanted][atom]`, and 0 elsewhere.
    pub(super) fn moments(
        &self,
        weight: impl Fn(usize, usize) -> f64 + Sync,
        wanted: &[Orders],
        is_needed: &[Vec<bool>],
    ) -> Mat<f64> {
        let weights = self.pairs.tabulate(weight);
        let of_atoms = |slot: usize, by_block: &[f64]| {
            let by_block = ColRef::from_slice(by_block).transpose();
            let atoms = self.means.col_iter().zip(&is_needed[slot]);
            atoms.map(|(mean, &is_needed)| if is_needed { by_block * mean } else { 0.0 }).collect()
        };
        let numbered = wanted.iter().copied().enumerate().collect();
        let mut out = Mat::zeros(self.means.ncols(), wanted.len());
        for (slot, sums) in self.gather(self.overlaps.len() - 1, &weights, numbered, &of_atoms) {
            out.col_as_slice_mut(slot).copy_from_slice(&sums);
        }
        out
    }

    /// The transpose of [`spread`](Self::spread): for each of `wanted`, what `finish` makes of
    /// `Σ_(k,l) by_pair_kl ∂^αψ_k ∂^βψ_l` on each block.
    fn gather(
        &self,
        axis: usize,
        by_pair: &[f64],
        mut wanted: Vec<(usize, Orders)>,
        finish: &(impl Fn(usize, &[f64]) -> Vec<f64> + Sync),
    ) -> Vec<(usize, Vec<f64>)> {
        let overlaps = &self.overlaps[axis];
        let on_axis = |wanted: &(usize, Orders)| wanted.1.map(|orders| orders[axis]);
        wanted.sort_by_key(on_axis);
        let groups: Vec<_> = wanted.chunk_by(|a, b| on_axis(a) == on_axis(b)).collect();
        let least = TASK_PAIRS.div_ceil(by_pair.len());
        let tasks = groups.into_par_iter().with_min_len(least).with_max_len(least);
        let found = tasks.flat_map_iter(|group| {
            let by_block = overlaps.gather(on_axis(&group[0]), by_pair);
            let rotated = transpose(&by_block, by_block.len() / overlaps.blocks.rows());
            match axis {
                0 => vec![(group[0].0, finish(group[0].0, &rotated))],
                _ => self.gather(axis - 1, &rotated, group.to_vec(), finish),
            }
        });
        found.collect()
    }
}

/// The blocks of each axis. Where the means of so many `atoms` would outgrow both `most` and the
/// data, the blocks grow, up to a standard deviation on either side of their middle.
fn tiling(grid: &Grid, atoms: usize, most: usize) -> Vec<Stencils> {
    let points = || grid.stencils.iter().map(Stencils::points);
    let sizes = |axes: usize| grid.spreads.iter().map(move |&spread| block_size(spread, axes));
    let most = most.max(points().product::<usize>() * grid.source.trajectory.variables());
    let fits = |&axes: &usize| {
        points().zip(sizes(axes)).map(|(n, size)| n.div_ceil(size)).product::<usize>() * atoms
            <= most
    };
    let coarsest = (2.0 * BLOCKS_PER_SPREAD).round() as usize;
    let axes = (grid.stencils.len()..coarsest).find(fits).unwrap_or(coarsest);
    points()
        .zip(sizes(axes))
        .map(|(n, size)| Stencils::sums(n, chunks(0..n, size).collect()))
        .collect()
}

/// Transposes a row-major matrix that has `columns` columns.
fn transpose(values: &[f64], columns: usize) -> Vec<f64> {
    let (rows, mut out) = (values.len() / columns, Vec::with_capacity(values.len()));
    if rows == 1 || columns == 1 {
        return values.to_vec();
    }
    (0..columns).for_each(|j| out.extend(values[j..].iter().step_by(columns)));
    out
}

/// The row-major index of each point of a box, when `axes` are walked with the first outermost.
fn walk(sizes: &[usize], axes: &[usize]) -> Vec<usize> {
    let ranges: Vec<Range<usize>> = axes.iter().map(|&axis| 0..sizes[axis]).collect();
    let strides: Vec<usize> = axes.iter().map(|&axis| sizes[axis + 1..].iter().product()).collect();
    let (mut index, mut places) = (vec![0; axes.len()], vec![0]);
    while advance(&mut index, &ranges) {
        places.push(index.iter().zip(&strides).map(|(i, stride)| i * stride).sum());
    }
    places
}

/// The band is narrowest with the axis of most queries outermost. Returns the number among the
/// used rows of each band position, and the band position of each row.
fn band_order(grid: &Grid) -> (Vec<usize>, Vec<u32>) {
    let sizes: Vec<_> = grid.stencils.iter().map(Stencils::rows).collect();
    let mut axes: Vec<_> = (0..sizes.len()).collect();
    axes.sort_by_key(|&axis| std::cmp::Reverse(sizes[axis]));
    let (mut order, mut positions) = (Vec::new(), vec![UNUSED; sizes.iter().product()]);
    for row in walk(&sizes, &axes) {
        if let Ok(number) = grid.used.binary_search(&row) {
            positions[row] = order.len() as u32;
            order.push(number);
        }
    }
    (order, positions)
}

fn block_means(grid: &Grid, blocks: Vec<Stencils>, atoms: &[Atom]) -> Result<Mat<f64>> {
    let sizes: Vec<_> = blocks.iter().map(Stencils::rows).collect();
    let entries = sizes.iter().product::<usize>() * atoms.len();
    size::check((entries * size_of::<f64>()) as f64, grid.source.memory)?;
    let column = |atom: &Atom| Column { atom: atom.clone(), derivative: vec![0; sizes.len()] };
    let columns: Vec<_> = atoms.iter().map(column).collect();
    // The first axis runs fastest, as in the result.
    let mut gains =
        blocks.iter().enumerate().fold(vec![grid.profile.overall], |inner, (axis, blocks)| {
            let gains = (0..blocks.rows()).map(|block| grid.profile.mean(axis, blocks.span(block)));
            gains.flat_map(|gain| inner.iter().map(move |inner| inner * gain)).collect()
        });
    let spans =
        blocks.iter().map(|blocks| (0..blocks.rows()).map(|block| blocks.span(block)).collect());
    let cells = grid.profile.on_blocks(&spans.collect::<Vec<_>>());
    gains.iter_mut().zip(cells).for_each(|(gain, cell)| *gain *= cell);
    let mut sums = Convolver::new(blocks, &columns, Convolution::Direct, grid.source.trajectory)
        .apply(grid.source)?;
    let reversed = walk(&sizes, &(0..sizes.len()).rev().collect::<Vec<_>>());
    // The first atom is 1, so its sum counts the points that are not missing.
    let factor = |(gain, &block): (&f64, &usize)| gain / sums[(block, 0)].max(1.0);
    let factors: Vec<_> = gains.iter().zip(&reversed).map(factor).collect();
    let mut column = vec![0.0; sums.nrows()];
    for atom in 0..atoms.len() {
        column.copy_from_slice(sums.col_as_slice(atom));
        let means = sums.col_as_slice_mut(atom).iter_mut().zip(&factors).zip(&reversed);
        means.for_each(|((mean, factor), &block)| *mean = factor * column[block]);
    }
    Ok(sums)
}

#[cfg(test)]
mod tests {
    use ndarray::ArrayD;
    use wsindy_model::{Axis, Silent, Trajectory};

    use super::*;

    #[test]
    fn blocks_grow_only_as_far_as_their_means_need() {
        let axis = Axis::uniform(0.0, 1.0, 1200).unwrap();
        let trajectory = &Trajectory::new(vec![axis], vec![ArrayD::zeros(vec![1200])]).unwrap();
        let source =
            Source { trajectory, units: &[1.0], has_missing: false, memory: 0, progress: &Silent };
        let stencils = &[Stencils::sums(1200, chunks(0..1200, 60).collect())];
        let grid =
            Grid { source, stencils, spreads: vec![15.0], used: &[], profile: &Profile::UNIFORM };
        let blocks = |atoms: usize| tiling(&grid, atoms, 10_000)[0].rows();
        assert_eq!([50, 100, 160, 250, 9000].map(blocks), [200, 93, 48, 39, 39]);
    }
}
