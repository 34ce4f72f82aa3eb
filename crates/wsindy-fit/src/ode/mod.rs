//! The law of an ODE: the weak form and the searches propose, and the path's likelihood decides.
//!
//! The search goes from cheap to costly, and ends as soon as a law leaves no reason to go on.

mod binning;
mod contest;
mod delays;
mod examination;
mod filtered;
mod inquiry;
mod ladder;
mod library;
mod limits;
mod loss;
mod model;
mod prune;
mod runs;
mod sampled;
mod scan;
mod stages;
mod start;
mod stated;
mod stretches;
mod surprises;

use tracing::debug;
use wsindy_model::{Progress, Result};
use wsindy_select::Remedy;
use wsindy_survey::{SUBSTANTIAL, Surveyed};
use wsindy_system::FitOptions;

use binning::steps_of;
use inquiry::Inquiry;
pub(crate) use limits::MOST_FIELDS;

pub(crate) use delays::{Delays, Depth};
pub use filtered::{Filtered, FilteredStretch, filtered};
pub(crate) use inquiry::Answer;
pub(crate) use sampled::{Sampled, fit_sampled};
pub(crate) use scan::likely_lags;
pub(crate) use start::evident_order;
pub(crate) use stated::fit_written;

/// Whether the data are those of an ODE with few fields, whose samples resolve a smooth path. A path takes
/// its inputs as they are, so one that is noisy or barely resolved would bias it.
pub(crate) fn suits_a_path(data: &Surveyed) -> bool {
    let is_known = |input: usize| {
        data.noise[input].level.sigma <= SUBSTANTIAL * data.variance(input).sqrt()
            || data.records.iter().all(|record| steps_of(data, record, input).is_some())
    };
    data.names.space_dimensions() == 0
        && (data.names.fields().len()..data.noise.len()).all(is_known)
        && data.active_fields().count() <= MOST_FIELDS
        && !data.active_fields().any(|field| data.is_unresolved(field))
}

/// The law by the path's likelihood.
pub(crate) fn fit_ode(
    data: &Surveyed,
    options: &FitOptions,
    delays: Option<&Delays>,
    progress: &dyn Progress,
) -> Result<Answer> {
    let fit = |data: &Surveyed, has_shapes: bool| {
        Inquiry::new(options, has_shapes, delays, progress).answer(data)
    };
    let hum = if options.keep_outliers { Vec::new() } else { data.tones() };
    let has_hum = hum.iter().any(|tones| !tones.is_empty());
    // A wave in time can draw any tone, so only the library may show that one is a mode of the system.
    let first = fit(data, !has_hum)?;
    if !has_hum || first.follows() {
        return Ok(first);
    }
    debug!("Trying again: {}", Remedy::SubtractHum.reason());
    let quiet = fit(&data.without_hum(hum)?, true)?;
    if quiet.follows() || !options.searches_shapes() {
        return Ok(quiet);
    }
    debug!("Trying again: the tone may be a force");
    Ok(Some(fit(data, true)?).filter(Answer::follows).unwrap_or(quiet))
}
