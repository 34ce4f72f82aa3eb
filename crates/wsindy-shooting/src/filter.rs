//! One pass through a record: what the solution misses of each sample, and how that changes with the unknowns.
//!
//! With slack, a white force acts on every state, and an extended Kalman filter draws the path to each sample. The
//! residuals are then its innovations. They stay small and smooth in the unknowns where a solution would have drifted
//! out of phase.

use wsindy_model::NoiseLaw;

use crate::{
    flow::{Accuracy, Flow},
    ode::{LANE, Lane, add},
    problem::Problem,
    record::{Record, Run, Sample},
};

/// A state's error is relative down to this share of its size.
const FLOOR: f64 = 1e-4;
/// The steps that a solution may take for each time, and besides, at a tolerance of 1. They grow as its square root
/// falls, since stiffness can lower a method's order to 2.
const STEPS_A_TIME: f64 = 0.25;
const SPARE_STEPS: f64 = 20.0;
/// A pulse in time is looked for this often in each run.
const LOOKS: f64 = 256.0;

/// The noise of a column.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// Its law.
    pub law: NoiseLaw,
    /// Its standard deviation, which is of the logarithm if it is log-normal.
    pub sigma: f64,
}

/// All that a pass depends on, apart from the unknowns.
#[derive(Clone)]
pub(crate) struct Setting<'a> {
    pub problem: &'a Problem<'a>,
    pub record: &'a Record,
    pub levels: Vec<Level>,
    /// At 1, the force moves each state by its share of the noise in a typical time.
    pub slack: f64,
    pub tolerance: f64,
}

#[derive(Clone, Default)]
pub(crate) struct Pass {
    /// Each sample less its prediction, over the standard deviation of that.
    pub residuals: Vec<f64>,
    /// For each, the prediction's slopes by the unknowns of its run, on the same scale.
    pub slopes: Vec<f64>,
    /// The sum of the logarithms of their variances over the noise's.
    pub widening: f64,
    /// The logarithm of the most that a small change of the states grows. It is measured only with slack.
    pub growth: f64,
}

/// A path at one time of a run.
pub(crate) struct Point<'a> {
    /// As in [`Function::apply`](crate::ode::Function::apply).
    pub states: &'a [Lane],
    pub columns: &'a [Lane],
}

impl Setting<'_> {
    /// `None` if a solution blows up.
    pub fn pass(&self, values: &[f64]) -> Option<Pass> {
        let mut pass = Pass::default();
        for run in 0..self.record.runs.len() {
            self.follow(run, values, &[], &mut pass, &mut |_| ())?;
        }
        pass.residuals.iter().chain(&pass.slopes).all(|value| value.abs() < 1e150).then_some(pass)
    }

    /// A run's states at its first time.
    pub fn first_states(&self, run: usize, values: &[f64]) -> Vec<f64> {
        let Filter { states, width, .. } = Filter::new(self, run, values);
        states.chunks(width).map(|row| row[0][0]).collect()
    }

    /// The number of slopes of a sample.
    pub fn width(&self) -> usize {
        self.problem.ode.parameters + self.problem.free.len()
    }

    /// Adds one run to a pass, and shows its path at some rising `clocks` on the way.
    pub fn follow(
        &self,
        index: usize,
        values: &[f64],
        clocks: &[f64],
        pass: &mut Pass,
        visit: &mut dyn FnMut(Point),
    ) -> Option<()> {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                let (problem, run) = (self.problem, &self.record.runs[index]);
                let (parameters, end) = (
                    &values[..problem.ode.parameters],
                    run.span().max(clocks.last().copied().unwrap_or(0.0)),
                );
                let floors: Vec<_> = problem
                    .sizes
                    .iter()
                    .map(|size| size * FLOOR.max(self.tolerance.sqrt()))
                    .collect();
                let longest = if problem.ode.has_events() { end / LOOKS } else { end };
                let times =
                    (run.samples.len() + run.breaks() + clocks.len()) as f64 + end / longest;
                let steps = ((STEPS_A_TIME * times + SPARE_STEPS) / self.tolerance.sqrt()) as usize;
                let mut filter = Filter::new(self, index, values);
                let mut flow = Flow::new(
                    &problem.rates,
                    parameters,
                    run,
                    filter.states.clone(),
                    Accuracy { tolerance: self.tolerance, floors: &floors, longest, steps },
                );
                let (mut samples, mut clocks, mut before) =
                    (run.samples.iter().peekable(), clocks.iter().peekable(), 0.0);
                while let Some(clock) = samples
                    .peek()
                    .map(|sample| sample.clock)
                    .into_iter()
                    .chain(clocks.peek().map(|clock| **clock))
                    .reduce(f64::min)
                {
                    flow.advance(
                        clock,
                        if self.slack > 0.0 { clock } else { end },
                        &mut filter.states,
                    )?;
                    filter.loosen(clock - std::mem::replace(&mut before, clock), pass);
                    filter.observe(run, clock);
                    while let Some(sample) = samples.next_if(|sample| sample.clock == clock) {
                        filter.take_in(run, sample, pass);
                    }
                    if clocks.next_if_eq(&&clock).is_some() {
                        visit(Point { states: &filter.states, columns: &filter.columns });
                    }
                    if self.slack > 0.0 {
                        flow.restart(&filter.states);
                    }
                }
                Some(())
            },
        )
    }
}

