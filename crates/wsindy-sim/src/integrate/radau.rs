//! The implicit Radau IIA method of three stages and order 5, for stiff equations.
//!
//! The stages solve `z_i = h Σ_j a_ij F(t + c_i h, y + z_j)` by Newton's method with one Jacobian J,
//! and the new state is `y + z_3`. The error is `(γ/h − J)⁻¹ (F(t, y) + Σ d_i z_i / h)`, with γ the
//! real eigenvalue of A⁻¹ (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8).

use super::{
    band::Band,
    dynamics::{Dynamics, Gauge},
};

const ROOT: f64 = 2.449_489_742_783_178;
const NODES: [f64; 3] = [(4.0 - ROOT) / 10.0, (4.0 + ROOT) / 10.0, 1.0];
const STAGES: [[f64; 3]; 3] = [
    [(88.0 - 7.0 * ROOT) / 360.0, (296.0 - 169.0 * ROOT) / 1800.0, (-2.0 + 3.0 * ROOT) / 225.0],
    [(296.0 + 169.0 * ROOT) / 1800.0, (88.0 + 7.0 * ROOT) / 360.0, (-2.0 - 3.0 * ROOT) / 225.0],
    [(16.0 - ROOT) / 36.0, (16.0 + ROOT) / 36.0, 1.0 / 9.0],
];
const ERROR: [f64; 3] = [(-13.0 - 7.0 * ROOT) / 3.0, (-13.0 + 7.0 * ROOT) / 3.0, -1.0 / 3.0];
/// 3 + ∛9 − ∛3.
const GAMMA: f64 = 3.637_834_252_744_496;
/// If Newton's method needs more rounds, a shorter step is cheaper.
const ROUNDS: usize = 10;
/// Its last change, as a share of the error allowed: enough, and enough if rounding stops it there.
const SETTLED: [f64; 2] = [1e-3, 0.1];

pub(super) struct Radau {
    pub state: Vec<f64>,
    /// z, with the three stages of each entry together, which keeps Newton's matrix banded.
    stages: Vec<f64>,
    change: Vec<f64>,
    /// F at the step's start.
    rate: Vec<f64>,
    /// A stage's state and rate.
    scratch: [Vec<f64>; 2],
    newton: Band,
    filter: Band,
}

impl Radau {
    pub fn new(state: &[f64], bandwidth: usize) -> Self {
        let size = state.len();
        Self {
            state: state.to_vec(),
            stages: vec![0.0; 3 * size],
            change: vec![0.0; 3 * size],
            rate: vec![0.0; size],
            scratch: [vec![0.0; size], vec![0.0; size]],
            newton: Band::new(3 * size, 3 * bandwidth + 2),
            filter: Band::new(size, bandwidth),
        }
    }

    /// Tries a step, and gives its error over what is allowed: infinite if it has no solution.
    pub fn step(&mut self, of: &mut impl Dynamics, time: f64, h: f64, gauge: &Gauge) -> f64 {
        // The estimate is of order 3 and the step of order 5, so it may be larger by this rule.
        let tolerance = 0.1 * gauge.problem.tolerance.powf(2.0 / 3.0);
        let solved = self.linearise(of, time, h);
        if solved.and_then(|()| self.iterate(of, [time, h], gauge, tolerance)).is_none() {
            return f64::INFINITY;
        }
        let error = &mut self.scratch[0];
        for ((error, z), rate) in error.iter_mut().zip(self.stages.chunks(3)).zip(&self.rate) {
            *error = rate + ERROR.iter().zip(z).map(|(d, z)| d * z).sum::<f64>() / h;
        }
        self.filter.solve(error);
        self.ratio(gauge, tolerance, [time, h], |i| self.scratch[0][i])
    }

    /// Entry `i` after the step just tried.
    pub fn end(&self, i: usize) -> f64 {
        self.state[i] + self.stages[3 * i + 2]
    }

    pub fn accept(&mut self) {
        (0..self.state.len()).for_each(|i| self.state[i] = self.end(i));
    }

