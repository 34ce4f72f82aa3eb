//! An initial-value problem, and what the integrators share.
//!
//! It is `y' = F(y, inputs(t))` from a given `y(t_0)`, where y holds the states of a model's
//! first-order form at each point of space.

use wsindy_model::{
    Axis, Error, Result,
    expression::Node,
    first_order::{Derived, FirstOrder, Jet},
    significant,
};

/// A size that no model in any units reaches, and whose square is still finite.
pub(super) const HUGE: f64 = 1e100;

/// A start that loses more than this share to the projection was not just rounded.
const DIVERGENT: f64 = 1e-6;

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

    /// Whether an ODE's frames are to hold every state, and not only the fields.
    fn wants_states(&self) -> bool {
        false
    }

    /// Called between frames during long work. An error stops the work.
    fn tick(&mut self) -> Result<()>;
}

/// How an integration went.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// Why the integration ended before the last frame.
    pub stop: Option<Stop>,
    /// Whether the space grid was too coarse.
    pub unresolved: Option<Unresolved>,
    /// The share of an incompressible velocity's start that had divergence, and was removed.
    pub divergent: f64,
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
        if let Some(stop) = &self.stop {
            let remedy = match stop {
                Stop::Domain { .. } => {
                    "Start elsewhere, end the time axis earlier, or keep the argument in range, as in sqrt(max(u, 0))"
                }
                _ => {
                    "Check the equations' signs and the initial values, or end the time axis earlier"
                }
            };
            let cause = coarse.map_or(stop.to_string(), |coarse| format!("{stop}, and {coarse}"));
            return Err(Error::input(cause, remedy));
        }
        let projected = (self.divergent > DIVERGENT).then(|| {
            format!(
                "the initial velocity is not free of divergence, so {}% of it was removed",
                significant(100.0 * self.divergent, 2)
            )
        });
        let advice =
            "so the result is inaccurate. Use more points, and values that are smooth and periodic";
        Ok(coarse
            .map(|coarse| format!("{coarse}, {advice}"))
            .into_iter()
            .chain(projected)
            .collect())
    }
}

/// Why an integration could not go on.
#[derive(Clone, Debug, PartialEq)]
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
    /// A term has no value from here on.
    Domain {
        /// When that was.
        time: f64,
        /// The term, and what it does.
        breach: String,
    },
}

impl Stop {
    /// When it happened.
    pub fn time(&self) -> f64 {
        let (Self::BlowUp { time } | Self::Stiff { time, .. } | Self::Domain { time, .. }) = self;
        *time
    }

    /// The same, unless a term has left its domain, which is then the cause.
    pub(super) fn or_breach(self, breach: Option<String>) -> Self {
        let time = self.time();
        breach.map_or(self, |breach| Self::Domain { time, breach })
    }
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
            Self::Domain { time, ref breach } => {
                write!(f, "at t = {}, {breach}", significant(time, 6))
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

    /// Whether the right sides change with time, at a fixed state.
    pub(super) fn is_driven(&self) -> bool {
        !self.form.inputs().is_empty() || self.form.uses_coordinate(self.space.len())
    }

    /// Writes the coordinates of space into their slots.
    pub(super) fn fill_coordinates(&self, slots: &mut [Vec<f64>]) {
        for (slot, derived) in self.form.derived_slots() {
            if let Derived::Coordinate(index) = *derived
                && let Some(axis) = self.space.get(index)
            {
                let stride: usize = self.space[index + 1..].iter().map(Axis::points).product();
                for (point, value) in slots[slot].iter_mut().enumerate() {
                    *value = axis.coordinates()[point / stride % axis.points()];
                }
            }
        }
    }

    /// Whether a right side may jump, or leave zero, in a step that is as short as rounding allows.
    pub(super) fn jumps(&self, time: f64, h: f64) -> bool {
        if self.form.any(&|node| matches!(node, Node::Call(function, _) if !function.is_smooth())) {
            return true;
        }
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
        if self.is_driven() { (4.0 * f64::EPSILON * time.abs()).min(1e-3 * h) } else { 0.0 }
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
