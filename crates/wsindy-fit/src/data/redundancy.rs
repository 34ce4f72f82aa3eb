//! Variables that add nothing to the library: constants, and copies of other variables.

use wsindy_weak::Extent;

use super::Record;

/// Differences this small, relative to the values, are rounding.
const ROUNDING: f64 = 1e-12;

/// Why a variable is left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Redundancy {
    Constant,
    /// It is `factor × variable + constant`, noise included.
    Copy {
        variable: usize,
        factor: f64,
    },
}

pub(super) fn find(
    records: &[Record],
    extents: &[Extent],
    units: &[f64],
) -> Vec<Option<Redundancy>> {
    let values = |variable: usize| {
        let lines = records
            .iter()
            .map(move |record| record.survey.lines(record.samplings.len() - 1, variable));
        lines.flatten().map(move |u| u / units[variable])
    };
    // A copy maps its original's extremes to its own, rising or falling.
    let copy_of = |copy: usize, variable: usize| {
        let ends = |v: usize| (extents[v].min / units[v], extents[v].max / units[v]);
        let ((low, high), (from, to)) = (ends(variable), ends(copy));
        [(from, to), (to, from)].into_iter().find_map(|(from, to)| {
            let slope = (to - from) / (high - low);
            let differs = |(u, v): (f64, f64)| (from + slope * (u - low) - v).abs() > ROUNDING;
            let factor = slope * units[copy] / units[variable];
            (!values(variable).zip(values(copy)).any(differs))
                .then_some(Redundancy::Copy { variable, factor })
        })
    };
    let mut found: Vec<Option<Redundancy>> = Vec::new();
    for (variable, extent) in extents.iter().enumerate() {
        let constant = extent.max - extent.min <= 1e-2 * ROUNDING * extent.magnitude();
        let mut originals = (0..variable).filter(|&other| found[other].is_none());
        let copy = || originals.find_map(|other| copy_of(variable, other));
        let redundancy = constant.then_some(Redundancy::Constant).or_else(copy);
        found.push(redundancy);
    }
    found
}
