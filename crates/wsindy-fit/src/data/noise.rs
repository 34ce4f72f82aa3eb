//! The noise level of a variable, pooled over trajectories.

use wsindy_weak::Differences;

use super::Record;

/// What the differences of a variable say about its noise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NoiseEstimate {
    /// σ, in the variable's internal unit.
    pub sigma: f64,
    /// The relative standard error of σ².
    pub uncertainty: f64,
    /// Whether the highest wavenumbers have a flat spectrum, as white noise does.
    pub is_flat: bool,
}

impl NoiseEstimate {
    /// Sixth differences on the axis that gives the least. Where twelfth differences give clearly
    /// less still, the signal reaches into the sixth, as it does on a coarse grid.
    pub(super) fn new(records: &[Record], variable: usize, unit: f64) -> Self {
        let level = |axis: usize, order: usize| {
            let mut differences = Differences::default();
            for record in records {
                let (lines, sampling) = record.measured_lines(axis, variable);
                differences.extend(order, lines, sampling, unit);
            }
            // Neighbouring differences share samples, which widens the error by this much.
            let error = (2.0 * (order as f64 * std::f64::consts::FRAC_PI_2).sqrt()
                / differences.count() as f64)
                .sqrt();
            Some((differences.level()?, error))
        };
        let along = |axis: usize| {
            let (sixth, error) = level(axis, 6)?;
            let plain = Self { sigma: sixth, uncertainty: error, is_flat: true };
            let Some((twelfth, error)) = level(axis, 12) else { return Some(plain) };
            let falls = twelfth < sixth * (0.98 - 0.5 * error);
            Some(if falls {
                Self { sigma: twelfth, uncertainty: error, is_flat: false }
            } else {
                plain
            })
        };
        let all: Vec<_> = (0..records[0].samplings.len()).filter_map(along).collect();
        // An axis with few differences would often give the least by chance.
        let bound = |noise: &&Self| noise.sigma * (1.0 + noise.uncertainty);
        let least = all.iter().min_by(|a, b| bound(a).total_cmp(&bound(b)));
        least.copied().unwrap_or(Self { uncertainty: 1.0, ..Self::default() })
    }
}
