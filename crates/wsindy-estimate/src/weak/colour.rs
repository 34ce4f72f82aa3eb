//! The spectrum of a whitened residual, and the weights that flatten it.
//!
//! Whitening for white noise undoes the equation's own dynamics, so what is left has the noise's
//! colour. The cosine transform of the rows nearly diagonalises any stationary covariance. Its
//! variance is estimated in octaves along each axis, as a sequence that never rises with the
//! wavenumber: a dip that chance makes among the few longest waves would be trusted far too much.
//! Noise in G has the same colour, so the weights leave N as it is.

use std::{f64::consts::PI, sync::Arc};

use faer::{Mat, MatRef};
use rustdct::{DctPlanner, TransformType2And3};
use wsindy_survey::{LEAST_FREEDOM, MINOR, NOISE_LIMITED, OUTLYING, SAME_VARIANCE, SIGNIFICANT};
use wsindy_system::{RowAxis, WeakForm};

use crate::adequacy::most_by_chance;

/// One axis of one trajectory's rows.
struct Line {
    transform: Arc<dyn TransformType2And3<f64>>,
    /// The octave of each wave, from 0 at the top; `None` where it is not visible.
    octaves: Vec<Option<usize>>,
}

/// One trajectory's rows, as a box.
struct Block {
    lines: Vec<Line>,
    /// The band position of each row in use, and its place in the box.
    places: Vec<(usize, usize)>,
}

/// Where the rows lie.
pub struct Lattice(Vec<Block>);

/// The variance of one octave, over the mean.
#[derive(Clone, Copy, Debug)]
struct Octave {
    variance: f64,
    freedom: f64,
}

/// For each axis, the octaves from the top; none where the residual is white.
#[derive(Clone, Debug)]
pub struct ResidualColour {
    axes: Vec<Vec<Octave>>,
    /// Whether the residual is spread over waves and places as noise is, and not held by a few.
    pub is_diffuse: bool,
}

impl ResidualColour {
    pub(super) fn white() -> Self {
        Self { axes: Vec::new(), is_diffuse: true }
    }

    pub fn is_white(&self) -> bool {
        self.axes.iter().all(Vec::is_empty)
    }

    /// Whether it rises no faster than `1/k` to the power `slope(axis)`, so that such noise
    /// makes most of each octave.
    pub(super) fn is_within(&self, slope: impl Fn(usize) -> f64) -> bool {
        self.axes.iter().enumerate().all(|(axis, octaves)| {
            octaves.iter().enumerate().all(|(i, octave)| {
                let chance = most_by_chance((2.0 / octave.freedom).sqrt());
                octave.variance < NOISE_LIMITED * chance * (slope(axis) * i as f64).exp2()
            })
        })
    }

    fn variance(&self, axis: usize, octave: Option<usize>) -> f64 {
        let octaves = self.axes.get(axis).map_or(&[][..], Vec::as_slice);
        octaves.get(octave.unwrap_or(0)).or(octaves.last()).map_or(1.0, |octave| octave.variance)
    }
}

impl Block {
    fn size(&self) -> usize {
        self.lines.iter().map(|line| line.octaves.len()).product()
    }

    /// The octave along an axis of each wave in the box.
    fn octaves(&self, axis: usize) -> impl Iterator<Item = Option<usize>> {
        let stride: usize = self.lines[axis + 1..].iter().map(|line| line.octaves.len()).product();
        let octaves = &self.lines[axis].octaves;
        (0..self.size()).map(move |wave| octaves[wave / stride % octaves.len()])
    }

    /// The factor that flattens each wave.
    fn weights(&self, colour: &ResidualColour) -> Vec<f64> {
        self.lines.iter().enumerate().fold(vec![1.0], |outer, (axis, line)| {
            let along: Vec<_> =
                line.octaves.iter().map(|&o| colour.variance(axis, o).sqrt().recip()).collect();
            outer.iter().flat_map(|outer| along.iter().map(move |weight| outer * weight)).collect()
        })
    }

