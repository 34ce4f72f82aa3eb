//! Searches each equation among the offers, and lists the finalists' terms in a blueprint.

use wsindy_estimate::Setting;
use wsindy_model::{Progress, Result, expression::Expression};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions, Library, Listed, Plan, Rows};

use super::{
    finalists::finalists,
    offers::{Offers, inner_derivatives},
    table::LETTERS,
};
use crate::{
    forms::{Dictionary, Effort, Form, Member, Trials},
    parameters::{Found, listed_forms},
    pilot::SketchPilot,
};

/// Enough rounds for three shapes, and a change of mind.
const EFFORT: Effort = Effort { rounds: [5, 5], models: 3, forms: 5 };
/// A PDE's forms cost ten times as much to try, and its many rows tell them apart sooner.
const PDE_EFFORT: Effort = Effort { rounds: [4, 3], models: 2, forms: 3 };

/// The options' blueprint, with the terms that the search proposes.
pub fn proposed(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Blueprint> {
    let mut blueprint = Blueprint::new(data.names, options)?;
    let Plan { mut library, design } = Plan::draft(data, &blueprint, options, Rows::of(options))?;
    let form = &design.form(data, options);
    let pilot = shapes_pilot(Setting { data, form, options, progress }, &mut library)?;
    progress.begin("Building the wide dictionary", 0);
    let mut offers = Offers::new(&pilot, options.time_order());
    offers.of_single_quantities();
    offers.of_several();
    let dictionary =
        Dictionary::new(&pilot, [offers.forms(), listed_forms(&pilot, &blueprint)].concat());
    let mut found = Found::new(&blueprint);
    let effort = if data.names.space_dimensions() == 0 { EFFORT } else { PDE_EFFORT };
    for (field, _) in pilot.library.equations() {
        let trials = Trials::new(&pilot, &dictionary, field, progress)?;
        let stage = format!("Searching laws for {}", data.names.variable_text(field));
        progress.begin(&stage, effort.rounds.iter().sum::<usize>() as u64);
        let fits = trials.search(effort, progress)?;
        found.add(&trials, &dictionary, &fits, field);
        for fit in finalists(&trials, &fits) {
            let seed = fit
                .members
                .iter()
                .map(|m| propose(&mut blueprint, &pilot, field, trials.form(m), m));
            let seed = seed.collect();
            blueprint.seeds[field].push(seed);
        }
    }
    found.give(&mut blueprint, &dictionary);
    Ok(blueprint)
}

/// Lists a member for a field, with parameters of its own. Returns its term.
fn propose(
    blueprint: &mut Blueprint,
    pilot: &SketchPilot,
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
    let penalty = form.penalty - (1 + own.len()) as f64 * (pilot.form.rows() as f64).ln();
    blueprint.lists[field].push(Listed {
        expression: expression.clone(),
        penalty: Some(penalty),
        surcharge: form.surcharge,
        family: form.family,
    });
    expression
}

/// A pilot whose sketch holds the inner derivatives, and whose symbols end with the shapes' letters.
pub fn shapes_pilot<'a>(setting: Setting<'a>, library: &'a mut Library) -> Result<SketchPilot<'a>> {
    let Setting { data, options, .. } = setting;
    for letter in LETTERS {
        library.symbols.add_parameter(letter);
    }
    let orders = library.orders();
    let is_resolved = |(inner, _): &(Expression, u32)| {
        (0..orders.len()).all(|a| inner.order(a, &|_| true) <= orders[a])
    };
    let inner = inner_derivatives(data.names, options.time_order()).into_iter().filter(is_resolved);
    let like: Vec<_> = inner.map(|(inner, _)| Expression::call("abs", [inner])).collect();
    SketchPilot::new(setting, library, &like)
}
