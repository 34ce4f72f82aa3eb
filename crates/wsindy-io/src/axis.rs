//! Coordinates as files hold them.

/// Whether finite values strictly rise or strictly fall.
pub(crate) fn is_monotone(values: &[f64]) -> bool {
    values.len() > 1
        && values.iter().all(|value| value.is_finite())
        && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b))
}

/// Whether so few of the times repeat that this is no sign of a coarse clock.
pub(crate) fn is_rare(repeats: usize, times: usize) -> bool {
    20 * repeats < times
}

/// Evenly spaced times, if `stamps` that repeat are those times on a clock coarser than their step.
pub(crate) fn unround(stamps: &[f64]) -> Option<Vec<f64>> {
    let ticks: Vec<_> = (1..stamps.len()).filter(|&i| stamps[i] > stamps[i - 1]).collect();
    let resolution = ticks.iter().map(|&i| stamps[i] - stamps[i - 1]).fold(f64::INFINITY, f64::min);
    if ticks.len() < 4 || is_rare(stamps.len() - 1 - ticks.len(), stamps.len()) {
        return None;
    }
    // The rows where the clock ticks lie on the line to within one step.
    let mean =
        |of: &dyn Fn(usize) -> f64| ticks.iter().map(|&i| of(i)).sum::<f64>() / ticks.len() as f64;
    let (row, stamp) = (mean(&|i| i as f64), mean(&|i| stamps[i] - stamps[0]));
    let step = mean(&|i| (i as f64 - row) * (stamps[i] - stamps[0] - stamp))
        / mean(&|i| (i as f64 - row).powi(2));
    let line = |i: usize| stamps[0] + stamp + (i as f64 - row) * step;
    let fits = ticks.iter().all(|&i| (line(i) - stamps[i]).abs() <= step.min(resolution))
        && (0..stamps.len()).all(|i| (line(i) - stamps[i]).abs() <= resolution + step);
    fits.then(|| (0..stamps.len()).map(line).collect())
}
