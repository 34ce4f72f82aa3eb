//! The law of an ODE: the weak form and the searches propose, and the path's likelihood decides.
//!
//! The search goes from cheap to costly, and ends as soon as a law leaves no reason to go on.

mod binning;
mod contest;
mod examination;
mod model;
mod stages;
mod start;

use tracing::debug;
use wsindy_model::{Model, Progress, Result, Verdict, expression::Expression};
use wsindy_search::{Candidates, started};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions, Library, Listed};

use crate::remedies::Remedy;
use binning::binned;
use contest::Contest;
use examination::Examined;
use stages::Search;
use start::WeakStart;

/// With more fields a path costs far more than the weak form, whose score then stands.
const MOST_FIELDS: usize = 6;
/// The search runs on a part of a record that has more rows, and its best laws are then fitted to all.
const SEARCHED_ROWS: usize = 2500;
/// And no path has more rows than this, which take about a second.
const MOST_ROWS: usize = 200_000;
/// The highest degree of the default library's products with a rate, such as `x^2*x_t`.
const DEGREE_WITH_RATES: usize = 3;

/// Whether the data are those of an ODE with few fields, whose samples resolve a smooth path.
pub(crate) fn suits_a_path(data: &Surveyed) -> bool {
    data.names.space_dimensions() == 0
        && data.active_fields().count() <= MOST_FIELDS
        && !data.active_fields().any(|field| data.is_unresolved(field))
}

/// The law by the path's likelihood, unless no path could be solved.
pub(crate) fn fit_ode(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Option<Model>> {
    let hum = if options.keep_outliers { Vec::new() } else { data.tones() };
    let quiet =
        hum.iter().any(|tones| !tones.is_empty()).then(|| data.without_hum(hum)).transpose()?;
    // A wave in time can draw any tone, so only the library may show that one is a mode of the system.
    let first = fit_as_read(data, options, quiet.is_none(), false, progress)?;
    let Some(mut best) = first else { return Ok(None) };
    if let Some(quiet) = quiet.as_ref().filter(|_| !follows(&best)) {
        debug!("Trying again: {}", Remedy::SubtractHum.reason());
        best = fit_as_read(quiet, options, true, false, progress)?.unwrap_or(best);
        if !follows(&best) {
            debug!("Trying again: the tone may be a force");
            best =
                fit_as_read(data, options, true, false, progress)?.filter(follows).unwrap_or(best);
        }
    }
    Ok(Some(best))
}

/// Whether a model's solution follows the data.
fn follows(model: &Model) -> bool {
    let mut found = model.equations.iter().flat_map(|equation| &equation.diagnostics);
    found.all(|found| !matches!(found.verdict, Verdict::Approximate | Verdict::Poor))
}

/// The law of the data as they are read. Shapes are searched only if they are `allowed`. Once kicks
/// were set aside, and it `is_calmed`, only those that make a law pass are added.
fn fit_as_read(
    data: &Surveyed,
    options: &FitOptions,
    allowed: bool,
    is_calmed: bool,
    progress: &dyn Progress,
) -> Result<Option<Model>> {
    let lowest = Blueprint::lowest_order(data.names, options);
    let orders = [lowest, options.time_order.unwrap_or(2)];
    let first = FitOptions { time_order: Some(lowest), ..options.clone() };
    let blueprint = &started(data, Blueprint::new(data.names, &first)?, &first, progress)?;
    let start = WeakStart::new(&data.cautious(), blueprint, options, lowest, progress)?;
    let fields: Vec<_> = start.plan.library.equations().map(|(field, _)| field).collect();

    let inputs =
        (data.names.fields().len()..data.noise.len()).filter(|&v| data.redundancies[v].is_none());
    let whole = binned(data, options, fields, inputs.collect());
    let library =
        library(data, blueprint, &FitOptions { time_order: Some(orders[1]), ..options.clone() })?;
    let candidates =
        Candidates::new(library, &blueprint.values(), &whole).filter(|_| whole.rows() > 0);
    let Some(candidates) = candidates else { return Ok(None) };
    let part = |rows: usize| if whole.rows() > rows { whole.part(rows) } else { whole.clone() };
    let contest = Contest::new(data, part(SEARCHED_ROWS), candidates, progress);
    debug!(
        "The path has {} observations, from {} times",
        contest.record.rows(),
        contest.record.samples()
    );
    let mut search =
        Search::new(contest, (blueprint, options), start, allowed && options.searches_shapes());
    let mut found = search.run()?;
    let misfits =
        !found.as_ref().is_some_and(|found| found.fields.iter().all(Examined::is_adequate));
    // Slack smears a kick over the whole path, while a weak residual shows where it is.
    if search.is_kicked || (misfits && search.kicks.len() > data.kicks.len() && !is_calmed) {
        debug!("Trying again: {}", Remedy::SetKicksAside.reason());
        let calm = fit_as_read(&data.with_kicks(&search.kicks), options, allowed, true, progress)?;
        if search.is_kicked || calm.as_ref().is_some_and(follows) {
            return Ok(calm);
        }
    }
    if misfits && search.lacks_a_path {
        return Ok(None);
    }
    if whole.rows() > SEARCHED_ROWS
        && let Some(best) = &found
    {
        debug!("Fitting the best laws to {} observations", whole.rows().min(MOST_ROWS));
        search.contest = search.contest.moved_to(part(MOST_ROWS))?;
        search.contest.explore(best.entry.orders())?;
        found = search.contest.examine(None)?;
    }
    let given: usize =
        data.records.iter().map(|record| record.measured().samplings[0].coordinates().len()).sum();
    let share = search.contest.record.samples() as f64 / given as f64;
    found.map(|found| search.model(found, share)).transpose()
}

/// The terms of the options, however few the samples. By default, rates join the products too.
fn library(data: &Surveyed, blueprint: &Blueprint, options: &FitOptions) -> Result<Library> {
    let mut blueprint = Blueprint {
        orders: vec![options.time_order(); blueprint.orders.len()],
        ..blueprint.clone()
    };
    if options.searches_shapes() && options.time_order() > 1 {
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
