//! A frame on a periodic grid: removing its noise, and carrying it to a finer grid.
//!
//! Wiener's filter multiplies a mode by `S / (S + N)`, the share of its power that is signal (Press
//! et al., Numerical Recipes, section 13.3). The sum `S + N` is measured, as the mean power P of a
//! band of modes, which gives the gain `1 − N / P`. A finer grid gets the same modes, and zeros.

use num_complex::Complex64 as Complex;
use wsindy_model::Axis;
use wsindy_sim::Fourier;

/// The number of modes, of like wavelength, whose power is judged together.
const BAND: usize = 8;

/// Removes white noise of level `error` by a Wiener filter on bands of wavelengths, and returns the
/// level that is left.
pub(super) fn filter(space: &[Axis], values: &mut [f64], error: f64) -> f64 {
    if error == 0.0 {
        return 0.0;
    }
    let mut fourier = Fourier::new(space);
    let mut modes = vec![Complex::ZERO; fourier.modes()];
    fourier.forward(values, &mut modes);
    let radius = |mode: usize| {
        let axes = fourier.waves(mode).into_iter().zip(fourier.shape());
        axes.map(|(waves, &n)| (waves as f64 / n as f64).powi(2)).sum::<f64>()
    };
    let mut order: Vec<_> = (1..modes.len()).map(|mode| (radius(mode), mode)).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));

    let noise = error * error * values.len() as f64;
    // Noise alone hardly ever lifts one mode this far, so such a mode is judged alone.
    let outstanding = (modes.len() as f64).ln() + 4.0;
    let mut kept = 1.0;
    for band in order.chunks(BAND.pow(space.len() as u32)) {
        let powers: Vec<_> = band.iter().map(|&(_, mode)| modes[mode].norm_sqr() / noise).collect();
        let faint = || powers.iter().filter(|&&power| power < outstanding);
        let count = faint().count() as f64;
        let mean = faint().sum::<f64>() / count;
        let shared = if mean > 1.0 + 3.0 / count.sqrt() { 1.0 - 1.0 / mean } else { 0.0 };
        for (&(_, mode), &power) in band.iter().zip(&powers) {
            let gain = if power < outstanding { shared } else { 1.0 - 1.0 / power };
            modes[mode] *= gain;
            kept += gain * gain;
        }
    }
    fourier.inverse(&modes, values);
    error * (kept / modes.len() as f64).sqrt()
}

/// Sets wide stretches that cannot be told from zero to exactly zero. Where zero is unstable, as
/// ahead of a Fisher front, the faintest ripple would otherwise grow and take over.
pub(super) fn clear_quiet_ground(
    space: &[Axis],
    noisy: &[f64],
    values: &mut [f64],
    [error, left]: [f64; 2],
) {
    let mut loud: Vec<_> = values.iter().map(|value| value.abs() > 4.5 * left).collect();
    // The margin keeps the feet of what stands out, and the zero crossings of waves.
    let mut stride = values.len();
    for n in space.iter().map(Axis::points) {
        stride /= n;
        let reach = (n / 64).max(1);
        let near = |point: usize| {
            let index = point / stride % n;
            (n - reach..=n + reach)
                .any(|shift| loud[point - index * stride + (index + shift) % n * stride])
        };
        loud = (0..values.len()).map(near).collect();
    }
    let quiet = || noisy.iter().zip(&loud).filter(|(_, loud)| !**loud).map(|(value, _)| value);
    let count = quiet().count();
    if 10 * count >= values.len()
        && quiet().sum::<f64>().abs() < 3.5 * error * (count as f64).sqrt()
    {
        values
            .iter_mut()
            .zip(&loud)
            .filter(|(_, loud)| !**loud)
            .for_each(|(value, _)| *value = 0.0);
    }
}

/// Trigonometric interpolation from one periodic grid to a finer one.
pub(super) struct Refiner {
    grids: [(Fourier, Vec<Complex>); 2],
    /// The fine mode for each coarse one, but for the highest, whose phase the samples do not show.
    places: Vec<Option<usize>>,
}

impl Refiner {
    pub fn new(coarse: &[Axis], fine: &[Axis]) -> Self {
        let [coarse, fine] = [coarse, fine].map(Fourier::new);
        let place = |mode: usize| {
            let waves = coarse.waves(mode);
            let highest = waves.iter().zip(coarse.shape()).any(|(&w, &n)| 2 * w == n as isize);
            fine.mode(waves).filter(|_| !highest)
        };
        let places = (0..coarse.modes()).map(place).collect();
        let with_modes = |fourier: Fourier| {
            let modes = vec![Complex::ZERO; fourier.modes()];
            (fourier, modes)
        };
        Self { grids: [coarse, fine].map(with_modes), places }
    }

    pub fn apply(&mut self, from: &[f64], to: &mut [f64]) {
        let [(coarse, coarse_modes), (fine, fine_modes)] = &mut self.grids;
        coarse.forward(from, coarse_modes);
        for (place, mode) in self.places.iter().zip(coarse_modes) {
            if let Some(place) = *place {
                fine_modes[place] = *mode * (to.len() / from.len()) as f64;
            }
        }
        fine.inverse(fine_modes, to);
    }
}
