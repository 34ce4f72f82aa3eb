//! The likeliest level and law of each column's noise, with the unknowns that go with them.

use tracing::debug;

use wsindy_model::{NoiseLaw, Result};
use wsindy_survey::{LEAST_SIGMA, MINOR, ROUNDS, SUBSTANTIAL};

use crate::{
    descent::{Goal, Solved},
    filter::{Level, Setting},
    problem::Problem,
    record::Record,
};

/// The loosest and the tightest tolerance of a final solution.
pub(crate) const TOLERANCES: [f64; 2] = [1e-5, 1e-9];

/// An optimum on all samples, with the noise that it shows.
#[derive(Clone)]
pub(crate) struct Fitted {
    pub record: Record,
    pub levels: Vec<Level>,
    pub slack: f64,
    pub tolerance: f64,
    pub solved: Solved,
}

impl Fitted {
    pub fn setting<'a>(&'a self, problem: &'a Problem) -> Setting<'a> {
        Setting {
            problem,
            record: &self.record,
            levels: self.levels.clone(),
            slack: self.slack,
            tolerance: self.tolerance,
        }
    }

    /// −2 ln of the likelihood, with each level at its likeliest.
    pub fn deviance(&self, problem: &Problem) -> f64 {
        let columns = self
            .setting(problem)
            .residuals(&self.solved)
            .into_iter()
            .zip(&self.levels)
            .zip(&self.record.columns);
        let spreads = columns.map(|((found, level), column)| {
            2.0 * found.count as f64 * (found.share.max(LEAST_SIGMA) * level.spread(column)).ln()
        });
        let stretches = self
            .record
            .all()
            .filter(|sample| self.levels[sample.column].is_logarithmic())
            .map(|sample| 2.0 * sample.value.ln());
        spreads.sum::<f64>() + stretches.sum::<f64>() + self.solved.pass.widening
    }

    /// The same with the other law for each column that is likelier with it.
    pub fn with_likeliest_laws(mut self, problem: &Problem) -> Result<Self> {
        for (column, found) in self.setting(problem).residuals(&self.solved).into_iter().enumerate()
        {
            let (of, mut other) = (self.record.columns[column], self.setting(problem));
            let level = &mut other.levels[column];
            let law = match level.law {
                _ if of.least <= 0.0 || found.share < TOLERANCES[0] => continue,
                NoiseLaw::Lognormal => NoiseLaw::Gaussian,
                _ => NoiseLaw::Lognormal,
            };
            let share = level.sigma / level.spread(&of);
            level.law = law;
            level.sigma = share * level.spread(&of);
            let Some(other) = other.settle(self.solved.values.clone(), true)? else { continue };
            let gain = self.deviance(problem) - other.deviance(problem);
            debug!("Column {} has a deviance lower by {gain:.1} with {law} noise", column + 1);
            self = if gain > 0.0 { other } else { self };
        }
        Ok(self)
    }
}

impl Setting<'_> {
    /// The optimum near some values, at a tolerance that its residuals ask for. If the levels `are_free`, they are
    /// those at which each column's squares equal its degrees of freedom (Patterson and Thompson, 1971).
    pub fn settle(mut self, mut values: Vec<f64>, are_free: bool) -> Result<Option<Fitted>> {
        let mut fitted = None;
        for _ in 0..4 * ROUNDS {
            let Some(solved) = self.descend(values, Goal::EXACT)? else { break };
            let found = self.residuals(&solved);
            // The errors of the steps add up over a record, while those of the samples average out.
            let least = found.iter().map(|column| column.share).fold(f64::INFINITY, f64::min);
            let tolerance =
                (MINOR * least / self.record.samples() as f64).clamp(TOLERANCES[1], TOLERANCES[0]);
            let factors = if are_free { self.corrections(&solved) } else { vec![1.0; found.len()] };
            let is_settled =
                factors.iter().all(|factor| (factor / factors[0]).ln().abs() < SUBSTANTIAL)
                    && tolerance > MINOR * self.tolerance;
            self.levels.iter_mut().zip(factors).for_each(|(level, factor)| level.sigma *= factor);
            let (record, levels, is_converged) =
                (self.record.clone(), self.levels.clone(), solved.is_converged);
            let Some(rescaled) = self.solved(solved.values.clone(), f64::INFINITY) else { break };
            fitted = Some(Fitted {
                record,
                levels,
                slack: self.slack,
                tolerance: self.tolerance,
                solved: Solved { is_converged, ..rescaled },
            });
            if is_settled {
                break;
            }
            (values, self.tolerance) = (solved.values, tolerance.min(self.tolerance));
        }
        Ok(fitted)
    }

    /// The factor by which each column's level is off.
    fn corrections(&self, solved: &Solved) -> Vec<f64> {
        let (found, unknowns) = (self.residuals(solved), self.problem.unknowns());
        let taken = if found.len() > 1 { self.leverages(solved) } else { vec![unknowns as f64] };
        let pooled =
            found.iter().map(|column| column.count as f64 * column.share.powi(2)).sum::<f64>()
                / self.record.samples() as f64;
        let correction =
            |(((found, taken), level), column): (((&crate::Residuals, f64), &Level), _)| {
                // A column that the unknowns could pass through gets one more sample, which is like those of all columns.
                let more = f64::from(found.count <= unknowns);
                let share = ((found.count as f64 * found.share.powi(2) + more * pooled)
                    / (found.count as f64 - taken + more).max(MINOR))
                .sqrt();
                share.max(LEAST_SIGMA) * level.spread(column) / level.sigma
            };
        found
            .iter()
            .zip(taken)
            .zip(&self.levels)
            .zip(&self.record.columns)
            .map(correction)
            .collect()
    }

    /// The degrees of freedom that the unknowns take from each column.
    fn leverages(&self, solved: &Solved) -> Vec<f64> {
        let (covariance, mut taken) = (self.covariance(solved, 1.0), vec![0.0; self.levels.len()]);
        let mut rows = solved.pass.slopes.chunks(self.width().max(1));
        for (index, run) in self.record.runs.iter().enumerate() {
            let own: Vec<_> = self
                .problem
                .unknowns_of(index)
                .map(|i| (i, self.problem.coordinates[i].pace(solved.values[i])))
                .collect();
            for (sample, row) in run.samples.iter().zip(&mut rows) {
                let slopes = || own.iter().zip(row).map(|(&(i, pace), slope)| (i, pace * slope));
                taken[sample.column] += slopes()
                    .map(|(i, a)| a * slopes().map(|(j, b)| covariance[(j, i)] * b).sum::<f64>())
                    .sum::<f64>();
            }
        }
        taken
    }
}
