//! Delays, maps and process noise, as the plain differential equations that integrators and exports are written for.

use crate::{
    Equation, Error, Kind, Model, Names, Result, Statement, WeightedTerm, Written,
    expression::{Expression, Scope},
};

/// A variable at an earlier time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lag {
    /// A field or an input.
    pub variable: usize,
    /// How much earlier.
    pub delay: f64,
}

impl Lag {
    /// The longest delay of some, or 0.
    pub fn longest(lags: &[Self]) -> f64 {
        lags.iter().map(|lag| lag.delay).fold(0.0, f64::max)
    }

    /// It as a formula in some names.
    pub fn expression(self, names: &Names) -> Expression {
        Expression::delayed(
            self.variable,
            Scope::from(names).varying() - 1,
            Expression::number(self.delay),
        )
    }
}

impl Names {
    /// The same with some more inputs.
    pub fn with_inputs(&self, more: impl IntoIterator<Item = String>) -> Result<Self> {
        Self::new(
            self.fields(),
            &Vec::from_iter(self.inputs().iter().cloned().chain(more)),
            self.axes(),
        )
    }
}

impl Model {
    /// Each delayed variable of its equations.
    pub fn lags(&self) -> Vec<Lag> {
        let mut all = Vec::new();
        for part in self.equations.iter().flat_map(|equation| &equation.terms) {
            part.term.factors().1.iter().for_each(|(base, _)| base.collect_delays(&mut all));
        }
        all.into_iter()
            .filter_map(|(variable, delay)| Some(Lag { variable, delay: delay.constant()? }))
            .collect()
    }

    /// Whether it has no delay, and is no map, and has no process noise.
    pub fn is_plain(&self) -> bool {
        self.kind() == Kind::Ode && self.lags().is_empty()
    }

    /// Its right sides as those of a plain model. Each of [`lags`](Self::lags) is a further input, process noise is left
    /// out, and a map's next values stand as rates.
    pub fn plain(&self) -> Result<Self> {
        let (lags, own) = (self.lags(), &self.names);
        if self.kind() == Kind::Map && !lags.is_empty() {
            return Err(Error::input(
                "a map has a delay",
                "Give the earlier value a field of its own, as in y_next = x",
            ));
        }
        let names = own.with_inputs(lags.iter().map(|lag| lag.expression(own).text(own.into())))?;
        let (values, sizes) = (self.values(), [own.variables().len(), lags.len()]);
        let input = |variable: usize, delay: Expression| {
            let lag = delay.at(own, &values).constant().map(|delay| Lag { variable, delay });
            // A delay whose terms have vanished has no input.
            lags.iter()
                .position(|other| Some(*other) == lag)
                .map_or(Expression::number(0.0), |place| Expression::symbol(sizes[0] + place))
        };
        let change = |formula: &Expression| formula.without_delays(sizes, &input);
        let mut plain =
            if lags.is_empty() { self.clone() } else { self.rewritten(names, &change)? };
        for equation in &mut plain.equations {
            (equation.time_order, equation.process_noise) = (equation.time_order.max(1), None);
        }
        Ok(plain)
    }

    /// The inverse: the model with a delayed variable in the place of each of its last inputs.
    pub fn delayed(&self, lags: &[Lag]) -> Result<Self> {
        let inputs = self.names.inputs();
        let names = Names::new(
            self.names.fields(),
            &inputs[..inputs.len() - lags.len()],
            self.names.axes(),
        )?;
        let first = names.variables().len();
        let symbol = |symbol: usize| match symbol.checked_sub(first).map(|place| lags.get(place)) {
            None => Expression::symbol(symbol),
            Some(Some(lag)) => lag.expression(&names),
            Some(None) => Expression::symbol(symbol - lags.len()),
        };
        let mut model = self.rewritten(names.clone(), &|formula| formula.substitute(&symbol))?;
        let rivals = model
            .equations
            .iter_mut()
            .flat_map(|equation| &mut equation.diagnostics)
            .flat_map(|found| &mut found.rivals);
        let rungs = model
            .ladder
            .iter_mut()
            .flat_map(|rung| &mut rung.equations)
            .chain(model.runs.iter_mut().flat_map(|run| &mut run.equations));
        for text in rivals.map(|rival| &mut rival.text).chain(rungs).chain(&mut model.warnings) {
            for (place, lag) in lags.iter().enumerate() {
                *text = text.replace(
                    &self.names.variable_text(first + place),
                    &lag.expression(&names).rounded(4).text((&names).into()),
                );
            }
        }
        Ok(model)
    }

    /// The model under other `names`, given the `change` that takes a formula there.
    pub fn rewritten(
        &self,
        names: Names,
        change: &dyn Fn(&Expression) -> Expression,
    ) -> Result<Self> {
        let term = |old: &WeightedTerm| {
            let WeightedTerm { term, coefficient, .. } =
                Scope::from(&names).term(&change(&Expression::from(&old.term)))?;
            Ok(WeightedTerm {
                term,
                coefficient: coefficient * old.coefficient,
                std_error: old.std_error.map(|error| coefficient.abs() * error),
            })
        };
        let equation = |old: &Equation| {
            let Equation { terms, .. } = Equation::new(
                old.field,
                old.time_order,
                old.terms.iter().map(term).collect::<Result<_>>()?,
            );
            Ok(Equation { terms, ..old.clone() })
        };
        let statement = |old: &Statement| {
            let text = |text: &String| {
                let written = old.scope(&self.names).written(text, names.fields().len())?;
                Ok(Written { right: change(&written.right), ..written }
                    .text(&names, old.scope(&names)))
            };
            Result::Ok(Statement {
                equations: old.equations.iter().map(text).collect::<Result<_>>()?,
                ..old.clone()
            })
        };
        let (equations, statement) = (
            self.equations.iter().map(equation).collect::<Result<_>>()?,
            self.statement.as_ref().map(statement).transpose()?,
        );
        Ok(Self { names, equations, statement, ..self.clone() })
    }
}
