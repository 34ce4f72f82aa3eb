//! The law's numbers, the path and the levels of noise and slack that are likeliest together.
//!
//! Each step is one of Gauss and Newton, which makes this the iterated Kalman smoother. Much slack
//! lets a poor start converge, and the slack then falls for as long as the likelihood gains.

use faer::Mat;
use wsindy_estimate::{Damping, Iterate, Limits, minimise};
use wsindy_model::{Kind, Progress, Result};
use wsindy_survey::{MINOR, SIGNIFICANT};

use crate::{
    collocation::{States, rates},
    formula::Slot,
    kalman::{Levels, Smoothed},
    law::{Law, Slopes},
    levels::Trend,
    outcome::{CONVERGED, FieldFit, Goal, Interval, PathFit, solve},
    path::Path,
    record::Binned,
    regression::Innovations,
};

/// A right law takes about five steps from a good start, and fifteen from a poor one.
const LIMITS: Limits = Limits { steps: 40, damping: 5 };
/// A step moves the path by at most this share of the states' spreads, as a root mean square. Over a
/// longer one a quadratic term is no longer nearly linear.
const LONGEST_STEP: f64 = 0.3;
/// A path has settled once its steps are this short.
const SHORT_STEP: f64 = 0.1 * LONGEST_STEP;

impl PathFit {
    /// Fits a law from a path, with the `levels` given or else with slack for all that the path misses.
    /// `None` if the law is undefined there, or its numbers overflow.
    pub fn new(
        record: &Binned,
        law: Law,
        (path, levels): (&Path, Option<&Levels>),
        goal: Goal,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let path = path.with_orders(&law.orders);
        if record.kind == Kind::Sde {
            return crate::driven::fit(record, (law, path), levels, goal, progress);
        }
        let Some(levels) = levels.cloned().or_else(|| loose(record, &law, &path)) else {
            return Ok(None);
        };
        let trends = vec![Trend::default(); law.orders.len()];
        let problem = Problem { record, goal, progress };
        let Some(start) = Point::new(problem, (law, path), levels, &trends, None) else {
            return Ok(None);
        };
        let end = minimise(start, LIMITS)?;
        let (is_converged, (law, path)) = (end.is_settled(), end.moved(end.share));
        let Point { levels, fields, covariance, .. } = end;
        Ok(Some(Self { law, path, levels, fields, covariance, is_converged }))
    }

    /// The deviance of all rows.
    pub fn deviance(&self) -> f64 {
        self.fields.iter().map(|field| field.deviance).sum()
    }

    /// The greatest of its fields' dispersions.
    pub fn dispersion(&self) -> f64 {
        self.fields.iter().map(|field| field.dispersion).fold(1.0, f64::max)
    }

    /// A field's equation on each interval.
    pub fn intervals(&self, field: usize) -> Vec<Interval> {
        self.law
            .slopes(&self.path)
            .map_or(Vec::new(), |slopes| intervals(&self.path, &slopes, field).collect())
    }

    /// The share of a field's left side, along the path, that its equation explains.
    pub fn explained(&self, field: usize) -> f64 {
        let intervals = self.intervals(field);
        let energy = |part: fn(&Interval) -> f64| {
            intervals.iter().map(|i| part(i).powi(2) / i.length).sum::<f64>()
        };
        (1.0 - energy(|interval| interval.miss) / energy(|interval| interval.left)).max(0.0)
    }

    /// The standard error of each unknown, with allowance for its rows' colour and misfit.
    pub fn std_errors(&self) -> Vec<f64> {
        let dispersion = self.dispersion();
        self.covariance
            .diagonal()
            .column_vector()
            .iter()
            .map(|variance| (dispersion * variance).sqrt())
            .collect()
    }

    /// The degrees of freedom that each equation's slack takes: how many independent pushes the samples show of it.
    pub fn pushes(&self, rows: &Innovations) -> Vec<f64> {
        let smoothed = rows.kalman.smooth(&[]);
        self.levels
            .slack
            .iter()
            .zip(&smoothed.slack)
            .map(|(slack, balance)| slack * balance.expected)
            .collect()
    }

    /// Whether no equation has slack.
    pub fn is_exact(&self) -> bool {
        self.levels.slack.iter().all(|&slack| slack == 0.0)
    }
}

