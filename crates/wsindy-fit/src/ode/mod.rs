//! The law of an ODE: the weak form and the searches propose, and the path's likelihood decides.
//!
//! The search goes from cheap to costly, and ends as soon as a law leaves no reason to go on.

mod binning;
mod contest;
mod examination;
mod ladder;
mod limits;
mod loss;
mod model;
mod prune;
mod runs;
mod stages;
mod start;
mod stretches;

use tracing::debug;
use wsindy_model::{Model, Progress, Result, Verdict, expression::Expression, feasible};

use wsindy_search::{Candidates, started};
use wsindy_survey::{MINOR, SUBSTANTIAL, Surveyed};
use wsindy_system::{Blueprint, FitOptions, Library, Listed};

use crate::{remedies::Remedy, verdict::Doubt};
use binning::{binned, steps_of};
use contest::{Contest, Entry, Scope};

use limits::{MOST_FIELDS, MOST_ROWS, SEARCHED_ROWS, searched_part};
use runs::ByRun;
use stages::Search;
use start::WeakStart;
pub(crate) use start::evident_order;
use stretches::Cut;

/// A law that holds in less of a record's moving part may have been made by the choice of that part.
const LEAST_KEPT: f64 = 0.5;
/// The numbers of a damped spring with an offset.
const FEW_NUMBERS: usize = 3;
/// The highest degree of the default library's products with a rate, such as `x^2*x_t`.
const DEGREE_WITH_RATES: usize = 3;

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

/// What the search by paths came to.
pub(crate) enum Answer {
    Law(Box<Model>),
    /// The law of a part of a record that is too long for paths.
    OfPart(Box<Model>),
    /// No path could be solved, or none of the law that the weak form found.
    Unsolved,
    /// The record is too long to go on, since no law's solution follows a part of it.
    TooLong,
}

