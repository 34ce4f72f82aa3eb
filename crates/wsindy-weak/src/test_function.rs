//! The test functions φ on [−1, 1], with analytic derivatives.

use serde::{Deserialize, Serialize};

/// The bump's sharpness, as in the paper.
const BUMP_DECAY: f64 = 9.0;

/// The shape of the test function on each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TestFunction {
    /// `exp(9 / (v² − 1))`.
    Bump,
    /// `(1 − v²)^p`.
    Polynomial,
}

wsindy_model::named_choices!(TestFunction: Bump = "bump", Polynomial = "polynomial");

impl TestFunction {
    /// φ(v), which is 0 outside (−1, 1). The bump ignores `power`.
    pub fn value(self, power: u32, v: f64) -> f64 {
        let mut value = [0.0];
        self.derivatives(power, v, &mut value);
        value[0]
    }

    /// The half-width over the standard deviation.
    pub fn reach(self, power: u32) -> f64 {
        let power = match self {
            // The power at which the polynomial has the bump's variance.
            Self::Bump => 10.2,
            Self::Polynomial => f64::from(power),
        };
        (2.0 * power + 3.0).sqrt()
    }

    /// Fills `out[q]` with the q-th derivative at v.
    pub(crate) fn derivatives(self, power: u32, v: f64, out: &mut [f64]) {
        out.fill(0.0);
        if v.abs() >= 1.0 {
            return;
        }
        let s = (1.0 - v) * (1.0 + v);
        match self {
            // Leibniz's rule on φ' = g'φ, with the exponent g = −4.5 (1/(1 − v) + 1/(1 + v)).
            Self::Bump => {
                out[0] = (-BUMP_DECAY / s).exp();
                let (right, left) = (1.0 / (1.0 - v), -1.0 / (1.0 + v));
                for q in 1..if out[0] > 0.0 { out.len() } else { 0 } {
                    let (mut falling, mut a, mut b) = (1.0, right, left);
                    for k in 1..=q {
                        (a, b) = (a * right, b * left);
                        out[q] -= 0.5 * BUMP_DECAY * falling * k as f64 * (a - b) * out[q - k];
                        falling *= (q - k) as f64;
                    }
                }
            }
            // Leibniz's rule on (1 − v²) φ' = −2p v φ.
            Self::Polynomial => {
                let p = f64::from(power);
                out[0] = s.powi(power as i32);
                for q in 1..out.len() {
                    let n = (q - 1) as f64;
                    let before = if q > 1 { out[q - 2] } else { 0.0 };
                    out[q] =
                        (2.0 * (n - p) * v * out[q - 1] + n * (n - 1.0 - 2.0 * p) * before) / s;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_derivative_is_the_slope_of_the_one_before() {
        for shape in [TestFunction::Bump, TestFunction::Polynomial] {
            let at = |v| {
                let mut out = [0.0; 11];
                shape.derivatives(16, v, &mut out);
                out
            };
            for v in [-0.83, -0.4, 0.05, 0.61] {
                let (here, left, right) = (at(v), at(v - 1e-6), at(v + 1e-6));
                for q in 1..here.len() {
                    let slope = (right[q - 1] - left[q - 1]) / 2e-6;
                    assert!((slope / here[q] - 1.0).abs() < 1e-6, "{shape} order {q} at {v}");
                }
            }
        }
        assert_eq!(TestFunction::Bump.value(0, 0.5), (-12f64).exp());
        assert_eq!(TestFunction::Polynomial.value(2, 0.5), 0.5625);
    }

    #[test]
    fn reach_is_the_half_width_in_standard_deviations() {
        for shape in [TestFunction::Bump, TestFunction::Polynomial] {
            let grid = (-1000..=1000).map(|i| f64::from(i) / 1000.0);
            let moment = |k| grid.clone().map(|v| v.powi(k) * shape.value(5, v)).sum::<f64>();
            let reach = (moment(0) / moment(2)).sqrt();
            assert!((reach / shape.reach(5) - 1.0).abs() < 0.01, "{shape}: {reach}");
        }
    }
}
