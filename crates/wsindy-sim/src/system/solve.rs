//! Poses a system's initial-value problem, and passes on the clean frames that a stride keeps.

use std::cell::RefCell;

use wsindy_model::{
    Axis, Error, Progress, Result, expression::Expression, first_order::Jet, significant,
};

use super::{SimulateOptions, Simulated, System, simulate::Sink};
use crate::{
    integrate::{Observer, Problem, Surroundings, most_steps},
    stencil,
};

impl System {
    pub(super) fn solve(
        &self,
        &SimulateOptions { stride, seed, .. }: &SimulateOptions,
        stage: &str,
        progress: &dyn Progress,
        sink: Sink,
    ) -> Result<Simulated> {
        let (names, times) = (&self.model.names, self.times());
        let points: usize = self.space().iter().map(Axis::points).product();
        let sampler = Sampler { system: self, fault: RefCell::default() };
        let mut start = vec![0.0; points * self.integrator.form.states];
        for (state, values) in start.chunks_mut(points).enumerate() {
            let name = || {
                format!("the initial value of {}", self.integrator.form.slots[state].text(names))
            };
            sampler.sample(&self.initial[state], times[0], values, name);
        }
        sampler.check()?;

        let mut kept = vec![0];
        for n in self.space().iter().map(Axis::points) {
            kept = kept
                .iter()
                .flat_map(|outer| (0..n).step_by(stride).map(move |i| outer * n + i))
                .collect();
        }
        progress.begin(stage, times.len() as u64);
        let mut output = Output {
            sampler: &sampler,
            progress,
            sink,
            stride,
            kept,
            input: vec![0.0; points],
            frame: Vec::new(),
            spread: Spread::default(),
        };
        let problem = Problem {
            form: &self.integrator.form,
            space: self.space(),
            times,
            start: &start,
            inputs: &|jet, time, values| sampler.input(jet, time, values),
            tolerance: self.tolerance,
            max_steps: most_steps(points > 1),
        };
        let past = |field: usize, time: f64| {
            self.initial[self.integrator.form.first(field)].evaluate(&|_| time)
        };
        let outcome = self.observed.solve(
            &self.integrator,
            (&problem, Surroundings { past: &past, key: &[seed] }),
            &mut output,
        )?;
        sampler.check()?;
        let warnings = outcome.warnings()?;
        Ok(Simulated { std: output.spread.std(), warnings, ..Simulated::default() })
    }
}

/// Evaluates expressions over the space grid, and remembers the first value that is not finite.
struct Sampler<'a> {
    system: &'a System,
    fault: RefCell<Option<Error>>,
}

impl Sampler<'_> {
    fn sample(
        &self,
        expression: &Expression,
        time: f64,
        values: &mut [f64],
        name: impl Fn() -> String,
    ) {
        let space = self.system.space();
        let mut place = [time; 4];
        for (mut point, value) in values.iter_mut().enumerate() {
            for (coordinate, axis) in place.iter_mut().zip(space).rev() {
                *coordinate = axis.coordinates()[point % axis.points()];
                point /= axis.points();
            }
            *value = expression.evaluate(&|axis| place[axis]);
            if !value.is_finite() {
                self.fault.borrow_mut().get_or_insert_with(|| {
                    let axes = self.system.model.names.axes().iter().zip(place);
                    let at: Vec<_> =
                        axes.map(|(a, x)| format!("{a} = {}", significant(x, 6))).collect();
                    Error::input(
                        format!("{} is {value} at {}", name(), at.join(", ")),
                        "Give an expression that is finite on the whole grid",
                    )
                });
            }
        }
    }

    fn input(&self, jet: Jet, time: f64, values: &mut [f64]) {
        let (names, times) = (&self.system.model.names, self.system.times());
        let expression = &self.system.inputs[jet.variable - names.fields().len()];
        let name = || format!("the input {}", names.variable_text(jet.variable));
        if jet.order == 0 {
            return self.sample(expression, time, values, name);
        }
        // Central differences of eighth order, on a scale that the frames must resolve anyway.
        let (reach, h) = (4 + jet.order as i32 / 2, (times[1] - times[0]) / 4.0);
        let nodes: Vec<_> = (-reach..=reach).map(|i| f64::from(i) * h).collect();
        let mut shifted = values.to_vec();
        values.fill(0.0);
        for (node, weight) in nodes.iter().zip(stencil::weights(&nodes, 0.0, jet.order as usize)) {
            self.sample(expression, time + node, &mut shifted, name);
            values.iter_mut().zip(&shifted).for_each(|(sum, value)| *sum += weight * value);
        }
    }

    fn check(&self) -> Result<()> {
        self.fault.take().map_or(Ok(()), Err)
    }
}

/// A running standard deviation, about the first value so that an offset costs no digits.
#[derive(Default)]
struct Spread {
    shift: Option<f64>,
    count: f64,
    sum: f64,
    squares: f64,
}

impl Spread {
    fn add(&mut self, values: &[f64]) {
        let shift = *self.shift.get_or_insert(values[0]);
        self.count += values.len() as f64;
        self.sum += values.iter().map(|value| value - shift).sum::<f64>();
        self.squares += values.iter().map(|value| (value - shift).powi(2)).sum::<f64>();
    }

    fn std(&self) -> f64 {
        (self.squares / self.count - (self.sum / self.count).powi(2)).max(0.0).sqrt()
    }
}

struct Output<'a, 'b> {
    sampler: &'a Sampler<'a>,
    progress: &'a dyn Progress,
    sink: Sink<'b>,
    stride: usize,
    /// The points of a frame that the stride keeps.
    kept: Vec<usize>,
    input: Vec<f64>,
    frame: Vec<f64>,
    spread: Spread,
}

impl Observer for Output<'_, '_> {
    fn frame(&mut self, index: usize, fields: &[f64]) -> Result<()> {
        let system = self.sampler.system;
        self.spread.add(fields);
        if index.is_multiple_of(self.stride) {
            self.frame.clear();
            for values in fields.chunks(self.input.len()) {
                self.frame.extend(self.kept.iter().map(|&point| values[point]));
            }
            let names = &system.model.names;
            for variable in names.fields().len()..names.variables().len() {
                self.sampler.input(
                    Jet { variable, order: 0 },
                    system.times()[index],
                    &mut self.input,
                );
                self.frame.extend(self.kept.iter().map(|&point| self.input[point]));
            }
            self.sampler.check()?;
            (self.sink)(&self.frame)?;
        }
        // An ODE's frames come too fast to report one by one.
        let batch = if self.input.len() == 1 { 1024 } else { 1 };
        let done = index + 1;
        if done.is_multiple_of(batch) || done == system.times().len() {
            self.progress.advance((index % batch + 1) as u64)?;
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<()> {
        self.sampler.check()?;
        self.progress.advance(0)
    }
}
