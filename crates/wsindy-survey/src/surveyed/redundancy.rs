//! Variables that add nothing to the library: constants, and copies or sums of other variables.

use super::record::Record;
use crate::{
    lines::Extent,
    noise::Description,
    statistics::{LEAST_FREEDOM, LEAST_SIGMA, SUBSTANTIAL, sampling_stride},
};

/// Differences this small, relative to the values, are rounding.
const ROUNDING: f64 = 1e-12;
/// A constant that was computed may still vary by this share, which is its last two digits.
const CONSTANT: f64 = 1e-14;

/// Why a variable is left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Redundancy {
    Constant,
    /// It is `factor × variable + constant`, noise included.
    Copy {
        variable: usize,
        factor: f64,
    },
    /// It is a linear function of several fields, noise included, as when fractions were made to
    /// sum to 1. It still has an equation of its own.
    Sum,
}

pub(super) fn find(
    records: &[Record],
    extents: &[Extent],
    units: &[f64],
) -> Vec<Option<Redundancy>> {
    let values = |variable: usize| {
        let lines = records
            .iter()
            .map(move |record| record.view.survey.lines(record.samplings().len() - 1, variable));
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
        let constant = extent.max - extent.min <= CONSTANT * extent.magnitude();
        let mut originals = (0..variable).filter(|&other| found[other].is_none());
        let copy = || originals.find_map(|other| copy_of(variable, other));
        let redundancy = constant.then_some(Redundancy::Constant).or_else(copy);
        found.push(redundancy);
    }
    found
}

/// Marks the fields that are sums of earlier ones, by Gram–Schmidt. Their noises are dependent,
/// and the identity between them would pass for a term that is all noise.
pub(super) fn find_sums(
    records: &[Record],
    units: &[f64],
    noise: &[Description],
    found: &mut [Option<Redundancy>],
) {
    // With two fields, a sum is a copy.
    if noise.len() < 3 {
        return;
    }
    let time = records[0].samplings().len() - 1;
    let lines = |field: usize| records.iter().map(move |r| r.view.survey.lines(time, field));
    let stride = sampling_stride(lines(0).map(<[f64]>::len).sum());
    let column =
        |field: usize| lines(field).flatten().step_by(stride).map(move |u| u / units[field]);
    let columns: Vec<Vec<f64>> = (0..noise.len()).map(|field| column(field).collect()).collect();
    let whole: Vec<_> =
        (0..columns[0].len()).filter(|&i| columns.iter().all(|c| c[i].is_finite())).collect();
    let mut basis = vec![vec![(whole.len() as f64).sqrt().recip(); whole.len()]];
    for (field, column) in columns.iter().enumerate() {
        if found[field].is_some() || whole.len() < noise.len() + LEAST_FREEDOM {
            continue;
        }
        let mut rest: Vec<_> = whole.iter().map(|&i| column[i]).collect();
        for unit in &basis {
            let along: f64 = unit.iter().zip(&rest).map(|(a, b)| a * b).sum();
            rest.iter_mut().zip(unit).for_each(|(rest, unit)| *rest -= along * unit);
        }
        let squares: f64 = rest.iter().map(|u| u * u).sum();
        let sigma = noise[field].level.sigma;
        let is_noisy = noise[field].colour_is_seen() && sigma > LEAST_SIGMA;
        // Were its noise its own, the others would leave all of it.
        if is_noisy && squares < SUBSTANTIAL * sigma * sigma * (whole.len() - basis.len()) as f64 {
            found[field] = Some(Redundancy::Sum);
        } else if squares > 0.0 {
            basis.push(rest.iter().map(|u| u / squares.sqrt()).collect());
        }
    }
}
