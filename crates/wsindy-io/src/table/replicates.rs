//! Rows of one time, as repeated measurements of one path.

/// Replicates scatter by less than this share of a variable's variance. More, and the rows of one time are different things.
const MOST_SCATTER: f64 = 0.25;
/// The spare samples that tell a variance to within half of it.
const LEAST_SPARE: usize = 8;

/// One variable's values at each time, without the missing ones.
pub(super) struct Replicates(Vec<Vec<f64>>);

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sum of squares about the mean.
fn squares(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

impl Replicates {
    /// `times` has the rows of each time.
    pub fn new(values: &[f64], times: &[&[usize]]) -> Self {
        let at = |rows: &&[usize]| {
            rows.iter().map(|&row| values[row]).filter(|u| u.is_finite()).collect()
        };
        Self(times.iter().map(at).collect())
    }

    pub fn means(&self) -> Vec<f64> {
        self.0.iter().map(|values| mean(values)).collect()
    }

    fn spare(&self) -> usize {
        self.0.iter().map(|values| values.len().saturating_sub(1)).sum()
    }

    /// The variance of one measurement.
    fn variance(&self) -> f64 {
        self.0.iter().map(|values| squares(values)).sum::<f64>() / self.spare() as f64
    }

    /// Whether they agree far better than the values of different times do.
    pub fn agree(&self) -> bool {
        let all = self.0.concat();
        self.variance() < MOST_SCATTER * squares(&all) / all.len() as f64
    }

    /// Whether they differ by no more than successive times do, give or take a factor of two.
    pub fn are_neighbours(&self) -> bool {
        let steps: Vec<_> = self
            .means()
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).powi(2))
            .filter(|s| s.is_finite())
            .collect();
        self.spare() == 0 || self.variance() <= 4.0 * mean(&steps)
    }

    /// The variance of a typical mean, if most times have replicates, and enough to show it.
    pub fn variance_of_means(&self) -> Option<f64> {
        let shares: Vec<_> = self
            .0
            .iter()
            .filter(|own| !own.is_empty())
            .map(|own| (own.len() as f64).recip())
            .collect();
        (self.spare() >= LEAST_SPARE.max(self.0.len() / 2)).then(|| self.variance() * mean(&shares))
    }

    /// How much likelier it is, as a χ², that the rows of each time lead on to the next, as they do under a coarse clock.
    pub fn progress(&self) -> f64 {
        let means = self.means();
        let mut gain = 0.0;
        for (values, around) in self.0[1..].iter().zip(means.windows(3)) {
            let (count, rise) = (values.len() as f64, (around[2] - around[0]) / 2.0);
            for (i, value) in values.iter().enumerate().filter(|_| rise.is_finite()) {
                let expected = rise * ((i as f64 + 0.5) / count - 0.5);
                gain += expected * (2.0 * (value - around[1]) - expected);
            }
        }
        Some(gain / self.variance()).filter(|gain| gain.is_finite()).unwrap_or(0.0)
    }
}
