//! A law linearised about a path, with the states integrated out: a plain regression.
//!
//! Any term's column can join it, so one filter serves a whole search.

use faer::{Col, Mat};

use crate::{
    formula::Slot,
    kalman::{Kalman, Levels, kalman_filter},
    law::{Law, Slopes},
    path::Path,
    record::Binned,
};

/// Independent rows of unit variance, one for each observation.
pub struct Innovations {
    pub(crate) slopes: Slopes,
    pub(crate) kalman: Box<dyn Kalman>,
    /// What the law leaves of the observations.
    pub residual: Col<f64>,
    /// What a change of each unknown takes from that.
    pub columns: Mat<f64>,
}

impl Innovations {
    /// `None` if the law is undefined on the path, or overflows.
    pub fn new(record: &Binned, law: &Law, path: &Path, levels: &Levels) -> Option<Self> {
        let slopes = law.slopes(path)?;
        let kalman = kalman_filter(record, path, (&law.orders, &slopes), levels)?;
        let residual = Col::from_iter(kalman.innovations().0.iter().copied());
        let mut columns = Mat::zeros(record.rows(), slopes.by_unknown.len());
        for field in 0..law.orders.len() {
            let all = slopes.by_unknown.iter().enumerate();
            let own = all.filter_map(|(j, force)| {
                force.iter().find(|(other, _)| *other == field).map(|(_, values)| (j, &values[..]))
            });
            let (unknowns, forces): (Vec<_>, Vec<_>) = own.unzip();
            let mut filtered = Mat::zeros(record.rows(), forces.len());
            kalman.filter(field, &forces, filtered.as_mut());
            for (j, part) in unknowns.into_iter().zip(filtered.col_iter()) {
                let mut column = columns.col_mut(j);
                column += part;
            }
        }
        columns.is_all_finite().then_some(Self { slopes, kalman, residual, columns })
    }

    /// The columns of some terms of a field's equation, given their values along the path.
    pub fn columns_of(&self, field: usize, terms: &[&[f64]]) -> Mat<f64> {
        let mut columns = Mat::zeros(self.residual.nrows(), terms.len());
        self.kalman.filter(field, terms, columns.as_mut());
        columns
    }

    /// For a map or under process noise, the states at each sample of each stretch in turn: as the earlier samples
    /// expect them, and as they are known with that sample.
    pub fn estimates(&self, path: &Path) -> Vec<[Vec<f64>; 2]> {
        self.kalman.estimates(path)
    }

    /// What a change of the unknowns adds to each field's right side, at each point.
    pub(crate) fn forces(&self, change: &Col<f64>) -> Vec<Vec<f64>> {
        let mut forces = vec![vec![0.0; self.slopes.rates[0].len()]; self.slopes.rates.len()];
        for (force, change) in self.slopes.by_unknown.iter().zip(change.iter()) {
            for (field, values) in force {
                forces[*field].iter_mut().zip(values).for_each(|(sum, w)| *sum += change * w);
            }
        }
        forces
    }

    /// The column of a change of an input by these values along the path.
    pub fn column_of_input(&self, input: usize, change: &[f64]) -> Col<f64> {
        let mut column = Mat::zeros(self.residual.nrows(), 1);
        for (field, by_slot) in self.slopes.by_slot.iter().enumerate() {
            for (_, slope) in by_slot.iter().filter(|(slot, _)| *slot == Slot::Input(input)) {
                self.kalman.filter(
                    field,
                    &[&Vec::from_iter(slope.iter().zip(change).map(|(a, b)| a * b))],
                    column.as_mut(),
                );
            }
        }
        column.col(0).to_owned()
    }

    /// The variance of each row before it was scaled, over its field's.
    pub fn variances(&self) -> &[f64] {
        self.kalman.innovations().1
    }

    /// The fields whose equations hold an unknown.
    pub fn fields_of(&self, unknown: usize) -> impl Iterator<Item = usize> {
        self.slopes.by_unknown[unknown].iter().map(|(field, _)| *field)
    }
}
