//! The wide search: laws beyond the library, and the order in time.
//!
//! A search on a sketch proposes a few models from thousands of forms. Their terms then join the
//! library at prices that pay for that search, and `robust` selects as it always does.

mod finalists;
mod offers;
mod order;
mod proposals;
mod shapes;
mod stand_in;

use wsindy_model::{ErrorKind, Model, Progress, Result};

pub(crate) use stand_in::mark_stand_ins;

use crate::{FitOptions, blueprint::Blueprint, data::Surveyed, parametric, refine};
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
    let blueprint = proposed(&refine::cautious(data), options, progress)?;
    let attempt = |data: &Surveyed, rows, budget: &_| {
        parametric::attempt((data, rows), &blueprint, options, budget, progress)
    };
    refine::fit(data, options, &attempt)?.model(options)
}
