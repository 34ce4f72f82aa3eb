//! Files to one data set.

use std::path::Path;

use ndarray::ArrayD;
use wsindy_model::{Axis, Dataset, Names, Result, Trajectory};

use crate::{DATA_FORMAT, ReadOptions, fault::damaged, hdf5::Reader, layout::object_name};

/// A data set, and how it was found in its files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The data.
    pub dataset: Dataset,
    /// What the user should know about the reading.
    pub warnings: Vec<String>,
}

/// Reads files in the data layout as trajectories of one system.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Reading> {
    options.check()?;
    let (mut names, mut trajectories) = (None, Vec::new());
    for path in paths {
        let file = Reader::open(path)?;
        file.format_version(DATA_FORMAT)?;
        let list = |name| file.attribute_texts("", name).unwrap_or_default();
        let found = Names::new(&list("fields"), &list("inputs"), &list("axes"))?;
        let axis = |name: &String| Axis::new(file.floats(&format!("axes/{}", object_name(name)))?);
        let array = |name: &String| {
            let path = format!("fields/{}", object_name(name));
            ArrayD::from_shape_vec(file.shape(&path)?, file.floats(&path)?).map_err(damaged)
        };
        let axes = found.axes().iter().map(axis).collect::<Result<_>>()?;
        let arrays = found.variables().iter().map(array).collect::<Result<_>>()?;
        trajectories.push(Trajectory::new(axes, arrays)?);
        names = Some(found);
    }
    let names = names.ok_or_else(|| damaged("there is no file"))?;
    Ok(Reading { dataset: Dataset::new(names, trajectories)?, warnings: Vec::new() })
}
