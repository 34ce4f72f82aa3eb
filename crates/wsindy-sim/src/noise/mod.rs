//! Measurement noise. A clean value u becomes
//!
//! ```text
//! u + √(σ² + (P u)²) z + o,
//! ```
//!
//! where z has unit variance and may be correlated, P is the proportional part, and o is 0 or an
//! outlier. The square root is the spread of two independent noises of spreads σ and P |u|.
//! Log-normal noise gives `u exp(σ z) + o` instead.

mod distribution;
mod kinds;
mod stream;
mod white;

pub use distribution::Noise;
pub use kinds::NoiseKinds;
pub(crate) use kinds::{MAX_LEVEL, numbers};
pub(crate) use stream::Draws;
use stream::Stream;
pub use white::add_noise;

impl Noise<'_> {
    /// Writes `clean` plus noise to `noisy`. Both are row-major arrays of `shape`, with time last.
    ///
    /// The noise depends on `key` alone, never on the CPU or the thread.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn add(&self, clean: &[f64], noisy: &mut [f64], shape: &[usize], key: &[u64]) {
        if self.kinds.is_white() {
            return add_noise(clean, noisy, self.sigma, self.law, key);
        }
        let correlations = self.kinds.correlations(shape.len());
        noisy.copy_from_slice(clean);
        Stream::new(self, shape, &correlations, key).add(noisy);
    }

    /// The noise for one frame after another, each with all `fields`, on a grid with time last.
    pub(crate) fn frames(&self, fields: usize, shape: &[usize], key: &[u64]) -> Stream {
        let correlations = self.kinds.correlations(shape.len());
        Stream::new(self, &frame_order(shape, fields), &frame_order(&correlations, 0.0), key)
    }
}

/// From an entry for each axis, time last, to the order of frames: time, field, space.
fn frame_order<T: Copy>(axes: &[T], field: T) -> Vec<T> {
    let (time, space) = axes.split_last().expect("every grid has a time axis");
    [&[*time, field], space].concat()
}
