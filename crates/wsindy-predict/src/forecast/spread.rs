//! The mean and variance of samples with holes.

pub(super) struct Spread {
    pub count: f64,
    pub mean: f64,
    pub variance: f64,
}

/// The spread of those values that exist.
pub(super) fn spread<'a>(values: impl Iterator<Item = &'a f64> + Clone) -> Spread {
    let samples = || values.clone().filter(|u| u.is_finite());
    let count = samples().count() as f64;
    let mean = samples().sum::<f64>() / count;
    Spread { count, mean, variance: samples().map(|u| (u - mean).powi(2)).sum::<f64>() / count }
}
