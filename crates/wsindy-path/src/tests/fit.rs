//! Whole fits to noisy samples of exact solutions.

use wsindy_estimate::Score;
use wsindy_samples::normal;

use super::*;
use super::{EXACT, assert_near, fitted, stretch, times};
use crate::{
    law::Law,
    outcome::{Goal, PathFit},
    record::{Binned, Stretch},
    score::Scored,
};

const SIGMA: f64 = 0.05;
/// The coefficients of x and x_t in the oscillator.
const SPRING: [f64; 2] = [-1.01, -0.2];

fn oscillator(t: f64) -> f64 {
    (-0.1 * t).exp() * t.cos()
}

/// The solution of `x_t = x − x²/2`.
fn growth(t: f64) -> f64 {
    2.0 / (1.0 + 19.0 * (-t).exp())
}

fn noisy(solution: fn(f64) -> f64, times: Vec<f64>, seed: u64) -> Stretch {
    let mut noise = normal(seed);
    let values = times.iter().map(|&t| solution(t) + SIGMA * noise()).collect();
    stretch(times, vec![values])
}

/// The oscillator's terms, with wrong coefficients.
fn spring(record: &Binned) -> Law {
    law(record, &[2], &[(0, -0.6, "x"), (0, 0.0, "x_t")])
}

/// The growth's terms, with wrong coefficients.
fn logistic(record: &Binned) -> Law {
    law(record, &[1], &[(0, 0.5, "x"), (0, -0.1, "x^2")])
}

/// Fits 100 draws, with a noise level that starts twice too high.
fn check_coverage(solution: fn(f64) -> f64, end: f64, law: fn(&Binned) -> Law, truth: [f64; 2]) {
    let fit = |seed: u64| {
        let mut record = record(noisy(solution, times(end, 150), seed), 2.0 * SIGMA);
        record.noise[0].limits = [0.0, f64::INFINITY];
        fitted(&record, law(&record), Goal::LIKELIEST).unwrap()
    };
    let fits: Vec<_> = (0..100).map(fit).collect();
    assert!(fits.iter().all(|fit| fit.is_converged));
    // Slack must beat odds of 20 to 1.
    let exact = fits.iter().filter(|fit| fit.is_exact()).count();
    assert!(exact >= 95, "{exact}");
    // Each bound is three standard errors of a mean over the draws.
    let mean = |of: &dyn Fn(&PathFit) -> f64| fits.iter().map(of).sum::<f64>() / 100.0;
    assert_near(mean(&|fit| fit.levels.noise[0] / SIGMA.powi(2)), 1.0, 0.035);
    for (j, truth) in truth.into_iter().enumerate() {
        let z = |fit: &PathFit| (fit.law.values()[j] - truth) / fit.std_errors()[j];
        assert_near(mean(&z), 0.0, 0.3);
        assert_near(mean(&|fit| z(fit).powi(2)).sqrt(), 1.0, 0.21);
        assert_near(mean(&|fit| f64::from(z(fit).abs() < 1.96)), 0.95, 0.065);
        assert!(mean(&|fit| fit.std_errors()[j]) < 0.05 * truth.abs());
    }
}

#[test]
fn standard_errors_cover_a_nonlinear_law() {
    check_coverage(growth, 8.0, logistic, [1.0, -0.5]);
}

#[test]
fn standard_errors_cover_a_law_of_second_order() {
    check_coverage(oscillator, 20.0, spring, SPRING);
}

#[test]
fn only_a_wrong_law_keeps_its_slack() {
    for seed in 0..4 {
        let record = record(noisy(oscillator, times(20.0, 200), seed), SIGMA);
        let undamped = law(&record, &[2], &[(0, -1.0, "x")]);
        let [right, wrong] =
            [spring(&record), undamped].map(|law| fitted(&record, law, Goal::LIKELIEST).unwrap());
        assert!(right.is_exact() && right.fields[0].freedom == 0.0, "{:?}", right.levels);
        assert!(!wrong.is_exact() && wrong.fields[0].freedom > 3.0, "{:?}", wrong.fields);
        let [right, wrong] = [right, wrong].map(|fit| Scored { fit, penalty: 0.0 });
        assert!(right.evidence_over(&wrong) > 20.0, "{}", right.evidence_over(&wrong));
    }
}

