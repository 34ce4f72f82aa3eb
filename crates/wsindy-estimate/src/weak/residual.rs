//! The size of a weak residual, and the outcome of its test.

use faer::{Col, Mat};

use wsindy_system::residual_norm;

use crate::adequacy::{Adequacy, Expectation};

/// The size of a residual, against the left side and against the noise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Residual {
    /// `‖r‖ / ‖b‖`.
    pub relative: f64,
    /// The share of `‖b‖²`, net of noise, that the equation explains.
    pub explained: f64,
    pub misfit: Option<f64>,
    /// The squared residual over what noise alone gives, with no allowance.
    pub over_noise: f64,
    /// The test of its size.
    pub size: Adequacy,
    /// Whether it has a spectrum that the noise lacks.
    pub has_structure: bool,
    /// Whether the whitened rows establish each term of a PDE. Its plain rows may be mostly the
    /// noise of a high derivative.
    pub is_clear: bool,
}

impl Residual {
    /// Its size, yet to be [`tested`](Self::tested). `variances` is N, unwhitened, over the
    /// weights' columns and then the left side. Returns what noise gives the squared residual too.
    pub fn new(
        z: &Mat<f64>,
        variances: &Mat<f64>,
        weights: &[(usize, f64)],
        left: usize,
    ) -> (Self, f64) {
        let p = weights.len();
        let v = Col::from_fn(p + 1, |i| weights.get(i).map_or(-1.0, |&(_, w)| w));
        let noise = v.transpose() * (variances * &v);
        let (r, b) = (residual_norm(z, weights, left), z.col(left).norm_l2());
        let signal = b * b - variances[(p, p)];
        let explained = if signal > 0.0 && p > 0 { 1.0 - (r * r - noise) / signal } else { 0.0 };
        let relative = if b > 0.0 { r / b } else { 0.0 };
        (Self { relative, explained: explained.clamp(0.0, 1.0), ..Self::default() }, noise.max(0.0))
    }

    /// Unless noise explains it, it explains no more than the share that the whitened rows show.
    /// Noise far from its stated level would otherwise be credited with any residual.
    pub(crate) fn at_most(self, whitened: f64) -> Self {
        let most = if self.size == Adequacy::Within { 1.0 } else { whitened.max(0.0) };
        Self { explained: self.explained.min(most), ..self }
    }

    /// Whether noise explains it, in size and in spectrum.
    pub fn adequacy(&self) -> Adequacy {
        if self.has_structure { Adequacy::Above } else { self.size }
    }

    /// Whether its size is what fails the test.
    pub fn is_too_large(&self) -> bool {
        self.size == Adequacy::Above
    }

    /// Whether the equation tells more of the left side than noise does.
    pub fn is_informative(&self) -> bool {
        self.is_clear || (self.relative <= 1.0 && self.explained >= 1.0 - self.explained)
    }

    /// With the outcome of the test on the squared residual `squares`.
    pub fn tested(self, squares: f64, expected: &Expectation) -> Self {
        Self {
            misfit: Some(expected.misfit(squares)),
            over_noise: squares / expected.noise,
            size: expected.judge(squares),
            ..self
        }
    }
}
