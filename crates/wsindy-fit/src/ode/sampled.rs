//! The law of a map, or of a record with process noise. Each sample brings something new, so none are averaged.
//!
//! The contest is an ODE's, with another rule between two nodes.

use serde_json::json;
use tracing::debug;
use wsindy_estimate::{
    verdict::{Doubt, Evidence, PROMISING, Test},
    winner,
};
use wsindy_model::{
    Diagnostics, Equation, Error, Kind, Model, ProcessNoise, Progress, Result, Rival, Rung,
    Verdict, significant,
};
use wsindy_path::{Binned, Goal, Innovations, Law, NoiseLevel, Path, PathFit, Stretch};
use wsindy_search::{Candidates, Proposal, Reach};
use wsindy_select::RIVALS;
use wsindy_survey::{MINOR, Redundancy, SIGNIFICANT, SUBSTANTIAL, Surveyed, median};
use wsindy_system::{Blueprint, FitOptions, MOST_EXTRA, written_settings};

use super::{
    binning::FINEST,
    contest::{Contest, Entry},
    examination::{Examination, Examined},
    library::library,
    limits::{MOST_ROWS, SEARCHED_ROWS},
    surprises::{Flaw, flaw},
};

/// A drift is known only as well as its record is long, so its search and its last fit take this many times an ODE's rows.
const LONGER: usize = 40;
/// This many rows show the order in time, and whether the kind is worth more. They also suffice to propose a shape that only
/// shortens a law, since fewer rows favour that more.
const FIRST_ROWS: usize = 2 * SEARCHED_ROWS;
/// A force is seen to be white only if the samples show this many independent pushes of it. Any smooth curve passes for
/// a few dozen.
const LEAST_PUSHES: f64 = 150.0;
/// Over a gap of more steps, a law with process noise starts anew.
const LONGEST_GAP: f64 = 4.0;

/// A law of one of these kinds.
pub(crate) struct Sampled {
    pub model: Model,
    /// Whether its kind explains the data: a map foretells each sample, or a force is white and well seen.
    pub is_of_its_kind: bool,
}