#[test]
fn the_slack_measures_process_noise() {
    // Exact steps of `dx = −x dt + √q dW`.
    let (q, h, mut noise) = (0.3, 0.1_f64, normal(5));
    let (times, mut x) = (times(200.0, 2000), 0.0);
    let sample = |_| {
        x = x * (-h).exp() + (q * (1.0 - (-2.0 * h).exp()) / 2.0).sqrt() * noise();
        x + SIGMA * noise()
    };
    let values = vec![times.iter().map(sample).collect()];
    let record = record(stretch(times, values), SIGMA);
    let law = Law { is_fixed: true, ..law(&record, &[1], &[(0, -1.0, "x")]) };
    let fit = fitted(&record, law, Goal::LIKELIEST).unwrap();
    // So much slack counts as misfit, and the steps then stop well short of the exact maximum.
    assert_near(fit.levels.slack[0], q, 0.3 * q);
}

#[test]
fn bins_keep_the_weights_of_their_samples() {
    for seed in 0..4 {
        // Every third sample is far noisier, and some are missing.
        let (times, mut noise) = (times(20.0, 3000), normal(seed));
        let variances: Vec<_> = (0..times.len()).map(|k| [0.25, 1.0, 25.0_f64][k % 3]).collect();
        let sample =
            |(&t, variance): (&f64, &f64)| oscillator(t) + SIGMA * variance.sqrt() * noise();
        let mut values: Vec<_> = times.iter().zip(&variances).map(sample).collect();
        values.iter_mut().step_by(7).for_each(|u| *u = f64::NAN);
        let samples = Stretch { variances: vec![variances], ..stretch(times, vec![values]) };
        let binned = record(Stretch { bandwidth: 0.03, ..samples.clone() }, SIGMA);
        let whole = record(samples, SIGMA);
        assert!(20 * binned.rows() < whole.rows(), "{}", binned.rows());
        let [binned, whole] =
            [binned, whole].map(|record| fitted(&record, spring(&record), EXACT).unwrap());
        for (j, error) in whole.std_errors().into_iter().enumerate() {
            assert_near(binned.law.values()[j], whole.law.values()[j], 0.4 * error);
            assert_near(binned.std_errors()[j], error, 0.03 * error);
            assert_near(binned.law.values()[j], SPRING[j], 4.0 * error);
        }
    }
}

#[test]
fn a_law_that_blows_up_has_no_fit_or_a_bad_one() {
    let record = record(noisy(growth, times(8.0, 150), 0), SIGMA);
    let right = fitted(&record, logistic(&record), Goal::LIKELIEST).unwrap();
    let terms =
        [(5.0, "x^2"), (1e6, "x^5"), (1e300, "x^3"), (1.0, "exp(500 x)"), (1.0, "1/(4 - t)^2")];
    for (coefficient, term) in terms {
        for (order, goal) in [(1, EXACT), (2, EXACT), (1, Goal::LIKELIEST), (2, Goal::LIKELIEST)] {
            let law = Law { is_fixed: true, ..law(&record, &[order], &[(0, coefficient, term)]) };
            let gap = fitted(&record, law, goal).map(|fit| fit.deviance() - right.deviance());
            assert!(gap.is_none_or(|gap| gap > 50.0), "{gap:?} for {term}, {order}, {goal:?}");
        }
    }
}

#[test]
fn a_law_that_is_undefined_or_too_large_has_no_fit() {
    let record = record(noisy(growth, times(8.0, 50), 0), SIGMA);
    assert!(fitted(&record, law(&record, &[1], &[(0, 1.0, "log(x - 5)")]), EXACT).is_none());
    assert!(fitted(&record, Law::empty(vec![crate::MOST_STATES as u32 + 1]), EXACT).is_none());
}
