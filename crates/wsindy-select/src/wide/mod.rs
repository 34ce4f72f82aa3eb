//! The law by the weak residual, from cheap to costly: the library, the second order in time, and shapes.
//!
//! A search on a sketch proposes a few models from thousands of forms. Their terms then join the
//! library at penalties that pay for that search, and are selected as any others are.

mod order;

use tracing::debug;
use wsindy_estimate::{Adequacy, allowance, most_by_chance};
use wsindy_model::{Diagnostics, Model, Progress, Result, Verdict, feasible};
use wsindy_search::{proposed, started};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions};

use crate::{
    attempts::Attempt,
    parametric::{fit_blueprint, fit_library},
};

/// The fits of one order in time.
struct Order<'a> {
    options: FitOptions,
    plain: Attempt<'a>,
    /// The best model so far.
    model: Model,
    is_widened: bool,
}

impl<'a> Order<'a> {
    fn new(
        data: &Surveyed<'a>,
        options: &FitOptions,
        order: u32,
        progress: &dyn Progress,
    ) -> Result<Self> {
        debug!("Searching the library at the order {order} in time");
        let own = FitOptions { time_order: Some(order), wide: false, ..options.clone() };
        let plain = fit_library(data, &own, progress)?;
        let model = plain.model(&own)?;
        Ok(Self {
            options: FitOptions { wide: options.wide, ..own },
            plain,
            model,
            is_widened: false,
        })
    }

    /// Searches shapes, unless the library's law is beyond doubt.
    fn widen(&mut self, data: &Surveyed, progress: &dyn Progress) -> Result<()> {
        let is_sure = !self.plain.is_raised && is_beyond_doubt(&self.model);
        if self.is_widened || !self.options.searches_shapes() || (is_sure && !self.options.wide) {
            return Ok(());
        }
        self.is_widened = true;
        debug!(
            "Searching shapes at the order {} in time: the library has no law that is beyond doubt",
            self.options.time_order()
        );
        let wide = with_shapes(data, &self.plain, &self.options, progress);
        // A search that the data do not allow is an error only if it was asked for.
        if let Some(model) = if self.options.wide { Some(wide?) } else { feasible(wide)? } {
            self.model = model;
        }
        Ok(())
    }
}

/// Whether each equation is `good`, or has nothing to explain.
pub fn is_beyond_doubt(model: &Model) -> bool {
    let is_good = |found: &Diagnostics| matches!(found.verdict, Verdict::Good | Verdict::NoSignal);
    model.equations.iter().flat_map(|equation| &equation.diagnostics).all(is_good)
}

/// The model by the weak residual.
pub fn fit_weak(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let lowest = Blueprint::lowest_order(data.names, options);
    let mut first = Order::new(data, options, lowest, progress)?;
    // Data that took all the work allowed have no sparse law in sight, and any further search costs more.
    if first.plain.is_out_of_work && !options.wide {
        return Ok(first.model);
    }
    let is_only = options.time_order.is_some() || lowest > 1;
    // Any law of first order has one of second, which may need no shape. So the first order's shapes come before it.
    if is_only || order::is_promising(&first.model) {
        first.widen(data, progress)?;
    }
    if is_only || order::is_settled(&first.model) {
        return Ok(first.model);
    }
    let Some(mut second) = feasible(Order::new(data, options, 2, progress))? else {
        return first.widen(data, progress).map(|()| first.model);
    };
    if !second.plain.is_adequate() || !order::is_better(&second.model, &first.model) {
        first.widen(data, progress)?;
    }
    if !order::is_settled(&first.model) {
        feasible(second.widen(data, progress))?;
    }
    let (first, second) = (first.model, second.model);
    let orders = order::of_each_field(&second, &first);
    if orders.iter().any(|&order| order != orders[0]) {
        debug!("Searching the library at the orders {orders:?} in time: each suits one field");
        let options = &FitOptions { time_order: Some(2), wide: false, ..options.clone() };
        let mut blueprint = started(data, Blueprint::new(data.names, options)?, options, progress)?;
        blueprint.orders = orders;
        let mixed = feasible(fit_blueprint(data, &blueprint, options, progress))?;
        if let Some(mixed) = mixed.filter(Attempt::is_adequate) {
            return mixed.model(options);
        }
    }
    Ok(if order::is_better(&second, &first) { second } else { first })
}

/// The model with shapes among its candidates, beside the `plain` fit of the library.
fn with_shapes(
    data: &Surveyed,
    plain: &Attempt,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
    let (is_asked, options) = (options.wide, &FitOptions { wide: true, ..options.clone() });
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
    // Under heavy noise some shape can always stand for two powers, so unasked it must gain more than that.
    let chance = most_by_chance((2.0 / wide.plan.design.rows() as f64).sqrt());
    let is_clear =
        wide.outcome.solutions.iter().zip(&plain.outcome.solutions).any(|(ours, theirs)| {
            ours.weights.len() + 1 < theirs.weights.len()
                || ours.residual.misfit.map(|misfit| chance * misfit) < theirs.residual.misfit
        });
    let is_worse =
        !wide.is_adequate() || wide.terms() > 2 * plain.terms() || !(is_asked || is_clear);
    if plain.is_adequate() && !plain.is_raised && is_worse { plain } else { &wide }.model(options)
}
