//! Where a law holds, against records whose breaks are known.

use wsindy_model::Silent;
use wsindy_samples::normal;

use super::{EXACT, fitted, law, record, stretch, times};
use crate::pieces::pieces;

const SIGMA: f64 = 0.01;

/// The ends of each long piece in which `x_tt = −4x` holds, on 400 samples up to t = 20.
fn ends(solution: impl Fn(f64) -> f64) -> Vec<[usize; 2]> {
    let sampled = |solution: &dyn Fn(f64) -> f64| {
        let (times, mut noise) = (times(20.0, 399), normal(1));
        let values = times.iter().map(|&t| solution(t) + SIGMA * noise()).collect();
        record(stretch(times, vec![values]), SIGMA)
    };
    let free = sampled(&|t| (2.0 * t).cos());
    let fit = fitted(&free, law(&free, &[2], &[(0, -4.0, "x")]), EXACT).unwrap();
    let found = pieces(&sampled(&solution), &fit, &Silent).unwrap().unwrap();
    let long = found.into_iter().filter(|piece| piece.samples.len() > 40);
    long.map(|piece| [piece.samples.start, piece.samples.end]).collect()
}

#[track_caller]
fn assert_ends(found: &[[usize; 2]], wanted: &[[usize; 2]], within: usize) {
    let mut pairs = found.as_flattened().iter().zip(wanted.as_flattened());
    assert!(
        found.len() == wanted.len() && pairs.all(|(a, b)| a.abs_diff(*b) <= within),
        "{found:?}"
    );
}

#[test]
fn a_record_that_obeys_the_law_is_one_piece() {
    assert_ends(&ends(|t| 0.7 * (2.0 * t + 1.0).sin()), &[[0, 400]], 0);
}

#[test]
fn a_push_parts_two_pieces_at_its_moment() {
    let pushed = |t: f64| (2.0 * t).cos() + 0.5 * (2.0 * (t - 12.0).max(0.0)).sin();
    assert_ends(&ends(pushed), &[[0, 240], [240, 400]], 2);
}

#[test]
fn a_hold_belongs_to_no_long_piece() {
    assert_ends(&ends(|t| (2.0 * (t - 5.0).max(0.0)).cos()), &[[100, 400]], 4);
}
