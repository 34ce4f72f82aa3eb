//! The equations of an ODE with their unknown numbers, and their slopes along a path.

use std::sync::Arc;

use faer::Col;
use wsindy_estimate::Unknown;

use crate::{
    formula::{Formula, Jet, Slot},
    path::Path,
};

/// A term of one field's equation.
#[derive(Clone, Debug)]
pub struct Summand {
    /// The field.
    pub field: usize,
    /// The term.
    pub formula: Arc<Formula>,
    /// Its coefficient, which is an unknown. A stated right side has none.
    pub coefficient: Option<f64>,
}

/// One equation for each field. The unknowns are the coefficients, and then the parameters.
#[derive(Clone, Debug)]
pub struct Law {
    /// The order in time of each field's equation.
    pub orders: Vec<u32>,
    /// The terms of all equations.
    pub summands: Vec<Summand>,
    /// The parameters inside the terms, with their values.
    pub parameters: Vec<(Unknown, f64)>,
    /// Whether all of its numbers are held, so that only the path is unknown.
    pub is_fixed: bool,
}

/// A function of time that joins some fields' right sides: each such field, and the values at the points.
pub type Force = Vec<(usize, Vec<f64>)>;

/// A law along a path.
pub(crate) struct Slopes {
    /// The right side of each field.
    pub rates: Vec<Vec<f64>>,
    /// Each field's slope by the states and inputs that it holds.
    pub by_slot: Vec<Vec<(Slot, Vec<f64>)>>,
    pub by_unknown: Vec<Force>,
}

impl Law {
    /// The law with no terms.
    pub fn empty(orders: Vec<u32>) -> Self {
        Self { orders, summands: Vec::new(), parameters: Vec::new(), is_fixed: false }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.orders.iter().sum::<u32>() as usize
    }

    /// The value of each unknown.
    pub fn values(&self) -> Vec<f64> {
        let coefficients = self.summands.iter().filter_map(|summand| summand.coefficient);
        coefficients.chain(self.parameters.iter().map(|(_, value)| *value)).collect()
    }

    /// The value of a parameter, by its number among all.
    pub fn parameter(&self, parameter: usize) -> f64 {
        let mut all = self.parameters.iter();
        all.find(|(unknown, _)| unknown.parameter == parameter)
            .map_or(f64::NAN, |(_, value)| *value)
    }

    /// The parameters that are unknown.
    pub(crate) fn free_parameters(&self) -> &[(Unknown, f64)] {
        if self.is_fixed { &[] } else { &self.parameters }
    }

    /// The share of a change of the unknowns over which the terms stay nearly linear in the parameters.
    pub(crate) fn allowed_share(&self, change: &Col<f64>) -> f64 {
        let parameters = self.free_parameters().iter().rev().zip(change.iter().rev());
        parameters
            .map(|((unknown, value), change)| unknown.reach(*value) / change.abs())
            .fold(1.0, f64::min)
    }

    /// The law after a change of each unknown.
    pub fn moved(&self, change: impl IntoIterator<Item = f64>) -> Self {
        let mut this = self.clone();
        let coefficients = this.summands.iter_mut().filter_map(|s| s.coefficient.as_mut());
        let mut change = change.into_iter();
        coefficients.zip(&mut change).for_each(|(value, change)| *value += change);
        for ((unknown, value), change) in this.parameters.iter_mut().zip(change) {
            *value = (*value + change).clamp(unknown.limits[0], unknown.limits[1]);
        }
        this
    }

    /// `None` if a term is undefined on the path.
    pub(crate) fn slopes(&self, path: &Path) -> Option<Slopes> {
        let (fields, points) = (self.orders.len(), path.times().len());
        let mut rates = vec![vec![0.0; points]; fields];
        let mut by_slot = vec![Vec::new(); fields];
        let (mut by_unknown, mut by_parameter) =
            (Vec::new(), vec![Vec::new(); self.parameters.len()]);
        for Summand { field, formula, coefficient } in &self.summands {
            let Jet { values, slopes } =
                formula.jet(path, &|parameter| self.parameter(parameter))?;
            let factor = coefficient.unwrap_or(1.0);
            rates[*field].iter_mut().zip(&values).for_each(|(sum, value)| *sum += factor * value);
            by_unknown.extend(coefficient.map(|_| vec![(*field, values)]));
            for (slot, slope) in slopes {
                let Slot::Parameter(parameter) = slot else {
                    add(&mut by_slot[*field], slot, factor, slope);
                    continue;
                };
                let place = self.parameters.iter().position(|(u, _)| u.parameter == parameter)?;
                add(&mut by_parameter[place], *field, factor, slope);
            }
        }
        by_unknown.extend(by_parameter);
        by_unknown.retain(|_| !self.is_fixed);
        Some(Slopes { rates, by_slot, by_unknown })
    }
}

/// Adds `factor × values` to the entry of a key.
fn add<K: PartialEq>(sums: &mut Vec<(K, Vec<f64>)>, key: K, factor: f64, mut values: Vec<f64>) {
    match sums.iter_mut().find(|(other, _)| *other == key) {
        Some((_, sum)) => {
            sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value)
        }
        None => {
            values.iter_mut().for_each(|value| *value *= factor);
            sums.push((key, values));
        }
    }
}
