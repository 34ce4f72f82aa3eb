//! What the best law's path shows of each equation: the evidence for its verdict.

use faer::{Col, Mat};
use wsindy_estimate::{Adequacy, CLOSE_GAP, Expectation, LISTED_GAP, Score, is_distinct};
use wsindy_model::{Kind, Result, Verdict};
use wsindy_path::{Binned, Distances, FieldFit, Goal, Innovations, Law, PathFit, covariance_of};
use wsindy_search::Probes;
use wsindy_survey::{NOISE_LIMITED, RESOLUTION, SAME_VARIANCE, SUBSTANTIAL, Surveyed};

use super::{
    binning::Noise,
    contest::{Contest, Entry, right_side, term_values},
};
use wsindy_estimate::verdict::{Doubt, Evidence, Test};

/// A law is untested if the numbers from one half of the record would miss the other by this share of its
/// spread. On random textbook problems, hardly any right law does.
const UNTESTED: f64 = 0.05;
/// Nor is it tested if a further term of this share of the left side would not show. On random textbook
/// problems, one in five of the equations past it is wrong, and one in a hundred of the others.
const BLIND: f64 = 0.07;
/// The same for a drift, which process noise blurs far more: a record of 500 relaxation times has this limit.
const BLIND_IF_DRIVEN: f64 = 0.25;

/// One field's equation against the data.
pub(super) struct Examined {
    pub evidence: Evidence,
    /// The variance of the data less the path, over that of the noise.
    pub misfit: f64,
    /// Each rival's place among the entries, with the winner's lead over it. Nearest first.
    pub rivals: Vec<(usize, f64)>,
}

impl Examined {
    /// Whether the solution follows the data to within their noise.
    pub fn is_adequate(&self) -> bool {
        !matches!(self.evidence.test, Test::Failed(_))
    }

    pub fn is_good(&self) -> bool {
        matches!(self.evidence.verdict().0, Verdict::Good | Verdict::NoSignal)
    }

    /// Whether a law of another kind may do better.
    pub fn is_open(&self) -> bool {
        !self.is_adequate()
            || matches!(self.evidence.doubt, Some(Doubt::Untested | Doubt::Undetermined))
    }

    pub fn is_poor(&self) -> bool {
        self.evidence.verdict().0 == Verdict::Poor
    }
}

/// The best law, examined.
pub(super) struct Examination {
    pub entry: Entry,
    /// Its place among the contest's entries.
    pub place: usize,
    pub fields: Vec<Examined>,
}

impl Examination {
    /// Whether the solution follows every field.
    pub fn is_adequate(&self) -> bool {
        self.fields.iter().all(Examined::is_adequate)
    }
}

