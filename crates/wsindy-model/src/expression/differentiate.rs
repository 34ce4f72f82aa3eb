//! Partial derivatives, by the rules of sums and products and the chain rule:
//!
//! ```text
//! (a b)' = a' b + a b',    (a/b)' = a'/b − a b'/b²,    f(a, b)' = f_a a' + f_b b'.
//! ```
//!
//! `f_a` and `f_b` come from the table of functions. A subscript is a total derivative along an
//! axis, and commutes with the partial derivative by a symbol when `u` and `u_x` are independent.

use super::{
    scope::Scope,
    tree::{Expression, Node, Operator},
};

/// The partial derivatives of `a^b`.
const POWER_SLOPES: &[&str] = &["b a^(b - 1)", "a^b log(a)"];

impl Expression {
    /// The partial derivative by a symbol, or `None` where it is zero throughout.
    pub fn slope(&self, symbol: usize) -> Option<Self> {
        let summands: Vec<_> = match &self.node {
            Node::Number(_) => return None,
            Node::Symbol(index) => return (*index == symbol).then(|| Self::number(1.0)),
            Node::Negation(operand) => return Some(-operand.slope(symbol)?),
            Node::Derivative(operand, orders) => {
                let slope = operand.slope(symbol).filter(|slope| slope.constant().is_none())?;
                return Some(slope.derivative(orders));
            }
            Node::Sum(summands) => summands.iter().filter_map(|each| each.slope(symbol)).collect(),
            Node::Product(factors) => {
                (0..factors.len()).filter_map(|i| product_rule(factors, i, symbol)).collect()
            }
            Node::Power(base, exponent) => chain_rule(POWER_SLOPES, &[base, exponent], symbol),
            Node::Call(function, arguments) => {
                chain_rule(function.slopes, &Vec::from_iter(arguments), symbol)
            }
        };
        (!summands.is_empty()).then(|| Self::sum(summands))
    }
}

/// The summand in which the factor at `place` is differentiated.
fn product_rule(
    factors: &[(Operator, Expression)],
    place: usize,
    symbol: usize,
) -> Option<Expression> {
    let (operator, factor) = &factors[place];
    let slope = factor.slope(symbol)?;
    let mut others = factors.to_vec();
    let slope = match operator {
        Operator::Times => {
            others[place].1 = Expression::number(1.0);
            slope
        }
        Operator::Over => {
            others[place].1 = factor.clone().power(Expression::number(2.0));
            -slope
        }
    };
    Some(Expression::product([Node::Product(others).into(), slope]))
}

fn chain_rule(slopes: &[&str], arguments: &[&Expression], symbol: usize) -> Vec<Expression> {
    let names = ["a".to_owned(), "b".to_owned()];
    let mut summands = Vec::new();
    for (text, argument) in slopes.iter().zip(arguments) {
        let Some(inner) = argument.slope(symbol) else { continue };
        let outer = Expression::parse(text, Scope::new(&names, &[])).expect("the table is tested");
        let outer = outer.substitute(&|index| arguments[index].clone());
        if outer.constant() != Some(0.0) {
            summands.push(Expression::product([outer, inner]));
        }
    }
    summands
}
