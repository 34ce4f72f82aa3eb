//! The columns that a stated ODE measures, beside its solution.

use wsindy_model::{Model, Names, Result, expression::Expression, first_order::Jet};

use crate::integrate::{Integrator, Observer, Outcome, Problem, Surroundings};

/// What a solution gives.
#[derive(Clone, Debug)]
pub(crate) struct Observed {
    /// The fields, then the columns that are no fields, and the inputs.
    pub names: Names,
    /// Those columns, in the states, the inputs and the time.
    formulas: Vec<Expression>,
    /// The state that each field is.
    places: Vec<usize>,
}

impl Observed {
    pub fn new(model: &Model) -> Result<Self> {
        let names = &model.names;
        let Some(statement) = &model.statement else {
            return Ok(Self { names: names.clone(), formulas: Vec::new(), places: Vec::new() });
        };
        let (all, values) = (statement.formulas(names)?, model.values());
        let mut fields: Vec<_> = (0..names.fields().len())
            .map(|field| statement.state_name(names, &all, field))
            .collect();
        let mut formulas = Vec::new();
        for (column, formula) in statement.columns().into_iter().zip(&all.observe) {
            if !fields.contains(&column) {
                formulas.push(all.lowered(&formula.at(names, &values), names, 0)?);
                fields.push(column);
            }
        }
        let places = (0..all.states.len()).filter(|&state| all.states[state].order == 0).collect();
        Ok(Self { names: Names::new(&fields, names.inputs(), names.axes())?, formulas, places })
    }

    /// Solves a problem, and passes on frames that hold the fields and then the columns.
    pub fn solve(
        &self,
        integrator: &Integrator,
        (problem, around): (&Problem, Surroundings),
        observer: &mut dyn Observer,
    ) -> Result<Outcome> {
        if self.formulas.is_empty() {
            return integrator.solve(problem, around, observer);
        }
        integrator.solve(problem, around, &mut Measuring { observed: self, problem, observer })
    }
}

struct Measuring<'a> {
    observed: &'a Observed,
    problem: &'a Problem<'a>,
    observer: &'a mut dyn Observer,
}

impl Observer for Measuring<'_> {
    fn frame(&mut self, index: usize, states: &[f64]) -> Result<()> {
        let (Observed { names, formulas, places }, time) =
            (self.observed, self.problem.times[index]);
        let mut symbols = [states, &vec![time; names.inputs().len() + 1]].concat();
        for input in 0..names.inputs().len() {
            (self.problem.inputs)(
                Jet { variable: places.len() + input, order: 0 },
                time,
                &mut symbols[states.len() + input..][..1],
            );
        }
        let columns = formulas.iter().map(|formula| formula.evaluate(&|symbol| symbols[symbol]));
        self.observer
            .frame(index, &Vec::from_iter(places.iter().map(|&state| states[state]).chain(columns)))
    }

    fn wants_states(&self) -> bool {
        true
    }

    fn tick(&mut self) -> Result<()> {
        self.observer.tick()
    }
}
