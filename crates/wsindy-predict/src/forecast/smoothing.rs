//! Removes noise along an axis that has ends, by local polynomials.
//!
//! Each value becomes that of the quartic through its nearest samples, by least squares (Savitzky and
//! Golay, Anal. Chem. 36, 1964). With H that linear map, the window is the one of least estimated
//! error `‖u − H u‖² + 2 σ² tr H − n σ²` (Mallows, Technometrics 15, 1973).

use ndarray::{ArrayD, ArrayView1, Axis};

const DEGREE: usize = 4;
/// Each is about 1.5 times the last. The widest leaves a sixth of the noise.
const WINDOWS: [usize; 8] = [7, 11, 17, 25, 39, 59, 89, 133];
/// The lines that choose the window for all.
const JUDGES: usize = 64;

/// The first sample under the window at `index`, and the weights from it on.
fn weights(x: &[f64], index: usize, window: usize) -> (usize, Vec<f64>) {
    let first = index.saturating_sub(window / 2).min(x.len() - window);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let offsets: Vec<_> = x[first..first + window].iter().map(|at| at - x[index]).collect();
    // Orthonormal polynomials, by their three-term recurrence.
    let (mut previous, mut current) = (vec![0.0; window], vec![1.0; window]);
    let mut weights = vec![0.0; window];
    for _ in 0..=DEGREE {
        let length = dot(&current, &current).sqrt();
        current.iter_mut().for_each(|p| *p /= length);
        weights.iter_mut().zip(&current).for_each(|(w, p)| *w += p * current[index - first]);
        let centre: f64 = offsets.iter().zip(&current).map(|(x, p)| x * p * p).sum();
        for ((next, p), x) in previous.iter_mut().zip(&current).zip(&offsets) {
            *next = (x - centre) * p - length * *next;
        }
        std::mem::swap(&mut current, &mut previous);
    }
    (first, weights)
}

fn apply((first, weights): &(usize, Vec<f64>), line: &ArrayView1<f64>) -> f64 {
    (*first..).zip(weights).map(|(i, w)| w * line[i]).sum()
}

/// Smooths every line along an axis with coordinates `x`, and returns the noise level that is left.
pub(super) fn along(values: &mut ArrayD<f64>, axis: usize, x: &[f64], sigma: f64) -> f64 {
    let stride = (values.len() / x.len()).div_ceil(JUDGES) | 1;
    let judges: Vec<_> = values.lanes(Axis(axis)).into_iter().step_by(stride).collect();
    let (mut best, mut least) = (None, x.len() as f64 * sigma * sigma);
    for window in WINDOWS.into_iter().filter(|&window| window <= x.len()) {
        let (mut squares, mut trace) = (0.0, 0.0);
        for index in 0..x.len() {
            let row = weights(x, index, window);
            trace += row.1[index - row.0];
            squares += judges.iter().map(|u| (apply(&row, u) - u[index]).powi(2)).sum::<f64>();
        }
        let error = squares / judges.len() as f64 + sigma * sigma * (2.0 * trace - x.len() as f64);
        if error < least {
            (best, least) = (Some((window, trace)), error);
        }
    }
    let Some((window, trace)) = best else { return sigma };
    let noisy = values.clone();
    for index in 0..x.len() {
        let row = weights(x, index, window);
        let mut smooth = values.index_axis_mut(Axis(axis), index);
        for (value, line) in smooth.iter_mut().zip(noisy.lanes(Axis(axis))) {
            *value = apply(&row, &line);
        }
    }
    // A row of a projection has the squared length of its diagonal entry.
    sigma * (trace / x.len() as f64).sqrt()
}
