//! The variance of the noise that the high differences along one axis imply.

use super::{
    differences,
    differences::{Differences, HIGH_ORDER, ORDER},
};
use crate::lines::Sample;

/// What the differences along one axis show.
pub(super) struct Along {
    pub axis: usize,
    pub order: usize,
    pub differences: Differences,
    pub variance: f64,
    pub uncertainty: f64,
}

impl Along {
    /// Sixth differences, unless twelfth give clearly less: then the signal reaches into the sixth,
    /// as it does on a coarse grid.
    pub(super) fn new(samples: &[Sample], axis: usize, variable: usize, unit: f64) -> Option<Self> {
        let of_order = |order: usize| {
            let mut differences = Differences::default();
            for Sample { survey, samplings } in samples {
                differences.extend(order, survey.lines(axis, variable), &samplings[axis], unit);
            }
            let (variance, count) = differences.mean_square()?;
            let uncertainty = (2.0 * differences::redundancy(order) / count).sqrt();
            Some(Self { axis, order, variance, differences, uncertainty })
        };
        let sixth = of_order(ORDER)?;
        let lower =
            |twelfth: &Self| twelfth.variance * (1.0 + twelfth.uncertainty) < sixth.variance;
        Some(of_order(HIGH_ORDER).filter(lower).unwrap_or(sixth))
    }

    /// An axis with few differences would often give the least by chance.
    pub(super) fn bound(&self, variance: f64) -> f64 {
        variance * (1.0 + self.uncertainty).powi(2)
    }
}
