//! What a residual costs, on the scale of χ². It foretells how a score will rank the models.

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

/// A path's misfit counts as this many rows. That is more than its score allows, so that a search also
/// proposes what may gain only with a further term.
const PATH_ROWS: f64 = 30.0;

/// All squares are over the left side's.
#[derive(Clone, Copy, Debug)]
pub enum Cost {
    /// `noise` is what noise is expected to leave, or 0 for clean data; `resolution` is what no data resolve.
    Sketch { rows: f64, noise: f64, resolution: f64 },
    /// `noise` is what a right law would leave, and `variance` its share in one row.
    Path { noise: f64, variance: f64 },
}

impl Cost {
    /// Whether noise may explain a residual.
    pub(crate) fn is_noise(&self, squares: f64) -> bool {
        !matches!(*self, Self::Sketch { noise, .. } if squares >= NOISE_MARGIN * noise)
    }

    /// The cost if all of the residual is smooth.
    pub(crate) fn of_smooth(&self, squares: f64) -> f64 {
        match *self {
            Self::Sketch { resolution, .. } => STRICT_ROWS * (squares + resolution).ln(),
            Self::Path { .. } => self.of(squares),
        }
    }

    pub(crate) fn of(&self, squares: f64) -> f64 {
        match *self {
            // It rises through three ranges: noise, small errors of the model or the data, and a
            // substantial share of the left side.
            Self::Sketch { rows, noise, resolution } => {
                let (rows, noise) = (rows.min(MOST_NOISY_ROWS), NOISE_MARGIN * noise);
                let substantial = noise.max(SUBSTANTIAL.powi(2));
                let floor = |least: f64| floor_for(least, rows);
                let systematic = if noise > 0.0 { SYSTEMATIC_ROWS } else { SMOOTH_ROWS };
                rows * (squares.min(noise) + floor(resolution)).ln()
                    + systematic * (squares.clamp(noise, substantial) + resolution).ln()
                    + rows * (squares.max(substantial) + floor(SUBSTANTIAL.powi(2))).ln()
            }
            // It is χ² near the noise, and the logarithm of a slack far above it.
            Self::Path { noise, variance } => match (squares - noise) / variance {
                excess if excess > 0.0 => PATH_ROWS * (excess / PATH_ROWS).ln_1p(),
                excess => excess,
            },
        }
    }
}