impl Answer {
    /// Whether it is a law whose solution follows the data.
    fn follows(&self) -> bool {
        let (Self::Law(model) | Self::OfPart(model)) = self else { return false };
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
        let has_shapes = has_shapes && options.searches_shapes();
        Inquiry { options, has_shapes, left: None, is_held: true, progress }.answer(data)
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

/// One reading of a record.
#[derive(Clone, Copy)]
struct Inquiry<'a> {
    options: &'a FitOptions,
    has_shapes: bool,
    /// The share of the record's moving part that is lost, once stretches were set aside.
    left: Option<f64>,
    /// Whether an input keeps its level until the sample that shows a step.
    is_held: bool,
    progress: &'a dyn Progress,
}

impl Inquiry<'_> {
    fn answer(self, data: &Surveyed) -> Result<Answer> {
        let Self { options, has_shapes, progress, .. } = self;
        let lowest = Blueprint::lowest_order(data.names, options);
        let at = |order: u32| FitOptions { time_order: Some(order), ..options.clone() };
        let blueprint =
            &started(data, Blueprint::new(data.names, &at(lowest))?, &at(lowest), progress)?;
        let start = WeakStart::new(&data.cautious(), blueprint, options, lowest, progress)?;
        let mut whole = binned(data, options);
        whole.is_held = self.is_held;

        let library = library(
            data,
            blueprint,
            &at(options.time_order.unwrap_or(2)),
            options.searches_shapes(),
        )?;
        let candidates =
            Candidates::new(library, &blueprint.values(), &whole).filter(|_| whole.rows() > 0);
        let Some(candidates) = candidates else { return Ok(Answer::Unsolved) };
        let contest = Contest::new(data, searched_part(&whole), candidates, progress);
        debug!(
            "The path has {} observations, from {} times",
            contest.record.rows(),
            contest.record.samples()
        );
        let mut search = Search::new(contest, (blueprint, options), start, has_shapes);
        search.may_select = whole.rows() <= MOST_ROWS;
        let Some(mut found) = search.run()? else { return Ok(Answer::Unsolved) };
        if self.is_held && search.contest.steps_between(&found)? {
            debug!("Trying again: the inputs step between their samples");
            return Self { is_held: false, ..self }.answer(data);
        }
        let is_long = whole.rows() > SEARCHED_ROWS;
        if is_long && whole.rows() <= MOST_ROWS && found.is_adequate() {
            debug!("Fitting the best laws to all {} observations", whole.rows());
            search.contest = search.contest.on(whole.clone(), search.contest.closest())?;
            search.contest.explore(found.entry.orders())?;
            let Some(again) = search.contest.examine_best(None)? else {
                return Ok(Answer::TooLong);
            };
            found = again;
        }
        let contest = &mut search.contest;
        if !found.is_adequate()
            && let Some(level) = whole.levelled()
        {
            debug!("Weighing all samples alike: what the law misses is more than their noise");
            let mut again = contest.on(
                searched_part(&level),
                contest.leaders().into_iter().map(Entry::law).chain(contest.closest()),
            )?;
            again.explore(found.entry.orders())?;
            if let Some(examined) =
                again.examine_best(None)?.filter(|examined| !examined.is_adequate())
            {
                (*contest, found, whole) = (again, examined, level);
            }
        }
        if contest.prune()? {
            found = contest.examine_best(None)?.expect("the pruned law is there");
        }
        let mut ladder = contest.ladder(found)?;
        let (fits, scope) =
            (ladder.was_adequate, Scope { highest: options.time_order.unwrap_or(2), has_shapes });
        let is_intricate =
            ladder.solved.law.values().len() > FEW_NUMBERS * ladder.found.fields.len();
        // One field's law with many numbers, or a free rate, may only join the runs' own laws.
        let is_suspect = matches!(&ladder.found.fields[..], [only] if is_intricate || (!only.is_good() && ladder.solved.law.states() > 1));
        let by_run = if fits && !is_suspect { None } else { contest.by_run(&ladder, scope)? };
        let by_run = by_run.filter(|by_run| by_run.loss < ladder.loss());
        if !fits && by_run.is_none() && search.lacks_a_path {
            return Ok(Answer::Unsolved);
        }
        let is_settled = by_run.as_ref().is_some_and(|by_run| by_run.ladder.found.is_adequate());
        if self.left.is_none() && !options.keep_outliers && !is_settled {
            let Cut { kicks, left, .. } = contest.cut(
                if whole.rows() > MOST_ROWS { &contest.record } else { &whole },
                &ladder,
                scope,
            )?;
            if !kicks.is_empty() {
                debug!("Trying again: a law holds in a part of the record");
                let answer = Self { left: Some(left), ..self }.answer(&data.with_kicks(&kicks));
                if let Some(answer @ (Answer::Law(_) | Answer::OfPart(_))) = feasible(answer)?
                    && (answer.follows() || !fits)
                {
                    return Ok(answer);
                }
            }
        }
        let follows = by_run.is_some()
            || ladder
                .found
                .fields
                .iter()
                .all(|field| field.is_adequate() || field.evidence.follows);
        if !follows && is_long {
            return Ok(Answer::TooLong);
        }
        let given =
            data.records.iter().map(|record| record.measured().samplings[0].coordinates().len());
        let share = search.contest.record.samples() as f64 / given.sum::<usize>() as f64;
        let (mut runs, mut errors) = Default::default();
        if let Some(by_run) = by_run {
            ByRun { contest: search.contest, ladder, runs, errors, .. } = by_run;
        }
        // Enough terms can draw any part of a record, so such a law must hold in nearly all of it.
        let is_drawn = ladder
            .solved
            .support
            .chunk_by(|a, b| a.0 == b.0)
            .any(|terms| terms.len() > FEW_NUMBERS + 1);
        if let Some(kept) = self
            .left
            .map(|left| 1.0 - left)
            .filter(|&kept| kept < if is_drawn { 1.0 - MINOR } else { LEAST_KEPT })
        {
            ladder
                .found
                .fields
                .iter_mut()
                .for_each(|field| _ = field.evidence.doubt.get_or_insert(Doubt::Partial(kept)));
        }
        let model = Box::new(Model { runs, ..search.model(ladder, &errors, share)? });
        Ok(if whole.rows() > MOST_ROWS { Answer::OfPart(model) } else { Answer::Law(model) })
    }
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
