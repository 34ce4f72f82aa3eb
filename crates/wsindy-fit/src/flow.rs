//! Fields that are free of divergence are taken for a flow, whose pressure no library could hold.

use tracing::debug;
use wsindy_model::{Model, Progress, Result, feasible};
use wsindy_select::{passes, solenoidal_fields};
use wsindy_survey::Surveyed;
use wsindy_system::FitOptions;

use crate::kinds::Plain;

/// The law of an incompressible flow if the data show one and the options write no terms, and else the `plain` fit.
pub(crate) fn fit_any_flow(
    data: &Surveyed,
    options: &FitOptions,
    plain: Plain,
    progress: &dyn Progress,
) -> Result<Model> {
    let is_open =
        options.incompressible.is_empty() && options.terms.is_none() && options.add_terms.is_none();
    let velocity = if is_open { solenoidal_fields(data, options, progress)? } else { None };
    let Some(velocity) = velocity else { return plain(data, options) };
    let names = Vec::from_iter(velocity.iter().map(|&field| data.names.fields()[field].clone()));
    let listed = names.join(", ");
    debug!("Fitting an incompressible flow: ({listed}) is free of divergence");
    let as_a_flow = FitOptions { incompressible: names, ..options.clone() };
    let Some(mut flow) = feasible(plain(data, &as_a_flow))? else { return plain(data, options) };
    if !flow.equations.iter().all(passes) {
        debug!("Trying again: another field may be the pressure, or the law may be no flow's");
        let explains =
            |model: &Model| velocity.iter().all(|&field| passes(&model.equations[field]));
        if let Some(model) = feasible(plain(data, options))?.filter(explains) {
            return Ok(model);
        }
    }
    let note = format!(
        "({listed}) is free of divergence, so it is taken as the velocity of an incompressible flow."
    );
    flow.warnings.insert(0, note);
    Ok(flow)
}
