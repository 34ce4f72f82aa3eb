//! Grows the best models of one equation, a form at a time.
//!
//! A form shows best against a base that holds all of the law but it. Nobody knows that base, so
//! each model is also grown with all the library's simplest terms, and pruned afterwards.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use wsindy_model::{Progress, Result};

use super::trials::{Fit, Member, Trials};

/// The most terms of the library in a generous base, and their most as a share of the rows.
const MOST_GENEROUS: (usize, f64) = (36, 0.25);
/// The most members from outside the library, and the most of them with parameters.
const MOST_SHAPES: [usize; 2] = [6, 3];
/// A model is grown only if it is within this cost of the best, or cheaper than it.
const PROMISING: f64 = 20.0;
/// Of the forms that are tried on one base, at most so many are of one family.
const OF_A_FAMILY: usize = 2;

/// How far a search goes.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The most rounds with the forms that lack parameters, and then with all.
    pub rounds: [usize; 2],
    /// The models that a round grows.
    pub models: usize,
    /// The forms of either kind that are tried on a base. Twice as many are in the first round.
    pub forms: usize,
}

/// The models found so far, by their forms.
struct Pool<'a> {
    trials: &'a Trials<'a>,
    effort: Effort,
    fits: BTreeMap<Vec<usize>, Fit>,
    /// The nested sets of the library's simplest terms, as atoms.
    generous: Vec<Vec<usize>>,
}

fn key(members: &[Member]) -> Vec<usize> {
    let mut forms: Vec<_> = members.iter().map(|member| member.form).collect();
    forms.sort_unstable();
    forms
}

impl Trials<'_> {
    /// The models that a search finds, best first. Each round is a step of `progress`.
    pub fn search(&self, effort: Effort, progress: &dyn Progress) -> Result<Vec<Fit>> {
        let mut pool =
            Pool { trials: self, effort, fits: BTreeMap::new(), generous: self.generous_bases() };
        let bases =
            pool.generous.iter().map(|atoms| atoms.iter().map(|&a| self.member(a)).collect());
        pool.enter(bases.collect());
        // Flexible shapes would crowd out the rigid ones, so those are searched to the end first.
        for (tier, rounds) in (1..).zip(effort.rounds) {
            let mut done = Done::default();
            let mut is_open = self.atoms_to(tier) > self.atoms_to(tier - 1);
            let mut idle = 0;
            for round in 0..rounds {
                if is_open {
                    let before = pool.best_cost();
                    pool.grow(tier, round, &mut done);
                    idle = if pool.best_cost() < before - 1.0 { 0 } else { idle + 1 };
                    // A round in vain may have found one of two shapes that pay only together.
                    is_open = idle < 2 && (idle == 0 || pool.has_a_lead());
                }
                progress.advance(1)?;
            }
        }
        pool.enter(pool.shortened());
        Ok(pool.ranked().into_iter().cloned().collect())
    }

    /// A form at each of its starts, by how much it adds to a fit.
    pub(crate) fn starts_of(&self, form: usize, fit: &Fit) -> impl Iterator<Item = Member> {
        let mut moves = self.moves(&fit.members, self.atoms.len(), false);
        moves.retain(|step| self.atoms[step.atom].0 == form);
        moves.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        moves.into_iter().map(|step| self.member(step.atom))
    }

    fn generous_bases(&self) -> Vec<Vec<usize>> {
        let form = |atom: usize| &self.dictionary.forms[self.atoms[atom].0];
        let listed = || 0..self.atoms_to(0);
        let mut penalties: Vec<_> = listed().map(|atom| form(atom).penalty).collect();
        penalties.sort_by(f64::total_cmp);
        penalties.dedup();
        let constant = listed().filter(|&atom| form(atom).expression.constant().is_some());
        let mut bases = vec![constant.collect()];
        let up_to = |penalty: f64| listed().filter(|&atom| form(atom).penalty <= penalty).collect();
        bases.extend(penalties.into_iter().map(up_to));
        let most = MOST_GENEROUS.0.min((MOST_GENEROUS.1 * self.rows() as f64) as usize);
        bases.retain(|base: &Vec<usize>| base.len() <= most.max(1));
        // Many levels are alike, and each costs as much as any.
        bases.dedup_by(|base, before| 4 * base.len() < 5 * before.len() + 1);
        bases
    }

    fn shapes<'m>(&self, members: &'m [Member]) -> impl Iterator<Item = &'m Member> {
        members.iter().filter(|member| self.form(member).tier() > 0)
    }
}

