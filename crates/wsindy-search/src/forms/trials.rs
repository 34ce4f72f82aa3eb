//! One equation on a pilot's rows: the fit of a model, and the moves that lead from it.

use std::{cell::RefCell, rc::Rc, slice, sync::Arc};

use faer::{Col, Mat};
use rayon::prelude::*;
use wsindy_estimate::{Residuals, Unknown, least_squares};
use wsindy_model::{Progress, Result};
use wsindy_system::gram;

use super::{
    dictionary::{Dictionary, Form},
    span::{DEPENDENT, LEAST_OUTSIDE, Span},
};
use crate::cost::Cost;
use crate::pilot::{Pilot, Side, Whiten};

/// The columns that are whitened at once.
const BATCH: usize = 32;
/// The most changes to the library's terms in a model, after a form has joined it.
const MOST_CHANGES: usize = 12;
/// Two terms that differ by under this share are one to any reader.
const SAME: f64 = 1e-3;
/// The simplest atoms, whose pairs are all tried in a few milliseconds.
const MOST_PAIRED: usize = 400;
/// A smaller gain in cost is not worth another fit.
const LEAST_GAIN: f64 = 0.1;

/// A form in a model.
#[derive(Clone)]
pub struct Member {
    pub form: usize,
    pub values: Vec<f64>,
    /// Its whitened column, and then its slope by each unknown.
    columns: Arc<[Col<f64>]>,
}

/// A model at its best parameters.
#[derive(Clone)]
pub struct Fit {
    pub members: Vec<Member>,
    /// The squared residual, over the left side's square.
    pub squares: f64,
    pub penalty: f64,
    /// The penalty, and the cost of the residual.
    pub cost: f64,
}

/// An atom that joins a model, perhaps in the place of a member.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub atom: usize,
    pub replaced: Option<usize>,
    /// The cost that is expected before any parameter moves.
    pub cost: f64,
}

/// One field's whitened rows.
pub struct Trials<'a> {
    pilot: &'a dyn Pilot,
    pub(super) dictionary: &'a Dictionary<'a>,
    whiten: Whiten<'a>,
    left: Col<f64>,
    /// The form and the start of each atom that the equation may use.
    pub(super) atoms: Vec<(usize, usize)>,
    /// Their columns, of length 1.
    columns: Mat<f64>,
    cost: Cost,
}

impl<'a> Trials<'a> {
    pub fn new(
        pilot: &'a dyn Pilot,
        dictionary: &'a Dictionary,
        field: usize,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let Side { whiten, left, cost } = pilot.side(field, progress)?;
        let is_own = |&a: &usize| {
            dictionary.forms[dictionary.atoms[a].0].fields.contains(&field)
                && dictionary.columns.col(a).norm_l2() > 0.0
        };
        let own: Vec<_> = (0..dictionary.atoms.len()).filter(is_own).collect();
        let mut columns = Mat::zeros(left.nrows(), own.len());
        let mut outs: Vec<_> = columns.col_iter_mut().collect();
        outs.par_chunks_mut(BATCH).zip(own.par_chunks(BATCH)).for_each(|(outs, atoms)| {
            let mut given = Mat::zeros(pilot.rows(), atoms.len());
            given
                .col_iter_mut()
                .zip(atoms)
                .for_each(|(mut to, &a)| to.copy_from(dictionary.columns.col(a)));
            outs.iter_mut()
                .zip(whiten(given.as_ref()).col_iter())
                .for_each(|(out, white)| out.copy_from(unit(white.to_owned())));
        });
        let atoms = own.into_iter().map(|a| dictionary.atoms[a]).collect();
        Ok(Self { pilot, dictionary, whiten, left: unit(left), atoms, columns, cost })
    }