/// The rows of one run. After the slopes by the unknowns they hold, with slack, those by the states at the last time.
struct Filter<'a> {
    setting: &'a Setting<'a>,
    /// The lanes of a row.
    width: usize,
    states: Vec<Lane>,
    columns: Vec<Lane>,
    registers: Vec<f64>,
    stretch: usize,
    /// Only with slack: the states' covariance, the variance that the force adds to each in unit time, and the
    /// change of the states that has grown most, with the logarithm of that growth.
    covariance: Vec<f64>,
    force: Vec<f64>,
    leading: (Vec<f64>, f64),
    scratch: Vec<f64>,
}

impl<'a> Filter<'a> {
    fn new(setting: &'a Setting<'a>, index: usize, values: &[f64]) -> Self {
        let (problem, run) = (setting.problem, &setting.record.runs[index]);
        let (size, parameters) = (problem.sizes.len(), &values[..problem.ode.parameters]);
        let loose = if setting.slack > 0.0 { size } else { 0 };
        let width = (1 + setting.width() + loose).div_ceil(LANE);
        let (mut states, mut registers) =
            (vec![[0.0; LANE]; size * width], problem.initial.registers(parameters));
        run.surroundings(0.0, 0, &mut registers[size..]);
        problem.initial.apply(&mut registers, &states.clone(), &mut states, width);
        for (slope, (unknown, state)) in (1 + parameters.len()..)
            .zip(problem.unknowns_of(index).skip(parameters.len()).zip(&problem.free))
        {
            let row = states[state * width..].as_flattened_mut();
            (row[0], row[slope]) = (values[unknown], 1.0);
        }
        let shares = setting
            .levels
            .iter()
            .zip(&setting.record.columns)
            .map(|(level, column)| level.sigma / level.spread(column));
        let share = setting.slack * shares.fold(f64::INFINITY, f64::min);
        Self {
            setting,
            width,
            states,
            columns: vec![[0.0; LANE]; setting.levels.len() * width],
            registers: problem.observe.registers(parameters),
            stretch: 0,
            covariance: vec![0.0; loose * loose],
            force: problem.sizes[..loose]
                .iter()
                .map(|size| (share * size).powi(2) * problem.scales.rate)
                .collect(),
            leading: (problem.sizes[..loose].to_vec(), 0.0),
            scratch: vec![0.0; loose * loose],
        }
    }

