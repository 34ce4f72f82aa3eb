//! The values of scattered samples, by place and frame. Points anywhere are one frame.

use std::ops::Range;

use ndarray::{Array2, Axis as Along, CowArray, Ix2, s};
use wsindy_model::{Axis, Result, Trajectory};
use wsindy_survey::{Extent, MINOR, chunks};

/// The stretches of a series from which its smoothness is judged.
const STRETCHES: usize = 4;
/// The most values of one stretch: 32 MiB.
const STRETCH_VALUES: usize = 1 << 22;

/// A trajectory of scattered samples.
#[derive(Debug)]
pub struct Frames(Trajectory);

impl Frames {
    pub fn new(run: &Trajectory) -> Self {
        Self(run.clone())
    }

    /// The frames' times, unless each point has its own.
    pub fn time(&self) -> Option<Axis> {
        self.0.axes().get(1).cloned()
    }

    pub fn count(&self) -> usize {
        self.0.axes().get(1).map_or(1, Axis::points)
    }

    pub fn places(&self) -> usize {
        self.0.axes()[0].points()
    }

    pub fn is_stored(&self) -> bool {
        self.0.arrays().is_none()
    }

    /// Some frames of a variable, with a row for each place.
    pub fn read(&self, variable: usize, frames: Range<usize>) -> Result<CowArray<'_, f64, Ix2>> {
        let by_time = self.0.slab_axis() == 1;
        let range = if by_time { frames.clone() } else { 0..self.places() };
        let mut values = self.0.variable_slab(variable, range)?;
        if values.ndim() == 1 {
            values.insert_axis_inplace(Along(1));
        }
        let values = values.into_dimensionality::<Ix2>().expect("they are by place and frame");
        Ok(if by_time { values } else { values.slice_move(s![.., frames]) })
    }
}

/// A few frames of one variable that show how smooth it is in space.
///
/// Test functions average noise over time, and the errors of a guess persist. So the guess should
/// suit an average of frames, which has less noise than each.
pub struct Pilot {
    /// Such averages, with a row for each place.
    pub values: Array2<f64>,
    /// The frames in each.
    pub width: usize,
    /// The middle of the values' range.
    pub centre: f64,
    /// Half of that range, or 1 if there is none.
    pub size: f64,
}

impl Pilot {
    pub fn new(frames: &Frames, variable: usize) -> Result<Self> {
        let share = frames.count().div_ceil(STRETCHES);
        let length = share.min(STRETCH_VALUES / frames.places()).max(1);
        let stretch = |all: Range<usize>| {
            let start = all.start + all.len().saturating_sub(length) / 2;
            frames.read(variable, start..all.end.min(start + length))
        };
        let stretches =
            chunks(0..frames.count(), share).map(stretch).collect::<Result<Vec<_>>>()?;
        let width = steady_frames(&stretches, length);
        let mut values = Array2::zeros((frames.places(), 0));
        for stretch in &stretches {
            let (frames, width) = (stretch.ncols(), width.min(stretch.ncols()));
            for start in [0, frames - width].into_iter().take(if frames > width { 2 } else { 1 }) {
                let part = stretch.slice(s![.., start..start + width]);
                let means = part.map_axis(Along(1), |row| mean(row.iter().copied()));
                values.push_column(means.view()).expect("it has a value for each place");
            }
        }
        let Extent { min, max, .. } = Extent::of(values.as_slice_memory_order().unwrap_or(&[]));
        let centre = if min <= max { min.midpoint(max) } else { 0.0 };
        Ok(Self { values, width, centre, size: if min < max { max - centre } else { 1.0 } })
    }
}

/// The mean of the finite values, or NaN.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let finite = values.filter(|value| value.is_finite());
    let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The most frames, as a power of two, over which the signal changes by a minor share of its variance.
fn steady_frames(stretches: &[CowArray<f64, Ix2>], length: usize) -> usize {
    let covariance = |lag: usize| {
        let long = stretches.iter().filter(|stretch| stretch.ncols() > lag);
        mean(long.map(|stretch| {
            let [a, b] = [0, lag].map(|frame| stretch.column(frame));
            let [p, q] = [a, b].map(|frame| mean(frame.iter().copied()));
            mean(a.iter().zip(b).map(|(a, b)| (a - p) * (b - q)))
        }))
    };
    // Noise adds nothing to the covariance of two frames.
    let signal = covariance(1);
    let widths = std::iter::successors(Some(2), |width| Some(2 * width));
    let steady = widths.take_while(|&width| {
        width <= length && covariance(width - 1) > (1.0 - 2.0 * MINOR) * signal
    });
    steady.last().unwrap_or(1)
}