fn intervals<'a>(
    path: &'a Path,
    slopes: &'a Slopes,
    field: usize,
) -> impl Iterator<Item = Interval> + Clone {
    let (states, steps) = (&path.states[field], path.mesh.steps.iter().enumerate());
    let mean = if path.mesh.kind == Kind::Map {
        states[0].iter().sum::<f64>() / states[0].len() as f64
    } else {
        0.0
    };
    steps.filter(|(_, h)| **h > 0.0).map(move |(k, &h)| {
        let x = &states[states.len() - 1];
        let right = path.mesh.integrals(&slopes.rates[field], k, h)[0];
        let (left, miss) = match path.mesh.kind {
            Kind::Ode => (x[2 * k] - x[2 * k - 2], x[2 * k] - x[2 * k - 2] - right),
            Kind::Map => (x[2 * k] - mean, x[2 * k] - right),
            // The rest of the left side is the process noise.
            Kind::Sde => (right, 0.0),
        };
        Interval { middle: 2 * k - 1, length: h, left, miss }
    })
}

/// The measured noise, and the slack that would explain all that a path misses of a law.
fn loose(record: &Binned, law: &Law, path: &Path) -> Option<Levels> {
    let slopes = law.slopes(path)?;
    let slack = |field: usize| {
        let all = intervals(path, &slopes, field);
        all.clone().map(|interval| interval.miss.powi(2) / interval.length).sum::<f64>()
            / all.count() as f64
    };
    Some(Levels {
        noise: record.fields.iter().map(|&variable| record.noise[variable].variance).collect(),
        slack: (0..law.orders.len()).map(slack).collect(),
    })
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    record: &'a Binned,
    goal: Goal,
    progress: &'a dyn Progress,
}

/// A law and a path, with the step that their linearisation asks for.
struct Point<'a> {
    problem: Problem<'a>,
    law: Law,
    path: Path,
    levels: Levels,
    /// What the fit will be after the step.
    fields: Vec<FieldFit>,
    covariance: Mat<f64>,
    /// The step of the unknowns, the states and the levels.
    change: Vec<f64>,
    changes: Vec<Vec<f64>>,
    trends: Vec<Trend>,
    /// The share of it that may be taken at once, and its length in spreads.
    share: f64,
    length: f64,
    /// How much the deviance fell in the last step, if there was one; and how many there were.
    gain: Option<f64>,
    steps: usize,
}

impl<'a> Point<'a> {
    fn new(
        problem: Problem<'a>,
        (law, path): (Law, Path),
        levels: Levels,
        trends: &[Trend],
        before: Option<&Self>,
    ) -> Option<Self> {
        let record = problem.record;
        let regression = Innovations::new(record, &law, &path, &levels)?;
        let (change, covariance) =
            solve(&regression.columns, &regression.residual, law.free_parameters());
        let residual = &regression.residual - &regression.columns * &change;
        let forces = regression.forces(&change);
        let smoothed = regression.kalman.smooth(&forces);
        let unknowns = change.nrows() as f64 / law.orders.len() as f64;
        let trend = |(field, trend): (usize, &Trend)| {
            trend.next((record, field), &levels, &smoothed, (unknowns, problem.goal.is_exact))
        };
        let of_field = |field: usize| {
            FieldFit::new(
                (record, field),
                (&residual, regression.variances()),
                levels.slack[field] * smoothed.slack[field].expected,
            )
        };
        let fields: Vec<_> = (0..law.orders.len()).map(of_field).collect();
        let deviance: f64 = fields.iter().map(|field| field.deviance).sum();
        let (changes, length) =
            state_changes(record, (&law, &path), &regression, &smoothed, forces);
        let share = law.allowed_share(&change).min(LONGEST_STEP / length);
        let trends = trends.iter().enumerate().map(trend).collect();
        (deviance + length).is_finite().then(|| Self {
            problem,
            trends,
            share,
            change: change.iter().copied().collect(),
            gain: before.map(|before| before.deviance() - deviance),
            steps: before.map_or(0, |before| before.steps + 1),
            law,
            path,
            levels,
            fields,
            covariance,
            changes,
            length,
        })
    }

    fn deviance(&self) -> f64 {
        self.fields.iter().map(|field| field.deviance).sum()
    }

    /// The change of the deviance that counts as one unit of evidence.
    fn dispersion(&self) -> f64 {
        self.fields.iter().map(|field| field.dispersion).fold(1.0, f64::max)
    }

    /// What the next change of the levels is expected to gain.
    fn promise(&self) -> f64 {
        self.trends.iter().map(|trend| trend.promise).sum()
    }

    fn is_settled(&self) -> bool {
        let tolerance = CONVERGED * self.dispersion();
        self.length < SHORT_STEP
            && self.gain.is_some_and(|gain| gain.abs() < tolerance)
            && self.promise() < tolerance
    }

    /// Whether the steps so far show that the deviance will stay over the goal's bound. Their gains
    /// shrink by half or more each time, so what remains is at most a few times the last.
    fn is_hopeless(&self) -> bool {
        let remaining =
            self.gain.filter(|_| self.steps > 1).map(|gain| gain.abs() + self.promise());
        remaining.is_some_and(|gain| self.deviance() - 4.0 * gain > self.problem.goal.bound)
    }

