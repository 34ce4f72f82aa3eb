//! One reading of a record: the search, and then its knee, its runs and its stretches.

use tracing::debug;
use wsindy_model::{Model, Progress, Result, feasible};
use wsindy_path::Binned;
use wsindy_search::{Candidates, started};
use wsindy_select::passes;
use wsindy_survey::{MINOR, Surveyed};
use wsindy_system::{Blueprint, FitOptions};

use super::{
    binning::binned,
    contest::{Contest, Entry, Scope},
    delays::{Delays, Depth},
    examination::Examination,
    ladder::Ladder,
    library::library,
    limits::{MOST_ROWS, SEARCHED_ROWS, searched_part},
    runs::ByRun,
    stages::Search,
    start::WeakStart,
    stretches::Cut,
};
use wsindy_estimate::verdict::Doubt;

/// A law that holds in less of a record's moving part may have been made by the choice of that part.
const LEAST_KEPT: f64 = 0.5;
/// The numbers of a damped spring with an offset.
const FEW_NUMBERS: usize = 3;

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
    pub(super) fn follows(&self) -> bool {
        let (Self::Law(model) | Self::OfPart(model)) = self else { return false };
        model.equations.iter().all(passes)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Inquiry<'a> {
    options: &'a FitOptions,
    scope: Scope,
    /// The share of the record's moving part that is lost, once stretches were set aside.
    left: Option<f64>,
    /// Whether an input keeps its level until the sample that shows a step.
    is_held: bool,
    delays: Option<&'a Delays<'a>>,
    progress: &'a dyn Progress,
}

impl<'a> Inquiry<'a> {
    pub fn new(
        options: &'a FitOptions,
        has_shapes: bool,
        delays: Option<&'a Delays<'a>>,
        progress: &'a dyn Progress,
    ) -> Self {
        let depth = delays.map_or(Depth::Stretches, |delays| delays.depth);
        let scope = Scope {
            highest: options.time_order.unwrap_or(2),
            has_shapes: has_shapes && options.searches_shapes() && depth != Depth::Library,
        };
        Self {
            options,
            scope,
            left: (depth != Depth::Stretches).then_some(0.0),
            is_held: true,
            delays,
            progress,
        }
    }

    pub fn answer(self, data: &Surveyed) -> Result<Answer> {
        let Self { options, scope, progress, .. } = self;
        let lowest = Blueprint::lowest_order(data.names, options);
        let at = |order: u32| FitOptions { time_order: Some(order), ..options.clone() };
        let blueprint =
            &started(data, Blueprint::new(data.names, &at(lowest))?, &at(lowest), progress)?;
        let start = WeakStart::new(&data.cautious(), blueprint, options, lowest, progress)?;
        let mut whole = binned(data, options);
        whole.is_held = self.is_held;
        if let Some(delays) = self.delays {
            whole = delays.applied(&whole);
        }
        let library = library(data, blueprint, &at(scope.highest), options.searches_shapes())?;
        let candidates =
            Candidates::new(library, &blueprint.values(), &whole).filter(|_| whole.rows() > 0);
        let Some(candidates) = candidates else { return Ok(Answer::Unsolved) };
        let mut contest = Contest::new(data, searched_part(&whole), candidates, progress);
        contest.delays = self.delays.cloned();
        debug!(
            "The path has {} observations, from {} times",
            contest.record.rows(),
            contest.record.samples()
        );
        let mut search = Search::new(contest, (blueprint, options), start, scope.has_shapes);
        // A first look at a delay only asks whether it matters.
        let is_first_look = self.delays.is_some_and(|delays| delays.depth == Depth::Library);
        search.may_select = whole.rows() <= MOST_ROWS && !is_first_look;
        let Some(found) = search.run()? else { return Ok(Answer::Unsolved) };
        if self.is_held && search.contest.steps_between(&found)? {
            debug!("Trying again: the inputs step between their samples");
            return Self { is_held: false, ..self }.answer(data);
        }
        if let Some(delays) = &search.contest.delays {
            whole = delays.applied(&whole);
        }
        match search.contest.confirmed(found, &mut whole)? {
            Some(found) => self.conclude(search, found, &whole),
            None => Ok(Answer::TooLong),
        }
    }

