//! Equations whose right sides hold unknowns, and their estimate by Gauss and Newton's method.

use wsindy_model::{Parameter, Result, Term, WeightedTerm, expression::Expression, feasible};
use wsindy_system::{Blueprint, Library, Units, left_side};

use super::{
    test::Setting,
    tied,
    tied::{Linearised, Step, Tie},
};
use crate::{
    estimates::{Number, report},
    solver::{Damping, Iterate, Limits, minimise},
};

/// From a sketch's start, three steps are usual.
const LIMITS: Limits = Limits { steps: 20, damping: 5 };
/// The search ends at a step of this many standard errors, which adds nothing to any of them.
const CONVERGED: f64 = 0.05;
/// One that stalls sooner, as it does at a jump, has still converged if its step is within the error.
const STALLED: f64 = 1.0;

/// Some equations. The unknowns are the blueprint's parameters, and any that are numbered after them.
pub struct WeakLaw<'a> {
    pub blueprint: &'a Blueprint,
    /// Each field that has an equation, with its right side.
    pub sides: Vec<(usize, Expression)>,
    /// The parameters to estimate, with their names for messages.
    pub unknowns: Vec<(usize, String)>,
}

/// A law at its estimate.
pub struct Estimated {
    /// Every parameter.
    pub values: Vec<f64>,
    pub linearised: Linearised,
    /// The last step, which was not taken.
    pub step: Step,
}

impl WeakLaw<'_> {
    /// A right side multiplied out.
    pub fn terms(&self, right: &Expression, values: &[f64]) -> Result<Vec<WeightedTerm>> {
        let symbols = &self.blueprint.symbols;
        symbols.scope().expand(&symbols.at(right, values))
    }

    /// The slope of a right side. A jump has only a secant.
    fn slope(&self, right: &Expression, parameter: usize, values: &[f64]) -> Option<Expression> {
        let symbols = &self.blueprint.symbols;
        let Some(width) = self.blueprint.parameters.get(parameter).and_then(|p| p.secant) else {
            return Some(symbols.at(&right.slope(symbols.parameter(parameter))?, values));
        };
        let moved = |change: f64| {
            let mut values = values.to_vec();
            values[parameter] += change;
            symbols.at(right, &values).scaled(0.5 / change)
        };
        Some(Expression::sum([moved(width), moved(-width)]))
    }

    fn linearised(&self, values: &[f64], units: &Units) -> Result<Linearised> {
        let Blueprint { symbols, velocity, orders, .. } = self.blueprint;
        let left = |(field, &order): (usize, &u32)| left_side(symbols, velocity, field, order);
        let lefts: Vec<_> = orders.iter().enumerate().map(left).collect::<Result<_>>()?;
        let rights = self.sides.iter().map(|(_, right)| self.terms(right, values));
        let rights = rights.collect::<Result<Vec<_>>>()?;
        let mut columns: Vec<Term> = Vec::new();
        let place = |columns: &mut Vec<Term>, field: usize, part: &WeightedTerm| {
            let j = columns.iter().position(|other| *other == part.term).unwrap_or_else(|| {
                columns.push(part.term.clone());
                columns.len() - 1
            });
            (j, part.coefficient / units.coefficient(&lefts[field], &part.term))
        };
        let mut ties = Vec::new();
        for (&(field, _), right) in self.sides.iter().zip(&rights) {
            let mut weights: Vec<_> =
                right.iter().map(|part| place(&mut columns, field, part)).collect();
            weights.sort_by_key(|&(j, _)| j);
            ties.push(Tie { field, weights, slopes: Vec::new() });
        }
        let mut library = Library::of_terms(&symbols.names, columns, lefts.clone());
        (library.symbols, library.velocity) = (symbols.clone(), velocity.clone());
        library.candidates.fill(None);
        let mut columns = library.columns.clone();
        for (tie, (_, right)) in ties.iter_mut().zip(&self.sides) {
            library.candidates[tie.field] = Some(tie.weights.iter().map(|&(j, _)| j).collect());
            for &(parameter, _) in &self.unknowns {
                let slope = self.slope(right, parameter, values);
                let slope = slope.map(|slope| symbols.scope().term(&slope)).transpose()?;
                let slope = slope.filter(|slope| slope.coefficient != 0.0);
                tie.slopes.push(slope.map(|slope| place(&mut columns, tie.field, &slope)));
            }
        }
        units.check(&columns)?;
        Ok(Linearised { more: columns.split_off(library.columns.len()), library, ties })
    }

    /// Moves the unknowns from `values` until they stand.
    pub fn estimate(&self, setting: Setting, values: Vec<f64>) -> Result<Estimated> {
        let linearised = self.linearised(&values, setting.form.units())?;
        Ok(minimise(Point::new(self, setting, values, linearised)?, LIMITS)?.here)
    }

    /// The unknowns that a model lists, and warnings about any.
    pub fn report(
        &self,
        found: &Estimated,
        listed: impl Fn(usize) -> bool,
    ) -> (Vec<Parameter>, Vec<String>) {
        let Estimated { values, step, .. } = found;
        let number = |(index, name): &(usize, String)| Number {
            name: name.clone(),
            value: values[*index],
            is_listed: listed(*index),
        };
        let numbers: Vec<_> = self.unknowns.iter().map(number).collect();
        let (parameters, mut notes) = report(&numbers, &step.covariance, &step.inseparable);
        if !found.is_converged() {
            notes.push(format!(
                "The search for the parameters did not converge: its next step is {:.1} standard errors. Give starts that are nearer, as in --parameters K=0.3.",
                found.remaining()
            ));
        }
        (parameters, notes)
    }
}

