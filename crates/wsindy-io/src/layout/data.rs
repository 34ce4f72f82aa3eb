//! The data layout: `/fields/NAME` with time last, and `/axes/NAME` as dimension scales.
//!
//! netCDF looks for an array's scales only in its own group and those above. So each array and axis
//! also has the name `/NAME`, under which netCDF and xarray see one data set with its coordinates.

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
/// as the root is for one. A name's entry in `settings["units"]` becomes its attribute `units`.
pub fn write_data(output: &Output, data: &Dataset, settings: &Settings) -> Result<()> {
    if data.trajectories().iter().any(|trajectory| trajectory.places().is_some()) {
        return Err(Error::input(
            "the data layout holds grids, and these points are scattered",
            "Keep them in their own file",
        ));
    }
    let names = data.names();
    let mut writer = start(output, DATA_FORMAT, names, settings)?;
    let unit = |name: &String| settings.get("units")?.get(name)?.as_str();
    for (i, trajectory) in data.trajectories().iter().enumerate() {
        let several = data.trajectories().len() > 1;
        let group = if several { format!("trajectory{}/", i + 1) } else { String::new() };
        let scales = write_axes(&mut writer, &group, names, trajectory.axes())?;
        for (name, scale) in names.axes().iter().zip(&scales) {
            unit(name).map_or(Ok(()), |unit| writer.unit(scale, unit))?;
        }
        for (name, array) in names.variables().iter().zip(trajectory.whole()?) {
            let values = array.as_slice().expect("a trajectory's arrays are row-major");
            let written = writer.filled(&field_path(&group, name), array.shape(), values)?;
            writer.attach(&written, &scales, names.axes())?;
            unit(name).map_or(Ok(()), |unit| writer.unit(&written, unit))?;
        }
        link_for_netcdf(&writer, &group, names)?;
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
        writer.scale(&axis_path(group, name), name, axis.coordinates())
    };
    names.axes().iter().zip(axes).map(write).collect()
}

/// Names each array and axis in `group` itself.
pub(super) fn link_for_netcdf(writer: &Writer, group: &str, names: &Names) -> Result<()> {
    let fields = names.variables().iter().map(|name| (name, field_path(group, name)));
    let axes = names.axes().iter().map(|name| (name, axis_path(group, name)));
    let all = [names.variables(), names.axes()].concat();
    for (name, target) in axes.chain(fields) {
        let mut own = object_name(name);
        // The two groups have these names already.
        if ["fields", "axes"].contains(&own.as_str()) {
            while all.contains(&own) {
                own.push('_');
            }
        }
        writer.link(group, &own, &target)?;
    }
    Ok(())
}

fn axis_path(group: &str, name: &str) -> String {
    format!("{group}axes/{}", object_name(name))
}

pub(super) fn field_path(group: &str, name: &str) -> String {
    format!("{group}fields/{}", object_name(name))
}
