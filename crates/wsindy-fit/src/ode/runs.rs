//! Runs that share their terms but not their constants, as vessels of different sizes do.

use faer::Mat;
use rayon::prelude::*;
use tracing::debug;
use wsindy_estimate::typical_penalty;
use wsindy_model::{Result, RunLaw};
use wsindy_path::{Binned, Law, Path, PathFit};
use wsindy_search::Reach;
use wsindy_survey::{OUTLYING, SUBSTANTIAL};

use super::{
    contest::{Contest, Scope},
    ladder::Ladder,
    loss::Solved,
};
use wsindy_estimate::verdict::Doubt;

/// One law's terms, with each run's own numbers.
pub(super) struct ByRun<'a> {
    /// The search on the run that gave the terms. Its ladder's law has the runs' mean numbers.
    pub contest: Contest<'a>,
    pub ladder: Ladder,
    pub runs: Vec<RunLaw>,
    /// Each field's path error over all runs.
    pub errors: Vec<f64>,
    pub loss: f64,
}

impl<'a> Contest<'a> {
    /// The law of the run that moves most, fitted to each run. `None` unless all follow it, with numbers that differ.
    pub fn by_run(
        &self,
        pooled: &Ladder,
        Scope { highest, has_shapes }: Scope,
    ) -> Result<Option<ByRun<'a>>> {
        let runs = self.record.stretches.chunk_by(|a, b| a.trajectory == b.trajectory);
        let runs: Vec<_> = runs.map(|own| self.record.on(own.to_vec())).collect();
        let size = |run: &&Binned| {
            run.samples() as f64
                * run.spreads.iter().zip(&self.record.spreads).map(|(a, b)| a / b).sum::<f64>()
        };
        let Some(main) =
            runs.iter().max_by(|a, b| size(a).total_cmp(&size(b))).filter(|_| runs.len() > 1)
        else {
            return Ok(None);
        };
        let mut contest = self.searched_on(main.clone(), highest)?;
        let leaders: Vec<_> =
            contest.leaders().iter().map(|entry| entry.orders().to_vec()).collect();
        let is_simplest = |orders: &&Vec<u32>| {
            contest.best(None).is_some_and(|best| best.orders() >= &orders[..])
        };
        for orders in Vec::from_iter(leaders.iter().filter(is_simplest).filter(|_| has_shapes)) {
            contest.search_shapes(orders, &Reach::Everywhere)?;
        }
        let Some(found) = contest.examine_best(None)? else { return Ok(None) };
        let mut ladder = contest.ladder(found)?;
        let Solved { support, law, penalty, .. } = ladder.solved.clone();
        let solve = |run: &Binned| {
            let own = contest.on(run.clone(), [])?;
            let Solved { fit, squares, .. } =
                own.solve((&support, &law), (&Path::through(run), None))?;
            Ok(fit.map(|fit| (own, fit, squares)))
        };
        let all: Vec<_> = runs.par_iter().map(solve).collect::<Result<_>>()?;
        let Some(all) = all.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let (means, variances, differ) =
            pooled_numbers(&Vec::from_iter(all.iter().map(|(_, fit, _)| fit)));
        if differ.is_empty() {
            return Ok(None);
        }
        let fields = 0..self.record.fields.len();
        let weight = |own: &Contest| own.record.samples() as f64 / self.record.samples() as f64;
        let squares: Vec<f64> = fields
            .clone()
            .map(|f| all.iter().map(|(own, _, squares)| weight(own) * squares[f]).sum())
            .collect();
        let error = |f: usize| {
            all.iter()
                .map(|(own, fit, _)| weight(own) * fit.path.residuals(&own.record, f).mean_square)
                .sum::<f64>()
                .sqrt()
        };
        let loss = pooled.yardstick.cost(&squares)
            + penalty
            + differ.len() as f64 * typical_penalty(self.record.rows() as f64);
        debug!(
            "With each run's own numbers, at a loss of {loss:.0}: {}",
            contest.texts(&support, &law).join("; ")
        );

