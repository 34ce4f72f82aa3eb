//! The tree, how code builds one, and its value.

use std::ops::Neg;

use super::functions::Elementary;

/// A formula in numbered symbols, to which a [`Scope`](super::Scope) gives names.
#[derive(Clone, Debug)]
pub struct Expression {
    pub(crate) node: Node,
    /// The byte at which it starts in the text that it was read from, for errors.
    pub(crate) at: usize,
}

/// Sums and products are lists, so that a long formula is not a deep tree. They are carried out
/// from the left.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    /// Never negative: a sign is a `Negation`.
    Number(f64),
    Symbol(usize),
    Negation(Box<Expression>),
    /// Two or more summands.
    Sum(Vec<Expression>),
    /// Two or more factors. The first is multiplied.
    Product(Vec<(Operator, Expression)>),
    Power(Box<Expression>, Box<Expression>),
    Call(&'static Elementary, Vec<Expression>),
    /// The operand, and the order on each axis.
    Derivative(Box<Expression>, Vec<u32>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Times,
    Over,
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl From<Node> for Expression {
    fn from(node: Node) -> Self {
        Self { node, at: 0 }
    }
}

impl Neg for Expression {
    type Output = Self;

    fn neg(self) -> Self {
        match self.node {
            Node::Negation(operand) => *operand,
            _ => Node::Negation(Box::new(self)).into(),
        }
    }
}

impl Expression {
    /// A number of either sign.
    pub fn number(value: f64) -> Self {
        let size = Self::from(Node::Number(value.abs()));
        if value.is_sign_negative() { -size } else { size }
    }

    /// The symbol of this index.
    pub fn symbol(index: usize) -> Self {
        Node::Symbol(index).into()
    }

    /// The sum, which is 0 if there is no summand.
    pub fn sum(summands: impl IntoIterator<Item = Self>) -> Self {
        let mut summands: Vec<_> = summands.into_iter().collect();
        match summands.len() {
            0 => Self::number(0.0),
            1 => summands.remove(0),
            _ => Node::Sum(summands).into(),
        }
    }

    /// The product, with the factors' signs in front, and without factors of 1.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let mut list = Vec::new();
        let mut negative = false;
        for mut factor in factors {
            while let Node::Negation(operand) = factor.node {
                negative = !negative;
                factor = *operand;
            }
            match factor.node {
                Node::Product(inner) => list.extend(inner),
                _ => list.push((Operator::Times, factor)),
            }
        }
        list.retain(|(_, factor)| factor.node != Node::Number(1.0));
        if list.first().is_none_or(|(operator, _)| *operator == Operator::Over) {
            list.insert(0, (Operator::Times, Self::number(1.0)));
        }
        let size = match list.len() {
            1 => list.remove(0).1,
            _ => Node::Product(list).into(),
        };
        if negative { -size } else { size }
    }

    /// `coefficient × self`.
    #[must_use]
    pub fn scaled(self, coefficient: f64) -> Self {
        Self::product([Self::number(coefficient), self])
    }

    /// `self ^ exponent`.
    #[must_use]
    pub fn power(self, exponent: Self) -> Self {
        match exponent.node {
            Node::Number(1.0) => self,
            _ => Node::Power(Box::new(self), Box::new(exponent)).into(),
        }
    }

    /// The derivative of these orders on the axes, as a subscript: it is not carried out.
    #[must_use]
    pub fn derivative(self, orders: &[u32]) -> Self {
        if orders.iter().all(|&order| order == 0) {
            return self;
        }
        Node::Derivative(Box::new(self), orders.to_vec()).into()
    }

    /// The value, given each symbol's. A derivative has none at a single point, and gives NaN.
    pub fn evaluate(&self, symbol: &impl Fn(usize) -> f64) -> f64 {
        match &self.node {
            Node::Number(value) => *value,
            Node::Symbol(index) => symbol(*index),
            Node::Negation(operand) => -operand.evaluate(symbol),
            Node::Sum(summands) => summands.iter().map(|summand| summand.evaluate(symbol)).sum(),
            Node::Product(factors) => {
                factors.iter().fold(1.0, |product, (operator, factor)| match operator {
                    Operator::Times => product * factor.evaluate(symbol),
                    Operator::Over => product / factor.evaluate(symbol),
                })
            }
            Node::Power(base, exponent) => base.evaluate(symbol).powf(exponent.evaluate(symbol)),
            Node::Call(function, arguments) => {
                let first = arguments[0].evaluate(symbol);
                let second = arguments.get(1).map_or(0.0, |second| second.evaluate(symbol));
                (function.value)(first, second)
            }
            Node::Derivative(..) => f64::NAN,
        }
    }

    /// Whether it holds a symbol whose index passes the test.
    pub fn mentions(&self, test: &impl Fn(usize) -> bool) -> bool {
        match &self.node {
            Node::Number(_) => false,
            Node::Symbol(index) => test(*index),
            Node::Negation(operand) | Node::Derivative(operand, _) => operand.mentions(test),
            Node::Sum(parts) | Node::Call(_, parts) => parts.iter().any(|part| part.mentions(test)),
            Node::Product(factors) => factors.iter().any(|(_, factor)| factor.mentions(test)),
            Node::Power(base, exponent) => base.mentions(test) || exponent.mentions(test),
        }
    }

    /// The value, if it holds no symbol.
    pub fn constant(&self) -> Option<f64> {
        (!self.mentions(&|_| true)).then(|| self.evaluate(&|_| f64::NAN))
    }

    /// The same formula with an expression in place of each symbol. What is constant is worked out.
    #[must_use]
    pub fn substitute(&self, symbol: &impl Fn(usize) -> Self) -> Self {
        let within = |part: &Self| part.substitute(symbol);
        let whole = match &self.node {
            Node::Number(_) => self.clone(),
            Node::Symbol(index) => symbol(*index),
            Node::Negation(operand) => -within(operand),
            Node::Sum(summands) => Self::sum(summands.iter().map(within)),
            Node::Product(factors) => {
                let factors = factors.iter().map(|(operator, factor)| (*operator, within(factor)));
                Node::Product(factors.collect()).into()
            }
            Node::Power(base, exponent) => within(base).power(within(exponent)),
            Node::Call(function, arguments) => {
                Node::Call(function, arguments.iter().map(within).collect()).into()
            }
            Node::Derivative(operand, orders) => match within(operand) {
                operand if operand.constant().is_some() => Self::number(0.0),
                operand => operand.derivative(orders),
            },
        };
        whole.constant().filter(|value| value.is_finite()).map_or(whole, Self::number)
    }
}
