//! An initial-value problem, and what the integrators share.
//!
//! It is `y' = F(y, inputs(t))` from a given `y(t_0)`, where y holds the states of a model's
//! first-order form at each point of space.

use wsindy_model::{
    Axis, Error, Result,
    first_order::{FirstOrder, Jet},
    significant,
};

/// A size that no model in any units reaches, and whose square is still finite.
pub(super) const HUGE: f64 = 1e100;

/// Writes a jet of an input at a time, over the space grid.
pub type Inputs<'a> = &'a dyn Fn(Jet, f64, &mut [f64]);

/// A model, a start, and the times at which its solution is wanted.
pub struct Problem<'a> {
    /// The equations.
    pub form: &'a FirstOrder,
    /// None for an ODE. They are evenly spaced and periodic, unless boundary values are given.
    pub space: &'a [Axis],
    /// The increasing times of the frames. The first is the start's.
    pub times: &'a [f64],
    /// Each state in turn over the space grid.
    pub start: &'a [f64],
    /// The inputs at any time.
    pub inputs: Inputs<'a>,
    /// The relative error allowed in one step.
    pub tolerance: f64,
    /// The problem counts as too stiff once it is on course for more steps than this.
    pub max_steps: f64,
}

/// The receiver of a solution.
pub trait Observer {
    /// Each field in turn over the space grid, at the time of this index.
    fn frame(&mut self, index: usize, fields: &[f64]) -> Result<()>;

    /// Called between frames during long work. An error stops the work.
    fn tick(&mut self) -> Result<()>;
}

/// How an integration went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// Why the integration ended before the last frame.
    pub stop: Option<Stop>,
    /// Whether the space grid was too coarse.
    pub unresolved: Option<Unresolved>,
}

impl Outcome {
    /// What a simulation tells its user: an error if it stopped early.
    pub(crate) fn warnings(&self) -> Result<Vec<String>> {
        let coarse = self.unresolved.map(|unresolved| {
            format!(
                "the space grid is too coarse from t = {}: its shortest waves hold up to {}% of the solution",
                significant(unresolved.time, 4),
                significant(100.0 * unresolved.share, 2)
            )
        });
        if let Some(stop) = self.stop {
            return Err(Error::input(
                coarse.map_or(stop.to_string(), |coarse| format!("{stop}, and {coarse}")),
                "Check the equations' signs and the initial values, or end the time axis earlier",
            ));
        }
        let advice =
            "so the result is inaccurate. Use more points, and values that are smooth and periodic";
        Ok(coarse.map(|coarse| format!("{coarse}, {advice}")).into_iter().collect())
    }
}

/// Why an integration could not go on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// The solution grew without bound.
    BlowUp {
        /// When it did.
        time: f64,
    },
    /// The steps became too short to reach the end.
    Stiff {
        /// When they did.
        time: f64,
        /// Their mean length.
        step: f64,
    },
}

/// The space grid was too coarse from `time` on.
#[derive(Clone, Copy, Debug)]
pub struct Unresolved {
    /// When it first was.
    pub time: f64,
    /// The largest share of a field's variation that lay in the shortest waves.
    pub share: f64,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::BlowUp { time } => {
                write!(f, "the solution blows up at t = {}", significant(time, 6))
            }
            Self::Stiff { time, step } => write!(
                f,
                "at t = {} the equations need steps of {}, too short to reach the end: they are \
                 stiff, or oscillate too fast, or the solution is blowing up",
                significant(time, 6),
                significant(step, 2)
            ),
        }
    }
}

impl Problem<'_> {
    pub(super) fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Whether an input jumps, or leaves zero, in a step that is as short as rounding allows.
    pub(super) fn jumps(&self, time: f64, h: f64) -> bool {
        let points = self.start.len() / self.form.states;
        let margin = h + 4.0 * f64::EPSILON * time.abs();
        self.form.inputs().iter().any(|&jet| {
            let [before, after] = [time - margin, time + h + margin].map(|time| {
                let mut values = vec![0.0; points];
                (self.inputs)(jet, time, &mut values);
                values
            });
            before.iter().zip(after).any(|(a, b)| (a - b).abs() > 1e-6 * a.abs())
        })
    }

    /// The rounding error of the times at which inputs are read. No step can be more exact than
    /// the change over this time, which matters as an input stirs a system from rest.
    pub(super) fn jitter(&self, time: f64, h: f64) -> f64 {
        if self.form.inputs().is_empty() {
            0.0
        } else {
            (4.0 * f64::EPSILON * time.abs()).min(1e-3 * h)
        }
    }

    /// The size below which a state counts as zero, given the largest size of each so far. Without
    /// it, a state that is nothing but rounding error would have to be computed to many digits.
    pub(super) fn floor(&self, state: usize, peaks: &[f64]) -> f64 {
        let fields = (0..self.form.last.len()).map(|field| peaks[self.form.first(field)]);
        let order = self.form.slots[state].order as i32;
        let own = peaks[state - order as usize];
        let size = if order == 0 { 0.0 } else { 1e-2 * own };
        size.max(1e-6 * fields.fold(0.0, f64::max)) / (self.end() - self.times[0]).powi(order)
    }
}

pub(super) fn singular() -> Error {
    Error::input(
        "the equations cannot be solved for their highest time derivatives",
        "Check the time derivatives on the right sides, which cancel the left sides",
    )
}

/// Foresees a run that would never end, from how far each batch of steps has come.
pub(super) struct Pace {
    batch: u64,
    pub steps: u64,
    mark: f64,
}

impl Pace {
    pub(super) fn new(problem: &Problem) -> Self {
        // A batch outlasts the short steps of a rough start.
        Self {
            batch: ((problem.max_steps / 500.0) as u64).max(1000),
            steps: 0,
            mark: problem.times[0],
        }
    }

    /// Forgets the steps so far, as when another method takes over.
    pub(super) fn restart(&mut self, time: f64) {
        (self.steps, self.mark) = (0, time);
    }

    /// Counts a step, whether accepted or not.
    pub(super) fn check(&mut self, problem: &Problem, time: f64) -> Option<Stop> {
        self.steps += 1;
        if !self.steps.is_multiple_of(self.batch) {
            return None;
        }
        let step = (time - std::mem::replace(&mut self.mark, time)) / self.batch as f64;
        let allowed = problem.max_steps + 20.0 * problem.times.len() as f64 - self.steps as f64;
        (problem.end() - time > step * allowed).then_some(Stop::Stiff { time, step })
    }
}
