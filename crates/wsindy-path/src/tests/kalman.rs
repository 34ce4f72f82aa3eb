//! The filter against the joint Gaussian of all states and samples, for `x' = A x + b + slack`. That
//! twin takes matrix exponentials and dense solves, and shares no step with the collocation.

use faer::{
    Col, Mat, Par, Side,
    linalg::{solvers::Solve, triangular_solve::solve_lower_triangular_in_place},
};
use wsindy_samples::normal;

use super::*;
use super::{EXACT, assert_near, fitted, law, path};
use crate::{
    collocation::States,
    kalman::{Levels, PRIOR},
    law::Law,
    outcome::Goal,
    path::Path,
    record::Binned,
    regression::Innovations,
};

const SIGMA: f64 = 0.05;
/// The constant force on the last field.
const FORCE: f64 = 0.4;
/// What the collocation may miss of an exponential, at these steps.
const TOLERANCE: f64 = 1e-3;

struct Case {
    record: Binned,
    law: Law,
    /// A.
    matrix: Mat<f64>,
}

/// One field of first order, one of second, and a pair of mixed orders. The steps and the samples'
/// variances are uneven, and a sample is missing.
fn cases() -> [Case; 3] {
    let case = |orders: &[u32], terms: &[(usize, f64, &str)], matrix: &[&[f64]]| {
        let mut noise = normal(1);
        let times: Vec<_> = times(1.0, 14).iter().map(|t| 0.5 * t * (1.0 + t)).collect();
        let field = |field: usize| {
            times.iter().map(|t| (t + field as f64).cos() + SIGMA * noise()).collect()
        };
        let values = (0..orders.len()).map(field).collect();
        let mut stretch = stretch(times, values);
        stretch.values[0][5] = f64::NAN;
        stretch.variances[0] = (0..stretch.times.len()).map(|k| 0.5 + (k % 3) as f64).collect();
        let record = record(stretch, SIGMA);
        let terms = [terms, &[(orders.len() - 1, FORCE, "1")]].concat();
        let matrix = Mat::from_fn(matrix.len(), matrix.len(), |i, j| matrix[i][j]);
        Case { law: law(&record, orders, &terms), record, matrix }
    };
    [
        case(&[1], &[(0, -0.7, "x")], &[&[-0.7]]),
        case(&[2], &[(0, -1.5, "x"), (0, -0.3, "x_t")], &[&[0.0, 1.0], &[-1.5, -0.3]]),
        case(
            &[2, 1],
            &[(0, -1.0, "x"), (0, 0.5, "y"), (1, 0.8, "x_t"), (1, -0.6, "y")],
            &[&[0.0, 1.0, 0.0], &[-1.0, 0.0, 0.5], &[0.0, 0.8, -0.6]],
        ),
    ]
}

/// By Taylor's series, which serves for the short times here.
fn exponential(matrix: &Mat<f64>, time: f64) -> Mat<f64> {
    let one = Mat::<f64>::identity(matrix.nrows(), matrix.nrows());
    (1..25).rev().fold(one.clone(), |sum, k| &one + matrix * sum * (time / f64::from(k)))
}

/// From 0 to `end`, by Simpson's rule.
fn integral(end: f64, f: impl Fn(f64) -> Mat<f64>) -> Mat<f64> {
    let part =
        |t: &[f64]| (f(t[0]) + f(t[0].midpoint(t[1])) * 4.0 + f(t[1])) * ((t[1] - t[0]) / 6.0);
    times(end, 16).windows(2).map(part).reduce(|a, b| a + b).unwrap()
}

struct Dense {
    innovations: Vec<f64>,
    /// Over their fields' squared spreads, as the filter has them.
    variances: Vec<f64>,
    /// What a unit more of the constant force takes from the innovations.
    column: Vec<f64>,
    /// Each state at each time given all samples, with the states fastest.
    smoothed: Col<f64>,
}

fn deviance(innovations: &[f64], variances: &[f64]) -> f64 {
    innovations.iter().zip(variances).map(|(e, variance)| e * e + variance.ln()).sum()
}

impl Case {
    /// The prior of the first state is centred on `start`.
    fn dense(&self, start: &[f64], levels: &Levels) -> Dense {
        let (data, states) =
            (&self.record.stretches[0], States::new(&self.record, &self.law.orders));
        let (t, size, flow) = (&data.times, start.len(), |time| exponential(&self.matrix, time));
        let (mut prior, mut slack) = (Mat::zeros(size, size), Mat::zeros(size, size));
        (0..size).for_each(|s| prior[(s, s)] = PRIOR * states.units[s].powi(2));
        (0..states.fields()).for_each(|f| slack[(states.top(f), states.top(f))] = levels.slack[f]);

        let all = size * t.len();
        let (mut mean, mut response) = (Col::zeros(all), Col::zeros(all));
        let mut joint = Mat::zeros(all, all);
        for k in 0..t.len() {
            let forced = integral(t[k], flow).col(size - 1).to_owned();
            let free = flow(t[k]) * Col::from_iter(start.iter().copied());
            mean.subrows_mut(k * size, size).copy_from(free + &forced * FORCE);
            response.subrows_mut(k * size, size).copy_from(forced);
            let own = flow(t[k]) * &prior * flow(t[k]).transpose()
                + integral(t[k], |time| flow(time) * &slack * flow(time).transpose());
            for later in k..t.len() {
                let block = flow(t[later] - t[k]) * &own;
                joint.submatrix_mut(later * size, k * size, size, size).copy_from(&block);
                joint
                    .submatrix_mut(k * size, later * size, size, size)
                    .copy_from(block.transpose());
            }
        }

        let pairs = (0..t.len()).flat_map(|k| (0..states.fields()).map(move |field| (k, field)));
        let rows: Vec<_> = pairs.filter(|&(k, field)| data.values[field][k].is_finite()).collect();
        let seen = Mat::from_fn(rows.len(), all, |row, j| {
            f64::from(j == rows[row].0 * size + states.own(rows[row].1))
        });
        let mut covariance = &seen * &joint * seen.transpose();
        for (row, &(k, field)) in rows.iter().enumerate() {
            covariance[(row, row)] += levels.noise[field] * data.variance(field, k);
        }
        let miss = Col::from_iter(rows.iter().map(|&(k, f)| data.values[f][k])) - &seen * &mean;
        let factor = covariance.llt(Side::Lower).unwrap();
        let whitened = |mut column: Col<f64>| {
            solve_lower_triangular_in_place(factor.L(), column.as_mat_mut(), Par::Seq);
            column.iter().copied().collect()
        };
        let variance =
            |row: usize| (factor.L()[(row, row)] / self.record.spreads[rows[row].1]).powi(2);
        Dense {
            variances: (0..rows.len()).map(variance).collect(),
            column: whitened(&seen * response),
            smoothed: mean + joint * seen.transpose() * factor.solve(&miss),
            innovations: whitened(miss),
        }
    }

