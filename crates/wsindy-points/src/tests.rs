//! Each part against a plain twin, and the whole against exact integrals.

use std::{ops::Range, sync::Arc};

use faer::Mat;
use ndarray::{Array1, Array2, ArrayD, Dimension, s};
use wsindy_model::{Axis, DEFAULT_MEMORY, Names, Scatter, Silent, Store};
use wsindy_samples::normal;

use super::*;
use crate::{
    cloud::Point,
    kriging::{Kernel, Patch},
    lattice::Lattice,
    tree::Tree,
};

/// Uniform random points in the unit box of so many axes.
fn random_points(count: usize, axes: usize, seed: u64) -> Vec<Point> {
    let mut normal = normal(seed);
    let mut uniform = move || (1e4 * normal()).rem_euclid(1.0);
    (0..count)
        .map(|_| std::array::from_fn(|axis| if axis < axes { uniform() } else { 0.0 }))
        .collect()
}

fn places(points: &[Point], axes: usize) -> Places {
    Places::new((0..axes).map(|axis| points.iter().map(|p| p[axis]).collect()).collect()).unwrap()
}

fn wave(x: f64, t: f64) -> f64 {
    (7.0 * x - 3.0 * t).sin() + 0.5 * (11.0 * x + 5.0 * t + 1.0).cos()
}

fn lattice_of(run: Trajectory, memory: u64) -> Trajectory {
    let names = Names::new(&["u"], &[], &["x", "y", "t"][3 - run.dimensions()..]).unwrap();
    let data = Dataset::new(names, vec![run]).unwrap();
    on_lattice(&data, memory, &Silent).unwrap().trajectories()[0].clone()
}

/// The wave at points anywhere.
fn sampled(points: &[Point], sigma: f64, seed: u64) -> Trajectory {
    let (places, mut normal) = (places(points, 2), normal(seed));
    let values = Array1::from_iter(points.iter().map(|p| wave(p[0], p[1]) + sigma * normal()));
    let run = Trajectory::new(vec![places.numbers()], vec![values.into_dyn()]).unwrap();
    lattice_of(run.at(places).unwrap(), DEFAULT_MEMORY)
}

/// The error of `∫ ψ u²` for a bump ψ, and the standard error that the scatter gives it.
fn error_of_a_sum(lattice: &Trajectory) -> (f64, f64) {
    let samples = lattice.reconstruction().unwrap();
    let [guess, nudged] = [lattice, &samples.nudged].map(|run| &run.arrays().unwrap()[0]);
    let (mut error, mut variance) = (0.0, 0.0);
    for (index, &mu) in guess.indexed_iter().filter(|(_, mu)| mu.is_finite()) {
        let [x, t] = [0, 1].map(|axis| lattice.axes()[axis].coordinates()[index[axis]]);
        let bump = |at: f64| (1.0 - (2.5 * (at - 0.5)).powi(2)).max(0.0).powi(6);
        let weight = bump(x) * bump(t) * (9.0 * x).cos() / guess.len() as f64;
        let square = mu * mu + (nudged[&index].powi(2) - mu * mu) / Reconstruction::NUDGE;
        let Scatter { sigma, followed, variances, .. } = &samples.errors[0];
        error += weight * (square - followed * sigma * sigma - wave(x, t).powi(2));
        let cell = variances[&Vec::from_iter(index.slice().iter().map(|i| i / 2))[..]];
        variance += (2.0 * weight * mu).powi(2) * if cell > 0.0 { cell } else { 0.0 };
    }
    (error, variance.sqrt())
}

#[test]
fn a_leafs_neighbours_are_those_of_a_search_through_all() {
    for axes in 1..=4 {
        let mut points = random_points(500, axes, 1);
        // Many share a coordinate, as the points of one frame do.
        points.iter_mut().filter(|_| axes > 1).for_each(|p| p[0] = (5.0 * p[0]).floor());
        let tree = Tree::new(points.iter().copied().zip(0..).collect(), 20);
        for (number, leaf) in tree.leaves.iter().enumerate() {
            let own: Vec<_> = tree.members(leaf).collect();
            assert!(own.iter().all(|&i| tree.leaf_of(&points[i]) == number));
            let gap = |i: usize| {
                let along = |a: usize| {
                    let beyond = |sign: f64| {
                        own.iter()
                            .map(|&j| sign * (points[i][a] - points[j][a]))
                            .fold(9.0, f64::min)
                    };
                    beyond(1.0).max(beyond(-1.0)).max(0.0).powi(2)
                };
                (0..4).map(along).sum::<f64>()
            };
            let mut others: Vec<_> = (0..points.len()).filter(|i| !own.contains(i)).collect();
            others.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
            assert_eq!(tree.around(leaf, 30), others[..30]);
        }
    }
}

#[test]
fn the_error_that_leaves_a_sample_out_is_that_of_a_guess_without_it() {
    let (points, kernel) =
        (random_points(30, 2, 2), Kernel { lengths: vec![0.4, 0.7], nugget: 0.01 });
    let weights = |points: &[Point]| {
        let patch = Patch::new(&kernel, points);
        let mut values = Mat::from_fn(points.len(), 1, |i, _| wave(points[i][0], points[i][1]));
        patch.solve(values.as_mut());
        (patch, values)
    };
    let (patch, all) = weights(&points);
    for (i, precision) in (25..).zip(patch.precisions(5)) {
        let (without, rest) = weights(&[&points[..i], &points[i + 1..]].concat());
        let plain = wave(points[i][0], points[i][1])
            - without.predict(rest.as_ref(), &points[i..=i])[(0, 0)];
        assert!((all[(i, 0)] / precision - plain).abs() < 1e-10);
    }
}

