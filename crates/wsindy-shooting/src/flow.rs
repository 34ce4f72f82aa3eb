//! Integrates the states together with their slopes, which are then those of the computed solution.
//!
//! Steps are Dormand and Prince's. Where stability limits those, they are of the L-stable, singly diagonal method of
//! order 4 in Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.6. Each of its stages solves
//! `z = b + γ h f(z)` by Newton's method, whose matrix also gives the slopes.

use wsindy_sim::integrate::{Band, rk45};

use crate::{
    ode::{Function, LANE, Lane, add, finite},
    record::Run,
};

const GAMMA: f64 = 0.25;
const NODES: [f64; 5] = [0.25, 0.75, 0.55, 0.5, 1.0];
const STAGES: [&[f64]; 5] = [
    &[],
    &[0.5],
    &[17.0 / 50.0, -1.0 / 25.0],
    &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0],
    &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0],
];
const ERROR: [f64; 5] = [-3.0 / 16.0, -27.0 / 32.0, 25.0 / 32.0, 0.0, 0.25];
/// An explicit step is stable for 3.3 decay times, and this close to that limit it is set by it.
const STIFF: f64 = 2.0;
/// An implicit step costs about this many explicit ones.
const IMPLICIT_COST: f64 = 8.0;
/// If Newton's method needs more rounds, a shorter step is cheaper.
const ROUNDS: usize = 6;
/// Its last change, as a share of the error allowed. The next would be about the square.
const SETTLED: f64 = 0.1;

/// How closely a solution is followed.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy<'a> {
    /// The relative error of a step.
    pub tolerance: f64,
    /// For each state, the size under which its error is not relative.
    pub floors: &'a [f64],
    pub longest: f64,
    /// The steps after which a solution counts as blown up.
    pub steps: usize,
}

/// One run's solution under way. Its rows are as in [`Function::apply`].
pub(crate) struct Flow<'a> {
    rates: &'a Function,
    registers: Vec<f64>,
    run: &'a Run,
    accuracy: Accuracy<'a>,
    width: usize,
    /// The time since the run's first, and the sample that the inputs are read from.
    clock: f64,
    sample: usize,
    /// The last step's length, and the next one's.
    taken: f64,
    wanted: f64,
    state: Vec<Lane>,
    /// The stage in hand. After a step it holds the state before.
    stage: Vec<Lane>,
    slopes: [Vec<Lane>; 7],
    /// Whether the first of those is the rate here. After an explicit step, the last is the rate before it.
    has_rate: bool,
    newton: Option<Band>,
    change: Vec<f64>,
}

impl<'a> Flow<'a> {
    pub fn new(
        rates: &'a Function,
        parameters: &[f64],
        run: &'a Run,
        start: Vec<Lane>,
        accuracy: Accuracy<'a>,
    ) -> Self {
        let states = rates.values.len();
        Self {
            rates,
            registers: rates.registers(parameters),
            run,
            accuracy,
            width: start.len() / states,
            clock: 0.0,
            sample: 0,
            taken: 0.0,
            wanted: f64::INFINITY,
            stage: start.clone(),
            slopes: std::array::from_fn(|_| start.clone()),
            state: start,
            has_rate: false,
            newton: None,
            change: vec![0.0; states],
        }
    }

    /// Replaces the rows at the time that was reached.
    pub fn restart(&mut self, rows: &[Lane]) {
        self.state.copy_from_slice(rows);
        self.has_rate = false;
    }

    /// Writes the rows at a time to `out`. Explicit steps may pass it, up to `limit`. `None` if the solution blows up.
    #[inline(always)]
    pub fn advance(&mut self, time: f64, limit: f64, out: &mut [Lane]) -> Option<()> {
        while self.clock < time {
            self.accuracy.steps = self.accuracy.steps.checked_sub(1)?;
            let (sample, until) = self.run.smooth_stretch(self.clock, self.sample);
            self.has_rate &= sample == self.sample || !self.run.has_steps();
            self.sample = sample;
            if !self.has_rate {
                self.stage.copy_from_slice(&self.state);
                self.rate(self.clock, 0);
                self.has_rate = true;
            }
            let diagonal = self.rates.by_state.iter().filter(|[row, state, _]| row == state);
            let decay = diagonal.map(|entry| -finite(self.registers[entry[2]])).fold(0.0, f64::max);
            let wanted = self.wanted.min(self.accuracy.longest);
            let is_stiff = wanted * decay > STIFF
                && (time.min(until) - self.clock) * decay > STIFF * IMPLICIT_COST;
            let end = if is_stiff { time } else { limit }.min(until);
            let reached = if self.clock + 1.1 * wanted < end { self.clock + wanted } else { end };
            let h = reached - self.clock;
            let (error, order) = match is_stiff {
                true => (self.implicit(h).unwrap_or(f64::INFINITY), 4.0),
                false => (self.explicit(h), 5.0),
            };
            let proposed = h * (0.9 * error.powf(-1.0 / order)).clamp(0.1, 5.0);
            self.wanted = if error <= 1.0 && reached == end && self.taken > 0.0 {
                proposed.max(wanted)
            } else {
                proposed
            };
            if error <= 1.0 {
                std::mem::swap(&mut self.state, &mut self.stage);
                self.slopes.swap(0, if is_stiff { 4 } else { 6 });
                (self.clock, self.taken) = (reached, h);
            }
            // The shortest step that the clock can show.
            (h > 4.0 * f64::EPSILON * self.clock || error <= 1.0).then_some(())?;
        }
        out.copy_from_slice(&self.state);
        if self.clock > time {
            // Hermite's cubic, from the end of the step back.
            let (h, s) = (self.taken, (self.clock - time) / self.taken);
            let share = s * s * (3.0 - 2.0 * s);
            add(out, -share, &self.state);
            add(out, share, &self.stage);
            add(out, -h * s * (1.0 - s) * (1.0 - s), &self.slopes[0]);
            add(out, h * s * s * (1.0 - s), &self.slopes[6]);
        }
        Some(())
    }

