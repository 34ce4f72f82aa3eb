//! The stages of the search for an ODE's law, and which of them comes next.

use std::{collections::BTreeMap, sync::Mutex};

use tracing::debug;
use wsindy_estimate::DISTANT;
use wsindy_estimate::verdict::PROMISING;
use wsindy_model::{Result, feasible};
use wsindy_path::Path;
use wsindy_search::{Neighbourhood, Power, Proposal, Reach};
use wsindy_select::{Outcome, best_attempt, select_with_parameters};
use wsindy_survey::SIGNIFICANT;
use wsindy_system::{Blueprint, FitOptions, MOST_EXTRA, Plan};

use super::{
    contest::{Contest, Entry},
    examination::{Examination, Examined},
    start::{WeakStart, in_data_units},
};

/// The search for one data set.
pub(super) struct Search<'a> {
    pub contest: Contest<'a>,
    pub blueprint: &'a Blueprint,
    pub options: &'a FitOptions,
    has_shapes: bool,
    /// Whether the weak form may select terms too, which on a long record costs far more than the paths do.
    pub may_select: bool,
    /// The least and the greatest order in time that a field may have.
    orders: [u32; 2],
    pub starts: BTreeMap<u32, Option<WeakStart>>,
    /// The orders at which the library was searched, and those at which the weak form selected terms too.
    searched: Vec<Vec<u32>>,
    selected: Vec<Vec<u32>>,
    /// The orders at which all shapes were searched, each with the dispersion of the law that it began from.
    pub widened: Vec<(Vec<u32>, f64)>,
    /// The powers that shapes were tried in the place of.
    powers: Vec<Power>,
    /// Whether a law passed the weak test, and no path of it could be solved.
    pub lacks_a_path: bool,
}

/// What is searched, at some orders in time.
#[derive(Debug)]
enum Stage {
    /// The library, from a quick fit of the weak system.
    Library,
    /// The same from the weak form's own selection, which costs more.
    Selection,
    Shapes(Reach),
}

