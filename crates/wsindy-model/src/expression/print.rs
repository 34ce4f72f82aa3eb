//! Tree to text, in any language. Signs and brackets are decided here, and a language only spells.

use super::{
    functions::{DELAY, Elementary},
    tree::{Expression, Node, Operator},
};

/// Where a number stands. Languages round coefficients, and write whole exponents as integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Outside every function and exponent.
    Coefficient,
    /// Inside a function's brackets.
    Argument,
    /// In an exponent.
    Exponent,
}

/// How a language spells the parts of an expression. Operands come already written and bracketed.
pub trait Notation {
    /// A number that is not negative.
    fn number(&self, value: f64, role: Role) -> String;

    /// The symbol of this index.
    fn symbol(&self, index: usize) -> String;

    /// What stands between two factors, of which the first may be a number that leads its product.
    fn times(&self, after_coefficient: bool) -> &str;

    /// What stands before a divisor.
    fn over(&self) -> &str {
        "/"
    }

    /// A power.
    fn power(&self, base: &str, exponent: &str) -> String;

    /// A function of its arguments.
    fn call(&self, function: &Elementary, arguments: &[String]) -> String;

    /// A derivative. The operand has no brackets; `symbol` is its index if it is a bare symbol.
    fn derivative(&self, operand: &str, symbol: Option<usize>, orders: &[u32]) -> String;
}

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sum,
    Product,
    Power,
    Atom,
}

impl Expression {
    /// The expression in a language.
    pub fn write(&self, notation: &dyn Notation) -> String {
        Printer { notation, role: Role::Coefficient }.bare(self)
    }

    fn precedence(&self) -> Precedence {
        match self.node {
            Node::Sum(_) | Node::Negation(_) => Precedence::Sum,
            Node::Product(_) => Precedence::Product,
            Node::Power(..) => Precedence::Power,
            _ => Precedence::Atom,
        }
    }
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    notation: &'a dyn Notation,
    role: Role,
}

impl Printer<'_> {
    fn bare(self, expression: &Expression) -> String {
        match &expression.node {
            Node::Number(value) => self.notation.number(*value, self.role),
            Node::Symbol(index) => self.notation.symbol(*index),
            Node::Negation(_) => self.signed_sum(std::slice::from_ref(expression)),
            Node::Sum(summands) => self.signed_sum(summands),
            Node::Product(factors) => self.product(factors),
            // Languages differ on which way `a^b^c` groups, so neither side goes without brackets.
            Node::Power(base, exponent) => self.notation.power(
                &self.operand(base, Precedence::Atom),
                &Self { role: Role::Exponent, ..self }.operand(exponent, Precedence::Atom),
            ),
            Node::Call(function, arguments) => {
                let inner = Self { role: Role::Argument, ..self };
                let arguments: Vec<_> = arguments.iter().map(|each| inner.bare(each)).collect();
                match **function == DELAY {
                    true => format!("{}({})", arguments[0], arguments[1]),
                    false => self.notation.call(function, &arguments),
                }
            }
            Node::Derivative(operand, orders) => {
                let symbol =
                    if let Node::Symbol(index) = operand.node { Some(index) } else { None };
                self.notation.derivative(&self.bare(operand), symbol, orders)
            }
        }
    }

    fn operand(self, expression: &Expression, least: Precedence) -> String {
        let text = self.bare(expression);
        if expression.precedence() < least { format!("({text})") } else { text }
    }

    /// `-a + b - c`.
    fn signed_sum(self, summands: &[Expression]) -> String {
        let mut out = String::new();
        for (count, summand) in summands.iter().enumerate() {
            let (sign, size) = match (&summand.node, count) {
                (Node::Negation(size), 0) => ("-", &**size),
                (Node::Negation(size), _) => (" - ", &**size),
                (_, 0) => ("", summand),
                _ => (" + ", summand),
            };
            out += sign;
            out += &self.operand(size, Precedence::Product);
        }
        out
    }

    fn product(self, factors: &[(Operator, Expression)]) -> String {
        let first = &factors[0].1;
        let mut out = self.operand(first, Precedence::Power);
        let mut after_coefficient = matches!(first.node, Node::Number(_));
        for (operator, factor) in &factors[1..] {
            let text = self.operand(factor, Precedence::Power);
            let is_numeral = text.starts_with(|c: char| c.is_ascii_digit());
            match operator {
                Operator::Over => out += self.notation.over(),
                // A coefficient may have been rounded to 1.
                Operator::Times if after_coefficient && out == "1" => out.clear(),
                Operator::Times => out += self.notation.times(after_coefficient && !is_numeral),
            }
            out += &text;
            after_coefficient = false;
        }
        out
    }
}
