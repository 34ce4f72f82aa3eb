//! Whether what a filter could not foresee is white noise of one size, as it is under a right law.

use wsindy_path::{Binned, Innovations};
use wsindy_survey::{LEAST_FREEDOM, MINOR, SAME_VARIANCE};

/// The standard deviations past which any of a record's dozen tests counts. Chance passes them once in a thousand records.
const BAR: f64 = 4.0;
/// The ranges of a field that are held against each other.
const RANGES: usize = 5;

/// How a field's innovations differ from such noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    /// They add up over some span of time, or cancel.
    Smooth,
    /// Their size depends on the state, or a few are far larger than the rest.
    Uneven,
}

pub(super) fn flaw(record: &Binned, rows: &Innovations, field: usize) -> Option<Flaw> {
    let own = record.row_fields().zip(rows.residual.iter()).filter(|(other, _)| *other == field);
    let own: Vec<_> = own.map(|(_, innovation)| *innovation).collect();
    let (count, power) = (own.len() as f64, |values: &mut dyn ExactSizeIterator<Item = f64>| {
        let count = values.len() as f64;
        values.map(|value| value * value).sum::<f64>() / count
    });
    let variance = power(&mut own.iter().copied());
    // The cube root of a mean square is nearly normal.
    let is_off = |ratio: f64, scatter: f64, least: f64| {
        3.0 * (ratio.cbrt() - 1.0).abs() > BAR * scatter && ratio.ln().abs() > least.ln()
    };
    let adds_up = |span: usize| {
        let sums = power(&mut own.chunks_exact(span).map(|block| block.iter().sum()));
        is_off(sums / span as f64 / variance, (2.0 * (span - 1) as f64 / count).sqrt(), 1.0 + MINOR)
    };
    if (1..).map(|k| 1 << k).take_while(|span| span * LEAST_FREEDOM <= own.len()).any(adds_up) {
        return Some(Flaw::Smooth);
    }
    let samples = record
        .stretches
        .iter()
        .flat_map(|stretch| &stretch.values[record.fields[field]])
        .filter(|u| u.is_finite());
    let mut pairs: Vec<_> =
        samples.zip(&own[1..]).map(|(before, innovation)| (*before, *innovation)).collect();
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let differs = |range: &[(f64, f64)]| {
        is_off(
            power(&mut range.iter().map(|pair| pair.1)) / variance,
            (2.0 / range.len() as f64).sqrt(),
            SAME_VARIANCE.sqrt(),
        )
    };
    let kurtosis = power(&mut own.iter().map(|innovation| innovation * innovation))
        / (variance * variance)
        - 3.0;
    (pairs.chunks_exact((pairs.len() / RANGES).max(1)).any(differs)
        || kurtosis > SAME_VARIANCE.max(BAR * (24.0 / count).sqrt()))
    .then_some(Flaw::Uneven)
}