/// `None` if no law could be fitted, or the kind is not stated and is plainly wrong. `order` is the one in time to try first.
pub(crate) fn fit_sampled(
    (kind, order): (Kind, u32),
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Option<Sampled>> {
    let [searched, most] =
        [SEARCHED_ROWS, MOST_ROWS].map(|rows| if kind == Kind::Sde { LONGER * rows } else { rows });
    let part = record((kind, searched), data, options)?;
    let samples: usize =
        data.records.iter().map(|record| record.measured().samplings[0].coordinates().len()).sum();
    let all_rows = samples * part.fields.len();
    let lowest = if kind == Kind::Sde { Blueprint::lowest_order(data.names, options) } else { 1 };
    let highest = if kind == Kind::Sde { options.time_order.unwrap_or(2) } else { 1 };
    let at = |order: u32| FitOptions { time_order: Some(order), ..options.clone() };
    let blueprint = Blueprint::new(data.names, &at(lowest))?;
    let library = library(data, &blueprint, &at(highest), options.searches_shapes())?;
    let Some(candidates) = Candidates::new(library, &blueprint.values(), &part) else {
        return Ok(None);
    };
    let mut contest = Contest::new(data, beginning(&part, FIRST_ROWS), candidates, progress);
    progress.begin("Fitting paths", 0);
    let (fields, mut tried) = (part.fields.len(), Vec::new());
    let mut due = vec![vec![order.clamp(lowest, highest); fields]];
    while let Some(orders) = due.pop() {
        debug!(
            "Searching the library for a law of the kind {kind}, at the orders {orders:?} in time"
        );
        let empty = Proposal { support: Vec::new(), law: Law::empty(orders.clone()) };
        contest.enter(vec![(empty, None)], &Path::through(&contest.record), None)?;
        contest.explore(&orders)?;
        tried.push(orders);
        let Some(best) = contest.best(None) else { continue };
        // A lower order is the simpler law, and a higher one may explain what is smooth.
        let is_smooth = |field: usize| {
            rows_of(&contest, best.fit())
                .is_none_or(|rows| flaw(&contest.record, &rows, field) == Some(Flaw::Smooth))
        };
        let next = |field: usize| {
            if best.orders()[field] == lowest && is_smooth(field) {
                highest
            } else {
                best.orders()[field]
            }
        };
        due.extend(
            [(0..fields).map(next).collect(), vec![lowest; fields]]
                .into_iter()
                .find(|orders| !tried.contains(orders)),
        );
    }
    let Some(mut found) = contest.judged()? else { return Ok(None) };
    // Before each costlier step, the kind must still look right.
    let is_worth_more = |contest: &Contest, found: &Examination| {
        let share = contest.record.rows() as f64 / all_rows as f64;
        options.kind.is_some() || is_promising(contest, found.entry.fit(), share)
    };
    if !is_worth_more(&contest, &found) {
        return Ok(None);
    }
    if part.rows() > FIRST_ROWS {
        contest = contest.on(part, contest.portable())?;
        contest.explore(found.entry.orders())?;
        let Some(again) = contest.judged()?.filter(|again| is_worth_more(&contest, again)) else {
            return Ok(None);
        };
        found = again;
    }
    // A shape is hard to see from a law that misses much, so the search goes on from each better law.
    for _ in (0..MOST_EXTRA).filter(|_| options.searches_shapes()) {
        let Some(reach) = contest.reach(&found, options) else { break };
        match reach {
            Reach::Powers(_) if contest.record.rows() > FIRST_ROWS => {
                contest.respell(&found.entry, &reach)?
            }
            _ => contest.search_shapes(found.entry.orders(), &reach)?,
        }
        if contest.best(None).is_some_and(|best| best.support == found.entry.support) {
            break;
        }
        let Some(again) = contest.judged()? else { return Ok(None) };
        found = again;
    }
    if all_rows > searched {
        contest = contest.on(record((kind, most), data, options)?, contest.portable())?;
        contest.explore(found.entry.orders())?;
    }
    contest.prune()?;
    if contest
        .best(None)
        .is_none_or(|best| best.support != found.entry.support || all_rows > searched)
    {
        let Some(again) = contest.judged()? else { return Ok(None) };
        found = again;
    }
    let mut sampled = contest.sampled(found, &blueprint, options)?;
    sampled
        .model
        .settings
        .insert("data_used".into(), json!(contest.record.samples() as f64 / samples as f64));
    Ok(Some(sampled))
}

/// Whether a fit to this `share` of a record speaks for its kind: a map foretells something, or a force is white and seen.
fn is_promising(contest: &Contest, fit: &PathFit, share: f64) -> bool {
    let (record, mut fields) = (&contest.record, 0..fit.fields.len());
    if record.kind == Kind::Map {
        return fields.any(|field| fit.explained(field) > PROMISING);
    }
    let is_white =
        |rows: Innovations| fields.all(|field| flaw(record, &rows, field) != Some(Flaw::Smooth));
    fit.fields.iter().any(|field| field.colour < 1.0 / PROMISING)
        && pushes(contest, fit) >= LEAST_PUSHES * share.max(MINOR)
        && rows_of(contest, fit).is_some_and(is_white)
}

/// Every sample up to about so many rows, in stretches between gaps.
pub(super) fn record(
    (kind, rows): (Kind, usize),
    data: &Surveyed,
    options: &FitOptions,
) -> Result<Binned> {
    let (fields, variables, mut stretches) =
        (data.names.fields().len(), data.noise.len(), Vec::new());
    for record in data.records.iter() {
        let view = record.measured();
        let times = view.samplings[0].coordinates().to_vec();
        let step = median(&mut Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0])))
            .unwrap_or(1.0);
        let is_tied = |a: &usize, b: &usize| match (times[*b] - times[*a]) / step {
            steps if kind == Kind::Map => (steps - 1.0).abs() < MINOR,
            steps => steps <= LONGEST_GAP,
        };
        let values =
            (0..variables).map(|variable| view.survey.lines(0, variable).to_vec()).collect();
        let whole = Stretch {
            trajectory: record.index,
            times: times.clone(),
            values,
            variances: vec![Vec::new(); variables],
            steps: vec![Vec::new(); variables],
            bandwidth: 1.0,
        };
        stretches.extend(
            Vec::from_iter(0..times.len())
                .chunk_by(is_tied)
                .map(|run| whole.slice(run[0]..run[run.len() - 1] + 1)),
        );
    }
    let samples: usize = stretches.iter().map(|stretch| stretch.times.len()).sum();
    let is_idle =
        |field: &usize| !matches!(data.redundancies[*field], None | Some(Redundancy::Sum));
    if let Some(field) = (0..fields).find(is_idle) {
        return Err(Error::infeasible(
            format!("{} is constant, or repeats another field", data.names.variable_text(field)),
            "Leave it out of --fields",
        ));
    }
    if 4 * stretches.len() > samples {
        return Err(Error::infeasible(
            format!("the times are too few or too uneven for the kind {kind}"),
            "Give longer runs at even steps",
        ));
    }
    let level = |variable: usize| {
        let variance = data.variance(variable) * data.units[variable].powi(2);
        let (floor, is_given) = (
            FINEST * FINEST * variance,
            variable < options.sigma.len() || options.sigma.len() == 1,
        );
        let given = is_given.then(|| data.sigma()[variable].powi(2).max(floor));
        NoiseLevel {
            variance: given.unwrap_or(SUBSTANTIAL * MINOR * variance),
            limits: given.map_or([floor, f64::INFINITY], |given| [given; 2]),
        }
    };
    let inputs = (fields..variables).filter(|&input| data.redundancies[input].is_none()).collect();
    Ok(Binned::of_samples(
        kind,
        first_samples(&stretches, rows / fields),
        ((0..fields).collect(), inputs),
        (0..variables).map(level).collect(),
    ))
}

