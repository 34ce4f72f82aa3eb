//! One round of thresholding and one refit: the solver that the paper's theorems are about.

use super::least_squares::LeastSquares;

/// Tries the midpoints of the sorted `|w_LS|`, with 0 put first.
pub(super) fn solve(problem: &mut LeastSquares) -> (f64, Vec<f64>) {
    let full = problem.full();
    let mut sizes: Vec<_> = full.iter().map(|w| w.abs()).chain([0.0]).collect();
    sizes.sort_by(f64::total_cmp);
    let trial = |t: f64| (t, problem.on(full.iter().map(|&w| w != 0.0 && w.abs() >= t).collect()));
    let mut trials = sizes.windows(2).map(|pair| pair[0].midpoint(pair[1])).map(trial).collect();
    problem.least_loss(&mut trials)
}