        let Some(mean) = &mut ladder.solved.fit else { return Ok(None) };
        mean.law = with_numbers(&law, &means);
        mean.covariance = Mat::from_fn(means.len(), means.len(), |i, j| {
            f64::from(i == j) * variances[i] / mean.dispersion()
        });
        for (field, examined) in ladder.found.fields.iter_mut().enumerate() {
            let holds = |term: usize, number: &usize| match number.checked_sub(support.len()) {
                None => *number == term,
                Some(p) => contest.candidates.terms[support[term].1]
                    .parameters
                    .iter()
                    .any(|own| own.0 == law.parameters[p].0),
            };
            let own = (0..support.len())
                .filter(|&i| support[i].0 == field && differ.iter().any(|number| holds(i, number)));
            let terms: Vec<_> =
                own.map(|i| contest.candidates.terms[support[i].1].form.clone()).collect();
            examined.evidence.doubt = (!terms.is_empty())
                .then_some(Doubt::ByRun(terms))
                .or(examined.evidence.doubt.take());
        }
        let run = |(own, fit, _): &(Contest, PathFit, _)| {
            let equations = fields
                .clone()
                .map(|field| own.equation(&support, &fit.law, field, Some(&fit.std_errors())));
            let terms: Vec<_> =
                equations.map(|equation| Ok(equation?.terms)).collect::<Result<_>>()?;
            Ok(RunLaw {
                trajectory: own.record.stretches[0].trajectory,
                equations: own.texts(&support, &fit.law),
                coefficients: terms
                    .iter()
                    .map(|own| own.iter().map(|term| term.coefficient).collect())
                    .collect(),
                std_errors: terms
                    .iter()
                    .map(|own| own.iter().map(|term| term.std_error).collect())
                    .collect(),
                path_error: own.overall_error(fit),
            })
        };
        let (runs, errors) = (
            all.iter().map(run).collect::<Result<_>>()?,
            fields.clone().map(|f| error(f) / self.record.spreads[f]).collect(),
        );
        Ok(Some(ByRun { contest, ladder, runs, errors, loss }))
    }
}

/// The mean of each number over some fits, its variance, and the places of the numbers that differ.
///
/// The weights allow for the scatter between the runs (DerSimonian and Laird, 1986).
fn pooled_numbers(fits: &[&PathFit]) -> (Vec<f64>, Vec<f64>, Vec<usize>) {
    let all: Vec<_> = fits.iter().map(|fit| (fit.law.values(), fit.std_errors())).collect();
    let (mut means, mut variances, mut differ) = (Vec::new(), Vec::new(), Vec::new());
    for i in 0..all[0].0.len() {
        let sum = |between: f64, of: &dyn Fn(f64, f64) -> f64| -> f64 {
            all.iter()
                .map(|(values, errors)| of(values[i], (errors[i].powi(2) + between).recip()))
                .sum()
        };
        let mean = |between: f64| sum(between, &|value, w| w * value) / sum(between, &|_, w| w);
        let (total, freedom, common) = (sum(0.0, &|_, w| w), all.len() as f64 - 1.0, mean(0.0));
        let excess = sum(0.0, &|value, w| w * (value - common).powi(2)) - freedom;
        let between = excess.max(0.0) / (total - sum(0.0, &|_, w| w * w) / total);
        if excess > OUTLYING * (2.0 * freedom).sqrt() && between.sqrt() > SUBSTANTIAL * common.abs()
        {
            differ.push(i);
        }
        means.push(mean(between));
        variances.push(sum(between, &|_, w| w).recip());
    }
    (means, variances, differ)
}

fn with_numbers(law: &Law, values: &[f64]) -> Law {
    law.moved(values.iter().zip(law.values()).map(|(new, old)| new - old))
}
