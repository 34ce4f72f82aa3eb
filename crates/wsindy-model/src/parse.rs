//! Reads equations and lists of terms.

use crate::{
    Equation, Error, Names, Result, Term,
    expand::{expand, within_limit},
    expression::{Expression, Fault, Parser},
};

/// The most characters in an equation or a list: as many as a system file may hold.
const MAX_LENGTH: usize = 1 << 20;

type Parsed<T> = std::result::Result<T, Fault>;

impl Names {
    /// Reads an equation such as `u_t = -0.5 (u^2)_x + 0.1 u_xx`. Products of sums, such as
    /// `8/3 x (y - z)`, are multiplied out.
    pub fn parse_equation(&self, text: &str) -> Result<Equation> {
        equation(self, text).map_err(|fault| error(self, text, fault))
    }

    /// Reads a list of terms such as `1, u_xx, (u^2)_x`, split by commas or semicolons.
    pub fn parse_terms(&self, text: &str) -> Result<Vec<Term>> {
        list(self, text).map_err(|fault| error(self, text, fault))
    }
}

fn equation(names: &Names, text: &str) -> Parsed<Equation> {
    let mut parser = Parser::new(text, names.into(), MAX_LENGTH)?;
    let written = parser.expression()?;
    let left = single(names, &written)?;
    let field = left.function.as_variable().filter(|&index| index < names.fields().len());
    let time_order = left.time_order();
    let Some(field) = field.filter(|_| time_order > 0 && time_order == left.order()) else {
        return Err(Fault::new(written.at, "the left side is not a time derivative of a field"));
    };
    parser.expect('=')?;
    let right = parser.expression()?;
    parser.end()?;
    Ok(Equation::new(field, time_order, expand(names, &right)?))
}

fn list(names: &Names, text: &str) -> Parsed<Vec<Term>> {
    let mut parser = Parser::new(text, names.into(), MAX_LENGTH)?;
    let mut terms: Vec<Term> = Vec::new();
    loop {
        let written = parser.expression()?;
        let term = single(names, &written)?;
        if let Some(earlier) = terms.iter().find(|earlier| term.sign_against(earlier).is_some()) {
            let what = format!("{} is listed twice", names.term_text(earlier));
            return Err(Fault::new(written.at, what));
        }
        terms.push(term);
        within_limit(terms.len(), written.at)?;
        if !(parser.eat(',') || parser.eat(';')) || parser.peek().is_none() {
            return parser.end().map(|()| terms);
        }
    }
}

/// One term with no coefficient.
fn single(names: &Names, expression: &Expression) -> Parsed<Term> {
    match expand(names, expression)?.as_slice() {
        [only] if only.coefficient == 1.0 => Ok(only.term.clone()),
        _ => Err(Fault::new(expression.at, "expected one term with no coefficient")),
    }
}

fn error(names: &Names, text: &str, fault: Fault) -> Error {
    let variables: Vec<_> = (0..names.variables().len()).map(|i| names.variable_text(i)).collect();
    let axes: Vec<_> = (0..names.axes().len()).map(|axis| names.axis_symbol(axis)).collect();
    let remedy = format!(
        "Write terms like u_xx, (u^2)_x, u*v or sin(2 u), from the variables {} and the axes {axes:?}",
        variables.join(", ")
    );
    fault.in_text(text, remedy)
}
