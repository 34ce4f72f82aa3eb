//! Errors in variables and the contest of supports, on rows with independent noise.

use faer::Mat;
use wsindy_estimate::{Allowance, Moments};
use wsindy_samples::normal_matrix;

use super::moves::Supports;

const TERMS: usize = 8;
const PENALTY: f64 = 12.0;

/// `b = 2 g₁ − g₄ + small × g₆`, with noise of the level `sigma(column)` on each column and on b.
fn problem(rows: usize, seed: u64, small: f64, sigma: impl Fn(usize) -> f64) -> Moments {
    let g = normal_matrix(rows, TERMS, seed);
    let noise = normal_matrix(rows, TERMS + 1, seed + 1000);
    let clean = |k: usize, j: usize| match j {
        TERMS => 2.0 * g[(k, 1)] - g[(k, 4)] + small * g[(k, 6)],
        _ => g[(k, j)],
    };
    let z = Mat::from_fn(rows, TERMS + 1, |k, j| clean(k, j) + sigma(j) * noise[(k, j)]);
    let variance = |i: usize, j: usize| f64::from(i == j) * rows as f64 * sigma(j).powi(2);
    let n = Mat::from_fn(TERMS + 1, TERMS + 1, variance);
    Moments::new(z.transpose() * &z, n, rows as f64, vec![PENALTY; TERMS], Allowance::default())
}

fn selected(moments: &Moments) -> Vec<usize> {
    Supports::of(moments).search(moments.trial(&[])).support().to_vec()
}

#[test]
fn noise_in_the_columns_leaves_no_bias_and_the_intervals_hold() {
    for rows in [200, 2000] {
        let scores = (0..200).map(|seed| {
            // Least squares would shrink the weights by a fifth.
            let moments = problem(rows, seed, 0.0, |_| 0.5);
            let estimate = moments.estimate(&[1, 4]);
            (moments.weights(&estimate)[0].1 - 2.0) / moments.std_errors(&estimate)[0]
        });
        let scores: Vec<_> = scores.collect();
        let mean = scores.iter().sum::<f64>() / 200.0;
        let held = scores.iter().filter(|score| score.abs() < 1.96).count();
        assert!(mean.abs() < 0.25 && (180..200).contains(&held), "{rows}: {mean}, {held}");
    }
}

#[test]
fn the_true_support_wins_and_a_noisy_column_is_no_likelier_to_join_it() {
    for rows in [100, 1000, 10_000] {
        let sigma = |j: usize| if j == 7 { 3.0 } else { 0.3 };
        let exact = (0..40).filter(|&seed| selected(&problem(rows, seed, 0.0, sigma)) == [1, 4]);
        assert!(exact.count() >= 39, "{rows}");
    }
}

#[test]
fn a_small_term_is_kept_once_the_rows_establish_it() {
    // Its standard error is 0.0245 / √rows.
    let support = |rows: usize| selected(&problem(rows, 5, 1e-3, |_| 0.01));
    assert_eq!(support(300), [1, 4]);
    assert_eq!(support(60_000), [1, 4, 6]);
}

#[test]
fn the_winner_leads_all_its_alternatives() {
    for seed in 0..20 {
        let moments = problem(150, seed, 0.25, |_| 0.3);
        let rivals = Supports::of(&moments).alternatives(&selected(&moments));
        assert!(rivals.len() >= TERMS - 2 && rivals[0].score_gap >= 0.0, "{seed}");
    }
}
