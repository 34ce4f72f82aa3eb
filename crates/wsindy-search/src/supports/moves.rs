//! Supports are proposed by beam searches and local moves, under one whitening.

use std::{collections::HashSet, ops::Deref, sync::OnceLock};

use faer::{Mat, Par, Side, linalg::triangular_solve::solve_lower_triangular_in_place};
use rayon::prelude::*;
use wsindy_estimate::{CLOSE_GAP, Estimate, Moments, is_distinct};
use wsindy_system::{DEPTH, DESCENTS, MOST_EXTRA, MOST_TERMS, SHORTLIST, combination, gram};

use super::{
    beam,
    beam::{Projection, joined},
};

/// The multiply-adds of screening that repay waking a thread.
const TASK_WORK: usize = 1 << 16;

/// Another support, against the chosen one.
pub struct Alternative {
    pub estimate: Estimate,
    /// How much worse it fits.
    pub fit_gap: f64,
    /// The same, with penalties.
    pub score_gap: f64,
    /// Whether each term that it brings is as simple as one that it drops.
    pub is_as_simple: bool,
}

/// The search among the supports of some moments.
pub struct Supports<'a> {
    moments: &'a Moments,
    /// Those that least squares favours, once they were asked for.
    path: OnceLock<Vec<Vec<Vec<usize>>>>,
}

impl Deref for Supports<'_> {
    type Target = Moments;

    fn deref(&self) -> &Moments {
        self.moments
    }
}

impl<'a> Supports<'a> {
    /// A search that has not begun.
    pub fn of(moments: &'a Moments) -> Self {
        Self { moments, path: OnceLock::new() }
    }

    /// The candidates outside a fit's support, each with its score test less its penalty. Best first.
    fn screen(&self, base: &Estimate) -> Vec<(usize, f64)> {
        let projection = Projection::new(&self.m, self.size(), base.support());
        let corrected = |(j, v): (usize, f64)| {
            [(v, self.m.col_as_slice(j)), (-base.correction * v, self.n.col_as_slice(j))]
        };
        let scores = combination(&base.terms().flat_map(corrected).collect::<Vec<_>>());
        let gain = |j: usize| {
            let explained = scores[j].powi(2) / projection.free_length(&self.m, j)?;
            let left = (base.residual - explained).max(0.0) + self.floor();
            Some((j, self.rows * (explained / left).ln_1p() - self.penalties[j]))
        };
        let mut gains: Vec<_> = (0..self.size()).filter_map(gain).collect();
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        gains
    }

    fn screens_in_a_task(&self, fit: &Estimate) -> usize {
        TASK_WORK.div_ceil((self.size() + 1) * (fit.support().len() + 1).pow(2))
    }

    /// Each drop, and the most promising swaps and additions.
    fn neighbours(&self, current: &Estimate, banned: Option<usize>) -> Vec<Estimate> {
        let support = current.support();
        let allowed = |(j, _): &(usize, f64)| Some(*j) != banned && !support.contains(j);
        // A swap costs the square of the support's size, so larger supports get fewer.
        let swaps = (DEPTH.pow(2) / support.len().pow(2).max(1)).min(SHORTLIST);
        let additions = |base: &Estimate, count: usize| -> Vec<_> {
            let likeliest = self.screen(base).into_iter().filter(allowed).take(count);
            likeliest.map(|(j, _)| self.trial(&joined(base.support(), j))).collect()
        };
        let around = |place: usize| {
            let Some(&j) = support.get(place) else { return (None, additions(current, SHORTLIST)) };
            let base = self.trial(&without(support, j));
            let swaps = if swaps > 0 { additions(&base, swaps) } else { Vec::new() };
            (Some(base), swaps)
        };
        let places = (0..support.len() + 1).into_par_iter();
        let found: Vec<_> =
            places.with_min_len(self.screens_in_a_task(current)).map(around).collect();
        found.into_iter().flat_map(|(drop, others)| drop.into_iter().chain(others)).collect()
    }

