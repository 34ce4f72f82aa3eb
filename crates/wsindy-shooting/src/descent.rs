//! From some values of the unknowns to the nearest least squares, by steps of Gauss and Newton within a trusted length.

use faer::{
    Col, Mat, MatRef, Side,
    linalg::solvers::{DenseSolveCore, Solve},
};
use wsindy_estimate::{Damping, Iterate, Limits, minimise};
use wsindy_model::Result;
use wsindy_survey::SUBSTANTIAL;

use crate::filter::{Pass, Setting};

/// The longest step, in the unknowns' coordinates: a factor of 4.
const LONGEST: f64 = 1.4;
/// The least ridge, as a share of each diagonal entry: about what rounding leaves of the Gram matrix.
const RIDGE: f64 = 1e-13;
/// An unknown that no sample sees has this variance in its coordinate, which is as good as none.
const UNSEEN: f64 = 1e8;
/// A solution is good to a few times the tolerance of its steps, so no residual counts as smaller.
const SOLVER_ERROR: f64 = 3.0;

/// How far a descent goes.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// It ends once a step promises less than this, as a χ².
    pub gain: f64,
    pub steps: usize,
    /// An unknown that does not move.
    pub held: Option<usize>,
}

impl Goal {
    /// To a third of a standard error, and to a thousandth.
    pub const ROUGH: Self = Self { gain: 0.1, steps: 40, held: None };
    pub const EXACT: Self = Self { gain: 1e-6, steps: 200, held: None };
}

/// Some values of the unknowns, and the pass with them.
#[derive(Clone)]
pub(crate) struct Solved {
    pub values: Vec<f64>,
    pub pass: Pass,
    /// The sum of squares, scaled so that it falls as the likelihood rises, whatever the slack.
    pub cost: f64,
    /// `JᵀJ` and `Jᵀr` in the unknowns' coordinates.
    pub gram: Mat<f64>,
    pub gradient: Col<f64>,
    pub is_converged: bool,
}

impl Solved {
    /// How much worse it is than another, as a χ² if noise explains the other's residuals.
    pub fn gap(&self, best: &Self) -> f64 {
        self.pass.residuals.len() as f64 * (self.cost / best.cost).ln()
    }
}

impl Setting<'_> {
    /// `None` if the solution blows up, or costs more than `bound`.
    pub fn solved(&self, values: Vec<f64>, bound: f64) -> Option<Solved> {
        let (problem, pass, size, width) =
            (self.problem, self.pass(&values)?, values.len(), self.width());
        let shares = self.levels.iter().zip(&self.record.columns);
        let floor: f64 = shares
            .map(|(level, column)| {
                column.count as f64
                    * (SOLVER_ERROR * self.tolerance * level.spread(column) / level.sigma).powi(2)
            })
            .sum();
        let squares: f64 = pass.residuals.iter().map(|r| r * r).sum();
        let cost = Some((squares + floor) * (pass.widening / pass.residuals.len() as f64).exp())
            .filter(|cost| *cost < bound)?;
        let paces: Vec<_> = problem
            .coordinates
            .iter()
            .zip(&values)
            .map(|(each, &value)| each.pace(value))
            .collect();
        let (mut gram, mut gradient, mut first) = (Mat::zeros(size, size), Col::zeros(size), 0);
        for (index, run) in self.record.runs.iter().enumerate() {
            let rows = run.samples.len();
            let slopes = MatRef::from_column_major_slice(
                &pass.slopes[first * width..][..rows * width],
                width,
                rows,
            );
            let (mut square, mut pull) = (Mat::zeros(width, width), Mat::zeros(width, 1));
            let product = |out: &mut Mat<f64>, right: MatRef<f64>| {
                faer::linalg::matmul::matmul(
                    out,
                    faer::Accum::Replace,
                    slopes,
                    right,
                    1.0,
                    faer::Par::Seq,
                )
            };
            product(&mut square, slopes.transpose());
            product(
                &mut pull,
                MatRef::from_column_major_slice(&pass.residuals[first..][..rows], rows, 1),
            );
            let unknowns = problem.unknowns_of(index).enumerate();
            for (a, i) in unknowns.clone() {
                gradient[i] += pull[(a, 0)] * paces[i];
                unknowns
                    .clone()
                    .for_each(|(b, j)| gram[(i, j)] += square[(a, b)] * paces[i] * paces[j]);
            }
            first += rows;
        }
        gram.is_all_finite().then_some(Solved {
            values,
            pass,
            cost,
            gram,
            gradient,
            is_converged: false,
        })
    }

    /// The nearest minimum, unless the start's solution blows up.
    pub fn descend(&self, values: Vec<f64>, goal: Goal) -> Result<Option<Solved>> {
        let Some(start) = self.solved(values, f64::INFINITY) else { return Ok(None) };
        let end = minimise(
            Descent::new(self, goal, start, LONGEST),
            Limits { steps: goal.steps, damping: 6 },
        )?;
        // With slack the slopes leave out the change of the filter's gain, so they may promise what chance does.
        let is_converged = end.promise
            < if self.slack > 0.0 { self.problem.unknowns() as f64 } else { Goal::ROUGH.gain };
        Ok(Some(Solved { is_converged, ..end.here }))
    }

    /// The inverse of the Gram matrix, with no part for the unknowns that are held, and so many times the least ridge.
    pub fn covariance(&self, at: &Solved, times: f64) -> Mat<f64> {
        let moves: Vec<_> =
            self.problem.coordinates.iter().map(|each| each.range[0] < each.range[1]).collect();
        let ridges =
            std::iter::successors(Some(times * RIDGE), |ridge| Some(10.0 * ridge)).take(14);
        let factor = { ridges }.find_map(|ridge| {
            damped(&at.gram, &moves, ridge, times / UNSEEN).llt(Side::Lower).ok()
        });
        let inverse = factor.expect("a ridge as large as the diagonal makes it definite").inverse();
        Mat::from_fn(moves.len(), moves.len(), |i, j| {
            if moves[i] && moves[j] { inverse[(i, j)] } else { 0.0 }
        })
    }
}

