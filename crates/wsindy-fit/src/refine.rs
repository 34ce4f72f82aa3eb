//! The `robust` fit is repeated while its residual shows how the data were misjudged.
//!
//! White noise and a right equation take one fit. Otherwise these are tried in turn, until noise
//! explains the residual: setting kicks aside, the noise level that the residual shows, and wider
//! test functions. They end early if the [`Budget`] does.

use faer::Col;
use wsindy_model::{ErrorKind, Model, Result, Silent, Trajectory};
use wsindy_weak::{NOISE_LIMITED, ROUNDS, SAME_VARIANCE, Tone, subtract_tones};

use crate::{
    FitOptions,
    adequacy::{Adequacy, DISTANT},
    budget::Budget,
    data::Surveyed,
    design::{Rows, independent_at},
    plan::Plan,
    robust::Outcome,
    verdict::{Residual, Solution},
};

/// One fit, with all that it assumed.
pub(crate) struct Attempt<'a> {
    pub data: Surveyed<'a>,
    rows: Rows,
    pub plan: Plan,
    pub outcome: Outcome,
    /// Whether it has more noise than the data showed, because a residual asked for that.
    pub is_excused: bool,
}

/// What makes one fit.
type Estimator<'e> = dyn Fn(&Surveyed, Rows, &Budget) -> Result<(Plan, Outcome)> + Sync + 'e;

impl Attempt<'_> {
    pub(crate) fn model(self, options: &FitOptions) -> Result<Model> {
        self.plan.robust_model(&self.data, self.outcome, options)
    }

    pub(crate) fn is_adequate(&self) -> bool {
        self.outcome.solutions.iter().all(|solution| solution.residual.adequacy == Adequacy::Within)
    }

    /// Whether it keeps an equation for each field that `other` has one for, and none that is
    /// mostly noise. Enough noise explains any residual, even one far over the left side. So noise
    /// that seemed white must not rise until it swamps a field.
    fn keeps_the_signal_of(&self, other: &Self) -> bool {
        let mut pairs = self.outcome.solutions.iter().zip(&other.outcome.solutions);
        pairs.all(|(ours, theirs)| {
            let [now, before] = [self, other].map(|attempt| &attempt.data.noise[ours.field]);
            let has_risen = before.is_white() && now.power() > NOISE_LIMITED * before.power();
            (!ours.weights.is_empty() || theirs.weights.is_empty())
                && ours.residual.relative <= DISTANT * theirs.residual.relative.max(1.0)
                && (ours.residual.is_informative() || !has_risen)
        })
    }

    fn is_too_large(&self) -> bool {
        self.outcome.solutions.iter().any(|solution| solution.residual.is_too_large)
    }

    pub(crate) fn terms(&self) -> usize {
        self.outcome.solutions.iter().map(|solution| solution.weights.len()).sum()
    }

    /// The largest measure of a residual that is left by an equation with terms.
    fn worst(&self, measure: fn(&Residual) -> f64) -> f64 {
        let solutions = self.outcome.solutions.iter();
        let counted =
            solutions.filter(|s| !s.weights.is_empty() || s.residual.adequacy == Adequacy::Above);
        counted.map(|solution| measure(&solution.residual)).fold(0.0, f64::max)
    }

    /// Whether it is adequate at last, or leaves clearly less of the left sides and no more of the noise.
    fn improves_on(&self, other: &Self) -> bool {
        let ratio = |measure| self.worst(measure) / other.worst(measure);
        let is_closer = SAME_VARIANCE * ratio(|r| r.relative).powi(2) < 1.0
            && ratio(|r| r.over_noise.max(1.0)) <= 1.0;
        self.keeps_the_signal_of(other)
            && ((self.is_adequate() && !other.is_adequate()) || is_closer)
    }

    /// Whether an equation accounts for the `tones`, which are then a fast mode of the system:
    /// they make up much of its left side, and far less of its residual.
    fn obeys(&self, tones: &[Vec<Tone>], options: &FitOptions) -> Result<bool> {
        let Self { data, plan, outcome, .. } = self;
        let given = data.trajectories();
        let quiet = given
            .iter()
            .zip(tones)
            .map(|(run, tones)| subtract_tones(run, tones))
            .collect::<Result<Vec<_>>>()?;
        for solution in &outcome.solutions {
            let columns = solution.columns(plan.library.left_side(solution.field));
            let terms: Vec<_> = columns.iter().map(|&j| plan.library.columns[j].clone()).collect();
            let sums =
                |runs: &[&Trajectory]| plan.design.raw_sums(&terms, (data, runs), options, &Silent);
            let change = sums(&given)?.z - sums(&quiet.iter().collect::<Vec<_>>())?.z;
            let v =
                Col::from_fn(terms.len(), |i| solution.weights.get(i).map_or(-1.0, |&(_, w)| w));
            if DISTANT * (&change * v).norm_l2() < change.col(terms.len() - 1).norm_l2() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

struct Refiner<'r> {
    options: &'r FitOptions,
    estimator: &'r Estimator<'r>,
    budget: Budget,
}

/// The best of an estimator's attempts.
pub(crate) fn fit<'a>(
    data: &Surveyed<'a>,
    options: &FitOptions,
    estimator: &Estimator,
) -> Result<Attempt<'a>> {
    let refiner =
        Refiner { options, estimator, budget: Budget::of_fit(data.active_fields().count()) };
    let measured = data.sigma();
    let data = data.cautious();
    let mut best = match refiner.attempt(data.clone(), Rows::of(options)) {
        // No test function may fit between the jumps.
        Err(error) if error.kind() == ErrorKind::Input && !data.kicks.is_empty() => {
            refiner.attempt(data.without_kicks(), Rows::of(options))?
        }
        first => first?,
    };
    best = refiner.without_hum(best)?;
    best = refiner.without_kicks(best)?;
    best = refiner.at_the_residuals_level(best)?;
    best = refiner.coloured(best)?;
    best = refiner.widened(best)?;
    if !refiner.budget.affords_attempt(data.active_fields().count()) && options.sigma.is_empty() {
        // No work is left to lower a level that was misjudged, so it must not excuse an equation.
        best.outcome.solutions.iter_mut().for_each(Solution::discredit_noise);
    }
    best.is_excused = best
        .data
        .sigma()
        .iter()
        .zip(measured)
        .any(|(now, before)| (now / before).powi(2) > NOISE_LIMITED);
    Ok(best)
}

