//! The power spectrum along an axis, and the wavenumber at which the signal sinks into the noise.

use std::{
    f64::consts::{LN_2, PI, SQRT_2, TAU},
    ops::Range,
};

use num_complex::Complex64;
use realfft::RealFftPlanner;

use crate::{
    lines::{Extent, Sample},
    sampling::Sampling,
    statistics::{
        MINOR, MOST_POINTS, NOISE_LIMITED, OUTLYING, RESOLUTION, largest_by_chance, sampled_median,
    },
};

/// The fewest samples over which a taper rises. A steeper one would leak into the floor.
const LEAST_EDGE: f64 = 16.0;
/// The bins on each side of a pure tone that Hann's taper spreads it over.
const LOBE: usize = 2;
/// A line under this multiple of the peak below it may be its third harmonic.
const OVERTONE: f64 = 3.5;

/// A mean of periodograms.
#[derive(Clone, Debug)]
pub struct Periodogram {
    /// The power at wavenumbers `π i / (len − 1)` per step. White noise of level σ gives σ².
    pub power: Vec<f64>,
    /// The lines that were averaged.
    pub lines: f64,
    /// The share of white noise's variance that interpolation took from the highest wavenumbers.
    pub interpolated: f64,
    /// The share of a line over which the taper rises at each end.
    pub edge: f64,
}

impl Periodogram {
    /// The level of the highest wavenumbers.
    pub fn top(&self) -> f64 {
        top_level(&self.power)
    }

    /// The power of a line at a bin: the sum over its lobe.
    pub fn around(&self, bin: usize) -> f64 {
        lobe(&self.power, bin).iter().sum()
    }

    /// Whether a bin is the highest of its lobe.
    pub fn is_peak(&self, bin: usize) -> bool {
        lobe(&self.power, bin).iter().all(|&power| power <= self.power[bin])
    }

    /// Whether a bin stands higher than chance would lift it, over the half octave on each side and
    /// over a `least_floor`.
    pub fn is_line(&self, bin: usize, least_floor: f64) -> bool {
        let at = |factor: f64| ((bin as f64 * factor) as usize).min(self.power.len());
        let sides = [&self.power[at(1.0 / SQRT_2)..bin], &self.power[bin..at(SQRT_2)]];
        let floor = sides.into_iter().filter_map(sampled_median).fold(0.0, f64::max) / LN_2;
        self.power[bin] > largest_by_chance(self.power.len()) * floor.max(least_floor)
    }

    /// The largest relative difference that chance makes between two sums over so many `bins`.
    pub fn chance(&self, bins: usize) -> f64 {
        // Each sum has a variance of 2 / bins under Hann's taper. It is doubled for uneven spectra.
        OUTLYING * (8.0 / (bins as f64 * self.lines)).sqrt()
    }
}

/// The bins that a tone at `bin` is spread over.
fn lobe(power: &[f64], bin: usize) -> &[f64] {
    &power[bin.saturating_sub(LOBE)..power.len().min(bin + LOBE + 1)]
}

/// The stretch of an axis, without a break or one of the `jumps`, that holds most of the signal.
/// The longest one may be a silence.
pub fn liveliest_stretch(
    Sample { survey, samplings }: Sample,
    axis: usize,
    jumps: &[usize],
) -> Range<usize> {
    let split = |stretch: Range<usize>| {
        let inside = jumps.iter().copied().filter(|jump| stretch.contains(jump));
        let ends: Vec<_> = [stretch.start].into_iter().chain(inside).chain([stretch.end]).collect();
        ends.windows(2).map(|ends| ends[0]..ends[1]).collect::<Vec<_>>()
    };
    let mut stretches: Vec<_> = samplings[axis].unbroken().into_iter().flat_map(split).collect();
    let longest = stretches.iter().map(Range::len).max().expect("an axis has points");
    stretches.retain(|stretch| stretch.len() >= longest.min(2 * LEAST_EDGE as usize));
    let mut shares = vec![0.0; stretches.len()];
    for variable in (0..survey.extents.len()).filter(|_| stretches.len() > 1) {
        let lines = || survey.lines(axis, variable).chunks(samplings[axis].coordinates().len());
        let unit = survey.extents[variable].magnitude().max(f64::MIN_POSITIVE);
        let energy = |stretch: &Range<usize>| {
            lines().map(|line| smooth_energy(&line[stretch.clone()], unit)).sum::<f64>().abs()
        };
        let energies: Vec<_> = stretches.iter().map(energy).collect();
        let total = energies.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        shares.iter_mut().zip(energies).for_each(|(share, energy)| *share += energy / total);
    }
    let best = stretches.into_iter().zip(shares).max_by(|a, b| a.1.total_cmp(&b.1));
    best.expect("the longest is kept").0
}

/// The sum of squares about the mean, from products of neighbours, which white noise does not add to.
fn smooth_energy(line: &[f64], unit: f64) -> f64 {
    let known = || line.iter().filter(|u| u.is_finite()).map(|u| u / unit);
    let mean = known().sum::<f64>() / known().count() as f64;
    known().zip(known().skip(1)).map(|(a, b)| (a - mean) * (b - mean)).sum()
}

