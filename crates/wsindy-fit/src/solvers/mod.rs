//! The paper's thresholding solvers.

mod least_squares;
mod mstls;
mod one_shot;
mod stls;
mod triangle;

pub(crate) use least_squares::Factored;
use least_squares::LeastSquares;

use crate::{FitOptions, Method, library::Library, units::Units, verdict::Solution};

/// Solves one field's equation, and returns the threshold that was used too.
pub(crate) fn solve(
    system: &Factored,
    (library, units): (&Library, &Units),
    (field, candidates): (usize, &[usize]),
    options: &FitOptions,
) -> (Solution, f64) {
    let (left, mut candidates) = (library.left_side(field), candidates.to_vec());
    candidates.sort_unstable();
    let scale = |&j: &usize| units.coefficient(&library.columns[left], &library.columns[j]);
    let scales: Vec<_> = candidates.iter().map(scale).collect();
    let problem = &mut LeastSquares::new(system, &candidates, left, scales.clone());
    let (threshold, w) = match options.method {
        _ if options.keep_all || candidates.is_empty() => (0.0, problem.full()),
        Method::Stls => (options.threshold(), stls::solve(problem, options.threshold())),
        Method::OneShot => one_shot::solve(problem),
        Method::MstlsScaled => mstls::solve_scaled(problem),
        Method::Mstls | Method::Robust => mstls::solve(problem),
    };
    let weights = (0..w.len()).filter(|&j| w[j] != 0.0).map(|j| (candidates[j], w[j] / scales[j]));
    (Solution { field, weights: weights.collect(), ..Solution::default() }, threshold)
}
