//! An ODE as a user stated it: its equations in parameters, its start, and what was measured of it.

use serde::{Deserialize, Serialize};

use crate::{Names, NoiseLaw, expression::Scope};

/// A column of the data, as a function of the states.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Observation {
    /// The column's name.
    pub column: String,
    /// What it measures, as text.
    pub expression: String,
    /// The law of its noise.
    pub noise: NoiseLaw,
    /// The root mean square of the data less the solution, over the column's spread.
    pub path_error: Option<f64>,
}

/// A state's value at the first time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Initial {
    /// A field, or its time derivative, as in `x_t`.
    pub state: String,
    /// Its value as text, in numbers, parameters and inputs.
    pub expression: String,
}

/// The text of a stated ODE, and what a fit adds to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Statement {
    /// One for each field, in their order.
    pub equations: Vec<String>,
    /// The names of the parameters.
    pub parameters: Vec<String>,
    /// The values that are stated. Any other state has its own in each run.
    pub initial: Vec<Initial>,
    /// The measured columns.
    pub observe: Vec<Observation>,
    /// The covariance of the parameters' estimates.
    pub covariance: Vec<Vec<f64>>,
    /// For each run that was fitted, all states at its first time.
    pub starts: Vec<Vec<f64>>,
}

impl Statement {
    /// The names that its texts may use.
    pub fn scope<'a>(&'a self, names: &'a Names) -> Scope<'a> {
        Scope::from(names).with_parameters(&self.parameters)
    }

    /// The names of the measured columns.
    pub fn columns(&self) -> Vec<String> {
        self.observe.iter().map(|each| each.column.clone()).collect()
    }
}