    /// The orthonormal cosine transform of a box, or its inverse.
    fn transform(&self, values: &mut [f64], inverse: bool) {
        let mut stride = values.len();
        for Line { transform, octaves } in &self.lines {
            let n = octaves.len();
            stride /= n;
            let scale = (2.0 / n as f64).sqrt();
            let mut line = vec![0.0; n];
            let mut scratch = vec![0.0; transform.get_scratch_len()];
            for start in
                (0..values.len()).step_by(n * stride).flat_map(|outer| outer..outer + stride)
            {
                line.iter_mut()
                    .zip(values[start..].iter().step_by(stride))
                    .for_each(|(to, from)| *to = *from);
                if inverse {
                    line[0] *= std::f64::consts::SQRT_2;
                    transform.process_dct3_with_scratch(&mut line, &mut scratch);
                } else {
                    transform.process_dct2_with_scratch(&mut line, &mut scratch);
                    line[0] /= std::f64::consts::SQRT_2;
                }
                values[start..]
                    .iter_mut()
                    .step_by(stride)
                    .zip(&line)
                    .for_each(|(to, from)| *to = scale * from);
            }
        }
    }

    /// The waves of a column. Rows that are not in use count as 0.
    fn waves(&self, column: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.size()];
        self.places.iter().for_each(|&(position, place)| values[place] = column(position));
        self.transform(&mut values, false);
        values
    }
}

impl Lattice {
    /// `order` is the row of the weak system at each band position.
    pub fn new(form: &dyn WeakForm, order: &[usize]) -> Self {
        let mut planner = DctPlanner::new();
        let mut blocks = Vec::new();
        let mut first = 0;
        for piece in form.blocks() {
            let line = |axis: &RowAxis| {
                let n = axis.centres.len();
                let top = PI * axis.spread * (n - 1) as f64 / axis.travel.max(1) as f64;
                // A window's spectrum is a bell of standard deviation 1/s. Far out on it the ridge,
                // not the noise, sets the residual's size.
                let octave = |j: usize| {
                    let share = (j as f64 + 0.5) / n as f64 * (top / SIGNIFICANT).max(1.0);
                    (share < 1.0).then(|| -share.log2() as usize)
                };
                Line { transform: planner.plan_dct2(n), octaves: (0..n).map(octave).collect() }
            };
            let lines = piece.axes.iter().map(line).collect();
            let positions = first..first + piece.used.len();
            let places = positions.map(|position| (position, piece.used[order[position] - first]));
            blocks.push(Block { lines, places: places.collect() });
            first += piece.used.len();
        }
        Self(blocks)
    }

    /// Flattens every `stride`-th row of `z`, from the row `first`.
    pub(super) fn flatten(
        &self,
        colour: &ResidualColour,
        z: &mut Mat<f64>,
        first: usize,
        stride: usize,
    ) {
        for block in self.0.iter().filter(|_| !colour.is_white()) {
            let weights = block.weights(colour);
            for j in 0..z.ncols() {
                let column = &mut z.col_as_slice_mut(j)[first..];
                let mut waves = block.waves(|position| column[position * stride]);
                waves.iter_mut().zip(&weights).for_each(|(wave, weight)| *wave *= weight);
                block.transform(&mut waves, true);
                block
                    .places
                    .iter()
                    .for_each(|&(position, place)| column[position * stride] = waves[place]);
            }
        }
    }

