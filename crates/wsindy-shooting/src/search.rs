//! The optima that many starts lead to.

use rayon::prelude::*;
use tracing::debug;
use wsindy_estimate::{CLOSE_GAP, LISTED_GAP};
use wsindy_model::{NINETY_FIVE, Result};
use wsindy_survey::MINOR;

use crate::{
    descent::{Goal, Solved},
    filter::Setting,
    problem::Problem,
    residuals::Residuals,
};

/// The starts of one wave. The search looks at its results only between waves, so threads change nothing.
const WAVE: usize = 8;
/// The waves for each unknown of a run, after which a search gives up; and those after which it accepts a misfit.
const MOST_WAVES: usize = 8;
const PATIENCE: usize = 2;
/// An optimum that this many starts reached, with none better, is very likely the best.
const HITS: usize = 3;
/// With this many turns in the record, a solution that is out of phase has false optima.
const SWINGING: usize = 2;
/// The slack falls through these. Each is a tenth of the last, which the path can follow.
const SLACKS: [f64; 4] = [1.0, 0.1, 0.01, 0.001];
/// Where a change of the states grows by more than e to this power, or 10,000 times, a solution may be too
/// sensitive for any descent.
const CHAOTIC: f64 = 9.2;
/// A cost that is larger by less than this factor may still be the best, once the slack is gone.
const PROMISING: f64 = 1.5;
/// The most optima that are followed further.
const FOLLOWED: usize = 4;
/// Values whose coordinates differ by less are the same optimum.
const SAME: f64 = 0.1;

/// An optimum, and the slack that it keeps.
#[derive(Clone)]
pub(crate) struct Optimum {
    pub solved: Solved,
    pub slack: f64,
}

impl Problem<'_> {
    pub(crate) fn is_same(&self, a: &[f64], b: &[f64]) -> bool {
        self.coordinates
            .iter()
            .zip(a.iter().zip(b))
            .all(|(each, (&a, &b))| (each.of(a) - each.of(b)).abs() < SAME)
    }

    /// What some values' signs cost, as a χ². People write a model so that its constants are positive.
    pub(crate) fn unlikely_signs(&self, values: &[f64]) -> f64 {
        let is_unlikely = |(p, declared): &(usize, &wsindy_model::Declared)| {
            !self.coordinates[*p].is_start && values[*p] * declared.start.unwrap_or(1.0) < 0.0
        };
        CLOSE_GAP * self.declared.iter().enumerate().filter(is_unlikely).count() as f64
    }
}

impl Setting<'_> {
    /// The few best optima from drawn starts, best first, unless a `likely` one will do or `is_sure`. It is empty if every start blew up.
    pub fn search(&self, likely: Option<Vec<f64>>, is_sure: bool) -> Result<Vec<Optimum>> {
        let record = &self.record.thinned(1);
        let setting = &Setting { record, ..self.clone() };
        let (problem, mut search) = (
            self.problem,
            Search {
                whole: self,
                setting,
                loose: Vec::new(),
                optima: Vec::new(),
                costs: Vec::new(),
            },
        );
        let size = problem.unknowns().min(self.width()).max(1);
        problem.progress.begin("Searching from many starts", (MOST_WAVES * size * WAVE) as u64);
        search.run(
            likely
                .into_iter()
                .chain((problem.unknowns() == 0).then(|| problem.start(0, 1.0)))
                .collect(),
        )?;
        if is_sure || problem.unknowns() == 0 || search.is_white() {
            return Ok(search.optima);
        }
        for wave in 0..MOST_WAVES * size {
            let wider = 1.0 + wave as f64 / (MOST_WAVES * size) as f64;
            search.run(
                (wave * WAVE..(wave + 1) * WAVE)
                    .map(|number| problem.start(number, wider))
                    .collect(),
            )?;
            problem.progress.advance(WAVE as u64)?;
            if search.hits() >= HITS && (search.is_white() || wave + 1 >= PATIENCE * size) {
                break;
            }
        }
        let swapped =
            search.optima.first().map_or(Vec::new(), |best| swaps(problem, &best.solved.values));
        search.run(swapped)?;
        debug!(
            "{} of {} starts that could be solved reached the best optimum",
            search.hits(),
            search.costs.len()
        );
        Ok(search.optima)
    }

    /// The optimum near some values, with as little slack as its solution allows. That is none unless it is chaotic.
    pub fn tighten(&self, mut values: Vec<f64>, goal: Goal) -> Result<Option<Optimum>> {
        let at = |slack: f64, values: &[f64], goal: Goal| {
            Ok::<_, wsindy_model::Error>(
                Self { slack, ..self.clone() }
                    .descend(values.to_vec(), goal)?
                    .map(|solved| Optimum { solved, slack }),
            )
        };
        let mut best = match self.record.swings >= SWINGING {
            true => at(SLACKS[0], &values, Goal::ROUGH)?,
            false => None,
        };
        let Some(Optimum { solved: loose, .. }) = best.clone() else {
            return at(0.0, &values, goal);
        };
        let is_chaotic = loose.pass.growth > CHAOTIC;
        values = loose.values;
        if !is_chaotic
            && let Some(exact) =
                at(0.0, &values, goal)?.filter(|exact| exact.solved.cost < loose.cost)
        {
            return Ok(Some(exact));
        }
        for slack in &SLACKS[1..] {
            let Some(next) = at(*slack, &values, Goal::ROUGH)? else { break };
            values.clone_from(&next.solved.values);
            best = best.filter(|best| best.solved.cost < next.solved.cost).or(Some(next));
        }
        let holds = |exact: &Optimum| {
            !is_chaotic
                || best.as_ref().is_some_and(|best| exact.solved.gap(&best.solved) < LISTED_GAP)
        };
        Ok(at(0.0, &values, goal)?.filter(holds).or(best))
    }
}

