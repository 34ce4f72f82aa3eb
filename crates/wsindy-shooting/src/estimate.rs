//! From a problem to its estimate: the search, the noise, the rivals and the intervals.

use faer::Mat;
use rayon::prelude::*;
use wsindy_estimate::{CLOSE_GAP, LISTED_GAP};
use wsindy_model::{NINETY_FIVE, NoiseLaw, Result, expression::Expression};
use wsindy_survey::{MINOR, RESOLUTION, ROUNDS, SUBSTANTIAL, student};

use crate::{
    descent::{Goal, Solved},
    filter::{Level, Setting},
    noise::{Fitted, TOLERANCES},
    problem::Problem,
    profile::{End, Profile},
    record::{Column, Record},
    residuals::Residuals,
    search::Optimum,
};

/// That of a search, which only has to tell optima apart.
const SEARCH_TOLERANCE: f64 = 1e-3;
/// Optima are compared on this many times the means that starts are fitted to, whose bias falls with its square.
const FINER: usize = 8;
/// A standard error of so many coordinates, each a factor of e, says nothing.
const HOPELESS: f64 = 100.0;

/// What is known before a fit.
#[derive(Clone, Debug, Default)]
pub struct Given {
    /// The law of each column's noise, or none.
    pub laws: Vec<NoiseLaw>,
    /// Its level, or none.
    pub sigmas: Vec<f64>,
    /// Whether spikes count as samples.
    pub keeps_outliers: bool,
    /// Values of all unknowns that are likely to be near the optimum. If noise explains the residuals there, nothing is searched.
    pub start: Option<Vec<f64>>,
    /// Whether nothing is searched in any case.
    pub is_sure: bool,
}

/// The unknowns that fit best, and how well the data fix them.
pub struct Estimate {
    /// The parameters, and then each run's free states.
    pub values: Vec<f64>,
    /// Their covariance, with allowance for residuals that are smooth or larger than a given noise.
    pub covariance: Mat<f64>,
    /// The 95% interval of each.
    pub intervals: Vec<[f64; 2]>,
    /// The sets of unknowns that count only as a combination.
    pub inseparable: Vec<Vec<usize>>,
    /// Other optima that fit about as well, each with how much worse, as a χ².
    pub rivals: Vec<(Vec<f64>, f64)>,
    /// What each column's residuals are like.
    pub residuals: Vec<Residuals>,
    /// The samples that were set aside: the run, the column and the time.
    pub spikes: Vec<(usize, usize, f64)>,
    /// The samples less the unknowns.
    pub freedom: usize,
    pub(crate) quantile: f64,
    pub(crate) fitted: Fitted,
}

impl Estimate {
    /// The noise of each column.
    pub fn levels(&self) -> &[Level] {
        &self.fitted.levels
    }

    /// The slack that the path keeps because it is chaotic. At 1 it moves the states as much as the noise does.
    pub fn slack(&self) -> f64 {
        self.fitted.slack
    }

    /// Whether the last descent came to rest.
    pub fn is_converged(&self) -> bool {
        self.fitted.solved.is_converged
    }
}