/// What a search need not repeat.
#[derive(Default)]
struct Done {
    models: BTreeSet<Vec<usize>>,
    /// The shapes that were grown on the generous bases.
    shapes: BTreeSet<Vec<usize>>,
}

impl Pool<'_> {
    fn ranked(&self) -> Vec<&Fit> {
        let mut fits: Vec<_> = self.fits.values().collect();
        fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        fits
    }

    fn best_cost(&self) -> f64 {
        self.fits.values().map(|fit| fit.cost).fold(f64::INFINITY, f64::min)
    }

    /// Whether one more shape could make some model the best: it has a shape, and lacks the penalty of another.
    fn has_a_lead(&self) -> bool {
        let ranked = self.ranked();
        let has_shape = |fit: &Fit| self.trials.shapes(&fit.members).next().is_some();
        let is_cheap = |fit: &Fit| fit.penalty < ranked[0].penalty;
        ranked
            .iter()
            .any(|fit| has_shape(fit) && is_cheap(fit) && fit.cost < ranked[0].cost + PROMISING)
    }

    /// The best models, each without one member. A term that only just pays here may not on all rows.
    fn shortened(&self) -> Vec<Vec<Member>> {
        let without = |fit: &Fit, i: usize| [&fit.members[..i], &fit.members[i + 1..]].concat();
        let best = self.ranked().into_iter().take(2 * self.effort.models);
        best.flat_map(|fit| (0..fit.members.len()).map(move |i| without(fit, i))).collect()
    }

    /// Settles each list of members, and keeps the models whose parameters the data hold in place.
    fn enter(&mut self, lists: Vec<Vec<Member>>) {
        let trials = self.trials;
        // A shape that does not pay alone may pay with a second, so the fit before pruning stays too.
        let both = |fit: Fit| [trials.settle(fit.clone()), fit];
        let fits: Vec<_> =
            lists.into_par_iter().filter_map(|list| trials.fit(list).map(both)).collect();
        for fit in fits.into_iter().flatten() {
            let is_inside = |member: &Member| {
                let mut pairs = trials.form(member).unknowns.iter().zip(&member.values);
                pairs.all(|(unknown, value)| !unknown.limits.contains(value))
            };
            let known = self.fits.get(&key(&fit.members));
            if fit.members.iter().all(is_inside) && known.is_none_or(|known| fit.cost < known.cost)
            {
                self.fits.insert(key(&fit.members), fit);
            }
        }
    }

    /// The best models that were not grown yet: one with each number of shapes, and then any.
    fn due(&self, done: &Done) -> Vec<Fit> {
        let ranked = self.ranked();
        let is_due = |fit: &&&Fit| {
            !done.models.contains(&key(&fit.members))
                && (fit.cost < ranked[0].cost + PROMISING
                    || fit.penalty < ranked[0].penalty
                    || self.trials.shapes(&fit.members).count() < 2)
        };
        let mut seen = BTreeMap::new();
        let rank = |fit: &&Fit| {
            let count = seen.entry(self.trials.shapes(&fit.members).count()).or_insert(0);
            *count += 1;
            (*count, (*fit).clone())
        };
        let mut due: Vec<_> =
            ranked.iter().filter(is_due).take(8 * self.effort.models).map(rank).collect();
        due.sort_by_key(|(rank, _)| *rank);
        due.into_iter().take(self.effort.models).map(|(_, fit)| fit).collect()
    }

    fn grow(&mut self, tier: usize, round: usize, done: &mut Done) {
        let trials = self.trials;
        let mut bases = Vec::new();
        let mut lists = Vec::new();
        let best = self.ranked().first().map(|fit| key(&fit.members));
        let plain = (round == 0).then(|| trials.fit(Vec::new())).flatten();
        for fit in self.due(done).into_iter().chain(plain) {
            done.models.insert(key(&fit.members));
            let shapes: Vec<_> = trials.shapes(&fit.members).cloned().collect();
            if done.shapes.insert(key(&shapes)) {
                bases.extend(self.on_generous_bases(&shapes).map(|base| (base, false)));
            }
            if best == Some(key(&fit.members)) {
                lists.extend(self.respellings(&shapes));
            }
            bases.push((fit.members, true));
        }
        for base in self.on_generous_bases(&[]).take(3 * usize::from(round == 0 && tier == 1)) {
            let joined =
                |pair: [usize; 2]| [&base[..], &pair.map(|atom| trials.member(atom))].concat();
            lists.extend(trials.pairs(&base, self.effort.forms).into_iter().map(joined));
        }
        let width = |base: &[Member]| match trials.shapes(base).next() {
            None if round == 0 => 2 * self.effort.forms,
            _ => self.effort.forms,
        };
        let grown =
            bases.par_iter().map(|(base, swaps)| self.grown(base, *swaps, tier, width(base)));
        lists.extend(grown.collect::<Vec<_>>().into_iter().flatten());
        let is_small = |list: &Vec<Member>| {
            let moving = list.iter().filter(|member| !member.values.is_empty());
            trials.shapes(list).count() <= MOST_SHAPES[0] && moving.count() <= MOST_SHAPES[1]
        };
        // A user's forms are few, and each may be needed.
        let is_listed = |list: &Vec<Member>| list.iter().all(|m| trials.form(m).listed.is_some());
        lists.retain(|list| is_small(list) || is_listed(list));
        self.enter(lists);
    }

    fn on_generous_bases(&self, shapes: &[Member]) -> impl Iterator<Item = Vec<Member>> {
        self.generous.iter().map(move |atoms| {
            shapes.iter().cloned().chain(atoms.iter().map(|&a| self.trials.member(a))).collect()
        })
    }

    /// The shapes with one of them under another factor. Such forms often differ by a polynomial,
    /// and then the shortest spelling wins.
    fn respellings(&self, shapes: &[Member]) -> Vec<Vec<Member>> {
        let Self { trials, .. } = self;
        let mut forms: Vec<_> = trials.atoms.iter().map(|&(form, _)| form).collect();
        forms.dedup();
        let mut lists = Vec::new();
        for (i, member) in shapes.iter().enumerate() {
            let family = trials.form(member).family;
            let is_kin = |&&form: &&usize| {
                family.is_some()
                    && trials.dictionary.forms[form].family == family
                    && form != member.form
            };
            for &form in forms.iter().filter(is_kin).take(4 * self.effort.forms) {
                let mut shapes = shapes.to_vec();
                shapes[i] = trials.respelt(member, form);
                lists.extend(self.on_generous_bases(&shapes).last());
                lists.push(shapes);
            }
        }
        lists
    }

    /// A base after each of its most promising moves.
    fn grown(&self, base: &[Member], swaps: bool, tier: usize, width: usize) -> Vec<Vec<Member>> {
        let trials = self.trials;
        let mut moves = trials.moves(base, trials.atoms_to(tier), swaps);
        moves.retain(|step| step.atom >= trials.atoms_to(0));
        moves.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let (mut taken, mut families, mut counts) = (BTreeSet::new(), BTreeMap::new(), [0; 3]);
        moves.retain(|step| {
            let index = trials.atoms[step.atom].0;
            let form = &trials.dictionary.forms[index];
            // A user's form has many starts, and may have many minima.
            let is_new = form.listed.is_some() || taken.insert(index);
            let most = if form.tier() == tier { width } else { width / 2 };
            if !is_new || counts[form.tier()] >= most {
                return false;
            }
            let kin = families.entry(form.family.ok_or(index)).or_insert(0);
            *kin += 1;
            let is_taken = *kin <= if form.listed.is_some() { width / 2 } else { OF_A_FAMILY };
            counts[form.tier()] += usize::from(is_taken);
            is_taken
        });
        moves.into_iter().map(|step| trials.after(base, step)).collect()
    }
}
