//! The power spectrum along an axis, and the wavenumber at which the signal sinks into the noise.

use std::{
    f64::consts::{LN_2, PI, TAU},
    ops::Range,
};

use realfft::RealFftPlanner;

use crate::{Sampling, convolution::fft::fast_length};

/// More points than this hardly sharpen the averaged spectrum.
const MOST_POINTS: usize = 1 << 17;
/// On clean data, power this far below the peak counts as no signal.
const DYNAMIC_RANGE: f64 = 1e-7;
/// The chance that noise alone passes for a band of signal.
const FALSE_BAND: f64 = 1e-2;

/// The mean periodogram of `lines`, at wavenumbers `π i / (len − 1)` per step. White noise of
/// level σ gives σ² everywhere. An uneven axis is resampled over its longest unbroken stretch.
pub fn power_spectrum(lines: &[f64], sampling: &Sampling, unit: f64) -> Vec<f64> {
    let x = sampling.coordinates();
    let stretch =
        sampling.unbroken().into_iter().max_by_key(|s| s.len()).expect("an axis has points");
    let n = sampling.steps(&stretch) + 1;
    let taper: Vec<_> = (1..=n).map(|i| (PI * i as f64 / (n + 1) as f64).sin().powi(2)).collect();
    let transform = RealFftPlanner::new().plan_fft_forward(fast_length(n));
    let (mut signal, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
    let mut scratch = transform.make_scratch_vec();
    let (mut power, mut count) = (vec![0.0; spectrum.len()], 0.0);
    for line in lines.chunks(x.len()).step_by(lines.len().div_ceil(MOST_POINTS.max(x.len()))) {
        let line = &line[stretch.clone()];
        if sampling.is_even() && line.iter().all(|u| u.is_finite()) {
            signal[..n].copy_from_slice(line);
        } else if !resample(&x[stretch.clone()], line, sampling.step(), &mut signal[..n]) {
            continue;
        }
        let mean = signal[..n].iter().sum::<f64>() / n as f64;
        signal.iter_mut().zip(&taper).for_each(|(u, taper)| *u = (*u - mean) / unit * taper);
        signal[n..].fill(0.0);
        transform
            .process_with_scratch(&mut signal, &mut spectrum, &mut scratch)
            .expect("the buffers have the planned lengths");
        power.iter_mut().zip(&spectrum).for_each(|(power, c)| *power += c.norm_sqr());
        count += 1.0;
    }
    let norm = f64::max(count, 1.0) * taper.iter().map(|w| w * w).sum::<f64>();
    power.iter().map(|power| power / norm).collect()
}

/// Linear interpolation of the finite values at even steps. False if under half are finite.
fn resample(x: &[f64], line: &[f64], step: f64, out: &mut [f64]) -> bool {
    let known: Vec<_> = x.iter().zip(line).filter(|(_, u)| u.is_finite()).collect();
    if known.len() < 2 || 2 * known.len() < line.len() {
        return false;
    }
    let mut i = 0;
    for (j, out) in out.iter_mut().enumerate() {
        let at = x[0] + j as f64 * step;
        while i + 2 < known.len() && *known[i + 1].0 < at {
            i += 1;
        }
        let ((x0, u0), (x1, u1)) = (known[i], known[i + 1]);
        *out = u0 + (u1 - u0) * ((at - x0) / (x1 - x0)).clamp(0.0, 1.0);
    }
    true
}

/// k*, in radians per step: the end of the band in which `power` stands above its noise floor.
/// The floor is the level of the highest wavenumbers, and at least `least_floor`.
pub fn corner(power: &[f64], least_floor: f64) -> f64 {
    let tail = &power[power.len() - power.len().div_ceil(4)..];
    let peak = power.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let floor =
        (tail.iter().sum::<f64>() / tail.len() as f64).max(least_floor).max(DYNAMIC_RANGE * peak);
    let end = signal_bands(power, floor).last().map_or(0, |band| band.end - 1);
    (TAU * (end + 2) as f64 / (2 * (power.len() - 1)) as f64).min(PI)
}

/// The runs of bins in which `power` stands above `floor`, by Page's cumulative sum of
/// `ln(power / 2 floor)`. The sum restarts at 0, so empty bins below a peak cost it nothing.
fn signal_bands(power: &[f64], floor: f64) -> Vec<Range<usize>> {
    // Noise lifts the sum to h with a chance under e^−h at each bin.
    let significant = (power.len() as f64 / FALSE_BAND).ln();
    let bins = power.len();
    let (mut bands, mut band) = (Vec::new(), 0..0);
    let (mut sum, mut height) = (0.0, 0.0);
    for (i, &power) in power.iter().enumerate() {
        // A periodogram has deep dips even inside a band.
        sum += (power / floor).ln().max(-1.0) - LN_2;
        if sum > height {
            (height, band.end) = (sum, i + 1);
        }
        // A band is over once it has lost what it gained, or as much as would make a new one.
        if sum <= (height - significant).max(0.0) || i + 1 == bins {
            if height > significant || (band.start <= 1 && height > 0.0) {
                bands.push(band);
            }
            (sum, height, band) = (0.0, 0.0, i + 1..i + 1);
        }
    }
    bands
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use wsindy_model::Axis;

    use super::*;

    fn corner_of(points: usize, signal: impl Fn(f64) -> f64) -> f64 {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(points as u64);
        let line: Vec<_> =
            (0..points).map(|i| signal(i as f64) + random.random_range(-0.05..0.05)).collect();
        let sampling = Sampling::new(&Axis::uniform(0.0, 1.0, points).unwrap());
        corner(&power_spectrum(&line, &sampling, 1.0), 0.0)
    }

    #[test]
    fn the_band_ends_just_above_a_tone_at_any_length_and_rate() {
        for cycles in [10, 120, 2000] {
            for samples in [8, 20, 150] {
                let k = TAU / samples as f64;
                let found = corner_of(cycles * samples, |i| (k * i).sin());
                assert!(k < found && found < 2.0 * k, "{cycles} × {samples}: {}", found / k);
            }
        }
    }

    #[test]
    fn a_faint_fast_mode_is_in_the_band() {
        let found = corner_of(20_000, |i| (0.01 * i).sin() + 0.05 * (0.7 * i).sin());
        assert!((0.7..0.72).contains(&found), "{found}");
    }

    #[test]
    fn noise_alone_has_no_band() {
        for points in [300, 5000, 100_000] {
            assert!(corner_of(points, |_| 0.0) < 10.0 * TAU / points as f64);
        }
    }
}
