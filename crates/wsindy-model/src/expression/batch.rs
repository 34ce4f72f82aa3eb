//! The value at many points at once, which walks the tree once for all of them.

use super::tree::{Expression, Node, Operator};

impl Expression {
    /// Fills `out` with the values. Each symbol has one value for all points, or one for each.
    pub fn evaluate_all<'a>(&self, symbol: &impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
        match &self.node {
            Node::Number(value) => out.fill(*value),
            Node::Symbol(index) => match symbol(*index) {
                [value] => out.fill(*value),
                values => out.copy_from_slice(values),
            },
            Node::Negation(operand) => {
                operand.evaluate_all(symbol, out);
                out.iter_mut().for_each(|value| *value = -*value);
            }
            Node::Sum(summands) => {
                summands[0].evaluate_all(symbol, out);
                summands[1..].iter().for_each(|summand| summand.combine(symbol, out, |a, b| a + b));
            }
            Node::Product(factors) => {
                factors[0].1.evaluate_all(symbol, out);
                for (operator, factor) in &factors[1..] {
                    match operator {
                        Operator::Times => factor.combine(symbol, out, |a, b| a * b),
                        Operator::Over => factor.combine(symbol, out, |a, b| a / b),
                    }
                }
            }
            Node::Power(base, exponent) => {
                base.evaluate_all(symbol, out);
                match exponent.constant() {
                    Some(2.0) => out.iter_mut().for_each(|value| *value *= *value),
                    Some(3.0) => out.iter_mut().for_each(|value| *value = value.powi(3)),
                    Some(n) if n == f64::from(n as i8) => {
                        out.iter_mut().for_each(|value| *value = value.powi(n as i32));
                    }
                    _ => exponent.combine(symbol, out, remembering(f64::powf)),
                }
            }
            Node::Call(function, arguments) => {
                arguments[0].evaluate_all(symbol, out);
                match arguments.get(1) {
                    Some(second) => second.combine(symbol, out, function.value),
                    None => {
                        let mut value = remembering(function.value);
                        out.iter_mut().for_each(|a| *a = value(*a, 0.0));
                    }
                }
            }
            Node::Derivative(..) => out.fill(f64::NAN),
        }
    }

    /// Replaces each value of `out` by an operation on it and this expression's.
    fn combine<'a>(
        &self,
        symbol: &impl Fn(usize) -> &'a [f64],
        out: &mut [f64],
        mut operation: impl FnMut(f64, f64) -> f64,
    ) {
        let mut worked_out;
        let values = match &self.node {
            Node::Number(value) => std::slice::from_ref(value),
            Node::Symbol(index) => symbol(*index),
            _ => {
                worked_out = vec![0.0; out.len()];
                self.evaluate_all(symbol, &mut worked_out);
                &worked_out
            }
        };
        match values {
            [b] => out.iter_mut().for_each(|a| *a = operation(*a, *b)),
            _ => out.iter_mut().zip(values).for_each(|(a, b)| *a = operation(*a, *b)),
        }
    }
}

/// A costly operation that is not repeated on the same numbers. A parameter is the same at all points, and a
/// coordinate all along the other axes.
fn remembering(operation: impl Fn(f64, f64) -> f64) -> impl FnMut(f64, f64) -> f64 {
    let mut last = None;
    move |a, b| match last {
        Some((bits, value)) if bits == [a.to_bits(), b.to_bits()] => value,
        _ => last.insert(([a.to_bits(), b.to_bits()], operation(a, b))).1,
    }
}