/// The mean periodogram of `lines` over an unbroken `stretch`. An uneven axis is resampled, unless it
/// is graded.
///
/// The taper is Hann's, unless that hides the signal, as it does a ring-down before a long silence.
pub fn power_spectrum(
    lines: &[f64],
    sampling: &Sampling,
    stretch: Range<usize>,
    unit: f64,
) -> Periodogram {
    let mut edge = 0.5;
    loop {
        let (spectrum, variance) = tapered(lines, sampling, stretch.clone(), edge, unit);
        let floor = top_level(&spectrum.power);
        let seen = spectrum.power.iter().sum::<f64>() / spectrum.power.len() as f64;
        let chance = floor * spectrum.chance(spectrum.power.len());
        edge /= 2.0;
        let is_hidden = seen - floor < MINOR * (variance - floor) && variance - floor > chance;
        if !is_hidden || edge * (stretch.len() as f64) < LEAST_EDGE {
            return spectrum;
        }
    }
}

/// The periodogram under a taper that rises over the share `edge` of the stretch at each end, and
/// the variance without it.
fn tapered(
    lines: &[f64],
    sampling: &Sampling,
    stretch: Range<usize>,
    edge: f64,
    unit: f64,
) -> (Periodogram, f64) {
    let x = sampling.coordinates();
    let by_sample = sampling.is_even() || sampling.is_graded();
    let n = if by_sample { stretch.len() } else { sampling.steps(&stretch) + 1 };
    let counted: Vec<_> = (0..n).map(|i| i as f64).collect();
    let (places, step) =
        if by_sample { (&counted[..], 1.0) } else { (&x[stretch.clone()], sampling.step()) };
    let taper = taper(n, edge);
    let transform = RealFftPlanner::new().plan_fft_forward(fast_length(n));
    let (mut signal, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
    let mut scratch = transform.make_scratch_vec();
    let (mut power, mut count) = (vec![0.0; spectrum.len()], 0.0);
    let (mut interpolated, mut variance) = (0.0, 0.0);
    for line in lines.chunks(x.len()).step_by(lines.len().div_ceil(MOST_POINTS.max(x.len()))) {
        let line = &line[stretch.clone()];
        if by_sample && Extent::of(line).missing == 0 {
            signal[..n].copy_from_slice(line);
        } else if let Some(share) = resample(places, line, step, &mut signal[..n]) {
            interpolated += share;
        } else {
            continue;
        }
        let (mean, scale) = (faer::ColRef::from_slice(&signal[..n]).sum() / n as f64, unit.recip());
        signal[..n].iter_mut().for_each(|u| *u = (*u - mean) * scale);
        variance += faer::ColRef::from_slice(&signal[..n]).squared_norm_l2() / n as f64;
        signal.iter_mut().zip(&taper).for_each(|(u, taper)| *u *= taper);
        signal[n..].fill(0.0);
        transform
            .process_with_scratch(&mut signal, &mut spectrum, &mut scratch)
            .expect("the buffers have the planned lengths");
        power.iter_mut().zip(&spectrum).for_each(|(power, c)| *power += c.norm_sqr());
        count += 1.0;
    }
    let divisor = f64::max(count, 1.0);
    let norm = divisor * taper.iter().map(|w| w * w).sum::<f64>();
    let power = power.iter().map(|power| power / norm).collect();
    let interpolated = interpolated / divisor;
    (Periodogram { power, lines: count, interpolated, edge }, variance / divisor)
}

/// Tukey's taper on n samples: a squared sine over the share `edge` at each end, and 1 between.
fn taper(n: usize, edge: f64) -> Vec<f64> {
    let rise = (n + 1) as f64 * edge;
    // A rotation costs far less than a sine, and its rounding errors only add up.
    let step = Complex64::cis(PI / 2.0 / rise);
    let mut phase = Complex64::ONE;
    let mut taper = vec![1.0; n];
    for i in 0..(rise as usize).min(n) {
        phase *= step;
        taper[i] = phase.im * phase.im;
        taper[n - 1 - i] = taper[i];
    }
    taper
}

/// Linear interpolation of the finite values at even steps, unless under half are finite.
/// Returns the share of white noise's variance that is lost, which is at most a half.
fn resample(x: &[f64], line: &[f64], step: f64, out: &mut [f64]) -> Option<f64> {
    let known: Vec<_> = x.iter().zip(line).filter(|(_, u)| u.is_finite()).collect();
    if known.len() < 2 || 2 * known.len() < line.len() {
        return None;
    }
    let mut i = 0;
    let mut lost = 0.0;
    for (j, out) in out.iter_mut().enumerate() {
        let at = x[0] + j as f64 * step;
        while i + 2 < known.len() && *known[i + 1].0 < at {
            i += 1;
        }
        let ((x0, u0), (x1, u1)) = (known[i], known[i + 1]);
        let share = ((at - x0) / (x1 - x0)).clamp(0.0, 1.0);
        *out = u0 + (u1 - u0) * share;
        lost += 2.0 * share * (1.0 - share);
    }
    Some(lost / out.len() as f64)
}

/// k*, in radians per step: the end of the band in which a spectrum stands above its noise floor.
/// The floor is the level of the highest wavenumbers, and at least `least_floor`. Noise whose
/// `concentration` ties that many bins together has humps as wide, which the floor must clear.
pub fn corner(
    Periodogram { power, lines, .. }: &Periodogram,
    least_floor: f64,
    concentration: f64,
) -> f64 {
    let floor =
        floor_of(power).max(least_floor) * (1.0 + concentration.ln() / lines.max(1.0).sqrt());
    let end = signal_bands(power, floor).last().map_or(0, |band| band.end - 1);
    (TAU * (end + 2) as f64 / (2 * (power.len() - 1)) as f64).min(PI)
}

/// The mean power in the top half octave, which a resolved signal leaves to the noise.
fn top_level(power: &[f64]) -> f64 {
    let top = &power[(power.len() as f64 / SQRT_2) as usize..];
    top.iter().sum::<f64>() / top.len() as f64
}

/// On clean data, what is too faint beside the peak to be resolved counts as no signal.
fn floor_of(power: &[f64]) -> f64 {
    top_level(power)
        .max(RESOLUTION.powi(2) * power.iter().copied().fold(f64::MIN_POSITIVE, f64::max))
}

/// The peak bin of each narrow line that lies far above all the rest of the signal.
pub(crate) fn isolated_lines(power: &[f64]) -> Vec<usize> {
    // A line may lie at the top, so this floor is a median.
    let middle = sampled_median(&power[power.len() / 2..]).unwrap_or(0.0);
    let floor = (middle / LN_2).max(floor_of(power).min(NOISE_LIMITED * middle));
    let mut bands = signal_bands(power, floor);
    // Noise, or a mean that the taper weighs differently, can make a band of the longest waves.
    // Above that, the signal itself would pass for a line.
    let is_high = |i: usize| i >= LOBE && power[i] > largest_by_chance(power.len()) * floor;
    bands.retain(|band| band.start > 1 || band.clone().any(is_high));
    let peak = |band: &Range<usize>| band.clone().max_by(|&a, &b| power[a].total_cmp(&power[b]));
    let line = |band: &Range<usize>| {
        let peak = peak(band)?;
        (lobe(power, peak).iter().sum::<f64>()
            > (1.0 - MINOR) * power[band.clone()].iter().sum::<f64>())
        .then_some(peak)
    };
    let above = |first: usize| {
        let lines = bands[first..].iter().map(line).collect::<Option<Vec<_>>>()?;
        let below = peak(&bands[first - 1])?;
        let is_far =
            lines[0] > 2 * bands[first - 1].end && lines[0] as f64 > OVERTONE * below as f64;
        is_far.then_some(lines)
    };
    (1..bands.len()).find_map(above).unwrap_or_default()
}

/// The runs of bins in which `power` stands above `floor`, by Page's cumulative sum of
/// `ln(power / 2 floor)`. The sum restarts at 0, so empty bins below a peak cost it nothing.
fn signal_bands(power: &[f64], floor: f64) -> Vec<Range<usize>> {
    let significant = largest_by_chance(power.len());
    let bins = power.len();
    let (mut bands, mut band) = (Vec::new(), 0..0);
    let (mut sum, mut height) = (0.0, 0.0);
    for (i, &power) in power.iter().enumerate() {
        // A periodogram has deep dips even inside a band. Most bins cannot start one, and need no logarithm.
        if sum > 0.0 || power > NOISE_LIMITED * floor {
            sum += (power / floor).ln().max(-1.0) - NOISE_LIMITED.ln();
        }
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

/// The least even length of at least `points` with no prime factor above 5.
pub fn fast_length(points: usize) -> usize {
    let smooth = |mut n: usize| {
        for prime in [2, 3, 5] {
            while n.is_multiple_of(prime) {
                n /= prime;
            }
        }
        n == 1
    };
    2 * (points.div_ceil(2).max(1)..).find(|&half| smooth(half)).expect("powers of two are smooth")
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
        corner(&power_spectrum(&line, &sampling, 0..points, 1.0), 0.0, 1.0)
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
    fn the_taper_is_a_squared_sine() {
        for (n, edge) in [(7, 0.5), (8, 0.5), (100_000, 0.5), (999, 0.125)] {
            let rise = |i: usize| (i.min(n + 1 - i) as f64 / (n + 1) as f64 / edge).min(1.0);
            let plain = (1..=n).map(|i| (PI / 2.0 * rise(i)).sin().powi(2));
            assert!(taper(n, edge).iter().zip(plain).all(|(a, b)| (a - b).abs() < 1e-10));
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
