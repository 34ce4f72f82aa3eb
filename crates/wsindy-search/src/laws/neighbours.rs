//! The supports near a fitted law, by a beam search on its linearisation.
//!
//! Every candidate's column is filtered once, and one QR takes them all to a few coordinates. A trial
//! then costs the same however long the record is.

use std::collections::{BTreeMap, BTreeSet};

use faer::{Col, Mat};
use wsindy_estimate::{CLOSE_GAP, DISTANT, LISTED_GAP};
use wsindy_path::{Binned, FieldFit, Innovations, Levels, PathFit};
use wsindy_survey::SUBSTANTIAL;
use wsindy_system::{Factored, MOST_EXTRA, SHORTLIST};

use super::terms::{Candidates, Proposal, Support, to_explain};
use crate::{
    cost::Cost,
    forms::{Span, unit},
};

/// An equation keeps this many of its simplest candidates, and half as many of the most promising.
/// That holds all monomials of three fields up to the fourth degree.
const SIMPLEST: usize = 36;
/// A search also starts from this many of them at once: all of three fields up to the second degree.
const PRUNED: usize = 10;
/// The linear terms of a field alone: a constant, the field and its rate.
const LINEAR: usize = 3;
/// The supports of each size that a beam opens, and the most that it opens in all.
const WIDTH: usize = 2;
const MOST_OPENED: usize = 40;
/// A support that is foretold to lose by more than this is not worth a fit. The margin is for the
/// error of the linearisation.
const WORTHWHILE: f64 = LISTED_GAP + CLOSE_GAP;

/// A candidate in one equation.
struct Atom {
    field: usize,
    term: usize,
    penalty: f64,
    /// Its column, and those of the parameters that it brings into the fitted law.
    columns: Vec<Col<f64>>,
}

/// The regression of a fitted law, with a column for each candidate.
pub struct Neighbourhood<'a> {
    candidates: &'a Candidates,
    record: &'a Binned,
    fit: &'a PathFit,
    rows: Innovations,
    atoms: Vec<Atom>,
    /// Their first columns, of length 1; the left side, likewise; and its squared length before.
    columns: Mat<f64>,
    left: Col<f64>,
    length: f64,
    /// The fitted law's atoms.
    own: Vec<usize>,
}

