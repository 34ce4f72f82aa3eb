//! The law by the weak residual, from cheap to costly: the library, the second order in time, and shapes.
//!
//! A search on a sketch proposes a few models from thousands of forms. Their terms then join the
//! library at penalties that pay for that search, and are selected as any others are.

mod order;

use tracing::debug;
use wsindy_estimate::{Adequacy, allowance};
use wsindy_model::{Model, Progress, Result, Verdict, feasible};
use wsindy_search::{proposed, started};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions};

use crate::{
    attempts::Attempt,
    parametric::{fit_blueprint, fit_library},
};

/// The model by the weak residual.
pub(crate) fn fit_weak(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
    let at =
        |order: u32, wide: bool| FitOptions { time_order: Some(order), wide, ..options.clone() };
    let lowest = Blueprint::lowest_order(data.names, options);
    let mut attempts = vec![(lowest, fit_library(data, &at(lowest, false), progress)?)];
    let mut first = attempts[0].1.model(&at(lowest, false))?;
    let mut second = None;
    if options.time_order.is_none() && lowest == 1 && !order::is_settled(&first) {
        debug!(
            "Searching the library at the second order in time: the first leaves much unexplained"
        );
        let attempt = feasible(fit_library(data, &at(2, false), progress))?;
        second = attempt.as_ref().map(|attempt| attempt.model(&at(2, false))).transpose()?;
        attempts.extend(attempt.map(|attempt| (2, attempt)));
    }
    // The order that is ahead has its turn first.
    let is_second = |second: &Option<Model>, first: &Model| {
        second.as_ref().is_some_and(|second| order::is_better(second, first))
    };
    if is_second(&second, &first) {
        attempts.reverse();
    }
    for (turn, (order, plain)) in attempts.iter().enumerate() {
        let best = second.as_ref().filter(|_| is_second(&second, &first)).unwrap_or(&first);
        let is_done = match turn {
            0 => !options.wide && !plain.is_raised && is_good(best),
            _ => order::is_settled(best),
        };
        if is_done || !options.searches_shapes() {
            break;
        }
        debug!(
            "Searching shapes at the order {order} in time: the library has no law that is beyond doubt"
        );
        // A search that the data do not allow is an error only if it was asked for.
        match with_shapes(data, plain, &at(*order, true), progress) {
            Ok(model) if *order == lowest => first = model,
            Ok(model) => second = Some(model),
            Err(error) if options.wide && turn == 0 => return Err(error),
            Err(error) => _ = feasible::<()>(Err(error))?,
        }
    }
    let Some(second) = second else { return Ok(first) };
    let orders = order::of_each_field(&second, &first);
    if orders.iter().any(|&order| order != orders[0]) {
        debug!("Searching the library at the orders {orders:?} in time: each suits one field");
        let options = &at(2, false);
        let mut blueprint = started(data, Blueprint::new(data.names, options)?, options, progress)?;
        blueprint.orders = orders;
        let mixed = feasible(fit_blueprint(data, &blueprint, options, progress))?;
        if let Some(mixed) = mixed.filter(Attempt::is_adequate) {
            return mixed.model(options);
        }
    }
    Ok(if order::is_better(&second, &first) { second } else { first })
}

fn is_good(model: &Model) -> bool {
    let mut found = model.equations.iter().flat_map(|equation| &equation.diagnostics);
    found.all(|found| matches!(found.verdict, Verdict::Good | Verdict::NoSignal))
}

/// The model with shapes among its candidates, beside the `plain` fit of the library.
fn with_shapes(
    data: &Surveyed,
    plain: &Attempt,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
    let mut blueprint = proposed(&data.cautious(), options, progress)?;
    let is_clean = allowance(&plain.data, options).is_clean;
    for solution in &plain.outcome.solutions {
        // Proposals must not lead the search away from what the library alone gives.
        let terms = solution.weights.iter().map(|&(j, _)| (&plain.plan.library.columns[j]).into());
        blueprint.seeds[solution.field].insert(0, terms.collect());
        // On clean data an imitation passes the test too, and only the fit can tell it.
        if solution.residual.adequacy() == Adequacy::Within && !is_clean {
            for listed in &mut blueprint.lists[solution.field] {
                listed.penalty = listed.penalty.map(|penalty| penalty + listed.surcharge);
            }
        }
    }
    let wide = fit_blueprint(data, &blueprint, options, progress)?;
    let is_worse = !wide.is_adequate() || wide.terms() > 2 * plain.terms();
    if plain.is_adequate() && !plain.is_raised && is_worse { plain } else { &wide }.model(options)
}
