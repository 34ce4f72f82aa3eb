//! The wide search: laws beyond the library, and the order in time.
//!
//! A search on a sketch proposes a few models from thousands of forms. Their terms then join the
//! library at prices that pay for that search, and `robust` selects as it always does.

mod finalists;
mod offers;
mod shapes;
mod stand_in;

use wsindy_model::{ErrorKind, Model, Progress, Result, Verdict, expression::Expression};

pub(crate) use stand_in::mark_stand_ins;

use crate::{
    FitOptions,
    blueprint::{Blueprint, Listed},
    data::Surveyed,
    design::Rows,
    forms::{Bench, Dictionary, Effort, Fit, Form, Member},
    parametric::{self, Found},
    plan::Plan,
    refine,
    sketch::Pilot,
};
use finalists::finalists;
use offers::{Offers, inner_derivatives};
use shapes::LETTERS;

/// Enough rounds for three shapes, and a change of mind.
const EFFORT: Effort = Effort { rounds: [5, 5], models: 3, forms: 5 };
/// A PDE's forms cost ten times as much to try, and its many rows tell them apart sooner.
const PDE_EFFORT: Effort = Effort { rounds: [4, 3], models: 2, forms: 3 };
/// A first order that leaves more than this share of a left side may hide a state.
const UNEXPLAINED: f64 = 0.01;
/// An equation whose residual is over this share of its left side shows too little to be preferred.
const INFORMATIVE: f64 = 0.7;

/// Fits with `--wide`.
pub(crate) fn fit(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let of_order = |order: u32| {
        of_one_order(data, &FitOptions { time_order: Some(order), ..options.clone() }, progress)
    };
    if let Some(order) = options.time_order {
        return of_order(order);
    }
    // The listed terms may hold a first derivative in time.
    if Blueprint::new(data.names, options).is_err() {
        return of_order(2);
    }
    let first = of_order(1)?;
    if unexplained(&first) < UNEXPLAINED && !depends_on_time(&first) {
        return Ok(first);
    }
    Ok(match of_order(2) {
        Ok(second) if is_better(&second, &first) => second,
        Err(error) if error.kind() != ErrorKind::Input => return Err(error),
        _ => first,
    })
}

/// The largest share of a left side that an equation leaves, where noise does not explain it.
fn unexplained(model: &Model) -> f64 {
    let diagnostics = model.equations.iter().flat_map(|equation| &equation.diagnostics);
    let left =
        diagnostics.filter(|found| matches!(found.verdict, Verdict::Poor | Verdict::Approximate));
    left.map(|found| 1.0 - found.explained).fold(0.0, f64::max)
}

fn depends_on_time(model: &Model) -> bool {
    let time = model.names.variables().len() + model.names.space_dimensions();
    let mut terms = model.equations.iter().flat_map(|equation| &equation.terms);
    terms.any(|part| Expression::from(&part.term).mentions(&|symbol| symbol == time))
}

/// Whether the second order is the better law. Any first-order law has a second-order one, with
/// more terms and more noise. So it must leave less of its left sides, noise and all, than a first
/// order that fails; or be right in fewer numbers.
fn is_better(second: &Model, first: &Model) -> bool {
    let numbers = |model: &Model| {
        model.parameters.len() + model.equations.iter().map(|e| e.terms.len()).sum::<usize>()
    };
    let residual = |model: &Model| {
        let diagnostics = model.equations.iter().flat_map(|equation| &equation.diagnostics);
        diagnostics.map(|found| found.relative_residual).fold(0.0, f64::max)
    };
    let (left, before) = (unexplained(second), unexplained(first));
    match before < UNEXPLAINED {
        true => {
            left < UNEXPLAINED && residual(second) < INFORMATIVE && numbers(second) < numbers(first)
        }
        false => left < before / 2.0 && residual(second) < residual(first),
    }
}

fn of_one_order(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let blueprint = proposed(&refine::cautious(data), options, progress)?;
    let attempt = |data: &Surveyed, rows, budget: &_| {
        parametric::attempt((data, rows), &blueprint, options, budget, progress)
    };
    refine::fit(data, options, &attempt)?.model(options)
}

