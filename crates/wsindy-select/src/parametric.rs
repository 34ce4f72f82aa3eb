//! Selects terms at fixed parameters, and estimates the parameters of those terms, alternately.

use wsindy_estimate::verdict::Doubt;
use wsindy_estimate::{Adequacy, Budget, Estimated, Setting, WeakLaw};
use wsindy_model::{Progress, Result, expression::Expression};
use wsindy_search::started;
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions, Library, Plan, Rows};

use crate::{
    attempts::{Attempt, best_attempt},
    select::{Outcome, select_terms},
    solution::Solution,
};

/// The most selections. One or two usually confirm the first.
const MOST_ROUNDS: usize = 5;

/// The best `robust` fit of a blueprint.
pub(crate) fn fit_blueprint<'a>(
    data: &Surveyed<'a>,
    blueprint: &Blueprint,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Attempt<'a>> {
    best_attempt(data, options, &|data, rows, budget| {
        select_with_parameters((data, rows), blueprint, options, budget, progress)
    })
}

/// One `robust` fit of a blueprint.
pub fn select_with_parameters(
    (data, rows): (&Surveyed, Rows),
    blueprint: &Blueprint,
    options: &FitOptions,
    budget: &Budget,
    progress: &dyn Progress,
) -> Result<(Plan, Outcome)> {
    let mut blueprint = blueprint.clone();
    let mut before = Vec::new();
    for round in 1.. {
        let mut plan = Plan::at(data, (&blueprint, &blueprint.values()), options, rows)?;
        // Later rounds only confirm, and must not use up what the remedies need.
        let own = Budget::of_fit(data.active_fields().count());
        let budget = if round == 1 { budget } else { &own };
        let form = &plan.form(data, options);
        let setting = Setting { data, form, options, progress };
        let mut outcome = select_terms(setting, &plan.library, budget)?;
        let is_cut_short =
            outcome.solutions.iter().any(|s| matches!(s.doubt, Some(Doubt::CutShort)));
        let is_last = round >= MOST_ROUNDS || is_cut_short;
        let mut chosen = Chosen::new(&plan, &outcome, &blueprint)?;
        if chosen.parameters.is_empty() {
            outcome.notes.extend(blueprint.unused(&[]));
            return Ok((plan, outcome));
        }
        let selected = chosen.models();
        let (mut law, mut found);
        loop {
            law = chosen.law(&blueprint, &plan.library);
            found = law.estimate(setting, chosen.values.clone())?;
            if options.keep_all || is_last || !chosen.drop_redundant_term(&found, &plan) {
                break;
            }
        }
        let undetermined = chosen.undetermined(&found, &blueprint);
        if !undetermined.is_empty() {
            // With no sparse model in sight, one form after another would leave its limits.
            let proposed = (0..blueprint.parameters.len())
                .filter(|&p| blueprint.parameters[p].limits.is_some());
            let withdrawn = if is_last { proposed.collect() } else { undetermined };
            withdrawn.into_iter().for_each(|parameter| blueprint.withdraw(parameter));
            continue;
        }
        let has_moved = chosen.parameters.iter().enumerate().any(|(i, &p)| {
            (found.values[p] - blueprint.values()[p]).abs() > found.error(chosen.terms.len() + i)
        });
        let models = chosen.models();
        let pruned = blueprint.without_twins(&models);
        let is_confirmed =
            options.keep_all || (pruned.is_none() && (!has_moved || selected == before));
        if is_last || (models == selected && is_confirmed) {
            let (parameters, notes) =
                law.report(&found, |index| index < blueprint.parameters.len());
            outcome.notes.extend(notes.into_iter().chain(blueprint.unused(&chosen.parameters)));
            outcome.parameters = parameters;
            chosen.write(found, &mut plan, &mut outcome)?;
            return Ok((plan, outcome));
        }
        blueprint = pruned.filter(|_| round > 1).unwrap_or(blueprint);
        for &p in &chosen.parameters {
            blueprint.parameters[p].value = Some(found.values[p]);
        }
        blueprint.align_twins(&models);
        for (seeds, model) in blueprint.seeds.iter_mut().zip(models) {
            if !model.is_empty() {
                seeds.retain(|seed| round == 1 && seed.len() < model.len());
                seeds.insert(0, model);
            }
        }
        before = selected;
    }
    unreachable!("the last round returns")
}

/// A selected term, whose coefficient is an unknown too.
struct Weighted {
    field: usize,
    column: usize,
    expression: Expression,
    /// The number of that unknown among the parameters.
    coefficient: usize,
}

/// The selected terms of all equations.
struct Chosen {
    fields: usize,
    terms: Vec<Weighted>,
    /// The blueprint's parameters that they hold.
    parameters: Vec<usize>,
    /// The value of each parameter of the blueprint, and then of each coefficient.
    values: Vec<f64>,
}

impl Chosen {
    fn new(plan: &Plan, outcome: &Outcome, blueprint: &Blueprint) -> Result<Self> {
        let library = &plan.library;
        let (mut terms, mut parameters, mut values) = (Vec::new(), Vec::new(), blueprint.values());
        // An equation without parameters tells of the others' only through the noise that they share.
        let takes_part = |solution: &&Solution| {
            library.candidates[solution.field].is_some()
                && ((solution.residual.adequacy() == Adequacy::Within && solution.doubt.is_none())
                    || solution.weights.iter().any(|&(j, _)| library.has_parameter(j)))
        };
        for solution in outcome.solutions.iter().filter(takes_part) {
            for &(column, weight) in &solution.weights {
                let origin =
                    library.origins[column].as_ref().map(|listed| listed.expression.clone());
                let expression = origin.unwrap_or_else(|| (&library.columns[column]).into());
                parameters.extend(library.symbols.parameters_of(&expression));
                let term = Weighted {
                    field: solution.field,
                    column,
                    expression,
                    coefficient: values.len(),
                };
                values.push(weight / term.factor(plan, &values)?);
                terms.push(term);
            }
        }
        parameters.sort_unstable();
        parameters.dedup();
        Ok(Self { fields: library.candidates.len(), terms, parameters, values })
    }

