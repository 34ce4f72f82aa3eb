//! Terms and equations as expressions, and so as text.

use crate::{
    Equation, Function, Model, Names, Term,
    expression::{Expression, Scope, Text},
};

/// Significant digits of a printed coefficient.
const DIGITS: usize = 4;
/// What ends a map's left side, and what stands for white noise.
pub(crate) const NEXT: &str = "_next";
pub(crate) const WIENER: &str = "dW";

impl From<&Function> for Expression {
    fn from(function: &Function) -> Self {
        let wave = |name: &str, omega: &[f64]| {
            let used = omega.iter().enumerate().filter(|&(_, &w)| w != 0.0);
            let phase = Self::sum(used.map(|(i, &w)| Self::symbol(i).scaled(w)));
            Self::call(name, [phase])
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
        let (function, others) = term.factors();
        let mut leading = Vec::new();
        let mut trailing = Vec::new();
        for (base, exponent) in others {
            let power = base.clone().power(Self::number(exponent.abs()));
            if *exponent < 0.0 {
                trailing.push(power.reciprocal());
            } else if base.mentions(&|symbol| symbol < term.variables()) {
                trailing.push(power);
            } else {
                leading.push(power);
            }
        }
        let factors = leading.into_iter().chain([Self::from(function)]).chain(trailing);
        Self::product(factors).derivative(&term.derivative)
    }
}

impl Expression {
    /// The same with a number for each parameter, where those follow the variables and the axes.
    #[must_use]
    pub fn at(&self, names: &Names, values: &[f64]) -> Self {
        let first = Scope::from(names).varying();
        self.substitute(&|symbol| {
            symbol.checked_sub(first).map_or(Self::symbol(symbol), |p| Self::number(values[p]))
        })
        .folded()
    }

    /// The left and right sides of an equation.
    pub fn sides(names: &Names, equation: &Equation) -> [Self; 2] {
        let left = Term::time_derivative(names, equation.field, equation.time_order);
        let right = (equation.terms.iter())
            .map(|weighted| Self::from(&weighted.term).scaled(weighted.coefficient));
        [Self::from(&left), Self::sum(right)]
    }
}

impl Equation {
    /// The parts of its right side, in which the symbol `wiener` stands for `dW`.
    pub fn summands(&self, wiener: usize) -> impl Iterator<Item = Expression> {
        let terms = self
            .terms
            .iter()
            .map(|weighted| Expression::from(&weighted.term).scaled(weighted.coefficient));
        terms.chain(self.process_noise.map(|noise| Expression::symbol(wiener).scaled(noise.factor)))
    }
}

impl Model {
    /// One of its equations as text, with the pressure's gradient if the field is a velocity.
    pub fn equation_text(&self, equation: &Equation) -> String {
        let text = self.names.equation_text(equation);
        let Some(axis) = self.incompressible.iter().position(|&field| field == equation.field)
        else {
            return text;
        };
        let pressure = [self.pressure()];
        let mut orders = vec![0; self.names.axes().len()];
        orders[axis] = 1;
        let scope = Scope::new(&pressure, self.names.axes());
        let gradient = Expression::symbol(0).derivative(&orders).text(scope);
        match text.strip_suffix("= 0").filter(|_| equation.terms.is_empty()) {
            Some(left) => format!("{left}= -{gradient}"),
            None => format!("{text} - {gradient}"),
        }
    }

    /// A name for the pressure of an incompressible flow that no variable or axis has.
    pub fn pressure(&self) -> String {
        let names = ["p".into(), "P".into()].into_iter().chain((1..).map(|i| format!("p{i}")));
        let taken = [self.names.variables(), self.names.axes()].concat();
        { names }.find(|name| !taken.contains(name)).expect("the names do not end")
    }

    /// The equations as text in full precision and with no pressure, which [`parse`](Self::parse) reads back exactly.
    pub fn exact_equations(&self) -> Vec<String> {
        self.equations.iter().map(|equation| self.names.spelled(equation, None)).collect()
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

    /// A term as text: `u_xx`, `(u^2)_x`, or `u_{lon lon}` where an axis has a long name. The
    /// numbers inside a general term have four significant digits.
    pub fn term_text(&self, term: &Term) -> String {
        Expression::from(&term.rounded(DIGITS)).text(self.into())
    }

    /// The same in full precision, with `*` between all factors.
    pub fn term_expression(&self, term: &Term) -> String {
        Expression::from(term).explicit_text(self.into())
    }

    /// An equation as text, with coefficients to four significant digits.
    pub fn equation_text(&self, equation: &Equation) -> String {
        let mut equation = Equation { diagnostics: None, ..equation.clone() };
        equation
            .terms
            .iter_mut()
            .for_each(|weighted| weighted.term = weighted.term.rounded(DIGITS));
        self.spelled(&equation, Some(DIGITS))
    }

    /// An equation's left side: `x_tt`, or `x_next` at the order 0.
    pub fn left_text(&self, field: usize, time_order: u32) -> String {
        self.term_text(&Term::time_derivative(self, field, time_order))
            + if time_order == 0 { NEXT } else { "" }
    }

    fn spelled(&self, equation: &Equation, digits: Option<usize>) -> String {
        let wiener = [WIENER.to_owned()];
        let scope = Scope::from(self).with_parameters(&wiener);
        let right = Expression::sum(equation.summands(scope.varying())).write(&Text {
            scope,
            digits,
            is_explicit: false,
        });
        format!("{} = {right}", self.left_text(equation.field, equation.time_order))
    }
}
