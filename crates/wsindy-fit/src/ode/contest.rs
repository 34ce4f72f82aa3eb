//! The laws that were fitted to one record, and the search for more around the best of them.

use std::collections::BTreeSet;

use rayon::prelude::*;
use tracing::debug;
use wsindy_estimate::{CLOSE_GAP, DISTANT, LISTED_GAP, Score, winner};
use wsindy_model::{Equation, Kind, Progress, Result};
use wsindy_path::{Binned, FieldFit, Goal, Law, Levels, Path, PathFit, Scored, Summand};
use wsindy_search::{Candidates, Neighbourhood, Probes, Proposal, Reach, Support};
use wsindy_select::add_term;
use wsindy_survey::{MINOR, Surveyed};
use wsindy_system::{MOST_EXTRA, SHORTLIST};

use super::delays::Delays;

/// The most laws whose neighbours one search tries. A right law is two or three from a poor start.
const MOST_ROUNDS: usize = 10;
/// The most proposals that are fitted for each change of one law.
const PROPOSALS: usize = 3;

/// A law with its score.
#[derive(Clone)]
pub(super) struct Entry {
    pub support: Support,
    pub scored: Scored,
    is_explored: bool,
}

impl Entry {
    pub fn fit(&self) -> &PathFit {
        &self.scored.fit
    }

    pub fn law(&self) -> (&Support, &Law) {
        (&self.support, &self.scored.fit.law)
    }

    pub fn orders(&self) -> &[u32] {
        &self.scored.fit.law.orders
    }
}

impl Score for &Entry {
    fn penalty(&self) -> f64 {
        self.scored.penalty
    }

    fn evidence_over(&self, cheaper: &Self) -> f64 {
        self.scored.evidence_over(&cheaper.scored)
    }
}

/// A proposal, and the levels that its fit starts from. Without any, it starts loosely.
pub(super) type Start = (Proposal, Option<Levels>);

/// How far a search on a part of a record may go.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    /// The highest order in time.
    pub highest: u32,
    pub has_shapes: bool,
}

pub(super) struct Contest<'a> {
    pub data: &'a Surveyed<'a>,
    pub record: Binned,
    pub candidates: Candidates,
    pub entries: Vec<Entry>,
    tried: BTreeSet<(Vec<u32>, Support)>,
    /// The laws that the weak residual selected.
    pub selected: Vec<(Support, Law)>,
    pub progress: &'a dyn Progress,
    /// Only if the record's last inputs are delayed variables.
    pub delays: Option<Delays<'a>>,
}