    /// A smooth path that obeys neither the law nor the data.
    fn guess(&self) -> Path {
        path(&self.record, &self.law.orders, |t| vec![0.8 - t * t, 0.3 + t, t * (1.0 - t)])
    }

    fn levels(&self, slack: f64) -> Levels {
        let fields = 1..=self.law.orders.len();
        Levels {
            noise: fields.clone().map(|f| f as f64 * SIGMA * SIGMA).collect(),
            slack: fields.map(|f| slack / f as f64).collect(),
        }
    }
}

/// Checks each case with and without slack.
fn compare(check: impl Fn(&Case, &Levels, &Innovations, &Dense)) {
    for (case, slack) in cases().iter().flat_map(|case| [(case, 0.0), (case, 0.2)]) {
        let (path, levels) = (case.guess(), case.levels(slack));
        let filtered = Innovations::new(&case.record, &case.law, &path, &levels).unwrap();
        check(case, &levels, &filtered, &case.dense(&path.at(0, 0.0), &levels));
    }
}

fn no_forces(case: &Case) -> Vec<Vec<f64>> {
    vec![vec![0.0; case.guess().times().len()]; case.law.orders.len()]
}

#[test]
fn innovations_and_columns_are_those_of_a_cholesky_factor() {
    compare(|_, _, filtered, dense| {
        assert_eq!(filtered.residual.nrows(), dense.innovations.len());
        let force = filtered.columns.col(filtered.columns.ncols() - 1);
        for row in 0..dense.innovations.len() {
            assert_near(filtered.residual[row], dense.innovations[row], TOLERANCE);
            assert_near(filtered.variances()[row] / dense.variances[row], 1.0, TOLERANCE);
            assert_near(force[row], dense.column[row], TOLERANCE);
        }
    });
}

#[test]
fn the_smoothed_step_ends_at_the_conditional_mean() {
    compare(|case, _, filtered, dense| {
        let (path, smoothed) = (case.guess(), filtered.kalman.smooth(&no_forces(case)));
        for (s, (state, changes)) in path.states.iter().flatten().zip(&smoothed.changes).enumerate()
        {
            for (node, change) in changes.iter().enumerate() {
                let expected = dense.smoothed[node * case.law.states() + s];
                assert_near(state[2 * node] + change, expected, TOLERANCE * SIGMA);
            }
        }
    });
}

#[test]
fn the_balances_are_the_slopes_of_the_deviance() {
    compare(|case, levels, filtered, dense| {
        let (start, smoothed) = (case.guess().at(0, 0.0), filtered.kalman.smooth(&no_forces(case)));
        let nudge = 1e-6;
        let slope = |change: &dyn Fn(&mut Levels)| {
            let mut levels = levels.clone();
            change(&mut levels);
            let moved = case.dense(&start, &levels);
            let before = deviance(&dense.innovations, &dense.variances);
            (deviance(&moved.innovations, &moved.variances) - before) / nudge
        };
        for field in 0..case.law.orders.len() {
            let by_noise = slope(&|levels| levels.noise[field] *= 1.0 + nudge);
            let by_slack = slope(&|levels| levels.slack[field] += nudge);
            let pairs = [(smoothed.noise[field], by_noise), (smoothed.slack[field], by_slack)];
            for (balance, slope) in pairs {
                let size = balance.expected + balance.found;
                assert_near(balance.expected - balance.found, slope, 10.0 * TOLERANCE * size);
            }
        }
    });
}

#[test]
fn a_fit_has_the_deviance_of_the_joint_gaussian() {
    let mut kinds = Vec::new();
    for (case, goal) in cases().iter().flat_map(|case| [(case, EXACT), (case, Goal::LIKELIEST)]) {
        let fit = fitted(&case.record, Law { is_fixed: true, ..case.law.clone() }, goal).unwrap();
        let dense = case.dense(&fit.path.at(0, 0.0), &fit.levels);
        let penalties = fit.fields.iter().map(|field| crate::levels::slack_penalty(field.freedom));
        let expected = deviance(&dense.innovations, &dense.variances) + penalties.sum::<f64>();
        assert_near(fit.deviance(), expected, 10.0 * TOLERANCE);
        kinds.push(fit.is_exact());
    }
    assert!(kinds.contains(&true) && kinds.contains(&false), "{kinds:?}");
}
