//! Noise that grows with the signal: a variance that is quadratic in the clean value.
//!
//! That covers a constant share of the signal, counting noise, and either above a background. It
//! is fitted to squared differences by iteratively reweighted least squares, as a gamma model.

use faer::{Mat, Side, linalg::solvers::Solve};

use crate::statistics::{OUTLYING, ROUNDS, SAME_VARIANCE, SUBSTANTIAL};

/// The mean and the variance of the clean values under a difference, weighted as its noise is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Values {
    mean: f64,
    variance: f64,
}

impl Values {
    /// From the least-squares parabola through the five samples in the middle of the difference.
    pub(super) fn under(order: usize, [a, b, c, d, e]: [f64; 5]) -> Self {
        // The variance of the offset from the middle, under the squared binomial weights.
        let width = (order * order) as f64 / (8 * order - 4) as f64;
        let slope = (2.0 * (e - a) + d - b) / 10.0;
        let bend = (2.0 * (a + e - c) - b - d) / 14.0;
        Self {
            mean: (a + b + c + d + e) / 5.0 + (width - 2.0) * bend,
            variance: width * slope * slope,
        }
    }

    /// The means of 1, u and u².
    fn powers(self) -> [f64; 3] {
        [1.0, self.mean, self.mean * self.mean + self.variance]
    }
}

/// The variance at each clean value, over its mean.
#[derive(Clone, Copy, Debug)]
pub struct Growth([f64; 3]);

impl Growth {
    /// A quadratic, from the constant up.
    pub fn new(coefficients: [f64; 3]) -> Self {
        Self(coefficients)
    }

    /// The quadratic, from the constant up.
    pub fn coefficients(&self) -> [f64; 3] {
        self.0
    }

    /// The factor at a value.
    pub fn at(&self, u: f64) -> f64 {
        self.0[0] + u * (self.0[1] + u * self.0[2])
    }

    /// The mean factor of some values.
    pub(super) fn over(&self, values: Values) -> f64 {
        self.at(values.mean) + self.0[2].max(0.0) * values.variance
    }

    /// The growth that fits pairs of values and a squared difference, and the mean variance,
    /// unless that is flat. It is positive over the `range` of the noisy values.
    pub(super) fn fit(pairs: &[(Values, f64)], range: [f64; 2]) -> Option<(Self, f64)> {
        let (middle, radius) = (range[0].midpoint(range[1]), (range[1] - range[0]) / 2.0);
        let scaled = |Values { mean, variance }| Values {
            mean: (mean - middle) / radius,
            variance: variance / (radius * radius),
        };
        let pairs: Vec<_> = pairs.iter().map(|&(u, square)| (scaled(u), square)).collect();
        let mean = |f: &dyn Fn(&(Values, f64)) -> f64| {
            pairs.iter().map(f).sum::<f64>() / pairs.len() as f64
        };
        let mut variance = Self([mean(&|pair| pair.1), 0.0, 0.0]);
        let mut average = variance.0[0];
        for _ in 0..ROUNDS {
            variance = variance.reweighted(&pairs)?;
            average = mean(&|pair| variance.over(pair.0));
            // It is flat if a standard deviation below its mean and one above are the same noise.
            let scatter = mean(&|pair| (variance.over(pair.0) / average - 1.0).powi(2)).sqrt();
            if 2.0 * scatter < SAME_VARIANCE.ln() {
                return None;
            }
            // The weight of a value with no substantial noise would rest on an extrapolation.
            variance = variance.lifted(SUBSTANTIAL.powi(2) * average);
        }
        let [a, b, c] = variance.0.map(|c| c / average);
        let (b, c) = (b / radius, c / (radius * radius));
        let growth = Self([a - b * middle + c * middle * middle, b - 2.0 * c * middle, c]);
        (average > 0.0 && growth.0.iter().all(|c| c.is_finite())).then_some((growth, average))
    }

    fn reweighted(&self, pairs: &[(Values, f64)]) -> Option<Self> {
        let mut normal = [[0.0; 3]; 3];
        let mut right = [0.0; 3];
        for &(values, square) in pairs {
            let variance = self.over(values);
            let square = square.min(OUTLYING * OUTLYING * variance);
            let weight = (variance * variance).recip();
            let powers = values.powers();
            for ((row, right), power) in normal.iter_mut().zip(&mut right).zip(powers) {
                row.iter_mut().zip(powers).for_each(|(sum, other)| *sum += weight * power * other);
                *right += weight * power * square;
            }
        }
        let normal = Mat::from_fn(3, 3, |i, j| normal[i][j]).llt(Side::Lower).ok()?;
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