#[test]
fn a_stencil_is_exact_for_cubics() {
    let (lattice, mut stencil) =
        (Lattice { shape: vec![8, 11], spacing: 1.0, length: 1.0 }, Vec::new());
    let cubic = |x: f64, y: f64| (x - 2.0).powi(3) * (y.powi(3) - y + 1.0);
    for [x, y] in [[0.0, 10.0], [1.3, 8.9], [3.5, 4.2], [5.9, 1.1]] {
        lattice.stencil(&[x, y, 0.0, 0.0], &mut stencil);
        let sum: f64 =
            stencil.iter().map(|&(n, w)| w * cubic((n / 11) as f64, (n % 11) as f64)).sum();
        assert!((sum - cubic(x, y)).abs() < 1e-9, "{x}, {y}");
    }
}

#[test]
fn sums_of_clean_samples_converge_faster_than_the_fourth_power_of_their_spacing() {
    let error = |count: usize| {
        let squares = (0..3)
            .map(|seed| error_of_a_sum(&sampled(&random_points(count, 2, seed), 0.0, 0)).0.powi(2));
        squares.sum::<f64>().sqrt()
    };
    let (coarse, fine) = (error(60), error(240));
    assert!(fine < coarse / 16.0 && fine < 1e-6, "{coarse:e}, {fine:e}");
}

#[test]
fn sums_of_noisy_samples_have_no_bias_and_the_stated_variance() {
    let sums =
        (0..60).map(|seed| error_of_a_sum(&sampled(&random_points(700, 2, seed), 0.5, 100 + seed)));
    let scores: Vec<_> = sums.map(|(error, deviation)| error / deviation).collect();
    let [mean, square] =
        [1, 2].map(|power| scores.iter().map(|z| z.powi(power)).sum::<f64>() / 60.0);
    assert!(mean.abs() < 0.4 && (0.55..1.6).contains(&square), "{mean}, {square}");
}

#[test]
fn a_hole_is_masked_and_a_sparse_region_is_not() {
    let mut points = random_points(9000, 2, 3);
    let radius = |x: f64, y: f64| (x - 0.4).hypot(y - 0.5);
    let mut count = 0;
    points.retain(|p| {
        count += 1;
        radius(p[0], p[1]) > 0.17 && count % (1 + (8.0 * p[0]) as usize) == 0
    });
    let lattice = sampled(&points, 0.01, 4);
    let mut masked = 0;
    for (index, mu) in lattice.arrays().unwrap()[0].indexed_iter() {
        let [x, y] = [0, 1].map(|axis| lattice.axes()[axis].coordinates()[index[axis]]);
        assert!(radius(x, y) > 0.15 || mu.is_nan(), "{x}, {y}");
        masked += usize::from(radius(x, y) > 0.21 && mu.is_nan());
    }
    assert!(masked < lattice.points() / 100, "{masked}");
}

#[derive(Debug)]
struct OnDisk(Array2<f64>);

impl Store for OnDisk {
    fn slab_axis(&self) -> usize {
        1
    }

    fn read(&self, _: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.0.slice(s![.., range]).to_owned().into_dyn())
    }
}

#[test]
fn a_stored_series_with_dropouts_gives_the_lattice_of_one_in_memory() {
    let (points, time, mut normal) =
        (random_points(300, 2, 5), Axis::uniform(0.0, 0.01, 50).unwrap(), normal(6));
    let clean = |x: f64, y: f64, frame: usize| wave(x, y + 0.01 * frame as f64);
    let values = Array2::from_shape_fn((300, 50), |(i, k)| match normal() {
        chance if chance > 1.7 => f64::NAN,
        _ => clean(points[i][0], points[i][1], k) + 0.01 * normal(),
    });
    let places = places(&points, 2);
    let axes = vec![places.numbers(), time];
    let held = Trajectory::new(axes.clone(), vec![values.clone().into_dyn()]).unwrap();
    let stored = Trajectory::stored(axes, 1, Arc::new(OnDisk(values)));
    let [held, stored] =
        [held, stored].map(|run| lattice_of(run.at(places.clone()).unwrap(), 200_000));
    assert!(held.arrays().is_some() && stored.arrays().is_none());
    let nudged =
        |run: &Trajectory| run.reconstruction().unwrap().nudged.whole().unwrap()[0].to_owned();
    let (ours, theirs) = (nudged(&held), nudged(&stored));
    assert!(
        ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-9 || (a.is_nan() && b.is_nan()))
    );

    let misses = ours.indexed_iter().filter(|(_, mu)| mu.is_finite()).map(|(index, mu)| {
        let [x, y] = [0, 1].map(|axis| held.axes()[axis].coordinates()[index[axis]]);
        (mu - clean(x, y, index[2])).abs()
    });
    assert!(wsindy_survey::median(&mut misses.collect::<Vec<_>>()).unwrap() < 0.01);
    let sigma = held.reconstruction().unwrap().errors[0].sigma;
    assert!((sigma / 0.01 - 1.0).abs() < 0.2, "{sigma}");
}
