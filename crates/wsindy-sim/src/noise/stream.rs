//! Noise for a row-major array that arrives a piece at a time.
//!
//! White samples e become correlated along an axis by the first-order autoregression
//!
//! ```text
//! z[0] = e[0],    z[i] = R z[i − 1] + √(1 − R²) e[i],
//! ```
//!
//! which has unit variance from its first sample on, and correlation R^k at lag k. Applied along
//! several axes in turn, the correlations multiply.
//!
//! Such sums of uniform samples are not uniform. So correlated uniform noise is √3 erf(z / √2) of a
//! normal z. That map turns a correlation ρ into (6/π) asin(ρ/2), so z is given ρ = 2 sin(πR/6).

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_6};

use wsindy_model::NoiseLaw;

use super::{Noise, add_noise};

/// Samples are drawn in blocks of this many, each with its own key. Every seed's noise depends on it.
const BLOCK: usize = 4096;
/// Added to a key, so that the places of outliers are independent of the other noise.
const OUTLIER_KEY: u64 = 1;

/// It holds one slice across the outermost correlated axis, and never the whole array.
pub(crate) struct Stream {
    draws: Draws,
    recursions: Vec<Recursion>,
    /// Whether normal samples are mapped to uniform ones.
    flatten: bool,
    /// Whether the noise is added to the logarithms.
    multiplies: bool,
    /// σ and P, unless the draws have their final size already.
    levels: Option<[f64; 2]>,
    outliers: Option<Outliers>,
    /// The noise of the piece in hand.
    samples: Vec<f64>,
}

impl Stream {
    /// `correlations` has an entry for each axis of `shape`.
    pub(super) fn new(noise: &Noise, shape: &[usize], correlations: &[f64], key: &[u64]) -> Self {
        let correlated = (0..shape.len()).filter(|&axis| correlations[axis] != 0.0);
        let flatten = noise.law == NoiseLaw::Uniform && correlated.clone().next().is_some();
        let recursions = correlated.map(|axis| {
            let r = correlations[axis];
            Recursion::new(&shape[axis..], if flatten { 2.0 * libm::sin(FRAC_PI_6 * r) } else { r })
        });
        let levels = (flatten || noise.kinds.proportional.is_some())
            .then_some([noise.sigma, noise.kinds.proportional.unwrap_or(0.0)]);
        let multiplies = noise.law == NoiseLaw::Lognormal;
        let law = if flatten || multiplies { NoiseLaw::Gaussian } else { noise.law };
        let outliers = noise.kinds.outliers.map(|share| Outliers {
            draws: Draws::new(1.0, NoiseLaw::Uniform, &[key, &[OUTLIER_KEY]].concat()),
            bound: share * 3f64.sqrt(),
            size: noise.kinds.size() * noise.spread,
        });
        Self {
            draws: Draws::new(if levels.is_some() { 1.0 } else { noise.sigma }, law, key),
            recursions: recursions.collect(),
            flatten,
            multiplies,
            levels,
            outliers,
            samples: Vec::new(),
        }
    }

    /// Adds noise to the array's next values. How the array is cut into pieces changes no bit.
    pub fn add(&mut self, values: &mut [f64]) {
        if self.recursions.is_empty() && self.levels.is_none() && !self.multiplies {
            self.draws.zip(values, |value, noise| *value += noise);
        } else {
            self.add_shaped(values);
        }
        if let Some(outliers) = &mut self.outliers {
            outliers.add(values);
        }
    }

    fn add_shaped(&mut self, values: &mut [f64]) {
        for piece in values.chunks_mut(BLOCK) {
            self.samples.resize(piece.len(), 0.0);
            self.draws.zip(&mut self.samples, |sample, draw| *sample = draw);
            for recursion in &mut self.recursions {
                recursion.apply(&mut self.samples);
            }
            // The functions are libm's, because the platform's differ in their last digits.
            if self.flatten {
                for z in &mut self.samples {
                    *z = 3f64.sqrt() * libm::erf(*z * FRAC_1_SQRT_2);
                }
            }
            if let Some([sigma, proportional]) = self.levels {
                for (z, u) in self.samples.iter_mut().zip(&*piece) {
                    *z *= libm::hypot(sigma, proportional * u);
                }
            }
            for (value, &noise) in piece.iter_mut().zip(&self.samples) {
                *value = if self.multiplies { *value * libm::exp(noise) } else { *value + noise };
            }
        }
    }
}

/// An endless run of white samples.
pub(crate) struct Draws {
    sigma: f64,
    law: NoiseLaw,
    /// Ends in the next block's number.
    key: Vec<u64>,
    block: Vec<f64>,
    used: usize,
}

impl Draws {
    pub fn new(sigma: f64, law: NoiseLaw, key: &[u64]) -> Self {
        Self { sigma, law, key: [key, &[0]].concat(), block: vec![0.0; BLOCK], used: BLOCK }
    }

    /// Passes each value to `update` with the next draw.
    pub fn zip(&mut self, mut values: &mut [f64], update: impl Fn(&mut f64, f64)) {
        while !values.is_empty() {
            if self.used == BLOCK {
                add_noise(&[0.0; BLOCK], &mut self.block, self.sigma, self.law, &self.key);
                *self.key.last_mut().expect("a key ends in a block's number") += 1;
                self.used = 0;
            }
            let count = values.len().min(BLOCK - self.used);
            for (value, &draw) in values.iter_mut().zip(&self.block[self.used..]) {
                update(value, draw);
            }
            values = &mut values[count..];
            self.used += count;
        }
    }
}

/// The autoregression along one axis.
struct Recursion {
    correlation: f64,
    /// √(1 − R²).
    innovation: f64,
    points: usize,
    /// The slice one step back along the axis.
    previous: Vec<f64>,
    /// The next sample's index along the axis.
    index: usize,
    /// Its place in the slice.
    place: usize,
}

impl Recursion {
    /// Along the first axis of `shape`, which starts afresh each time that it ends.
    fn new(shape: &[usize], correlation: f64) -> Self {
        Self {
            correlation,
            innovation: (1.0 - correlation * correlation).sqrt(),
            points: shape[0],
            previous: vec![0.0; shape[1..].iter().product()],
            index: 0,
            place: 0,
        }
    }

    fn apply(&mut self, samples: &mut [f64]) {
        for z in samples {
            if self.index > 0 {
                *z = self.correlation * self.previous[self.place] + self.innovation * *z;
            }
            self.previous[self.place] = *z;
            self.place += 1;
            if self.place == self.previous.len() {
                self.place = 0;
                self.index = if self.index + 1 == self.points { 0 } else { self.index + 1 };
            }
        }
    }
}

/// Moves a value by `size` where a uniform draw on ±√3 lies within ±`bound`, to that draw's side.
struct Outliers {
    draws: Draws,
    bound: f64,
    size: f64,
}

impl Outliers {
    fn add(&mut self, values: &mut [f64]) {
        self.draws.zip(values, |value, draw| {
            if draw.abs() < self.bound {
                *value += self.size.copysign(draw);
            }
        });
    }
}