/// About the first so many rows.
fn beginning(record: &Binned, rows: usize) -> Binned {
    if record.rows() <= rows {
        return record.clone();
    }
    record.on(first_samples(&record.stretches, rows / record.fields.len()))
}

fn first_samples(stretches: &[Stretch], mut left: usize) -> Vec<Stretch> {
    let part = |stretch: &Stretch| {
        let count = left.min(stretch.times.len());
        left -= count;
        (count > 0).then(|| stretch.slice(0..count))
    };
    stretches.iter().map_while(part).collect()
}

fn rows_of(contest: &Contest, fit: &PathFit) -> Option<Innovations> {
    Innovations::new(&contest.record, &fit.law, &fit.path, &fit.levels)
}

/// The factor of `dW` in a field's equation, unless it cannot be told from 0.
pub(super) fn process_noise(record: &Binned, fit: &PathFit, field: usize) -> Option<ProcessNoise> {
    let (slack, error) =
        (fit.levels.slack[field], fit.fields[field].slack_error * fit.fields[field].colour.sqrt());
    (record.kind == Kind::Sde && slack > SIGNIFICANT * error)
        .then(|| ProcessNoise { factor: slack.sqrt(), std_error: Some(error / 2.0 / slack.sqrt()) })
}

/// The fewest pushes that the samples show of any equation's process noise, or 0 if none has any.
fn pushes(contest: &Contest, fit: &PathFit) -> f64 {
    let pushes = rows_of(contest, fit).map_or(Vec::new(), |rows| fit.pushes(&rows));
    debug!("The samples show {pushes:.0?} pushes of each force");
    let driven = pushes
        .iter()
        .enumerate()
        .filter(|(field, _)| process_noise(&contest.record, fit, *field).is_some());
    driven.map(|(_, pushes)| *pushes).reduce(f64::min).unwrap_or(0.0)
}

/// The verdict and its reason, for an equation of one of these kinds.
pub(super) fn verdict(
    evidence: &Evidence,
    is_driven: bool,
    flaw: Option<Flaw>,
) -> (Verdict, String) {
    let (verdict, summary) = evidence.verdict();
    let white = "What the drift leaves is white noise of one size";
    let own = match (flaw, &evidence.doubt) {
        _ if !is_driven => return (verdict, summary),
        (Some(Flaw::Uneven), _) => "The noise depends on the state, or comes in jumps. Only process noise of constant size is fitted, so its factor is a mean.".into(),
        _ if matches!(evidence.test, Test::Failed(_)) => "What the drift leaves is not white: a term, a force or a hidden state is missing.".into(),
        _ if !evidence.has_terms => "No drift is seen: the field wanders as white noise pushes it.".into(),
        (_, Some(doubt)) => format!("{white}, but {doubt}."),
        (_, None) => evidence.least_term.map_or(format!("{white}."), |least| format!("{white}. A further term of up to about {}% of the drift could be lost in it.", significant(100.0 * least, 1))),
    };
    (verdict, own)
}

