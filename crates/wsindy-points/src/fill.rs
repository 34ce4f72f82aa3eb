//! Fills the lattice for some frames of one variable: the guess, and what it misses at the samples.

use std::ops::Range;

use faer::Mat;
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;
use wsindy_model::{Progress, Reconstruction, Result};

use crate::{
    cloud::{Cloud, Point},
    frames::Frames,
    kriging::Patch,
    scales::Guess,
    scatter::{Misses, Tally},
    tiles::{Tile, Tiling},
};

/// The values of the tiles that are worked on at once: 8 MiB.
const BATCH_VALUES: usize = 1 << 20;
/// In a frame that lacks more of a patch's values, its tile is a hole.
const MOST_MISSING: f64 = 0.75;

/// The samples, and all that is known of them before any frame is filled.
#[derive(Debug)]
pub struct Filler {
    pub frames: Frames,
    pub cloud: Cloud,
    pub tiling: Tiling,
    pub guesses: Vec<Guess>,
}

/// One tile in some frames. Each matrix has a row for each frame.
struct Filled {
    /// The guess at each node.
    nodes: Mat<f64>,
    misses: Misses,
}

impl Filler {
    /// μ and `μ + NUDGE × R`, with a row for each node. The samples' errors go into the `tally`.
    pub fn fill(
        &self,
        (variable, frames): (usize, Range<usize>),
        mut tally: Option<&mut Tally>,
        progress: &dyn Progress,
    ) -> Result<[Array2<f64>; 2]> {
        let Tiling { lattice, tiles, is_inside, .. } = &self.tiling;
        let (values, count) = (self.frames.read(variable, frames.clone())?, frames.len());
        let [mut guess, mut nudged] = [0, 1].map(|_| vec![0.0; lattice.nodes() * count]);
        let per_tile = (lattice.nodes() + 2 * self.cloud.count()) / tiles.len() * count;
        let batch = BATCH_VALUES.div_ceil(per_tile).max(2);
        let (mut stencil, mut scaled_misses) = (Vec::new(), vec![0.0; count]);
        for (number, some) in tiles.chunks(batch).enumerate() {
            let of = |tile| self.tile(tile, &self.guesses[variable], values.view());
            let filled: Vec<_> = some.par_iter().map(of).collect();
            for (index, (tile, Filled { nodes, misses })) in
                (number * batch..).zip(some.iter().zip(filled))
            {
                let mut columns = 0..;
                lattice.for_each(&tile.nodes, |node, _| {
                    let column = nodes.col_as_slice(columns.next().expect("it has no end"));
                    guess[node * count..][..count].copy_from_slice(column);
                });
                let volumes = misses.volumes(tile.volume);
                for (j, &sample) in tile.samples.iter().enumerate() {
                    let each = misses.summed(j).zip(&volumes);
                    for (out, (r, volume)) in scaled_misses.iter_mut().zip(each) {
                        *out = if r.is_finite() { Reconstruction::NUDGE * volume * r } else { 0.0 };
                    }
                    lattice.stencil(&lattice.place(&self.cloud.points[sample]), &mut stencil);
                    for &(node, weight) in &stencil {
                        let out = nudged[node * count..][..count].iter_mut();
                        out.zip(&scaled_misses).for_each(|(out, miss)| *out += weight * miss);
                    }
                }
                if let Some(tally) = &mut tally {
                    tally.add((index, tile), frames.start, &misses);
                }
            }
            progress.advance((some.len() * count) as u64)?;
        }
        let rows = guess.par_chunks_mut(count).zip(nudged.par_chunks_mut(count)).zip(is_inside);
        rows.with_min_len(BATCH_VALUES / 16 / count).for_each(|((guess, nudged), &is_inside)| {
            if !is_inside {
                guess.fill(f64::NAN);
            }
            nudged.iter_mut().zip(guess).for_each(|(nudged, guess)| *nudged += *guess);
        });
        let shape = (lattice.nodes(), count);
        Ok([guess, nudged]
            .map(|all| Array2::from_shape_vec(shape, all).expect("it fills the shape")))
    }

    /// Frames in which the same values are missing share a factor.
    fn tile(&self, tile: &Tile, guess: &Guess, values: ArrayView2<f64>) -> Filled {
        let gather = |samples: &[usize]| {
            let mut out = Mat::zeros(values.ncols(), samples.len());
            for (j, &sample) in samples.iter().enumerate() {
                let row = values.row(self.cloud.rows[sample]);
                out.col_as_slice_mut(j)
                    .iter_mut()
                    .zip(row)
                    .for_each(|(out, u)| *out = u - guess.centre);
            }
            out
        };
        let (known, own) = (gather(&tile.patch), gather(&tile.samples));
        let mut targets: Vec<Point> = tile.samples.iter().map(|&i| self.cloud.points[i]).collect();
        let lattice = &self.tiling.lattice;
        lattice.for_each(&tile.nodes, |_, place| targets.push(lattice.point(place)));

        let (frames, samples) = (values.ncols(), tile.samples.len());
        let mut means = Mat::full(frames, targets.len(), f64::NAN);
        let mut left_out = Mat::full(frames, tile.anchors, f64::NAN);
        let first_own = tile.patch.len() - tile.anchors;
        let are_alike = |&a: &usize, &b: &usize| {
            known.col_iter().all(|column| column[a].is_finite() == column[b].is_finite())
        };
        let (all, is_whole) = (Vec::from_iter(0..frames), known.is_all_finite());
        for run in all.chunk_by(|a, b| is_whole || are_alike(a, b)).filter(|_| tile.volume > 0.0) {
            let present: Vec<_> =
                (0..known.ncols()).filter(|&j| known[(run[0], j)].is_finite()).collect();
            if (present.len() as f64) < (1.0 - MOST_MISSING) * known.ncols() as f64 {
                continue;
            }
            let points: Vec<_> =
                present.iter().map(|&j| self.cloud.points[tile.patch[j]]).collect();
            let patch = Patch::new(&guess.kernel, &points);
            let mut weights =
                Mat::from_fn(run.len(), present.len(), |k, j| known[(run[k], present[j])]);
            patch.solve(weights.as_mut().transpose_mut());
            means
                .subrows_mut(run[0], run.len())
                .copy_from(patch.predict(weights.transpose(), &targets));
            let first = present.partition_point(|&j| j < first_own);
            for (j, precision) in (first..).zip(patch.precisions(present.len() - first)) {
                let mut out =
                    left_out.col_mut(present[j] - first_own).subrows_mut(run[0], run.len());
                out.copy_from(weights.col(j) / precision);
            }
        }
        let nodes = Mat::from_fn(frames, targets.len() - samples, |k, j| {
            means[(k, samples + j)] + guess.centre
        });
        Filled { nodes, misses: Misses { residuals: own - means.subcols(0, samples), left_out } }
    }
}
