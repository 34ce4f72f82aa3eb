//! A law with delays: each delayed variable is one more input, and its delay one more number.

use tracing::debug;
use wsindy_model::{Dataset, Lag, Model, Progress, Result, feasible};
use wsindy_survey::{MINOR, Surveyed};
use wsindy_system::FitOptions;

use super::standing::{found, is_cut, is_explained, is_good, size};
use crate::{
    lags::Past,
    ode::{Answer, Delays, Depth, fit_ode, likely_lags},
};

/// The most delays that a fit tries by itself.
const TRIED: usize = 2;
/// The record starts after this many times the longest delay that is estimated, which leaves that room to grow.
const ROOM: f64 = 1.15;

/// A law with one delay, if that explains the record where the plain `ode` does not, or follows it far better.
pub(super) fn instead_of(
    ode: &Model,
    (given, data): (&Dataset, &Surveyed),
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Option<Model>> {
    let (past, names) = (Past::new(given, data)?, data.names);
    let variables: Vec<_> =
        (0..data.noise.len()).filter(|&variable| data.redundancies[variable].is_none()).collect();
    let is_free = |name: &String| {
        !names.variables().contains(name)
            && !names.axes().contains(name)
            && !options.parameters.as_ref().is_some_and(|text| text.contains(name))
    };
    let name = (1..).map(|i| if i == 1 { "tau".into() } else { format!("tau{i}") }).find(is_free);
    let worst = |model: &Model| {
        found(model).map(|found| found.path_error.unwrap_or(1.0)).fold(0.0, f64::max)
    };
    let unexplained =
        |model: &Model| found(model).map(|found| 1.0 - found.explained).fold(0.0, f64::max);
    for lag in likely_lags(data, &past, &variables, false).into_iter().take(TRIED) {
        debug!("Trying again: with {}", lag.expression(names).rounded(3).text(names.into()));
        let search = |depth: Depth| {
            let delays = Delays { past: &past, lags: vec![lag], names: vec![name.clone()], depth };
            Result::Ok(
                feasible(selected(&delays, options, progress))?
                    .flatten()
                    .filter(|model| !model.lags().is_empty()),
            )
        };
        // Shapes cost many times the library, which must first show that the delay matters.
        let matters = |first: &Model| {
            is_explained(first)
                || 2.0 * unexplained(first) < unexplained(ode)
                || 2.0 * worst(first) < worst(ode)
        };
        if !search(Depth::Library)?.is_some_and(|first| matters(&first)) {
            continue;
        }
        let Some(model) = search(Depth::Shapes)? else { continue };
        // A delay that shrinks far under its peak is on its way to being a rate.
        let is_sharp = model.parameters.last().is_some_and(|delay| {
            delay.std_error.is_some_and(|error| error < MINOR * delay.value)
                && (lag.variable >= names.fields().len() || ROOM * ROOM * delay.value > lag.delay)
        });

        // Each of these alone can come of imitation, as of a law that changes.
        let gains = [
            size(&model) <= size(ode) + 1,
            is_good(&model),
            is_explained(&model) && !is_explained(ode),
            2.0 * worst(&model) < worst(ode),
        ];
        let is_better = gains.into_iter().filter(|&gain| gain).count() > 1;
        if is_sharp && is_better && !is_cut(&model) {
            return Ok(Some(model));
        }
    }
    Ok(None)
}

/// The law by its path, among terms that may hold the delayed variables. `None` if no path can be solved.
pub(super) fn selected(
    delays: &Delays,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Option<Model>> {
    with_delays(delays, options, progress, &|data, options| match fit_ode(
        data,
        options,
        Some(delays),
        progress,
    )? {
        Answer::Law(model) | Answer::OfPart(model) => Ok(Some(*model)),
        Answer::Unsolved | Answer::TooLong => Ok(None),
    })
}

/// A `fit` of the data with an input for each delayed variable, as a model with delays.
pub(super) fn with_delays(
    delays: &Delays,
    options: &FitOptions,
    progress: &dyn Progress,
    fit: &dyn Fn(&Surveyed, &FitOptions) -> Result<Option<Model>>,
) -> Result<Option<Model>> {
    let room =
        |(lag, name): (&Lag, &Option<String>)| lag.delay * if name.is_some() { ROOM } else { 1.0 };
    let extended = delays.past.with_lags(
        &delays.lags,
        delays.lags.iter().zip(&delays.names).map(room).fold(0.0, f64::max),
    )?;
    let mut options = options.clone();
    if options.sigma.len() > extended.names().fields().len() {
        options
            .sigma
            .extend(delays.lags.iter().map(|lag| options.sigma[lag.variable]).collect::<Vec<_>>());
    }
    let Some(model) = fit(&Surveyed::new(&extended, &options, progress)?, &options)? else {
        return Ok(None);
    };
    let estimated = |(lag, name): (&Lag, &Option<String>)| {
        let found =
            model.parameters.iter().find(|parameter| Some(&parameter.name) == name.as_ref());
        Lag { delay: found.map_or(lag.delay, |found| found.value), ..*lag }
    };
    model.delayed(&Vec::from_iter(delays.lags.iter().zip(&delays.names).map(estimated))).map(Some)
}
