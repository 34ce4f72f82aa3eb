//! The Dormand–Prince pair of orders 5 and 4, with its fourth-order dense output.
//!
//! The stages are `k_i = F(t + c_i h, y + h Σ_j a_ij k_j)`, and the error of a step is the difference
//! of two weighted sums of them (Dormand and Prince, J. Comput. Appl. Math. 6, 1980).

use super::dynamics::{Dynamics, Gauge};

/// The c_i.
pub const NODES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The a_ij. The last row is the fifth-order solution, so its rate is the next step's first.
pub const STAGES: [&[f64]; 7] = [
    &[],
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The weights of the error.
pub const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

pub(super) struct Rk45 {
    pub state: Vec<f64>,
    /// The latest stage's state. After a step it is the new state.
    stage: Vec<f64>,
    rates: [Vec<f64>; 7],
}

impl Rk45 {
    /// There is none if the equations are singular at the start.
    pub fn new(of: &mut impl Dynamics, time: f64, start: &[f64]) -> Option<Self> {
        let mut rates: [_; 7] = std::array::from_fn(|_| start.to_vec());
        of.rate(time, start, &mut rates[0])?;
        Some(Self { state: start.to_vec(), stage: start.to_vec(), rates })
    }

    fn combine(&self, weights: &[f64], i: usize) -> f64 {
        weights.iter().zip(&self.rates).map(|(weight, rate)| weight * rate[i]).sum()
    }

    /// Tries a step, and gives its error over what is allowed.
    pub fn step(&mut self, of: &mut impl Dynamics, time: f64, h: f64, gauge: &Gauge) -> f64 {
        for stage in 1..7 {
            for i in 0..self.state.len() {
                self.stage[i] = self.state[i] + h * self.combine(STAGES[stage], i);
            }
            if of.rate(time + NODES[stage] * h, &self.stage, &mut self.rates[stage]).is_none() {
                self.rates[stage].fill(f64::NAN);
            }
        }
        gauge.ratio(gauge.problem.tolerance, [time, h], self.state.len(), |i| {
            [h * self.combine(&ERROR, i), self.state[i], self.stage[i], self.rates[6][i]]
        })
    }

    /// Entry `i` at the fraction `theta` of the step just tried.
    pub fn dense(&self, i: usize, theta: f64, h: f64) -> f64 {
        let change = self.stage[i] - self.state[i];
        let first = h * self.rates[0][i] - change;
        let second = change - h * self.rates[6][i] - first;
        let inner = second + (1.0 - theta) * h * self.combine(&DENSE, i);
        self.state[i] + theta * (change + (1.0 - theta) * (first + theta * inner))
    }

    /// The state after the step just tried.
    pub fn end(&self) -> &[f64] {
        &self.stage
    }

    pub fn accept(&mut self) {
        self.state.copy_from_slice(&self.stage);
        self.rates.swap(0, 6);
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::{Model, Names, first_order::FirstOrder};

    use super::*;
    use crate::integrate::{ode::Ode, problem::Problem};

    /// The errors at t = 2 and within the first step, on the logistic equation.
    fn errors(steps: usize) -> [f64; 2] {
        let names = Names::new(&["u"], &[], &["t"]).unwrap();
        let form = FirstOrder::new(&Model::parse(names, &["u_t = u - u^2"]).unwrap()).unwrap();
        let exact = |t: f64| 1.0 / (1.0 + 9.0 * (-t).exp());
        let problem = Problem {
            form: &form,
            space: &[],
            times: &[0.0, 2.0],
            start: &[0.1],
            inputs: &|_, _, _| (),
            tolerance: 0.0,
            max_steps: 0.0,
        };
        let gauge = Gauge { problem: &problem, peaks: vec![1.0], share: 1.0 };
        let mut ode = Ode::new(&problem);
        let (mut stepper, h) = (Rk45::new(&mut ode, 0.0, &[0.1]).unwrap(), 2.0 / steps as f64);
        let mut within = None;
        for step in 0..steps {
            stepper.step(&mut ode, step as f64 * h, h, &gauge);
            within.get_or_insert(stepper.dense(0, 0.4, h) - exact(0.4 * h));
            stepper.accept();
        }
        [stepper.state[0] - exact(2.0), within.unwrap()]
    }

    #[test]
    fn steps_and_dense_output_converge_at_fifth_order() {
        for (coarse, fine) in errors(64).into_iter().zip(errors(128)) {
            let order = (coarse / fine).log2();
            assert!((order - 5.0).abs() < 0.2, "{order}");
        }
    }
}