impl<'a> Neighbourhood<'a> {
    /// That of a fit with this `support`, under some `levels`.
    pub fn new(
        (candidates, record): (&'a Candidates, &'a Binned),
        (fit, support): (&'a PathFit, &[(usize, usize)]),
        levels: &Levels,
    ) -> Option<Self> {
        let rows = Innovations::new(record, &fit.law, &fit.path, levels)?;
        let values: Vec<_> =
            (0..candidates.terms.len()).map(|j| candidates.values(j, fit)).collect();
        let fitted = Vec::from_iter(rows.columns.col_iter().map(|column| column.to_owned()));
        let span = Span::new(fitted.chunks(1), rows.residual.as_ref());
        let (mut keys, mut all) = (Vec::new(), Vec::new());
        for field in 0..record.fields.len() {
            let is_offered =
                |&j: &usize| values[j].is_some() && candidates.terms[j].fields.contains(&field);
            let offered: Vec<_> = (0..values.len()).filter(is_offered).collect();
            let forces: Vec<_> = offered.iter().flat_map(|&j| values[j].as_deref()).collect();
            let mut columns = rows.columns_of(field, &forces);
            columns.col_iter_mut().for_each(|mut column| column.copy_from(unit(column.to_owned())));
            let penalties: Vec<_> = offered.iter().map(|&j| candidates.terms[j].penalty).collect();
            let mut kept = shortlisted(&span, &columns, &penalties);
            kept.extend((0..offered.len()).filter(|&i| {
                offered[i] >= candidates.listed.len() || support.contains(&(field, offered[i]))
            }));
            keys.extend(kept.iter().map(|&i| (field, offered[i])));
            all.extend(kept.iter().map(|&i| columns.col(i).to_owned()));
        }
        let left = to_explain(fit, &rows, |_| true);
        let length = left.squared_norm_l2();
        all.extend(fitted[support.len()..].iter().cloned().chain([left]));
        let mut z = Mat::zeros(record.rows(), all.len());
        z.col_iter_mut().zip(&all).for_each(|(mut to, column)| to.copy_from(column));
        let r = Factored::new(z).r;
        let mut held = Vec::new();
        let atom = |(i, &(field, term)): (usize, &(usize, usize))| {
            let mut columns = vec![r.col(i).to_owned()];
            for (p, (unknown, _)) in fit.law.parameters.iter().enumerate() {
                let is_own =
                    candidates.terms[term].parameters.iter().any(|(own, _)| own == unknown);
                if is_own && support.contains(&(field, term)) && !held.contains(&p) {
                    held.push(p);
                    columns.push(r.col(keys.len() + p).to_owned());
                }
            }
            let others: Vec<_> =
                support.iter().copied().filter(|&key| key != (field, term)).collect();
            let penalty = candidates.penalty(&[&others[..], &[(field, term)]].concat())
                - candidates.penalty(&others);
            Atom { field, term, penalty, columns }
        };
        let atoms = keys.iter().enumerate().map(atom).collect();
        let own = (0..keys.len()).filter(|&i| support.contains(&keys[i])).collect();
        let (columns, left) =
            (r.subcols(0, keys.len()).to_owned(), r.col(r.ncols() - 1).to_owned());
        length.is_normal().then_some(Self {
            candidates,
            record,
            fit,
            rows,
            atoms,
            columns,
            left,
            length,
            own,
        })
    }

    fn span(&self, support: &[usize]) -> Span {
        Span::new(support.iter().map(|&a| &self.atoms[a].columns[..]), self.left.as_ref())
    }

    /// What remains of the simplest open atoms, when each that does not pay is dropped in turn. That finds
    /// terms which gain only all together.
    fn pruned(&self, is_open: &impl Fn(&usize) -> bool, cost: &Cost) -> Vec<usize> {
        let mut support: Vec<_> = (0..self.atoms.len()).filter(is_open).collect();
        support.sort_by(|&a, &b| self.atoms[a].penalty.total_cmp(&self.atoms[b].penalty));
        support.truncate(PRUNED);
        support.extend(self.own.iter().filter(|a| !is_open(a)));
        loop {
            let span = self.span(&support);
            let squares = span.residual.squared_norm_l2();
            let worth = |i: usize| {
                (
                    i,
                    cost.of(squares + span.loss(i))
                        - cost.of(squares)
                        - self.atoms[support[i]].penalty,
                )
            };
            let weakest = (0..support.len())
                .filter(|&i| is_open(&support[i]))
                .map(worth)
                .min_by(|a, b| a.1.total_cmp(&b.1));
            match weakest {
                Some((i, worth)) if worth < 0.0 => support.remove(i),
                _ => break,
            };
        }
        support.sort_unstable();
        support
    }

    /// The supports that differ from the fitted one in the equations of some `fields`, each with how much
    /// it is foretold to gain. Best first. A search that `is_global` also starts from no terms.
    pub fn supports(&self, fields: &[usize], is_global: bool) -> Vec<(Support, f64)> {
        let squares = self.span(&self.own).residual.squared_norm_l2();
        let cost = path_cost((self.record, self.fit), fields, squares, self.length);
        let is_open = |&a: &usize| fields.contains(&self.atoms[a].field);
        let penalty =
            |support: &[usize]| support.iter().map(|&a| self.atoms[a].penalty).sum::<f64>();
        let here = penalty(&self.own) + cost.of(squares);
        let (mut scores, mut opened) =
            (BTreeMap::from([(self.own.clone(), here)]), BTreeSet::new());
        let mut due = vec![self.own.clone()];
        due.extend(is_global.then(|| self.own.iter().copied().filter(|a| !is_open(a)).collect()));
        due.extend(is_global.then(|| self.pruned(&is_open, &cost)));
        while !due.is_empty() && opened.len() < MOST_OPENED {
            for support in due {
                let (span, base) = (self.span(&support), penalty(&support));
                let (squares, exchanges) =
                    (span.residual.squared_norm_l2(), span.exchanges(self.columns.as_ref(), true));
                let mut moves = vec![(None, None, squares)];
                moves.extend((0..support.len()).map(|i| (Some(i), None, squares + span.loss(i))));
                for a in (0..self.atoms.len()).filter(|a| is_open(a) && !support.contains(a)) {
                    moves.extend(
                        exchanges.of(a).map(|(replaced, squares)| (replaced, Some(a), squares)),
                    );
                }
                moves.retain(|(out, ..)| out.is_none_or(|i| is_open(&support[i])));
                let of = |atom: Option<usize>| atom.map_or(0.0, |a| self.atoms[a].penalty);
                let scored = |(out, new, squares): (Option<usize>, Option<usize>, f64)| {
                    (base - of(out.map(|i| support[i])) + of(new) + cost.of(squares), out, new)
                };
                let mut moves: Vec<_> = moves.into_iter().map(scored).collect();
                moves.sort_by(|a, b| a.0.total_cmp(&b.0));
                let mut counts = [0; 4];
                for (score, out, new) in moves {
                    let count =
                        &mut counts[2 * usize::from(out.is_some()) + usize::from(new.is_some())];
                    *count += 1;
                    if *count <= SHORTLIST {
                        let kept = support.iter().enumerate().filter(|(i, _)| Some(*i) != out);
                        let mut next: Vec<_> = kept.map(|(_, &a)| a).chain(new).collect();
                        next.sort_unstable();
                        scores.entry(next).or_insert(score);
                    }
                }
                opened.insert(support);
            }
            due = leading(&scores, is_global)
                .filter(|support| !opened.contains(*support))
                .cloned()
                .collect();
        }
        let best = scores.values().copied().fold(here, f64::min);
        let key = |&a: &usize| (self.atoms[a].field, self.atoms[a].term);
        let worthwhile = scores
            .iter()
            .filter(|(_, score)| **score < here.min(best + (here - best) / 2.0) + WORTHWHILE);
        let mut found: Vec<_> = worthwhile
            .map(|(support, score)| (support.iter().map(key).collect(), here - score))
            .collect();
        found.sort_by(|a: &(Support, f64), b| b.1.total_cmp(&a.1));
        // Much slack hides what further terms would gain, so a larger law gets a fit too.
        if fields.iter().any(|&field| self.fit.fields[field].dispersion > DISTANT.powi(2)) {
            let larger =
                scores.iter().filter(|(support, _)| support.len() >= found[0].0.len() + MOST_EXTRA);
            if let Some((support, score)) = larger.min_by(|a, b| a.1.total_cmp(b.1)) {
                found.insert(1, (support.iter().map(key).collect(), here - score));
            }
        }
        found
    }

    /// The best support of each size that differs from the fitted one only in the equations of some `fields`, by
    /// stepwise regression with exchanges: down from the fitted one, and up from it. If it `is_global`,
    /// also up from no terms among the library's alone, which may do nearly as well as any shape.
    pub fn by_size(&self, fields: &[usize], is_global: bool) -> Vec<Support> {
        let squares = self.span(&self.own).residual.squared_norm_l2();
        let cost = path_cost((self.record, self.fit), fields, squares, self.length);
        let is_open = |&a: &usize| fields.contains(&self.atoms[a].field);
        // The best move that takes an atom out, puts one in, or both; and what it adds to the score.
        let moved = |support: &[usize], takes: bool, puts: bool, is_plain: bool| {
            let span = self.span(support);
            let (squares, exchanges) = (
                span.residual.squared_norm_l2(),
                span.exchanges(self.columns.as_ref(), takes && puts),
            );
            let mut moves: Vec<_> =
                (0..support.len()).map(|i| (Some(i), None, squares + span.loss(i))).collect();
            for a in (0..self.atoms.len()).filter(|a| {
                is_open(a)
                    && !support.contains(a)
                    && (!is_plain || self.atoms[*a].term < self.candidates.listed.len())
            }) {
                moves.extend(exchanges.of(a).map(|(out, squares)| (out, Some(a), squares)));
            }
            // Each equation keeps a term.
            let may_go = |i: usize, new: Option<usize>| {
                let is_beside = |&a: &usize| {
                    a != support[i] && self.atoms[a].field == self.atoms[support[i]].field
                };
                is_open(&support[i]) && support.iter().chain(&new).any(is_beside)
            };
            moves.retain(|&(out, new, _)| {
                out.is_some() == takes
                    && new.is_some() == puts
                    && out.is_none_or(|i| may_go(i, new))
            });
            let of = |atom: Option<usize>| atom.map_or(0.0, |a| self.atoms[a].penalty);
            let change = |&(out, new, left): &(Option<usize>, _, f64)| {
                of(new) - of(out.map(|i| support[i])) + cost.of(left) - cost.of(squares)
            };
            let best = moves.into_iter().min_by(|a, b| change(a).total_cmp(&change(b)))?;
            let kept = support.iter().enumerate().filter(|(i, _)| Some(*i) != best.0);
            Some((Vec::from_iter(kept.map(|(_, &a)| a).chain(best.1)), change(&best)))
        };
        let next = |support: &Vec<usize>, grows: bool, is_plain: bool| {
            let exchanged = |support: &Vec<usize>| {
                moved(support, true, true, is_plain)
                    .filter(|(_, change)| *change < 0.0)
                    .map(|(next, _)| next)
            };
            let first = moved(support, !grows, grows, is_plain).map(|(next, _)| next);
            std::iter::successors(first, exchanged).take(SHORTLIST).last()
        };
        let chain = |start: Vec<usize>, grows: bool, is_plain: bool| {
            std::iter::successors(Some(start), move |support| next(support, grows, is_plain))
                .skip(1)
        };
        let closed: Vec<_> = self.own.iter().copied().filter(|a| !is_open(a)).collect();
        let from_none = if is_global { self.own.len() - closed.len() } else { 0 };
        let all = chain(self.own.clone(), false, false)
            .chain(chain(self.own.clone(), true, false).take(1))
            .chain(chain(closed.clone(), true, true).take(from_none));
        // Each term of a small equation is tried without, since the plainest loss need not be the least.
        let without = |out: &usize| Vec::from_iter(self.own.iter().copied().filter(|a| a != out));
        let all = all.chain(
            self.own
                .iter()
                .filter(|a| is_open(a) && (2..=SHORTLIST).contains(&from_none))
                .map(without),
        );
        // With much slack the linearisation says little of a whole solution, so each linear law of a field alone is offered.
        let is_linear = |a: &usize| {
            let own = self.record.fields[self.atoms[*a].field];
            let term = self
                .candidates
                .library
                .terms()
                .get(self.atoms[*a].term)
                .filter(|_| is_global && is_open(a));
            term.is_some_and(|term| {
                term.degree() == Some(0) || (term.degree() == Some(1) && term.involves(own))
            })
        };
        let linear: Vec<_> = (0..self.atoms.len()).filter(is_linear).take(LINEAR).collect();
        let subset = |mask: usize| {
            Vec::from_iter(
                (0..linear.len())
                    .filter(|i| mask >> i & 1 == 1)
                    .map(|i| linear[i])
                    .chain(closed.iter().copied()),
            )
        };
        let all = all.chain((1..1 << linear.len()).map(subset));
        let keys = |support: Vec<usize>| {
            let keys = BTreeSet::from_iter(
                support.iter().map(|&a| (self.atoms[a].field, self.atoms[a].term)),
            );
            Vec::from_iter(keys)
        };
        all.map(keys).collect()
    }

    /// The greatest χ² that one more candidate would explain.
    pub fn greatest_gain(&self) -> f64 {
        let span = self.span(&self.own);
        let exchanges = span.exchanges(self.columns.as_ref(), false);
        let left = (0..self.atoms.len()).flat_map(|a| exchanges.of(a)).map(|(_, squares)| squares);
        let squares = span.residual.squared_norm_l2();
        self.length * (squares - left.fold(squares, f64::min))
    }

    /// The law of a support, unless its columns are dependent.
    pub fn proposal(&self, support: Support) -> Option<Proposal> {
        self.candidates.proposal(support, self.fit, &self.rows)
    }
}

/// The supports that a beam holds: the best of all, and in a global search those of each size up to a
/// little over the best one's. Two terms may gain only together.
fn leading(
    scores: &BTreeMap<Vec<usize>, f64>,
    is_global: bool,
) -> impl Iterator<Item = &Vec<usize>> {
    let mut ranked: Vec<_> = scores.iter().collect();
    ranked.sort_by(|a, b| a.1.total_cmp(b.1));
    let (most, mut counts) =
        (ranked[0].0.len() + MOST_EXTRA * usize::from(is_global), BTreeMap::new());
    ranked.into_iter().enumerate().filter_map(move |(rank, (support, _))| {
        let count = counts.entry(support.len()).or_insert(0);
        *count += 1;
        let width = if is_global { WIDTH } else { usize::from(support.len().abs_diff(most) == 1) };
        (rank < SHORTLIST || (*count <= width && support.len() <= most + 1)).then_some(support)
    })
}

/// The places of the simplest of some unit columns, and of those that gain most beside a span.
fn shortlisted(span: &Span, columns: &Mat<f64>, penalties: &[f64]) -> BTreeSet<usize> {
    let mut order: Vec<_> = (0..penalties.len()).collect();
    order.sort_by(|&a, &b| penalties[a].total_cmp(&penalties[b]));
    if let Some(others) = order.get_mut(SIMPLEST..).filter(|others| !others.is_empty()) {
        let exchanges = span.exchanges(columns.as_ref(), true);
        let left =
            |i: usize| exchanges.of(i).map(|(_, squares)| squares).fold(f64::INFINITY, f64::min);
        let scores: Vec<_> = (0..penalties.len()).map(|i| left(i) + penalties[i]).collect();
        others.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    }
    order.into_iter().take(SIMPLEST + SIMPLEST / 2).collect()
}

/// The cost of a residual, if a fit leaves these `squares` of a left side of this squared `length`, and
/// some fields' equations may change. Their misfit is the part that a better law can explain.
pub(crate) fn path_cost(
    (record, fit): (&Binned, &PathFit),
    fields: &[usize],
    squares: f64,
    length: f64,
) -> Cost {
    let rows: f64 = fields.iter().map(|&field| record.rows_of(field) as f64).sum();
    let noise = |&field: &usize| {
        let FieldFit { freedom, colour, .. } = fit.fields[field];
        (record.rows_of(field) as f64 - freedom).max(0.0) / colour
    };
    let noise = fields.iter().map(noise).sum::<f64>().max(SUBSTANTIAL);
    Cost::Path {
        noise: (squares - (rows - noise) / length).max(0.0),
        variance: noise / rows / length,
    }
}
