//! What the steps between a column's times say about its clock.

/// Fewer values of a smooth field may well rise evenly.
pub(super) const MIN_TICKS: usize = 16;
/// A clock keeps its step in more than this share of a record. The rest are pauses and lost rows.
pub(super) const MOSTLY: f64 = 0.8;

/// The steps between the times that are present.
pub(super) fn steps(times: &[f64]) -> impl Iterator<Item = f64> + Clone {
    let present = times.iter().filter(|time| !time.is_nan());
    present.clone().zip(present.skip(1)).map(|(before, after)| after - before)
}

/// The median of the first steps that are not zero.
pub(super) fn usual_step(times: &[f64]) -> Option<f64> {
    let mut moves: Vec<_> = steps(times).filter(|step| *step != 0.0).take(999).collect();
    moves.sort_unstable_by(f64::total_cmp);
    moves.get(moves.len() / 2).copied()
}

/// Of the steps that are not zero, the share that are about the usual one. Half a step more or less allows for
/// jitter and for the lengths of months, and not for a lost row.
pub(super) fn evenness(times: &[f64]) -> f64 {
    let Some(usual) = usual_step(times) else { return 1.0 };
    let moves = steps(times).filter(|step| *step != 0.0);
    moves.clone().filter(|step| (step / usual - 1.0).abs() < 0.5).count() as f64
        / moves.count() as f64
}

pub(super) fn is_unbroken(times: &[f64]) -> bool {
    evenness(times) == 1.0
}

/// The shortest and the longest step that does not go back.
pub(super) fn forward_steps(times: &[f64]) -> (f64, f64) {
    let forward = steps(times).filter(|step| *step >= 0.0);
    forward.fold((f64::INFINITY, 0.0), |(low, high), step| (low.min(step), high.max(step)))
}

/// Whether the times fall back, and only where an ordinary step takes them round a dial of this period.
pub(super) fn wraps_at(times: &[f64], period: f64) -> bool {
    let longest = (2.0 * forward_steps(times).1).min(period / 2.0);
    let mut falls = steps(times).filter(|step| *step < 0.0).peekable();
    falls.peek().is_some() && falls.all(|fall| (0.0..=longest).contains(&(fall + period)))
}

/// Whether the times always fall back to the very first, as those of several runs do.
pub(super) fn starts_anew(times: &[f64]) -> bool {
    times.windows(2).all(|pair| pair[1] >= pair[0] || pair[1] == times[0])
}

/// A clock that falls back by over half its period has begun the next one.
pub(super) fn unwrap(times: &mut [f64], period: f64) {
    let (mut passed, mut latest) = (0.0, f64::NAN);
    for time in times {
        if *time < latest - period / 2.0 {
            passed += period;
        }
        latest = *time;
        *time += passed;
    }
}
