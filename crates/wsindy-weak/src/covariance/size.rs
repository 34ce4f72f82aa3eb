//! The memory that a noise model takes, checked before it is asked for.

use wsindy_model::{Error, Function, Result, significant};

use crate::unbiased::Noise;

/// The bytes that any fit may take for it, as for G. `--memory` can allow more.
const LEAST_LIMIT: u64 = 4 << 30;

/// The bytes of the pointwise covariance of every pair of `functions`.
pub(super) fn of_pairs(noise: &Noise, functions: &[Function]) -> f64 {
    let entries = |f: usize| {
        let atoms = functions[..=f].iter().map(|g| noise.covariance_atoms(&functions[f], g));
        // A growing list takes the next power of two.
        atoms.map(|atoms| atoms.log2().ceil().exp2()).sum::<f64>()
    };
    (0..functions.len()).map(entries).sum::<f64>() * size_of::<(usize, f64)>() as f64
}

/// Refuses a part of the model that would take `bytes`.
pub(super) fn check(bytes: f64, memory: u64) -> Result<()> {
    let limit = memory.max(LEAST_LIMIT) as f64;
    let gib = |bytes: f64| significant(bytes / f64::from(1 << 30), 2);
    if bytes <= limit {
        return wsindy_memory::require(bytes, "the noise's covariance", "Lower --degree");
    }
    Err(Error::infeasible(
        format!(
            "the noise's covariance for this library would take about {} GiB, and the limit is {} GiB",
            gib(bytes),
            gib(limit)
        ),
        "Lower --degree, list fewer terms with --terms, or allow it with --memory",
    ))
}
