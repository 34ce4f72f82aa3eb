//! The scores of a law that no one long path can test.

use serde::Serialize;

/// The bins of a histogram.
const BINS: usize = 40;

/// Each score stands beside that of records which the model itself makes, with the data's times, inputs and noise.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Skill {
    /// Ever further ahead, until little is foretold.
    pub short_forecasts: Vec<Lead>,
    /// One for each field, or none if the model's own records blow up.
    pub densities: Vec<Density>,
}

/// Forecasts from many samples, each so far ahead.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Lead {
    /// How many samples ahead.
    pub steps: usize,
    /// The root mean square of their errors, over the fields' spreads.
    pub error: f64,
    /// The same on a record of the model's own.
    pub expected: Option<f64>,
}

/// How often a field takes each value.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Density {
    /// The largest gap between the data's distribution function and the model's: Kolmogorov's distance.
    pub distance: f64,
    /// The largest such distance that one of the model's own records has from the others.
    pub expected: f64,
    /// For each bin, its middle, and the density of the data and of the model.
    #[serde(skip)]
    pub histogram: Vec<[f64; 3]>,
}

impl Density {
    /// From a field's samples, and those of two or more records of the model.
    pub(super) fn new(data: Vec<f64>, own: Vec<Vec<f64>>) -> Self {
        let sorted = |mut values: Vec<f64>| {
            values.retain(|value| value.is_finite());
            values.sort_unstable_by(f64::total_cmp);
            values
        };
        let (data, own): (_, Vec<_>) = (sorted(data), own.into_iter().map(sorted).collect());
        let below = |values: &[f64], level: f64| {
            values.partition_point(|&value| value <= level) as f64 / values.len() as f64
        };
        let pooled = |without: usize, level: f64| {
            let others = own.iter().enumerate().filter(|(place, _)| *place != without);
            others.clone().map(|(_, values)| below(values, level)).sum::<f64>()
                / others.count() as f64
        };
        let distance = |values: &[f64], place: usize| {
            let levels = values.iter().step_by(values.len().div_ceil(1000).max(1));
            levels
                .map(|&level| (below(values, level) - pooled(place, level)).abs())
                .fold(0.0, f64::max)
        };
        let [low, high] = [data.first(), data.last()].map(|end| end.copied().unwrap_or(f64::NAN));
        let width = 1.2 * (high - low) / BINS as f64;
        let bin = |k: usize| {
            let [from, to] = [k, k + 1].map(|edge| low - 0.1 * (high - low) + width * edge as f64);
            [
                from.midpoint(to),
                (below(&data, to) - below(&data, from)) / width,
                (pooled(own.len(), to) - pooled(own.len(), from)) / width,
            ]
        };
        Self {
            distance: distance(&data, own.len()),
            expected: own
                .iter()
                .enumerate()
                .map(|(place, values)| distance(values, place))
                .fold(0.0, f64::max),
            histogram: (0..BINS).map(bin).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_of_an_even_density_is_its_distance() {
        let even = |shift: f64| Vec::from_iter((0..1000).map(|k| shift + f64::from(k) / 1000.0));
        let found = Density::new(even(0.25), vec![even(0.0), even(0.0)]);
        assert!((found.distance - 0.25).abs() < 2e-3 && found.expected == 0.0, "{found:?}");
        assert!(
            found.histogram[5..25]
                .iter()
                .flat_map(|bin| &bin[1..])
                .all(|density| (density - 1.0).abs() < 0.04)
        );
    }
}
