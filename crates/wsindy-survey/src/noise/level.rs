//! The size of a noise, as the columns of a weak system need it.

use super::growth::Growth;

/// The noise of one variable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Level {
    /// The standard deviation.
    pub sigma: f64,
    /// How the variance depends on the clean value, if it does. Sines do not allow for it.
    pub growth: Option<Growth>,
    /// The power inside the test functions' band, over that of white noise of this variance.
    pub gain: f64,
}

impl Level {
    /// White noise that does not depend on the signal.
    pub fn white(sigma: f64) -> Self {
        Self { sigma, growth: None, gain: 1.0 }
    }

    /// The noise of a run whose variance is `factor` times as large.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { sigma: self.sigma * factor.sqrt(), ..self }
    }
}
