//! The law of an ODE: the weak form and the searches propose, and the path's likelihood decides.
//!
//! The search goes from cheap to costly, and ends as soon as a law leaves no reason to go on.

mod binning;
mod contest;
mod examination;
mod model;
mod start;

use std::collections::BTreeMap;

use tracing::debug;
use wsindy_model::{Model, Progress, Result, Verdict, expression::Expression, feasible};
use wsindy_path::Path;
use wsindy_search::{Candidates, Power, Reach, started};
use wsindy_survey::{SIGNIFICANT, Surveyed};
use wsindy_system::{Blueprint, FitOptions, Library, Listed};

use crate::{parametric::fit_library, remedies::Remedy, verdict::Doubt};
use binning::binned;
use contest::{Contest, Entry};
use examination::{Examination, Examined};
use start::WeakStart;

/// With more fields a path costs far more than the weak form, whose score then stands.
const MOST_FIELDS: usize = 6;
/// The search runs on a part of a record that has more rows, and its best laws are then fitted to all.
const SEARCHED_ROWS: usize = 2500;
/// And no path has more rows than this, which take about a second.
const MOST_ROWS: usize = 200_000;
/// The highest degree of the default library's products with a rate, such as `x^2*x_t`.
const DEGREE_WITH_RATES: usize = 3;

/// The search for one data set.
pub(super) struct Search<'a> {
    contest: Contest<'a>,
    blueprint: &'a Blueprint,
    options: &'a FitOptions,
    has_shapes: bool,

    /// The least and the greatest order in time that a field may have.
    orders: [u32; 2],
    starts: BTreeMap<u32, Option<WeakStart>>,
    /// The orders that were searched among the library, and those among all shapes too.
    searched: Vec<Vec<u32>>,
    widened: Vec<Vec<u32>>,
    /// The powers that shapes were tried in the place of.
    powers: Vec<Power>,
}

/// What is searched next.
#[derive(Debug)]
enum Stage {
    Library(Vec<u32>),
    Shapes(Vec<u32>, Reach),
}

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
    let first = fit_as_read(data, options, quiet.is_none(), progress)?;
    let Some(mut best) = first else { return Ok(None) };
    if let Some(quiet) = quiet.as_ref().filter(|_| !follows(&best)) {
        debug!("Trying again: {}", Remedy::SubtractHum.reason());
        best = fit_as_read(quiet, options, true, progress)?.unwrap_or(best);
        if !follows(&best) {
            debug!("Trying again: the tone may be a force");
            best = fit_as_read(data, options, true, progress)?.filter(follows).unwrap_or(best);
        }
    }
    if !follows(&best) && !options.keep_outliers {
        // Slack smears a kick over the whole path, while a weak residual shows where it is.
        let order = best.equations.iter().map(|equation| equation.time_order).max();
        let own = &FitOptions { time_order: order, ..options.clone() };
        let data = quiet.as_ref().unwrap_or(data);
        let weak = feasible(fit_library(data, own, progress))?;
        if let Some(weak) = weak.filter(|weak| weak.data.kicks.len() > data.kicks.len()) {
            debug!("Trying again: {}", Remedy::SetKicksAside.reason());
            let calm = data.with_kicks(&weak.data.kicks);
            best = fit_as_read(&calm, options, true, progress)?.filter(follows).unwrap_or(best);
        }
    }
    Ok(Some(best))
}

/// Whether a model's solution follows the data.
fn follows(model: &Model) -> bool {
    let mut found = model.equations.iter().flat_map(|equation| &equation.diagnostics);
    found.all(|found| !matches!(found.verdict, Verdict::Approximate | Verdict::Poor))
}

