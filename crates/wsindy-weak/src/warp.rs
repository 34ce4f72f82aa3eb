//! The scale on which samples are interpolated.
//!
//! Times are spaced logarithmically where a process slows down, and it is then far closer to a
//! polynomial in `ln(t − pole)` than to one in t.

use std::borrow::Cow;

/// The pole is tried at up to this many halvings of the axis's length from either end.
const HALVINGS: i32 = 40;

/// Coordinates, and their places on the scale of interpolation.
pub(crate) struct Warp<'a> {
    pub x: &'a [f64],
    pub places: Cow<'a, [f64]>,
    /// Where the logarithm is singular, outside the axis. There is none on a linear scale.
    pole: Option<f64>,
}

impl<'a> Warp<'a> {
    pub(crate) fn linear(x: &'a [f64]) -> Self {
        Self { x, places: Cow::Borrowed(x), pole: None }
    }

    /// The scale on which the samples are most evenly spaced.
    pub(crate) fn most_even(x: &'a [f64]) -> Self {
        let (first, last) = (x[0], x[x.len() - 1]);
        let distances = (0..HALVINGS).map(|halvings| (last - first) / 2f64.powi(halvings));
        let about = |pole: f64| {
            let places = x.iter().map(|&at| logarithm(pole, at)).collect();
            Self { x, places, pole: Some(pole) }
        };
        let logarithmic =
            distances.flat_map(|distance| [first - distance, last + distance]).map(about);
        let scored =
            [Self::linear(x)].into_iter().chain(logarithmic).map(|warp| (warp.unevenness(), warp));
        let best = scored.filter(|(score, _)| score.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(Self::linear(x), |(_, warp)| warp)
    }

    /// The place of any coordinate.
    pub(crate) fn place(&self, at: f64) -> f64 {
        self.pole.map_or(at, |pole| logarithm(pole, at))
    }

    /// The variance of the logarithm of the gaps.
    fn unevenness(&self) -> f64 {
        let logs: Vec<_> = self.places.windows(2).map(|pair| (pair[1] - pair[0]).ln()).collect();
        let mean = logs.iter().sum::<f64>() / logs.len() as f64;
        logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / logs.len() as f64
    }
}

/// It rises with `at` on either side of the pole.
fn logarithm(pole: f64, at: f64) -> f64 {
    (at - pole).abs().ln() * (at - pole).signum()
}