    fn of(&self, field: usize) -> impl Iterator<Item = &Weighted> {
        self.terms.iter().filter(move |term| term.field == field)
    }

    /// The terms of each field.
    fn models(&self) -> Vec<Vec<Expression>> {
        (0..self.fields)
            .map(|field| self.of(field).map(|t| t.expression.clone()).collect())
            .collect()
    }

    /// The coefficients come first, so that it is a parameter which is held if it only scales a term.
    fn law<'b>(&self, blueprint: &'b Blueprint, library: &Library) -> WeakLaw<'b> {
        let symbols = &blueprint.symbols;
        let weighted = |term: &Weighted| {
            let coefficient = Expression::symbol(symbols.parameter(term.coefficient));
            Expression::product([coefficient, term.expression.clone()])
        };
        let fields = (0..self.fields).filter(|&field| self.of(field).next().is_some());
        let sides = fields.map(|field| (field, Expression::sum(self.of(field).map(weighted))));
        let coefficient = |term: &Weighted| {
            let text = match library.has_parameter(term.column) {
                true => term.expression.text(symbols.scope()),
                false => symbols.text(&library.columns[term.column]),
            };
            (term.coefficient, format!("the coefficient of {text}"))
        };
        let named = blueprint.names_of(&self.parameters);
        let unknowns = self.terms.iter().map(coefficient).chain(named).collect();
        WeakLaw { blueprint, sides: sides.collect(), unknowns }
    }

    /// The parameters of a wide search that have left their limits, or did not converge and are vague.
    fn undetermined(&self, found: &Estimated, blueprint: &Blueprint) -> Vec<usize> {
        let is_undetermined = |&(i, &p): &(usize, &usize)| {
            let (value, error) = (found.values[p], found.error(self.terms.len() + i));
            blueprint.parameters[p].limits.is_some_and(|[low, high]| {
                !(low..=high).contains(&value) || (!found.is_converged() && error > value.abs())
            })
        };
        self.parameters.iter().enumerate().filter(is_undetermined).map(|(_, &p)| p).collect()
    }

    /// Drops the weakest term that pays its penalty only while the parameters are held, if there is one.
    fn drop_redundant_term(&mut self, found: &Estimated, plan: &Plan) -> bool {
        let library = &plan.library;
        let penalties = library.penalties(plan.design.rows() as f64);
        let is_beside = |term: &Weighted| {
            !library.has_parameter(term.column)
                && self.of(term.field).any(|other| library.has_parameter(other.column))
        };
        let worth = |(i, term): (usize, &Weighted)| {
            (i, (found.values[term.coefficient] / found.error(i)).powi(2) / penalties[term.column])
        };
        let beside = self.terms.iter().enumerate().filter(|(_, term)| is_beside(term)).map(worth);
        let Some((i, _)) =
            beside.filter(|(_, worth)| *worth < 1.0).min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return false;
        };
        self.values = found.values.clone();
        self.terms.remove(i);
        true
    }

    /// Puts the estimates into the library and the solutions.
    fn write(&self, found: Estimated, plan: &mut Plan, outcome: &mut Outcome) -> Result<()> {
        let (symbols, velocity) = (plan.library.symbols.clone(), plan.library.velocity.clone());
        for (column, origin) in plan.library.columns.iter_mut().zip(&plan.library.origins) {
            if let Some(listed) = origin {
                *column =
                    symbols.scope().term(&symbols.at(&listed.expression, &found.values))?.term;
            }
        }
        for solution in &mut outcome.solutions {
            let field =
                if velocity.contains(&solution.field) { velocity[0] } else { solution.field };
            let Some(side) = found.linearised.ties.iter().position(|tie| tie.field == field) else {
                continue;
            };
            (solution.weights, solution.std_errors) = (Vec::new(), Vec::new());
            for (i, term) in self.terms.iter().enumerate().filter(|(_, term)| term.field == field) {
                let factor = term.factor(plan, &found.values)?;
                solution.weights.push((term.column, found.values[term.coefficient] * factor));
                solution.std_errors.push(found.error(i) * factor.abs());
            }
            solution.residual = found.step.residuals[side];
            solution.doubt =
                solution.doubt.take().or((!found.is_converged()).then_some(Doubt::Unconverged));
        }
        outcome.kicks = found.step.kicks;
        Ok(())
    }
}

impl Weighted {
    /// Its internal weight, for a coefficient of 1.
    fn factor(&self, Plan { library, design }: &Plan, values: &[f64]) -> Result<f64> {
        let part = library.symbols.scope().term(&library.symbols.at(&self.expression, values))?;
        let sign = part.term.sign_against(&library.columns[self.column]).unwrap_or(1.0);
        let left = &library.columns[library.left_side(self.field)];
        Ok(sign * part.coefficient / design.units.coefficient(left, &part.term))
    }
}

/// The best `robust` fit of the options' own library.
pub fn fit_library<'a>(
    data: &Surveyed<'a>,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Attempt<'a>> {
    let blueprint = started(data, Blueprint::new(data.names, options)?, options, progress)?;
    fit_blueprint(data, &blueprint, options, progress)
}
