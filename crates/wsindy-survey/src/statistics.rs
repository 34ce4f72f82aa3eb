//! Order statistics, and the conventions for what noise can and cannot do.

/// The median of |N(0, 1)|.
pub const NORMAL_QUARTILE: f64 = 0.6745;
/// Normal noise passes this many standard deviations once in 370 draws: the bar for a single test.
pub const SIGNIFICANT: f64 = 3.0;
/// Normal noise passes this many standard deviations once in two million samples.
pub const OUTLYING: f64 = 5.0;
/// Two estimates of a variance that differ by less than this factor describe the same noise.
pub const SAME_VARIANCE: f64 = 1.5;
/// The fewest degrees of freedom that tell a variance: their standard error is that factor.
pub const LEAST_FREEDOM: usize = (2.0 / ((SAME_VARIANCE - 1.0) * (SAME_VARIANCE - 1.0))) as usize;
/// At this multiple of the noise's power, whatever else is there is as large. Under it, noise makes
/// most of a residual or a spectrum.
pub const NOISE_LIMITED: f64 = 2.0;
/// The error of the noise model itself, which holds its factors constant on blocks, as a factor.
pub const MODEL_ERROR: f64 = 1.12;
/// A part under this share of its whole is minor: the rest is nearly all of it.
pub const MINOR: f64 = 0.1;
/// The least share of a signal that is a feature of it, and no blemish.
pub const SUBSTANTIAL: f64 = 0.01;
/// No data are trusted to a smaller share of their spread: a solver's tolerance and an
/// instrument's nonlinearity are seldom better.
pub const RESOLUTION: f64 = 3e-4;
/// The least σ of the noise model, in internal units: about the rounding of single precision. Clean
/// data needs some weighting too.
pub const LEAST_SIGMA: f64 = 1e-7;
/// The most rounds of a fixed-point iteration. Each converges in two or three, if it does at all.
pub const ROUNDS: usize = 6;
/// The error of a median of this many samples is not substantial.
const SAMPLES: usize = (1.0 / (SUBSTANTIAL * SUBSTANTIAL)) as usize;
/// A statistic of a whole record reads about this many points, if each costs a logarithm. They fix a
/// variance to 1%.
pub(crate) const MOST_POINTS: usize = 1 << 17;

/// The h that noise reaches in none of `count` tests, if it has a chance of e^−h in each. To pass
/// it is as telling as one test that is `SIGNIFICANT`.
pub(crate) fn largest_by_chance(count: usize) -> f64 {
    (count as f64).ln() + SIGNIFICANT * SIGNIFICANT / 2.0
}

/// The median of a mean of so many squares of standard normal noise, by Wilson and Hilferty.
pub fn median_of_mean_square(freedom: f64) -> f64 {
    (1.0 - 2.0 / (9.0 * freedom)).powi(3)
}

/// The lower median. The values are reordered.
pub fn median(values: &mut [f64]) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median of enough of the values.
pub(crate) fn sampled_median(values: &[f64]) -> Option<f64> {
    median(&mut values.iter().step_by(sampling_stride(values.len())).copied().collect::<Vec<_>>())
}

/// A stride that leaves enough of `count` values. It is odd, so that it does not keep meeting the
/// same place of lines whose length is a power of two.
pub fn sampling_stride(count: usize) -> usize {
    (count / SAMPLES) | 1
}

/// The 97.5% point of Student's t, to 0.1%: a table, and then the Cornish–Fisher expansion.
pub fn student(freedom: usize) -> f64 {
    const Z: f64 = wsindy_model::NINETY_FIVE;
    let v = freedom as f64;
    [12.706, 4.303, 3.182, 2.776, 2.571, 2.447].get(freedom - 1).copied().unwrap_or_else(|| {
        Z + (Z.powi(3) + Z) / (4.0 * v)
            + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * v * v)
            + (3.0 * Z.powi(7) + 19.0 * Z.powi(5) + 17.0 * Z.powi(3) - 15.0 * Z)
                / (384.0 * v.powi(3))
    })
}
