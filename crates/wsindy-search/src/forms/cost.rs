//! What a residual costs, on the scale of χ². It ranks models as `robust` will, in one number.

use wsindy_estimate::floor_for;
use wsindy_survey::SUBSTANTIAL;

/// The residual of clean data is smooth, and each new term can shrink its square about tenfold by
/// chance. So it counts as this many rows, which makes that gain less than a typical penalty.
const SMOOTH_ROWS: f64 = 6.0;
/// Noise ends such gains, so a residual above it counts as more: a term must halve its square.
const SYSTEMATIC_ROWS: f64 = 25.0;
/// By the strictest test, a term of a typical penalty must take three quarters of the square.
const STRICT_ROWS: f64 = 11.0;
/// Least squares takes a column that shares the residual's noise for a term. Such a column seldom
/// explains a tenth of it, which is a typical penalty at this many rows.
const MOST_NOISY_ROWS: f64 = 120.0;
/// The sketch's whitening is rough, so a residual may be noise up to this many times its square.
const NOISE_MARGIN: f64 = 4.0;

/// All squares are over the left side's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub rows: f64,
    /// What noise is expected to leave; 0 for clean data.
    pub noise: f64,
    /// What no data can resolve.
    pub resolution: f64,
}

impl Cost {
    pub fn is_noise(&self, squares: f64) -> bool {
        squares < NOISE_MARGIN * self.noise
    }

    pub fn of_smooth(&self, squares: f64) -> f64 {
        STRICT_ROWS * (squares + self.resolution).ln()
    }

    /// It rises with the residual through three ranges: noise, small errors of the model or the
    /// data, and a substantial share of the left side.
    pub fn of(&self, squares: f64) -> f64 {
        let rows = self.rows.min(MOST_NOISY_ROWS);
        let noise = NOISE_MARGIN * self.noise;
        let substantial = noise.max(SUBSTANTIAL.powi(2));
        let floor = |least: f64| floor_for(least, rows);
        let systematic = if noise > 0.0 { SYSTEMATIC_ROWS } else { SMOOTH_ROWS };
        rows * (squares.min(noise) + floor(self.resolution)).ln()
            + systematic * (squares.clamp(noise, substantial) + self.resolution).ln()
            + rows * (squares.max(substantial) + floor(SUBSTANTIAL.powi(2))).ln()
    }
}