    fn ratio(
        &self,
        gauge: &Gauge,
        tolerance: f64,
        step: [f64; 2],
        of: impl Fn(usize) -> f64,
    ) -> f64 {
        let entry =
            |i: usize| [of(i), self.state[i], self.end(i), self.stages[3 * i + 2] / step[1]];
        gauge.ratio(tolerance, step, self.state.len(), entry)
    }

    /// Factors `I − h A ⊗ J` and `γ/h − J`.
    fn linearise(&mut self, of: &mut impl Dynamics, time: f64, h: f64) -> Option<()> {
        let Self { state, rate, newton, filter, .. } = self;
        of.rate(time, state, rate)?;
        newton.clear();
        filter.clear();
        (0..3 * state.len()).for_each(|i| newton.add(i, i, 1.0));
        (0..state.len()).for_each(|i| filter.add(i, i, GAMMA / h));
        of.jacobian(rate, &mut |i, j, part| {
            filter.add(i, j, -part);
            for (k, row) in STAGES.iter().enumerate() {
                for (l, a) in row.iter().enumerate() {
                    newton.add(3 * i + k, 3 * j + l, -h * a * part);
                }
            }
        });
        newton.factor();
        filter.factor();
        Some(())
    }

    fn iterate(
        &mut self,
        of: &mut impl Dynamics,
        [time, h]: [f64; 2],
        gauge: &Gauge,
        tolerance: f64,
    ) -> Option<()> {
        self.stages.fill(0.0);
        let mut before = f64::INFINITY;
        for round in 0..ROUNDS {
            let Self { state, stages, change, scratch: [at, rate], newton, .. } = self;
            change.iter_mut().zip(&*stages).for_each(|(change, z)| *change = -z);
            for (stage, node) in NODES.iter().enumerate() {
                for ((at, y), z) in at.iter_mut().zip(&*state).zip(stages.chunks(3)) {
                    *at = y + z[stage];
                }
                of.rate(time + node * h, at, rate)?;
                for (change, rate) in change.chunks_mut(3).zip(&*rate) {
                    change.iter_mut().zip(&STAGES).for_each(|(c, a)| *c += h * a[stage] * rate);
                }
            }
            newton.solve(change);
            stages.iter_mut().zip(&*change).for_each(|(z, change)| *z += change);
            let moved = |i: usize| self.change[3 * i..][..3].iter().map(|c| c.abs()).sum();
            let size = self.ratio(gauge, tolerance, [time, h], moved);
            // A state that leaves zero only through another one first moves in the second round.
            if size <= SETTLED[0] || size.is_infinite() || (size >= before && round > 2) {
                return (size <= SETTLED[1]).then_some(());
            }
            before = size;
        }
        (before <= SETTLED[1]).then_some(())
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::{Model, Names, first_order::FirstOrder};

    use super::*;
    use crate::integrate::{ode::Ode, problem::Problem};

    /// The error at t = 2 on the logistic equation, and the last step's estimate.
    fn errors(steps: usize) -> [f64; 2] {
        let names = Names::new(&["u"], &[], &["t"]).unwrap();
        let form = FirstOrder::new(&Model::parse(names, &["u_t = u - u^2"]).unwrap()).unwrap();
        let problem = Problem {
            form: &form,
            space: &[],
            times: &[0.0, 2.0],
            start: &[0.1],
            inputs: &|_, _, _| (),
            tolerance: 1e-16,
            max_steps: 0.0,
        };
        let gauge = Gauge { problem: &problem, peaks: vec![1.0], share: 1.0 };
        let (mut ode, mut radau, h) =
            (Ode::new(&problem), Radau::new(&[0.1], 0), 2.0 / steps as f64);
        let mut estimate = 0.0;
        for step in 0..steps {
            estimate = radau.step(&mut ode, step as f64 * h, h, &gauge);
            radau.accept();
        }
        [radau.state[0] - 1.0 / (1.0 + 9.0 * (-2f64).exp()), estimate]
    }

    #[test]
    fn steps_converge_at_fifth_order_and_their_estimate_at_fourth() {
        for ((coarse, fine), wanted) in errors(16).into_iter().zip(errors(32)).zip([5.0, 4.0]) {
            let order = (coarse / fine).log2();
            assert!((order - wanted).abs() < 0.4, "{order}");
        }
    }
}