    /// The answer for the `whole` record, given the law that a search `found` best.
    fn conclude(self, mut search: Search, found: Examination, whole: &Binned) -> Result<Answer> {
        let contest = &mut search.contest;
        let mut ladder = contest.ladder(found)?;
        let by_run =
            may_differ_by_run(&ladder).then(|| contest.by_run(&ladder, self.scope)).transpose()?;
        let by_run = by_run.flatten().filter(|by_run| by_run.loss < ladder.loss());
        if !ladder.was_adequate && by_run.is_none() && search.lacks_a_path {
            return Ok(Answer::Unsolved);
        }
        let is_settled = by_run.as_ref().is_some_and(|by_run| by_run.ladder.found.is_adequate());
        if !is_settled && let Some(answer) = self.of_stretches(contest, &ladder, whole)? {
            return Ok(answer);
        }
        let follows =
            ladder.found.fields.iter().all(|field| field.is_adequate() || field.evidence.follows);
        if !follows && by_run.is_none() && whole.rows() > SEARCHED_ROWS {
            return Ok(Answer::TooLong);
        }
        let given = contest
            .data
            .records
            .iter()
            .map(|record| record.measured().samplings[0].coordinates().len());
        let share = contest.record.samples() as f64 / given.sum::<usize>() as f64;
        let (mut runs, mut errors) = Default::default();
        if let Some(by_run) = by_run {
            ByRun { contest: search.contest, ladder, runs, errors, .. } = by_run;
        }
        self.doubt_a_part(&mut ladder);
        let model = Box::new(Model { runs, ..search.model(ladder, &errors, share)? });
        Ok(if whole.rows() > MOST_ROWS { Answer::OfPart(model) } else { Answer::Law(model) })
    }

    /// The law of the stretches in which one holds, if the record is cut for the first time and gains by it.
    fn of_stretches(
        self,
        contest: &Contest,
        ladder: &Ladder,
        whole: &Binned,
    ) -> Result<Option<Answer>> {
        if self.left.is_some() || self.options.keep_outliers {
            return Ok(None);
        }
        let record = if whole.rows() > MOST_ROWS { &contest.record } else { whole };
        let Cut { kicks, left, .. } = contest.cut(record, ladder, self.scope)?;
        if kicks.is_empty() {
            return Ok(None);
        }
        debug!("Trying again: a law holds in a part of the record");
        let answer =
            feasible(Self { left: Some(left), ..self }.answer(&contest.data.with_kicks(&kicks)))?;
        let is_law = |answer: &Answer| matches!(answer, Answer::Law(_) | Answer::OfPart(_));
        Ok(answer
            .filter(|answer| if ladder.was_adequate { answer.follows() } else { is_law(answer) }))
    }

    /// Doubts a law that holds in too little of the record. Enough terms can draw any part, so such a law
    /// must hold in nearly all.
    fn doubt_a_part(&self, ladder: &mut Ladder) {
        let mut equations = ladder.solved.support.chunk_by(|a, b| a.0 == b.0);
        let least = if equations.any(|terms| terms.len() > FEW_NUMBERS + 1) {
            1.0 - MINOR
        } else {
            LEAST_KEPT
        };
        let kept = 1.0 - self.left.unwrap_or(0.0);
        for field in ladder.found.fields.iter_mut().filter(|_| kept < least) {
            field.evidence.doubt.get_or_insert(Doubt::Partial(kept));
        }
    }
}

/// Whether a law misfits, or may only join the runs' own laws, as one field's can with many numbers or a free rate.
fn may_differ_by_run(Ladder { found, solved, was_adequate, .. }: &Ladder) -> bool {
    let [only] = &found.fields[..] else { return !was_adequate };
    !was_adequate
        || solved.law.values().len() > FEW_NUMBERS
        || (!only.is_good() && solved.law.states() > 1)
}

impl Contest<'_> {
    /// The best law, once the one that was `found` on a part is held against the `whole` record, and its tiny
    /// terms are dropped. If it misfits, all samples get one weight, in the whole record too.
    fn confirmed(
        &mut self,
        mut found: Examination,
        whole: &mut Binned,
    ) -> Result<Option<Examination>> {
        if (SEARCHED_ROWS + 1..=MOST_ROWS).contains(&whole.rows()) && found.is_adequate() {
            debug!("Fitting the best laws to all {} observations", whole.rows());
            *self = self.on(whole.clone(), self.portable())?;
            if self.settle_delays()? {
                whole.clone_from(&self.record);
            }
            self.explore(found.entry.orders())?;
            let Some(again) = self.examine_best(None)? else { return Ok(None) };
            found = again;
        }
        if !found.is_adequate()
            && let Some(level) = whole.levelled()
        {
            debug!("Weighing all samples alike: what the law misses is more than their noise");
            let laws = self.leaders().into_iter().map(Entry::law).chain(self.closest());
            let mut again = self.on(searched_part(&level), laws)?;
            again.explore(found.entry.orders())?;
            if let Some(examined) = again.examine_best(None)?.filter(|found| !found.is_adequate()) {
                (*self, found, *whole) = (again, examined, level);
            }
        }
        if self.prune()? { self.examine_best(None) } else { Ok(Some(found)) }
    }
}
