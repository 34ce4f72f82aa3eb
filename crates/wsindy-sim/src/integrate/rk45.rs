//! The Dormand–Prince pair of orders 5 and 4, with its fourth-order dense output.
//!
//! The stages are `k_i = F(t + c_i h, y + h Σ_j a_ij k_j)`, and the error of a step is the difference
//! of two weighted sums of them (Dormand and Prince, J. Comput. Appl. Math. 6, 1980).

use wsindy_model::Result;

use super::{
    mass::Mass,
    problem::{HUGE, Observer, Pace, Problem, Stop, singular},
};

const NODES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The last row is the fifth-order solution, so its rate is the next step's first.
const STAGES: [&[f64]; 7] = [
    &[],
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] = [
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

struct Stepper<'a> {
    problem: &'a Problem<'a>,
    state: Vec<f64>,
    /// The latest stage's state and then the inputs. After a step it holds the new state.
    slots: Vec<f64>,
    rates: [Vec<f64>; 7],
    /// Only where left sides stand on right sides.
    mass: Option<Mass>,
}

impl<'a> Stepper<'a> {
    fn new(problem: &'a Problem<'a>) -> Result<Self> {
        let state = problem.start.to_vec();
        let mut slots = state.clone();
        slots.resize(problem.form.slots.len(), 0.0);
        let rates = std::array::from_fn(|_| state.clone());
        let mass = problem.form.is_implicit().then(|| Mass::new(problem.form.last.len()));
        let mut stepper = Self { problem, state, slots, rates, mass };
        stepper.rate(0, problem.times[0]).ok_or_else(singular)?;
        Ok(stepper)
    }

    /// The rate at `slots`, unless the equations are singular there.
    fn rate(&mut self, stage: usize, time: f64) -> Option<()> {
        let (form, slots, rate) = (self.problem.form, &mut self.slots, &mut self.rates[stage]);
        for (&jet, slot) in form.inputs().iter().zip(slots[form.states..].chunks_mut(1)) {
            (self.problem.inputs)(jet, time, slot);
        }
        rate[..form.states - 1].copy_from_slice(&slots[1..form.states]);
        form.last.iter().for_each(|&state| rate[state] = 0.0);
        for summand in &form.summands {
            let product: f64 = summand.factors.iter().map(|f| f.evaluate(|i| slots[i])).product();
            match summand.implicit.zip(self.mass.as_mut()) {
                Some((other, mass)) => {
                    mass.couple(summand.field, other, summand.coefficient * product)
                }
                None => rate[form.last[summand.field]] += summand.coefficient * product,
            }
        }
        self.mass.as_mut().map_or(Some(()), |mass| mass.solve(&form.last, rate))
    }

    fn combine(&self, weights: &[f64], i: usize) -> f64 {
        weights.iter().zip(&self.rates).map(|(weight, rate)| weight * rate[i]).sum()
    }

    fn step(&mut self, time: f64, h: f64) {
        for stage in 1..7 {
            for i in 0..self.state.len() {
                self.slots[i] = self.state[i] + h * self.combine(STAGES[stage], i);
            }
            if self.rate(stage, time + NODES[stage] * h).is_none() {
                self.rates[stage].fill(f64::NAN);
            }
        }
    }

    /// State `i` at the fraction `theta` of the step just taken.
    fn dense(&self, i: usize, theta: f64, h: f64) -> f64 {
        let change = self.slots[i] - self.state[i];
        let first = h * self.rates[0][i] - change;
        let second = change - h * self.rates[6][i] - first;
        let inner = second + (1.0 - theta) * h * self.combine(&DENSE, i);
        self.state[i] + theta * (change + (1.0 - theta) * (first + theta * inner))
    }

    fn accept(&mut self) {
        self.state.copy_from_slice(&self.slots[..self.problem.form.states]);
        self.rates.swap(0, 6);
    }

    /// The step's error over what is allowed; infinite if it is not a number.
    fn error(&self, time: f64, h: f64, peaks: &[f64]) -> f64 {
        let ratio = |i: usize| {
            let size = self.state[i].abs().max(self.slots[i].abs()).max(1e-3 * peaks[i]);
            let allowed = self.problem.tolerance * size.max(self.problem.floor(i, peaks))
                + self.problem.jitter(time, h) * self.rates[6][i].abs();
            let ratio = (h * self.combine(&ERROR, i)).abs() / allowed.max(f64::MIN_POSITIVE);
            if ratio.is_nan() || !self.slots[i].is_finite() { f64::INFINITY } else { ratio }
        };
        (0..self.state.len()).map(ratio).fold(0.0, f64::max)
    }
}

pub(super) fn solve(problem: &Problem, observer: &mut dyn Observer) -> Result<Option<Stop>> {
    let (form, times) = (problem.form, problem.times);
    let mut stepper = Stepper::new(problem)?;
    let mut fields: Vec<_> = (0..form.last.len()).map(|f| problem.start[form.first(f)]).collect();
    observer.frame(0, &fields)?;

    // The clock starts at 0, so that time stamps far from 0 do not limit the step.
    let (origin, span) = (times[0], problem.end() - times[0]);
    let (mut clock, mut wanted, mut next) = (0.0, 1e-6 * span, 1);
    let mut peaks: Vec<_> = problem.start.iter().map(|value| value.abs()).collect();
    let mut pace = Pace::new(problem);
    while next < times.len() {
        // An input may do anything between frames, so no step crosses one.
        let limit = if form.inputs().is_empty() { span } else { times[next] - origin };
        let shortest = 4.0 * f64::EPSILON * f64::max(clock, 1e-20 * span);
        let reached = (clock + wanted.max(shortest)).min(limit);
        let h = reached - clock;
        stepper.step(origin + clock, h);
        let error = stepper.error(origin + clock, h, &peaks);
        // A jump in an input fails the test at any step; the shortest step crosses it unharmed.
        let jump = wanted <= shortest && error.is_finite() && problem.jumps(origin + clock, h);
        if error <= 1.0 || jump {
            while next < times.len() && times[next] - origin <= reached {
                let theta = (times[next] - origin - clock) / h;
                for (field, value) in fields.iter_mut().enumerate() {
                    *value = stepper.dense(form.first(field), theta, h);
                }
                observer.frame(next, &fields)?;
                next += 1;
            }
            stepper.accept();
            clock = reached;
            peaks.iter_mut().zip(&stepper.state).for_each(|(peak, v)| *peak = peak.max(v.abs()));
        }
        let stalled = error > 1.0 && !jump && wanted <= shortest;
        if stalled || peaks.iter().any(|&peak| peak > HUGE) {
            return Ok(Some(Stop::BlowUp { time: origin + clock }));
        }
        let proposed = h * (0.9 * error.powf(-0.2)).clamp(0.2, 5.0);
        wanted = if error <= 1.0 && reached == limit { wanted.max(proposed) } else { proposed };
        if let Some(stop) = pace.check(problem, origin + clock) {
            return Ok(Some(stop));
        }
        if pace.steps.is_multiple_of(4096) {
            observer.tick()?;
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use wsindy_model::{Model, Names};

    use super::*;
    use wsindy_model::first_order::FirstOrder;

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
        let (mut stepper, h) = (Stepper::new(&problem).unwrap(), 2.0 / steps as f64);
        let mut within = None;
        for step in 0..steps {
            stepper.step(step as f64 * h, h);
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
