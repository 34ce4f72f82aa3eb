//! Whitening and selection, on a spiral of any length and sampling rate.

use faer::Mat;
use wsindy_estimate::{Budget, Covariances, Lattice, NoisySystem, Regression, Setting, allowance};
use wsindy_model::{Dataset, Silent};
use wsindy_samples::{normal, spiral};
use wsindy_search::overlooked;
use wsindy_survey::Surveyed;
use wsindy_system::{FitOptions, Plan, Rows};

use super::{
    Problem,
    alternation::{Moves, Selector},
};

/// Cycles, and samples in each.
const RECORDS: [(usize, usize); 5] = [(6, 200), (30, 8), (30, 40), (400, 8), (400, 25)];

/// Runs `test` on the weak system of the data, the regression of x, and its true weights.
fn with_system(
    spiral: (Dataset, f64),
    test: impl FnOnce(&Selector, Regression, Vec<(usize, f64)>),
) {
    with_problem(spiral, |problem, regression, truth| {
        test(&Selector(problem.system), regression, truth)
    });
}

fn with_problem(
    (data, damping): (Dataset, f64),
    test: impl FnOnce(&Problem, Regression, Vec<(usize, f64)>),
) {
    let options = FitOptions { degree: Some(3), ..FitOptions::default() };
    let surveyed = Surveyed::new(&data, &options, &Silent).unwrap();
    let Plan { library, design } = Plan::new(&surveyed, &options, Rows::of(&options)).unwrap();
    let columns = &library.columns;
    let z = design.unbiased(columns, &surveyed, &options, &Silent).unwrap().z;
    let form = &design.form(&surveyed, &options);
    let noise = Covariances::new(form, columns, (0..columns.len()).collect(), &Silent).unwrap();
    let system = NoisySystem {
        z: &Mat::from_fn(z.nrows(), z.ncols(), |k, j| z[(noise.model.order()[k], j)]),
        errors: None,
        noise: &noise,
        lattice: &Lattice::new(form, noise.model.order()),
        penalties: &library.penalties(z.nrows() as f64),
        allowance: allowance(&surveyed, &options),
        budget: &Budget::of_fit(1),
        progress: &Silent,
    };
    let left = library.left_side(0);
    let weight = |(name, coefficient): (&str, f64)| {
        let j = columns.iter().position(|term| data.names().term_text(term) == name).unwrap();
        (j, coefficient / design.units.coefficient(&columns[left], &columns[j]))
    };
    let mut truth = [("x", -damping), ("y", 1.0)].map(weight).to_vec();
    truth.sort_by_key(|&(j, _)| j);
    let setting = Setting { data: &surveyed, form, options: &options, progress: &Silent };
    let problem = Problem { setting, library: &library, system };
    test(&problem, Regression::new(left, (0..library.terms().len()).collect()), truth);
}

fn white(sigma: f64, seed: u64) -> impl FnMut() -> f64 {
    let mut normal = normal(seed);
    move || sigma * normal()
}

#[test]
fn whitening_leaves_the_true_residual_uncorrelated_and_of_unit_variance() {
    for (cycles, samples) in RECORDS {
        with_system(spiral(cycles, samples, white(0.05, 1)), |system, regression, truth| {
            let whitened = system.whiten(&[regression], &truth).unwrap();
            let z = &whitened.columns;
            let residual = |k: usize| truth[0].1 * z[(k, 0)] + truth[1].1 * z[(k, 1)] - z[(k, 2)];
            let rows = whitened.moments.rows;
            let product = |lag: usize| {
                (lag..z.nrows()).map(|k| residual(k) * residual(k - lag)).sum::<f64>() / rows
            };
            let chance = 4.0 / rows.sqrt();
            assert!((product(0) - 1.0).abs() < 0.1 + 1.5 * chance, "{cycles} × {samples}");
            assert!(product(1).abs() < 0.05 + chance, "{cycles} × {samples}: {}", product(1));
        });
    }
}

#[test]
fn selection_keeps_weak_damping_and_nothing_else() {
    // One equation alone cannot establish the damping of the longest records.
    for (cycles, samples) in RECORDS.into_iter().filter(|&(cycles, _)| cycles < 100) {
        with_system(spiral(cycles, samples, white(0.003, 2)), |system, regression, truth| {
            let winner =
                system.select(&regression, system.z.nrows() as f64 / 2.0, (&[], &[])).unwrap();
            let (winner, rivals) = system.confirm(&[regression], winner).unwrap();
            assert_eq!(winner.estimate.support(), [truth[0].0, truth[1].0], "{cycles} × {samples}");
            for ((found, wanted), error) in
                winner.weights().iter().zip(&truth).zip(winner.std_errors())
            {
                assert!((found.1 - wanted.1).abs() < 4.0 * error, "{cycles} × {samples}");
            }
            assert!(rivals.iter().all(|rival| rival.score_gap >= 0.0));
        });
    }
}

#[test]
fn the_residual_shows_a_colour_only_if_the_noise_has_one() {
    for (memory, is_white) in [(0.0, true), (0.97, false)] {
        let mut fresh = white(0.01, 3);
        let mut last = 0.0;
        let noise = move || {
            last = memory * last + fresh();
            last
        };
        with_system(spiral(200, 12, noise), |system, mut regression, truth| {
            let fit = system.settle(std::slice::from_ref(&regression), truth, Moves::None).unwrap();
            system.allow_for_colour(&mut regression, fit, Moves::None).unwrap();
            assert_eq!(regression.colour.is_white(), is_white);
        });
    }
}

#[test]
fn a_weak_term_that_a_shortlist_lacks_is_found_and_taken_up() {
    with_system(spiral(30, 40, white(0.003, 2)), |system, whole, truth| {
        let [damping, turning] = [truth[0].0, truth[1].0];
        let mut short = Regression::new(whole.left, vec![turning]);
        let found = system.settle(std::slice::from_ref(&short), vec![(0, truth[1].1)], Moves::None);
        let more = overlooked(system, &short, &found.unwrap(), &whole.candidates).unwrap();
        assert_eq!(more[0], damping);

        let found = system.resume(&mut short, &truth[1..], vec![damping, turning]).unwrap();
        assert_eq!(found.estimate.support(), [0, 1]);
        assert!(overlooked(system, &short, &found, &whole.candidates).unwrap().is_empty());
    });
}

#[test]
fn on_clean_data_one_whitening_shows_the_quadrature_error_that_two_do() {
    for (cycles, samples) in [(4, 12), (30, 8), (30, 12)] {
        with_problem(spiral(cycles, samples, || 0.0), |problem, regression, truth| {
            let whitener = problem.system.whitener(&regression, &truth).unwrap();
            let columns =
                (&problem.library.columns[..], vec![truth[0].0, truth[1].0, regression.left]);
            let rough = problem.system.rough(problem.setting.form, columns, true).unwrap().unwrap();
            let [fast, plain] = [Some(&whitener), None].map(|whitener| {
                let errors = problem
                    .system
                    .quadrature_errors((&truth, regression.left), &rough, whitener)
                    .unwrap();
                errors[0].hypot(errors[1])
            });
            assert!((fast / plain).ln().abs() < 0.3, "{cycles} × {samples}: {fast}, {plain}");
        });
    }
}
