//! How many scattered samples a library needs. Their lattice has nodes to spare, and tells nothing of that.

use wsindy_model::{Error, Reconstruction};
use wsindy_survey::Surveyed;
use wsindy_weak::SPARE_POINTS;

/// Random points resolve what a grid of half as many on each axis does, because of their gaps.
const RANDOM_GAPS: usize = 2;

fn largest<'a>(data: &'a Surveyed) -> Option<&'a Reconstruction> {
    let all = data.records.iter().filter_map(|record| record.trajectory.reconstruction());
    all.max_by_key(|samples| samples.places.count())
}

/// The points that derivatives of these orders need on the axes of some samples.
fn for_derivatives(samples: &Reconstruction, orders: &[u32]) -> usize {
    let scattered = orders.iter().take(samples.places.coordinates().len());
    scattered.map(|&order| RANDOM_GAPS * (order as usize + SPARE_POINTS)).product()
}

/// Whether the data are a grid, or have enough points for derivatives of these orders.
pub(crate) fn resolves(data: &Surveyed, orders: &[u32]) -> bool {
    largest(data).is_none_or(|samples| samples.places.count() >= for_derivatives(samples, orders))
}

/// The points that scattered samples have, and about how many would give derivatives of these
/// orders and the `wanted` rows, if they give so many `rows` now.
pub(crate) fn shortage(
    data: &Surveyed,
    orders: &[u32],
    [rows, wanted]: [usize; 2],
) -> Option<[usize; 2]> {
    let samples = largest(data)?;
    let count = samples.places.count();
    let for_rows = if rows > 0 { (count * wanted).div_ceil(rows) } else { RANDOM_GAPS * count };
    let for_orders = for_derivatives(samples, orders);
    Some([
        count,
        if rows == 0 && for_orders > count { for_orders } else { for_orders.max(for_rows) },
    ])
}

/// The error for a library that scattered samples cannot carry.
pub(crate) fn refusal(data: &Surveyed, orders: &[u32], rows: [usize; 2]) -> Option<Error> {
    let [count, needed] = shortage(data, orders, rows)?;
    let order = orders.iter().max().unwrap_or(&0);
    Some(Error::infeasible(
        format!(
            "{count} scattered points, between their holes, are too few for this library, with its derivatives of order {order}"
        ),
        format!(
            "Give about {needed} points or more, or ask for less with --derivatives, --degree or --terms"
        ),
    ))
}