impl Contest<'_> {
    /// The best law's examination, with the finer tests of its innovations.
    fn judged(&self) -> Result<Option<Examination>> {
        let Some(mut found) = self.examine_best(None)? else { return Ok(None) };
        let (fit, rows) = (found.entry.fit(), rows_of(self, found.entry.fit()));
        for (field, Examined { evidence, .. }) in found.fields.iter_mut().enumerate() {
            let flaw = rows.as_ref().and_then(|rows| flaw(&self.record, rows, field));
            if evidence.test == Test::Passed
                && flaw.is_some_and(|flaw| flaw == Flaw::Smooth || self.record.kind == Kind::Sde)
            {
                evidence.test = Test::Failed(None);
            }
            evidence.is_informative =
                2.0 * fit.levels.noise[field] < self.record.spreads[field].powi(2);
        }
        Ok(Some(found))
    }

    /// Where shapes may do better than the library.
    fn reach(&self, found: &Examination, options: &FitOptions) -> Option<Reach> {
        let (entry, fit) = (&found.entry, found.entry.fit());
        let nearly_pays = || {
            self.neighbourhood(entry, &fit.levels)
                .is_some_and(|near| near.greatest_gain() > SIGNIFICANT.powi(2))
        };
        let is_patched = entry
            .support
            .iter()
            .filter(|(_, j)| *j >= self.candidates.library.terms().len())
            .count()
            > entry.orders().len();
        let is_open = |field: &Examined| {
            !field.is_adequate() || matches!(field.evidence.doubt, Some(Doubt::Undetermined))
        };
        if options.wide
            || (self.record.kind == Kind::Map && found.fields.iter().any(is_open))
            || is_patched
            || nearly_pays()
        {
            return Some(Reach::Everywhere);
        }
        let powers = self.candidates.powers(&entry.support);
        (!powers.is_empty()).then_some(Reach::Powers(powers))
    }

    /// As [`search_shapes`](Self::search_shapes), with proposals from the record's beginning.
    fn respell(&mut self, base: &Entry, reach: &Reach) -> Result<()> {
        let (part, fit) = (beginning(&self.record, FIRST_ROWS), base.fit());
        let fixed = Law { is_fixed: true, ..fit.law.clone() };
        let Some(there) = PathFit::new(
            &part,
            fixed,
            (&Path::through(&part), Some(&fit.levels)),
            Goal::LIKELIEST,
            self.progress,
        )?
        else {
            return Ok(());
        };
        let there = PathFit { law: fit.law.clone(), ..there };
        let proposals = self.candidates.search_shapes(
            (self.data, &part),
            (&there, &base.support),
            reach,
            self.progress,
        )?;
        self.enter_shapes(proposals, base)
    }

    /// The equations of a law, with their process noise.
    fn equations(&self, entry: &Entry, errors: Option<&[f64]>) -> Result<Vec<Equation>> {
        let equation = |field: usize| {
            let process_noise = process_noise(&self.record, entry.fit(), field);
            Ok(Equation {
                process_noise,
                ..self.equation(&entry.support, &entry.fit().law, field, errors)?
            })
        };
        (0..self.record.fields.len()).map(equation).collect()
    }

    fn sampled(
        &self,
        found: Examination,
        blueprint: &Blueprint,
        options: &FitOptions,
    ) -> Result<Sampled> {
        let (record, names, fit) = (&self.record, self.data.names, found.entry.fit());
        let (mut equations, rows) =
            (self.equations(&found.entry, Some(&fit.std_errors()))?, rows_of(self, fit));
        let is_seen = record.kind == Kind::Sde && pushes(self, fit) >= LEAST_PUSHES;
        let mut is_of_its_kind = record.kind == Kind::Map || is_seen;
        for (field, Examined { mut evidence, rivals, .. }) in found.fields.into_iter().enumerate() {
            let (flaw, is_driven) = (
                rows.as_ref().and_then(|rows| flaw(record, rows, field)),
                equations[field].process_noise.is_some(),
            );
            evidence.doubt = evidence.doubt.or((is_driven && !is_seen).then_some(Doubt::FewPushes));
            let (verdict, summary) = verdict(&evidence, is_driven, flaw);
            let rival = |&(place, score_gap): &(usize, f64)| {
                Ok(Rival {
                    text: names.equation_text(&self.equations(&self.entries[place], None)?[field]),
                    score_gap,
                })
            };
            let step_error = step_error(record, fit, rows.as_ref(), field);
            is_of_its_kind &= match record.kind {
                Kind::Map => {
                    evidence.is_informative
                        && verdict != Verdict::Poor
                        && equations[field].terms.iter().any(|part| part.term.degree() != Some(0))
                }
                _ => flaw != Some(Flaw::Smooth),
            };
            equations[field].diagnostics = Some(Diagnostics {
                relative_residual: step_error,
                misfit: None,
                explained: if record.kind == Kind::Map {
                    evidence.explained
                } else {
                    1.0 - step_error * step_error
                },
                path_error: fit.is_exact().then(|| self.path_error(fit, field)),
                verdict,
                summary,
                rivals: rivals.iter().take(RIVALS).map(rival).collect::<Result<_>>()?,
            });
        }
        let mut model = Model::new(names.clone(), equations)?;
        (model.parameters, model.warnings) = self.parameters(blueprint, &found.entry);
        describe(&mut model, (self.data, record), fit, options);
        let recipe = self.candidates.library.recipe.iter().flat_map(|recipe| {
            [
                ("degree", json!(recipe.degree)),
                ("derivatives", json!(0)),
                ("trig", json!(recipe.trig)),
            ]
        });
        let searched = [
            ("library_size", json!(self.candidates.library.terms().len())),
            ("wide", json!(self.candidates.terms.len() > self.candidates.library.terms().len())),
        ];
        model.settings.extend(recipe.chain(searched).map(|(key, value)| (key.into(), value)));
        model.ladder = self.rungs_of_samples(&found.entry)?;
        Ok(Sampled { model, is_of_its_kind })
    }

    /// The best law of each size that was fitted.
    fn rungs_of_samples(&self, chosen: &Entry) -> Result<Vec<Rung>> {
        let mut rungs = Vec::new();
        for size in 1..=chosen.support.len() + 1 {
            let among: Vec<_> =
                self.entries.iter().filter(|entry| entry.support.len() == size).collect();
            let is_chosen = size == chosen.support.len();
            let Some(entry) =
                is_chosen.then_some(chosen).or(winner(&among).map(|place| among[place]))
            else {
                continue;
            };
            let rows = rows_of(self, entry.fit());
            let squares = (0..entry.orders().len())
                .map(|field| step_error(&self.record, entry.fit(), rows.as_ref(), field).powi(2));
            let equations = self
                .equations(entry, None)?
                .iter()
                .map(|equation| self.data.names.equation_text(equation))
                .collect();
            let relative_residual =
                Some((squares.sum::<f64>() / entry.orders().len() as f64).sqrt());
            rungs.push(Rung {
                size,
                equations,
                path_error: None,
                relative_residual,
                chosen: is_chosen,
            });
        }
        Ok(rungs)
    }
}

