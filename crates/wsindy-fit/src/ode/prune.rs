//! Tiny terms that hardly change the solution.
//!
//! A solver's or an instrument's error is a smooth function of the state, so on precise data some
//! terms always explain it. They are no part of the law.

use tracing::debug;
use wsindy_estimate::Score;
use wsindy_model::Result;
use wsindy_path::{Goal, PathFit};
use wsindy_search::Support;
use wsindy_survey::{MINOR, SUBSTANTIAL};

use super::contest::{Contest, term_sizes};

/// A tiny term must move the solution by this share of its spread, as a root mean square: a tenth of the
/// least share that is a feature of a signal.
const LEAST_CHANGE: f64 = MINOR * SUBSTANTIAL;

impl Contest<'_> {
    /// Lets the best law win without its tiny terms, as far as its solution does as well without them.
    /// Returns whether it lost any.
    pub fn prune(&mut self) -> Result<bool> {
        let Some(mut best) = self.best(None).cloned() else { return Ok(false) };
        let sizes = term_sizes(best.fit());
        let mut tiny: Vec<_> = best
            .support
            .iter()
            .copied()
            .zip(sizes)
            .filter(|(_, size)| *size < SUBSTANTIAL)
            .collect();
        tiny.sort_by(|a, b| a.1.total_cmp(&b.1));
        let tiny: Vec<_> = tiny.into_iter().map(|(term, _)| term).collect();
        let solution = (!tiny.is_empty()).then(|| self.solution(best.fit(), false)).transpose()?;
        let Some(solution) = solution.flatten() else { return Ok(false) };
        let error = |fit: &PathFit, field: usize| self.path_error(fit, field).powi(2);
        let terms = best.support.len();
        // Terms that cancel can go only together.
        for dropped in [&tiny[..]].into_iter().chain(tiny.chunks(1).filter(|_| tiny.len() > 1)) {
            let kept = best
                .support
                .iter()
                .zip(&best.fit().law.summands)
                .filter(|(term, _)| !dropped.contains(term));
            let (support, coefficients): (Support, Vec<_>) =
                kept.map(|(term, s)| (*term, s.coefficient.unwrap_or(1.0))).unzip();
            if support.len() == best.support.len() {
                continue;
            }
            let law = self.candidates.law(&support, &coefficients, &best.fit().law);
            let goal = Goal { is_exact: true, ..Goal::LIKELIEST };
            let fit = PathFit::new(
                &self.record,
                law,
                (&solution.path, Some(&solution.levels)),
                goal,
                self.progress,
            )?;
            let is_as_close = |fit: &PathFit| {
                (0..fit.fields.len())
                    .all(|field| error(fit, field) < error(&solution, field) + LEAST_CHANGE.powi(2))
            };
            best = fit.filter(is_as_close).and_then(|fit| self.entry(support, fit)).unwrap_or(best);
        }
        if best.support.len() == terms {
            return Ok(false);
        }
        debug!(
            "Dropping {} tiny terms: they hardly change the solution",
            terms - best.support.len()
        );
        self.entries
            .retain(|other| other.support != best.support && (&best).lead_over(&other) > 0.0);
        self.entries.push(best);
        Ok(true)
    }
}
