//! The stretches of an ODE's record that a fit kept, each as a trajectory with its own start.

use std::ops::Range;

use ndarray::ArrayD;
use wsindy_fit::Kick;
use wsindy_model::{Dataset, Model, Result, Trajectory};

use crate::account::findings;

/// A shorter stretch does not show its own start.
const LEAST_SAMPLES: usize = 8;

/// The trajectory and the samples of each.
pub(crate) struct Stretches(Vec<(usize, Range<usize>)>);

impl Stretches {
    /// `None` if the fit set no stretch or moment aside.
    pub fn new(model: &Model, data: &Dataset) -> Option<Self> {
        let kicks: Vec<_> = findings(model).iter().filter_map(Kick::from_finding).collect();
        let mut all = Vec::new();
        for (run, trajectory) in data.trajectories().iter().enumerate() {
            let ([time], mut start) = (trajectory.axes(), 0) else { return None };
            let t = time.coordinates();
            for Kick { times, .. } in kicks.iter().filter(|kick| kick.record == run) {
                all.push((run, start..t.partition_point(|&t| t < times.start)));
                start = t.partition_point(|&t| t <= times.end);
            }
            all.push((run, start..t.len()));
        }
        all.retain(|(_, samples)| samples.len() >= LEAST_SAMPLES);
        (!kicks.is_empty() && !all.is_empty()).then_some(Self(all))
    }

    pub fn of(&self, data: &Dataset) -> Result<Dataset> {
        let parts = self
            .0
            .iter()
            .map(|(run, samples)| data.trajectories()[*run].part(std::slice::from_ref(samples)));
        Dataset::new(data.names().clone(), parts.collect::<Result<_>>()?)
    }

    /// Values on the stretches, put back on the grid of the whole `data`. The rest is missing.
    pub fn joined(&self, parts: &Dataset, data: &Dataset) -> Result<Dataset> {
        let blank = |run: &Trajectory| {
            Trajectory::new(
                run.axes().to_vec(),
                vec![ArrayD::from_elem(run.shape(), f64::NAN); run.variables()],
            )
        };
        let mut whole = Dataset::new(
            data.names().clone(),
            data.trajectories().iter().map(blank).collect::<Result<_>>()?,
        )?;
        for ((run, samples), part) in self.0.iter().zip(parts.trajectories()) {
            for (variable, values) in part.whole()?.iter().enumerate() {
                let line = whole.values_mut(*run, variable).expect("it is in memory");
                line[samples.clone()].iter_mut().zip(values).for_each(|(to, value)| *to = *value);
            }
        }
        Ok(whole)
    }
}
