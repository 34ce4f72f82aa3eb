//! Sequentially thresholded least squares.

use super::least_squares::LeastSquares;

/// Refits the terms that `keep` accepts, from the full fit, until the support stands.
pub(super) fn iterate(problem: &mut LeastSquares, keep: impl Fn(usize, f64) -> bool) -> Vec<f64> {
    let mut w = problem.full();
    loop {
        let kept: Vec<_> =
            w.iter().enumerate().map(|(j, &w)| w != 0.0 && keep(j, w.abs())).collect();
        if kept.iter().zip(&w).all(|(&kept, &w)| kept == (w != 0.0)) {
            return w;
        }
        w = problem.on(kept);
    }
}

/// Zeroes every `|w| < threshold`.
pub(super) fn solve(problem: &mut LeastSquares, threshold: f64) -> Vec<f64> {
    iterate(problem, |_, size| size >= threshold)
}