impl Refiner<'_> {
    fn attempt<'a>(&self, data: Surveyed<'a>, rows: Rows) -> Result<Attempt<'a>> {
        let (plan, outcome) = (self.estimator)(&data, rows, &self.budget)?;
        Ok(Attempt { data, rows, plan, outcome, is_excused: false })
    }

    /// Another attempt, unless the data or the budget do not allow it.
    fn retry<'a>(&self, data: Surveyed<'a>, rows: Rows) -> Result<Option<Attempt<'a>>> {
        if !self.budget.affords_attempt(data.active_fields().count()) {
            return Ok(None);
        }
        match self.attempt(data, rows) {
            Err(error) if error.kind() == ErrorKind::Input => Ok(None),
            other => other.map(Some),
        }
    }

    fn without_hum<'a>(&self, best: Attempt<'a>) -> Result<Attempt<'a>> {
        let tones = if self.options.keep_outliers { Vec::new() } else { best.data.tones() };
        if tones.iter().all(Vec::is_empty) || best.obeys(&tones, self.options)? {
            return Ok(best);
        }
        let data = best.data.without_hum(tones, self.options)?.cautious();
        let is_no_worse = |next: &Attempt| {
            next.keeps_the_signal_of(&best) && (next.is_adequate() || !best.is_adequate())
        };
        Ok(self.retry(data, best.rows)?.filter(is_no_worse).unwrap_or(best))
    }

    /// A short record can hide a mild colour, which the residual then shows.
    fn coloured<'a>(&self, best: Attempt<'a>) -> Result<Attempt<'a>> {
        let data = if best.is_adequate() { None } else { best.data.coloured(self.options)? };
        let Some(data) = data else { return Ok(best) };
        let Some(next) = self.retry(data, best.rows)? else { return Ok(best) };
        Ok(Some(self.at_the_residuals_level(next)?)
            .filter(|next| next.improves_on(&best))
            .unwrap_or(best))
    }

    fn without_kicks<'a>(&self, mut best: Attempt<'a>) -> Result<Attempt<'a>> {
        for _ in 0..ROUNDS {
            if self.options.keep_outliers || best.outcome.kicks.is_empty() {
                break;
            }
            match self.retry(best.data.with_kicks(&best.outcome.kicks), best.rows)? {
                Some(next) if next.improves_on(&best) => best = next,
                _ => break,
            }
        }
        Ok(best)
    }

    /// A residual under the noise proves the noise smaller. One above it may only raise noise whose
    /// power the data leave open, and only if the residual then looks like that noise.
    fn at_the_residuals_level<'a>(&self, mut best: Attempt<'a>) -> Result<Attempt<'a>> {
        let mut raised: Option<Attempt> = None;
        for _ in 0..ROUNDS {
            let last = raised.as_ref().unwrap_or(&best);
            let Some(factors) = self.factors(last) else { break };
            let Some(next) = self.retry(last.data.rescaled(&factors), last.rows)? else { break };
            let is_lower = raised.is_none() && factors.iter().all(|&factor| factor <= 1.0);
            let is_bounded = next.data.noise.iter().all(|noise| noise.is_under_its_bound());
            let is_simpler = !next.is_too_large() && next.terms() < best.terms();
            let is_better = next.is_adequate() || is_bounded || is_simpler;
            // Noise that was measured can explain terms away as it rises, but not call for more.
            let is_measured = best.data.noise.iter().all(|noise| noise.colour_is_seen());
            let is_sound =
                next.keeps_the_signal_of(&best) && !(is_measured && next.terms() > best.terms());
            if is_lower || (is_better && is_sound) {
                best = next;
                raised = None;
            } else {
                raised = Some(next);
            }
        }
        Ok(best)
    }

    /// The factor on each variable's noise power, if any is to change.
    fn factors(&self, attempt: &Attempt) -> Option<Vec<f64>> {
        let Attempt { data, outcome, .. } = attempt;
        let mut factors = vec![1.0; data.noise.len()];
        for solution in &outcome.solutions {
            let residual = &solution.residual;
            let is_open = !data.noise[solution.field].is_white() && residual.is_too_large;
            if residual.adequacy == Adequacy::Below || is_open {
                factors[solution.field] = residual.over_noise;
            }
        }
        // A residual holds the noise of every field, and that which the data leave open yields first.
        let is_white = |field: &usize| data.noise[*field].is_white();
        if data.active_fields().any(|field| !is_white(&field) && factors[field] < 1.0) {
            data.active_fields().filter(is_white).for_each(|field| factors[field] = 1.0);
        }
        // An input has no residual of its own. If all fields' noise was overstated, so was its.
        let fields = outcome.solutions.iter().map(|solution| factors[solution.field]);
        let inputs = fields.fold(0.0, f64::max).min(1.0);
        factors[data.names.fields().len()..].fill(inputs);
        (self.options.sigma.is_empty() && factors.iter().any(|&factor| factor != 1.0))
            .then_some(factors)
    }

    /// Errors of discretisation lie at small scales. If they make the residual, wider test
    /// functions do better than the spectrum suggested.
    fn widened<'a>(&self, mut best: Attempt<'a>) -> Result<Attempt<'a>> {
        for step in 1..=ROUNDS as i32 {
            // Each step takes rows that were independent into one window's spread.
            let widening = independent_at().powi(step);
            if !self.options.support.is_empty() || !best.is_too_large() {
                break;
            }
            match self.retry(best.data.clone(), Rows { widening, ..best.rows })? {
                Some(next) if next.improves_on(&best) => {
                    best = self.at_the_residuals_level(self.without_kicks(next)?)?
                }
                _ => break,
            }
        }
        Ok(best)
    }
}
