//! Reads equations and lists of terms.

use crate::{
    Equation, Error, Function, Names, Parameter, ProcessNoise, Result, Term, WeightedTerm,
    expand::{expand, whole, within_limit},
    expression::{Expression, Fault, Node, Parser, Scope},
    lists::left_side,
    text::{NEXT, WIENER},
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
        let (names, values): (Vec<_>, Vec<_>) =
            parameters.iter().map(|each| (each.name.clone(), each.value)).unzip();
        let (scope, written) = (
            Scope::from(self),
            Scope::from(self).with_parameters(&names).written(text, self.fields().len())?,
        );
        let at = |formula: Expression| {
            if values.is_empty() { formula } else { formula.at(self, &values) }
        };
        let written = Written { right: at(written.right), noise: written.noise.map(at), ..written };
        written.expanded(scope).map_err(|fault| error(scope, text, fault))
    }

    /// Reads a list of terms such as `1, u_xx, (u^2)_x, u/(1 + u)`, split by commas or semicolons.
    pub fn parse_terms(&self, text: &str) -> Result<Vec<Term>> {
        Scope::from(self).terms(text)
    }
}

impl Scope<'_> {
    /// As [`Names::parse_equation`]. The left side is one of the first `fields` variables.
    pub fn equation(self, text: &str, fields: usize) -> Result<Equation> {
        self.written(text, fields)?.expanded(self).map_err(|fault| error(self, text, fault))
    }

    /// The same, as it is written.
    pub fn written(self, text: &str, fields: usize) -> Result<Written> {
        written(self, text, fields).map_err(|fault| error(self, text, fault))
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

/// An equation as it is written, and not multiplied out.
#[derive(Clone, Debug)]
pub struct Written {
    /// The field on the left side.
    pub field: usize,
    /// Its order in time, which is 0 for a map.
    pub time_order: u32,
    /// The right side, without process noise.
    pub right: Expression,
    /// The factor of `dW`, in numbers and parameters.
    pub noise: Option<Expression>,
}

impl Written {
    /// It as text, in full precision.
    pub fn text(&self, names: &Names, scope: Scope) -> String {
        let noise = self
            .noise
            .as_ref()
            .map_or(String::new(), |factor| format!(" + ({})*{WIENER}", factor.text(scope)));
        format!(
            "{} = {}{noise}",
            names.left_text(self.field, self.time_order),
            self.right.text(scope)
        )
    }

    fn expanded(&self, scope: Scope) -> Parsed<Equation> {
        let factor =
            self.noise.as_ref().and_then(Expression::constant).filter(|factor| *factor != 0.0);
        let process_noise =
            factor.map(|factor| ProcessNoise { factor: factor.abs(), std_error: None });
        Ok(Equation {
            process_noise,
            ..Equation::new(self.field, self.time_order, expand(scope, &self.right)?)
        })
    }
}

fn written(scope: Scope, text: &str, fields: usize) -> Parsed<Written> {
    let is_driven = text.contains(WIENER) && scope.symbol_named(WIENER).is_none();
    let names: Vec<_> =
        scope.parameters.iter().cloned().chain(is_driven.then(|| WIENER.into())).collect();
    let mut parser = Parser::new(text, scope.with_parameters(&names), MAX_LENGTH)?;
    let next = left_side(text).filter(|(_, left)| left.trim_end().ends_with(NEXT));
    let (field, time_order) =
        match next.and_then(|(name, left)| Some((scope.symbol_named(&name)?, left))) {
            Some((field, left)) if field < fields => {
                parser.skip_to(left.len());
                (field, 0)
            }
            _ => {
                let written = parser.expression()?;
                let left = single(scope, &written)?;
                let field =
                    left.function().and_then(Function::as_variable).filter(|&index| index < fields);
                let field =
                    field.filter(|_| left.time_order() > 0 && left.time_order() == left.order());
                (
                    field.ok_or_else(|| {
                        Fault::new(written.at, "the left side is not a time derivative of a field")
                    })?,
                    left.time_order(),
                )
            }
        };
    parser.expect('=')?;
    let right = parser.expression()?;
    parser.end()?;
    let (right, noise) = if is_driven { drift_and_noise(scope, right)? } else { (right, None) };
    if scope.axes() > 1 && (time_order == 0 || noise.is_some()) {
        return Err(Fault::new(0, "maps and process noise are for data with no axis in space")
            .with_remedy("Write a PDE like u_t = u_xx"));
    }
    Ok(Written { field, time_order, right, noise })
}

/// A right side without its multiples of `dW`, which is the symbol after the scope's; and their factor.
fn drift_and_noise(scope: Scope, right: Expression) -> Parsed<(Expression, Option<Expression>)> {
    let wiener = scope.varying() + scope.parameters.len();
    let summands = if matches!(right.node, Node::Sum(_)) { right.parts() } else { vec![&right] };
    let (noisy, drift): (Vec<_>, Vec<_>) =
        summands.into_iter().cloned().partition(|part| part.mentions(&|symbol| symbol == wiener));
    let factor = |part: &Expression| {
        let is_constant = |factor: &Expression| {
            !factor.mentions(&|symbol| symbol < scope.varying() || symbol == wiener)
        };
        let factor = part.slope(wiener).filter(|factor| {
            is_constant(factor) && !part.mentions(&|symbol| symbol < scope.varying())
        });
        factor.ok_or_else(|| {
            Fault::new(part.at, "process noise must have a constant size")
                .with_remedy("Add it as a term of its own, like 0.6 dW")
        })
    };
    let factors = noisy.iter().map(factor).collect::<Parsed<Vec<_>>>()?;
    Ok((Expression::sum(drift), (!factors.is_empty()).then(|| Expression::sum(factors))))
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
