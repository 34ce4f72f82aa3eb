//! A model's terms in a form from which `wsindy._symbolic` builds SymPy's expressions.

use pyo3::prelude::*;
use wsindy_model::expression::{Elementary, Expression, Notation, Role};

use crate::fitting::model;

/// For each equation, each term in Python's syntax. Symbols are numbers, so no name is in the text.
#[pyfunction]
pub fn formulas(json: &str) -> PyResult<Vec<Vec<String>>> {
    let terms = |equation: &wsindy::Equation| {
        equation.terms.iter().map(|each| Expression::from(&each.term).write(&Numbered)).collect()
    };
    Ok(model(json)?.equations.iter().map(terms).collect())
}

/// The name of an incompressible flow's pressure.
#[pyfunction]
pub fn pressure(json: &str) -> PyResult<String> {
    Ok(model(json)?.pressure())
}

struct Numbered;

impl Notation for Numbered {
    fn number(&self, value: f64, _role: Role) -> String {
        value.to_string()
    }

    fn symbol(&self, index: usize) -> String {
        format!("symbol({index})")
    }

    fn times(&self, _after_coefficient: bool) -> &str {
        "*"
    }

    fn power(&self, base: &str, exponent: &str) -> String {
        format!("{base}**{exponent}")
    }

    fn call(&self, function: &Elementary, arguments: &[String]) -> String {
        format!("{}({})", function.name, arguments.join(", "))
    }

    fn derivative(&self, operand: &str, _symbol: Option<usize>, orders: &[u32]) -> String {
        let orders: Vec<_> = orders.iter().map(u32::to_string).collect();
        format!("derivative({operand}, {})", orders.join(", "))
    }
}
