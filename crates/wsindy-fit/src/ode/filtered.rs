//! What a given map, or law with process noise, makes of each sample from the earlier ones.

use wsindy_model::{Dataset, Error, Kind, Model, Progress, Result, first_order::FirstOrder};
use wsindy_path::{Goal, Innovations, Law, Path, PathFit, Stretch};
use wsindy_survey::Surveyed;
use wsindy_system::FitOptions;

use super::sampled::record;

/// Some data under a model's filter.
pub struct Filtered {
    /// The level of each field's measurement noise.
    pub noise: Vec<f64>,
    /// The samples between gaps.
    pub stretches: Vec<FilteredStretch>,
}

impl Filtered {
    /// All values of a variable.
    pub fn samples(&self, variable: usize) -> Vec<f64> {
        self.stretches
            .iter()
            .flat_map(|stretch| &stretch.samples.values[variable])
            .copied()
            .collect()
    }
}

/// Samples with no gap.
pub struct FilteredStretch {
    /// Their times and values, without spikes.
    pub samples: Stretch,
    /// At each, the states as the earlier samples expect them, and as they are known with that sample.
    pub states: Vec<[Vec<f64>; 2]>,
}

/// For data with the model's variables. Only the measurement noise is estimated.
pub fn filtered(
    model: &Model,
    data: &Dataset,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Filtered> {
    let (kind, form) = (model.kind(), FirstOrder::new(&model.plain()?)?);
    let fault = |cause: &str| Error::infeasible(cause, "Check the model against these data");
    if !model.lags().is_empty() || form.inputs().iter().any(|jet| jet.order > 0) {
        return Err(fault(
            "a delay or an input's derivative cannot be filtered beside process noise",
        ));
    }
    let options = &FitOptions {
        keep_outliers: options.keep_outliers || kind == Kind::Map,
        ..options.clone()
    };
    let mut record = record((kind, usize::MAX), &Surveyed::new(data, options, progress)?, options)?;
    record.inputs = form.inputs().iter().map(|jet| jet.variable).collect();
    let slacks = model
        .equations
        .iter()
        .map(|each| Some(each.process_noise.map_or(0.0, |noise| noise.factor.powi(2))));
    record.stated_slack = slacks.filter(|_| kind == Kind::Sde).collect();
    let lost = || fault("it has no path through the data");
    let law = Law::stated(&form, 0.0).ok_or_else(lost)?;
    let fit =
        PathFit::new(&record, law, (&Path::through(&record), None), Goal::LIKELIEST, progress)?
            .ok_or_else(lost)?;
    let rows = Innovations::new(&record, &fit.law, &fit.path, &fit.levels).ok_or_else(lost)?;
    let mut states = rows.estimates(&fit.path).into_iter();
    let stretch = |samples: Stretch| FilteredStretch {
        states: states.by_ref().take(samples.times.len()).collect(),
        samples,
    };
    Ok(Filtered {
        noise: fit.levels.noise.iter().map(|variance| variance.sqrt()).collect(),
        stretches: record.stretches.into_iter().map(stretch).collect(),
    })
}
