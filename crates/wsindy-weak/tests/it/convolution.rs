use std::{ops::Range, sync::Arc};

use faer::Mat;
use ndarray::ArrayD;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use wsindy_model::{Axis, Function, Result, Store, Trajectory};
use wsindy_survey::*;
use wsindy_weak::*;

use crate::{proptest_config, source};

/// Arrays that pretend to be on disk.
#[derive(Debug)]
struct Shelf(Vec<ArrayD<f64>>, usize);

impl Store for Shelf {
    fn slab_axis(&self) -> usize {
        self.1
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.0[variable].slice_axis(ndarray::Axis(self.1), range.into()).to_owned())
    }
}

fn shelved(data: &Trajectory, axis: usize) -> Trajectory {
    let shelf = Shelf(data.arrays().unwrap().to_vec(), axis);
    Trajectory::stored(data.axes().to_vec(), data.variables(), Arc::new(shelf))
}

struct Case {
    data: Trajectory,
    stencils: Vec<Stencils>,
    columns: Vec<Column>,
}

fn random_case(shape: &[usize], seed: u64, most_queries: usize) -> Case {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut axes, mut stencils) = (Vec::new(), Vec::new());
    for &n in shape {
        let jitter = if rng.random_bool(0.2) { 0.02 } else { 0.0 };
        axes.push(
            Axis::new((0..n).map(|i| 0.1 * i as f64 + jitter * rng.random::<f64>()).collect())
                .unwrap(),
        );
        let windows = Windows {
            test_function: [TestFunction::Bump, TestFunction::Polynomial][rng.random_range(0..2)],
            power: 10,
            half_width: rng.random_range(2..=(n - 1) / 2),
            queries: rng.random_range(1..=most_queries),
            longest_gap: 4.0,
            may_snap: false,
            splines: None,
        };
        stencils.push(windows.stencils(&Sampling::new(&axes[axes.len() - 1]), 8, 1.0, Rule::Best));
    }
    let holes = if rng.random_bool(0.3) { 0.02 } else { 0.0 };
    let mut value = |_| if rng.random_bool(holes) { f64::NAN } else { rng.random_range(-1.5..1.5) };
    let arrays = (0..2).map(|_| ArrayD::from_shape_fn(shape, &mut value)).collect();
    let column = |_| {
        let atom = match rng.random_range(0..8) {
            0 => Atom::new(&Function::Sin(vec![1.0, -2.0])),
            1 => Atom::new(&Function::Cos(vec![0.0, 0.5])),
            2 => Atom::missing(2),
            _ => {
                Atom::new(&Function::Monomial(vec![rng.random_range(0..4), rng.random_range(0..3)]))
            }
        };
        let order = |_| if rng.random_bool(0.5) { 0 } else { rng.random_range(0..=8) };
        Column { atom, derivative: shape.iter().map(order).collect() }
    };
    Case {
        data: Trajectory::new(axes, arrays).unwrap(),
        stencils,
        columns: (0..14).map(column).collect(),
    }
}

impl Case {
    fn sums(&self, data: &Trajectory, way: Convolution) -> Mat<f64> {
        Convolver::new(self.stencils.clone(), &self.columns, way, data).apply(source(data)).unwrap()
    }