/// The options' blueprint, with the terms that the search proposes.
fn proposed(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Blueprint> {
    let mut blueprint = Blueprint::new(data.names, options)?;
    let mut plan = Plan::draft(data, &blueprint, options, Rows::of(options))?;
    let pilot = pilot(data, &mut plan, options, progress)?;
    progress.begin("Building the wide dictionary", 0);
    let mut offers = Offers::new(&pilot);
    offers.of_single_quantities(|_| true);
    offers.of_several();
    let dictionary =
        Dictionary::new(&pilot, [offers.forms(), parametric::forms(&pilot, &blueprint)].concat());
    let mut found = Found::new(&blueprint);
    let effort = if data.names.space_dimensions() == 0 { EFFORT } else { PDE_EFFORT };
    for (field, _) in pilot.library.equations() {
        let bench = Bench::new(&pilot, &dictionary, field, progress)?;
        let stage = format!("Searching laws for {}", data.names.variable_text(field));
        progress.begin(&stage, effort.rounds.iter().sum::<usize>() as u64);
        let fits = bench.search(effort, progress)?;
        found.add(&bench, &dictionary, &fits, field);
        for fit in finalists(&bench, &fits, |fit| is_defined(&pilot, &bench, fit)) {
            let seed = fit
                .members
                .iter()
                .map(|m| propose(&mut blueprint, &pilot, field, bench.form(m), m));
            let seed = seed.collect();
            blueprint.seeds[field].push(seed);
        }
    }
    found.give(&mut blueprint, &dictionary);
    Ok(blueprint)
}

/// A pilot whose sketch holds the inner derivatives, and whose symbols end with the shapes' letters.
fn pilot<'a>(
    data: &'a Surveyed<'a>,
    plan: &'a mut Plan,
    options: &'a FitOptions,
    progress: &dyn Progress,
) -> Result<Pilot<'a>> {
    for letter in LETTERS {
        plan.library.symbols.add_parameter(letter);
    }
    let orders = plan.library.orders();
    let is_resolved = |(inner, _): &(Expression, u32)| {
        (0..orders.len()).all(|a| inner.order(a, &|_| true) <= orders[a])
    };
    let inner = inner_derivatives(data.names, options.time_order()).into_iter().filter(is_resolved);
    let like: Vec<_> = inner.map(|(inner, _)| Expression::call("abs", [inner])).collect();
    Pilot::new(data, plan, &like, options, progress)
}

/// Whether all of the data, and not only the sketch, lie in the domain of a model's terms.
fn is_defined(pilot: &Pilot, bench: &Bench, fit: &Fit) -> bool {
    let Pilot { data, design, options, sketch, .. } = pilot;
    let term = |member: &Member| {
        let form = bench.form(member);
        Ok(sketch
            .symbols
            .scope()
            .term(&sketch.symbols.at(&form.expression, &form.parameters(&member.values)))?
            .term)
    };
    let terms = fit.members.iter().filter(|member| bench.form(member).listed.is_none()).map(term);
    terms
        .collect::<Result<Vec<_>>>()
        .and_then(|terms| design.check_domains(&terms, data, options))
        .is_ok()
}

/// Lists a member for a field, with parameters of its own. Returns its term.
fn propose(
    blueprint: &mut Blueprint,
    pilot: &Pilot,
    field: usize,
    form: &Form,
    member: &Member,
) -> Expression {
    if form.listed.is_some() {
        return form.expression.clone();
    }
    let letters = &pilot.sketch.symbols;
    let first = letters.parameters().len() - LETTERS.len();
    let own = form.unknowns.iter().zip(&member.values).map(|(unknown, &value)| {
        (
            letters.parameter(unknown.parameter),
            blueprint.add_parameter(LETTERS[unknown.parameter - first], value, unknown.limits),
        )
    });
    let own: Vec<_> = own.collect();
    let renamed =
        |symbol: usize| own.iter().find(|(old, _)| *old == symbol).map_or(symbol, |&(_, new)| new);
    let expression = form.expression.substitute(&|symbol| Expression::symbol(renamed(symbol)));
    // The library adds what a weight and each parameter cost.
    let price = form.price - (1 + own.len()) as f64 * (pilot.design.rows() as f64).ln();
    blueprint.lists[field].push(Listed {
        expression: expression.clone(),
        price: Some(price),
        family: form.family,
    });
    expression
}
