//! The paper's thresholding solvers.

mod least_squares;
mod mstls;
mod one_shot;
mod stls;

use wsindy_system::{Factored, FitOptions, Library, Method, Units};

use least_squares::LeastSquares;

/// The weights of one field's equation, by column, and the threshold that was used.
pub(crate) fn solve_by_thresholding(
    system: &Factored,
    (library, units): (&Library, &Units),
    (field, candidates): (usize, Vec<usize>),
    options: &FitOptions,
) -> (Vec<(usize, f64)>, f64) {
    let left = library.left_side(field);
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
    (weights.collect(), threshold)
}
