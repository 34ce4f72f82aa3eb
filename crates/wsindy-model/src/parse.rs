//! Reads equations and lists of terms.

use crate::{
    Equation, Error, Function, Names, Parameter, Result, Term, WeightedTerm,
    expand::{expand, whole, within_limit},
    expression::{Expression, Fault, Node, Parser, Scope},
};

/// The most characters in an equation or a list: as many as a system file may hold.
const MAX_LENGTH: usize = 1 << 20;

type Parsed<T> = std::result::Result<T, Fault>;

impl Names {
    /// Reads an equation such as `u_t = -0.5 (u^2)_x + 0.1 u_xx`. Products of sums, such as
    /// `8/3 x (y - z)`, are multiplied out.
    pub fn parse_equation(&self, text: &str) -> Result<Equation> {
        Scope::from(self).equation(text, self.fields().len())
    }

    /// The same for an equation in which some `parameters` may stand for their values.
    pub fn parse_equation_with(&self, text: &str, parameters: &[Parameter]) -> Result<Equation> {
        if parameters.is_empty() {
            return self.parse_equation(text);
        }
        let (names, values): (Vec<_>, Vec<_>) =
            parameters.iter().map(|each| (each.name.clone(), each.value)).unzip();
        let (field, time_order, right) =
            sides(Scope::from(self).with_parameters(&names), text, self.fields().len())?;
        Ok(Equation::new(field, time_order, Scope::from(self).expand(&right.at(self, &values))?))
    }

    /// Reads a list of terms such as `1, u_xx, (u^2)_x, u/(1 + u)`, split by commas or semicolons.
    pub fn parse_terms(&self, text: &str) -> Result<Vec<Term>> {
        Scope::from(self).terms(text)
    }
}

impl Scope<'_> {
    /// As [`Names::parse_equation`]. The left side is one of the first `fields` variables.
    pub fn equation(self, text: &str, fields: usize) -> Result<Equation> {
        equation(self, text, fields).map_err(|fault| error(self, text, fault))
    }

    /// As [`Names::parse_terms`].
    pub fn terms(self, text: &str) -> Result<Vec<Term>> {
        list(self, text).map_err(|fault| error(self, text, fault))
    }

    /// The expressions of a list, as they are written.
    pub fn expressions(self, text: &str) -> Result<Vec<Expression>> {
        expressions(self, text).map_err(|fault| error(self, text, fault))
    }

    /// An expression multiplied out. Terms that cancel are left out.
    pub fn expand(self, expression: &Expression) -> Result<Vec<WeightedTerm>> {
        let mut sum = expand(self, expression).map_err(|fault| self.about(expression, fault))?;
        sum.retain(|weighted| weighted.coefficient != 0.0);
        Ok(sum)
    }

    /// An expression as a multiple of one term, which keeps its brackets if it holds a sum.
    pub fn term(self, expression: &Expression) -> Result<WeightedTerm> {
        let sum = match expand(self, expression) {
            Ok(sum) if sum.len() > 1 => whole(self, expression),
            other => other,
        };
        Ok(sum.map_err(|fault| self.about(expression, fault))?.remove(0))
    }

    fn about(self, expression: &Expression, fault: Fault) -> Error {
        error(self, &expression.text(self), fault.at_start())
    }
}

/// An equation's field, its order in time, and its right side as it is written.
pub(crate) fn sides(scope: Scope, text: &str, fields: usize) -> Result<(usize, u32, Expression)> {
    written(scope, text, fields).map_err(|fault| error(scope, text, fault))
}

fn equation(scope: Scope, text: &str, fields: usize) -> Parsed<Equation> {
    let (field, time_order, right) = written(scope, text, fields)?;
    Ok(Equation::new(field, time_order, expand(scope, &right)?))
}

fn written(scope: Scope, text: &str, fields: usize) -> Parsed<(usize, u32, Expression)> {
    let mut parser = Parser::new(text, scope, MAX_LENGTH)?;
    let written = parser.expression()?;
    let left = single(scope, &written)?;
    let field = left.function().and_then(Function::as_variable).filter(|&index| index < fields);
    let time_order = left.time_order();
    let Some(field) = field.filter(|_| time_order > 0 && time_order == left.order()) else {
        return Err(Fault::new(written.at, "the left side is not a time derivative of a field"));
    };
    parser.expect('=')?;
    let right = parser.expression()?;
    parser.end().map(|()| (field, time_order, right))
}

fn expressions(scope: Scope, text: &str) -> Parsed<Vec<Expression>> {
    let mut parser = Parser::new(text, scope, MAX_LENGTH)?;
    let mut all = Vec::new();
    loop {
        let written = parser.expression()?;
        within_limit(all.len() + 1, written.at)?;
        all.push(written);
        if !(parser.eat(',') || parser.eat(';')) || parser.peek().is_none() {
            return parser.end().map(|()| all);
        }
    }
}

fn list(scope: Scope, text: &str) -> Parsed<Vec<Term>> {
    let mut terms: Vec<Term> = Vec::new();
    for written in expressions(scope, text)? {
        let term = single(scope, &written)?;
        if let Some(earlier) = terms.iter().find(|earlier| term.sign_against(earlier).is_some()) {
            let what = format!("{} is listed twice", Expression::from(earlier).text(scope));
            return Err(Fault::new(written.at, what));
        }
        terms.push(term);
    }
    Ok(terms)
}

/// One term with no coefficient. A product that holds a sum, as `x*(1 - x)` does, is one.
fn single(scope: Scope, expression: &Expression) -> Parsed<Term> {
    let is_one = match &expression.node {
        Node::Power(..) | Node::Derivative(..) => true,
        Node::Product(factors) => {
            factors.iter().all(|(_, factor)| factor.constant().is_none_or(|value| value == 1.0))
        }
        _ => false,
    };
    match expand(scope, expression)?.as_slice() {
        [only] if only.coefficient == 1.0 => Ok(only.term.clone()),
        _ if is_one && expression.constant().is_none() => {
            Ok(whole(scope, expression)?.remove(0).term)
        }
        _ => Err(Fault::new(expression.at, "expected one term with no coefficient")),
    }
}

fn error(scope: Scope, text: &str, fault: Fault) -> Error {
    let variables: Vec<_> = (0..scope.variables()).map(|i| scope.symbol_text(i)).collect();
    let axes: Vec<_> = (0..scope.axes()).map(|axis| scope.axis_symbol(axis)).collect();
    let remedy = format!(
        "Write terms like u_xx, (u^2)_x, u*v_x or u/(1 + u), from the variables {} and the axes {axes:?}",
        variables.join(", ")
    );
    fault.in_text(text, remedy)
}
