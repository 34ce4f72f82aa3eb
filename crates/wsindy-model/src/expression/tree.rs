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
pub enum Node {
    /// Never negative: a sign is a `Negation`.
    Number(f64),
    /// By its index.
    Symbol(usize),
    /// A minus sign.
    Negation(Box<Expression>),
    /// Two or more summands.
    Sum(Vec<Expression>),
    /// Two or more factors. The first is multiplied.
    Product(Vec<(Operator, Expression)>),
    /// The base and the exponent.
    Power(Box<Expression>, Box<Expression>),
    /// A function and its arguments.
    Call(&'static Elementary, Vec<Expression>),
    /// The operand, and the order on each axis.
    Derivative(Box<Expression>, Vec<u32>),
}

/// How a factor enters its product.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    /// It multiplies.
    Times,
    /// It divides.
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

    /// A call of the function of this name, which must be in the table.
    pub fn call(name: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        let function = Elementary::named(name).expect("it is in the table");
        Node::Call(function, arguments.into_iter().collect()).into()
    }

    /// The root of the tree.
    pub fn node(&self) -> &Node {
        &self.node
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

    /// `1 / self`.
    #[must_use]
    pub fn reciprocal(self) -> Self {
        Node::Product(vec![(Operator::Times, Self::number(1.0)), (Operator::Over, self)]).into()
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

    /// The operands of the root.
    pub fn parts(&self) -> Vec<&Self> {
        match &self.node {
            Node::Number(_) | Node::Symbol(_) => Vec::new(),
            Node::Negation(operand) | Node::Derivative(operand, _) => vec![operand],
            Node::Sum(parts) | Node::Call(_, parts) => parts.iter().collect(),
            Node::Product(factors) => factors.iter().map(|(_, factor)| factor).collect(),
            Node::Power(base, exponent) => vec![base, exponent],
        }
    }

    /// Whether any node passes the test.
    pub fn any(&self, test: &impl Fn(&Node) -> bool) -> bool {
        test(&self.node) || self.parts().into_iter().any(|part| part.any(test))
    }

    /// Whether it holds a symbol whose index passes the test.
    pub fn mentions(&self, test: &impl Fn(usize) -> bool) -> bool {
        self.any(&|node| matches!(node, Node::Symbol(index) if test(*index)))
    }

    /// The value, if it holds no symbol.
    pub fn constant(&self) -> Option<f64> {
        (!self.mentions(&|_| true)).then(|| self.evaluate(&|_| f64::NAN))
    }

    /// The same root with each operand changed. The signs of factors move in front.
    #[must_use]
    pub fn map(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        match &self.node {
            Node::Number(_) | Node::Symbol(_) => self.clone(),
            Node::Negation(operand) => -change(operand),
            Node::Sum(summands) => Self::sum(summands.iter().map(change)),
            Node::Product(factors) => {
                let mut negative = false;
                let mut sizes = Vec::new();
                for (operator, factor) in factors {
                    let factor = change(factor);
                    let is_negative = matches!(factor.node, Node::Negation(_));
                    negative ^= is_negative;
                    sizes.push((*operator, if is_negative { -factor } else { factor }));
                }
                let size = Self::from(Node::Product(sizes));
                if negative { -size } else { size }
            }
            Node::Power(base, exponent) => change(base).power(change(exponent)),
            Node::Call(function, arguments) => {
                Node::Call(function, arguments.iter().map(change).collect()).into()
            }
            Node::Derivative(operand, orders) => match change(operand) {
                operand if operand.constant().is_some() => Self::number(0.0),
                operand => operand.derivative(orders),
            },
        }
    }

    /// The same formula with an expression in place of each symbol. What is constant is worked out.
    #[must_use]
    pub fn substitute(&self, symbol: &impl Fn(usize) -> Self) -> Self {
        let whole = match &self.node {
            Node::Symbol(index) => symbol(*index),
            _ => self.map(|part| part.substitute(symbol)),
        };
        whole.constant().filter(|value| value.is_finite()).map_or(whole, Self::number)
    }

    /// The same with the numbers of each product multiplied, so that `2*pi*f*t` shows one.
    #[must_use]
    pub fn folded(&self) -> Self {
        let this = self.map(Self::folded);
        let Node::Product(factors) = this.node() else { return this };
        let (numbers, others): (Vec<_>, Vec<_>) =
            factors.iter().cloned().partition(|(_, factor)| factor.constant().is_some());
        if numbers.iter().filter(|(_, number)| number.constant() != Some(1.0)).count() < 2 {
            return this;
        }
        let product = |list: Vec<_>| {
            Self::from(Node::Product([vec![(Operator::Times, Self::number(1.0))], list].concat()))
        };
        product(others).scaled(product(numbers).evaluate(&|_| f64::NAN))
    }

    /// The same with a ramp for each `sign` and `step`, as wide as `width` says for its argument. The ramp is
    /// odd, so that its integral across the crossing is the switch's.
    #[must_use]
    pub fn ramped(&self, width: &mut dyn FnMut(&Self) -> Self) -> Self {
        let this = self.map(|part| part.ramped(width));
        let Node::Call(function, arguments) = this.node() else { return this };
        if !["sign", "step"].contains(&function.name) {
            return this;
        }
        let ramp = Self::call(
            "tanh",
            [Self::product([arguments[0].clone(), width(&arguments[0]).reciprocal()])],
        );
        match function.name {
            "step" => Self::sum([Self::number(1.0), ramp]).scaled(0.5),
            _ => ramp,
        }
    }

    /// The same formula with its numbers rounded to some significant digits.
    #[must_use]
    pub fn rounded(&self, digits: usize) -> Self {
        match self.node {
            Node::Number(value) => {
                Self::number(crate::significant(value, digits).parse().unwrap_or(value))
            }
            _ => self.map(|part| part.rounded(digits)),
        }
    }

    /// The most derivatives along an axis that any symbol which passes the test is under.
    pub fn order(&self, axis: usize, test: &impl Fn(usize) -> bool) -> u32 {
        let inner = self.parts().into_iter().map(|part| part.order(axis, test)).max().unwrap_or(0);
        match &self.node {
            Node::Derivative(operand, orders) if operand.mentions(test) => {
                inner.saturating_add(orders[axis])
            }
            _ => inner,
        }
    }
}
