//! The states' and the columns' paths, with the errors that the unknowns leave in them.

use faer::Mat;

use crate::{
    estimate::Estimate,
    filter::{Pass, Point},
    ode::Lane,
    problem::Problem,
};

/// One quantity at some times. NaN follows a blow-up.
#[derive(Clone, Debug, Default)]
pub struct Band {
    /// Its values.
    pub values: Vec<f64>,
    /// Half the width of each one's 95% interval, to first order in the unknowns.
    pub margins: Vec<f64>,
}

impl Problem<'_> {
    /// Each state and then each column of a run, at rising times from its first on.
    pub fn bands(&self, estimate: &Estimate, run: usize, times: &[f64]) -> Vec<Band> {
        let setting = estimate.fitted.setting(self);
        let unknowns: Vec<_> = self.unknowns_of(run).collect();
        let covariance = Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| {
            estimate.covariance[(unknowns[i], unknowns[j])]
        });
        let clocks: Vec<_> = times.iter().map(|time| time - self.record.runs[run].origin).collect();
        let mut bands = vec![Band::default(); self.sizes.len() + self.record.columns.len()];
        let mut visit = |Point { states, columns }: Point| {
            let width = states.len() / self.sizes.len();
            for (band, row) in bands
                .iter_mut()
                .zip(states.chunks(width).chain(columns.chunks(width)).map(<[Lane]>::as_flattened))
            {
                let slopes = &row[1..=unknowns.len()];
                let pulls = (0..slopes.len()).map(|j| {
                    covariance.col_as_slice(j).iter().zip(slopes).map(|(c, s)| c * s).sum::<f64>()
                });
                let variance: f64 = pulls.zip(slopes).map(|(pull, slope)| pull * slope).sum();
                band.values.push(row[0]);
                band.margins.push(estimate.quantile * variance.max(0.0).sqrt());
            }
        };
        setting.follow(run, &estimate.values, &clocks, &mut Pass::default(), &mut visit);
        bands
            .iter_mut()
            .flat_map(|band| [&mut band.values, &mut band.margins])
            .for_each(|values| values.resize(times.len(), f64::NAN));
        bands
    }
}
