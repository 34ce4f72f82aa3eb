//! The wide search: laws beyond the library, and the order in time.
//!
//! A search on a sketch proposes a few models from thousands of forms. Their terms then join the
//! library at prices that pay for that search, and `robust` selects as it always does.

mod finalists;
mod offers;
mod order;
mod proposals;
mod series;
mod shapes;
mod stand_in;
mod substitute;

use wsindy_model::{ErrorKind, Model, Progress, Result};

pub(crate) use series::{Basis, Series};
pub(crate) use stand_in::mark_stand_ins;
pub(crate) use substitute::Suspect;

use crate::{
    FitOptions, adequacy::Adequacy, blueprint::Blueprint, data::Surveyed, parametric, robust,
};
use proposals::proposed;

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
    if order::is_settled(&first) {
        return Ok(first);
    }
    Ok(match of_order(2) {
        Ok(second) if order::is_better(&second, &first) => second,
        Err(error) if error.kind() != ErrorKind::Input => return Err(error),
        _ => first,
    })
}

fn of_one_order(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let of = |blueprint: &Blueprint| parametric::fit(data, blueprint, options, progress);
    let mut blueprint = proposed(&data.cautious(), options, progress)?;
    // Proposals must not lead the search away from what the library alone gives.
    let plain = of(&blueprint.without_proposals())?;
    let is_clean = robust::allowance(&plain.data, options).is_clean;
    for solution in &plain.outcome.solutions {
        let terms = solution.weights.iter().map(|&(j, _)| (&plain.plan.library.columns[j]).into());
        blueprint.seeds[solution.field].insert(0, terms.collect());
        // On clean data an imitation passes the test too, and only the fit can tell it.
        if solution.residual.adequacy == Adequacy::Within && !is_clean {
            for listed in &mut blueprint.lists[solution.field] {
                listed.price = listed.price.map(|price| price + listed.surcharge);
            }
        }
    }
    let wide = of(&blueprint)?;
    let is_worse = !wide.is_adequate() || wide.terms() > 2 * plain.terms();
    if plain.is_adequate() && !plain.is_excused && is_worse { plain } else { wide }.model(options)
}