    fn moved(&self, share: f64) -> (Law, Path) {
        let mut path = self.path.clone();
        for (state, change) in path.states.iter_mut().flatten().zip(&self.changes) {
            state.iter_mut().zip(change).for_each(|(x, change)| *x += share * change);
        }
        (self.law.moved(self.change.iter().map(|change| share * change)), path)
    }

    /// The path on a finer mesh, unless its error is minor against the noise of a bin, or is lost in
    /// the slack.
    fn refined(&self, path: &Path) -> Option<Path> {
        let (record, levels) = (self.problem.record, &self.levels);
        (record.kind == Kind::Ode).then_some(())?;
        let bins = record.bins.len() as f64 / record.samples() as f64;
        let noise: Vec<_> =
            levels.noise.iter().map(|noise| MINOR * (noise * bins).sqrt()).collect();
        path.refined(record, |field, order, h| {
            let integrals = self.law.orders[field] as i32 - 1 - order as i32;
            let slack = (levels.slack[field] * h).sqrt() * h.powi(integrals);
            slack.max(noise[field] * record.frequencies[field].powi(order as i32))
        })
    }
}

impl Iterate for Point<'_> {
    fn has_converged(&self) -> bool {
        self.is_hopeless() || (self.is_settled() && self.refined(&self.path).is_none())
    }

    fn step(&self, damping: Damping) -> Result<Option<Self>> {
        self.problem.progress.advance(0)?;
        let share = self.share * damping.share();
        let (law, path) = self.moved(share);
        let is_near = self.length < LONGEST_STEP && self.steps > 0;
        let finer = is_near.then(|| self.refined(&path)).flatten();
        // A finer mesh may show errors that the coarse one hid, so that step need not gain.
        let is_forced = self.problem.goal.is_exact || finer.is_some();
        let path = finer.unwrap_or(path);
        let mut levels = self.levels.clone();
        self.trends.iter().enumerate().for_each(|(f, trend)| trend.apply(&mut levels, f, share));
        let next = Self::new(self.problem, (law, path), levels, &self.trends, Some(self));
        // The deviance of a linearisation is only a promise, so a step may lose a little of it.
        let most =
            MINOR * self.problem.record.rows() as f64 + SIGNIFICANT.powi(2) * self.dispersion();
        Ok(next.filter(|next| is_forced || next.deviance() < self.deviance() + most))
    }
}

/// The change of each state at every point, and its root mean square in the states' units. `forces`
/// are the changes of the right sides that the unknowns make.
fn state_changes(
    record: &Binned,
    (law, path): (&Law, &Path),
    regression: &Innovations,
    smoothed: &Smoothed,
    mut forces: Vec<Vec<f64>>,
) -> (Vec<Vec<f64>>, f64) {
    let (states, steps) = (States::new(record, &law.orders), &path.mesh.steps);
    for (force, by_slot) in forces.iter_mut().zip(&regression.slopes.by_slot) {
        for (slot, slope) in by_slot {
            let Slot::State(field, order) = *slot else { continue };
            let changes = smoothed.changes[states.own(field) + order].iter().enumerate();
            changes.for_each(|(node, change)| force[2 * node] += slope[2 * node] * change);
        }
    }
    let (rates, mut squares) = (rates(path, &regression.slopes.rates), 0.0_f64);
    let mut all = Vec::new();
    for (field, own) in path.states.iter().enumerate() {
        for x in own {
            let (s, mut changes) = (all.len(), vec![0.0; x.len()]);
            let (at_nodes, is_top) = (&smoothed.changes[s], s == states.top(field));
            let rate = |k: usize| {
                rates[s][2 * k]
                    + if is_top { forces[field][2 * k] } else { smoothed.changes[s + 1][k] }
            };
            for (k, &h) in steps.iter().enumerate() {
                changes[2 * k] = at_nodes[k];
                let Some(middle) = (2 * k).checked_sub(1) else { continue };
                changes[middle] = x[2 * k] - x[middle] + at_nodes[k];
                if h > 0.0 && record.kind == Kind::Ode {
                    let slack = if is_top { 1.5 * smoothed.moments[field][k] / h } else { 0.0 };
                    let before = x[middle - 1] - x[middle] + at_nodes[k - 1];
                    let bulge = h / 8.0 * (rate(k - 1) - rate(k))
                        + h / 384.0 * path.mesh.stencils[k].of(rates[s])[0]
                        + slack;
                    changes[middle] = changes[middle].midpoint(before) + bulge;
                }
            }
            let mean = changes.iter().map(|change| change * change).sum::<f64>() / x.len() as f64;
            squares += mean / states.units[s].powi(2);
            all.push(changes);
        }
    }
    let length = (squares / all.len() as f64).sqrt();
    (all, length)
}