/// The law of the data as they are read. Shapes are searched only if they are `allowed`.
fn fit_as_read(
    data: &Surveyed,
    options: &FitOptions,
    allowed: bool,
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
    let (searched, widened, powers) = Default::default();
    let starts = BTreeMap::from([(lowest, Some(start))]);
    let mut search = Search {
        contest,
        blueprint,
        options,
        has_shapes: allowed && options.searches_shapes(),
        orders,
        starts,
        searched,
        widened,
        powers,
    };
    let mut found = search.run()?;
    if whole.rows() > SEARCHED_ROWS
        && let Some(best) = &found
    {
        debug!("Fitting the best laws to {} observations", whole.rows().min(MOST_ROWS));
        search.contest = search.contest.moved_to(part(MOST_ROWS))?;
        search.contest.explore(best.entry.orders())?;
        found = search.contest.examine()?;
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

impl Search<'_> {
    fn run(&mut self) -> Result<Option<Examination>> {
        let mut found = None;
        while let Some((stage, reason)) = self.next(found.as_ref()) {
            match stage {
                Stage::Library(orders) => {
                    debug!("Searching the library at the orders {orders:?} in time: {reason}");
                    self.search_library(&orders)?;
                    self.searched.push(orders);
                }
                Stage::Shapes(orders, reach) => {
                    debug!("Searching shapes at the orders {orders:?} in time: {reason}");
                    self.contest.search_shapes(&orders, &reach)?;
                    match reach {
                        Reach::Everywhere(_) => self.widened.push(orders),
                        Reach::Powers(powers) => self.powers.extend(powers),
                    }
                }
            }
            found = self.contest.examine()?;
        }
        Ok(found)
    }

    /// The cheapest stage that the best law so far gives a reason for.
    fn next(&self, found: Option<&Examination>) -> Option<(Stage, &'static str)> {
        let ([lowest, highest], fields) = (self.orders, self.contest.record.fields.len());
        let is_new = |orders: &Vec<u32>| !self.searched.contains(orders);
        let Some(Examination { entry, fields: examined }) = found else {
            let orders =
                [lowest, highest].map(|order| vec![order; fields]).into_iter().find(is_new)?;
            return Some((Stage::Library(orders), "no law is known yet"));
        };
        let is_open = |field: &usize| {
            let Examined { evidence, .. } = &examined[*field];
            !examined[*field].is_adequate()
                || matches!(evidence.doubt, Some(Doubt::Untested | Doubt::Undetermined))
        };
        let (open, own): (Vec<_>, _) = ((0..fields).filter(is_open).collect(), entry.orders());
        let with = |changed: &[usize], order: u32| {
            Vec::from_iter(
                (0..fields).map(|field| if changed.contains(&field) { order } else { own[field] }),
            )
        };
        let shapes = |orders: &[u32], reason| {
            let is_due = self.has_shapes && self.widened.iter().all(|done| done != orders);
            is_due.then(|| {
                (Stage::Shapes(orders.to_vec(), Reach::Everywhere((0..fields).collect())), reason)
            })
        };
        let library =
            |orders: Vec<u32>, reason| is_new(&orders).then_some((Stage::Library(orders), reason));
        // Any law of first order has one of second, with more terms. So the first order's shapes come
        // before it, unless that order explains too little of a field that is in question.
        let first = vec![lowest; fields];
        let in_question: Vec<_> =
            (0..fields).filter(|field| open.contains(field) || own[*field] > lowest).collect();
        let is_promising =
            |best: &Entry| in_question.iter().all(|&field| best.fit().explained(field) > 0.5);
        let is_promising =
            !in_question.is_empty() && self.contest.best(Some(&first)).is_some_and(is_promising);
        let has_shape =
            entry.support.iter().any(|&(_, j)| j >= self.contest.candidates.library.terms().len());
        let nearly_pays = || {
            let near = self.contest.neighbourhood(entry, &entry.fit().levels);
            near.is_some_and(|near| near.greatest_gain() > SIGNIFICANT.powi(2))
        };
        let powers = || {
            let mut powers = self.contest.candidates.powers(&entry.support);
            powers.retain(|power| !self.powers.contains(power));
            let is_due = !powers.is_empty() && shapes(own, "").is_some();
            is_due.then(|| {
                (
                    Stage::Shapes(own.to_vec(), Reach::Powers(powers)),
                    "a power may be part of a shape's series",
                )
            })
        };
        shapes(
            &first,
            "the library explains most of each rate, but has no law that is beyond doubt",
        )
        .filter(|_| is_promising)
        .or_else(|| {
            library(
                with(&open, highest),
                "an equation misfits or is in doubt, so a rate may be a state",
            )
        })
        .or_else(|| {
            (0..fields).find_map(|field| {
                library(with(&[field], lowest), "one field may not need its rate")
            })
        })
        .or_else(|| {
            shapes(own, "an equation misfits or is in doubt")
                .filter(|_| !open.is_empty() || self.options.wide)
        })
        .or_else(|| {
            shapes(own, "one shape won, and others may be its rivals").filter(|_| has_shape)
        })
        .or_else(|| {
            shapes(own, "one more term nearly pays, and may stand for a shape")
                .filter(|_| nearly_pays())
        })
        .or_else(powers)
        .or_else(|| {
            let uniform = self
                .searched
                .iter()
                .filter(|orders| orders.iter().all(|&order| order == orders[0]));
            uniform
                .filter(|_| !open.is_empty())
                .find_map(|orders| shapes(orders, "no other order has a law that is beyond doubt"))
        })
    }

    /// The weak system of one order, unless the samples are too few for it.
    fn start(&mut self, order: u32) -> Result<Option<&WeakStart>> {
        if !self.starts.contains_key(&order) {
            let Contest { data, progress, .. } = self.contest;
            let start =
                WeakStart::new(&data.cautious(), self.blueprint, self.options, order, progress);
            self.starts.insert(order, feasible(start)?);
        }
        Ok(self.starts[&order].as_ref())
    }

    /// Fits the weak form's proposal, or the law with no terms if that has no path; then their neighbours.
    fn search_library(&mut self, orders: &[u32]) -> Result<()> {
        orders.iter().try_for_each(|&order| self.start(order).map(drop))?;
        let contest = &mut self.contest;
        contest.progress.begin("Fitting paths", 0);
        let weak = |field: usize| {
            self.starts[&orders[field]]
                .iter()
                .flat_map(|start| start.terms(contest.record.fields[field]))
                .collect()
        };
        let proposals = [contest.proposal(orders, weak), contest.proposal(orders, |_| Vec::new())];
        let path = Path::through(&contest.record);
        for proposal in proposals {
            contest.enter(vec![(proposal, None)], &path, None)?;
            contest.explore(orders)?;
            if contest.best(Some(orders)).is_some_and(|best| best.fit().is_exact()) {
                break;
            }
        }
        Ok(())
    }
}