    /// Moves to the neighbour with the greatest advantage while there is one. Advantages are not
    /// differences of one cost, so a support is never entered twice.
    pub fn descend(&self, start: Estimate, banned: Option<usize>) -> Estimate {
        let most_terms = MOST_TERMS.min(self.rows as usize / 2).max(start.support().len());
        let (mut current, mut visited) = (start, HashSet::new());
        while visited.len() < MOST_TERMS && !self.budget.is_spent() {
            visited.insert(current.support().to_vec());
            let fresh = self
                .neighbours(&current, banned)
                .into_iter()
                .filter(|e| !visited.contains(e.support()));
            let best =
                fresh.map(|e| (self.advantage(&e, &current), e)).max_by(|a, b| a.0.total_cmp(&b.0));
            match best {
                Some((advantage, next))
                    if advantage > 0.0 && next.support().len() <= most_terms =>
                {
                    current = next
                }
                _ => break,
            }
        }
        current
    }

    /// For each size from 1, the supports that least squares favours.
    pub fn least_squares_path(&self) -> Vec<Vec<Vec<usize>>> {
        self.path
            .get_or_init(|| beam::path(&self.m, self.rows, self.floor(), &self.penalties))
            .clone()
    }

    /// Least squares shuns noisy columns. This path does not: it regresses on the columns' signal
    /// parts, `G M⁻¹ (M − qN)`.
    fn calibrated_path(&self, current: &Estimate) -> Vec<Vec<Vec<usize>>> {
        let size = self.size();
        let metric = self.m.submatrix(0, 0, size, size)
            + Mat::<f64>::identity(size, size) * beam::INDEPENDENT;
        let Ok(metric) = metric.llt(Side::Lower) else { return Vec::new() };
        let mut signal =
            self.m.subrows(0, size) - self.n.subrows(0, size) * current.correction.min(1.0);
        solve_lower_triangular_in_place(metric.L(), signal.as_mut(), Par::Seq);
        let noise = current.residual.min(current.noise);
        beam::path(&gram(signal.as_ref()), self.rows, noise + self.floor(), &self.penalties)
    }

