use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use wsindy_model::Axis;
use wsindy_survey::*;
use wsindy_weak::*;

fn windows(half_width: usize) -> Windows {
    Windows {
        test_function: TestFunction::Polynomial,
        power: 10,
        half_width,
        queries: 12,
        longest_gap: 8.0,
        may_snap: false,
        splines: None,
    }
}

/// The worst error in the weak derivatives of sin x up to the second.
fn sine_error(x: Vec<f64>) -> f64 {
    let sampling = Sampling::new(&Axis::new(x).unwrap());
    let windows = windows((2.0 / sampling.step()) as usize);
    let (stencils, half) = (
        windows.stencils(&sampling, 2, 1.0, Rule::Best),
        windows.half_width as f64 * sampling.step(),
    );
    // The test function damps a sine by its Fourier transform at 1.
    let grid = (-2000..2000).map(|i| f64::from(i) / 2000.0);
    let damping: f64 =
        grid.map(|v| (1.0 - v * v).powi(10) * (half * v).cos() * half / 2000.0).sum();
    let mut worst: f64 = 0.0;
    for (row, centre) in windows.centres(&sampling).into_iter().enumerate() {
        for (order, exact) in [centre.sin(), centre.cos(), -centre.sin()].into_iter().enumerate() {
            let x = &sampling.coordinates()[stencils.span(row)];
            let weak: f64 =
                stencils.weights(order, row).iter().zip(x).map(|(w, x)| w * x.sin()).sum();
            worst = worst.max((weak - damping * exact).abs());
        }
    }
    worst
}

#[test]
fn uneven_quadrature_converges_at_sixth_order() {
    let error = |n: u32| {
        let place = |i: u32| f64::from(i) + 0.3 * f64::from(i % 5).sin();
        sine_error((0..n).map(|i| 20.0 * place(i) / f64::from(n)).collect())
    };
    let order = (error(200) / error(400)).log2();
    assert!((5.5..7.0).contains(&order) && error(400) < 1e-8, "{order}");
}

#[test]
fn randomly_placed_samples_are_accurate_and_do_not_amplify_noise() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    let mut x: Vec<f64> = (0..600).map(|_| rng.random_range(0.0..20.0)).collect();
    x.sort_by(f64::total_cmp);
    assert!(sine_error(x.clone()) < 1e-4);
    let gain = |axis: Axis| {
        let stencils = windows(60).stencils(&Sampling::new(&axis), 0, 1.0, Rule::Best);
        (0..12).flat_map(|row| stencils.weights(0, row)).map(|w| w * w).sum::<f64>()
    };
    assert!(gain(Axis::new(x).unwrap()) < 3.0 * gain(Axis::uniform(0.0, 1.0 / 30.0, 600).unwrap()));
}

#[test]
fn windows_away_from_a_gap_share_exact_weights() {
    let kept = (0..6000).filter(|i| !(2000..2003).contains(i) && !(4000..4100).contains(i));
    let x: Vec<_> = kept.map(|i| 0.05 * f64::from(i)).collect();
    let sampling = Sampling::new(&Axis::new(x.clone()).unwrap());
    let windows = Windows { queries: 300, may_snap: true, ..windows(40) };
    let stencils = windows.stencils(&sampling, 2, 1.0, Rule::Best);
    let rows = || 0..stencils.rows();
    let is_shared = |row: &usize| std::ptr::eq(stencils.weights(0, *row), stencils.weights(0, 5));
    assert!((280..stencils.rows()).contains(&rows().filter(is_shared).count()));
    for row in rows() {
        let weak = |order: usize, f: fn(f64) -> f64| -> f64 {
            stencils
                .weights(order, row)
                .iter()
                .zip(&x[stencils.span(row)])
                .map(|(w, &x)| w * f(x))
                .sum()
        };
        assert!((weak(1, f64::sin) - weak(0, f64::cos)).abs() < 1e-6, "{row}");
        assert!((weak(2, f64::sin) + weak(0, f64::sin)).abs() < 1e-6, "{row}");
    }
}

#[test]
fn no_window_spans_a_long_gap() {
    let axis = Axis::new((0..100).chain(130..230).map(f64::from).collect()).unwrap();
    let stencils = windows(10).stencils(&Sampling::new(&axis), 1, 1.0, Rule::Best);
    assert_eq!(stencils.rows(), 12);
    assert!((0..12).map(|row| stencils.span(row)).all(|span| span.end <= 100 || span.start >= 100));
}

#[test]
fn the_noise_level_is_found_on_uneven_samples_and_beside_jumps() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let x: Vec<_> =
        (0..40_000).filter(|_| rng.random_bool(0.8)).map(|i| 0.01 * f64::from(i)).collect();
    let mut noise = || 0.01 * (0..12).map(|_| rng.random_range(-0.5..0.5)).sum::<f64>();
    let line: Vec<_> = x.iter().map(|x| x.sin() + (0.3 * x).sin().signum() + noise()).collect();
    let mut differences = Differences::default();
    differences.extend(6, &line, &Sampling::new(&Axis::new(x).unwrap()), 1.0);
    assert!((differences.level().unwrap() / 0.01 - 1.0).abs() < 0.03);
}

#[test]
fn one_rule_serves_all_windows_of_a_dense_record() {
    let place = |i: u32| f64::from(i) + 0.3 * f64::from(i % 5).sin();
    let error = sine_error((0..4000).map(|i| 20.0 * place(i) / 4000.0).collect());
    assert!(error < 1e-8, "{error}");
}
