//! The law of an ODE: the weak form and the searches propose, and the path's likelihood decides.
//!
//! The search goes from cheap to costly, and ends as soon as a law leaves no reason to go on.

mod binning;
mod contest;
mod examination;
mod model;
mod simplest;
mod stages;
mod start;

use tracing::debug;
use wsindy_model::{Model, Progress, Result, Verdict, expression::Expression};
use wsindy_search::{Candidates, started};
use wsindy_survey::{SUBSTANTIAL, Surveyed};
use wsindy_system::{Blueprint, FitOptions, Library, Listed};

use crate::remedies::Remedy;
use binning::binned;
use contest::Contest;
use examination::Examination;
use stages::Search;
use start::WeakStart;

/// With more fields a path costs far more than the weak form, whose score then stands.
const MOST_FIELDS: usize = 6;
/// The search runs on a part of a record that has more rows, and its best laws are then fitted to all.
const SEARCHED_ROWS: usize = 2500;
/// With more rows, fitting those laws would take seconds, many times what the weak form does.
const MOST_ROWS: usize = 25_000;
/// The highest degree of the default library's products with a rate, such as `x^2*x_t`.
const DEGREE_WITH_RATES: usize = 3;

/// Whether the data are those of an ODE with few fields, whose samples resolve a smooth path. A path takes
/// its inputs as they are, so one that is noisy or barely resolved would bias it.
pub(crate) fn suits_a_path(data: &Surveyed) -> bool {
    let is_known =
        |input: usize| data.noise[input].level.sigma <= SUBSTANTIAL * data.variance(input).sqrt();
    data.names.space_dimensions() == 0
        && (data.names.fields().len()..data.noise.len()).all(is_known)
        && data.active_fields().count() <= MOST_FIELDS
        && !data.active_fields().any(|field| data.is_unresolved(field))
}

/// What the search by paths came to.
pub(crate) enum Answer {
    Law(Box<Model>),
    /// No path could be solved, or none of the law that the weak form found.
    Unsolved,
    /// The record is too long for paths, or too long to go on when no law's solution follows a part of it.
    TooLong,
}

impl Answer {
    /// Whether it is a law whose solution follows the data.
    fn follows(&self) -> bool {
        let Self::Law(model) = self else { return false };
        let mut found = model.equations.iter().flat_map(|equation| &equation.diagnostics);
        found.all(|found| !matches!(found.verdict, Verdict::Approximate | Verdict::Poor))
    }
}

/// The law by the path's likelihood.
pub(crate) fn fit_ode(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Answer> {
    let fit = |data: &Surveyed, has_shapes: bool| {
        fit_as_read(data, options, has_shapes && options.searches_shapes(), false, progress)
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

/// The law of the data as they are read. Once kicks were set aside, so that it `is_calmed`, only those that
/// make a law pass are added.
fn fit_as_read(
    data: &Surveyed,
    options: &FitOptions,
    has_shapes: bool,
    is_calmed: bool,
    progress: &dyn Progress,
) -> Result<Answer> {
    let lowest = Blueprint::lowest_order(data.names, options);
    let at = |order: u32| FitOptions { time_order: Some(order), ..options.clone() };
    let blueprint =
        &started(data, Blueprint::new(data.names, &at(lowest))?, &at(lowest), progress)?;
    let start = WeakStart::new(&data.cautious(), blueprint, options, lowest, progress)?;
    let fields = start.plan.library.equations().map(|(field, _)| field).collect();
    let inputs =
        (data.names.fields().len()..data.noise.len()).filter(|&v| data.redundancies[v].is_none());
    let whole = binned(data, options, fields, inputs.collect());
    if whole.rows() > MOST_ROWS {
        return Ok(Answer::TooLong);
    }
    let is_long = whole.rows() > SEARCHED_ROWS;
    let library =
        library(data, blueprint, &at(options.time_order.unwrap_or(2)), options.searches_shapes())?;
    let candidates =
        Candidates::new(library, &blueprint.values(), &whole).filter(|_| whole.rows() > 0);
    let Some(candidates) = candidates else { return Ok(Answer::Unsolved) };
    let contest = Contest::new(
        data,
        if is_long { whole.part(SEARCHED_ROWS) } else { whole.clone() },
        candidates,
        progress,
    );
    debug!(
        "The path has {} observations, from {} times",
        contest.record.rows(),
        contest.record.samples()
    );
    let mut search = Search::new(contest, (blueprint, options), start, has_shapes);
    let mut found = search.run()?;
    let fits = found.as_ref().is_some_and(Examination::is_adequate);
    // Slack smears a kick over the whole path, while a weak residual shows where it is.
    if search.is_kicked || (!fits && search.kicks.len() > data.kicks.len() && !is_calmed) {
        debug!("Trying again: {}", Remedy::SetKicksAside.reason());
        let calm =
            fit_as_read(&data.with_kicks(&search.kicks), options, has_shapes, true, progress)?;
        if search.is_kicked || calm.follows() {
            return Ok(calm);
        }
    }
    if !fits && search.lacks_a_path {
        return Ok(Answer::Unsolved);
    }
    if is_long && let Some(best) = found.take().filter(Examination::is_adequate) {
        debug!("Fitting the best laws to all {} observations", whole.rows());
        search.contest = search.contest.moved_to(whole)?;
        search.contest.explore(best.entry.orders())?;
        found = search.contest.examine_best(None)?.filter(Examination::is_adequate);
    }
    let Some(found) = found else {
        return Ok(if is_long { Answer::TooLong } else { Answer::Unsolved });
    };
    let found = search.contest.simplest(found)?;
    let given =
        data.records.iter().map(|record| record.measured().samplings[0].coordinates().len());
    let share = search.contest.record.samples() as f64 / given.sum::<usize>() as f64;
    Ok(Answer::Law(Box::new(search.model(found, share)?)))
}

/// The terms of the options, however few the samples, and products with rates if it `has_products`.
fn library(
    data: &Surveyed,
    blueprint: &Blueprint,
    options: &FitOptions,
    has_products: bool,
) -> Result<Library> {
    let mut blueprint = Blueprint {
        orders: vec![options.time_order(); blueprint.orders.len()],
        ..blueprint.clone()
    };
    if has_products && options.time_order() > 1 {
        let values = (0..data.noise.len()).map(Expression::symbol);
        let rates =
            (0..blueprint.orders.len()).map(|field| Expression::symbol(field).derivative(&[1]));
        let states: Vec<_> = values.chain(rates).collect();
        // Each is a rate, times factors that come no later.
        let mut level: Vec<_> = (data.noise.len()..states.len()).map(|rate| vec![rate]).collect();
        for _ in 1..DEGREE_WITH_RATES {
            let children = |parent: &Vec<usize>| {
                Vec::from_iter((0..=parent[parent.len() - 1]).map(|i| [&parent[..], &[i]].concat()))
            };
            level = level.iter().flat_map(children).collect();
            let listed = |factors: &Vec<usize>| {
                Listed::plain(Expression::product(factors.iter().map(|&i| states[i].clone())))
            };
            blueprint.lists.iter_mut().for_each(|list| list.extend(level.iter().map(listed)));
        }
    }
    Library::new(data, (&blueprint, &blueprint.values()), options, |_| usize::MAX)
}
