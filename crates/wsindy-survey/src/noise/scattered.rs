//! The noise of a lattice that stands for scattered samples.

use wsindy_model::{Scatter, Trajectory};

use super::{Description, Level, Profile, floor::Floor};
use crate::statistics::{MINOR, median};

impl Description {
    /// From each run's scatter of one variable, or with the σ of its samples `given`, in the data's units.
    pub fn of_scatter(runs: &[(&Trajectory, &Scatter)], unit: f64, given: Option<f64>) -> Self {
        let mean = |of: fn(&Scatter) -> f64| {
            runs.iter().map(|(_, scatter)| of(scatter)).sum::<f64>() / runs.len() as f64
        };
        let inside = runs.iter().flat_map(|(_, scatter)| &scatter.variances).filter(|v| **v > 0.0);
        let usual = median(&mut Vec::from_iter(inside.copied())).unwrap_or(0.0);
        let (measured, persistence) =
            (mean(|scatter| scatter.sigma), mean(|scatter| scatter.persistence));
        let sigma = given.unwrap_or(measured);
        let scale =
            Some((sigma / measured).powi(2)).filter(|scale| scale.is_finite()).unwrap_or(1.0);
        let power = scale * usual * persistence / (unit * unit);
        let followed = mean(|scatter| scatter.followed);
        let variance = followed * (sigma / unit).powi(2);
        let profile = |(run, scatter): &(&Trajectory, &Scatter)| {
            let cells = run.axes().iter().zip(&scatter.cells).map(|(axis, cells)| {
                let cell =
                    |at: &f64| cells.coordinates().partition_point(|start| start <= at).max(1) - 1;
                axis.coordinates().iter().map(cell).collect()
            });
            let gains = scatter.variances.mapv(|v| if v > 0.0 { v / usual } else { 1.0 });
            Profile::of_cells(cells.collect(), gains)
        };
        let axes = runs[0].0.axes().len();
        let is_noise = given.is_some() || runs.iter().all(|(_, scatter)| scatter.is_noise);
        let gain = Some(power / variance).filter(|gain| gain.is_normal()).unwrap_or(1.0);
        let level = Level { gain, ..Level::white(variance.sqrt()) };
        let (level, floors) = match is_noise {
            false => (Level::white(power.sqrt()), vec![Floor::under_bound(power); axes]),
            true if persistence > 1.0 => (
                level,
                [vec![Floor::white(variance); axes - 1], vec![Floor::persistent(variance, power)]]
                    .concat(),
            ),
            true => (level, Vec::new()),
        };
        Self {
            level,
            floors,
            // The rule for the level is exact only for uniform random points.
            uncertainty: MINOR,
            profiles: runs.iter().map(profile).collect(),
            at_samples: Some(sigma / unit),
            ..Self::default()
        }
    }
}
