//! Nonlinear least squares in a few unknowns, by the method of Levenberg and Marquardt (1963).

use faer::{Col, Mat, linalg::solvers::SolveLstsq};

/// Good starts converge in about five steps, and others are not worth following.
const MOST_STEPS: usize = 30;
/// A step that gains less than this share of the squared residual ends the search.
const CONVERGED: f64 = 2e-4;
/// Slopes are differences, good to about the root of this. So no step is damped less, or it would
/// follow their errors along a valley with no slope.
const LEAST_DAMPING: f64 = 1e-11;
/// A smaller change in a residual, whose left side has length 1, is rounding.
const ROUNDING: f64 = 1e-14;
/// The damping after such a step fails, relative to each column's square, and that at which
/// a step is a hundredth of the gradient's.
const FIRST_DAMPING: f64 = 1e-5;
const LAST_DAMPING: f64 = 100.0;
/// A failure multiplies the damping by this. A step that gains over half of what it promised divides it.
const GROWTH: f64 = 10.0;

/// A residual, and the unknowns that it depends on.
pub(crate) trait Residual {
    /// The residual at some values, unless it is undefined there.
    fn at(&self, values: &[f64]) -> Option<Col<f64>>;
    /// The change of unknown i from which its slope is taken.
    fn step(&self, i: usize, value: f64) -> f64;
    /// Unknown i after a change, within its limits.
    fn moved(&self, _i: usize, value: f64, change: f64) -> f64 {
        value + change
    }
}

/// The values at the nearest minimum, and the squared residual there.
pub(crate) fn minimise(problem: &impl Residual, mut values: Vec<f64>) -> Option<(Vec<f64>, f64)> {
    let mut residual = problem.at(&values)?;
    let (rows, size) = (residual.nrows(), values.len());
    let mut damping = LEAST_DAMPING;
    for _ in 0..MOST_STEPS * usize::from(size > 0) {
        let squares = residual.squared_norm_l2();
        let mut slopes = Mat::zeros(rows + size, size);
        let mut units = vec![0.0; size];
        for i in 0..size {
            let (mut moved, step) = (values.clone(), problem.step(i, values[i]));
            moved[i] += step;
            let change = problem.at(&moved).map(|next| next - &residual);
            if let Some(change) = change.filter(|change| change.norm_l2() > ROUNDING) {
                units[i] = step / change.norm_l2();
                slopes.col_mut(i).subrows_mut(0, rows).copy_from(&change / change.norm_l2());
            }
        }
        let target = Col::from_fn(rows + size, |k| if k < rows { -residual[k] } else { 0.0 });
        loop {
            (0..size).for_each(|i| slopes[(rows + i, i)] = damping.sqrt());
            let change = slopes.qr().solve_lstsq(&target);
            let promised =
                squares - (slopes.subrows(0, rows) * &change + &residual).squared_norm_l2();
            if promised < CONVERGED * squares && damping < FIRST_DAMPING {
                return Some((values, squares));
            }
            let next: Vec<_> =
                (0..size).map(|i| problem.moved(i, values[i], change[i] * units[i])).collect();
            match problem.at(&next).filter(|next| next.squared_norm_l2() < squares) {
                Some(smaller) => {
                    if 2.0 * (squares - smaller.squared_norm_l2()) > promised {
                        damping =
                            if damping > FIRST_DAMPING { damping / GROWTH } else { LEAST_DAMPING };
                    }
                    (values, residual) = (next, smaller);
                    break;
                }
                None if damping >= LAST_DAMPING || next == values => {
                    return Some((values, squares));
                }
                None => damping = (GROWTH * damping).max(FIRST_DAMPING),
            }
        }
        if residual.squared_norm_l2() > (1.0 - CONVERGED) * squares {
            break;
        }
    }
    Some((values, residual.squared_norm_l2()))
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Valley;

    impl Residual for Valley {
        fn at(&self, v: &[f64]) -> Option<Col<f64>> {
            Some(faer::col![10.0 * (v[1] - v[0] * v[0]), 1.0 - v[0], 0.0 * v[2]])
        }

        fn step(&self, _: usize, _: f64) -> f64 {
            1e-7
        }
    }

    #[test]
    fn it_follows_rosenbrocks_valley_and_leaves_an_idle_unknown_alone() {
        let (values, squares) = minimise(&Valley, vec![-1.2, 1.0, 7.0]).unwrap();
        assert!(
            squares < 1e-12 && (values[0] - 1.0).abs() < 1e-5 && values[2] == 7.0,
            "{values:?}"
        );
    }
}
