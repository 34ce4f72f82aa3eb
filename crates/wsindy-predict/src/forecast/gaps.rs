//! Holes in the series that drive a prediction: its inputs and its boundary values.

/// Each line with its holes bridged by straight lines, unless one has no value at all.
pub(super) fn filled(values: &[f64], times: &[f64]) -> Option<Vec<f64>> {
    let mut filled = values.to_vec();
    for line in filled.chunks_mut(times.len()) {
        let known: Vec<_> = (0..line.len()).filter(|&i| line[i].is_finite()).collect();
        let (&first, &last) = known.first().zip(known.last())?;
        let ends = (line[first], line[last]);
        line[..first].fill(ends.0);
        line[last..].fill(ends.1);
        for &[a, b] in known.array_windows() {
            for i in a + 1..b {
                line[i] =
                    line[a] + (line[b] - line[a]) * (times[i] - times[a]) / (times[b] - times[a]);
            }
        }
    }
    Some(filled)
}

/// The longest stretch of time over which a series is unknown, if it is many steps long.
pub(super) fn longest(times: &[f64], is_known: impl Fn(usize) -> bool) -> Option<[f64; 2]> {
    let step = (times[times.len() - 1] - times[0]) / times.len() as f64;
    let known = (1..times.len() - 1).filter(|&frame| is_known(frame)).chain([times.len() - 1]);
    let gaps =
        known.scan(0, |last, frame| Some([times[std::mem::replace(last, frame)], times[frame]]));
    widest(gaps).filter(|[from, to]| to - from > 10.0 * step)
}

pub(super) fn widest(gaps: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    gaps.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
}
