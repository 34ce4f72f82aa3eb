//! Which nodes lie in the domain that the samples fill.
//!
//! A ball that holds no sample, and is too large for chance, lies in a hole or outside. What the
//! union of those balls leaves is an α-shape (Edelsbrunner, Kirkpatrick and Seidel, 1983), here with
//! an α that follows the local density.

use std::ops::Range;

use rayon::prelude::*;
use wsindy_survey::{OUTLYING, median};

use crate::{
    cloud::{Point, distance},
    kriging::Neighbours,
    lattice::Lattice,
};

/// By number of axes, the points that a Poisson process expects in a ball as wide as the median
/// reach of a Voronoi cell, as the finest lattice shows it. They were measured on 2,000 points.
const USUAL_COUNTS: [f64; 4] = [0.7, 1.2, 1.65, 2.1];

/// Some nodes, and the samples that may be nearest to them.
type Patch<'a> = (&'a [Range<usize>], &'a [usize]);

/// Whether each node is inside. The `places` of the samples are in steps, and so is the `least`
/// radius of a hole.
pub fn domain(lattice: &Lattice, places: &[Point], patches: &[Patch], least: f64) -> Vec<bool> {
    let nearest: Vec<_> = patches.par_iter().map(|patch| nearest(lattice, places, patch)).collect();
    let axes = lattice.shape.len();
    // The lattice shows no reach under the half diagonal of its cells.
    let mut reaches = vec![(axes as f64).sqrt() / 2.0; places.len()];
    for &(sample, gap) in nearest.iter().flatten() {
        reaches[sample] = gap.max(reaches[sample]);
    }
    // One ball in e^count is empty by chance, and there are about as many balls as samples.
    let count = (places.len() as f64).ln() + OUTLYING;
    let [low, high] = lattice.corners();
    let mut radii = vec![0.0; lattice.nodes()];
    for ((nodes, samples), nearest) in patches.iter().zip(nearest) {
        let usual = median(&mut Vec::from_iter(samples.iter().map(|&i| reaches[i]))).unwrap_or(1.0);
        let mut gaps = nearest.into_iter().map(|(_, gap)| gap);
        lattice.for_each(nodes, |node, place| {
            let gap = gaps.next().expect("each node has one");
            // No sample can lie in the part of a ball that leaves the box.
            let within = |a: usize| {
                (gap.min(place[a] - low[a]) + gap.min(high[a] - place[a])) / (2.0 * usual)
            };
            if gap > least
                && USUAL_COUNTS[axes - 1] * (0..axes).map(within).product::<f64>() > count
            {
                radii[node] = gap;
            }
        });
    }
    outside_of_balls(lattice, &radii)
}

/// Each node's nearest sample, and the distance to it.
fn nearest(lattice: &Lattice, places: &[Point], (nodes, samples): &Patch) -> Vec<(usize, f64)> {
    let neighbours = Neighbours::new(samples.iter().map(|&i| &places[i]), [1.0; 4]);
    let (mut squares, mut found) = (vec![0.0; samples.len()], Vec::new());
    lattice.for_each(nodes, |_, place| {
        neighbours.measure(place, &mut squares, |square| square);
        let closer =
            |best: (usize, f64), (i, &square)| if square < best.1 { (i, square) } else { best };
        let (i, square) = squares.iter().enumerate().fold((0, f64::INFINITY), closer);
        found.push((samples[i], square.sqrt()));
    });
    found
}

/// Whether each node lies in none of the balls, which have these `radii` about the nodes.
fn outside_of_balls(lattice: &Lattice, radii: &[f64]) -> Vec<bool> {
    let mut is_outside: Vec<_> = radii.iter().map(|&radius| radius == 0.0).collect();
    let all: Vec<_> = lattice.shape.iter().map(|&n| 0..n).collect();
    let around =
        |place: &Point, by: f64| lattice.between(&place.map(|x| x - by), &place.map(|x| x + by));
    lattice.for_each(&all, |node, place| {
        // The balls at the rim of a hole hold all that those further in would add.
        let mut is_at_rim = false;
        if radii[node] > 0.0 {
            lattice.for_each(&around(place, 1.5), |other, _| is_at_rim |= radii[other] == 0.0);
        }
        if is_at_rim {
            lattice.for_each(&around(place, radii[node]), |other, there| {
                is_outside[other] &= distance(place, there) >= radii[node] * radii[node];
            });
        }
    });
    is_outside
}
