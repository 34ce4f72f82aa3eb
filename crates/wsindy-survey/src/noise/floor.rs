//! The noise's spectrum along one axis, read from the data's.
//!
//! A smooth signal's spectrum falls ever faster. Noise makes a shelf: an octave or more that is
//! flat, or falls no faster than 1/k. White noise is a shelf that reaches the highest wavenumber,
//! and filtered noise is one that ends in a cliff.

use std::{
    cell::LazyCell,
    f64::consts::{LN_2, PI, SQRT_2},
};

use super::{along::Along, differences::response, profile::concentration};
use crate::{
    spectrum::Periodogram,
    statistics::{
        MINOR, SAME_VARIANCE, SIGNIFICANT, SUBSTANTIAL, median_of_mean_square, sampled_median,
        sampling_stride,
    },
};

/// The bands of half an octave in a shelf, whose ends then lie an octave apart. A signal has shorter ones.
const SHELF_BANDS: usize = 3;
/// The steepest shelf, as the power of 1/k. It lies midway between flicker noise (1) and a jump (2).
const STEEPEST: f64 = 1.5;
/// The variance of a band's log median, times its bins and lines: 2 for the taper, which ties
/// neighbouring bins, and 2 for taking a median.
const SCATTER: f64 = 4.0;
/// Resampling at random places loses a third of the variance, and gives the top a slope of 1.
const RESAMPLING_SLOPE: f64 = 3.0;

/// How the noise's power is spread over the wavenumbers of an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colour {
    /// Evenly.
    White,
    /// Unevenly. Next to the signal's band it falls as this power of 1/k.
    Correlated(f64),
    /// The spectrum falls to its end. The data are clean, coarse, or filtered to the signal's band.
    Hidden,
}

/// How a spectrum is read whose top may be flat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prior {
    /// The noise is white unless the spectrum proves otherwise.
    White,
    /// A residual has shown that it is not, so a low shelf counts too.
    Coloured,
}

/// Half an octave of the spectrum.
#[derive(Clone, Copy, Debug)]
struct Band {
    /// Its share of all wavenumbers.
    share: f64,
    /// The median power, which lines do not move.
    power: f64,
    /// The standard error of its logarithm.
    error: f64,
}

/// The noise along one axis.
#[derive(Clone, Debug)]
pub(super) struct Floor {
    pub colour: Colour,
    /// The spectrum next to the signal's band.
    pub power: f64,
    /// The mean of the spectrum.
    pub variance: f64,
    /// The data's spectrum above its peak, from the top down.
    bands: Vec<Band>,
}

impl Floor {
    pub(super) fn white(variance: f64) -> Self {
        Self { colour: Colour::White, power: variance, variance, bands: Vec::new() }
    }

    /// Noise of which only this bound on the variance is known.
    pub(super) fn under_bound(variance: f64) -> Self {
        let all = Band { share: 1.0, power: variance, error: 0.0 };
        Self { colour: Colour::Hidden, bands: vec![all], ..Self::white(variance) }
    }

    /// Noise of this `variance` that rises to `power` at the longest waves.
    pub(super) fn persistent(variance: f64, power: f64) -> Self {
        Self { colour: Colour::Correlated(STEEPEST), power, ..Self::white(variance) }
    }

    /// From the spectrum and the differences along an axis.
    pub(super) fn new(spectrum: &Periodogram, along: &Along, prior: Prior) -> Self {
        let Along { order, variance, .. } = *along;
        let mut bands = bands(spectrum);
        if bands.len() < SHELF_BANDS || variance == 0.0 {
            return Self::white(variance);
        }
        // Jumps in the signal lift the whole spectrum, but only a few of the differences.
        let last = (spectrum.power.len() - 1) as f64;
        let width = sampling_stride(spectrum.power.len());
        let passed = |(i, bins): (usize, &[f64])| {
            bins.iter().sum::<f64>() * response(order, PI * (i * width + width / 2) as f64 / last)
        };
        let expected = spectrum.power.chunks(width).enumerate().map(passed).sum::<f64>() / last;
        let (top_slope, error) = slope(&bands[..SHELF_BANDS]);
        let is_flat_within = |error: f64| {
            top_slope.abs() < flat_within(error) + RESAMPLING_SLOPE * spectrum.interpolated
        };
        // A burst makes the spectrum scatter more. That is measured only if the plain error fails.
        let wider = LazyCell::new(|| error * concentration(along).sqrt());
        let is_flat = is_flat_within(error) || is_flat_within(*wider);
        let scale = if is_flat { variance / expected } else { (variance / expected).min(1.0) };
        bands.iter_mut().for_each(|band| band.power *= scale);

        let total = scale * spectrum.power.iter().sum::<f64>() / last;
        let least = match prior {
            _ if !is_flat => 0.0,
            // A floor that is no substantial part of a shelf is the rounding of filtered values.
            // Lower shelves are as often the tail of the signal.
            Prior::White => variance / SUBSTANTIAL.powi(2),
            Prior::Coloured => SAME_VARIANCE * variance,
        };
        // If the typical place has no substantial part in the spectrum's top, fronts make all of it.
        let shelves = bands.windows(SHELF_BANDS).filter(|_| scale.sqrt() > SUBSTANTIAL);
        let shelf = shelves.rev().find_map(|shelf| {
            let (slope, error) = slope(shelf);
            let power = (shelf[SHELF_BANDS - 1].power * shelf[SHELF_BANDS - 2].power).sqrt();
            // One that holds more of the variance is signal, as in the broad spectrum of chaos.
            let is_noise = power > least && under(&bands, power) < MINOR * total;
            (is_noise && slope.abs() < STEEPEST - error.min(1.0) / 2.0).then_some(power)
        });
        let flat =
            bands[..SHELF_BANDS].iter().map(|band| band.power).sum::<f64>() / SHELF_BANDS as f64;
        let has_line = |error: f64| flat * SAME_VARIANCE.powi(2) * error.exp() < variance;
        // On a coarse grid the signal leaves only the top octave to the noise. That will do if it is
        // measured well enough to tell flat from falling, and holds what the differences show.
        let (last_slope, last_error) = slope(&bands[..SHELF_BANDS - 1]);
        let ends_flat = prior == Prior::White
            && SIGNIFICANT * last_error < STEEPEST
            && last_slope.abs() < flat_within(last_error)
            && SAME_VARIANCE * scale.min(bands[0].power / variance) > 1.0;
        match shelf {
            Some(power) => {
                let colour = Colour::Correlated(steepness(&bands, power));
                Self { colour, power, variance: under(&bands, power), bands }
            }
            // A line, such as hum or a harmonic, adds to the variance and not to the floor.
            None if is_flat && has_line(error) && has_line(*wider) => {
                Self { colour: Colour::Correlated(0.0), power: flat, variance, bands: Vec::new() }
            }
            None if is_flat || ends_flat => Self::white(variance),
            None => Self { colour: Colour::Hidden, power: variance, variance, bands },
        }
    }

