//! How far a prediction is from the data, and for how long it holds.
//!
//! The relative error is `‖prediction − data‖ / ‖data‖`. A prediction holds until, over a run of n
//! samples of a field with standard deviation s and noise σ,
//!
//! ```text
//! Σ (prediction − data)² > n (s/5)² + σ² (n + 2 √(n x) + 2 x).
//! ```
//!
//! Noise alone passes the last term with a chance under `exp(−x)`, by Lemma 1 of Laurent and
//! Massart, Ann. Statist. 28 (2000).

use super::{
    record::Record,
    spread::{Spread, spread},
};

/// A prediction holds while its error is under this share of the field's standard deviation.
const HOLDS: f64 = 0.2;

/// Sums of squares over the samples that exist.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    error: f64,
    data: f64,
    noise: f64,
}

impl Tally {
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            error: self.error + other.error,
            data: self.data + other.data,
            noise: self.noise + other.noise,
        }
    }

    pub fn sum(all: &[Self]) -> Self {
        all.iter().fold(Self::default(), |sum, tally| sum.plus(tally))
    }

    pub fn relative_error(&self) -> f64 {
        if self.error == 0.0 { 0.0 } else { (self.error / self.data).sqrt() }
    }

    /// The squared error net of noise, if it is finite and worth explaining: over the noise's own,
    /// and over a thousandth of the data in size.
    pub fn excess(&self) -> Option<f64> {
        let excess = self.error - self.noise;
        (excess.is_finite() && excess > self.noise.max(1e-6 * self.data)).then_some(excess)
    }

    pub fn noise_floor(&self) -> f64 {
        Self { error: self.noise, ..*self }.relative_error()
    }
}

/// Each field's tally, and the last time at which all fields hold.
pub(super) fn compare(record: &Record, predicted: &[Vec<f64>], sigma: &[f64]) -> (Vec<Tally>, f64) {
    let times = &record.times[record.first..];
    let (mut tallies, mut held) = (Vec::new(), times.len());
    for (field, (predicted, sigma)) in predicted.iter().zip(sigma).enumerate() {
        let lines = || {
            predicted
                .chunks(record.times.len())
                .enumerate()
                .map(|(point, line)| (record.line(field, point), &line[record.first..]))
        };
        let (tally, frames) = compare_lines(lines(), *sigma);
        tallies.push(tally);
        held = held.min(frames);
    }
    (tallies, times[held.saturating_sub(1)])
}

/// One field's tally, and the frames for which it holds, from the data and the prediction at each point of space.
pub(super) fn compare_lines<'a>(
    lines: impl Iterator<Item = (&'a [f64], &'a [f64])> + Clone,
    sigma: f64,
) -> (Tally, usize) {
    let Spread { count, mean, variance } = spread(lines.clone().flat_map(|(data, _)| data));
    let mut frames = Vec::new();
    for (data, predicted) in lines {
        frames.resize(predicted.len(), (0.0, 0.0));
        for ((frame, u), p) in
            frames.iter_mut().zip(data).zip(predicted).filter(|((_, u), _)| u.is_finite())
        {
            *frame =
                (frame.0 + if p.is_nan() { f64::INFINITY } else { (p - u).powi(2) }, frame.1 + 1.0);
        }
    }
    let error = frames.iter().map(|frame| frame.0).sum();
    let tally =
        Tally { error, data: count * (variance + mean * mean), noise: count * sigma * sigma };
    let allowed = (HOLDS * HOLDS * variance).max(1e-16 * mean * mean);
    (tally, frames_held(&frames, allowed, sigma * sigma))
}

/// The frames before the mean squared error, over a run long enough to see through the noise,
/// passes what is allowed. Each frame is its sum of squared errors and its number of samples.
fn frames_held(frames: &[(f64, f64)], allowed: f64, noise: f64) -> usize {
    let per_frame = frames.iter().map(|frame| frame.1).sum::<f64>() / frames.len() as f64;
    let run = ((200.0 * noise / allowed / per_frame) as usize).min(frames.len() / 10).max(1);
    // This x gives under one false alarm in a hundred records.
    let x = (frames.len() as f64).ln() + 5.0;
    let (mut error, mut count) = (0.0, 0.0);
    for (index, frame) in frames.iter().enumerate() {
        let leaving = index.checked_sub(run).map_or((0.0, 0.0), |i| frames[i]);
        (error, count) = (error + frame.0 - leaving.0, count + frame.1 - leaving.1);
        if count > 0.0
            && error > count * allowed + noise * (count + 2.0 * (count * x).sqrt() + 2.0 * x)
        {
            return index;
        }
    }
    frames.len()
}
