//! The loop of a fit by the weak residual: an attempt, and then one for each [`Remedy`] that is due.

use faer::Col;
use serde_json::json;
use tracing::debug;
use wsindy_estimate::{Adequacy, Budget, DISTANT, Residual};
use wsindy_model::{Model, Result, Silent, Trajectory, feasible, significant};
use wsindy_survey::{NOISE_LIMITED, SAME_VARIANCE, Surveyed, Tone, subtract_tones};
use wsindy_system::{FitOptions, Plan, Rows, independent_at, settings_record};

use crate::{
    remedies::{Remedy, Ruling, Symptoms},
    select::{Outcome, ladder},
    solution::Solution,
    writer::{Writer, judged_model},
};

/// One fit, with all that it assumed.
pub struct Attempt<'a> {
    pub data: Surveyed<'a>,
    rows: Rows,
    pub plan: Plan,
    pub outcome: Outcome,
    /// Whether it has more noise than the data showed, because a residual asked for that.
    pub is_raised: bool,
    /// Whether no work was left to confirm its noise level.
    pub is_out_of_work: bool,
}

/// What makes one fit.
type Estimator<'e> = dyn Fn(&Surveyed, Rows, &Budget) -> Result<(Plan, Outcome)> + Sync + 'e;

impl<'a> Attempt<'a> {
    fn new(estimator: &Estimator, data: Surveyed<'a>, rows: Rows, budget: &Budget) -> Result<Self> {
        let (plan, outcome) = estimator(&data, rows, budget)?;
        for Solution { field, weights, residual, .. } in &outcome.solutions {
            debug!(
                "{}: misfit {}, {}",
                Writer::new(data.names, &plan).text(*field, weights),
                significant(residual.misfit.unwrap_or(f64::NAN), 3),
                residual.adequacy()
            );
        }
        Ok(Self { data, rows, plan, outcome, is_raised: false, is_out_of_work: false })
    }

    /// Its equations, judged.
    pub fn model(&self, options: &FitOptions) -> Result<Model> {
        let Self { data, plan, outcome, is_out_of_work, .. } = self;
        let Plan { library, design } = plan;
        let mut settings = settings_record(options, library, design, &outcome.ways, 1);
        settings.insert("joint".into(), json!(outcome.joint));
        settings.insert("score".into(), json!("weak"));
        let findings =
            Writer::new(data.names, plan).findings(&outcome.solutions, data, *is_out_of_work);
        let mut model =
            judged_model((plan, data, options), findings, &outcome.conditioning, settings)?;
        let selected = outcome.solutions.iter().flat_map(|solution| &solution.weights);
        let proposed = selected.filter(|(j, _)| library.is_proposed(*j));
        let proposed: Vec<_> = proposed.map(|&(j, _)| library.columns[j].clone()).collect();
        model.warnings.extend(design.check_domains(&proposed, data, options)?);
        model.warnings.extend(outcome.notes.clone());
        model.parameters = outcome.parameters.clone();
        if !options.keep_all && options.equations.is_none() {
            model.ladder = ladder(&Writer::new(data.names, plan), &outcome.solutions);
        }
        Ok(model)
    }

    /// Whether noise explains what each equation leaves.
    pub fn is_adequate(&self) -> bool {
        self.outcome
            .solutions
            .iter()
            .all(|solution| solution.residual.adequacy() == Adequacy::Within)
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
        self.outcome.solutions.iter().any(|solution| solution.residual.is_too_large())
    }

    pub(crate) fn terms(&self) -> usize {
        self.outcome.solutions.iter().map(|solution| solution.weights.len()).sum()
    }

