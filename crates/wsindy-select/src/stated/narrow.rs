//! The data of a stated model that has fewer equations than the data have fields.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;
use wsindy_model::{Dataset, Names, Result, Store, Trajectory};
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
    let named =
        |list: &[usize]| list.iter().map(|&v| names.variables()[v].clone()).collect::<Vec<_>>();
    let own = Names::new(&named(&fields), &named(&inputs), names.axes())?;
    let order = [&fields[..], &inputs].concat();
    if [names.fields().len(), names.variables().len()].contains(&options.sigma.len()) {
        let given: Vec<_> = order.iter().map_while(|&v| options.sigma.get(v).copied()).collect();
        let count = if given.len() == order.len() { order.len() } else { fields.len() };
        options.sigma = given[..count].to_vec();
    }
    let reordered = |run: &Trajectory| match run.arrays() {
        Some(arrays) => {
            Trajectory::new(run.axes().to_vec(), order.iter().map(|&v| arrays[v].clone()).collect())
        }
        None => {
            let store = Arc::new(Reordered { run: run.clone(), order: order.clone() });
            Ok(Trajectory::stored(run.axes().to_vec(), order.len(), store))
        }
    };
    let runs = data.trajectories().iter().map(reordered).collect::<Result<_>>()?;
    Ok((Some(Dataset::new(own, runs)?), options))
}

/// Some variables of a stored trajectory.
#[derive(Debug)]
struct Reordered {
    run: Trajectory,
    order: Vec<usize>,
}

impl Store for Reordered {
    fn slab_axis(&self) -> usize {
        self.run.slab_axis()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.run.variable_slab(self.order[variable], range)?.into_owned())
    }
}
