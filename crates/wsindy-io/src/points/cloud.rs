//! What `inspect` says of scattered points.

use serde::Serialize;
use wsindy_model::{Trajectory, significant};

use super::{
    classes::Classes,
    neighbours::{bounds, nearest},
};

/// The median of this many distances is good to a tenth.
const QUERIES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Fixed,
    Anywhere,
}

/// The scattered points of one trajectory.
#[derive(Debug, Serialize)]
pub(crate) struct Cloud {
    kind: Kind,
    /// The fixed places, or else all points.
    count: usize,
    /// The different times.
    frames: usize,
    /// On each axis, the median distance from a point to its nearest neighbour.
    spacing: Vec<f64>,
}

impl Cloud {
    pub fn of(run: &Trajectory) -> Option<Self> {
        let (places, count) = (run.places()?.coordinates(), run.places()?.count());
        let median = |axes: &[(&[f64], f64)], may_pair: &dyn Fn(usize, usize) -> bool| {
            let pairs = nearest(axes, QUERIES, |a, b, square| square > 0.0 && may_pair(a, b));
            let mut distances: Vec<_> = pairs.iter().map(|pair| pair.2).collect();
            distances.sort_unstable_by(f64::total_cmp);
            distances.get(distances.len() / 2).copied().unwrap_or(0.0)
        };
        let in_space = |space: &[Vec<f64>], may_pair: &dyn Fn(usize, usize) -> bool, step| {
            let axes: Vec<_> = space.iter().map(|values| (&values[..], 1.0)).collect();
            [vec![median(&axes, may_pair); space.len()], vec![step]].concat()
        };
        if let Some(time) = run.axes().get(1) {
            let spacing = in_space(places, &|_, _| true, time.mean_step());
            return Some(Self { kind: Kind::Fixed, count, frames: time.points(), spacing });
        }
        let (time, space) = places.split_last()?;
        let (times, _) = Classes::along(time);
        let lengths = places.iter().map(|values| bounds(values.iter().copied()));
        let lengths: Vec<_> = lengths.map(|(low, high)| high - low).collect();
        // A frame that has its share of the points on each axis is a picture of its own.
        let spacing = if (times.count as f64).powi(2) <= count as f64 {
            let step = lengths[space.len()] / (times.count - 1).max(1) as f64;
            in_space(space, &|a, b| times.of[a] == times.of[b], step)
        } else {
            let factors = lengths.iter().map(|&length| 1.0 / length.max(f64::MIN_POSITIVE));
            let axes: Vec<_> = places.iter().map(Vec::as_slice).zip(factors).collect();
            let distance = median(&axes, &|_, _| true);
            lengths.iter().map(|length| distance * length).collect()
        };
        Some(Self { kind: Kind::Anywhere, count, frames: times.count, spacing })
    }

    pub fn spacing(&self, axis: usize) -> String {
        significant(self.spacing[axis], 2)
    }

    pub fn text(&self) -> String {
        let Self { count, frames, .. } = self;
        match self.kind {
            Kind::Fixed => format!("{count} fixed places, in {frames} frames"),
            Kind::Anywhere if 2 * frames > *count => format!("{count} anywhere in space and time"),
            Kind::Anywhere => format!("{count} anywhere in space, at {frames} times"),
        }
    }
}