fn damped(gram: &Mat<f64>, moves: &[bool], share: f64, ridge: f64) -> Mat<f64> {
    Mat::from_fn(moves.len(), moves.len(), |i, j| match (i == j, moves[i] && moves[j]) {
        (true, _) => gram[(i, i)] * (1.0 + share) + ridge,
        (_, true) => gram[(i, j)],
        _ => 0.0,
    })
}

struct Descent<'a> {
    setting: &'a Setting<'a>,
    goal: Goal,
    here: Solved,
    moves: Vec<bool>,
    /// The next step, and the χ² that it promises.
    step: Col<f64>,
    promise: f64,
}

impl<'a> Descent<'a> {
    fn new(setting: &'a Setting<'a>, goal: Goal, here: Solved, trusted: f64) -> Self {
        let moves = |(i, each): (usize, &crate::problem::Coordinate)| {
            let limit = each.range[usize::from(here.gradient[i] > 0.0)];
            goal.held != Some(i) && here.values[i] != limit
        };
        let moves = setting.problem.coordinates.iter().enumerate().map(moves).collect();
        let mut this = Self { setting, goal, here, moves, step: Col::zeros(0), promise: 0.0 };
        this.step = this.within(trusted);
        let Solved { gram, gradient, cost, pass, .. } = &this.here;
        let gain = this.step.transpose() * (gradient * 2.0 - gram * &this.step);
        this.promise = gain / cost * pass.residuals.len() as f64;
        this
    }

    /// The best step of at most about this length, by Hebden's iteration on the ridge (Moré, 1978).
    fn within(&self, length: f64) -> Col<f64> {
        let Solved { gram, gradient, cost, .. } = &self.here;
        let pull =
            Col::from_fn(self.moves.len(), |i| if self.moves[i] { gradient[i] } else { 0.0 });
        let mut ridge = RIDGE * cost;
        while ridge.is_finite() {
            let Ok(factor) = damped(gram, &self.moves, RIDGE, ridge).llt(Side::Lower) else {
                ridge *= 100.0;
                continue;
            };
            let step = factor.solve(&pull);
            let (norm, excess) = (step.norm_l2(), step.norm_max() / length);
            if excess < 1.2 {
                return step;
            }
            ridge = (2.0 * ridge).max(
                ridge + (excess - 1.0) * norm * norm / (step.transpose() * factor.solve(&step)),
            );
        }
        Col::zeros(pull.nrows())
    }
}

impl Iterate for Descent<'_> {
    fn has_converged(&self) -> bool {
        self.promise < self.goal.gain
    }

    fn step(&self, damping: Damping) -> Result<Option<Self>> {
        let problem = self.setting.problem;
        problem.progress.advance(0)?;
        // So near the optimum, a step fails only by the solver's error, which a shorter one would not mend.
        if damping.share() < 0.5 && self.promise < SUBSTANTIAL * Goal::ROUGH.gain {
            return Ok(None);
        }
        let step = if damping.share() == 1.0 {
            self.step.clone()
        } else {
            self.within(self.step.norm_max() * damping.share())
        };
        let values = problem.coordinates.iter().zip(&self.here.values).zip(step.iter());
        let next = self.setting.solved(
            values.map(|((each, &value), &step)| each.moved(value, step)).collect(),
            self.here.cost,
        );
        Ok(next.map(|next| Self::new(self.setting, self.goal, next, LONGEST)))
    }
}
