//! The laws of measurement noise.

use serde::{Deserialize, Serialize};

/// The distribution of white noise of mean zero and standard deviation σ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NoiseLaw {
    /// Normal.
    #[default]
    Gaussian,
    /// Uniform on [−√3 σ, √3 σ].
    Uniform,
    /// Normal, and added to the logarithm. The moments below are then those of that logarithm.
    Lognormal,
}

crate::named_choices!(NoiseLaw: Gaussian = "gaussian", Uniform = "uniform", Lognormal = "lognormal");

impl NoiseLaw {
    /// The names of the laws whose noise is added to the values.
    pub const ADDITIVE: &[&str] = &["gaussian", "uniform"];

    /// The moment `E[ε^k]`.
    pub fn moment(self, sigma: f64, k: u32) -> f64 {
        if k % 2 == 1 {
            return 0.0;
        }
        let standard = match self {
            Self::Gaussian | Self::Lognormal => (1..k).step_by(2).map(f64::from).product(),
            Self::Uniform => 3f64.powi(k as i32 / 2) / f64::from(k + 1),
        };
        standard * sigma.powi(k as i32)
    }

    /// The characteristic function `E[cos(ωε)]`: the factor by which noise damps a sine.
    pub fn characteristic(self, sigma: f64, omega: f64) -> f64 {
        match self {
            Self::Gaussian | Self::Lognormal => (-0.5 * (sigma * omega).powi(2)).exp(),
            Self::Uniform => {
                let x = 3f64.sqrt() * sigma * omega;
                if x == 0.0 { 1.0 } else { x.sin() / x }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_are_the_taylor_coefficients_of_the_characteristic_function() {
        for law in [NoiseLaw::Gaussian, NoiseLaw::Uniform] {
            let (sigma, omega) = (0.7, 1.3f64);
            let (mut sum, mut factor) = (0.0, 1.0);
            for k in (0..40).step_by(2) {
                sum += factor * law.moment(sigma, k);
                factor *= -omega * omega / f64::from((k + 1) * (k + 2));
            }
            assert!((sum - law.characteristic(sigma, omega)).abs() < 1e-14);
            assert!((law.moment(sigma, 2) - sigma * sigma).abs() < 1e-15);
        }
    }
}
