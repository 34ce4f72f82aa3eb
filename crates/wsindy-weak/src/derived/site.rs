//! One trajectory with its filters and its noise: all that a derived function depends on.

use std::ops::Range;

use wsindy_model::{Axis, NoiseLaw, Trajectory, expression::Jets};
use wsindy_survey::{Level, LocalPolynomial, chunks};

/// How one variable is differentiated along one axis.
#[derive(Clone, Debug)]
pub struct Passband {
    /// The filter.
    pub filter: LocalPolynomial,
    /// The noise's spectrum in the filter's band, over its variance.
    pub gain: f64,
}

/// One trajectory, with all that its derived functions depend on.
#[derive(Debug)]
pub struct Site {
    /// The data.
    pub trajectory: Trajectory,
    /// Its coordinates, with any rounding undone.
    pub coordinates: Vec<Axis>,
    /// The symbols.
    pub jets: Jets,
    /// For each variable that has a jet, the filter of each axis.
    pub bands: Vec<Vec<Passband>>,
    /// The noise's law.
    pub law: NoiseLaw,
    /// The noise of each variable, in its unit.
    pub levels: Vec<Level>,
    /// Those units.
    pub units: Vec<f64>,
    /// The bytes that slabs may take.
    pub memory: u64,
}

impl Site {
    /// The symbols of a variable and its jets that pass a test, with their orders.
    pub(super) fn jets_of(
        &self,
        variable: usize,
        test: impl Fn(usize) -> bool,
    ) -> Vec<(usize, Vec<u32>)> {
        let own = |symbol: usize| {
            let (of, orders) = self.jets.of_symbol(symbol)?;
            (of == variable && test(symbol)).then_some((symbol, orders))
        };
        (0..self.jets.symbols()).filter_map(own).collect()
    }

    /// The factors along each axis of the covariance of two jets, under noise of variance 1.
    pub(super) fn covariances(
        &self,
        variable: usize,
        first: &[u32],
        second: &[u32],
    ) -> Vec<Vec<f64>> {
        let along = |(axis, band): (usize, &Passband)| {
            let orders = [first[axis], second[axis]];
            let gain = if orders == [0, 0] { 1.0 } else { band.gain };
            band.filter.covariances(orders).into_iter().map(|c| gain * c).collect()
        };
        self.bands[variable].iter().enumerate().map(along).collect()
    }

    /// The slices of the slab axis that fit in memory at once, with `arrays` more for each.
    pub(super) fn thickness(&self, arrays: usize) -> usize {
        let points = self.trajectory.shape()[self.trajectory.slab_axis()];
        let slice = 8 * (self.jets.symbols() + arrays) * (self.trajectory.points() / points);
        ((self.memory / slice as u64) as usize).clamp(1, points)
    }

    pub(super) fn slabs(&self) -> impl Iterator<Item = Range<usize>> {
        chunks(0..self.trajectory.shape()[self.trajectory.slab_axis()], self.thickness(0))
    }

    /// A range of the slab axis widened by what a response, which is filtered twice, depends on;
    /// and the range's place in that.
    pub(super) fn with_halo(&self, range: &Range<usize>) -> (Range<usize>, Range<usize>) {
        let axis = self.trajectory.slab_axis();
        let is_along = |variable: &usize| {
            self.jets_of(*variable, |_| true).iter().any(|(_, orders)| orders[axis] > 0)
        };
        let reaches =
            (0..self.bands.len()).filter(is_along).map(|v| self.bands[v][axis].filter.reach());
        let halo = 2 * reaches.max().unwrap_or(0);
        let start = range.start.saturating_sub(halo);
        let end = (range.end + halo).min(self.trajectory.shape()[axis]);
        (start..end, range.start - start..range.end - start)
    }
}
