//! Terms and equations as expressions, and so as text.

use crate::{
    Equation, Function, Model, Names, Term,
    expression::{Elementary, Expression, Node, Scope, Text},
};

/// Significant digits of a printed coefficient.
const DIGITS: usize = 4;

impl From<&Function> for Expression {
    fn from(function: &Function) -> Self {
        let wave = |name: &str, omega: &[f64]| {
            let used = omega.iter().enumerate().filter(|&(_, &w)| w != 0.0);
            let phase = Self::sum(used.map(|(i, &w)| Self::symbol(i).scaled(w)));
            Node::Call(Elementary::named(name).expect("it is in the table"), vec![phase]).into()
        };
        match function {
            Function::Sin(omega) => wave("sin", omega),
            Function::Cos(omega) => wave("cos", omega),
            Function::Monomial(powers) => {
                let used = powers.iter().enumerate().filter(|&(_, &power)| power > 0);
                Self::product(used.map(|(i, &p)| Self::symbol(i).power(Self::number(p.into()))))
            }
        }
    }
}

impl From<&Term> for Expression {
    fn from(term: &Term) -> Self {
        Self::from(&term.function).derivative(&term.derivative)
    }
}

impl Expression {
    /// The left and right sides of an equation.
    pub fn sides(names: &Names, equation: &Equation) -> [Self; 2] {
        let left = Term::time_derivative(names, equation.field, equation.time_order);
        let right = (equation.terms.iter())
            .map(|weighted| Self::from(&weighted.term).scaled(weighted.coefficient));
        [Self::from(&left), Self::sum(right)]
    }
}

impl Model {
    /// The equations as text in full precision, which [`parse`](Self::parse) reads back exactly.
    pub fn exact_equations(&self) -> Vec<String> {
        let names = &self.names;
        let text =
            |equation| Expression::sides(names, equation).map(|side| side.text(names.into()));
        self.equations.iter().map(|equation| text(equation).join(" = ")).collect()
    }
}

impl Names {
    /// An axis as it stands in a subscript. Time is `t` unless a space axis has that name.
    pub fn axis_symbol(&self, axis: usize) -> &str {
        Scope::from(self).axis_symbol(axis)
    }

    /// A variable's name, in backticks where it could be misread.
    pub fn variable_text(&self, variable: usize) -> String {
        Scope::from(self).symbol_text(variable)
    }

    /// A function as text: `1`, `x*y^2`, `sin(2 u)`.
    pub fn function_text(&self, function: &Function) -> String {
        Expression::from(function).text(self.into())
    }

    /// A term as text: `u_xx`, `(u^2)_x`, or `u_{lon lon}` where an axis has a long name.
    pub fn term_text(&self, term: &Term) -> String {
        Expression::from(term).text(self.into())
    }

    /// An equation as text, with coefficients to four significant digits.
    pub fn equation_text(&self, equation: &Equation) -> String {
        let notation = Text { scope: self.into(), digits: Some(DIGITS) };
        Expression::sides(self, equation).map(|side| side.write(&notation)).join(" = ")
    }
}
