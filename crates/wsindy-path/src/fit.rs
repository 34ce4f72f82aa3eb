//! The law's numbers, the path and the levels of noise and slack that are likeliest together.
//!
//! Each step is one of Gauss and Newton, which makes this the iterated Kalman smoother. Much slack
//! lets a poor start converge, and the slack then falls for as long as the likelihood gains.

use faer::{Col, Mat, Par, linalg::triangular_inverse::invert_upper_triangular};
use wsindy_estimate::{Damping, Iterate, Limits, Unknown, is_distinct, minimise};
use wsindy_model::{Progress, Result};
use wsindy_survey::{MINOR, SIGNIFICANT};

use crate::{
    collocation::{States, integrals, rates},
    formula::Slot,
    kalman::{Levels, Smoothed},
    law::{Law, Slopes},
    levels::{Trend, slack_penalty},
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
/// A smaller change of the deviance decides nothing: it is a tenth of a close rival's gap.
const CONVERGED: f64 = 0.4;
/// What a law misses is a smooth function of the state, and does not average out as noise does. So
/// however many rows show it, it counts as this many. A term of a typical penalty must then take two
/// thirds of its square.
pub const MISFIT_ROWS: f64 = 12.0;
/// The ridge on unit columns, which only matters for those that are dependent to rounding.
const RIDGE: f64 = 1e-10;

/// A law that was fitted to a record.
#[derive(Clone, Debug)]
pub struct PathFit {
    /// The law, with its estimates.
    pub law: Law,
    /// The likeliest path.
    pub path: Path,
    /// The likeliest levels.
    pub levels: Levels,
    /// What each field's rows show.
    pub fields: Vec<FieldFit>,
    /// The covariance of the unknowns, if the rows' noise is white.
    pub covariance: Mat<f64>,
    /// Whether the steps have come to rest.
    pub is_converged: bool,
}

/// One field's part in a fit.
#[derive(Clone, Debug)]
pub struct FieldFit {
    /// −2 ln of the likelihood of its rows with the states integrated out, and the slack's penalty.
    pub deviance: f64,
    /// The degrees of freedom that its slack takes. It is 0 if the equation holds exactly.
    pub freedom: f64,
    /// The power of its innovations at low frequencies, over that of white ones; at least 1.
    pub colour: f64,
    /// The change of its deviance that counts as one unit of evidence.
    pub dispersion: f64,
}

/// One equation between two nodes.
pub struct Interval {
    /// The point in the middle.
    pub middle: usize,
    /// The time between the nodes.
    pub length: f64,
    /// The integral of the left side.
    pub left: f64,
    /// That of what the right side misses of it.
    pub miss: f64,
}

/// How far a fit is to go.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// Whether the equations must end with no slack.
    pub is_exact: bool,
    /// A fit that stays over this deviance is of no interest, and may end early.
    pub bound: f64,
}

