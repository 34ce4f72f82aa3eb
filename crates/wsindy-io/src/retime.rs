//! Trajectories that count time in different units get one, as coefficients are per that unit.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;
use wsindy_model::{Axis, Error, Places, Result, Store, Trajectory};

use crate::{
    found::{Found, Origin},
    naming::words,
    time_units::TimeUnit,
};

/// Converts the times of `other` to the unit of `first`, or refuses.
pub(crate) fn to_unit_of(first: &Found, other: &mut Found) -> Result<()> {
    let (ours, theirs) = match (first.axes.last().and_then(unit), other.axes.last().and_then(unit))
    {
        (Some(ours), Some(theirs)) if ours.to_lowercase() != theirs.to_lowercase() => {
            (ours, theirs)
        }
        (Some(only), None) | (None, Some(only)) => {
            other.warnings.push(format!(
                "time is in {only} in one trajectory and has no unit in another, which is taken to be the same"
            ));
            return Ok(());
        }
        _ => return Ok(()),
    };
    let units = TimeUnit::read(&theirs).zip(TimeUnit::read(&ours));
    let factor = units.and_then(|(theirs, ours)| theirs.measured_in(ours)).ok_or_else(|| {
        Error::input(
            format!("time is in {theirs}, but in {ours} in the first trajectory, and their ratio is not known"),
            "Give the times of all trajectories in one unit",
        )
    })?;
    if factor != 1.0 {
        let trajectories = std::mem::take(&mut other.trajectories).into_iter();
        other.trajectories = trajectories.map(|old| scaled(old, factor)).collect::<Result<_>>()?;
        other.warnings.push(format!(
            "time is converted from {theirs} to {ours}, the unit of the first trajectory"
        ));
    }
    Ok(())
}

/// The unit without its epoch, or else the one in a name such as `time_ms` or `hours`.
fn unit(time: &Origin) -> Option<String> {
    match &time.units {
        Some(units) => units.split(" since ").next().map(str::to_owned),
        None => words(&time.name).pop().filter(|word| TimeUnit::read(word).is_some()),
    }
}

fn scaled(trajectory: Trajectory, factor: f64) -> Result<Trajectory> {
    let scale = |times: &[f64]| times.iter().map(|t| t * factor).collect();
    let (mut axes, mut places) = (trajectory.axes().to_vec(), trajectory.places().cloned());
    match (&mut places, &mut axes[..]) {
        (Some(places), [_]) => {
            let (times, space) = places.coordinates().split_last().expect("the places hold time");
            *places = Places::new([space, &[scale(times)]].concat())?;
        }
        (_, [.., time]) => *time = Axis::new(scale(time.coordinates()))?,
        _ => {}
    }
    let constants = trajectory.constants().to_vec();
    let scaled = match trajectory.arrays() {
        Some(arrays) => Trajectory::new(axes, arrays.to_vec())?,
        None => Trajectory::stored(axes, trajectory.variables(), Arc::new(Values(trajectory))),
    };
    places.into_iter().try_fold(scaled.with_constants(constants), Trajectory::at)
}

/// The values of a trajectory on disk, for use with other axes.
#[derive(Debug)]
struct Values(Trajectory);

impl Store for Values {
    fn slab_axis(&self) -> usize {
        self.0.slab_axis()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.0.variable_slab(variable, range)?.into_owned())
    }
}
