//! Coordinates as files hold them.

/// Whether finite values strictly rise or strictly fall.
pub(crate) fn is_monotone(values: &[f64]) -> bool {
    values.len() > 1
        && values.iter().all(|value| value.is_finite())
        && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b))
}

/// Whether values rise by 1 from a whole number, as indices do.
pub(crate) fn is_count(values: &[f64]) -> bool {
    values.first().is_some_and(|first| first.fract() == 0.0)
        && values.windows(2).all(|pair| pair[1] - pair[0] == 1.0)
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
    let even = line_through(stamps, &ticks);
    let step = even[1] - even[0];
    let fits = ticks.iter().all(|&i| (even[i] - stamps[i]).abs() <= step.min(resolution))
        && (0..stamps.len()).all(|i| (even[i] - stamps[i]).abs() <= resolution + step);
    fits.then_some(even)
}

/// Evenly spaced times, if `stamps` in seconds tell when such samples reached a computer in bursts.
pub(crate) fn unbunch(stamps: &[f64]) -> Option<Vec<f64>> {
    /// USB and a serial monitor hold lines back for some tens of milliseconds.
    const MAX_DELAY: f64 = 0.1;
    /// The delay must be a small part of the record, or the step is not known.
    const MIN_SPAN: f64 = 20.0 * MAX_DELAY;
    (stamps.last()? - stamps.first()? >= MIN_SPAN).then_some(())?;
    let even = line_through(stamps, &(0..stamps.len()).collect::<Vec<_>>());
    even.iter().zip(stamps).all(|(time, stamp)| (time - stamp).abs() <= MAX_DELAY).then_some(even)
}

/// The least-squares line through the stamps of `rows`, at every row.
fn line_through(stamps: &[f64], rows: &[usize]) -> Vec<f64> {
    let mean =
        |of: &dyn Fn(usize) -> f64| rows.iter().map(|&i| of(i)).sum::<f64>() / rows.len() as f64;
    let (row, stamp) = (mean(&|i| i as f64), mean(&|i| stamps[i] - stamps[0]));
    let step = mean(&|i| (i as f64 - row) * (stamps[i] - stamps[0] - stamp))
        / mean(&|i| (i as f64 - row).powi(2));
    (0..stamps.len()).map(|i| stamps[0] + stamp + (i as f64 - row) * step).collect()
}
