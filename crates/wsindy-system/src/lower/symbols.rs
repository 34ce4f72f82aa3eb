//! The symbols of the expressions inside a fit.
//!
//! After the variables and the coordinates come the unit vectors of three space axes, and then the
//! parameters. A term of a velocity's equation is a vector: the sum of each component's expression
//! times its unit vector.

use wsindy_model::{
    Names, Result, Term, WeightedTerm,
    expression::{Expression, Jets, Scope},
};

const UNIT_VECTORS: usize = 3;

/// The data's names, and those of the constants.
#[derive(Clone, Debug)]
pub struct Symbols {
    pub names: Names,
    constants: Vec<String>,
}

impl Symbols {
    pub fn new(names: &Names, parameters: impl IntoIterator<Item = String>) -> Self {
        let units = (1..=UNIT_VECTORS).map(|axis| format!("ê{axis}"));
        Self { names: names.clone(), constants: units.chain(parameters).collect() }
    }

    pub fn scope(&self) -> Scope<'_> {
        Scope::from(&self.names).with_parameters(&self.constants)
    }

    /// The names of the parameters.
    pub fn parameters(&self) -> &[String] {
        &self.constants[UNIT_VECTORS..]
    }

    /// The symbols that a user may write, which lack the unit vectors.
    pub fn written(&self) -> Scope<'_> {
        Scope::from(&self.names).with_parameters(self.parameters())
    }

    /// An expression in those, renumbered.
    pub fn adopt(&self, written: &Expression) -> Expression {
        let varying = self.scope().varying();
        written.substitute(&|s| Expression::symbol(if s < varying { s } else { s + UNIT_VECTORS }))
    }

    /// No jets yet, numbered after these symbols.
    pub fn jets(&self) -> Jets {
        Jets::after(&self.names, self.constants.len())
    }

    /// The symbol of a parameter.
    pub fn parameter(&self, index: usize) -> usize {
        self.scope().varying() + UNIT_VECTORS + index
    }

    /// Adds a parameter that is named by a letter, and by a number if that is taken. Returns its symbol.
    pub fn add_parameter(&mut self, letter: &str) -> usize {
        let taken =
            || self.names.variables().iter().chain(self.names.axes()).chain(&self.constants);
        let mut names =
            [letter.to_owned()].into_iter().chain((2..).map(|i| format!("{letter}{i}")));
        let name = names.find(|name| taken().all(|other| other != name));
        self.constants.extend(name);
        self.parameter(self.parameters().len() - 1)
    }

    /// The parameters that an expression holds.
    pub fn parameters_of(&self, expression: &Expression) -> Vec<usize> {
        let is_held =
            |&index: &usize| expression.mentions(&|symbol| symbol == self.parameter(index));
        (0..self.parameters().len()).filter(is_held).collect()
    }

    pub fn has_parameter(&self, expression: &Expression) -> bool {
        expression.mentions(&|symbol| symbol >= self.parameter(0))
    }

    /// An expression with a number for each parameter.
    pub fn at(&self, expression: &Expression, values: &[f64]) -> Expression {
        let filled = expression.substitute(&|symbol| match symbol.checked_sub(self.parameter(0)) {
            Some(index) => Expression::number(values[index]),
            None => Expression::symbol(symbol),
        });
        if self.has_parameter(expression) { filled.folded() } else { filled }
    }

    /// The vector of these components.
    pub(crate) fn vector(&self, components: impl IntoIterator<Item = Expression>) -> Expression {
        let used = components.into_iter().enumerate().filter(|(_, f)| f.constant() != Some(0.0));
        Expression::sum(used.map(|(axis, component)| self.along(axis, component)))
    }

    /// The vector with one component.
    pub fn along(&self, axis: usize, component: Expression) -> Expression {
        Expression::product([Expression::symbol(self.scope().varying() + axis), component])
    }

    pub fn is_vector(&self, expression: &Expression) -> bool {
        let first = self.scope().varying();
        expression.mentions(&|symbol| (first..first + UNIT_VECTORS).contains(&symbol))
    }

    /// One component of a vector, multiplied out.
    pub fn component(&self, vector: &Expression, axis: usize) -> Result<Vec<WeightedTerm>> {
        let first = self.scope().varying();
        let component = vector.substitute(&|symbol| match symbol.checked_sub(first) {
            Some(unit) if unit < UNIT_VECTORS => Expression::number(f64::from(unit == axis)),
            _ => Expression::symbol(symbol),
        });
        self.scope().expand(&component)
    }

    /// A term for messages. A vector shows its components in brackets.
    pub fn text(&self, term: &Term) -> String {
        let expression = Expression::from(term);
        if !self.is_vector(&expression) {
            return match self.has_parameter(&expression) {
                true => expression.text(self.scope()),
                false => self.names.term_text(term),
            };
        }
        let text = |axis: usize| {
            let terms = self.component(&expression, axis).unwrap_or_default();
            let scaled = terms.iter().map(|w| Expression::from(&w.term).scaled(w.coefficient));
            Expression::sum(scaled).rounded(4).text(self.scope())
        };
        let components: Vec<_> = (0..self.names.space_dimensions()).map(text).collect();
        format!("[{}]", components.join(", "))
    }
}
