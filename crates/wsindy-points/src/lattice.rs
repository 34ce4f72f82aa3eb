//! The lattice over the samples' box: its size, and sums onto it.

use std::ops::Range;

use wsindy_model::{Axis, DEFAULT_MEMORY, Result, lagrange};
use wsindy_survey::advance;

use crate::{
    cloud::{Cloud, MOST_AXES, Point},
    scales::Guess,
};

/// The steps in the mean distance between samples, where that costs little. The narrowest test
/// function then has that distance as its standard deviation.
const FINEST: f64 = 1.7;
/// A lattice may always have so many values, frames included: their sums take milliseconds.
const CHEAP_VALUES: f64 = 4e5;
/// It may always have a node for this many samples. With fewer, its sums would add to their noise.
const SAMPLES_PER_NODE: f64 = 2.0;
/// Past the values that fit in half of the usual memory, it is no finer than this many steps in a
/// length of the kernel, whose spectrum has then fallen by 1e-8.
const STEPS_PER_LENGTH: f64 = 8.0;
/// No length counts as more than this share of its axis. A field that is slow on the whole may
/// still start with a fast transient.
const LONGEST: f64 = 0.5;
/// The nodes on each axis that a sample is spread over, with weights that are exact for cubics.
const SPREAD: usize = 4;
/// The steps from the samples' box to the outermost nodes. Those then gather from both sides, as
/// all others do, and have the same noise.
const MARGIN: f64 = 1.0;
/// The fewest nodes on an axis: those of a fourth derivative and its spare points.
const LEAST_NODES: usize = 8;

#[derive(Debug)]
pub struct Lattice {
    pub shape: Vec<usize>,
    /// The mean distance between samples, in steps.
    pub spacing: f64,
    /// The kernel's length, in steps.
    pub length: f64,
}

impl Lattice {
    /// For samples that fill this `share` of their box. Steps are in proportion to the lengths.
    pub fn new(cloud: &Cloud, guesses: &[Guess], frames: usize, share: f64) -> Self {
        let (axes, samples) = (cloud.axes() as f64, cloud.count() as f64 / share);
        let shortest = |axis: usize| {
            guesses.iter().map(|guess| guess.kernel.lengths[axis]).fold(f64::INFINITY, f64::min)
        };
        let lengths: Vec<_> = (0..cloud.axes()).map(|axis| shortest(axis).min(LONGEST)).collect();
        let cells: f64 = lengths.iter().map(|length| length.recip()).product();
        let held = DEFAULT_MEMORY as f64 / 2.0 / (16 * guesses.len() * frames) as f64;
        let ample = (samples / SAMPLES_PER_NODE).min(held.max(cells * STEPS_PER_LENGTH.powf(axes)));
        let nodes = (samples * FINEST.powf(axes)).min(ample.max(CHEAP_VALUES / frames as f64));
        // A long series of few sensors still needs its narrow test functions.
        let nodes = nodes.max((samples * FINEST.powf(axes)).min(CHEAP_VALUES.sqrt() * 4.0));
        let per_length = (nodes / cells).powf(axes.recip());
        let count = |length: &f64| {
            ((per_length / length + 1.0 - 2.0 * MARGIN).round() as usize).max(LEAST_NODES)
        };
        let spacing = (nodes / samples).powf(axes.recip());
        Self { shape: lengths.iter().map(count).collect(), spacing, length: per_length }
    }

    pub fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    /// The place in steps of a point of the unit box.
    pub fn place(&self, point: &Point) -> Point {
        let along = |axis: usize, n: usize| point[axis] * ((n - 1) as f64 + 2.0 * MARGIN) - MARGIN;
        std::array::from_fn(|axis| self.shape.get(axis).map_or(0.0, |&n| along(axis, n)))
    }

    /// The inverse of [`place`](Self::place).
    pub fn point(&self, place: &Point) -> Point {
        let along =
            |axis: usize, n: usize| (place[axis] + MARGIN) / ((n - 1) as f64 + 2.0 * MARGIN);
        std::array::from_fn(|axis| self.shape.get(axis).map_or(0.0, |&n| along(axis, n)))
    }

    /// The lowest and the highest corner of the samples' box, in steps.
    pub fn corners(&self) -> [Point; 2] {
        [0.0, 1.0].map(|end| self.place(&[end; MOST_AXES]))
    }

    /// Its axes, in the data's units.
    pub fn axes(&self, cloud: &Cloud) -> Result<Vec<Axis>> {
        let axis = |(a, &n): (usize, &usize)| {
            let step = cloud.spans[a] / ((n - 1) as f64 + 2.0 * MARGIN);
            Axis::uniform(cloud.origin[a] + MARGIN * step, step, n)
        };
        self.shape.iter().enumerate().map(axis).collect()
    }

    /// Visits the number of each node in some ranges, with its place in steps.
    pub fn for_each(&self, ranges: &[Range<usize>], mut visit: impl FnMut(usize, &Point)) {
        let mut index: Vec<_> = ranges.iter().map(|range| range.start).collect();
        let mut has_more = ranges.iter().all(|range| !range.is_empty());
        while has_more {
            let node = index.iter().zip(&self.shape).fold(0, |node, (i, n)| node * n + i);
            visit(node, &std::array::from_fn(|axis| index.get(axis).map_or(0.0, |&i| i as f64)));
            has_more = advance(&mut index, ranges);
        }
    }

    /// The nodes from `low` to before `high`, which are in steps.
    pub fn between(&self, low: &Point, high: &Point) -> Vec<Range<usize>> {
        let range = |(axis, &n): (usize, &usize)| {
            let [start, end] = [low, high].map(|end| (end[axis].ceil() as usize).min(n));
            start..end
        };
        self.shape.iter().enumerate().map(range).collect()
    }

    /// The number of the node that is nearest to a place in steps.
    pub fn nearest(&self, place: &Point) -> usize {
        self.shape
            .iter()
            .zip(place)
            .fold(0, |node, (n, at)| node * n + (at.round() as usize).min(n - 1))
    }

    /// Sets `out` to the nodes and weights whose sum gives a smooth function at a place in steps, if
    /// that function vanishes beyond the lattice.
    pub fn stencil(&self, place: &Point, out: &mut Vec<(usize, f64)>) {
        const NODES: [f64; SPREAD] = [-1.0, 0.0, 1.0, 2.0];
        out.clear();
        out.push((0, 1.0));
        for (&n, &at) in self.shape.iter().zip(place) {
            let before = out.len();
            for (i, offset) in NODES.into_iter().enumerate() {
                let (index, own) =
                    (at.floor() + offset, lagrange::weight(&NODES, i, at - at.floor()));
                for k in (0..before).filter(|_| (0.0..n as f64).contains(&index)) {
                    out.push((out[k].0 * n + index as usize, out[k].1 * own));
                }
            }
            out.drain(..before);
        }
    }
}
