//! A simpler law in the place of one whose further terms have not earned their place.
//!
//! A solver's or an instrument's error is a smooth function of the state, so on precise data some
//! terms always explain it. They are no part of the law.

use tracing::debug;
use wsindy_estimate::{CLOSE_GAP, Score};
use wsindy_model::Result;
use wsindy_path::{Goal, PathFit};
use wsindy_search::Support;
use wsindy_survey::{MINOR, SUBSTANTIAL};

use super::{
    binning::FINEST,
    contest::{Contest, Entry, term_sizes},
    examination::Examination,
};

/// A tiny term must move the solution by this share of its spread, as a root mean square: a tenth of the
/// least share that is a feature of a signal.
const LEAST_CHANGE: f64 = MINOR * SUBSTANTIAL;

/// A right law follows clean data far more closely than they are trusted. One that was grown until it came
/// within that trust stays near it.
const EXACT: f64 = FINEST / 4.0;

impl Contest<'_> {
    /// The law that is given, in the place of the one that was `found` best.
    pub fn simplest(&mut self, mut found: Examination) -> Result<Examination> {
        if self.prune()? {
            found = self.examine_best(None)?.expect("the pruned law is there");
        }
        let (best, fields) = (&self.entries[found.place], 0..self.record.fields.len());
        let is_patched = fields.clone().any(|field| {
            let error = self.path_error(found.entry.fit(), field);
            let noise = self.data.sigma()[self.record.fields[field]] / self.record.spreads[field];
            noise < EXACT && (error > EXACT || !found.fields[field].is_adequate())
        });
        let will_do = |entry: &&Entry| {
            let is_shorter = entry.fit().law.values().len() + 1 < best.fit().law.values().len();
            let is_near = || {
                fields.clone().all(|field| entry.fit().explained(field) > 1.0 - SUBSTANTIAL.powi(2))
            };
            // Of laws that all misfit, and that the data can hardly tell apart, none has earned its complexity.
            (is_patched && is_shorter && is_near())
                || (!found.is_adequate() && best.lead_over(entry) < CLOSE_GAP)
        };
        let simpler = self
            .entries
            .iter()
            .filter(|entry| entry.scored.penalty < best.scored.penalty)
            .filter(will_do);
        let Some(simplest) = simpler.min_by(|a, b| a.scored.penalty.total_cmp(&b.scored.penalty))
        else {
            return Ok(found);
        };
        debug!("Taking a simpler law: the best one's further terms may only patch an error");
        self.examine(simplest, None)
    }

    /// Lets the best law win without its tiny terms, as far as its solution does as well without them.
    /// Returns whether it lost any.
    fn prune(&mut self) -> Result<bool> {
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
