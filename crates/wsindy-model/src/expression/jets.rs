//! Carries subscripts out by the chain rule, until only variables are differentiated:
//!
//! ```text
//! D_a f(x, J) = ∂f/∂x_a + Σ_j ∂f/∂J_j D_a J_j.
//! ```
//!
//! Each derivative J of a variable, such as `u_xx`, is a jet, and becomes a symbol of its own.

use super::tree::{Expression, Node};
use crate::{Error, Names, Result};

/// The most nodes that the chain rule may give. Each derivative multiplies their number.
const MAX_NODES: usize = 20_000;

/// The jets that some expressions hold. Their symbols follow the variables' and the coordinates'.
#[derive(Clone, Debug)]
pub struct Jets {
    variables: usize,
    axes: usize,
    /// The symbols between the coordinates and the jets, which stand for constants.
    constants: usize,
    /// Each one's variable, and its order on each axis, which is not zero on all.
    list: Vec<(usize, Vec<u32>)>,
}

impl Jets {
    /// None yet.
    pub fn new(names: &Names) -> Self {
        Self::after(names, 0)
    }

    /// The same, for expressions with so many parameters.
    pub fn after(names: &Names, constants: usize) -> Self {
        let variables = names.variables().len();
        Self { variables, axes: names.axes().len(), constants, list: Vec::new() }
    }

    fn first(&self) -> usize {
        self.variables + self.axes + self.constants
    }

    /// The number of symbols: variables, coordinates, parameters and jets.
    pub fn symbols(&self) -> usize {
        self.first() + self.list.len()
    }

    /// The variable and the orders of a symbol, unless it is a coordinate or a parameter.
    pub fn of_symbol(&self, symbol: usize) -> Option<(usize, Vec<u32>)> {
        match symbol < self.variables {
            true => Some((symbol, vec![0; self.axes])),
            false => Some(self.list[symbol.checked_sub(self.first())?].clone()),
        }
    }

    /// The same function with no subscript in it.
    pub fn carry_out(&mut self, expression: &Expression) -> Result<Expression> {
        let parts = expression.parts().into_iter().map(|part| self.carry_out(part));
        let mut parts = parts.collect::<Result<Vec<_>>>()?.into_iter();
        let mut next = || parts.next().expect("there is one for each operand");
        let Node::Derivative(_, orders) = &expression.node else {
            return Ok(expression.map(|_| next()));
        };
        let mut result = next();
        for (axis, &order) in orders.iter().enumerate() {
            for _ in 0..order {
                result = self.total_derivative(&result, axis);
                if nodes(&result) > MAX_NODES {
                    return Err(Error::input(
                        format!("the chain rule gives a formula of over {MAX_NODES} parts"),
                        "Lower the order of the derivative inside the term",
                    ));
                }
            }
        }
        Ok(result)
    }

    fn total_derivative(&mut self, expression: &Expression, axis: usize) -> Expression {
        let mut summands = Vec::from_iter(expression.slope(self.variables + axis));
        for symbol in 0..self.symbols() {
            if let Some((variable, mut orders)) = self.of_symbol(symbol)
                && let Some(slope) = expression.slope(symbol)
            {
                orders[axis] += 1;
                summands.push(Expression::product([slope, self.symbol((variable, orders))]));
            }
        }
        Expression::sum(summands)
    }

    fn symbol(&mut self, jet: (usize, Vec<u32>)) -> Expression {
        let place = self.list.iter().position(|other| *other == jet).unwrap_or_else(|| {
            self.list.push(jet);
            self.list.len() - 1
        });
        Expression::symbol(self.first() + place)
    }
}

fn nodes(expression: &Expression) -> usize {
    1 + expression.parts().into_iter().map(nodes).sum::<usize>()
}
