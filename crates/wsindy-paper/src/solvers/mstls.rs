//! Modified STLS: a line search over the threshold, in the paper's form and in the 2021 form.

use super::{least_squares::LeastSquares, stls};

/// `10^linspace(−4, 0, count)`.
fn thresholds(count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |i| 10f64.powf(-4.0 + 4.0 * f64::from(i) / f64::from(count - 1)))
}

/// The smallest threshold that minimises the loss, and its coefficients.
pub(super) fn solve(problem: &mut LeastSquares) -> (f64, Vec<f64>) {
    let mut trials = thresholds(100).map(|t| (t, stls::solve(problem, t))).collect();
    problem.least_loss(&mut trials)
}

/// The same, with bounds on each coefficient and on its term's share of the left side.
pub(super) fn solve_scaled(problem: &mut LeastSquares) -> (f64, Vec<f64>) {
    let ratios = problem.ratios();
    let mut trial = |t: f64| {
        stls::iterate(problem, |j, size| {
            t * ratios[j].max(1.0) <= size && size <= ratios[j].min(1.0) / t
        })
    };
    let mut trials = thresholds(50).map(|t| (t, trial(t))).collect();
    problem.least_loss(&mut trials)
}