/// A stage, its orders, and its reason.
type Next = Option<(Stage, Vec<u32>, &'static str)>;

impl<'a> Search<'a> {
    /// `start` has the lowest order that a field may have.
    pub fn new(
        contest: Contest<'a>,
        (blueprint, options): (&'a Blueprint, &'a FitOptions),
        start: WeakStart,
        has_shapes: bool,
    ) -> Self {
        let orders = [start.options.time_order(), options.time_order.unwrap_or(2)];
        let starts = BTreeMap::from([(orders[0], Some(start))]);
        let (searched, selected, widened, powers, lacks_a_path) = Default::default();
        Self {
            contest,
            blueprint,
            options,
            has_shapes,
            may_select: true,
            orders,
            starts,
            searched,
            selected,
            widened,
            powers,
            lacks_a_path,
        }
    }

    /// The best law, once no stage is due.
    pub fn run(&mut self) -> Result<Option<Examination>> {
        let mut found = None;
        while let Some((stage, orders, reason)) = self.next(found.as_ref()) {
            let subject = if matches!(stage, Stage::Shapes(_)) { "shapes" } else { "the library" };
            debug!("Searching {subject} at the orders {orders:?} in time: {reason}");
            match stage {
                Stage::Library => {
                    self.search_library(&orders)?;
                    self.searched.push(orders);
                }
                Stage::Selection => {
                    self.search_from_selection(&orders)?;
                    self.selected.push(orders);
                }
                Stage::Shapes(reach) => {
                    let base = self.contest.best(Some(&orders)).expect("shapes need a law");
                    let (dispersion, held) =
                        (base.fit().dispersion(), self.contest.candidates.powers(&base.support));
                    self.powers.extend(held);
                    // The best law of all orders need not be the best of its own, since leads are not transitive.
                    if let Reach::Powers(asked) = &reach {
                        self.powers.extend(asked.iter().cloned());
                    }
                    self.contest.search_shapes(&orders, &reach)?;
                    self.widened
                        .extend(matches!(reach, Reach::Everywhere).then_some((orders, dispersion)));
                }
            }
            for _ in 0..MOST_EXTRA {
                if !self.contest.settle_delays()? {
                    break;
                }
                found = None;
            }
            found = self.contest.examine_best(found)?;
        }
        Ok(found)
    }

    fn library(&self, orders: Vec<u32>, reason: &'static str) -> Next {
        (!self.searched.contains(&orders)).then_some((Stage::Library, orders, reason))
    }

    /// A shape is hard to see from a law that misses much. So the weak form's selection comes first there, and
    /// shapes are searched again from a law that misses far less.
    fn shapes(&self, orders: &[u32], reason: &'static str) -> Next {
        let fit = self.contest.best(Some(orders))?.fit();
        if self.may_select
            && (!fit.is_exact() || fit.dispersion() > 1.0)
            && self.selected.iter().all(|done| done != orders)
        {
            return Some((
                Stage::Selection,
                orders.to_vec(),
                "the weak form may find a law that is far from these",
            ));
        }
        let is_done = |(done, from): &(Vec<u32>, f64)| {
            done == orders && *from < DISTANT.powi(2) * fit.dispersion()
        };
        let everywhere = Stage::Shapes(Reach::Everywhere);
        (self.has_shapes && !self.widened.iter().any(is_done))
            .then(|| (everywhere, orders.to_vec(), reason))
    }

    /// Shapes in the place of a law's powers that are new.
    fn series(&self, entry: &Entry) -> Next {
        let mut powers = self.contest.candidates.powers(&entry.support);
        powers.retain(|power| self.has_shapes && !self.powers.contains(power));
        let reason = "a power may be part of a shape's series";
        (!powers.is_empty())
            .then(|| (Stage::Shapes(Reach::Powers(powers)), entry.orders().to_vec(), reason))
    }

    /// Why a law that fits may still not be the best with shapes.
    fn suspicion(&self, entry: &Entry, examined: &[Examined]) -> Option<&'static str> {
        let nearly_pays = |near: Neighbourhood| near.greatest_gain() > SIGNIFICANT.powi(2);
        if self.options.wide {
            Some("--wide asks for it")
        } else if examined.iter().any(|field| field.evidence.doubt.is_some()) {
            Some("an equation is in doubt")
        } else if entry
            .support
            .iter()
            .any(|&(_, j)| j >= self.contest.candidates.library.terms().len())
        {
            Some("one shape won, and others may be its rivals")
        } else {
            let near = self
                .has_shapes
                .then(|| self.contest.neighbourhood(entry, &entry.fit().levels))
                .flatten();
            near.is_some_and(nearly_pays)
                .then_some("one more term nearly pays, and may stand for a shape")
        }
    }

    /// The cheapest stage that the best law so far gives a reason for.
    fn next(&self, found: Option<&Examination>) -> Next {
        let ([lowest, highest], fields) = (self.orders, self.contest.record.fields.len());
        let uniform = [lowest, highest].map(|order| vec![order; fields]);
        let Some(Examination { entry, fields: examined, .. }) = found else {
            let selection =
                (Stage::Selection, uniform[0].clone(), "no path could be solved so far");
            return uniform
                .into_iter()
                .find_map(|orders| self.library(orders, "no law is known yet"))
                .or(self.selected.is_empty().then_some(selection));
        };
        let (open, own): (Vec<_>, _) =
            ((0..fields).filter(|&field| examined[field].is_open()).collect(), entry.orders());
        let with = |changed: &[usize], order: u32| {
            Vec::from_iter(
                (0..fields).map(|field| if changed.contains(&field) { order } else { own[field] }),
            )
        };
        // Any law of first order has one of second, with more terms. So the first order's shapes come
        // before it, unless that order explains too little of a field that is in question.
        let in_question: Vec<_> =
            (0..fields).filter(|field| open.contains(field) || own[*field] > lowest).collect();
        let weak = |field: usize| {
            self.starts[&lowest]
                .as_ref()
                .map_or(0.0, |start| start.explained(self.contest.record.fields[field]))
        };
        let is_promising = |best: &Entry| {
            in_question
                .iter()
                .all(|&field| best.fit().explained(field) > PROMISING || weak(field) > PROMISING)
        };
        let is_promising = !in_question.is_empty()
            && self.contest.best(Some(&uniform[0])).is_some_and(is_promising);
        let if_open = |next: Next| next.filter(|_| !open.is_empty());
        self.shapes(
            &uniform[0],
            "the library explains much of each rate, but has no law that is beyond doubt",
        )
        .filter(|_| is_promising)
        .or_else(|| {
            self.library(
                with(&open, highest),
                "an equation misfits or is in doubt, so a rate may be a state",
            )
        })
        .or_else(|| {
            let reason = "a law of second order may need fewer numbers";
            self.library(uniform[1].clone(), reason)
                .filter(|_| self.contest.may_be_drawn(&entry.fit().law))
        })
        .or_else(|| {
            // With fewer states, no equation can do better than it does with all.
            (0..fields).filter(|_| !examined.iter().all(Examined::is_poor)).find_map(|field| {
                self.library(with(&[field], lowest), "one field may not need its rate")
            })
        })
        .or_else(|| if_open(self.shapes(own, "an equation misfits or is in doubt")))
        .or_else(|| {
            self.shapes(own, "").and_then(|_| self.shapes(own, self.suspicion(entry, examined)?))
        })
        .or_else(|| self.series(entry))
        .or_else(|| {
            if_open(uniform.iter().find_map(|orders| {
                self.shapes(orders, "no other order has a law that is beyond doubt")
            }))
        })
    }

    /// Builds the weak system of one order once, unless the samples are too few for it.
    fn build_start(&mut self, order: u32) -> Result<()> {
        if !self.starts.contains_key(&order) {
            let Contest { data, progress, .. } = self.contest;
            let start =
                WeakStart::new(&data.cautious(), self.blueprint, self.options, order, progress);
            self.starts.insert(order, feasible(start)?);
        }
        Ok(())
    }

    /// Fits the weak form's proposal, or the law with no terms if that has no path; then their neighbours.
    fn search_library(&mut self, orders: &[u32]) -> Result<()> {
        orders.iter().try_for_each(|&order| self.build_start(order))?;
        let contest = &mut self.contest;
        contest.progress.begin("Fitting paths", 0);
        let weak = |field: usize| {
            self.starts[&orders[field]]
                .iter()
                .flat_map(|start| start.terms(contest.record.fields[field]))
                .collect()
        };
        let proposals = [contest.proposal(orders, weak), contest.proposal(orders, |_| Vec::new())];
        let path = Path::through(&contest.record);
        for proposal in proposals {
            contest.enter(vec![(proposal, None)], &path, None)?;
            contest.explore(orders)?;
            if contest.best(Some(orders)).is_some_and(|best| best.fit().is_exact()) {
                break;
            }
        }
        Ok(())
    }

    /// Fits the law that the weak residual selects in each of its attempts, and their neighbours.
    fn search_from_selection(&mut self, orders: &[u32]) -> Result<()> {
        let (contest, selections) = (&mut self.contest, Mutex::new(Vec::new()));
        let mut blueprint = self.blueprint.clone();
        // A constant field has no path, but it has a left side.
        contest
            .record
            .fields
            .iter()
            .zip(orders)
            .for_each(|(&f, &order)| blueprint.orders[f] = order);
        let options = FitOptions {
            time_order: orders.iter().copied().max(),
            wide: false,
            // Paths deal with kicks and hum themselves.
            keep_outliers: true,
            ..self.options.clone()
        };
        let proposal = |contest: &Contest, plan: &Plan, outcome: &Outcome| {
            contest.proposal(orders, |field| {
                let own = outcome
                    .solutions
                    .iter()
                    .filter(|solution| solution.field == contest.record.fields[field]);
                own.flat_map(|solution| in_data_units(plan, solution.field, &solution.weights))
                    .collect()
            })
        };
        let weak = best_attempt(contest.data, &options, &|data, rows, budget| {
            let (plan, outcome) = select_with_parameters(
                (data, rows),
                &blueprint,
                &options,
                budget,
                contest.progress,
            )?;
            selections
                .lock()
                .expect("no holder panics")
                .push((proposal(contest, &plan, &outcome), None));
            Ok((plan, outcome))
        });
        let Some(weak) = feasible(weak)? else { return Ok(()) };
        contest.enter(
            selections.into_inner().expect("no holder panics"),
            &Path::through(&contest.record),
            None,
        )?;
        let Proposal { support: chosen, law } = proposal(contest, &weak.plan, &weak.outcome);
        let has_path =
            contest.entries.iter().any(|entry| entry.support == chosen && entry.orders() == orders);
        self.lacks_a_path |= weak.is_adequate() && !weak.is_raised && !has_path;
        contest.selected.push((chosen, law));
        contest.explore(orders)
    }
}
