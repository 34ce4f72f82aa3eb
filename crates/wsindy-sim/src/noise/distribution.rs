//! The distribution of the noise.

use wsindy_model::NoiseLaw;

use super::kinds::NoiseKinds;

/// All that decides the distribution of the noise.
#[derive(Clone, Copy, Debug)]
pub struct Noise<'a> {
    /// The standard deviation of the part that does not depend on the values.
    pub sigma: f64,
    /// The law of z.
    pub law: NoiseLaw,
    /// How it departs from white noise.
    pub kinds: &'a NoiseKinds,
    /// The standard deviation of the clean data, which is the unit of an outlier's size.
    pub spread: f64,
}
