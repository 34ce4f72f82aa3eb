//! The weak form's proposal: a sparse fit of its unbiased columns, from which a path can start.

use faer::Mat;
use wsindy_model::{Equation, Progress, Result, Silent, Term, WeightedTerm, feasible};
use wsindy_path::Law;
use wsindy_search::{Proposal, Support, least_squares_model};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions, Plan, Rows, Unbiased, WeakForm, residual_norm};

use super::{
    contest::Contest,
    limits::{MOST_FIELDS, MOST_ROWS},
};
use wsindy_estimate::verdict::LEAST_EXPLAINED;

/// The weak system of one order in time.
pub(super) struct WeakStart {
    pub options: FitOptions,
    pub plan: Plan,
    pub columns: Unbiased,
}

impl WeakStart {
    pub fn new(
        data: &Surveyed,
        blueprint: &Blueprint,
        options: &FitOptions,
        order: u32,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let options = FitOptions { time_order: Some(order), ..options.clone() };
        let blueprint =
            Blueprint { orders: vec![order; blueprint.orders.len()], ..blueprint.clone() };
        let plan = Plan::at(data, (&blueprint, &blueprint.values()), &options, Rows::of(&options))?;
        let columns = plan.form(data, &options).columns(&plan.library.columns, progress)?;
        Ok(Self { options, plan, columns })
    }

    /// The relative weak residual of an equation, if these test functions can take its terms.
    pub fn residual(&self, data: &Surveyed, equation: &Equation) -> Option<f64> {
        (equation.time_order <= self.options.time_order()).then_some(())?;
        let Plan { library, design } = &self.plan;
        let left = Term::time_derivative(data.names, equation.field, equation.time_order);
        let terms: Vec<_> =
            equation.terms.iter().map(|part| part.term.clone()).chain([left.clone()]).collect();
        let known: Option<Vec<_>> = terms
            .iter()
            .map(|term| library.columns.iter().position(|other| other == term))
            .collect();
        let z = match known {
            Some(places) => Mat::from_fn(self.columns.z.nrows(), terms.len(), |row, j| {
                self.columns.z[(row, places[j])]
            }),
            None => design.unbiased(&terms, &data.cautious(), &self.options, &Silent).ok()?.z,
        };
        let weight =
            |part: &WeightedTerm| part.coefficient / design.units.coefficient(&left, &part.term);
        let (weights, left) =
            (Vec::from_iter(equation.terms.iter().map(weight).enumerate()), terms.len() - 1);
        Some(residual_norm(&z, &weights, left) / z.col(left).norm_l2())
            .filter(|relative| relative.is_finite())
    }

    /// One variable's terms, with their coefficients in the data's units.
    pub fn terms(&self, variable: usize) -> Vec<(Term, f64)> {
        in_data_units(&self.plan, variable, &self.weights(variable))
    }

    /// The share of its left side that they explain.
    pub fn explained(&self, variable: usize) -> f64 {
        let (z, left) = (&self.columns.z, self.plan.library.left_side(variable));
        1.0 - (residual_norm(z, &self.weights(variable), left) / z.col(left).norm_l2()).powi(2)
    }

    fn weights(&self, variable: usize) -> Vec<(usize, f64)> {
        let (Plan { library, design }, z): (_, &Mat<f64>) = (&self.plan, &self.columns.z);
        let (left, penalties) = (library.left_side(variable), library.penalties(z.nrows() as f64));
        let candidates = library.candidates[variable].as_deref().unwrap_or_default();
        least_squares_model(z, (candidates, left), &penalties, design.independent_rows())
    }
}

/// The second order in time, if quick fits leave no doubt that an ODE has it. On a long record, each attempt at the
/// first order would take seconds.
pub(crate) fn evident_order(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Option<u32>> {
    let is_written = options.terms.is_some() || options.add_terms.is_some();
    if options.time_order.is_some()
        || is_written
        || data.names.space_dimensions() > 0
        || data.points < MOST_ROWS
        || data.active_fields().count() > MOST_FIELDS
    {
        return Ok(options.time_order);
    }
    let (blueprint, cautious) = (Blueprint::new(data.names, options)?, data.cautious());
    let all_have =
        |order: u32, test: fn(f64) -> bool| {
            let start = feasible(WeakStart::new(&cautious, &blueprint, options, order, progress))?;
            Result::Ok(start.is_some_and(|start| {
                data.active_fields().all(|field| test(start.explained(field)))
            }))
        };
    Ok((all_have(1, |share| share < LEAST_EXPLAINED)?
        && all_have(2, |share| share > LEAST_EXPLAINED)?)
    .then_some(2))
}

/// The terms of a variable's equation with their coefficients, from its weights on a weak system.
pub(super) fn in_data_units(
    Plan { library, design }: &Plan,
    variable: usize,
    weights: &[(usize, f64)],
) -> Vec<(Term, f64)> {
    let left = &library.columns[library.left_side(variable)];
    let term = |&(j, weight): &(usize, f64)| {
        (library.columns[j].clone(), weight * design.units.coefficient(left, &library.columns[j]))
    };
    weights.iter().map(term).collect()
}

impl Contest<'_> {
    /// The law with these orders whose equations have the terms that are given for each field. Those
    /// that are no candidates, or need a higher order, are left out.
    pub fn proposal(
        &self,
        orders: &[u32],
        terms_of: impl Fn(usize) -> Vec<(Term, f64)>,
    ) -> Proposal {
        let mut found = Vec::new();
        for field in 0..orders.len() {
            for (term, coefficient) in terms_of(field) {
                let place = self.candidates.library.terms().iter().position(|other| *other == term);
                let place = place.filter(|&j| self.candidates.terms[j].formula.suits(orders));
                found.extend(place.map(|j| ((field, j), coefficient)));
            }
        }
        found.sort_by_key(|(key, _)| *key);
        let (support, coefficients): (Support, Vec<_>) = found.into_iter().unzip();
        Proposal {
            law: self.candidates.law(&support, &coefficients, &Law::empty(orders.to_vec())),
            support,
        }
    }
}
