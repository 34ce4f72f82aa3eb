//! Quick signs that a record is a map's, or has process noise. They only decide what is tried, and in which order.

use wsindy_model::Dataset;
use wsindy_survey::Surveyed;

/// Neighbouring samples of a wave are less alike than this once it has under ten samples a cycle.
const COARSE: f64 = 0.8;
/// A shorter record is searched for an ODE quickly enough.
const LEAST_SAMPLES: usize = 2000;
/// A scale needs this many blocks for its variance to be known to a fifth.
const LEAST_BLOCKS: usize = 48;
/// The growth of a smooth path's variance from one scale to its double, as a power of 2, is 6. That of a white force
/// is 1 at the first order in time and 3 at the second, and that of white noise is −1.
const RISING: f64 = 0.25;
const SECOND_ORDER: f64 = 1.6;
/// A resonance lifts a white force's growth to 4.3, and noise lowers a smooth path's to 5.2.
const SMOOTH: f64 = 4.7;

fn lines<'a>(data: &'a Surveyed) -> impl Iterator<Item = &'a [f64]> {
    data.active_fields().map(|field| data.largest().measured().survey.lines(0, field))
}

fn mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .filter(|value| value.is_finite())
        .fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    sum / count
}

/// Whether a line changes much from one sample to the next.
fn jumps(line: &[f64]) -> bool {
    let present = line.iter().filter(|u| u.is_finite());
    let mean = present.clone().sum::<f64>() / present.count() as f64;
    mean_square(line.windows(2).map(|pair| pair[1] - pair[0]))
        > 2.0 * (1.0 - COARSE) * mean_square(line.iter().map(|u| u - mean))
}

/// Whether some field does.
pub(super) fn is_coarse(data: &Surveyed) -> bool {
    lines(data).any(jumps)
}

/// Whether every field of the first run does, so that none has a smooth path beside which another could be an input.
pub(crate) fn are_all_coarse(data: &Dataset) -> bool {
    let arrays = data.trajectories()[0].arrays().filter(|_| data.names().space_dimensions() == 0);
    arrays.is_some_and(|arrays| {
        arrays[..data.names().fields().len()]
            .iter()
            .all(|values| values.as_slice().is_some_and(jumps))
    })
}

/// Whether the times count the samples, as a map's do.
pub(super) fn is_counted(data: &Surveyed) -> bool {
    data.largest().samplings()[0].step() == 1.0
}

/// The order in time at which every field is as rough as a white force would leave it, on the finest scales that stand
/// out of the noise. The measure is Hadamard's variance of third order: that of the differences of means over blocks.
pub(super) fn rough_order(data: &Surveyed) -> Option<u32> {
    let order = |line: &[f64]| {
        let halved = |means: &Vec<f64>| {
            Some(means.chunks_exact(2).map(|pair| pair[0].midpoint(pair[1])).collect())
        };
        let scales = std::iter::successors(Some(line.to_vec()), halved)
            .take_while(|means| means.len() >= LEAST_BLOCKS);
        let variances: Vec<_> = scales
            .map(|means| mean_square(means.windows(4).map(|u| u[0] - 3.0 * (u[1] - u[2]) - u[3])))
            .collect();
        let growths: Vec<_> = variances
            .windows(2)
            .map(|pair| (pair[1] / pair[0]).log2())
            .skip_while(|growth| *growth < RISING)
            .take(2)
            .collect();
        let steepest = growths.iter().copied().fold(0.0, f64::max);
        (line.len() >= LEAST_SAMPLES
            && growths.len() == 2
            && growths[1] > RISING
            && steepest < SMOOTH)
            .then_some(1 + u32::from(steepest > SECOND_ORDER))
    };
    lines(data)
        .map(order)
        .try_fold(1, |highest, order| Some(order?.max(highest)))
        .filter(|_| lines(data).next().is_some())
}
