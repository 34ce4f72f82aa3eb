//! The weak form against its plain twin and against exact integrals.

mod convolution;
mod covariance;
mod uneven;

use wsindy_model::{Silent, Trajectory};
use wsindy_weak::Source;

fn source(trajectory: &Trajectory) -> Source<'_> {
    let has_missing = trajectory.whole().unwrap().iter().flatten().any(|u| u.is_nan());
    Source { trajectory, units: &[1.0; 4], has_missing, memory: 1 << 12, progress: &Silent }
}

fn proptest_config(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
