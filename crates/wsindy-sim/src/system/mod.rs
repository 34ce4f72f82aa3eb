//! A system: equations with a grid, initial values and inputs.

mod conditions;
mod file;
mod simulate;
mod solve;

pub use conditions::Conditions;
pub use file::{SYSTEM_FORMAT, StatedOptions};
pub use simulate::{SimulateOptions, Simulated};
use wsindy_model::{Axis, Model, Names, expression::Expression};

use crate::{integrate::Integrator, observed::Observed};

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../systems/", $name, ".toml")))),*]
    };
}

const BUILT_IN: [(&str, &str); 9] = built_in!(
    "lorenz",
    "cubic-oscillator",
    "hyper-ks",
    "burgers",
    "ks",
    "kdv",
    "sine-gordon",
    "reaction-diffusion",
    "navier-stokes"
);

/// An initial-value problem, read from a system file. Space is periodic.
#[derive(Clone, Debug)]
pub struct System {
    text: String,
    description: String,
    model: Model,
    observed: Observed,
    integrator: Integrator,
    /// Time is last.
    axes: Vec<Axis>,
    /// One for each state.
    initial: Vec<Expression>,
    inputs: Vec<Expression>,
    tolerance: f64,
}

impl System {
    /// The names that [`built_in`](Self::built_in) knows.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// A system that ships with wsindy.
    pub fn built_in(name: &str) -> Option<Self> {
        let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name)?;
        Some(Self::parse(text).expect("the built-in systems are tested"))
    }

    /// The equations.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The names in its solution: the model's, with any measured columns after the fields.
    pub fn names(&self) -> &Names {
        &self.observed.names
    }

    /// The grid, time last.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The file's own description, which may be empty.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The system file that this was read from.
    pub fn text(&self) -> &str {
        &self.text
    }

    fn space(&self) -> &[Axis] {
        &self.axes[..self.axes.len() - 1]
    }

    fn times(&self) -> &[f64] {
        self.axes[self.axes.len() - 1].coordinates()
    }
}
