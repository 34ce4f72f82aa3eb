//! The power spectrum along an axis, and the wavenumber at which the signal sinks into the noise.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

use crate::{Sampling, convolution::fft::fast_length};

/// More points than this hardly sharpen the averaged spectrum.
const MOST_POINTS: usize = 1 << 17;
/// On clean data, power this far below the peak counts as no signal.
const DYNAMIC_RANGE: f64 = 1e-7;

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
    // A change point: the running sum rises while the power is over twice the floor. Clipping
    // keeps one spike or dip from deciding it.
    let (mut sum, mut best, mut end) = (0.0, f64::NEG_INFINITY, 0);
    for (i, &power) in power.iter().enumerate() {
        sum +=
            if power < floor / std::f64::consts::E { -1.0 } else { (power / floor).ln().min(3.0) }
                - 0.7;
        if sum > best {
            (best, end) = (sum, i);
        }
    }
    (TAU * (end + 2) as f64 / (2 * (power.len() - 1)) as f64).min(PI)
}