    pub fn form(&self, member: &Member) -> &'a Form {
        &self.dictionary.forms[member.form]
    }

    /// Whether the data lie in a member's domain.
    pub fn is_defined(&self, member: &Member) -> bool {
        let form = self.form(member);
        form.tier() == 0
            || self.pilot.is_defined(&form.expression, &form.parameters(&member.values))
    }

    /// The number of atoms up to a tier.
    pub(super) fn atoms_to(&self, tier: usize) -> usize {
        self.atoms.partition_point(|&(form, _)| self.dictionary.forms[form].tier() <= tier)
    }

    pub(super) fn rows(&self) -> usize {
        self.left.nrows()
    }

    pub(super) fn member(&self, atom: usize) -> Member {
        let (form, start) = self.atoms[atom];
        let values = self.dictionary.forms[form].starts[start].clone();
        Member { form, values, columns: [self.columns.col(atom).to_owned()].into() }
    }

    /// A member of another form with the same unknowns, yet to be fitted.
    pub(super) fn respelt(&self, member: &Member, form: usize) -> Member {
        Member { form, ..member.clone() }
    }

    fn column(&self, form: usize, values: &[f64]) -> Option<Col<f64>> {
        let parameters = self.dictionary.forms[form].parameters(values);
        let column = self.dictionary.trials[form].as_ref()?(&parameters)?;
        Some((self.whiten)(column.as_mat()).col(0).to_owned())
    }

    fn span(&self, members: &[Member]) -> Span {
        Span::new(members.iter().map(|member| &member.columns[..]), self.left.as_ref())
    }

    fn penalty(&self, members: &[Member]) -> f64 {
        members.iter().map(|member| self.form(member).penalty).sum()
    }

    /// The fit of these forms, from their values.
    pub(super) fn fit(&self, members: Vec<Member>) -> Option<Fit> {
        let (moving, fixed): (Vec<_>, Vec<_>) =
            members.into_iter().partition(|member| !member.values.is_empty());
        let known = moving.iter().map(|_| RefCell::default()).collect();
        let projected = Projected { trials: self, span: self.span(&fixed), moving: &moving, known };
        let start = moving.iter().flat_map(|member| member.values.iter().copied()).collect();
        let (values, squares) = least_squares(&projected, start)?;
        let (mut values, mut members) = (values.into_iter(), fixed);
        for (place, member) in moving.iter().enumerate() {
            let values = Vec::from_iter(values.by_ref().take(member.values.len()));
            let mut columns = vec![projected.known(place, &values)?.column.clone()];
            for (i, unknown) in self.form(member).unknowns.iter().enumerate() {
                let mut moved = values.clone();
                moved[i] += unknown.step(moved[i]);
                columns.extend(
                    projected.known(place, &moved).map(|there| &there.column - &columns[0]),
                );
            }
            members.push(Member { form: member.form, values, columns: columns.into() });
        }
        // Of columns that are dependent, the later one is dropped.
        members.sort_by_key(|member| (member.values.is_empty(), member.form));
        let penalty = self.penalty(&members);
        Some(Fit { members, squares, penalty, cost: penalty + self.cost.of(squares) })
    }

    /// A fit once no member can be dropped, and no term of the library added or swapped in.
    pub(super) fn settle(&self, mut fit: Fit) -> Fit {
        for _ in 0..MOST_CHANGES {
            let (span, most) = (self.span(&fit.members), fit.cost - LEAST_GAIN);
            let better = |members: Vec<Member>| self.fit(members).filter(|next| next.cost < most);
            let moved = || {
                let moves = self.moves_in(&span, &fit.members, self.atoms_to(0), true);
                let best = moves.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))?;
                (best.cost < most).then(|| self.after(&fit.members, best))
            };
            let pruned = self.pruned(&fit.members, span.clone());
            match pruned.and_then(better).or_else(|| moved().and_then(better)) {
                Some(next) => fit = next,
                None => break,
            }
        }
        fit
    }

    /// A fit's cost if all of its residual is taken to be smooth.
    pub fn strict_cost(&self, fit: &Fit) -> f64 {
        fit.penalty + self.cost.of_smooth(fit.squares)
    }

    /// Whether noise may explain a fit's residual.
    pub(crate) fn is_noise(&self, fit: &Fit) -> bool {
        self.cost.is_noise(fit.squares)
    }

    /// Whether every term of one fit lies in the span of another's, so that it says nothing new.
    pub(crate) fn paraphrases(&self, fit: &Fit, other: &Fit) -> bool {
        let span = self.span(&other.members);
        let is_inside = |member: &Member| {
            span.outside(member.columns[0].as_ref()).norm_l2() < SAME * member.columns[0].norm_l2()
        };
        fit.members.len() >= other.members.len() && fit.members.iter().all(is_inside)
    }

    /// The members that pay their penalty, if any does not. The parameters may move a little.
    fn pruned(&self, members: &[Member], mut span: Span) -> Option<Vec<Member>> {
        let (mut kept, mut squares) = (members.to_vec(), span.residual.squared_norm_l2());
        loop {
            let change = |i: usize| {
                let more = squares + span.loss(i);
                (self.cost.of(more) - self.cost.of(squares) - self.form(&kept[i]).penalty, more, i)
            };
            match (0..kept.len()).map(change).min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((change, more, i)) if change < 0.0 => {
                    squares = more;
                    span.drop(i);
                    kept.remove(i);
                }
                _ => return (kept.len() < members.len()).then_some(kept),
            }
        }
    }

    /// How many times the squared residual grows without each member.
    pub(crate) fn needs(&self, fit: &Fit) -> Vec<f64> {
        let span = self.span(&fit.members);
        (0..fit.members.len()).map(|i| span.loss(i) / fit.squares).collect()
    }

    /// The best move that brings in each of the first `count` atoms.
    pub(super) fn moves(&self, members: &[Member], count: usize, swaps: bool) -> Vec<Move> {
        self.moves_in(&self.span(members), members, count, swaps)
    }

    fn moves_in(&self, span: &Span, members: &[Member], count: usize, swaps: bool) -> Vec<Move> {
        let exchanges = span.exchanges(self.columns.subcols(0, count), swaps);
        let penalty = self.penalty(members);
        let best = |atom: usize| {
            let form = &self.dictionary.forms[self.atoms[atom].0];
            let is_new = members.iter().all(|member| member.form != self.atoms[atom].0);
            let moves = exchanges.of(atom).filter(|_| is_new || form.family.is_some()).map(
                |(replaced, squares)| {
                    let saved = replaced.map_or(0.0, |i| self.form(&members[i]).penalty);
                    Move {
                        atom,
                        replaced,
                        cost: penalty - saved + form.penalty + self.cost.of(squares),
                    }
                },
            );
            moves.min_by(|a, b| a.cost.total_cmp(&b.cost))
        };
        (0..count).filter_map(best).collect()
    }

    /// The `count` best pairs of atoms without parameters to join a model. Two such may cancel so
    /// nearly that neither shows alone.
    pub(super) fn pairs(&self, members: &[Member], count: usize) -> Vec<[usize; 2]> {
        let span = self.span(members);
        let columns = self.columns.subcols(0, self.atoms_to(1).min(MOST_PAIRED));
        let outside = columns - &span.q * (span.q.transpose() * columns);
        let (g, along) = (gram(outside.as_ref()), outside.transpose() * &span.residual);
        let squares = span.residual.squared_norm_l2();
        let penalty = |atom: usize| self.dictionary.forms[self.atoms[atom].0].penalty;
        let best_with = |b: usize| {
            let cost = |a: usize| {
                let (share, is_new) = (g[(a, b)] / g[(a, a)], g[(a, a)] > LEAST_OUTSIDE);
                let rest = Some(g[(b, b)] - share * g[(a, b)])
                    .filter(|&rest| is_new && rest > LEAST_OUTSIDE)?;
                let explained =
                    along[a].powi(2) / g[(a, a)] + (along[b] - share * along[a]).powi(2) / rest;
                Some((
                    penalty(a) + penalty(b) + self.cost.of((squares - explained).max(0.0)),
                    [a, b],
                ))
            };
            (0..b).filter_map(cost).min_by(|x, y| x.0.total_cmp(&y.0))
        };
        let mut best: Vec<_> = (self.atoms_to(0)..columns.ncols()).filter_map(best_with).collect();
        best.sort_by(|x, y| x.0.total_cmp(&y.0));
        best.into_iter().take(count).map(|(_, pair)| pair).collect()
    }

    /// The members after a move.
    pub(super) fn after(&self, members: &[Member], step: Move) -> Vec<Member> {
        let kept = members.iter().enumerate().filter(|(i, _)| Some(*i) != step.replaced);
        kept.map(|(_, member)| member.clone()).chain([self.member(step.atom)]).collect()
    }
}