    /// The largest measure of a residual that is left by an equation with terms.
    fn worst(&self, measure: fn(&Residual) -> f64) -> f64 {
        let solutions = self.outcome.solutions.iter();
        let counted =
            solutions.filter(|s| !s.weights.is_empty() || s.residual.adequacy() == Adequacy::Above);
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

    /// Whether it stands with more noise than the `other` had: it passes, or needs fewer terms, or has
    /// no more noise than the spectrum allows. If the noise was measured, it must not have more terms
    /// either, since more noise cannot reveal a term.
    fn justifies_more_noise(&self, other: &Self) -> bool {
        let is_bounded = self.data.noise.iter().all(|noise| noise.is_under_its_bound());
        let is_simpler = !self.is_too_large() && self.terms() < other.terms();
        let is_measured = other.data.noise.iter().all(|noise| noise.colour_is_seen());
        (self.is_adequate() || is_bounded || is_simpler)
            && self.keeps_the_signal_of(other)
            && !(is_measured && self.terms() > other.terms())
    }

    /// The factor on each variable's noise power, if any is to change.
    fn noise_factors(&self, options: &FitOptions) -> Option<Vec<f64>> {
        let Self { data, outcome, .. } = self;
        let mut factors = vec![1.0; data.noise.len()];
        for solution in &outcome.solutions {
            let residual = &solution.residual;
            let is_open = !data.noise[solution.field].is_white() && residual.is_too_large();
            if residual.size == Adequacy::Below || is_open {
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
        (options.sigma.is_empty() && factors.iter().any(|&factor| factor != 1.0)).then_some(factors)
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

/// The best of an estimator's attempts.
pub fn best_attempt<'a>(
    given: &Surveyed<'a>,
    options: &FitOptions,
    estimator: &Estimator,
) -> Result<Attempt<'a>> {
    let (data, equations) = (given.cautious(), given.active_fields().count());
    let budget = Budget::of_fit(equations);
    let attempt = |data, rows| Attempt::new(estimator, data, rows, &budget);
    let mut best = match attempt(data.clone(), Rows::of(options)) {
        first if data.kicks.is_empty() => first?,
        // No test function may fit between the jumps.
        first => {
            feasible(first)?.map_or_else(|| attempt(data.without_kicks(), Rows::of(options)), Ok)?
        }
    };
    let hum = if options.keep_outliers { Vec::new() } else { best.data.tones() };
    let has_hum = !hum.iter().all(Vec::is_empty) && !best.obeys(&hum, options)?;
    let (mut history, mut provisional) = (Vec::new(), None);
    while budget.affords_attempt(equations) {
        let latest = provisional.as_ref().unwrap_or(&best);
        let factors = Attempt::noise_factors(latest, options);
        let symptoms = Symptoms {
            has_hum,
            has_kicks: !options.keep_outliers && !best.outcome.kicks.is_empty(),
            shows_other_level: factors.is_some(),
            fails_the_test: !best.is_adequate(),
            is_too_large: options.support.is_empty() && best.is_too_large(),
        };
        let Some(remedy) = Remedy::next(symptoms, &history) else { break };
        let (factors, mut rows) = (factors.unwrap_or_default(), best.rows);
        let data = match remedy {
            Remedy::SubtractHum => Some(best.data.without_hum(hum.clone())?.cautious()),
            Remedy::SetKicksAside => Some(best.data.with_kicks(&best.outcome.kicks)),
            Remedy::RescaleNoise => Some(latest.data.rescaled(&factors)),
            Remedy::AssumeColour => best.data.coloured()?,
            Remedy::Widen => {
                // Each step takes rows that were independent into one window's spread.
                rows.widening *= independent_at();
                Some(best.data.clone())
            }
        };
        let data = data.inspect(|_| debug!("Trying again: {}", remedy.reason()));
        let Some(next) = data.map(|data| feasible(attempt(data, rows))).transpose()?.flatten()
        else {
            history.push((remedy, Ruling::Rejected));
            provisional = None;
            continue;
        };
        // A colour that was only assumed must earn its place, at whatever level.
        let mut open =
            history.iter().rev().take_while(|(_, ruling)| *ruling == Ruling::Provisional);
        let is_assumed = open.any(|(remedy, _)| *remedy == Remedy::AssumeColour);
        let is_kept = match remedy {
            Remedy::SubtractHum => {
                next.keeps_the_signal_of(&best) && (next.is_adequate() || !best.is_adequate())
            }
            // A residual under the noise proves the noise smaller.
            Remedy::RescaleNoise if !is_assumed => {
                (provisional.is_none() && factors.iter().all(|&factor| factor <= 1.0))
                    || next.justifies_more_noise(&best)
            }
            _ => next.improves_on(&best),
        };
        debug!("That attempt is {}", if is_kept { "kept" } else { "no better" });
        // A level that is held at its bound would give the same attempt again.
        let has_moved = remedy != Remedy::RescaleNoise || next.data.sigma() != latest.data.sigma();
        let ruling;
        (ruling, best, provisional) = match remedy {
            _ if is_kept => (Ruling::Kept, next, None),
            Remedy::RescaleNoise | Remedy::AssumeColour if has_moved => {
                (Ruling::Provisional, best, Some(next))
            }
            _ => (Ruling::Rejected, best, None),
        };
        history.push((remedy, ruling));
    }
    let mut levels = best.data.sigma().into_iter().zip(given.sigma());
    best.is_raised = levels.any(|(now, before)| (now / before).powi(2) > NOISE_LIMITED);
    best.is_out_of_work = !budget.affords_attempt(equations) && options.sigma.is_empty();
    Ok(best)
}