impl<'a> Contest<'a> {
    pub fn new(
        data: &'a Surveyed,
        record: Binned,
        candidates: Candidates,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            data,
            record,
            candidates,
            entries: Vec::new(),
            tried: BTreeSet::new(),
            selected: Vec::new(),
            progress,
            delays: None,
        }
    }

    /// The best law of all, or of those with some orders in time.
    pub fn best(&self, orders: Option<&[u32]>) -> Option<&Entry> {
        let among = self.entries.iter().filter(|entry| orders.is_none_or(|o| o == entry.orders()));
        let among: Vec<_> = among.collect();
        winner(&among).map(|place| among[place])
    }

    /// Fits the laws that are new. One that starts near a `rival` ends once it is sure to lose by far.
    pub fn enter(
        &mut self,
        mut starts: Vec<Start>,
        path: &Path,
        rival: Option<&Scored>,
    ) -> Result<()> {
        starts.retain(|(new, _)| self.tried.insert((new.law.orders.clone(), new.support.clone())));
        let fitted = starts.into_par_iter().map(|(Proposal { support, law }, levels)| {
            let (penalty, mut goal) = (self.penalty(&support, &law), Goal::LIKELIEST);
            if let Some(Scored { fit, penalty: theirs }) = rival {
                let dispersion = fit.dispersion();
                let margin = theirs - penalty + LISTED_GAP;
                goal.bound = fit.deviance() + margin.max(margin * dispersion * DISTANT);
            }
            let fit = |levels| {
                PathFit::new(&self.record, law.clone(), (path, levels), goal, self.progress)
            };
            let has_ended = |fit: &PathFit| fit.is_converged || fit.deviance() > goal.bound;
            let found = match fit(levels.as_ref())? {
                found if found.as_ref().is_some_and(has_ended) || levels.is_none() => found,
                _ => fit(None)?,
            };
            Ok(found.and_then(|fit| self.entry(support, fit)))
        });
        let entries = fitted.collect::<Result<Vec<_>>>()?;
        self.entries.extend(entries.into_iter().flatten());
        Ok(())
    }

    /// The penalty of a law's terms. With few samples to spare, each number is likelier to fit by chance.
    fn penalty(&self, support: &[(usize, usize)], law: &Law) -> f64 {
        let samples = (self.record.samples() * self.record.fields.len()) as f64;
        let unknowns = law.values().len() + law.states() * self.record.stretches.len();
        self.candidates.penalty(support) * samples / (samples - unknowns as f64).max(0.0)
    }

    /// A fit with its score, unless it did not converge, or a shape went to the limit at which it is a
    /// simpler one.
    pub fn entry(&self, support: Support, mut fit: PathFit) -> Option<Entry> {
        if fit.is_converged {
            self.calibrate(&support, &mut fit);
        }
        let is_inside =
            fit.law.parameters.iter().all(|(unknown, value)| !unknown.limits.contains(value));
        // True terms are seldom tiny, while chance makes ever tinier ones as the noise falls.
        let shares = term_sizes(&fit).into_iter().map(|share| (MINOR / share).ln().max(0.0));
        let penalty = self.penalty(&support, &fit.law) + shares.sum::<f64>();
        let is_sound = fit.is_converged && is_inside && penalty.is_finite();
        is_sound.then(|| Entry { support, scored: Scored { fit, penalty }, is_explored: false })
    }

    /// Lowers the dispersion of each equation whose misfit is random.
    fn calibrate(&self, support: &[(usize, usize)], fit: &mut PathFit) {
        let is_due = |field: &usize| fit.fields[*field].dispersion > fit.fields[*field].colour;
        let due: Vec<_> = (0..fit.fields.len()).filter(is_due).collect();
        let probes = (!due.is_empty())
            .then(|| Probes::new((&self.candidates, &self.record), (fit, support)))
            .flatten();
        let found: Vec<_> = due
            .iter()
            .filter_map(|&field| Some((field, probes.as_ref()?.dispersion(field)?)))
            .collect();
        for (field, by_chance) in found {
            let FieldFit { colour, dispersion, .. } = &mut fit.fields[field];
            *dispersion = by_chance.clamp(*colour, *dispersion);
        }
    }

    /// Fits the neighbours of the best law with some orders, for as long as that changes. Where that law
    /// misfits, two terms may pay only together, so the likeliest law's neighbours are tried too.
    pub fn explore(&mut self, orders: &[u32]) -> Result<()> {
        let mut detours = 0;
        for _ in 0..MOST_ROUNDS {
            let Some(best) = self.best(Some(orders)) else { break };
            let plain = |entry: &&Entry| entry.fit().deviance() + entry.scored.penalty;
            let among = self.entries.iter().filter(|entry| entry.orders() == orders);
            let likeliest = among.min_by(|a, b| plain(a).total_cmp(&plain(b))).unwrap_or(best);
            detours += usize::from(best.is_explored);
            let base = if best.is_explored { likeliest } else { best };
            if base.is_explored || detours > MOST_EXTRA {
                break;
            }
            let (starts, path, rival) =
                (self.neighbours(base), base.fit().path.clone(), best.scored.clone());
            let place = self.entries.element_offset(base).expect("it is an entry");
            self.entries[place].is_explored = true;
            self.enter(starts, &path, Some(&rival))?;
        }
        if let Some(best) = self.best(Some(orders)) {
            debug!(
                "The best of {} laws: {}",
                self.tried.len(),
                self.texts(&best.support, &best.fit().law).join("; ")
            );
        }
        Ok(())
    }

    pub fn neighbourhood<'e>(
        &'e self,
        base: &'e Entry,
        levels: &Levels,
    ) -> Option<Neighbourhood<'e>> {
        self.neighbourhood_of((&base.support, base.fit()), levels)
    }

    pub fn neighbourhood_of<'e>(
        &'e self,
        (support, fit): (&Support, &'e PathFit),
        levels: &Levels,
    ) -> Option<Neighbourhood<'e>> {
        Neighbourhood::new((&self.candidates, &self.record), (fit, support), levels)
    }

    /// An exact law's equations are searched together, since a term may move between them. It is also
    /// searched with slack, without which only the nearest laws' paths lie beside its own.
    fn neighbours(&self, base: &Entry) -> Vec<Start> {
        let (fit, mut starts) = (base.fit(), Vec::new());
        let all: Vec<_> = (0..fit.fields.len()).collect();
        let loose = fit.is_exact().then(|| fit.levels.loosened(&self.record, base.orders()));
        for (levels, is_own) in [(&fit.levels, true)].into_iter().chain(loose.iter().zip([false])) {
            let Some(near) = self.neighbourhood(base, levels) else { continue };
            let is_new = |support: &Support| {
                !self.tried.contains(&(base.orders().to_vec(), support.clone()))
            };
            let (mut supports, mut together) = (Vec::new(), base.support.clone());
            let is_joint = is_own && fit.is_exact();
            for fields in all.chunks(if is_joint { all.len() } else { 1 }) {
                let found = near.supports(fields, !is_joint);
                if let Some((best, _)) = found.first() {
                    together.retain(|(field, _)| !fields.contains(field));
                    together.extend(best.iter().filter(|(field, _)| fields.contains(field)));
                }
                let new = found.into_iter().map(|(support, _)| support).filter(is_new);
                supports.extend(new.take(PROPOSALS * fields.len()));
            }
            together.sort_unstable();
            // Where the equations gain together, their changes one by one are of no use yet.
            let changes = |field: &&usize| {
                let of = |support: &Support| {
                    Vec::from_iter(support.iter().filter(|t| t.0 == **field).copied())
                };
                of(&together) != of(&base.support)
            };
            if is_new(&together) && !is_joint && all.iter().filter(changes).count() > 1 {
                starts.extend(near.proposal(together).zip(Some(Some(levels.clone()))));
            }
            starts.extend(
                supports
                    .into_iter()
                    .filter_map(|support| Some((near.proposal(support)?, Some(levels.clone())))),
            );
        }
        starts
    }

    /// Fits the laws that a search among shapes proposes beside the best law with some orders.
    pub fn search_shapes(&mut self, orders: &[u32], reach: &Reach) -> Result<()> {
        let Some(base) = self.best(Some(orders)).cloned() else { return Ok(()) };
        let (fit, data) = (base.fit(), (self.data, &self.record));
        let proposals =
            self.candidates.search_shapes(data, (fit, &base.support), reach, self.progress)?;
        self.enter_shapes(proposals, &base)
    }

    /// Fits some proposals with shapes from a law near them, and goes on from the best.
    pub fn enter_shapes(&mut self, proposals: Vec<Proposal>, base: &Entry) -> Result<()> {
        let (fit, orders) = (base.fit(), base.orders());
        // The laws that were tried have new neighbours now.
        self.entries.iter_mut().for_each(|entry| entry.is_explored = false);
        let starts = proposals.into_iter().map(|proposal| (proposal, Some(fit.levels.clone())));
        self.enter(starts.collect(), &fit.path, Some(&base.scored))?;
        self.explore(orders)
    }

    /// The same candidates on another record, with some laws fitted to it.
    pub fn on<'e>(
        &self,
        record: Binned,
        laws: impl IntoIterator<Item = (&'e Support, &'e Law)>,
    ) -> Result<Self> {
        let start = |(support, law): (&Support, &Law)| {
            (Proposal { support: support.clone(), law: law.clone() }, None)
        };
        let mut this = Self {
            delays: self.delays.clone(),
            selected: self.selected.clone(),
            ..Self::new(self.data, record, self.candidates.clone(), self.progress)
        };
        this.enter(laws.into_iter().map(start).collect(), &Path::through(&this.record), None)?;
        // A law that failed from this rough start may yet be fitted from a neighbour's path.
        let fitted = |entry: &Entry| (entry.orders().to_vec(), entry.support.clone());
        this.tried = this.entries.iter().map(fitted).collect();
        Ok(this)
    }

    /// Moves any delays to where the best law is likeliest, and searches again there. Returns whether they moved.
    pub fn settle_delays(&mut self) -> Result<bool> {
        let Some((mut delays, best)) = self.delays.clone().zip(self.best(None).cloned()) else {
            return Ok(false);
        };
        let mut last = None;
        delays.settle((&self.record, best.fit()), &mut |record| {
            let next = last
                .as_ref()
                .unwrap_or(&*self)
                .on(record, last.as_ref().unwrap_or(&*self).portable())?;
            let fit = next.best(None).map(|best| best.fit().clone());
            last = if fit.is_some() { Some(next) } else { last.take() };
            Ok(fit)
        })?;
        let Some(last) = last else { return Ok(false) };
        let leaders = self.leaders().into_iter().map(Entry::law);
        *self = Self {
            delays: Some(delays),
            ..last.on(last.record.clone(), last.portable().chain(leaders))?
        };
        self.explore(best.orders()).map(|()| true)
    }

    /// The best law, and those that come close to it.
    pub fn closest(&self) -> impl Iterator<Item = (&Support, &Law)> {
        let best = self.best(None);
        let is_close =
            move |entry: &&Entry| best.is_some_and(|best| best.lead_over(entry) < CLOSE_GAP);
        best.into_iter().chain(self.entries.iter().filter(is_close)).take(SHORTLIST).map(Entry::law)
    }

    /// Those, and the best law with fewer terms. On another record, a term that patched a flaw of this one has no use.
    pub fn portable(&self) -> impl Iterator<Item = (&Support, &Law)> {
        let size = self.best(None).map_or(0, |best| best.support.len());
        let smaller: Vec<_> =
            self.entries.iter().filter(|entry| entry.support.len() < size).collect();
        self.closest().chain(winner(&smaller).map(|place| smaller[place].law()))
    }

    /// The best law of each order in time that was tried.
    pub fn leaders(&self) -> Vec<&Entry> {
        let orders = BTreeSet::from_iter(self.entries.iter().map(Entry::orders));
        orders.into_iter().filter_map(|orders| self.best(Some(orders))).collect()
    }

    /// A quick search on a part of the record, from the leaders here, and from no terms at their orders and at the `highest`.
    pub fn searched_on(&self, part: Binned, highest: u32) -> Result<Self> {
        let (leaders, none) = (self.leaders(), Support::new());
        let orders =
            leaders
                .iter()
                .map(|entry| entry.orders().to_vec())
                .chain([vec![highest; part.fields.len()]]);
        let empty: Vec<_> = BTreeSet::from_iter(orders).into_iter().map(Law::empty).collect();
        let mut this = self.on(
            part,
            leaders.iter().map(|entry| entry.law()).chain(empty.iter().map(|law| (&none, law))),
        )?;
        empty.iter().try_for_each(|law| this.explore(&law.orders))?;
        Ok(this)
    }

    /// Whether a law has so many numbers that it may only draw the record. A lone state with no input passes each
    /// value once, so three terms, or a shape with a parameter, can follow most curves.
    pub fn may_be_drawn(&self, law: &Law) -> bool {
        law.states() == 1
            && self.record.stretches.len() == 1
            && self.record.inputs.is_empty()
            && law.values().len() + law.parameters.len() > 2
    }

    /// Each equation of a law.
    pub fn texts(&self, support: &[(usize, usize)], law: &Law) -> Vec<String> {
        let equations =
            (0..law.orders.len()).filter_map(|field| self.equation(support, law, field, None).ok());
        equations.map(|equation| self.data.names.equation_text(&equation)).collect()
    }

    /// The root mean square of a field's samples less a fit's path, over the field's spread.
    pub fn path_error(&self, fit: &PathFit, field: usize) -> f64 {
        fit.path.residuals(&self.record, field).mean_square.sqrt() / self.record.spreads[field]
    }

    /// One field's equation, with the standard `errors` of the coefficients if they are given.
    pub fn equation(
        &self,
        support: &[(usize, usize)],
        law: &Law,
        field: usize,
        errors: Option<&[f64]>,
    ) -> Result<Equation> {
        let symbols = &self.candidates.symbols;
        let values: Vec<_> = (0..symbols.parameters().len()).map(|p| law.parameter(p)).collect();
        let mut terms = Vec::new();
        for (i, (&(_, j), summand)) in
            support.iter().zip(&law.summands).enumerate().filter(|(_, (t, _))| t.0 == field)
        {
            let expression = &self.candidates.terms[j].expression;
            let part = symbols.scope().term(&symbols.at(expression, &values))?;
            let coefficient = summand.coefficient.unwrap_or(1.0);
            add_term(
                &mut terms,
                part,
                (coefficient, errors.map(|errors| errors[i])),
                symbols.has_parameter(expression),
            );
        }
        Ok(Equation::new(
            self.record.fields[field],
            if self.record.kind == Kind::Map { 0 } else { law.orders[field] },
            terms,
        ))
    }
}

