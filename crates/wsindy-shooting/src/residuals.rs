//! What each column's residuals are like.

use wsindy_survey::{LEAST_FREEDOM, MINOR, NORMAL_QUARTILE, OUTLYING, median};

use crate::{descent::Solved, filter::Setting};

/// The residuals of one column.
#[derive(Clone, Copy, Debug, Default)]
pub struct Residuals {
    /// Their number.
    pub count: usize,
    /// The sum of their squares, in σ.
    pub squares: f64,
    /// That of neighbours in time.
    pub correlation: f64,
    /// Their root mean square over the column's spread, on the scale on which the noise is added.
    pub share: f64,
    /// The same on the scale of the data.
    pub path_error: f64,
    /// That in the data's units.
    pub miss: f64,
}

impl Residuals {
    /// Whether neighbours are more alike than those of white noise are, by so many standard deviations.
    pub fn is_smooth(&self, deviations: f64) -> bool {
        // Residuals of a fit are a little opposed to their neighbours.
        (self.correlation + (self.count as f64).recip()) * (self.count as f64).sqrt() > deviations
    }

    /// The power at low frequencies over that of white noise, as of a first-order autoregression.
    pub fn colour(&self) -> f64 {
        ((1.0 + self.correlation) / (1.0 - self.correlation)).max(1.0)
    }
}

impl Setting<'_> {
    pub fn residuals(&self, solved: &Solved) -> Vec<Residuals> {
        let (mut all, mut residuals) =
            (vec![Residuals::default(); self.levels.len()], solved.pass.residuals.iter());
        for run in &self.record.runs {
            let mut last = vec![0.0; all.len()];
            for (sample, &r) in run.samples.iter().zip(&mut residuals) {
                let (own, level) = (&mut all[sample.column], self.levels[sample.column]);
                own.count += 1;
                own.squares += r * r;
                own.correlation += r * std::mem::replace(&mut last[sample.column], r);
                let miss = if level.is_logarithmic() {
                    sample.value * (-r * level.sigma).exp_m1()
                } else {
                    r * level.sigma
                };
                own.miss += miss * miss;
            }
        }
        for ((own, level), column) in all.iter_mut().zip(&self.levels).zip(&self.record.columns) {
            own.correlation /= own.squares.max(f64::MIN_POSITIVE);
            own.share =
                (own.squares / own.count as f64).sqrt() * level.sigma / level.spread(column);
            own.miss = (own.miss / own.count as f64).sqrt();
            own.path_error = own.miss / column.spread;
        }
        all
    }

    /// The places of the samples that lie alone, further from the solution than noise reaches.
    pub fn spikes(&self, solved: &Solved) -> Vec<usize> {
        let mut spikes = Vec::new();
        for column in 0..self.levels.len() {
            let places =
                self.record.all().enumerate().filter(|(_, sample)| sample.column == column);
            let own: Vec<_> =
                places.map(|(place, _)| (place, solved.pass.residuals[place].abs())).collect();
            // With fewer, the noise's level is too uncertain to call any sample impossible.
            if own.len() < 2 * LEAST_FREEDOM + self.problem.unknowns() {
                continue;
            }
            let typical = median(&mut Vec::from_iter(own.iter().map(|(_, size)| *size)))
                .unwrap_or(0.0)
                / NORMAL_QUARTILE;
            let is_spike = |&k: &usize| {
                let beside = [k.wrapping_sub(1), k + 1].into_iter().filter_map(|k| own.get(k));
                own[k].1 > OUTLYING * beside.map(|(_, size)| size / 2.0).fold(typical, f64::max)
            };
            let found: Vec<_> = (0..own.len()).filter(is_spike).map(|k| own[k].0).collect();
            let is_few = (found.len() as f64) < MINOR * own.len() as f64;
            spikes.extend(found.into_iter().filter(|_| is_few));
        }
        spikes.sort_unstable();
        spikes
    }
}