    /// The rate of the stage in hand.
    #[inline(always)]
    fn rate(&mut self, clock: f64, into: usize) {
        self.run.surroundings(clock, self.sample, &mut self.registers[self.change.len()..]);
        self.rates.apply(&mut self.registers, &self.stage, &mut self.slopes[into], self.width);
    }

    #[inline(always)]
    fn combine(&mut self, h: f64, weights: &[f64]) {
        self.stage.copy_from_slice(&self.state);
        weights
            .iter()
            .zip(&self.slopes)
            .for_each(|(weight, slope)| add(&mut self.stage, h * weight, slope));
    }

    /// Tries a step, and gives its error over what is allowed.
    #[inline(always)]
    fn explicit(&mut self, h: f64) -> f64 {
        for stage in 1..7 {
            self.combine(h, rk45::STAGES[stage]);
            self.rate(self.clock + rk45::NODES[stage] * h, stage);
        }
        self.estimate(h, &rk45::ERROR);
        self.size()
    }

    fn implicit(&mut self, h: f64) -> Option<f64> {
        let (states, stride) = (self.change.len(), self.width * LANE);
        let mut newton = self.newton.take().unwrap_or_else(|| Band::new(states, states - 1));
        self.has_rate = false;
        self.registers
            .iter_mut()
            .zip(self.state.chunks(self.width))
            .for_each(|(z, row)| *z = row[0][0]);
        for stage in 0..NODES.len() {
            self.combine(h, STAGES[stage]);
            self.run.surroundings(
                self.clock + NODES[stage] * h,
                self.sample,
                &mut self.registers[states..],
            );
            (0..ROUNDS).find(|_| self.iterate(&mut newton, GAMMA * h) < SETTLED)?;
            self.slopes[stage].copy_from_slice(&self.stage);
            let z = self.stage.as_flattened_mut();
            for &[row, parameter, slope] in &self.rates.by_parameter {
                z[row * stride + 1 + parameter] += GAMMA * h * finite(self.registers[slope]);
            }
            for column in 1..stride {
                (0..states).for_each(|s| self.change[s] = z[s * stride + column]);
                newton.solve(&mut self.change);
                (0..states).for_each(|s| z[s * stride + column] = self.change[s]);
            }
            (0..states).for_each(|s| z[s * stride] = self.registers[s]);
            let pairs = self.slopes[stage].as_flattened_mut().iter_mut().zip(z);
            pairs.for_each(|(base, z)| *base = (*z - *base) / (GAMMA * h));
        }
        self.estimate(h, &ERROR);
        // What decays within the step is no error at its end.
        newton.solve(&mut self.change);
        self.newton = Some(newton);
        Some(self.size())
    }

    /// One round of Newton's method on the states in the registers. Gives its change over the error allowed.
    fn iterate(&mut self, newton: &mut Band, step: f64) -> f64 {
        self.rates.tape.run(&mut self.registers);
        newton.clear();
        for (s, change) in self.change.iter_mut().enumerate() {
            newton.add(s, s, 1.0);
            *change = self.stage[s * self.width][0] + step * self.registers[self.rates.values[s]]
                - self.registers[s];
        }
        for &[row, state, slope] in &self.rates.by_state {
            newton.add(row, state, -step * finite(self.registers[slope]));
        }
        newton.factor();
        newton.solve(&mut self.change);
        self.registers.iter_mut().zip(&self.change).for_each(|(z, change)| *z += change);
        self.size()
    }

    #[inline(always)]
    fn estimate(&mut self, h: f64, weights: &[f64]) {
        for (s, error) in self.change.iter_mut().enumerate() {
            *error = h * weights
                .iter()
                .zip(&self.slopes)
                .map(|(w, slope)| w * slope[s * self.width][0])
                .sum::<f64>();
        }
    }

    /// The largest of the changes over the error allowed between the state and the registers'.
    #[inline(always)]
    fn size(&self) -> f64 {
        let mut worst = 0.0_f64;
        for (s, (change, floor)) in self.change.iter().zip(self.accuracy.floors).enumerate() {
            let ratio = change.abs()
                / self.state[s * self.width][0].abs().max(self.registers[s].abs()).max(*floor);
            worst = if ratio.is_nan() { f64::INFINITY } else { worst.max(ratio) };
        }
        worst / self.accuracy.tolerance
    }
}
