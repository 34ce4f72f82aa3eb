//! A law whose slack is process noise: its numbers, and the levels of both noises.
//!
//! A smoothed path knows the push that is about to come, so a term along it is correlated with that push, and its
//! coefficient is biased. Here each term is taken at the state that the earlier samples expect, which makes the filter an
//! extended one. The levels move by Fisher's scoring, whose information also gives their errors.

use faer::{Col, Mat};
use wsindy_estimate::{Damping, Iterate, Limits, minimise};
use wsindy_model::{Progress, Result};
use wsindy_survey::{MINOR, SIGNIFICANT};

use crate::{
    kalman::Levels,
    law::Law,
    outcome::{CONVERGED, FieldFit, Goal, PathFit, solve},
    path::Path,
    record::Binned,
    regression::Innovations,
};

/// The levels take about six steps from a rough start, and the numbers two.
const LIMITS: Limits = Limits { steps: 30, damping: 3 };
/// The most that a level changes in one step, as a factor.
const REACH: f64 = 30.0;
/// The change of a level over which its slopes are taken, as a share of it or of an innovation's variance.
const NUDGE: f64 = 1e-4;

/// As [`PathFit::new`].
pub(crate) fn fit(
    record: &Binned,
    (law, path): (Law, Path),
    levels: Option<&Levels>,
    goal: Goal,
    progress: &dyn Progress,
) -> Result<Option<PathFit>> {
    let levels = levels.cloned().unwrap_or_else(|| rough(record, &law.orders));
    let Some(start) = Point::new((record, goal, progress), (law, path), levels, None) else {
        return Ok(None);
    };
    let end = minimise(start, LIMITS)?;
    let (is_converged, (law, path, levels)) = (end.is_settled(), end.moved(end.share));
    Ok(Some(PathFit {
        law,
        path,
        levels,
        fields: end.fields,
        covariance: end.covariance,
        is_converged,
    }))
}

/// Levels at which the two noises share the variance of a field's differences of its order.
fn rough(record: &Binned, orders: &[u32]) -> Levels {
    let step = record.duration() / record.samples() as f64;
    let of_field = |(field, &order): (usize, &u32)| {
        let lines = record
            .stretches
            .iter()
            .flat_map(|stretch| stretch.values[record.fields[field]].windows(order as usize + 1));
        let differences = lines
            .map(|u| if order == 1 { u[1] - u[0] } else { u[0] - 2.0 * u[1] + u[2] })
            .filter(|d| d.is_finite());
        let variance =
            differences.clone().map(|d| d * d).sum::<f64>() / differences.count() as f64 / 2.0;
        let [least, most] = record.noise[record.fields[field]].limits;
        let stated = record.stated_slack.get(field).copied().flatten();
        (
            (variance / f64::from(4 * order - 2)).clamp(least, most),
            stated.unwrap_or(variance / step.powi(2 * order as i32 - 1)),
        )
    };
    let (noise, slack) = orders.iter().enumerate().map(of_field).unzip();
    Levels { noise, slack }
}

type Problem<'a> = (&'a Binned, Goal, &'a dyn Progress);

/// A law, a path and levels, with the step that their linearisation asks for.
struct Point<'a> {
    problem: Problem<'a>,
    law: Law,
    levels: Levels,
    fields: Vec<FieldFit>,
    covariance: Mat<f64>,
    /// Where the step leads, and the share of it that may be taken at once.
    change: Col<f64>,
    path: Path,
    next: Levels,
    share: f64,
    /// What the change of the levels should gain; and how much the last step did, if there was one.
    promise: f64,
    gain: Option<f64>,
}

