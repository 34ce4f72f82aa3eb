//! The one test of whether noise explains a residual.
//!
//! A residual's squared length over its expectation is `χ²_ν / ν`, whose cube root is nearly normal
//! (Wilson and Hilferty, 1931). The test is two-sided: a residual far under the noise shows that
//! the noise is overstated, and then it could hide anything.

use wsindy_survey::MODEL_ERROR;

/// A residual this many times as long as another is of another order: no error in the noise's
/// level, and no chance, makes up for it.
pub const DISTANT: f64 = 2.0;

/// The ratio of a mean square to its expectation that lies three standard deviations up, given
/// its relative standard error.
pub fn most_by_chance(scatter: f64) -> f64 {
    (1.0 + scatter).powi(3)
}

/// Where a residual lies against what is expected.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Adequacy {
    /// The noise is overstated.
    Below,
    /// Noise and discretisation explain it.
    Within,
    /// It is too large, or has structure that the noise lacks.
    #[default]
    Above,
}

impl std::fmt::Display for Adequacy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Below => "far under the noise",
            Self::Within => "noise explains the residual",
            Self::Above => "noise does not explain the residual",
        })
    }
}

/// What a squared residual is held against, all in one unit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expectation {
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

    /// The largest misfit that noise plausibly gives: three standard deviations up. With few rows
    /// a `DISTANT` residual is not significant, but it is no reason for trust either.
    pub fn most(&self) -> f64 {
        (MODEL_ERROR * most_by_chance(self.scatter())).min(DISTANT * DISTANT)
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
    pub fn judge(&self, residual: f64) -> Adequacy {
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

#[cfg(test)]
mod tests {
    use super::*;
    use wsindy_samples::normal;

    fn of_noise(freedom: usize) -> Expectation {
        Expectation { noise: freedom as f64, freedom: freedom as f64, ..Expectation::default() }
    }

    #[test]
    fn noise_passes_and_twice_or_half_its_size_fails() {
        let mut normal = normal(1);
        for freedom in [40, 300, 5000] {
            let draws: Vec<f64> =
                (0..300).map(|_| (0..freedom).map(|_| normal().powi(2)).sum()).collect();
            for (factor, wanted) in
                [(1.0, Adequacy::Within), (4.0, Adequacy::Above), (0.16, Adequacy::Below)]
            {
                let judged = draws.iter().map(|squares| of_noise(freedom).judge(factor * squares));
                let count = judged.filter(|&found| found == wanted).count();
                assert!(count >= 294, "{freedom} rows, {factor}: {count}");
            }
        }
    }

    #[test]
    fn discretisation_excuses_a_large_residual_and_not_a_small_one() {
        let expected = Expectation { discretisation: 900.0, ..of_noise(100) };
        let judged = [10.0, 100.0, 1000.0, 3000.0].map(|squares| expected.judge(squares));
        assert_eq!(judged, [Adequacy::Below, Adequacy::Within, Adequacy::Within, Adequacy::Above]);
    }

    #[test]
    fn a_misfit_is_positive_and_finite_whatever_is_compared() {
        let sizes = [0.0, 1e-300, 1.0, 1e300];
        for (noise, residual) in sizes.iter().flat_map(|&a| sizes.map(|b| (a, b))) {
            let misfit = Expectation { noise, ..of_noise(10) }.misfit(residual);
            assert!((1e-16..1e32).contains(&misfit), "{residual} over {noise}: {misfit}");
        }
    }
}
