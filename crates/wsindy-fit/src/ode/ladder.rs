//! The best law of each size, and the knee among them: the size past which a term gains little.

use std::collections::{BTreeMap, VecDeque};

use rayon::prelude::*;
use tracing::debug;
use wsindy_estimate::{CLOSE_GAP, Score};
use wsindy_model::{Result, Rung};
use wsindy_path::{Goal, Law, PathFit};
use wsindy_search::{Proposal, Support};
use wsindy_survey::MINOR;
use wsindy_system::MOST_EXTRA;

use wsindy_estimate::verdict::LEAST_EXPLAINED;

use super::{
    contest::{Contest, Entry},
    examination::{Examination, Examined},
    loss::{Solved, Yardstick},
};

/// The law that a record is given, among those of other sizes.
pub(super) struct Ladder {
    pub found: Examination,
    pub solved: Solved,
    pub yardstick: Yardstick,
    /// Whether the likeliest law left reason to read the record anew, and whether noise explained its residual.
    pub is_open: bool,
    pub was_adequate: bool,
    others: Vec<Solved>,
}

impl Contest<'_> {
    /// The ladder around the law that was `found` best. Equations that are in doubt go to the knee.
    pub fn ladder(&mut self, mut found: Examination) -> Result<Ladder> {
        let (is_open, was_adequate) =
            (found.fields.iter().any(Examined::is_open), found.is_adequate());
        // Of laws that all misfit, and that the record can hardly tell apart, none has earned its complexity.
        let best = &self.entries[found.place];
        let close = self.entries.iter().filter(|entry| {
            !was_adequate
                && entry.scored.penalty < best.scored.penalty
                && best.lead_over(entry) < CLOSE_GAP
        });
        let mut unearned = None;
        if let Some(simplest) = close
            .filter(|entry| entry.support.len() == best.support.len())
            .min_by(|a, b| a.scored.penalty.total_cmp(&b.scored.penalty))
        {
            (unearned, found) = (Some(best.support.clone()), self.examine(simplest, None)?);
        }
        let yardstick = self.yardstick(&found);
        let solved = self.solve_fitted(&found.entry.support, found.entry.fit())?;
        let mut this = Ladder {
            others: vec![solved.clone()],
            found,
            solved,
            yardstick,
            is_open,
            was_adequate,
        };

        let is_due = |&field: &usize| {
            !this.found.fields[field].is_good()
                || self.may_be_drawn(&this.solved.law)
                || this.yardstick.is_patched[field]
        };
        let open: Vec<_> = (0..this.found.fields.len()).filter(is_due).collect();
        let mut leaders = self.leaders();
        leaders.retain(|entry| {
            entry.orders() != this.solved.law.orders && open.len() == this.found.fields.len()
        });
        for leader in leaders {
            this.others.push(self.solve_fitted(&leader.support, leader.fit())?);
            this.extend(self, (&leader.support, leader.fit()), &open, true)?;
        }
        // Terms that patch each other's errors cannot be dropped one by one, so a shorter law of the weak form stands too.
        let is_shorter = |(support, law): &&(Support, Law)| {
            law.orders == this.solved.law.orders && support.len() < this.solved.support.len()
        };
        let shorter = self.selected.iter().find(is_shorter);
        if let Some((support, law)) = shorter.filter(|_| open.len() == this.found.fields.len()) {
            this.others.push(self.solve((support, law), (&this.entry(self).fit().path, None))?);
        }
        let mut knee = this.solved.clone();
        if open.is_empty() {
            this.extend_all(self)?;
            knee = this.plainest(&knee, 0).clone();
        }
        // A new knee has new neighbours, so the last field gets a second turn if it has just changed.
        let mut due = VecDeque::from(open.clone());
        for turn in 0..=open.len() {
            let Some(field) = due.pop_front() else { break };
            let fit = knee
                .fit
                .as_ref()
                .filter(|_| !knee.is(&this.solved))
                .unwrap_or(this.entry(self).fit())
                .clone();
            this.extend(self, (&knee.support, &fit), &[field], true)?;
            this.others.retain(|other| Some(&other.support) != unearned.as_ref());
            let next = this.plainest(&knee, field).clone();
            due.extend((turn + 1 == open.len() && !next.is(&knee)).then_some(field));
            knee = next;
        }
        // A law that noise explains yields only to one with fewer numbers, and one beyond doubt only to one with two fewer.
        let saved = this.solved.law.values().len().saturating_sub(knee.law.values().len());
        let is_sure =
            this.found.fields.iter().all(Examined::is_good) && !self.may_be_drawn(&this.solved.law);
        if !knee.is(&this.solved) && (!this.found.is_adequate() || saved > usize::from(is_sure)) {
            debug!(
                "Taking the knee, since no law is beyond doubt: {}",
                self.texts(&knee.support, &knee.law).join("; ")
            );
            if let Some(found) = self.examine_solved(&knee)? {
                (this.found, this.solved) = (found, knee);
            }
        }
        Ok(this.settled())
    }

    /// The examination of a law that has a solution, with whatever slack is likeliest.
    fn examine_solved(&mut self, solved: &Solved) -> Result<Option<Examination>> {
        let is_it =
            |entry: &Entry| entry.support == solved.support && entry.orders() == solved.law.orders;
        if !self.entries.iter().any(is_it)
            && let Some(exact) = &solved.fit
        {
            let loose = exact.levels.loosened(&self.record, &solved.law.orders);
            let fit = PathFit::new(
                &self.record,
                solved.law.clone(),
                (&exact.path, Some(&loose)),
                Goal::LIKELIEST,
                self.progress,
            )?;
            let entry = fit
                .into_iter()
                .chain([exact.clone()])
                .find_map(|fit| self.entry(solved.support.clone(), fit));
            self.entries.extend(entry);
        }
        self.entries
            .iter()
            .find(|entry| is_it(entry))
            .map(|entry| self.examine(entry, None))
            .transpose()
    }

    /// The root mean square of the fields' path errors.
    pub fn overall_error(&self, fit: &PathFit) -> f64 {
        let errors = (0..fit.fields.len()).map(|field| self.path_error(fit, field).powi(2));
        (errors.sum::<f64>() / fit.fields.len() as f64).sqrt()
    }
}

