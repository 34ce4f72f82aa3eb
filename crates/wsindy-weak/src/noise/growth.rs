//! Noise that grows with the signal: a variance that is quadratic in the clean value.
//!
//! That covers a constant share of the signal, counting noise, and either above a background. It
//! is fitted to squared differences by iteratively reweighted least squares, as a gamma model.

use faer::{Mat, Side, linalg::solvers::Solve};

use crate::statistics::OUTLYING;

/// The rounds of reweighting.
const ROUNDS: usize = 8;
/// No value's variance is under this share of the mean: its weight would rest on an extrapolation.
const LEAST: f64 = 1e-3;

/// The variance at each clean value, over its mean.
#[derive(Clone, Copy, Debug)]
pub struct Growth([f64; 3]);

impl Growth {
    /// A quadratic, from the constant up.
    pub fn new(coefficients: [f64; 3]) -> Self {
        Self(coefficients)
    }

    /// The quadratic, from the constant up.
    pub(super) fn coefficients(&self) -> [f64; 3] {
        self.0
    }

    /// The factor at a value.
    pub fn at(&self, u: f64) -> f64 {
        self.0[0] + u * (self.0[1] + u * self.0[2])
    }

    /// The growth that fits pairs of a value and a squared difference, and the mean variance.
    /// It is positive over the `range` of the noisy values.
    pub(super) fn fit(pairs: &[(f64, f64)], range: [f64; 2]) -> Option<(Self, f64)> {
        let (middle, radius) = (range[0].midpoint(range[1]), (range[1] - range[0]) / 2.0);
        let pairs: Vec<_> =
            pairs.iter().map(|&(u, square)| ((u - middle) / radius, square)).collect();
        let mean =
            |f: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(f).sum::<f64>() / pairs.len() as f64;
        let mut variance = Self([mean(&|pair| pair.1), 0.0, 0.0]);
        let mut average = variance.0[0];
        for _ in 0..ROUNDS {
            variance = variance.reweighted(&pairs)?;
            average = mean(&|pair| variance.at(pair.0));
            variance = variance.lifted(LEAST * average);
        }
        let [a, b, c] = variance.0.map(|c| c / average);
        let (b, c) = (b / radius, c / (radius * radius));
        let growth = Self([a - b * middle + c * middle * middle, b - 2.0 * c * middle, c]);
        (average > 0.0 && growth.0.iter().all(|c| c.is_finite())).then_some((growth, average))
    }

    fn reweighted(&self, pairs: &[(f64, f64)]) -> Option<Self> {
        let (mut moments, mut right) = ([0.0; 5], [0.0; 3]);
        for &(u, square) in pairs {
            let variance = self.at(u);
            let square = square.min(OUTLYING * OUTLYING * variance);
            let mut term = (variance * variance).recip();
            for (power, moment) in moments.iter_mut().enumerate() {
                *moment += term;
                if let Some(right) = right.get_mut(power) {
                    *right += term * square;
                }
                term *= u;
            }
        }
        let normal = Mat::from_fn(3, 3, |i, j| moments[i + j]).llt(Side::Lower).ok()?;
        let solution = normal.solve(Mat::from_fn(3, 1, |i, _| right[i]));
        Some(Self(std::array::from_fn(|i| solution[(i, 0)])))
    }

    /// The quadratic with enough added to be at least `least` on [−1, 1].
    fn lifted(mut self, least: f64) -> Self {
        let vertex = (-0.5 * self.0[1] / self.0[2]).clamp(-1.0, 1.0);
        let lowest = self.at(-1.0).min(self.at(1.0)).min(self.at(vertex));
        self.0[0] += (least - lowest).max(0.0);
        self
    }
}