impl Contest<'_> {
    /// The best law's, unless none was fitted. An examination from `before` saves a fit, if that law is still the best.
    pub fn examine_best(&self, before: Option<Examination>) -> Result<Option<Examination>> {
        self.best(None).map(|best| self.examine(best, before)).transpose()
    }

    /// That of one of the entries.
    pub fn examine(&self, best: &Entry, before: Option<Examination>) -> Result<Examination> {
        let (mut entry, all) = (best.clone(), 0..self.record.fields.len());
        let place = self.entries.element_offset(best).expect("it is an entry");
        // Slack also takes up coloured noise and a solver's errors, so the solution gets its own test.
        if let Some(before) = before.filter(|before| before.place == place) {
            entry = before.entry;
        } else if let Some(exact) = self.solution(best.fit(), false)?
            && all.clone().all(|field| {
                !matches!(test((self.data, &self.record), &exact, field).0, Test::Failed(_))
            })
        {
            entry.scored.fit = exact;
        }
        let fit = entry.fit();
        let probes = Probes::new((&self.candidates, &self.record), (fit, &entry.support));
        let forecasts = probes.as_ref().map(|probes| self.forecast_errors(fit, &probes.rows));
        let examined = |field: usize| {
            let ((test, misfit), rivals) =
                (test((self.data, &self.record), fit, field), self.rivals(best, field));
            let intervals = fit.intervals(field);
            let rate = intervals.iter().map(|i| i.left.powi(2) / i.length).sum::<f64>()
                / intervals.iter().map(|i| i.length).sum::<f64>();
            let blind = if self.record.kind == Kind::Sde { BLIND_IF_DRIVEN } else { BLIND };
            let least_term = probes
                .as_ref()
                .and_then(|probes| probes.least_term(field))
                .map(|least| least / rate.sqrt());
            let doubts = [
                (rivals.iter().any(|&(_, lead)| lead < CLOSE_GAP), Doubt::Rival),
                (self.is_undetermined(&entry, field), Doubt::Undetermined),
                (forecasts.as_ref().is_none_or(|errors| errors[field] > UNTESTED), Doubt::Untested),
                (least_term > Some(blind), Doubt::Blind(least_term.unwrap_or_default())),
            ];

            let has_terms = entry.support.iter().any(|&(own, _)| own == field);

            let evidence = Evidence {
                has_terms,
                is_unresolved: false,
                follows: false,
                test,
                explained: if has_terms { fit.explained(field) } else { 0.0 },
                is_informative: true,
                least_term,
                doubt: doubts.into_iter().find(|(holds, _)| *holds).map(|(_, doubt)| doubt),
            };
            Examined { evidence, misfit, rivals }
        };
        let fields = all.map(examined).collect();
        Ok(Examination { entry, place, fields })
    }

    /// Whether the law that was `found` is clearly likelier if the inputs step halfway between two samples.
    pub fn steps_between(&self, found: &Examination) -> Result<bool> {
        if !self.record.has_steps() {
            return Ok(false);
        }
        let mut record = self.record.clone();
        record.is_held = false;
        let other = self.on(record, self.portable())?;
        Ok(other
            .best(None)
            .is_some_and(|other| other.lead_over(&&self.entries[found.place]) > CLOSE_GAP))
    }

    /// The solution of a fit's law that follows the data best, with the law's numbers fixed or free.
    pub fn solution(&self, fit: &PathFit, is_fixed: bool) -> Result<Option<PathFit>> {
        if fit.is_exact() || self.record.kind == Kind::Sde {
            return Ok(fit.is_exact().then(|| fit.clone()));
        }
        let (law, goal) =
            (Law { is_fixed, ..fit.law.clone() }, Goal { is_exact: true, ..Goal::LIKELIEST });
        let exact =
            PathFit::new(&self.record, law, (&fit.path, Some(&fit.levels)), goal, self.progress)?;
        Ok(exact.filter(|exact| exact.is_converged && exact.is_exact()))
    }

    /// The laws that come near the best, and have another function on a field's right side.
    fn rivals(&self, best: &Entry, field: usize) -> Vec<(usize, f64)> {
        let forms = |entry: &Entry| {
            let own = entry.support.iter().filter(|(own, _)| *own == field);
            (
                entry.orders()[field],
                Vec::from_iter(own.map(|&(_, j)| self.candidates.terms[j].form.clone())),
            )
        };
        let mut rivals: Vec<_> =
            self.entries.iter().map(|entry| best.lead_over(&entry).max(0.0)).enumerate().collect();
        rivals.retain(|&(_, lead)| lead < LISTED_GAP);
        rivals.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut seen = vec![forms(best)];
        rivals.retain(|&(place, _)| {
            let own = forms(&self.entries[place]);
            let is_new =
                !seen.contains(&own) && !restates(self.entries[place].fit(), best.fit(), field);
            seen.push(own);
            is_new
        });
        rivals
    }

    /// Whether one of an equation's numbers cannot be told from 0 or from far other values, or two of
    /// its terms all but cancel.
    fn is_undetermined(&self, entry: &Entry, field: usize) -> bool {
        let (fit, errors) = (entry.fit(), entry.fit().std_errors());
        let own: Vec<_> =
            (0..entry.support.len()).filter(|&i| entry.support[i].0 == field).collect();
        let is_held = |parameter: usize| {
            own.iter().any(|&i| fit.law.summands[i].formula.parameters().any(|p| p == parameter))
        };
        let mut parameters = fit.law.parameters.iter().zip(&errors[entry.support.len()..]);
        let (values, terms) = (fit.law.values(), term_values(&fit.law, &fit.path));
        let cancel = |a: usize, b: usize| {
            let pairs = terms[a].iter().zip(&terms[b]);
            let (sum, each) =
                pairs.fold((0.0, 0.0), |(sum, each), (a, b)| (sum + (a + b).powi(2), each + a * a));
            let is_offset = [a, b].iter().any(|&i| {
                self.candidates.terms[entry.support[i].1].expression.constant().is_some()
            });
            sum < SUBSTANTIAL.powi(2) * each && !is_offset
        };
        parameters.any(|((unknown, value), error)| {
            is_held(unknown.parameter) && *error > unknown.reach(*value)
        }) || own.iter().any(|&a| {
            !is_distinct(values[a] / errors[a]) || own.iter().any(|&b| a < b && cancel(a, b))
        })
    }

    /// For each field, how far numbers that were fitted on one half of each stretch would miss the
    /// other half, as a share of the spread. The half that forecasts better counts.
    fn forecast_errors(&self, fit: &PathFit, rows: &Innovations) -> Vec<f64> {
        let record = &self.record;

        let is_early = |(stretch, time): (usize, f64)| {
            let times = &record.stretches[stretch].times;
            time < times[times.len() / 2]
        };
        let (early, size): (Vec<_>, _) =
            (record.row_places().map(is_early).collect(), rows.columns.ncols());
        let errors = [true, false].map(|half| {
            let known = |row: usize| f64::from(early[row] == half);
            let covariance = covariance_of(&Mat::from_fn(early.len(), size, |row, j| {
                known(row) * rows.columns[(row, j)]
            }));
            let spread = &rows.columns * covariance;
            let mut sums = vec![(0.0, 0.0); record.fields.len()];
            for ((row, field), variance) in record.row_fields().enumerate().zip(rows.variances()) {
                let leverage: f64 = spread.row(row) * rows.columns.row(row).transpose();
                sums[field].0 +=
                    (1.0 - known(row)) * leverage * variance * fit.fields[field].colour;
                sums[field].1 += 1.0 - known(row);
            }
            Vec::from_iter(sums.into_iter().map(|(sum, count)| (sum / count).sqrt()))
        });
        errors[0].iter().zip(&errors[1]).map(|(a, b)| a.min(*b)).collect()
    }
}

