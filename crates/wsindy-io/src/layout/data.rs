//! The data layout: `/fields/NAME` with time last, and `/axes/NAME` as dimension scales.

use wsindy_model::{Axis, Dataset, Error, Names, Result};

use super::object_name;
use crate::{
    Output, Settings,
    hdf5::{Writer, Written},
};

/// The version of the data layout that this build writes, and the newest that it reads.
pub const DATA_FORMAT: u32 = 1;

/// Writes a data set, with the `settings` (such as `seed`) that made it as root attributes.
///
/// Several trajectories go to the groups `/trajectory1`, `/trajectory2` and so on, each laid out
/// as the root is for one.
pub fn write_data(output: &Output, data: &Dataset, settings: &Settings) -> Result<()> {
    if data.trajectories().iter().any(|trajectory| trajectory.places().is_some()) {
        return Err(Error::input(
            "the data layout holds grids, and these points are scattered",
            "Keep them in their own file",
        ));
    }
    let names = data.names();
    let mut writer = start(output, DATA_FORMAT, names, settings)?;
    for (i, trajectory) in data.trajectories().iter().enumerate() {
        let several = data.trajectories().len() > 1;
        let group = if several { format!("trajectory{}/", i + 1) } else { String::new() };
        let scales = write_axes(&mut writer, &group, names, trajectory.axes())?;
        for (name, array) in names.variables().iter().zip(trajectory.whole()?) {
            let values = array.as_slice().expect("a trajectory's arrays are row-major");
            let written = writer.filled(&field_path(&group, name), array.shape(), values)?;
            writer.attach(&written, &scales, names.axes())?;
        }
    }
    writer.finish()
}

/// A file with the root attributes that list the names and settings.
pub(super) fn start(
    output: &Output,
    version: u32,
    names: &Names,
    settings: &Settings,
) -> Result<Writer> {
    let mut writer = Writer::create(output, version)?;
    writer.attribute_texts("fields", names.fields())?;
    writer.attribute_texts("axes", names.axes())?;
    if !names.inputs().is_empty() {
        writer.attribute_texts("inputs", names.inputs())?;
    }
    writer.settings(settings)?;
    Ok(writer)
}

pub(super) fn write_axes(
    writer: &mut Writer,
    group: &str,
    names: &Names,
    axes: &[Axis],
) -> Result<Vec<Written>> {
    let write = |(name, axis): (&String, &Axis)| {
        writer.scale(&format!("{group}axes/{}", object_name(name)), name, axis.coordinates())
    };
    names.axes().iter().zip(axes).map(write).collect()
}

pub(super) fn field_path(group: &str, name: &str) -> String {
    format!("{group}fields/{}", object_name(name))
}
