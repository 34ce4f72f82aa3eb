//! A law linearised about a path, with the states integrated out: a plain regression.
//!
//! Any term's column can join it, so one filter serves a whole search.

use faer::{Col, Mat};

use crate::{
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

    /// The variance of each row before it was scaled, over its field's.
    pub fn variances(&self) -> &[f64] {
        self.kalman.innovations().1
    }

    /// The fields whose equations hold an unknown.
    pub fn fields_of(&self, unknown: usize) -> impl Iterator<Item = usize> {
        self.slopes.by_unknown[unknown].iter().map(|(field, _)| *field)
    }
}