struct Search<'a> {
    /// The record that optima are compared on, and the fewer means that starts are fitted to.
    whole: &'a Setting<'a>,
    setting: &'a Setting<'a>,
    /// Where the starts came to rest that were followed further, and the optima that those led to, best first.
    loose: Vec<Solved>,
    optima: Vec<Optimum>,
    /// The cost at which each start came to rest.
    costs: Vec<f64>,
}

impl Search<'_> {
    fn run(&mut self, starts: Vec<Vec<f64>>) -> Result<()> {
        let (setting, problem) = (self.setting, self.setting.problem);
        let loose = Setting {
            slack: if setting.record.swings >= SWINGING { SLACKS[0] } else { 0.0 },
            ..setting.clone()
        };
        let ends = starts
            .into_par_iter()
            .map(|start| loose.descend(start, Goal::ROUGH))
            .collect::<Result<Vec<_>>>()?;
        let mut ends: Vec<_> = ends.into_iter().flatten().collect();
        self.costs.extend(ends.iter().map(|end| end.cost));
        let (known, most) = (self.loose.len(), PROMISING * self.least());
        ends.sort_by(|a, b| self.rank(a).total_cmp(&self.rank(b)));
        for end in ends {
            let is_new = !self
                .loose
                .iter()
                .any(|other| problem.is_same(&other.values, &end.values) && end.gap(other) > -1.0);
            if is_new && end.cost <= most && self.loose.len() < known + FOLLOWED {
                self.loose.push(end);
            }
        }
        let tightened = self.loose[known..].par_iter().map(|end| match loose.slack > 0.0 {
            false if self.whole.record.samples() == setting.record.samples() => {
                Ok(Some(Optimum { solved: end.clone(), slack: 0.0 }))
            }
            _ => self.whole.tighten(end.values.clone(), Goal::ROUGH),
        });
        let mut all = std::mem::take(&mut self.optima);
        all.extend(tightened.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        all.sort_by(|a, b| self.rank(&a.solved).total_cmp(&self.rank(&b.solved)));
        for optimum in all {
            let is_new = !self
                .optima
                .iter()
                .any(|other| problem.is_same(&other.solved.values, &optimum.solved.values));
            let is_close = self.optima.first().is_none_or(|best| {
                optimum.solved.cost < PROMISING * best.solved.cost
                    || optimum.solved.gap(&best.solved) < LISTED_GAP
            });
            self.optima
                .extend((is_new && is_close && self.optima.len() < FOLLOWED).then_some(optimum));
        }
        Ok(())
    }

    /// Lower is better, as a χ².
    fn rank(&self, solved: &Solved) -> f64 {
        solved.pass.residuals.len() as f64 * solved.cost.ln()
            + self.setting.problem.unlikely_signs(&solved.values)
    }

    fn least(&self) -> f64 {
        self.costs.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The starts that came to rest as low as the best, within what chance could give.
    fn hits(&self) -> usize {
        let most = self.least() * (CLOSE_GAP / self.setting.record.samples() as f64).exp();
        self.costs.iter().filter(|&&cost| cost <= most).count()
    }

    /// Whether the best optimum leaves nothing smooth in its residuals, so that no other could be much better.
    fn is_white(&self) -> bool {
        let is_white = |column: &Residuals| {
            !column.is_smooth(NINETY_FIVE)
                || column.correlation < 2.0 * MINOR
                || column.share < self.whole.tolerance / MINOR
        };
        self.optima
            .first()
            .is_some_and(|best| self.whole.residuals(&best.solved).iter().all(is_white))
    }
}

/// Some values with two parameters exchanged, for each pair of a like size, nearest first. Symmetry gives such optima.
fn swaps(problem: &Problem, values: &[f64]) -> Vec<Vec<f64>> {
    let all = &problem.coordinates[..problem.ode.parameters];
    let fits = |i: usize, j: usize| {
        !all[i].is_start && (all[i].range[0]..=all[i].range[1]).contains(&values[j])
    };
    let pairs = (0..all.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let mut pairs: Vec<_> = pairs.filter(|&(i, j)| fits(i, j) && fits(j, i)).collect();
    let distance = |&(i, j): &(usize, usize)| (all[i].size / all[j].size).ln().abs();
    pairs.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let swapped = |(i, j)| {
        let mut values = values.to_vec();
        values.swap(i, j);
        values
    };
    pairs.into_iter().take(all.len()).map(swapped).collect()
}
