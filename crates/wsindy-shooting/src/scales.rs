//! The plausible decades of each parameter and hidden state, by dimensional analysis.
//!
//! A term matters only if it is about as large as what it is added to, a rate shows only if the record's times can show
//! it, and an observation is as large as its column. In logarithms these are linear equations. Their least-squares
//! solution gives each size, in whatever units the user chose, and solutions with errors drawn for them give starts.

use faer::{Col, Mat, Row, linalg::solvers::SolveLstsq};
use wsindy_model::{
    Declared,
    expression::{Expression, Node, Operator},
};

use crate::{ode::Ode, record::Record};

/// How far each kind of equation may be off, as a logarithm: by a third, by a factor of 4, and by three decades.
const CLOSE: f64 = 0.3;
const ALIKE: f64 = 1.4;
const VAGUE: f64 = 7.0;
/// The usual exponent, as in a Hill function.
const EXPONENT: f64 = 2.0;

/// A logarithm of a size: its weights on those of the states and parameters, and then a constant.
type Form = Row<f64>;

/// The logarithms of the states' sizes, and then of the parameters'.
pub(crate) struct Scales {
    pub centre: Vec<f64>,
    /// Their change for each equation that is off by as much as it may be.
    response: Mat<f64>,
    /// The typical rate.
    pub rate: f64,
    /// The size of each symbol of the formulas.
    symbols: Vec<f64>,
}

struct Analysis<'a> {
    ode: &'a Ode,
    /// The logarithms of the inputs' sizes, and of a typical time.
    known: Vec<f64>,
    /// Each is near 0, within about 1.
    equations: Vec<Form>,
}

impl Scales {
    pub fn new(ode: &Ode, declared: &[Declared], record: &Record) -> Self {
        let [slow, fast] = record.rates().map(f64::ln);
        let (rate, leeway) = (slow.midpoint(fast), ALIKE.max((fast - slow) / 4.0));
        let inputs =
            record.input_sizes().into_iter().map(|size| if size > 0.0 { size.ln() } else { 0.0 });
        let mut of =
            Analysis { ode, known: inputs.chain([-rate]).collect(), equations: Vec::new() };
        let (states, size) = (ode.states.len(), ode.states.len() + declared.len());
        for state in 0..states {
            let (own, right) = (of.unknown(state), of.size(&ode.rates[state]));
            of.equate(right, &own + of.constant(rate), leeway);
            let first = ode.initial[state].as_ref().and_then(|first| of.size(first));
            of.equate(first, own, ALIKE);
        }
        for (formula, column) in ode.observe.iter().zip(&record.columns) {
            let seen = of.size(formula);
            of.equate(seen, of.constant(column.size.ln()), CLOSE);
        }
        (0..size).for_each(|i| of.equate(Some(of.unknown(i)), of.constant(0.0), VAGUE));
        for (i, Declared { start, range, .. }) in (states..).zip(declared) {
            let start = start.filter(|start| *start != 0.0).map(|start| (start.abs().ln(), ALIKE));
            let [low, high] = range.map(|end| end.abs().ln());
            let within = (range[0] * range[1] > 0.0)
                .then_some((low.midpoint(high), CLOSE.max((high - low).abs() / 3.0)));
            for (centre, leeway) in
                start.into_iter().chain(within).filter(|(centre, _)| centre.is_finite())
            {
                of.equate(Some(of.unknown(i)), of.constant(centre), leeway);
            }
        }
        let rows = of.equations.len();
        let response = Mat::from_fn(rows, size, |i, j| of.equations[i][j])
            .qr()
            .solve_lstsq(Mat::<f64>::identity(rows, rows));
        let centre: Vec<_> =
            (&response * Col::from_fn(rows, |i| -of.equations[i][size])).iter().copied().collect();
        let symbols = centre[..states]
            .iter()
            .chain(&of.known)
            .chain(&centre[states..])
            .map(|size| size.exp())
            .collect();
        Self { centre, response, rate: rate.exp(), symbols }
    }

    /// The number of normal draws that a start takes.
    pub fn draws(&self) -> usize {
        self.response.ncols()
    }

    /// The sizes if each equation is off by so many of its leeways.
    pub fn drawn(&self, errors: &[f64]) -> Vec<f64> {
        let change = &self.response * faer::ColRef::from_slice(errors);
        self.centre
            .iter()
            .zip(change.iter())
            .map(|(centre, change)| (centre + change).exp())
            .collect()
    }

    /// The size of a formula's smallest summand.
    pub fn size_of(&self, formula: &Expression) -> f64 {
        let own = || formula.evaluate(&|symbol| self.symbols[symbol]).abs();
        let size = match formula.node() {
            Node::Sum(summands) => {
                summands.iter().map(|summand| self.size_of(summand)).fold(f64::INFINITY, f64::min)
            }
            _ => own(),
        };
        if size.is_normal() { size } else { 1.0 }
    }
}

impl Analysis<'_> {
    fn constant(&self, logarithm: f64) -> Form {
        self.unknown(self.ode.states.len() + self.ode.parameters) * logarithm
    }

    fn unknown(&self, place: usize) -> Form {
        Row::from_fn(self.ode.states.len() + self.ode.parameters + 1, |j| f64::from(j == place))
    }

    fn equate(&mut self, left: Option<Form>, right: Form, leeway: f64) {
        self.equations.extend(left.map(|left| (left - right) / leeway));
    }

    /// The size of a formula, unless it is 0. It notes what the formula's parts ask of each other.
    fn size(&mut self, formula: &Expression) -> Option<Form> {
        let states = self.ode.states.len();
        match formula.node() {
            Node::Number(value) => (*value > 0.0).then(|| self.constant(value.ln())),
            &Node::Symbol(symbol) if symbol < states => Some(self.unknown(symbol)),
            &Node::Symbol(symbol) if symbol <= self.ode.time() => {
                Some(self.constant(self.known[symbol - states]))
            }
            Node::Symbol(symbol) => Some(self.unknown(symbol - self.known.len())),
            Node::Negation(operand) | Node::Derivative(operand, _) => self.size(operand),
            Node::Sum(summands) => self.alike(summands),
            Node::Product(factors) => {
                factors.iter().try_fold(self.constant(0.0), |product, (operator, factor)| {
                    Some(
                        product
                            + self.size(factor)?
                                * if *operator == Operator::Over { -1.0 } else { 1.0 },
                    )
                })
            }
            Node::Power(base, exponent) => {
                let own = self.size(exponent).filter(|_| exponent.constant().is_none());
                self.equate(own, self.constant(EXPONENT.ln()), 2.0 * CLOSE);
                Some(self.size(base)? * exponent.constant().unwrap_or(EXPONENT))
            }
            Node::Call(function, arguments) => match function.name {
                "sqrt" => Some(self.size(&arguments[0])? * 0.5),
                "abs" | "floor" | "min" | "max" | "mod" => self.alike(arguments),
                name => {
                    let argument = self
                        .alike(arguments)
                        .filter(|_| !["sign", "step", "atan2"].contains(&name));
                    self.equate(argument, self.constant(0.0), ALIKE);
                    Some(self.constant(0.0))
                }
            },
        }
    }

    /// The mean size of some formulas that should be about as large as each other.
    fn alike(&mut self, formulas: &[Expression]) -> Option<Form> {
        let sizes: Vec<_> = formulas.iter().filter_map(|formula| self.size(formula)).collect();
        let mean = sizes.iter().cloned().reduce(|sum, size| sum + size)? / sizes.len() as f64;
        sizes.into_iter().for_each(|size| self.equate(Some(size), mean.clone(), ALIKE));
        Some(mean)
    }
}
