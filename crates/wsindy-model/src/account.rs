//! What a fit tells beside its equations: the other sizes of model, each column's role, and each run's constants.

use serde::{Deserialize, Serialize};

/// The best model with some number of terms.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rung {
    /// The number of terms in all of its equations.
    pub size: usize,
    /// Its equations, as text.
    pub equations: Vec<String>,
    /// The root mean square of the data less its solution, over the spread, if one was solved. Of
    /// several fields it is the root mean square.
    pub path_error: Option<f64>,
    /// The same of `‖G w − b‖ / ‖b‖`, where the weak residual chose the terms.
    pub relative_residual: Option<f64>,
    /// Whether it is the model that the fit gives.
    pub chosen: bool,
}

/// What a column is to the law.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// It has an equation.
    State,
    /// It drives the states.
    Input,
    /// It was computed from other columns, and is left out.
    Derived,
    /// It has no law and drives nothing, and is left out.
    NoLaw,
}

crate::named_choices!(Role: State = "state", Input = "input", Derived = "derived", NoLaw = "no-law");

/// The role that a fit found for one column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ColumnRole {
    /// The column's name.
    pub name: String,
    /// Its role.
    pub role: Role,
    /// Why, in a few words. It is empty for a state.
    pub reason: String,
}

/// One run's own constants, where the runs share only their terms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunLaw {
    /// The run's number, from 0.
    pub trajectory: usize,
    /// Its equations, as text.
    pub equations: Vec<String>,
    /// For each equation, the coefficient of each of the model's terms.
    pub coefficients: Vec<Vec<f64>>,
    /// Their standard errors.
    pub std_errors: Vec<Vec<Option<f64>>>,
    /// As that of a [`Rung`].
    pub path_error: f64,
}