    /// Carries the covariance over the time that has passed, and starts the slopes by the states anew.
    #[inline(always)]
    fn loosen(&mut self, passed: f64, pass: &mut Pass) {
        let (size, first, stride) = (self.force.len(), 1 + self.setting.width(), self.width * LANE);
        let rows = self.states.as_flattened_mut();
        let flow = |i: usize| &rows[i * stride + first..][..size];
        if passed > 0.0 && size > 0 {
            for i in 0..size {
                (0..size).for_each(|j| {
                    self.scratch[i * size + j] = dot(flow(i), &self.covariance[j * size..])
                });
            }
            for i in 0..size {
                (0..size).for_each(|j| {
                    self.covariance[i * size + j] =
                        dot(flow(j.min(i)), &self.scratch[j.max(i) * size..])
                });
                self.covariance[i * size + i] += self.force[i] * passed;
            }
            let (change, growth) = &mut self.leading;
            (0..size).for_each(|i| self.scratch[i] = dot(flow(i), change));
            let sizes = self.scratch.iter().zip(&self.setting.problem.sizes);
            let length =
                sizes.map(|(part, size)| part.abs() / size).fold(f64::MIN_POSITIVE, f64::max);
            change.iter_mut().zip(&self.scratch).for_each(|(part, grown)| *part = grown / length);
            *growth += length.ln();
            pass.growth = pass.growth.max(*growth);
        }
        for i in 0..size {
            (0..size).for_each(|j| rows[i * stride + first + j] = f64::from(i == j));
        }
    }

    #[inline(always)]
    fn observe(&mut self, run: &Run, clock: f64) {
        let problem = self.setting.problem;
        self.stretch = run.smooth_stretch(clock, self.stretch).0;
        run.surroundings(clock, self.stretch, &mut self.registers[problem.sizes.len()..]);
        problem.observe.apply(&mut self.registers, &self.states, &mut self.columns, self.width);
    }

    #[inline(always)]
    fn take_in(&mut self, run: &Run, sample: &Sample, pass: &mut Pass) {
        let (size, first) = (self.force.len(), 1 + self.setting.width());
        let (level, row) = (
            self.setting.levels[sample.column],
            &mut self.columns[sample.column * self.width..][..self.width],
        );
        let (miss, scale) =
            level.miss(sample.value, row[0][0], self.setting.record.columns[sample.column].least);
        let (slopes, by_state) = row.as_flattened_mut()[..first + size].split_at_mut(first);
        (0..size)
            .for_each(|i| self.scratch[i] = scale * dot(by_state, &self.covariance[i * size..]));
        let variance = 1.0 + scale * dot(by_state, &self.scratch);
        let weight = if size > 0 { variance.sqrt().recip() } else { 1.0 };
        pass.residuals.push(miss * weight);
        pass.slopes.extend(slopes[1..].iter().map(|slope| slope * scale * weight));
        if size > 0 {
            pass.widening += variance.ln();
            slopes[0] = -miss / scale;
            by_state.fill(0.0);
            for (i, state) in self.states.chunks_mut(self.width).enumerate() {
                let gain = self.scratch[i] / variance;
                add(state, -gain * scale, row);
                (0..size).for_each(|j| self.covariance[i * size + j] -= gain * self.scratch[j]);
            }
            self.observe(run, sample.clock);
        }
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Under this share of the least sample, a prediction's logarithm goes on as a straight line.
const LOGARITHM_FROM: f64 = 1e-3;

impl Level {
    pub(crate) fn is_logarithmic(self) -> bool {
        self.law == NoiseLaw::Lognormal
    }

    /// What its σ is held against.
    pub(crate) fn spread(self, column: &crate::record::Column) -> f64 {
        column.spread / if self.is_logarithmic() { column.size } else { 1.0 }
    }

    /// A sample less its prediction, in σ; and how fast that falls as the prediction rises.
    #[inline(always)]
    fn miss(self, value: f64, predicted: f64, least: f64) -> (f64, f64) {
        if !self.is_logarithmic() {
            return ((value - predicted) / self.sigma, self.sigma.recip());
        }
        // The logarithm of (p + √(p² + c²))/2, which is that of p above c, and is finite for any p.
        let corner = LOGARITHM_FROM * least;
        let root = (predicted * predicted + corner * corner).sqrt();
        let positive =
            if predicted > 0.0 { predicted + root } else { corner * corner / (root - predicted) };
        ((2.0 * value / positive).ln() / self.sigma, (root * self.sigma).recip())
    }
}