pub(crate) fn unit(mut column: Col<f64>) -> Col<f64> {
    let length = column.norm_l2();
    if length.is_normal() {
        column *= length.recip()
    } else {
        column.fill(0.0)
    }
    column
}

/// A member's column at some values, and the part of its direction that lies outside the fixed members' span.
struct Known {
    values: Vec<f64>,
    column: Col<f64>,
    outside: Col<f64>,
}

/// The residual as a function of the parameters alone.
struct Projected<'a> {
    trials: &'a Trials<'a>,
    /// The span of the members without parameters.
    span: Span,
    moving: &'a [Member],
    /// Each moving member's latest columns. A slope moves one member only.
    known: Vec<RefCell<Vec<Rc<Known>>>>,
}

impl Projected<'_> {
    fn known(&self, member: usize, values: &[f64]) -> Option<Rc<Known>> {
        let mut latest = self.known[member].borrow_mut();
        if let Some(known) = latest.iter().find(|known| known.values == values) {
            return Some(known.clone());
        }
        let column = self.trials.column(self.moving[member].form, values)?;
        let outside = self.span.outside(unit(column.clone()).as_ref());
        latest.truncate(values.len());
        latest.insert(0, Rc::new(Known { values: values.to_vec(), column, outside }));
        Some(latest[0].clone())
    }

    fn unknown(&self, i: usize) -> &Unknown {
        let mut all = self.moving.iter().flat_map(|member| &self.trials.form(member).unknowns);
        all.nth(i).expect("it has a value")
    }
}

impl Residuals for Projected<'_> {
    fn at(&self, mut values: &[f64]) -> Option<Col<f64>> {
        let known = |(place, member): (usize, &Member)| {
            self.known(place, values.split_off(..member.values.len())?)
        };
        let mut all: Vec<_> = self.moving.iter().enumerate().map(known).collect::<Option<_>>()?;
        all.retain(|known| known.outside.squared_norm_l2() > DEPENDENT * DEPENDENT);
        let columns = all.iter().map(|known| slice::from_ref(&known.outside));
        Some(Span::new(columns, self.span.residual.as_ref()).residual)
    }

    fn step(&self, i: usize, value: f64) -> f64 {
        self.unknown(i).step(value)
    }

    fn moved(&self, i: usize, value: f64, change: f64) -> f64 {
        self.unknown(i).moved(value, change)
    }
}
