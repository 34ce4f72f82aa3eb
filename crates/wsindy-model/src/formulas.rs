//! A stated ODE's texts, read and checked.

use crate::{
    Equation, Error, Initial, Names, Observation, Result, Statement,
    expression::{Expression, Jets, Node, Scope},
    first_order::Jet,
    parse::Written,
};

/// A statement's formulas. Their symbols are the variables, the time and the parameters.
#[derive(Clone, Debug)]
pub struct Formulas {
    /// Each field, followed by its time derivatives below its equation's order.
    pub states: Vec<Jet>,
    /// The right side of each field.
    pub right: Vec<Expression>,
    /// The initial value of each state that has one.
    pub initial: Vec<Option<Expression>>,
    /// What each column measures.
    pub observe: Vec<Expression>,
}

impl Statement {
    /// A name for a field beside the columns: its own, unless a column has that and measures something else.
    pub fn state_name(&self, names: &Names, formulas: &Formulas, field: usize) -> String {
        let (mut name, columns) = (names.fields()[field].clone(), self.columns());
        let is_itself = |name: &String| {
            formulas.column_of(field).is_some_and(|column| columns[column] == *name)
        };
        while columns.contains(&name) && !is_itself(&name) {
            name += "_state";
        }
        name
    }

    /// Each state at the first time, in the symbols of [`Formulas::lowered`] with no parameters: as it is stated, or
    /// else as it was in the first run. A state with neither has none.
    pub fn start(&self, names: &Names, values: &[f64]) -> Result<Vec<Option<Expression>>> {
        let formulas = self.formulas(names)?;
        let first = |(state, stated): (usize, &Option<Expression>)| match stated {
            Some(formula) => formulas.lowered(&formula.at(names, values), names, 0).map(Some),
            None => Ok(self.starts.first().map(|start| Expression::number(start[state]))),
        };
        formulas.initial.iter().enumerate().map(first).collect()
    }

    /// Reads its texts. An error names the option that the text is from.
    pub fn formulas(&self, names: &Names) -> Result<Formulas> {
        let (scope, fields) = (self.scope(names), names.fields().len());
        let (mut states, mut right) = (Vec::new(), Vec::new());
        for (place, text) in self.equations.iter().enumerate() {
            let Written { field: variable, time_order: orders, right: side, noise } =
                scope.written(text, fields).map_err(|e| e.about("--equations"))?;
            if orders == 0 || noise.is_some() {
                return Err(Error::input(
                    "hidden states, --initial and --observe are not for a map or for process noise",
                    "Give a column for each field, and leave those out",
                ));
            }
            if variable != place || self.equations.len() != fields || names.space_dimensions() > 0 {
                return Err(Error::input(
                    "the stated equations are not an ODE for each field, in the fields' order",
                    "Give a model file as `wsindy fit -o` writes it",
                ));
            }
            states.extend((0..orders).map(|order| Jet { variable, order }));
            right.push(side);
        }
        let mut initial = vec![None; states.len()];
        let keys: Vec<_> = states.iter().map(|state| state.key(names)).collect();
        for Initial { state, expression } in &self.initial {
            let fault =
                |cause: String, remedy: String| Error::input(cause, remedy).about("--initial");
            let Some(place) = keys.iter().position(|key| key == state) else {
                return Err(fault(
                    format!("{state:?} is no state with an equation"),
                    format!("Give it an equation, or choose among {}", keys.join(", ")),
                ));
            };
            let value = Expression::parse(expression, scope).map_err(|e| e.about("--initial"))?;
            if value.mentions(&|symbol| symbol < fields) {
                return Err(fault(
                    format!("the value of {state} holds a state"),
                    "Write it in numbers, parameters and columns such as a dose".into(),
                ));
            }
            if initial[place].replace(value).is_some() {
                return Err(fault(format!("{state} has two values"), "Give each state one".into()));
            }
        }
        let observed = |each: &Observation| {
            Expression::parse(&each.expression, scope).map_err(|e| e.about("--observe"))
        };
        let formulas = Formulas {
            states,
            right,
            initial,
            observe: self.observe.iter().map(observed).collect::<Result<_>>()?,
        };
        formulas.check_orders(scope)?;
        let mut delays = Vec::new();
        formulas
            .observe
            .iter()
            .chain(formulas.initial.iter().flatten())
            .for_each(|formula| formula.collect_delays(&mut delays));
        if !delays.is_empty() {
            return Err(Error::input(
                "--observe or --initial holds a delay",
                "Write it in the equations",
            ));
        }
        Ok(formulas)
    }
}

impl Formulas {
    /// Every formula.
    pub fn all(&self) -> impl Iterator<Item = &Expression> {
        self.right.iter().chain(self.initial.iter().flatten()).chain(&self.observe)
    }

    /// The order in time of a variable's equation. An input has none, and counts as 1.
    pub fn order(&self, variable: usize) -> u32 {
        self.states.iter().filter(|state| state.variable == variable).count().max(1) as u32
    }

    /// The column that is this field itself, if there is one.
    pub fn column_of(&self, field: usize) -> Option<usize> {
        self.observe.iter().position(|each| *each.node() == Node::Symbol(field))
    }

    /// A formula in the symbols of a first-order system: the states, the inputs, the time and so many parameters.
    pub fn lowered(
        &self,
        formula: &Expression,
        names: &Names,
        parameters: usize,
    ) -> Result<Expression> {
        let mut jets = Jets::after(names, parameters);
        let carried = jets.carry_out(formula)?;
        Ok(carried.substitute(&|symbol| {
            let jet =
                jets.of_symbol(symbol).map(|(variable, orders)| Jet { variable, order: orders[0] });
            let state = self.states.iter().position(|&state| Some(state) == jet);
            Expression::symbol(
                state.unwrap_or_else(|| symbol - names.fields().len() + self.states.len()),
            )
        }))
    }

    /// The equations, with these values for the parameters.
    pub fn equations(&self, names: &Names, values: &[f64]) -> Result<Vec<Equation>> {
        let equation = |(field, right): (usize, &Expression)| {
            let terms = Scope::from(names).expand(&right.at(names, values))?;
            Ok(Equation::new(field, self.order(field), terms))
        };
        self.right.iter().enumerate().map(equation).collect()
    }

    fn check_orders(&self, scope: Scope) -> Result<()> {
        let is_too_high = |formula: &&Expression| {
            (0..scope.variables()).any(|variable| {
                formula.order(0, &|symbol| symbol == variable) >= self.order(variable)
            })
        };
        self.all().find(is_too_high).map_or(Ok(()), |formula| {
            Err(Error::input(
                format!("{} holds a time derivative that is no state", formula.text(scope)),
                "Solve each equation for its highest derivative, and give an input's derivative as a column of its own",
            ))
        })
    }
}

impl Jet {
    /// What it is called among initial values: as [`text`](Self::text), but with no backticks.
    pub fn key(self, names: &Names) -> String {
        let name = &names.variables()[self.variable];
        if self.order == 0 {
            name.clone()
        } else {
            format!("{name}_{}", "t".repeat(self.order as usize))
        }
    }
}