impl<'a> Point<'a> {
    fn new(
        problem: Problem<'a>,
        (law, mut path): (Law, Path),
        levels: Levels,
        before: Option<&Self>,
    ) -> Option<Self> {
        let record = problem.0;
        let rows = Innovations::new(record, &law, &path, &levels)?;
        let (change, covariance) = solve(&rows.columns, &rows.residual, law.free_parameters());
        let (residual, share) =
            (&rows.residual - &rows.columns * &change, law.allowed_share(&change));
        let mut fields: Vec<_> = (0..law.orders.len())
            .map(|field| FieldFit::new((record, field), (&residual, rows.variances()), 0.0))
            .collect();
        let (mut next, mut promise) = (levels.clone(), 0.0);
        for (field, scoring) in
            Scoring::of_each(record, &rows, &residual, &levels).into_iter().enumerate()
        {
            let now = [levels.noise[field], levels.slack[field]];
            let is_stated = record.stated_slack.get(field).is_some_and(Option::is_some);
            let limits = [
                record.noise[record.fields[field]].limits,
                if is_stated { [now[1]; 2] } else { [0.0, f64::INFINITY] },
            ];
            let [noise, slack] = scoring.best(now, limits);
            (next.noise[field], next.slack[field]) = (noise, slack);
            promise += scoring.gain([noise - now[0], slack - now[1]]);
            fields[field].slack_error =
                scoring.slack_error(limits[0][0] < now[0] && now[0] < limits[0][1]);
        }
        let foreseen = rows.kalman.foreseen(&path, &rows.forces(&(&change * share)));
        path.states.iter_mut().flatten().zip(foreseen).for_each(|(state, values)| *state = values);
        let mut this = Self {
            problem,
            law,
            levels,
            fields,
            covariance,
            change,
            path,
            next,
            share,
            promise,
            gain: None,
        };
        this.gain = before.map(|before| before.deviance() - before.promise - this.deviance());
        (this.deviance() + promise).is_finite().then_some(this)
    }

    fn deviance(&self) -> f64 {
        self.fields.iter().map(|field| field.deviance).sum()
    }

    fn is_settled(&self) -> bool {
        let tolerance =
            CONVERGED * self.fields.iter().map(|field| field.dispersion).fold(1.0, f64::max);
        self.share == 1.0
            && self.promise < tolerance
            && self.gain.is_some_and(|gain| gain.abs() < SIGNIFICANT * tolerance)
    }

    fn moved(&self, share: f64) -> (Law, Path, Levels) {
        let between = |now: &[f64], next: &[f64]| {
            now.iter()
                .zip(next)
                .map(|(now, next)| now + (next - now) * share / self.share)
                .collect()
        };
        let levels = Levels {
            noise: between(&self.levels.noise, &self.next.noise),
            slack: between(&self.levels.slack, &self.next.slack),
        };
        (self.law.moved(self.change.iter().map(|change| share * change)), self.path.clone(), levels)
    }
}

impl Iterate for Point<'_> {
    fn has_converged(&self) -> bool {
        let is_hopeless =
            |gain: f64| self.deviance() - 4.0 * (gain.abs() + self.promise) > self.problem.1.bound;
        self.is_settled() || self.gain.is_some_and(is_hopeless)
    }

    fn step(&self, damping: Damping) -> Result<Option<Self>> {
        self.problem.2.advance(0)?;
        let (law, path, levels) = self.moved(self.share * damping.share());
        // The deviance of a linearisation is only a promise, so a step may lose a little of it.
        let most = self.deviance() + MINOR * self.problem.0.rows() as f64;
        Ok(Self::new(self.problem, (law, path), levels, Some(self))
            .filter(|next| next.deviance() < most))
    }
}

/// The slope of one field's deviance by its noise and its slack, and the expected curvature.
#[derive(Clone, Copy, Default)]
struct Scoring {
    slope: [f64; 2],
    curvature: [[f64; 2]; 2],
}