struct Point<'a> {
    law: &'a WeakLaw<'a>,
    setting: Setting<'a>,
    here: Estimated,
}

impl<'a> Point<'a> {
    fn new(
        law: &'a WeakLaw,
        setting: Setting<'a>,
        values: Vec<f64>,
        linearised: Linearised,
    ) -> Result<Self> {
        let step = tied::step(setting, &linearised)?;
        Ok(Self { law, setting, here: Estimated { values, linearised, step } })
    }
}

impl Iterate for Point<'_> {
    fn has_converged(&self) -> bool {
        self.here.remaining() < CONVERGED
    }

    fn step(&self, damping: Damping) -> Result<Option<Self>> {
        let Self { law, setting, here } = self;
        let mut values = here.values.clone();
        for (&(parameter, _), change) in law.unknowns.iter().zip(&here.step.change) {
            values[parameter] += damping.share() * change;
        }
        // A step may leave a function's domain, in its numbers or on the data.
        let Ok(linearised) = law.linearised(&values, setting.form.units()) else { return Ok(None) };
        // Each whitening has a misfit of its own, so near the end only the steps compare.
        Ok(feasible(Self::new(law, *setting, values, linearised))?.filter(|next| {
            next.here.step.misfit < here.step.misfit || next.here.is_nearer_than(here)
        }))
    }
}

impl Estimated {
    /// The standard error of an unknown.
    pub fn error(&self, unknown: usize) -> f64 {
        self.step.covariance[(unknown, unknown)].sqrt()
    }

    /// The standard error of a function of the unknowns, given its slopes.
    pub fn error_of(&self, slopes: &[f64]) -> f64 {
        let slopes = faer::ColRef::from_slice(slopes);
        (slopes.transpose() * (&self.step.covariance * slopes)).max(0.0).sqrt()
    }

    /// The size of the next step, in standard errors.
    fn remaining(&self) -> f64 {
        let sizes =
            self.step.change.iter().enumerate().map(|(i, change)| change.abs() / self.error(i));
        sizes.fold(0.0, f64::max)
    }

    pub fn is_converged(&self) -> bool {
        self.remaining() < STALLED
    }

    /// A far worse fit has a small step too, since its standard errors are large.
    fn is_nearer_than(&self, other: &Self) -> bool {
        self.remaining() < other.remaining() && self.step.misfit < 2.0 * other.step.misfit
    }
}