/// The root mean square of each term of a fit, over that of its equation's left side.
pub(super) fn term_sizes(fit: &PathFit) -> Vec<f64> {
    let terms = term_values(&fit.law, &fit.path);
    let size = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
    let sides: Vec<_> =
        (0..fit.fields.len()).map(|field| size(&right_side(&fit.law, &terms, field))).collect();
    fit.law
        .summands
        .iter()
        .zip(&terms)
        .map(|(summand, values)| size(values) / sides[summand.field])
        .collect()
}

/// Each term of a law along a path, with its coefficient. One that is undefined there has no values.
pub(super) fn term_values(law: &Law, path: &Path) -> Vec<Vec<f64>> {
    let values = |summand: &Summand| {
        let values = summand.formula.values(path, &|parameter| law.parameter(parameter));
        values
            .unwrap_or_default()
            .into_iter()
            .map(|value| value * summand.coefficient.unwrap_or(1.0))
            .collect()
    };
    law.summands.iter().map(values).collect()
}

/// The sum of a field's `terms`.
pub(super) fn right_side(law: &Law, terms: &[Vec<f64>], field: usize) -> Vec<f64> {
    let mut sum = vec![0.0; terms.iter().map(Vec::len).max().unwrap_or(0)];
    for (_, values) in law.summands.iter().zip(terms).filter(|(summand, _)| summand.field == field)
    {
        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
    }
    sum
}
