//! The wide search: laws beyond the library, and the order in time.
//!
//! A search on a sketch proposes a few models from thousands of forms. Their terms then join the
//! library at penalties that pay for that search, and `robust` selects as it always does.

mod order;
mod stand_in;

use wsindy_estimate::{Adequacy, allowance};
use wsindy_model::{Model, Progress, Result, feasible};
use wsindy_search::proposed;
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions};

use crate::parametric::fit_blueprint;

pub(crate) use stand_in::mark_stand_ins;

/// Fits with `--wide`.
pub(crate) fn fit_wide(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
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
    if order::is_settled(&first) {
        return Ok(first);
    }
    Ok(feasible(of_order(2))?.filter(|second| order::is_better(second, &first)).unwrap_or(first))
}

fn of_one_order(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let of = |blueprint: &Blueprint| fit_blueprint(data, blueprint, options, progress);
    let mut blueprint = proposed(&data.cautious(), options, progress)?;
    // Proposals must not lead the search away from what the library alone gives.
    let plain = of(&blueprint.without_proposals())?;
    let is_clean = allowance(&plain.data, options).is_clean;
    for solution in &plain.outcome.solutions {
        let terms = solution.weights.iter().map(|&(j, _)| (&plain.plan.library.columns[j]).into());
        blueprint.seeds[solution.field].insert(0, terms.collect());
        // On clean data an imitation passes the test too, and only the fit can tell it.
        if solution.adequacy() == Adequacy::Within && !is_clean {
            for listed in &mut blueprint.lists[solution.field] {
                listed.penalty = listed.penalty.map(|penalty| penalty + listed.surcharge);
            }
        }
    }
    let wide = of(&blueprint)?;
    let is_worse = !wide.is_adequate() || wide.terms() > 2 * plain.terms();
    if plain.is_adequate() && !plain.is_raised && is_worse { plain } else { wide }.model(options)
}
