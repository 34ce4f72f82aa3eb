//! What is known about the data before any term is tried.

mod noise;
mod record;
mod redundancy;

use wsindy_model::{Dataset, Error, Names, Progress, Result, Trajectory};
use wsindy_weak::Extent;

pub(crate) use noise::NoiseEstimate;
pub(crate) use record::Record;
pub(crate) use redundancy::Redundancy;

use crate::{FitOptions, units::unit_for};

/// A data set, surveyed.
pub(crate) struct Surveyed<'a> {
    pub names: &'a Names,
    pub records: Vec<Record<'a>>,
    /// The grid points that were given, missing ones included.
    pub points: usize,
    /// The internal unit of each variable.
    pub units: Vec<f64>,
    /// The noise of each variable, in its internal unit.
    pub noise: Vec<NoiseEstimate>,
    pub redundancies: Vec<Option<Redundancy>>,
    pub warnings: Vec<String>,
}

impl<'a> Surveyed<'a> {
    pub(crate) fn new(
        data: &'a Dataset,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (names, trajectories) = (data.names(), data.trajectories());
        let points = trajectories.iter().map(|trajectory| trajectory.points()).sum();
        progress.begin("Surveying the data", points as u64);
        let record = |(index, trajectory)| {
            let record = Record::new(index, trajectory, options.memory(), progress);
            record.map_err(|e| {
                if trajectories.len() > 1 {
                    e.about(format!("trajectory {}", index + 1))
                } else {
                    e
                }
            })
        };
        let records = trajectories.iter().enumerate().map(record).collect::<Result<Vec<_>>>()?;

        let variables = 0..names.variables().len();
        let extent = |v: usize| {
            records.iter().map(|r| r.survey.extents[v]).fold(Extent::EMPTY, Extent::join)
        };
        let extents: Vec<_> = variables.clone().map(extent).collect();
        let units: Vec<_> = extents.iter().map(|extent| unit_for(extent.magnitude())).collect();
        let given = given_noise(&options.sigma, names)?;
        let noise = variables.map(|v| match given.get(v) {
            Some(sigma) => {
                NoiseEstimate { sigma: sigma / units[v], uncertainty: 0.0, is_flat: true }
            }
            None => NoiseEstimate::new(&records, v, units[v]),
        });
        let (noise, redundancies) = (noise.collect(), redundancy::find(&records, &extents, &units));
        let mut this =
            Self { names, records, points, units, noise, redundancies, warnings: Vec::new() };
        this.warnings = this.notes(&extents);
        Ok(this)
    }

    /// The trajectories, repaired.
    pub(crate) fn trajectories(&self) -> Vec<&Trajectory> {
        self.records.iter().map(|record| &*record.trajectory).collect()
    }

    /// σ of each variable, in internal units.
    pub(crate) fn internal_sigma(&self) -> Vec<f64> {
        self.noise.iter().map(|noise| noise.sigma).collect()
    }

    /// σ of each variable, in the data's units.
    pub(crate) fn sigma(&self) -> Vec<f64> {
        self.noise.iter().zip(&self.units).map(|(noise, unit)| noise.sigma * unit).collect()
    }

    /// The fields that are neither constant nor copies.
    pub(crate) fn active_fields(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.names.fields().len()).filter(|&field| self.redundancies[field].is_none())
    }

    /// k* of each axis of a record, in radians per step.
    pub(crate) fn corners<'r>(&self, record: &'r Record) -> &'r [f64] {
        record.corners(self.active_fields().map(|f| (f, self.units[f], self.noise[f].sigma)))
    }

    fn notes(&self, extents: &[Extent]) -> Vec<String> {
        let (mut notes, name) = (Vec::new(), |variable| self.names.variable_text(variable));
        for (variable, redundancy) in self.redundancies.iter().enumerate() {
            let what = match redundancy {
                None => continue,
                Some(Redundancy::Constant) => "is constant".to_owned(),
                Some(Redundancy::Copy { variable, .. }) => {
                    format!("is a copy of {}, up to scale and offset", name(*variable))
                }
            };
            notes
                .push(format!("{} {what}, so terms that contain it are left out.", name(variable)));
        }
        for (variable, extent) in extents.iter().enumerate() {
            if self.redundancies[variable].is_none()
                && extent.max - extent.min < 1e-3 * extent.magnitude()
            {
                notes.push(format!(
                    "{} varies by under a thousandth of its size, so its powers can hardly be told apart. Subtract its offset.",
                    name(variable)
                ));
            }
        }
        let holes: usize = self.records.iter().map(|record| record.holes).sum();
        if holes > 0 {
            notes.push(format!(
                "Missing or infinite values: {holes}. Short gaps are bridged, and test functions avoid the rest."
            ));
        }
        for (axis, name) in self.names.axes().iter().enumerate() {
            if self.records.iter().any(|record| record.samplings[axis].was_rounded()) {
                notes.push(format!("The coordinates of {name:?} are evenly spaced ones, rounded; the even ones are used."));
            }
        }
        notes
    }
}

/// The given σ of each of the first variables; the others are to be estimated.
fn given_noise(sigma: &[f64], names: &Names) -> Result<Vec<f64>> {
    let fields = names.fields().len();
    match sigma {
        [all] => Ok(vec![*all; fields]),
        _ if [0, fields, names.variables().len()].contains(&sigma.len()) => Ok(sigma.to_vec()),
        _ => Err(Error::input(
            format!("--sigma has {} values, and the fields are {:?}", sigma.len(), names.fields()),
            "Give one value for all fields, or one for each",
        )),
    }
}