/// How far a sample lies from what the earlier ones foretell, over the field's spread. The start of a stretch does not count.
pub(super) fn step_error(
    record: &Binned,
    fit: &PathFit,
    rows: Option<&Innovations>,
    field: usize,
) -> f64 {
    let Some(rows) = rows else { return 1.0 };
    let mut places = record.row_fields().zip(record.row_places()).map(|(own, (stretch, time))| {
        own == field
            && record.stretches[stretch]
                .times
                .get(fit.law.states())
                .is_some_and(|&first| time >= first)
    });
    let squares: Vec<_> = rows
        .residual
        .iter()
        .zip(rows.variances())
        .filter(|_| places.next() == Some(true))
        .map(|(z, variance)| z * z * variance)
        .collect();
    (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
}

/// Adds the noise, the settings and the warnings that every fit by a path of its own has.
pub(super) fn describe(
    model: &mut Model,
    (data, record): (&Surveyed, &Binned),
    fit: &PathFit,
    options: &FitOptions,
) {
    model.noise = fit.levels.noise.iter().map(|variance| variance.sqrt()).collect();
    let settings = [
        ("method", json!(options.method)),
        ("score", json!("path")),
        ("kind", json!(record.kind)),
        ("time_order", json!(model.equations.iter().map(|equation| equation.time_order).max())),
        ("sigma", json!(model.noise)),
        ("keep_outliers", json!(options.keep_outliers)),
        ("set_aside", data.set_aside_record()),
    ];
    model.settings.extend(settings.map(|(key, value)| (key.into(), value)));
    model.settings.extend(written_settings(options));
    model.warnings.extend(data.set_aside_notes());
}
