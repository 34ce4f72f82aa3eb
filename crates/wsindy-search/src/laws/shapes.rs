//! The search among shapes, with a fitted path as its data.
//!
//! The path is far cleaner than the samples, and the filter of its law whitens them.

use faer::{Col, Mat, MatRef};
use wsindy_estimate::CLOSE_GAP;
use wsindy_model::{
    Kind, Progress, Result, Term,
    expression::{Expression, Node},
};
use wsindy_path::{Binned, Formula, Innovations, PathFit};
use wsindy_survey::{Extent, MINOR, SIGNIFICANT, Surveyed};
use wsindy_system::Library;

use super::{
    neighbours::path_cost,
    terms::{Candidates, Proposal, path_penalty, to_explain},
};
use crate::{
    forms::{Dictionary, Effort, Fit, Form, Span, Trials},
    pilot::{Column, Pilot, Side, distinct_peaks},
    shapes::{Offers, finalists},
};

/// The most values that the starts of all forms take at the path's points: 100 MB, and a fifth of a second.
const MOST_VALUES: usize = 12_000_000;
/// Enough rounds for three shapes, and a change of mind.
const THOROUGH: Effort = Effort { rounds: [5, 5], models: 3, forms: 5 };
/// Enough to put one shape in the place of some powers.
const QUICK: Effort = Effort { rounds: [1, 1], models: 1, forms: 2 };

/// A fitted law, linearised.
struct PathPilot<'a> {
    data: &'a Surveyed<'a>,
    candidates: &'a Candidates,
    record: &'a Binned,
    fit: &'a PathFit,
    rows: &'a Innovations,
    penalties: Vec<f64>,
}

/// Where a search among shapes looks.
#[derive(Clone, Debug)]
pub enum Reach {
    /// At every shape, in every equation.
    Everywhere,
    /// Only in the place of some powers.
    Powers(Vec<Power>),
}

/// A term of a field's equation that is `factor × base^n`, with n of 2 or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Power {
    field: usize,
    base: Expression,
    factor: Term,
}

impl Candidates {
    /// The powers among a support's terms that have no parameters. Each may be a part of a shape's series.
    pub fn powers(&self, support: &[(usize, usize)]) -> Vec<Power> {
        let mut found = Vec::new();
        for &(field, j) in support.iter().filter(|&&(_, j)| self.terms[j].parameters.is_empty()) {
            let term = &self.terms[j].expression;
            let factors: Vec<_> =
                if matches!(term.node(), Node::Product(_)) { term.parts() } else { vec![term] };
            for (i, factor) in factors.iter().enumerate() {
                let Node::Power(base, _) = factor.node() else { continue };
                let others = factors
                    .iter()
                    .enumerate()
                    .filter(|(other, _)| *other != i)
                    .map(|(_, &f)| f.clone());
                let Ok(rest) = self.symbols.scope().term(&Expression::product(others)) else {
                    continue;
                };
                let power = Power { field, base: (**base).clone(), factor: rest.term };
                found.extend(Some(power).filter(|power| !found.contains(power)));
            }
        }
        found
    }

    /// Laws that differ from a fit of this `support` by shapes, which join the candidates. Those of each
    /// equation come best first.
    pub fn search_shapes(
        &mut self,
        (data, record): (&Surveyed, &Binned),
        (fit, support): (&PathFit, &[(usize, usize)]),
        reach: &Reach,
        progress: &dyn Progress,
    ) -> Result<Vec<Proposal>> {
        let Some(rows) = &Innovations::new(record, &fit.law, &fit.path, &fit.levels) else {
            return Ok(Vec::new());
        };
        let penalties = (0..self.listed.len()).map(|j| self.penalty(&[(0, j)])).collect();
        let pilot = PathPilot { data, candidates: self, record, fit, rows, penalties };
        let found = pilot.search(reach, progress)?;
        let (mut supports, mut together) = (Vec::new(), support.to_vec());
        for (field, models) in found {
            for (rank, model) in models.iter().enumerate() {
                let terms = model
                    .iter()
                    .map(|(form, values)| Some((field, self.place(form, values, record)?)));
                let Some(terms) = terms.collect::<Option<Vec<_>>>() else { continue };
                let replaced = |support: &[(usize, usize)]| {
                    let mut all: Vec<_> = support
                        .iter()
                        .filter(|term| term.0 != field)
                        .chain(&terms)
                        .copied()
                        .collect();
                    all.sort_unstable();
                    all.dedup();
                    all
                };
                supports.push(replaced(support));
                together = if rank == 0 { replaced(&together) } else { together };
            }
        }
        let all = [together].into_iter().chain(supports);
        Ok(all.filter_map(|support| self.proposal(support, fit, rows)).collect())
    }
}

/// One equation's forms, each with the values of its parameters.
type Forms = Vec<(Form, Vec<f64>)>;

