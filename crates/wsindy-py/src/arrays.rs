//! Data on its way in and out.

use std::{collections::HashMap, path::PathBuf, sync::Arc};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::{prelude::*, types::PyDict};
use wsindy::{Dataset, Inspection, Model, Result};
use wsindy_io::{InMemory, ReadOptions};

use crate::work::{options, raised};

type Array<'py> = PyReadonlyArrayDyn<'py, f64>;

/// One trajectory, as `wsindy._sources.Part` holds it.
#[derive(FromPyObject)]
struct Part<'py> {
    columns: Vec<(String, PyReadonlyArray1<'py, f64>)>,
    labels: Vec<(String, Vec<String>)>,
    fields: Vec<(String, Array<'py>, Option<Array<'py>>, Vec<String>)>,
    axes: Vec<(String, Array<'py>, Option<String>)>,
    coordinates: Vec<Coordinate<'py>>,
    units: Vec<(String, String)>,
}

/// A name, values, the names of their dimensions, attributes, and whether xarray lists it as coordinates.
type Coordinate<'py> = (String, Array<'py>, Vec<String>, HashMap<String, String>, bool);

impl Part<'_> {
    /// A copy, since Python may change the arrays while the GIL is released.
    fn copied(self) -> Result<InMemory> {
        if !self.columns.is_empty() {
            let columns =
                self.columns.into_iter().map(|(name, values)| (name, values.as_array().to_vec()));
            return InMemory::table(columns.collect(), &self.labels);
        }
        let (mut part, own) = (InMemory::arrays(), |array: Array| array.as_array().to_owned());
        for (name, real, imaginary, dimensions) in self.fields {
            part.field(&name, own(real), imaginary.map(own), &dimensions)?;
        }
        self.units.into_iter().for_each(|(name, unit)| part.set_unit(&name, unit));
        for (name, coordinates, units) in self.axes {
            part.axis(&name, own(coordinates), units)?;
        }
        for (name, values, dimensions, attributes, declared) in self.coordinates {
            let attributes = attributes.into_iter().map(|(key, text)| (key, text.into())).collect();
            part.coordinate(&name, own(values), &dimensions, &attributes, declared)?;
        }
        Ok(part)
    }
}

/// Data with the options to read them by, as `wsindy._sources.Source` holds them.
pub struct Source {
    paths: Vec<PathBuf>,
    parts: Vec<InMemory>,
    pub options: ReadOptions,
}

impl Source {
    pub fn new(source: &Bound<'_, PyAny>) -> PyResult<Self> {
        let parts: Vec<Part> = source.getattr("parts")?.extract()?;
        let mut options: ReadOptions = options(&source.getattr("options")?.extract::<String>()?)?;
        let memory: Option<String> = source.getattr("memory")?.extract()?;
        let memory = memory.as_deref().map(wsindy_io::parse_size).transpose();
        options.memory = memory.map_err(|error| raised(error.about("memory")))?;
        let parts = parts.into_iter().map(Part::copied).collect::<Result<_>>().map_err(raised)?;
        Ok(Self { paths: source.getattr("paths")?.extract()?, parts, options })
    }

    /// The names of the files, without their folders.
    pub fn files(&self) -> Vec<String> {
        let names = self.paths.iter().filter_map(|path| path.file_name());
        names.map(|name| name.display().to_string()).collect()
    }

    /// Reads the data, with a model's own variables if they are for that model.
    pub fn read(mut self, model: Option<&Model>) -> Result<wsindy_io::Reading> {
        self.options.may_differ |= model.is_some_and(|model| model.statement.is_some());
        match model {
            _ if self.paths.is_empty() => {
                let reading = InMemory::read(self.parts, &self.options)?;
                match model {
                    Some(model) => wsindy_predict::in_units_of(model, reading),
                    None => Ok(reading),
                }
            }
            Some(model) => wsindy::read_for(model, &self.paths, &self.options),
            None => wsindy_io::read(&self.paths, &self.options),
        }
    }

    pub fn inspect(self) -> Result<Inspection> {
        match self.paths.is_empty() {
            true => Inspection::of_memory(self.parts, &self.options),
            false => Inspection::of_files(&self.paths, &self.options),
        }
    }
}

/// Data that have been read, for a fit or for a model, and the names of their files.
#[pyclass(frozen, module = "wsindy._native")]
pub struct Reading(pub Arc<wsindy_io::Reading>, pub Vec<String>);

#[pymethods]
impl Reading {
    fn __str__(&self) -> String {
        self.0.to_string()
    }

    /// A line for each axis, and for each variable of a model.
    fn account(&self, json: &str) -> PyResult<String> {
        Ok(self.0.account(&Model::from_json(json).map_err(raised)?))
    }

    /// Whether a step that is remembered from a model's fit has replaced its coordinates.
    fn loses_grid(&self, json: &str) -> PyResult<bool> {
        Ok(wsindy_predict::loses_grid(&Model::from_json(json).map_err(raised)?, &self.0))
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }
}

/// For each trajectory, its variables and its axes by name.
pub type Trajectories<'py> = Vec<(Bound<'py, PyDict>, Bound<'py, PyDict>)>;

pub fn trajectories<'py>(py: Python<'py>, data: &Dataset) -> PyResult<Trajectories<'py>> {
    let mut all = Vec::new();
    for trajectory in data.trajectories() {
        let (variables, axes) = (PyDict::new(py), PyDict::new(py));
        for (name, array) in
            data.names().variables().iter().zip(trajectory.whole().map_err(raised)?)
        {
            variables.set_item(name, array.into_owned().into_pyarray(py))?;
        }
        // Scattered places stand for the axis that numbers them.
        let places = trajectory.places().map_or(&[][..], |places| places.coordinates());
        let own = trajectory.axes().iter().skip(places.len().min(1)).map(|axis| axis.coordinates());
        for (name, values) in
            data.names().axes().iter().zip(places.iter().map(Vec::as_slice).chain(own))
        {
            axes.set_item(name, PyArray1::from_slice(py, values))?;
        }
        all.push((variables, axes));
    }
    Ok(all)
}