impl Goal {
    /// The likeliest fit, whatever its deviance.
    pub const LIKELIEST: Self = Self { is_exact: false, bound: f64::INFINITY };
}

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
    steps.filter(|(_, h)| **h > 0.0).map(move |(k, &h)| {
        let x = &states[states.len() - 1];
        let left = x[2 * k] - x[2 * k - 2];
        Interval {
            middle: 2 * k - 1,
            length: h,
            left,
            miss: left - integrals(&slopes.rates[field], k, h)[0],
        }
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
        let mut forces = vec![vec![0.0; path.times().len()]; law.orders.len()];
        for (force, change) in regression.slopes.by_unknown.iter().zip(change.iter()) {
            for (field, values) in force {
                forces[*field].iter_mut().zip(values).for_each(|(sum, w)| *sum += change * w);
            }
        }
        let smoothed = regression.kalman.smooth(&forces);
        let unknowns = change.nrows() as f64 / law.orders.len() as f64;
        let trend = |(field, trend): (usize, &Trend)| {
            trend.next((record, field), &levels, &smoothed, (unknowns, problem.goal.is_exact))
        };
        let of_field = |field: usize| {
            let own = record.row_fields().enumerate().filter(|(_, other)| *other == field);
            let variances = regression.variances();
            let rows = own.map(|(row, _)| (residual[row], variances[row]));
            FieldFit::new(rows, field, &levels, &smoothed)
        };
        let fields: Vec<_> = (0..law.orders.len()).map(of_field).collect();
        let deviance: f64 = fields.iter().map(|field| field.deviance).sum();
        let (changes, length) =
            state_changes(record, (&law, &path), &regression, &smoothed, forces);
        let coefficients = change.nrows() - law.free_parameters().len();
        let allowed = law.free_parameters().iter().zip(change.iter().skip(coefficients));
        let allowed =
            allowed.map(|((unknown, value), change)| unknown.reach(*value) / change.abs());
        let share = allowed.fold((LONGEST_STEP / length).min(1.0), f64::min);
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

impl FieldFit {
    /// `rows` has each innovation of the field over its standard deviation, and its variance.
    fn new(
        rows: impl Iterator<Item = (f64, f64)>,
        field: usize,
        levels: &Levels,
        smoothed: &Smoothed,
    ) -> Self {
        let (mut count, mut squares, mut lagged, mut last) = (0.0, 0.0, 0.0, 0.0);
        let (mut logarithm, mut product) = (0.0, 1.0_f64);
        for (innovation, variance) in rows {
            count += 1.0;
            squares += innovation * innovation;
            lagged += innovation * std::mem::replace(&mut last, innovation);
            product *= variance;
            if !(1e-100..1e100).contains(&product) {
                logarithm += std::mem::replace(&mut product, 1.0).ln();
            }
        }
        // That of a first-order autoregression with the same correlation.
        let correlation = lagged / squares;
        let power = squares / count * (1.0 + correlation) / (1.0 - correlation);
        let is_coloured = correlation > 0.0 && is_distinct(correlation * f64::sqrt(count));
        let freedom = levels.slack[field] * smoothed.slack[field].expected;
        let colour = if is_coloured { power.max(1.0) } else { 1.0 };
        Self {
            deviance: squares + logarithm + product.ln() + slack_penalty(freedom),
            freedom,
            colour,
            dispersion: colour.max(freedom / MISFIT_ROWS),
        }
    }
}

/// The least-squares change of the unknowns, and their covariance.
///
/// The change of a parameter is damped by a prior as wide as its reach, which holds one that the
/// rows do not determine.
fn solve(
    columns: &Mat<f64>,
    residual: &Col<f64>,
    parameters: &[(Unknown, f64)],
) -> (Col<f64>, Mat<f64>) {
    let (rows, size) = columns.shape();
    let length = |j: usize| columns.col(j).norm_l2().max(f64::MIN_POSITIVE.sqrt());
    let lengths: Vec<_> = (0..size).map(length).collect();
    let mut z = Mat::zeros(rows + size + 1, size + 1);
    for (j, length) in lengths.iter().enumerate() {
        let pairs = z.col_as_slice_mut(j).iter_mut().zip(columns.col_as_slice(j));
        pairs.for_each(|(out, x)| *out = x * length.recip());
        z[(rows + j, j)] = RIDGE;
    }
    z.col_mut(size).subrows_mut(0, rows).copy_from(residual);
    let inverse = |r: &Mat<f64>| {
        let mut inverse = Mat::zeros(size, size);
        invert_upper_triangular(inverse.as_mut(), r.submatrix(0, 0, size, size), Par::Seq);
        Mat::from_fn(size, size, |i, j| inverse[(i, j)] / lengths[i])
    };
    let mut r = z.qr().thin_R().to_owned();
    let root = inverse(&r);
    let covariance = &root * root.transpose();
    if parameters.is_empty() {
        return (root * r.col(size).subrows(0, size), covariance);
    }
    for (j, (unknown, value)) in (size - parameters.len()..).zip(parameters) {
        let prior = (unknown.reach(*value) * lengths[j]).recip();
        r.resize_with(r.nrows() + 1, size + 1, |_, i| if i == j { prior } else { 0.0 });
    }
    let r = r.qr().thin_R().to_owned();
    (inverse(&r) * r.col(size).subrows(0, size), covariance)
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
                if h > 0.0 {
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

/// The covariance of the weights of some columns with unit noise.
pub fn covariance_of(columns: &Mat<f64>) -> Mat<f64> {
    solve(columns, &Col::zeros(columns.nrows()), &[]).1
}