    /// Every way, in memory and in slabs along each axis, against the plain sum.
    fn check(&self) {
        let plain = naive_sums(&self.stencils, &self.columns, self.data.arrays().unwrap());
        let stores = (0..self.stencils.len()).map(|axis| shelved(&self.data, axis));
        for data in stores.chain([self.data.clone()]) {
            for way in [Convolution::Direct, Convolution::Fft, Convolution::Auto] {
                let fast = self.sums(&data, way);
                for (j, column) in self.columns.iter().enumerate() {
                    let size = |(s, &q): (&Stencils, &u32)| {
                        s.weights(q as usize, 0).iter().map(|w| w.abs()).sum::<f64>()
                    };
                    let size: f64 =
                        self.stencils.iter().zip(&column.derivative).map(size).product();
                    let error = (fast.col(j) - plain.col(j)).norm_max();
                    let bound = if way == Convolution::Auto { 1e-10 } else { 1e-12 };
                    assert!(error <= bound * size, "{way}, {column:?}: {error:e} of {size:e}");
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(proptest_config(60))]

    #[test]
    fn fft_direct_and_naive_sums_agree(dimensions in 1..=4usize, sizes in [0.0..1.0, 0.0..1.0, 0.0..1.0, 0.0..1.0f64], seed: u64) {
        let (points, queries) = [(1500.0, 60), (60.0, 12), (12.0, 5), (5.0, 3)][dimensions - 1];
        let shape: Vec<_> = sizes[..dimensions].iter().map(|s| 6 + (s * points) as usize).collect();
        random_case(&shape, seed, queries).check();
    }
}

#[test]
fn sums_do_not_depend_on_the_number_of_threads() {
    let case = random_case(&[700, 1100], 3, 40);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| case.sums(&case.data, Convolution::Direct))
    };
    let direct = on(1);
    assert_eq!(direct, on(3));
    let fft = case.sums(&case.data, Convolution::Fft);
    assert!((&direct - fft).norm_max() < 1e-9 * direct.norm_max());
}

#[test]
fn block_moments_give_the_plain_sums_of_wide_windows() {
    let shapes = [(vec![140_100], TestFunction::Bump), (vec![9, 5003], TestFunction::Polynomial)];
    for (seed, (shape, test_function)) in (0..4).zip(shapes.iter().cycle()) {
        let mut case = random_case(shape, seed, 2);
        let time = shape.len() - 1;
        let windows = Windows {
            test_function: *test_function,
            power: 10,
            half_width: 2000,
            queries: 2000,
            longest_gap: 4.0,
            may_snap: false,
            splines: None,
        };
        let axis = Axis::uniform(0.0, 0.1, shape[time]).unwrap();
        case.stencils[time] = windows.stencils(&Sampling::new(&axis), 1, 1.0, Rule::Best);
        case.columns.iter_mut().for_each(|column| column.derivative[time] %= 2);
        let plan =
            Convolver::new(case.stencils.clone(), &case.columns, Convolution::Auto, &case.data);
        assert!(plan.block_length().is_some(), "{shape:?}");

        let direct = case.sums(&case.data, Convolution::Direct);
        for data in [case.data.clone(), shelved(&case.data, time)] {
            // Slabs cut blocks in two, and some hold no whole block.
            for memory in [20_000, 1 << 22] {
                let fast = plan.apply(Source { memory, ..source(&data) }).unwrap();
                for (fast, direct) in fast.col_iter().zip(direct.col_iter()) {
                    assert!((fast - direct).norm_l2() <= 1e-9 * direct.norm_l2() + 1e-13);
                }
            }
        }
    }
}

#[test]
fn the_planner_sums_few_queries_and_transforms_many() {
    let axis = Axis::uniform(0.0, 1.0, 20_000).unwrap();
    let data = Trajectory::new(vec![axis.clone()], vec![ArrayD::zeros(vec![20_000])]).unwrap();
    let way = |queries| {
        let windows = Windows {
            // Too blunt at its ends for block moments.
            test_function: TestFunction::Polynomial,
            power: 2,
            half_width: 1000,
            queries,
            longest_gap: 4.0,
            may_snap: false,
            splines: None,
        };
        let column = Column { atom: Atom::new(&Function::Monomial(vec![1])), derivative: vec![0] };
        let stencils = vec![windows.stencils(&Sampling::new(&axis), 0, 1.0, Rule::Best)];
        Convolver::new(stencils, &[column], Convolution::Auto, &data).ways()[0]
    };
    assert_eq!([way(50), way(usize::MAX)], [Convolution::Direct, Convolution::Fft]);
}

#[test]
fn repairs_and_filters_are_the_same_in_slabs() {
    let axes = vec![Axis::uniform(0.0, 0.1, 40).unwrap(), Axis::uniform(0.0, 0.1, 50).unwrap()];
    let cubic = |i: usize, j: usize| (i * i * i + j * j * i) as f64;
    let hole =
        |i: usize, j: usize| j == 17 || (i > 3 && i < 36 && (i * 31 + j * j).is_multiple_of(23));
    let array = ArrayD::from_shape_fn(vec![40, 50], |at| {
        if hole(at[0], at[1]) { f64::NAN } else { cubic(at[0], at[1]) }
    });
    let data = Trajectory::new(axes, vec![array]).unwrap();
    let repaired = repair(&data, false, 1 << 20).unwrap().0;
    assert_eq!(repaired.shape(), [40, 49]);
    for (at, found) in repaired.arrays().unwrap()[0].indexed_iter() {
        assert!((found - cubic(at[0], at[1] + usize::from(at[1] >= 17))).abs() < 1e-8, "{at:?}");
    }
    let smooth = Filter::MovingAverage.apply(&repaired, 1, 4).unwrap();
    for axis in 0..2 {
        let stored = Filter::MovingAverage
            .apply(&repair(&shelved(&data, axis), false, 2000).unwrap().0, 1, 4)
            .unwrap();
        let expected = smooth.arrays().unwrap()[0].slice_axis(ndarray::Axis(axis), (15..22).into());
        let difference = &stored.variable_slab(0, 15..22).unwrap() - &expected;
        assert!(difference.iter().all(|d| d.abs() < 1e-8));
    }
}