/// Whether a fit gives a field the same function as another does, in other words.
fn restates(fit: &PathFit, other: &PathFit, field: usize) -> bool {
    if fit.law.orders != other.law.orders {
        return false;
    }
    let path = other.path.scrambled();
    let [ours, theirs] = [fit, other].map(|fit| term_values(&fit.law, &path));
    let size = |values: &[f64]| Col::from_iter(values.iter().copied()).norm_l2();
    let terms = [(fit, &ours), (other, &theirs)]
        .into_iter()
        .flat_map(|(fit, terms)| fit.law.summands.iter().zip(terms));
    let smallest = terms
        .filter(|(summand, _)| summand.field == field)
        .map(|(_, values)| size(values))
        .fold(f64::INFINITY, f64::min);
    let pairs =
        right_side(&fit.law, &ours, field).into_iter().zip(right_side(&other.law, &theirs, field));
    size(&Vec::from_iter(pairs.map(|(a, b)| a - b))) < SUBSTANTIAL * smallest
}

/// Whether a field's path obeys its equation, and leaves only the noise that was measured.
pub(super) fn test(
    (data, record): (&Surveyed, &Binned),
    fit: &PathFit,
    field: usize,
) -> (Test, f64) {
    if record.kind != Kind::Ode {
        return test_samples(record, fit, field);
    }
    let variable = record.fields[field];
    let Distances { count, mean_square, standardised } = fit.path.residuals(record, field);
    let unknowns = (fit.law.values().len() + fit.law.states() * record.stretches.len()) as f64;
    let freedom = count as f64 - unknowns / record.fields.len() as f64;
    let (noise, FieldFit { freedom: slack, colour, .. }) =
        (&data.noise[variable], &fit.fields[field]);
    // As in the weak test, no data are held to more than their resolution.
    let measured =
        (noise.level.sigma * data.units[variable]).max(RESOLUTION * record.spreads[field]).powi(2);
    let misfit = (standardised * count as f64 / freedom.max(1.0) / measured)
        .clamp(f64::EPSILON, f64::EPSILON.powi(-2));
    let expected = Expectation {
        noise: 1.0,
        freedom,
        uncertainty: noise.uncertainty,
        ..Expectation::default()
    };
    let kind = Noise::of(&data.cautious().noise[variable]);
    let is_given = record.noise[variable].limits[1].is_finite();
    // The survey sees only the top of a coloured noise's spectrum.
    let most = expected.most() * if kind == Noise::Coloured { SAME_VARIANCE } else { 1.0 };
    let test = match expected.judge(misfit) {
        _ if *slack > 0.0 => Test::Failed(None),
        Adequacy::Below if is_given => Test::Overstated,
        _ if mean_square.sqrt() < RESOLUTION * record.spreads[field] => Test::Negligible,
        _ if misfit > most => Test::Failed(Some(misfit.sqrt())),
        _ if kind != Noise::Coloured && *colour > NOISE_LIMITED => Test::Failed(None),
        _ => Test::Passed,
    };

    (test, misfit)
}

/// The same where the noise's level is free, since no spectrum tells it from the signal. A map must have no slack.
fn test_samples(record: &Binned, fit: &PathFit, field: usize) -> (Test, f64) {
    let FieldFit { freedom, colour, .. } = fit.fields[field];
    let test = match record.kind {
        _ if freedom > 0.0 => Test::Failed(None),
        Kind::Map if fit.levels.noise[field].sqrt() < RESOLUTION * record.spreads[field] => {
            Test::Negligible
        }
        _ if colour > NOISE_LIMITED => Test::Failed(None),
        _ => Test::Passed,
    };
    (test, 1.0)
}
