//! Data with known equations, for the tests of the other crates.

use std::f64::consts::TAU;

use faer::Mat;
use ndarray::Array1;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use wsindy_model::{Axis, Dataset, Names, Trajectory};

/// A seeded source of standard normal numbers.
pub fn normal(seed: u64) -> impl FnMut() -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || {
        let radius = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
        radius * (TAU * random.random::<f64>()).cos()
    }
}

/// A matrix of them.
pub fn normal_matrix(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut normal = normal(seed);
    Mat::from_fn(rows, columns, |_, _| normal())
}

/// The fields x and y of `x_t = −γ x + y, y_t = −x − γ y`, which lose half their size over the
/// record, each with its own `noise`. Returns γ too.
pub fn spiral(
    cycles: usize,
    samples_a_cycle: usize,
    mut noise: impl FnMut() -> f64,
) -> (Dataset, f64) {
    let axis = Axis::uniform(0.0, TAU / samples_a_cycle as f64, cycles * samples_a_cycle).unwrap();
    let damping = 2f64.ln() / (TAU * cycles as f64);
    let mut field = |wave: fn(f64) -> f64| {
        let values = axis.coordinates().iter().map(|&t| (-damping * t).exp() * wave(t) + noise());
        Array1::from_iter(values).into_dyn()
    };
    let arrays = vec![field(f64::sin), field(f64::cos)];
    let names = Names::new(&["x", "y"], &[], &["t"]).unwrap();
    (Dataset::new(names, vec![Trajectory::new(vec![axis], arrays).unwrap()]).unwrap(), damping)
}
