//! How far the samples scatter about their guess, and so the noise of the sums.
//!
//! A sum over samples of volume q has the variance of white noise of `q e²` on the lattice, where e
//! is the error of the guess that leaves a sample out. That holds both the noise and what the
//! samples fail to resolve.

use faer::Mat;
use ndarray::{ArrayD, Dimension};
use wsindy_model::{Axis, Result, Scatter};
use wsindy_survey::{MINOR, RESOLUTION, SAME_VARIANCE, SIGNIFICANT, median};

use crate::{
    scales::Guess,
    tiles::{Tile, Tiling},
};

/// The most periods into which the frames are cut, to follow the scatter in time.
const PERIODS: usize = 16;
/// The nodes along each axis of a cell of the result. No tile is much smaller.
const CELL: usize = 2;
/// The lattice's sums err by about the guess's error at each node, so the samples of a crowded
/// cell count as no more than the inverse of this.
const LEAST_VOLUME: f64 = 0.25;

/// The most factor on r. It is reached where a sample makes two thirds of its own guess.
const MOST_GAIN: f64 = 3.0;

/// What a tile's guess misses, with a row for each frame.
pub struct Misses {
    /// r at each sample.
    pub residuals: Mat<f64>,
    /// e at each anchor. At the other samples it is r, since the guess leaves them out anyway.
    pub left_out: Mat<f64>,
}

impl Misses {
    /// q in each frame, for a tile of this volume.
    pub fn volumes(&self, volume: f64) -> Vec<f64> {
        let mut counts = vec![0.0; self.residuals.nrows()];
        for j in 0..self.residuals.ncols() {
            let column = self.residuals.col_as_slice(j);
            counts.iter_mut().zip(column).for_each(|(count, r)| *count += f64::from(r.is_finite()));
        }
        counts.into_iter().map(|count: f64| volume / count.max(1.0)).collect()
    }

    /// What is summed at a sample in each frame: e, but no more than a few times r.
    ///
    /// With e, the sums have no bias and white noise. But where the guess all but meets its samples,
    /// it is far better than one that lacks any, and e would only add to its error.
    pub fn summed(&self, sample: usize) -> impl Iterator<Item = f64> {
        let pairs = self.errors(sample).iter().zip(self.residuals.col_as_slice(sample));
        pairs.map(|(&e, r)| if e.abs() < MOST_GAIN * r.abs() { e } else { MOST_GAIN * r })
    }

    fn errors(&self, sample: usize) -> &[f64] {
        if sample < self.left_out.ncols() { &self.left_out } else { &self.residuals }
            .col_as_slice(sample)
    }
}

/// A sum of squares, and their number.
#[derive(Clone, Copy, Default)]
struct Squares {
    sum: f64,
    count: f64,
}

impl Squares {
    fn add(&mut self, sum: f64, count: f64) {
        (self.sum, self.count) = (self.sum + sum, self.count + count);
    }

    fn mean(&self) -> f64 {
        self.sum / self.count.max(1.0)
    }

    /// The factor by which chance may move the mean.
    fn chance(&self) -> f64 {
        (1.0 + (2.0 / self.count.max(1.0)).sqrt()).powf(SIGNIFICANT)
    }
}

/// The errors of one variable, in units of its `size`.
pub struct Tally {
    size: f64,
    frames: usize,
    /// The frames in a period, and those over which the variable is steady.
    period: usize,
    steady: usize,
    /// e², by tile and then period.
    errors: Vec<Squares>,
    /// Over the anchors: `r e`, whose mean is σ² if the kernel is right, r² and e².
    anchors: [Squares; 3],
    /// The squared sums of e over steady frames, and the sums of its squares.
    persistent: [f64; 2],
}

impl Tally {
    /// All variables share their periods, which are multiples of the `steadiest` one's frames.
    pub fn new(tiling: &Tiling, guess: &Guess, frames: usize, steadiest: usize) -> Self {
        let (size, steady) = (guess.size, guess.steady_frames);
        let period = frames.div_ceil(PERIODS).next_multiple_of(steadiest);
        let errors = vec![Squares::default(); tiling.tiles.len() * frames.div_ceil(period)];
        Self {
            size,
            frames,
            period,
            steady,
            errors,
            anchors: Default::default(),
            persistent: [0.0; 2],
        }
    }

    fn periods(&self) -> usize {
        self.frames.div_ceil(self.period)
    }