    /// The colour of what the other `columns` leave of the last, when they are fitted with the
    /// `weights` under the colour `before`.
    pub(super) fn colour(
        &self,
        columns: MatRef<f64>,
        weights: &[f64],
        before: &ResidualColour,
    ) -> ResidualColour {
        let terms = weights.len();
        let residual = |k: usize| {
            (0..terms).map(|j| weights[j] * columns[(k, j)]).sum::<f64>() - columns[(k, terms)]
        };
        let mut squares: Vec<_> =
            self.0.iter().flat_map(|block| block.waves(residual)).map(|r| r * r).collect();
        let freedom = self.freedom(columns.subcols(0, terms), before);
        let mut colour = ResidualColour::white();
        for axis in 0..self.0[0].lines.len() {
            let waves = || self.0.iter().flat_map(|block| block.octaves(axis));
            let mut sums: Vec<[f64; 2]> = Vec::new();
            for (octave, (square, freedom)) in waves().zip(squares.iter().zip(&freedom)) {
                let Some(octave) = octave else { continue };
                sums.resize(sums.len().max(octave + 1), [0.0; 2]);
                sums[octave] = [sums[octave][0] + square, sums[octave][1] + freedom];
            }
            colour.axes.push(octaves(&sums));
            squares
                .iter_mut()
                .zip(waves())
                .for_each(|(square, o)| *square /= colour.variance(axis, o));
        }
        let by_place: Vec<_> = (0..columns.nrows()).map(|k| residual(k).powi(2)).collect();
        colour.is_diffuse = is_diffuse(&squares) && is_diffuse(&by_place);
        colour
    }

    /// The degrees of freedom of each wave: less than 1 where rows are missing, or the fitted
    /// columns can follow it.
    fn freedom(&self, columns: MatRef<f64>, colour: &ResidualColour) -> Vec<f64> {
        let shares =
            |block: &Block| vec![block.places.len() as f64 / block.size() as f64; block.size()];
        let mut freedom: Vec<_> = self.0.iter().flat_map(shares).collect();
        let weights: Vec<_> = self.0.iter().flat_map(|block| block.weights(colour)).collect();
        let mut waves = Mat::zeros(freedom.len(), columns.ncols());
        for j in 0..columns.ncols() {
            let column = self.0.iter().flat_map(|block| block.waves(|k| columns[(k, j)]));
            waves
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(column.zip(&weights))
                .for_each(|(to, (c, w))| *to = c * w);
        }
        for basis in waves.qr().compute_thin_Q().col_iter() {
            freedom.iter_mut().zip(basis.iter()).for_each(|(f, q)| *f = (*f - q * q).max(0.0));
        }
        freedom
    }
}

/// Variances that do not fall from one octave to the next lower, by pooling adjacent violators,
/// from each octave's sum of squares and freedom. There are none if the spectrum may be flat.
fn octaves(sums: &[[f64; 2]]) -> Vec<Octave> {
    let mean =
        sums.iter().map(|sum| sum[0]).sum::<f64>() / sums.iter().map(|sum| sum[1]).sum::<f64>();
    // From the longest waves up: squares, freedom and octaves.
    let mut pools: Vec<(f64, f64, usize)> = Vec::new();
    for &[squares, freedom] in sums.iter().rev() {
        let mut pool = (squares, freedom, 1);
        while let Some(last) =
            pools.pop_if(|last| last.1 < LEAST_FREEDOM as f64 || last.0 * pool.1 <= pool.0 * last.1)
        {
            pool = (pool.0 + last.0, pool.1 + last.1, pool.2 + last.2);
        }
        pools.push(pool);
    }
    // Past a filter's edge the residual is tiny, but the filter has bent the signal there too.
    let octave = |&(squares, freedom, count): &(f64, f64, usize)| {
        (Octave { variance: (squares / freedom / mean).max(MINOR), freedom }, count)
    };
    let pools: Vec<_> = pools.iter().rev().map(octave).collect();
    let deviance: f64 =
        pools.iter().map(|(o, _)| o.freedom * (o.variance - 1.0 - o.variance.ln())).sum();
    let is_coloured = deviance > OUTLYING * OUTLYING / 2.0 + pools.len() as f64;
    let all = pools.into_iter().flat_map(|(octave, count)| std::iter::repeat_n(octave, count));
    all.filter(|_| is_coloured).collect()
}

/// Whether squares are about as equal as those of normal noise, by Geary's ratio: for noise, the
/// squared mean of the sizes is 2/π of the mean square.
fn is_diffuse(squares: &[f64]) -> bool {
    let n = squares.len() as f64;
    let size = squares.iter().map(|square| square.sqrt()).sum::<f64>() / n;
    SAME_VARIANCE.sqrt() * (1.0 + 1.0 / n.sqrt()) * size * size
        > 2.0 / PI * squares.iter().sum::<f64>() / n
}