impl Scoring {
    /// Each field's rows mostly tell of its own levels, so all fields are nudged at once.
    fn of_each(
        record: &Binned,
        rows: &Innovations,
        residual: &Col<f64>,
        levels: &Levels,
    ) -> Vec<Self> {
        let (variances, mut typical) = (rows.variances(), vec![f64::INFINITY; levels.noise.len()]);
        record
            .row_fields()
            .zip(variances)
            .for_each(|(field, variance)| typical[field] = variance.min(typical[field]));
        let by_noise: Vec<_> = typical
            .iter()
            .zip(&record.spreads)
            .map(|(variance, spread)| NUDGE * variance * spread * spread)
            .collect();
        let nudges = [by_noise, levels.slack.iter().map(|slack| NUDGE * slack).collect()];
        let plus = |levels: &[f64], nudges: &[f64]| {
            levels.iter().zip(nudges).map(|(level, nudge)| level + nudge).collect()
        };
        let others = [
            Levels { noise: plus(&levels.noise, &nudges[0]), slack: levels.slack.clone() },
            Levels { noise: levels.noise.clone(), slack: plus(&levels.slack, &nudges[1]) },
        ];
        let others = others.map(|levels| rows.kalman.with_levels(&rows.slopes, &levels));
        let mut all = vec![Self::default(); typical.len()];
        for (row, field) in record.row_fields().enumerate() {
            // The changes of the innovation, over its deviation, and of the logarithm of its variance.
            let changes = [0, 1].map(|i| {
                let (widening, nudge) = (
                    others[i].1[row] / variances[row] - 1.0,
                    nudges[i][field].max(f64::MIN_POSITIVE),
                );
                [
                    (others[i].0[row] * (1.0 + widening / 2.0) - rows.residual[row]) / nudge,
                    widening / nudge,
                ]
            });
            let (Self { slope, curvature }, z) = (&mut all[field], residual[row]);
            for (i, [moved, widening]) in changes.into_iter().enumerate() {
                slope[i] += 2.0 * z * moved + (1.0 - z * z) * widening;
                (0..2).for_each(|j| {
                    curvature[i][j] += 2.0 * moved * changes[j][0] + widening * changes[j][1]
                });
            }
        }
        all
    }

    /// The fall of the deviance that a change of the levels should bring.
    fn gain(&self, [a, b]: [f64; 2]) -> f64 {
        let [[aa, ab], [_, bb]] = self.curvature;
        -(a * self.slope[0] + b * self.slope[1])
            - (a * a * aa + 2.0 * a * b * ab + b * b * bb) / 2.0
    }

    /// The levels within reach and within their `limits` that gain most. Either both are free there, or one is at an end.
    fn best(&self, now: [f64; 2], limits: [[f64; 2]; 2]) -> [f64; 2] {
        let (h, g) = (self.curvature, self.slope);
        // A noise level that is lost in the innovations' variance can grow from there.
        let highest = [REACH * now[0].max(h[0][0].sqrt().recip()), REACH * now[1]];
        let ends = [0, 1].map(|i| {
            [(now[i] / REACH).max(limits[i][0]), highest[i].min(limits[i][1])]
                .map(|end| end - now[i])
        });
        let within = |i: usize, change: f64| {
            if change.is_nan() { 0.0 } else { change.max(ends[i][0]).min(ends[i][1]) }
        };
        let beside = |i: usize, other: f64| within(i, -(g[i] + h[0][1] * other) / h[i][i]);
        let free =
            within(0, (g[1] * h[0][1] - g[0] * h[1][1]) / (h[0][0] * h[1][1] - h[0][1] * h[0][1]));
        let tried = [free, ends[0][0], ends[0][1]]
            .map(|a| [a, beside(1, a)])
            .into_iter()
            .chain(ends[1].map(|b| [beside(0, b), b]));
        let [a, b] =
            tried.fold(
                [0.0; 2],
                |best, change| if self.gain(change) > self.gain(best) { change } else { best },
            );
        [now[0] + a, now[1] + b]
    }

    fn slack_error(&self, has_free_noise: bool) -> f64 {
        let [[aa, ab], [_, bb]] = self.curvature;
        (2.0 / (bb - if has_free_noise { ab * ab / aa } else { 0.0 })).sqrt()
    }
}
