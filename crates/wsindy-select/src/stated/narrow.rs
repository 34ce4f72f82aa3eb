//! The data of a stated model that has fewer equations than the data have fields.

use wsindy_model::{Dataset, Result};
use wsindy_system::FitOptions;

use super::read::equations;

/// The data with each field that has no equation made an input, or left out if no equation holds
/// it; and the options for those.
pub(super) fn narrowed(
    data: &Dataset,
    options: &FitOptions,
) -> Result<(Option<Dataset>, FitOptions)> {
    let (names, mut options) = (data.names(), options.clone());
    let (_, all) = equations(names, &options)?;
    if all.len() == names.fields().len() {
        return Ok((None, options));
    }
    let (fields, mut inputs): (Vec<_>, Vec<_>) =
        (0..names.variables().len()).partition(|&v| all.iter().any(|e| e.field == v));
    inputs.retain(|&v| all.iter().flat_map(|e| &e.terms).any(|part| part.term.involves(v)));
    let order = [&fields[..], &inputs].concat();
    if [names.fields().len(), names.variables().len()].contains(&options.sigma.len()) {
        let given: Vec<_> = order.iter().map_while(|&v| options.sigma.get(v).copied()).collect();
        let count = if given.len() == order.len() { order.len() } else { fields.len() };
        options.sigma = given[..count].to_vec();
    }
    Ok((Some(data.with_roles(&fields, &inputs)?), options))
}
