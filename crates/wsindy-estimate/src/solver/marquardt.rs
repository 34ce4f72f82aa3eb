//! Nonlinear least squares in a few unknowns, by the method of Levenberg and Marquardt (1963).

use faer::{Col, ColRef, Mat, linalg::solvers::SolveLstsq};
use wsindy_model::Result;
use wsindy_system::orthogonalise;

use super::{Damping, Iterate, Limits, minimise};

/// Good starts converge in about five steps, and others are not worth following. At the last notch
/// a step is a hundredth of the gradient's.
const LIMITS: Limits = Limits { steps: 30, damping: 8 };
/// A step that gains less than this share of the squared residual ends the search.
const CONVERGED: f64 = 2e-4;
/// Slopes are differences, good to about the root of this. So no step is damped less, or it would
/// follow their errors along a valley with no slope.
const LEAST_DAMPING: f64 = 1e-11;
/// A smaller change in a residual, whose left side has length 1, is rounding.
const ROUNDING: f64 = 1e-14;
/// The ridge of the first notch, relative to each column's square. Each further one has ten times more.
const FIRST_DAMPING: f64 = 1e-5;

/// A residual, and the unknowns that it depends on.
pub trait Residuals {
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
pub fn least_squares(problem: &impl Residuals, values: Vec<f64>) -> Option<(Vec<f64>, f64)> {
    let residual = problem.at(&values)?;
    let end = minimise(Point::new(problem, values, residual, f64::INFINITY), LIMITS).ok()?;
    Some((end.values, end.residual.squared_norm_l2()))
}

struct Point<'a, R> {
    problem: &'a R,
    values: Vec<f64>,
    residual: Col<f64>,
    /// The slopes as unit columns and the residual, in an orthonormal basis of those slopes.
    slopes: Mat<f64>,
    reached: Vec<f64>,
    /// The change of each unknown that gives its column.
    units: Vec<f64>,
    /// The least damped step, unless it would gain too little.
    change: Option<Col<f64>>,
}

impl<'a, R: Residuals> Point<'a, R> {
    /// `before` is the last point's squared residual.
    fn new(problem: &'a R, values: Vec<f64>, residual: Col<f64>, before: f64) -> Self {
        let (size, squares) = (values.len(), residual.squared_norm_l2());
        let (slopes, reached, units) = (Mat::zeros(size, size), vec![0.0; size], vec![0.0; size]);
        let mut this = Self { problem, values, residual, slopes, reached, units, change: None };
        if size == 0 || squares > (1.0 - CONVERGED) * before {
            return this;
        }
        let mut basis = Mat::zeros(this.residual.nrows(), size);
        for i in 0..size {
            let (mut moved, step) = (this.values.clone(), problem.step(i, this.values[i]));
            moved[i] += step;
            let Some(change) = problem.at(&moved).map(|next| next - &this.residual) else {
                continue;
            };
            let length = change.norm_l2();
            if length > ROUNDING {
                this.units[i] = step / length;
                let mut rest = Vec::from_iter(change.iter().map(|value| value * length.recip()));
                let outside =
                    orthogonalise(basis.subcols(0, i), &mut rest, this.slopes.col_as_slice_mut(i));
                if outside > ROUNDING {
                    this.slopes[(i, i)] = outside;
                    let column = basis.col_as_slice_mut(i).iter_mut().zip(rest);
                    column.for_each(|(entry, value)| *entry = value * outside.recip());
                }
            }
        }
        let mut rest = Vec::from_iter(this.residual.iter().copied());
        orthogonalise(basis.as_ref(), &mut rest, &mut this.reached);
        let (change, reached) = (this.solve(LEAST_DAMPING), ColRef::from_slice(&this.reached));
        let promised =
            reached.squared_norm_l2() - (&this.slopes * &change + reached).squared_norm_l2();
        Self { change: (promised >= CONVERGED * squares).then_some(change), ..this }
    }

    fn solve(&self, ridge: f64) -> Col<f64> {
        let size = self.units.len();
        let damped = |k: usize, i: usize| match k.checked_sub(size) {
            None => self.slopes[(k, i)],
            Some(below) => f64::from(below == i) * ridge.sqrt(),
        };
        let target = Col::from_fn(2 * size, |k| self.reached.get(k).map_or(0.0, |part| -part));
        Mat::from_fn(2 * size, size, damped).qr().solve_lstsq(&target)
    }
}

impl<R: Residuals> Iterate for Point<'_, R> {
    fn has_converged(&self) -> bool {
        self.change.is_none()
    }

    fn step(&self, Damping(notch): Damping) -> Result<Option<Self>> {
        let change = match &self.change {
            Some(change) if notch == 0 => change.clone(),
            _ => self.solve(FIRST_DAMPING * 10f64.powi(notch - 1)),
        };
        let moved = |i: usize| self.problem.moved(i, self.values[i], change[i] * self.units[i]);
        let values: Vec<_> = (0..self.values.len()).map(moved).collect();
        let before = self.residual.squared_norm_l2();
        let residual = (values != self.values).then(|| self.problem.at(&values)).flatten();
        let smaller = residual.filter(|residual| residual.squared_norm_l2() < before);
        Ok(smaller.map(|residual| Self::new(self.problem, values, residual, before)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Valley;

    impl Residuals for Valley {
        fn at(&self, v: &[f64]) -> Option<Col<f64>> {
            Some(faer::col![10.0 * (v[1] - v[0] * v[0]), 1.0 - v[0], 0.0 * v[2]])
        }

        fn step(&self, _: usize, _: f64) -> f64 {
            1e-7
        }
    }

    #[test]
    fn it_follows_rosenbrocks_valley_and_leaves_an_idle_unknown_alone() {
        let (values, squares) = least_squares(&Valley, vec![-1.2, 1.0, 7.0]).unwrap();
        assert!(
            squares < 1e-12 && (values[0] - 1.0).abs() < 1e-5 && values[2] == 7.0,
            "{values:?}"
        );
    }
}