    /// Allows for rounding errors, which are correlated wherever the signal is slow.
    pub(super) fn round(&mut self, variance: f64) {
        self.variance = self.variance.max(variance);
        self.power = self.power.max(variance);
        self.colour = Colour::Correlated(STEEPEST);
    }

    /// Sets the power under the signal to the level at which the noise has a known `variance`.
    pub(super) fn fill(&mut self, variance: f64) {
        self.power = variance;
        // `under` is concave, so these steps rise to the level and never pass it.
        for _ in 0..self.bands.len() {
            self.power *= variance / under(&self.bands, self.power);
        }
        self.variance = variance;
    }

    /// Changes the unit of power.
    pub(super) fn scale(&mut self, factor: f64) {
        self.power *= factor;
        self.variance *= factor;
        self.bands.iter_mut().for_each(|band| band.power *= factor);
    }

    /// Changes the power under the signal. Elsewhere the data's spectrum still bounds it.
    pub(super) fn raise(&mut self, factor: f64) {
        self.power *= factor;
        if !self.bands.is_empty() {
            self.variance = under(&self.bands, self.power);
        }
    }
}

/// The largest slope that is not clearly different from 0.
fn flat_within(error: f64) -> f64 {
    (SIGNIFICANT * error).max(SAME_VARIANCE.log2() / 2.0)
}

/// The variance of a noise whose spectrum is `power`, or the data's where that is less.
fn under(bands: &[Band], power: f64) -> f64 {
    power - bands.iter().map(|band| band.share * (power - band.power).max(0.0)).sum::<f64>()
}

/// The power of 1/k by which the spectrum falls over the two octaves below `power`, at most 1.
fn steepness(bands: &[Band], power: f64) -> f64 {
    let end = bands.iter().position(|band| band.power >= power).map_or(bands.len(), |i| i + 1);
    let shelf = &bands[end.saturating_sub(2 * SHELF_BANDS - 1)..end];
    if shelf.len() < SHELF_BANDS { 0.0 } else { slope(shelf).0.clamp(0.0, STEEPEST) }
}

/// The power of 1/k between the ends of some bands, and its standard error.
fn slope(bands: &[Band]) -> (f64, f64) {
    let (high, low) = (bands[0], bands[bands.len() - 1]);
    let span = (bands.len() - 1) as f64 * LN_2 / 2.0;
    ((low.power / high.power).ln() / span, low.error.hypot(high.error) / span)
}

/// The bands above the spectrum's peak, from the top down. White noise has no peak.
fn bands(Periodogram { power, lines, .. }: &Periodogram) -> Vec<Band> {
    // Each line gives a bin two squares.
    let bias = median_of_mean_square(2.0 * lines);
    let peak = (0..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap_or(0);
    let mut bands = Vec::new();
    let mut end = power.len();
    loop {
        let start = (end as f64 / SQRT_2).round() as usize;
        let error = (SCATTER / ((end - start) as f64 * lines)).sqrt();
        // Two bands must tell a flat spectrum from the steepest shelf, which changes by this much.
        let most = STEEPEST * LN_2 / 2.0;
        if error.is_nan() || error > most || (start <= peak && bands.len() >= SHELF_BANDS) {
            return bands;
        }
        let middle = sampled_median(&power[start..end]).unwrap_or(0.0);
        let share = (end - start) as f64 / power.len() as f64;
        bands.push(Band { share, power: (middle / bias).max(f64::MIN_POSITIVE), error });
        end = start;
    }
}
