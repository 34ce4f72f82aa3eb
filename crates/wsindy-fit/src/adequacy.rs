//! The one test of whether noise explains a residual.
//!
//! A residual's squared length over its expectation is `χ²_ν / ν`, whose cube root is nearly normal
//! (Wilson and Hilferty, 1931). The test is two-sided: a residual far under the noise shows that
//! the noise is overstated, and then it could hide anything.

/// The relative error of the noise model itself, which holds its factors constant on blocks.
const MODEL_ERROR: f64 = 1.12;
/// With few rows a large misfit is not significant, but it is no reason for trust either. The
/// scatter is cut off here, which rejects a residual of over twice the noise in any case.
const MOST_SCATTER: f64 = 0.55;

/// The ratio of a mean square to its expectation that lies three standard deviations up, given
/// its relative standard error.
pub(crate) fn most_by_chance(scatter: f64) -> f64 {
    (1.0 + scatter).powi(3)
}

/// Where a residual lies against what is expected.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Adequacy {
    /// The noise is overstated.
    Below,
    /// Noise and discretisation explain it.
    Within,
    /// It is too large, or has structure that the noise lacks.
    #[default]
    Above,
}

/// What a squared residual is held against, all in one unit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Expectation {
    /// What noise gives on average.
    pub noise: f64,
    /// What the quadrature may add.
    pub discretisation: f64,
    /// No data are trusted to tell residuals under this from 0.
    pub resolution: f64,
    /// The degrees of freedom.
    pub freedom: f64,
    /// The relative standard error of `noise`.
    pub uncertainty: f64,
}

impl Expectation {
    fn scatter(&self) -> f64 {
        (2.0 / self.freedom.max(1.0)).sqrt().hypot(self.uncertainty)
    }

    /// The largest misfit that noise plausibly gives: three standard deviations up.
    pub(crate) fn most(&self) -> f64 {
        MODEL_ERROR * most_by_chance(self.scatter().min(MOST_SCATTER))
    }

    /// q: the residual over what is expected of it. It is positive and finite.
    pub(crate) fn misfit(&self, residual: f64) -> f64 {
        let most = (self.noise + self.discretisation).max(self.resolution);
        let ratio = match residual > self.noise {
            true => (residual / most).max(1.0),
            false => residual.max(self.resolution) / self.noise.max(self.resolution),
        };
        if ratio.is_nan() { 1.0 } else { ratio.clamp(f64::EPSILON, f64::EPSILON.powi(-2)) }
    }

    /// The test.
    pub(crate) fn judge(&self, residual: f64) -> Adequacy {
        let misfit = self.misfit(residual);
        if misfit > self.most() {
            Adequacy::Above
        } else if misfit * MODEL_ERROR.powi(2) < (1.0 - self.scatter()).powi(3) {
            Adequacy::Below
        } else {
            Adequacy::Within
        }
    }
}