    /// Adds a tile's misses from the frame `first`, which is a multiple of the steady frames.
    pub fn add(&mut self, (index, tile): (usize, &Tile), first: usize, misses: &Misses) {
        let (periods, unit) = (self.periods(), self.size.recip());
        for sample in 0..tile.samples.len() {
            let runs = misses.errors(sample).chunks(self.steady);
            let runs = runs.zip(misses.residuals.col_as_slice(sample).chunks(self.steady));
            for (frame, (errors, residuals)) in (first..).step_by(self.steady).zip(runs) {
                let [mut count, mut sum, mut re, mut rr, mut ee] = [0.0; 5];
                for (e, r) in errors.iter().zip(residuals).filter(|(e, _)| e.is_finite()) {
                    let (e, r) = (e * unit, r * unit);
                    // The weight H of a sample in its own guess is 1 − r/e.
                    let gain = (e / r).min(MOST_GAIN);
                    (count, sum, ee) = (count + 1.0, sum + e, ee + e * e);
                    (re, rr) = (re + r * e, rr + (2.0 * gain - 1.0) * r * (e - r));
                }
                self.errors[index * periods + frame / self.period].add(ee, count);
                self.persistent = [self.persistent[0] + sum * sum, self.persistent[1] + ee];
                if sample < tile.anchors {
                    self.anchors
                        .iter_mut()
                        .zip([re, rr, ee])
                        .for_each(|(all, own)| all.add(own, count));
                }
            }
        }
    }

    /// The scatter, on cells of the lattice whose `axes` are given.
    pub fn scatter(&self, tiling: &Tiling, axes: &[Axis]) -> Result<Scatter> {
        let (levels, space) = (self.levels(tiling), &tiling.lattice.shape);
        let mut owners = vec![0; tiling.lattice.nodes()];
        for (index, tile) in tiling.tiles.iter().enumerate() {
            tiling.lattice.for_each(&tile.nodes, |node, _| owners[node] = index);
        }
        let thinned = |(number, axis): (usize, &Axis)| {
            let step = if number < space.len() { CELL } else { self.period };
            Axis::new(axis.coordinates().iter().copied().step_by(step).collect())
        };
        let cells = axes.iter().enumerate().map(thinned).collect::<Result<Vec<_>>>()?;
        let variance = |cell: ndarray::IxDyn| {
            let node = cell.slice().iter().zip(space).fold(0, |node, (i, n)| node * n + CELL * i);
            let period = cell.slice().get(space.len()).unwrap_or(&0);
            if tiling.is_inside[node] {
                levels[owners[node] * self.periods() + period]
            } else {
                f64::NAN
            }
        };
        let variances =
            ArrayD::from_shape_fn(Vec::from_iter(cells.iter().map(Axis::points)), variance);

        let [re, rr, ee] = self.anchors.map(|squares| squares.mean());
        let persistence = (self.persistent[0] / self.persistent[1]).max(1.0);
        // Where frames tell, the error that they do not share is noise, however closely the guess follows it.
        let shared = (persistence - 1.0) / (self.steady as f64 - 1.0);
        let has_noise = if self.steady > 1 { shared < 1.0 - MINOR } else { re > MINOR * ee };
        Ok(Scatter {
            sigma: re.sqrt() * self.size,
            followed: (rr / re).max(MINOR * MINOR),
            cells,
            variances: variances * self.size * self.size,
            persistence: if persistence > SAME_VARIANCE { persistence } else { 1.0 },
            is_noise: has_noise && ee.sqrt() > RESOLUTION * MINOR,
        })
    }

    /// `q e²` by tile and period. A mean of e² is as local as differs from a wider one beyond chance.
    fn levels(&self, tiling: &Tiling) -> Vec<f64> {
        let periods = self.periods();
        let around = |(index, period): (usize, usize)| {
            let mut sum = Squares::default();
            for &sample in &tiling.tiles[index].patch {
                let owner = tiling.owners[sample];
                let (own, share) =
                    (self.errors[owner * periods + period], tiling.tiles[owner].anchors as f64);
                sum.add(own.sum / share, own.count / share);
            }
            sum
        };
        let places = (0..self.errors.len()).map(|i| (i / periods, i % periods));
        let wider: Vec<_> = places.clone().map(around).collect();
        let counted = wider.iter().filter(|squares| squares.count > 0.0);
        let usual = median(&mut Vec::from_iter(counted.map(Squares::mean))).unwrap_or(0.0);
        let level = |((index, period), (own, wider)): ((usize, usize), (&Squares, &Squares))| {
            let differs = (wider.mean() / usual).ln().abs() > wider.chance().ln();
            let near =
                if differs && wider.count > 0.0 { wider.mean().max(MINOR * usual) } else { usual };
            // A tile that seems quieter than its neighbours would be trusted far too much.
            let square = if own.mean() > own.chance() * near { own.mean() } else { near };
            let frames = self.period.min(self.frames - period * self.period) as f64;
            let volume = tiling.tiles[index].volume * frames / own.count.max(1.0);
            volume.max(LEAST_VOLUME) * square
        };
        places.zip(self.errors.iter().zip(&wider)).map(level).collect()
    }
}