impl PathPilot<'_> {
    fn search(&self, reach: &Reach, progress: &dyn Progress) -> Result<Vec<(usize, Vec<Forms>)>> {
        let mut offers = Offers::new(self, self.fit.law.orders.iter().copied().max().unwrap_or(1));
        let (mut fields, effort) = match reach {
            Reach::Everywhere => {
                offers.of_single_quantities();
                offers.of_several();
                (Vec::from_iter(0..self.record.fields.len()), THOROUGH)
            }
            Reach::Powers(all) => {
                all.iter().for_each(|power| offers.in_place_of(&power.base, &power.factor));
                (all.iter().map(|power| power.field).collect(), QUICK)
            }
        };
        fields.dedup();
        let dictionary = Dictionary::new(self, offers.forms());
        progress.begin(
            "Searching among shapes",
            (fields.len() * effort.rounds.iter().sum::<usize>()) as u64,
        );
        let of_field = |field: usize| {
            let trials = Trials::new(self, &dictionary, self.record.fields[field], progress)?;
            let fits = trials.search(effort, progress)?;
            let forms = |fit: &Fit| {
                fit.members.iter().map(|m| (trials.form(m).clone(), m.values.clone())).collect()
            };
            Ok((field, finalists(&trials, &fits).into_iter().map(forms).collect()))
        };
        fields.into_iter().map(of_field).collect()
    }

    /// A variable's noise level. The survey cannot tell that of a map's field from its signal.
    fn sigma(&self, variable: usize) -> Option<f64> {
        let own = self.fit.levels.noise.get(variable).filter(|_| self.record.kind != Kind::Ode);
        own.map(|variance| variance.sqrt()).or(self.data.sigma().get(variable).copied())
    }

    fn formula(&self, term: &Expression) -> Option<Formula> {
        Formula::without_slopes(term, &self.library().symbols, self.record)
            .filter(|f| f.suits(&self.fit.law.orders))
    }
}

impl Pilot for PathPilot<'_> {
    fn data(&self) -> &Surveyed<'_> {
        self.data
    }

    fn library(&self) -> &Library {
        &self.candidates.library
    }

    fn penalties(&self) -> &[f64] {
        &self.penalties
    }

    /// Over a small range some shape imitates almost any polynomial, so shapes start at odds of 10 to 1 against.
    fn penalty(&self, complexity: f64, rank: usize, parameters: usize) -> f64 {
        path_penalty(complexity, rank, parameters, self.candidates.samples) + CLOSE_GAP
    }

    fn rows(&self) -> usize {
        self.fit.path.times().len()
    }

    fn most_columns(&self) -> usize {
        MOST_VALUES / self.rows().max(self.record.rows())
    }

    /// A field that only noise takes under 0 stays in the domain of its roots and logarithm.
    fn samples(&self, quantity: &Expression) -> Option<Vec<f64>> {
        let mut values = self.formula(quantity)?.values(&self.fit.path, &|_| f64::NAN)?;
        if let Node::Symbol(variable) = *quantity.node()
            && let Some(sigma) = self.sigma(variable)
            && Extent::of(&values).min > -SIGNIFICANT * sigma
        {
            values.iter_mut().for_each(|value| *value = value.max(f64::EPSILON * sigma));
        }
        Some(values)
    }

    /// The path has only a minor part of the samples' noise.
    fn noise(&self, variable: usize) -> f64 {
        let field = self.record.fields.iter().position(|&other| other == variable);
        field.map_or(self.record.noise[variable].variance.sqrt(), |field| {
            MINOR * self.fit.levels.noise[field].sqrt()
        })
    }

    fn column(&self, term: &Expression) -> Option<Column<'_>> {
        let formula = self.formula(term)?;
        Some(Box::new(move |values| {
            formula.values(&self.fit.path, &|p| values[p]).map(Col::from_iter)
        }))
    }

    fn listed(&self, term: usize) -> Option<Col<f64>> {
        self.candidates.values(self.candidates.listed[term]?, self.fit).map(Col::from_iter)
    }

    /// The other equations' numbers may move too, so their columns are projected out.
    fn side(&self, variable: usize, _: &dyn Progress) -> Result<Side<'_>> {
        let Self { record, fit, rows, .. } = *self;
        let field =
            record.fields.iter().position(|&other| other == variable).expect("it has an equation");
        let others =
            (0..rows.columns.ncols()).filter(|&j| !rows.fields_of(j).any(|other| other == field));
        let others: Vec<_> = others.map(|j| rows.columns.col(j).to_owned()).collect();
        let span =
            Span::new(others.chunks(1), to_explain(fit, rows, |other| other == field).as_ref());
        let (left, basis) = (span.residual, span.q);
        let length = left.squared_norm_l2();
        let cost =
            path_cost((record, fit), &[field], rows.residual.squared_norm_l2() / length, length);
        let whiten = move |values: MatRef<f64>| -> Mat<f64> {
            let forces = values
                .col_iter()
                .map(|column| column.try_as_col_major().expect("it is contiguous").as_slice());
            let columns = rows.columns_of(field, &forces.collect::<Vec<_>>());
            if basis.ncols() == 0 {
                columns
            } else {
                &columns - &basis * (basis.transpose() * &columns)
            }
        };
        Ok(Side { whiten: Box::new(whiten), left, cost })
    }

    /// A forced system also moves at its forcing's frequency, so the left sides count too.
    fn frequencies(&self, _: usize, carrier: &Expression) -> Vec<f64> {
        let Some(carrier) = self.samples(carrier) else { return Vec::new() };
        let (mut times, mut series) = (Vec::new(), Vec::new());
        for intervals in (0..self.record.fields.len()).map(|field| self.fit.intervals(field)) {
            times =
                intervals.iter().map(|interval| self.fit.path.times()[interval.middle]).collect();
            series.push(
                intervals.iter().map(|interval| interval.left * carrier[interval.middle]).collect(),
            );
            series.push(
                intervals.iter().map(|interval| interval.miss * carrier[interval.middle]).collect(),
            );
        }
        distinct_peaks(&times, &series, self.record.highest_frequency())
    }

    /// A law that is undefined on its path loses when it is fitted.
    fn is_defined(&self, _: &Expression, _: &[f64]) -> bool {
        true
    }
}