impl Problem<'_> {
    /// `None` if the solution from every start blows up.
    pub fn estimate(&self, given: &Given) -> Result<Option<Estimate>> {
        let record = self.measured();
        let level = |(place, column): (usize, &Column)| {
            let is_relative = given.sigmas.is_empty() && record.is_smoother_in_logarithms(place);
            let law = given
                .laws
                .get(place)
                .copied()
                .filter(|&law| law != NoiseLaw::Lognormal || column.least > 0.0)
                .unwrap_or(if is_relative { NoiseLaw::Lognormal } else { NoiseLaw::Gaussian });
            let unit = Level { law, sigma: 1.0 }.spread(column);
            Level {
                law,
                sigma: given
                    .sigmas
                    .get(place)
                    .map_or(MINOR * unit, |sigma| sigma.max(RESOLUTION * unit)),
            }
        };
        let levels = record.columns.iter().enumerate().map(level).collect();
        let whole = Setting {
            problem: self,
            record: &record,
            levels,
            slack: 0.0,
            tolerance: TOLERANCES[0],
        };
        let beginning = record.beginning();
        let is_cut = beginning.samples() < record.samples();
        let optima = Setting {
            record: &beginning.thinned(FINER),
            tolerance: SEARCH_TOLERANCE,
            ..whole.clone()
        }
        .search(given.start.clone(), given.is_sure)?;
        let widened = |Optimum { solved, slack }: &Optimum| match is_cut || *slack > 0.0 {
            true => Ok(whole
                .tighten(solved.values.clone(), Goal::ROUGH)?
                .map(|all| (all.solved.values, all.slack))),
            false => Result::Ok(Some((solved.values.clone(), 0.0))),
        };
        let mut others =
            optima.par_iter().map(widened).collect::<Result<Vec<_>>>()?.into_iter().flatten();
        let are_free = given.sigmas.is_empty();
        let settled = others.by_ref().find_map(|(values, slack)| {
            Setting { slack, ..whole.clone() }.settle(values, are_free).transpose()
        });
        let Some(mut fitted) = settled.transpose()? else { return Ok(None) };
        if given.laws.is_empty() && are_free {
            fitted = fitted.with_likeliest_laws(self)?;
        }
        let spikes =
            if given.keeps_outliers { Vec::new() } else { self.screen(&mut fitted, are_free)? };
        let mut rivals = Vec::new();
        for (values, _) in others {
            rivals.extend(fitted.setting(self).descend(values, Goal::EXACT)?);
        }
        let mut rounds = 0..ROUNDS;
        loop {
            let rank =
                |solved: &Solved| solved.gap(&fitted.solved) + self.unlikely_signs(&solved.values);

            let better = rivals
                .iter()
                .find(|rival| rank(rival) < rank(&fitted.solved) - Goal::ROUGH.gain)
                .map(|rival| rival.values.clone());
            let (estimate, lower) = self.assess(fitted, &rivals, are_free)?;
            let mut ties = estimate
                .rivals
                .iter()
                .filter(|(_, gap)| *gap < Goal::ROUGH.gain)
                .map(|(values, _)| values);
            let usual = ties.find(|values| self.is_more_usual(values, &estimate.values)).cloned();
            let again = better.or(lower).or(usual).filter(|_| rounds.next().is_some());
            let Some(next) = again
                .map(|values| estimate.fitted.setting(self).settle(values, are_free))
                .transpose()?
                .flatten()
            else {
                return Ok(Some(Estimate { spikes, ..estimate }));
            };
            rivals.push(estimate.fitted.solved);
            rivals = rivals
                .into_iter()
                .filter_map(|rival| next.setting(self).solved(rival.values, f64::INFINITY))
                .collect();
            fitted = next;
        }
    }

    /// Which of two equal optima to give: the nearer to the user's starts, or else the one whose earlier rates are
    /// faster, as a drug's absorption is taken to be.
    fn is_more_usual(&self, values: &[f64], other: &[f64]) -> bool {
        let apart = |p: usize, a: f64, b: f64| {
            (self.coordinates[p].of(a) - self.coordinates[p].of(b)).abs()
        };
        let distance = |values: &[f64]| {
            self.declared
                .iter()
                .enumerate()
                .filter_map(|(p, each)| Some(apart(p, values[p], each.start?)))
                .sum::<f64>()
        };
        let holds = |rate: &Expression, p: usize| {
            rate.mentions(&|symbol| symbol == self.ode.time() + 1 + p)
        };
        let mut written = self
            .ode
            .rates
            .iter()
            .flat_map(|rate| (0..self.ode.parameters).filter(move |&p| holds(rate, p)));
        match distance(values) - distance(other) {
            0.0 => written
                .find(|&p| apart(p, values[p], other[p]) > MINOR)
                .is_some_and(|p| values[p] > other[p]),
            further => further < -MINOR,
        }
    }

    /// The record without the samples that only repeat a stated initial value, and so have no noise.
    fn measured(&self) -> Record {
        let firsts = self.record.retained(|_, sample| sample.clock == 0.0);
        let levels = vec![Level { law: NoiseLaw::Gaussian, sigma: 1.0 }; firsts.columns.len()];
        let setting =
            Setting { problem: self, record: &firsts, levels, slack: 0.0, tolerance: 1.0 };
        let Some(pass) = setting.pass(&self.start(1, 1.0)) else { return self.record.clone() };
        let width = setting.width();
        let mut is_stated = pass.residuals.iter().enumerate().map(|(k, &r)| {
            r == 0.0 && pass.slopes[k * width..][..width].iter().all(|&slope| slope == 0.0)
        });
        let kept =
            self.record.retained(|_, sample| sample.clock > 0.0 || is_stated.next() == Some(false));
        let is_enough =
            kept.samples() > self.unknowns() && kept.columns.iter().all(|column| column.count > 0);
        if is_enough { kept } else { self.record.clone() }
    }

    /// Fits again without spikes, and lists them.
    fn screen(&self, fitted: &mut Fitted, are_free: bool) -> Result<Vec<(usize, usize, f64)>> {
        let mut all = Vec::new();
        for _ in 0..ROUNDS {
            let setting = fitted.setting(self);
            let spikes = setting.spikes(&fitted.solved);
            if spikes.is_empty()
                || setting.residuals(&fitted.solved).iter().all(|column| column.share < RESOLUTION)
            {
                break;
            }
            let record = fitted.record.retained(|place, _| spikes.binary_search(&place).is_err());
            let Some(next) = Setting { record: &record, ..setting }
                .settle(fitted.solved.values.clone(), are_free)?
            else {
                break;
            };
            let runs = fitted.record.runs.iter().enumerate();
            let places: Vec<_> = runs
                .flat_map(|(index, run)| {
                    run.samples
                        .iter()
                        .map(move |sample| (index, sample.column, run.origin + sample.clock))
                })
                .collect();
            all.extend(spikes.iter().map(|&place| places[place]));
            *fitted = next;
        }
        Ok(all)
    }

    /// The errors at an optimum, and better values if a profile met some.
    fn assess(
        &self,
        fitted: Fitted,
        others: &[Solved],
        are_free: bool,
    ) -> Result<(Estimate, Option<Vec<f64>>)> {
        let (setting, best) = (fitted.setting(self), &fitted.solved);
        let (residuals, freedom) = (
            setting.residuals(best),
            fitted.record.samples().saturating_sub(self.unknowns()).max(1),
        );
        let colour = residuals
            .iter()
            .filter(|column| column.is_smooth(CLOSE_GAP.sqrt()))
            .map(Residuals::colour)
            .fold(1.0, f64::max);
        let dispersion =
            colour * (best.cost / freedom as f64).max(if are_free { 0.0 } else { 1.0 });
        let quantile = if are_free { student(freedom) } else { NINETY_FIVE };
        let (covariance, ridged) = (setting.covariance(best, 1.0), setting.covariance(best, 10.0));
        let is_loose =
            |&i: &usize| covariance[(i, i)] > (2.0 * ridged[(i, i)]).min(HOPELESS * HOPELESS);
        let loose: Vec<_> = (0..best.values.len()).filter(is_loose).collect();
        let paces: Vec<_> = self
            .coordinates
            .iter()
            .zip(&best.values)
            .map(|(each, &value)| each.pace(value))
            .collect();
        let profile =
            Profile { setting: &setting, best, covariance: &covariance, dispersion, quantile };
        let end = |place: usize| {
            let (i, side) = (place / 2, place % 2);
            match [-1.0, 1.0][side] {
                _ if loose.contains(&i) || covariance[(i, i)] == 0.0 => {
                    Ok(End::At(self.coordinates[i].range[side]))
                }
                // The linear interval is right if it is this short, and a run's first state is of less interest.
                sign if i >= self.ode.parameters
                    || dispersion * covariance[(i, i)] < RESOLUTION * RESOLUTION =>
                {
                    Ok(End::At(
                        best.values[i]
                            + sign * quantile * paces[i] * (dispersion * covariance[(i, i)]).sqrt(),
                    ))
                }
                sign => profile.end(i, sign),
            }
        };
        let (mut ends, mut better) = (Vec::new(), None);
        for end in (0..2 * paces.len()).into_par_iter().map(end).collect::<Result<Vec<_>>>()? {
            match end {
                End::At(value) => ends.push(value),
                End::Better(values) => {
                    ends.push(values[ends.len() / 2]);
                    better.get_or_insert(values);
                }
            }
        }
        let intervals = ends.as_chunks::<2>().0.to_vec();
        let mut rivals: Vec<(Vec<f64>, f64)> = Vec::new();
        for other in others {
            let gap = ((other.cost - best.cost) / dispersion).max(0.0);
            // One that differs only in signs is the same law, written another way.
            let is_inside = |(value, [low, high]): (&f64, &[f64; 2])| {
                [*value, -value].iter().any(|value| (low..=high).contains(&value))
            };
            let is_new = !other.values.iter().zip(&intervals).all(is_inside)
                && !rivals.iter().any(|(known, _)| self.is_same(known, &other.values));
            let gap = gap
                + (self.unlikely_signs(&other.values) - self.unlikely_signs(&best.values)).max(0.0);
            rivals.extend((is_new && gap < LISTED_GAP).then(|| (other.values.clone(), gap)));
        }
        let estimate = Estimate {
            values: best.values.clone(),
            covariance: Mat::from_fn(paces.len(), paces.len(), |i, j| {
                dispersion * covariance[(i, j)] * paces[i] * paces[j]
            }),
            inseparable: linked(loose.clone(), &covariance),
            spikes: Vec::new(),
            intervals,
            rivals,
            residuals,
            freedom,
            quantile,
            fitted,
        };
        Ok((estimate, better))
    }

    /// A run's states at its first time.
    pub fn first_states(&self, estimate: &Estimate, run: usize) -> Vec<f64> {
        estimate.fitted.setting(self).first_states(run, &estimate.values)
    }

    /// Adds to an estimate with held parameters what their own `covariance` leaves uncertain.
    pub fn allow_for(&self, estimate: &mut Estimate, covariance: &[Vec<f64>]) {
        let (Fitted { solved, .. }, size) = (&estimate.fitted, covariance.len());
        let pace = |i: usize| self.coordinates[i].pace(solved.values[i]);
        let pull =
            estimate.fitted.setting(self).covariance(solved, 1.0) * solved.gram.subcols(0, size);
        let response = Mat::from_fn(pull.nrows(), size, |i, j| {
            f64::from(i == j) - pull[(i, j)] * pace(i) / pace(j)
        });
        estimate.covariance +=
            &response * Mat::from_fn(size, size, |i, j| covariance[i][j]) * response.transpose();
    }
}

/// Some unknowns in sets whose errors go together.
fn linked(unknowns: Vec<usize>, covariance: &Mat<f64>) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for i in unknowns {
        let is_linked = |&j: &usize| {
            covariance[(i, j)].powi(2) > SUBSTANTIAL * covariance[(i, i)] * covariance[(j, j)]
        };
        let mut joined: Vec<_> =
            sets.extract_if(.., |set| set.iter().any(is_linked)).flatten().chain([i]).collect();
        joined.sort_unstable();
        sets.push(joined);
    }
    sets
}