impl Ladder {
    pub fn loss(&self) -> f64 {
        self.yardstick.loss(&self.solved)
    }

    fn entry<'c>(&self, contest: &'c Contest) -> &'c Entry {
        &contest.entries[self.found.place]
    }

    /// The law with the least loss, of those that may take the place of the `knee` for the sake of a field.
    fn plainest<'s>(&'s self, knee: &'s Solved, field: usize) -> &'s Solved {
        let is_fair = |other: &&Solved| {
            // A law that only grazes the record says less than one that has no solution but explains each moment.
            let is_near = knee.fit.is_some()
                || ((0..other.squares.len()).all(|f| self.yardstick.excess(other, f) < MINOR)
                    && (other.penalty < knee.penalty
                        || self.found.fields[field].evidence.explained < LEAST_EXPLAINED));
            is_near && (other.penalty < knee.penalty || !self.found.fields[field].is_adequate())
        };
        let rivals =
            self.others.iter().filter(is_fair).chain([knee]).filter(|solved| solved.fit.is_some());
        rivals
            .min_by(|a, b| self.yardstick.loss(a).total_cmp(&self.yardstick.loss(b)))
            .unwrap_or(knee)
    }

    /// Marks the equations whose solution follows the record closely.
    fn settled(mut self) -> Self {
        for (field, examined) in self.found.fields.iter_mut().enumerate() {
            examined.evidence.follows = self.yardstick.excess(&self.solved, field) < MINOR;
            // Of laws that all misfit, the ladder tells more than their scores do.
            if !examined.is_adequate() {
                examined.rivals.clear();
            }
        }
        self
    }

    /// Solves the laws of other sizes that differ from a fitted one in the equations of some `fields`.
    fn extend(
        &mut self,
        contest: &Contest,
        (support, fit): (&Support, &PathFit),
        fields: &[usize],
        is_global: bool,
    ) -> Result<()> {
        let levels = fit.levels.loosened(&contest.record, &fit.law.orders);
        let Some(near) = contest.neighbourhood_of((support, fit), &levels) else { return Ok(()) };
        let mut supports = near.by_size(fields, is_global);
        supports.sort_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
        supports.dedup();
        supports.retain(|new| {
            !self.others.iter().any(|old| old.support == *new && old.law.orders == fit.law.orders)
        });
        let proposals: Vec<_> =
            supports.into_iter().filter_map(|support| near.proposal(support)).collect();
        let mut is_lost = false;
        for size in proposals.chunk_by(|a, b| a.support.len() == b.support.len()) {
            // Once a law has lost the record, no smaller one will follow it.
            let solve = |Proposal { support: own, law }: &Proposal| match is_lost {
                true => Ok(contest.solved((own, law), None)),
                false => contest.solve(
                    (own, law),
                    (
                        &fit.path,
                        Some(if own.len() > support.len() { &fit.levels } else { &levels }),
                    ),
                ),
            };
            let solved = size.par_iter().map(solve).collect::<Result<Vec<_>>>()?;
            is_lost = !(is_global && fit.fields.len() == 1)
                && solved
                    .iter()
                    .all(|solved| solved.fit.is_none() && solved.support.len() < support.len());
            self.others.extend(solved);
        }
        Ok(())
    }

    /// Solves the chosen law with ever fewer terms, and with one more, in whichever equations.
    fn extend_all(&mut self, contest: &Contest) -> Result<()> {
        let entry = self.entry(contest);
        self.extend(
            contest,
            (&entry.support, entry.fit()),
            &Vec::from_iter(0..entry.orders().len()),
            false,
        )
    }

    /// The best of each size. The chosen law stands for its own.
    pub fn rungs(&mut self, contest: &Contest) -> Result<Vec<Rung>> {
        let support = &self.entry(contest).support;
        if self.others.iter().all(|other| other.support.len() <= support.len()) {
            self.extend_all(contest)?;
        }
        let mut best = BTreeMap::new();
        for solved in self
            .others
            .iter()
            .filter(|other| (1..=support.len() + MOST_EXTRA + 1).contains(&other.support.len()))
        {
            let own = best.entry(solved.support.len()).or_insert(solved);
            *own =
                if self.yardstick.loss(solved) < self.yardstick.loss(own) { solved } else { *own };
        }
        best.insert(support.len(), &self.solved);
        let rung = |(size, solved): (usize, &Solved)| Rung {
            size,
            equations: contest.texts(&solved.support, &solved.law),
            path_error: solved.fit.as_ref().map(|fit| contest.overall_error(fit)),
            relative_residual: None,
            chosen: size == support.len(),
        };
        Ok(best.into_iter().map(rung).collect())
    }
}