    /// The winner among descents from `start` and from the best proposals of two beam searches.
    pub fn search(&self, start: Estimate) -> Estimate {
        let mut tried = HashSet::from([start.support().to_vec()]);
        let mut best = self.descend(start, None);
        // Noise under the floor makes least squares shun no column.
        let noisy = best.correction * best.noise > self.floor() || best.support().is_empty();
        for calibrated in [false, true].into_iter().filter(|&calibrated| noisy || !calibrated) {
            let path =
                if calibrated { self.calibrated_path(&best) } else { self.least_squares_path() };
            let mut proposals: Vec<_> =
                path.iter().flatten().map(|support| self.trial(support)).collect();
            for _ in 0..DESCENTS {
                tried.insert(best.support().to_vec());
                proposals.retain(|proposal| !tried.contains(proposal.support()));
                let advantages =
                    proposals.iter().map(|proposal| (self.advantage(proposal, &best), proposal));
                let Some((_, proposal)) = advantages.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                    break;
                };
                tried.insert(proposal.support().to_vec());
                let found = self.descend(proposal.clone(), None);
                if self.advantage(&found, &best) > 0.0 {
                    best = found;
                }
            }
        }
        best
    }

    /// The model `weights` once its least distinct terms are dropped, one by one, until each is distinct.
    pub fn pruned(&self, weights: &[(usize, f64)]) -> Vec<(usize, f64)> {
        let mut support: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
        loop {
            let estimate = self.estimate(&support);
            let weights = self.weights(&estimate);
            let sizes = weights.iter().zip(self.std_errors(&estimate)).map(|(w, e)| w.1.abs() / e);
            match sizes.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((place, size)) if !is_distinct(size) => support.remove(place),
                _ => return weights,
            };
        }
    }

    /// The `count` models of one term that have the least misfit.
    pub fn simplest(&self, count: usize) -> Vec<Vec<(usize, f64)>> {
        let mut fits: Vec<_> = (0..self.size()).map(|j| self.trial(&[j])).collect();
        fits.sort_by(|a, b| self.misfit(a).total_cmp(&self.misfit(b)));
        fits.iter().take(count).map(|fit| self.weights(fit)).collect()
    }

    /// A fit as good as `chosen`, with a few terms that are as simple in the place of its term j.
    /// Where such terms are nearly dependent on the data, the shortest equation is no likelier.
    fn paraphrase(&self, chosen: &Estimate, j: usize) -> Option<Estimate> {
        let is_simple =
            |&(other, _): &(usize, f64)| other != j && self.penalties[other] <= self.penalties[j];
        let mut level = vec![self.trial(&without(chosen.support(), j))];
        for _ in 0..=MOST_EXTRA {
            let grown = level.iter().flat_map(|base| {
                let additions = self.screen(base).into_iter().filter(is_simple).take(DESCENTS);
                additions.map(|(other, _)| self.trial(&joined(base.support(), other)))
            });
            let mut grown: Vec<_> = grown.map(|fit| (self.evidence(chosen, &fit), fit)).collect();
            grown.sort_by(|a, b| a.0.total_cmp(&b.0));
            if grown.first()?.0 < CLOSE_GAP {
                return Some(grown.swap_remove(0).1);
            }
            level = grown.into_iter().take(DESCENTS).map(|(_, fit)| fit).collect();
        }
        None
    }

    /// The neighbours of a support, and the best support without each of its terms. Best first.
    pub fn alternatives(&self, support: &[usize]) -> Vec<Alternative> {
        if support.len() > MOST_TERMS {
            return Vec::new();
        }
        let chosen = self.trial(support);
        let mut found = self.neighbours(&chosen, None);
        if support.len() <= DEPTH {
            found.extend(
                support.iter().map(|&j| self.descend(self.trial(&without(support, j)), Some(j))),
            );
            found.extend(self.paraphrased(&chosen));
        }
        self.ranked(&chosen, found)
    }

    /// The alternatives that put simple terms in the place of one, and fit as well. Best first.
    pub fn paraphrases(&self, support: &[usize]) -> Vec<Alternative> {
        let chosen = self.trial(support);
        let is_short = support.len() <= DEPTH;
        self.ranked(&chosen, if is_short { self.paraphrased(&chosen) } else { Vec::new() })
    }

    fn paraphrased(&self, chosen: &Estimate) -> Vec<Estimate> {
        let terms = chosen.support().par_iter().with_min_len(self.screens_in_a_task(chosen));
        terms.filter_map(|&j| self.paraphrase(chosen, j)).collect()
    }

    fn ranked(&self, chosen: &Estimate, found: Vec<Estimate>) -> Vec<Alternative> {
        let support = chosen.support();
        let mut seen = HashSet::from([support.to_vec()]);
        let costliest = |of: &[usize], not: &[usize]| {
            of.iter().filter(|j| !not.contains(j)).map(|&j| self.penalties[j]).fold(0.0, f64::max)
        };
        let alternative = |estimate: Estimate| Alternative {
            is_as_simple: costliest(estimate.support(), support)
                <= costliest(support, estimate.support()),
            fit_gap: self.evidence(chosen, &estimate),
            score_gap: self.advantage(chosen, &estimate),
            estimate,
        };
        let mut found: Vec<_> = found
            .into_iter()
            .filter(|e| seen.insert(e.support().to_vec()))
            .map(alternative)
            .collect();
        found.sort_by(|a, b| a.score_gap.total_cmp(&b.score_gap));
        found
    }
}

fn without(support: &[usize], j: usize) -> Vec<usize> {
    support.iter().copied().filter(|&other| other != j).collect()
}
