//! An array in a file, whatever the format.

use std::{collections::HashMap, ops::Range, sync::Arc};

use ndarray::{ArrayD, CowArray, IxDyn, Slice};
use wsindy_model::{Error, Result};

use crate::{
    cf::Meaning,
    fault::damaged,
    hdf5::DiskArray,
    limits::{count, reserve},
    naming::{TimeLike, bookkeeping, time_like, wall_clock},
    scalar::Part,
};

#[derive(Debug)]
enum Values {
    /// The real part, and the imaginary part if there is one.
    Memory(Vec<ArrayD<f64>>),
    Disk(Box<DiskArray>),
    /// Arrays of one shape, one for each index of the first dimension.
    Frames(Vec<Variable>),
}

/// What a file says about one dimension of an array.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Dimension {
    pub label: Option<String>,
    /// The path of the variable that holds its coordinates.
    pub scale: Option<String>,
}

impl Dimension {
    pub fn labelled(label: &str) -> Self {
        Self { label: Some(label.into()), scale: None }
    }

    /// A dimension with these coordinates.
    pub fn along(scale: &Variable) -> Self {
        Self { label: Some(scale.name.clone()), scale: Some(scale.path.clone()) }
    }
}

/// A numeric array. Dimensions of length 1 are left out of all but `stored_shape`.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// The file's full name for it: `run2/u`, `Y{3}`, `data.x`.
    pub path: String,
    /// The last part of the path, without cell numbers.
    pub name: String,
    /// What tells it from its siblings in other trajectories, or "" if all of them share it.
    pub key: String,
    /// Its number, from 0, in the cell array that holds it.
    pub cell: Option<u64>,
    pub stored_shape: Vec<usize>,
    pub shape: Vec<usize>,
    pub dimensions: Vec<Dimension>,
    /// Its type in the file.
    pub kind: String,
    pub units: Option<String>,
    /// Whether the file gave it no name, as with a bare matrix.
    pub anonymous: bool,
    /// Whether it is a field only on request, or if nothing else can be: a struct's member, say.
    pub secondary: bool,
    /// Whether the file marks it as coordinates.
    pub is_scale: bool,
    pub meaning: Option<Meaning>,
    values: Arc<Values>,
}

impl Variable {
    /// An array in memory from its real part, and its imaginary part if it has one.
    pub fn in_memory(path: &str, kind: impl ToString, parts: Vec<ArrayD<f64>>) -> Self {
        Self::new(path, kind.to_string(), parts[0].shape().to_vec(), Values::Memory(parts))
    }

    pub fn vector(path: &str, values: Vec<f64>) -> Self {
        Self::in_memory(path, "float64", vec![ndarray::Array1::from(values).into_dyn()])
    }

    pub fn on_disk(path: &str, array: DiskArray) -> Self {
        Self::new(path, array.kind(), array.shape(), Values::Disk(array.into()))
    }

    /// Two or more arrays of one shape as one, with a new first dimension.
    pub fn stacked(path: &str, frames: Vec<Self>) -> Self {
        let first = frames[0].clone();
        let shape = [&[frames.len()], &first.shape[..]].concat();
        let mut stack = Self::new(path, first.kind, shape, Values::Frames(frames));
        stack.dimensions[1..].clone_from_slice(&first.dimensions);
        Self { units: first.units, secondary: first.secondary, ..stack }
    }

    fn new(path: &str, kind: String, stored_shape: Vec<usize>, values: Values) -> Self {
        let shape: Vec<_> = stored_shape.iter().copied().filter(|&length| length != 1).collect();
        Self {
            path: path.into(),
            name: path.rsplit('/').next().unwrap_or(path).into(),
            key: String::new(),
            cell: None,
            dimensions: vec![Dimension::default(); shape.len()],
            stored_shape,
            shape,
            kind,
            units: None,
            anonymous: false,
            secondary: false,
            is_scale: false,
            meaning: None,
            values: Arc::new(values),
        }
    }

    pub fn renamed(self, name: &str) -> Self {
        Self { path: name.into(), name: name.into(), anonymous: false, ..self }
    }

    /// The same array in memory.
    pub fn loaded(&self) -> Result<Self> {
        if !self.is_on_disk() {
            return Ok(self.clone());
        }
        let whole: Vec<_> = self.stored_shape.iter().map(|&length| 0..length).collect();
        let parts =
            [Part::Real, Part::Imaginary].into_iter().take(1 + usize::from(self.is_complex()));
        let parts = parts.map(|part| Ok(self.read_stored(&whole, part)?.into_owned()));
        let parts = parts.collect::<Result<_>>()?;
        Ok(Self { values: Arc::new(Values::Memory(parts)), ..self.clone() })
    }

    /// Takes what the file says about each stored dimension.
    pub fn describe(&mut self, stored: Vec<Dimension>) {
        if stored.len() == self.stored_shape.len() {
            let kept = stored.into_iter().zip(&self.stored_shape).filter(|(_, n)| **n != 1);
            self.dimensions = kept.map(|(dimension, _)| dimension).collect();
        }
    }

    /// Keeps the first `length` indices of a dimension, which must be two or more.
    pub fn truncate(&mut self, dimension: usize, length: usize) {
        let mut stored = self.stored_shape.iter_mut().filter(|length| **length != 1);
        if let Some(stored) = stored.nth(dimension).filter(|stored| (2..**stored).contains(&length))
        {
            *stored = length;
            self.shape[dimension] = length;
        }
    }

    /// How surely it is time, by what the file declares or else by its name.
    pub fn time_like(&self) -> TimeLike {
        match self.meaning {
            Some(Meaning::Time) if wall_clock(&self.name) => TimeLike::Likely,
            Some(Meaning::Time) => TimeLike::Surely,
            Some(_) => TimeLike::No,
            None => time_like(&self.name),
        }
    }

    /// Whether it is a counter or a wall clock, which a code keeps beside its physical time.
    pub fn is_bookkeeping(&self) -> bool {
        wall_clock(&self.name) || (self.meaning.is_none() && bookkeeping(&self.name))
    }

    pub fn size(&self) -> u64 {
        count(&self.shape)
    }

    pub fn is_complex(&self) -> bool {
        match &*self.values {
            Values::Memory(parts) => parts.len() > 1,
            Values::Disk(array) => array.is_complex(),
            Values::Frames(frames) => frames[0].is_complex(),
        }
    }

    pub fn is_on_disk(&self) -> bool {
        match &*self.values {
            Values::Memory(_) => false,
            Values::Disk(_) => true,
            Values::Frames(frames) => frames[0].is_on_disk(),
        }
    }

    /// The dimensions, from the one that slabs cut most cheaply.
    pub fn slab_dimensions(&self) -> Vec<usize> {
        let stored = match &*self.values {
            Values::Memory(_) | Values::Frames(_) => (0..self.stored_shape.len()).collect(),
            Values::Disk(array) => array.slab_dimensions(),
        };
        let long = |&dimension: &usize| self.stored_shape[dimension] != 1;
        stored.into_iter().filter(long).map(|d| (0..d).filter(long).count()).collect()
    }

    /// A block of one part, in any memory order.
    pub fn read(&self, ranges: &[Range<usize>], part: Part) -> Result<CowArray<'_, f64, IxDyn>> {
        let mut given = ranges.iter().cloned();
        let range = |&length: &usize| if length == 1 { Some(0..1) } else { given.next() };
        let stored: Vec<_> = self.stored_shape.iter().filter_map(range).collect();
        let mut block = self.read_stored(&stored, part)?;
        for dimension in (0..stored.len()).rev().filter(|&d| self.stored_shape[d] == 1) {
            block.index_axis_inplace(ndarray::Axis(dimension), 0);
        }
        Ok(block)
    }

    fn read_stored(&self, ranges: &[Range<usize>], part: Part) -> Result<CowArray<'_, f64, IxDyn>> {
        Ok(match &*self.values {
            Values::Memory(parts) => parts[usize::from(part == Part::Imaginary)]
                .slice_each_axis(|about| Slice::from(ranges[about.axis.index()].clone()))
                .into(),
            Values::Disk(array) => array.read(ranges, part)?.into(),
            Values::Frames(frames) => {
                let shape: Vec<_> = ranges.iter().map(Range::len).collect();
                let mut values = reserve(count(&shape) as usize)?;
                for frame in &frames[ranges[0].clone()] {
                    values.extend(frame.read(&ranges[1..], part)?.iter());
                }
                ArrayD::from_shape_vec(shape, values).map_err(damaged)?.into()
            }
        })
    }

    /// The ranges of the whole array.
    pub fn everything(&self) -> Vec<Range<usize>> {
        self.shape.iter().map(|&length| 0..length).collect()
    }

    /// The real values along one dimension, through the point `through`.
    pub fn line(&self, dimension: usize, through: &[usize]) -> Result<Vec<f64>> {
        let mut ranges: Vec<_> = through.iter().map(|&at| at..at + 1).collect();
        ranges[dimension] = 0..self.shape[dimension];
        Ok(self.read(&ranges, Part::Real)?.iter().copied().collect())
    }

    /// All the real values, in row-major order.
    pub fn values(&self) -> Result<Vec<f64>> {
        crate::limits::Budget::new().spend(&self.path, self.size())?;
        let all = self.read(&self.everything(), Part::Real)?;
        let mut values = reserve(all.len())?;
        match all.as_slice() {
            Some(slice) => values.extend_from_slice(slice),
            None => values.extend(all.iter()),
        }
        Ok(values)
    }

    /// Whether there is an imaginary part, and it is more than an FFT's or a solver's rounding.
    pub fn is_truly_complex(&self) -> Result<bool> {
        const ROUNDING: f64 = 1e-5;
        const SLAB_VALUES: u64 = 2 << 20;
        let Some(&cut) = self.slab_dimensions().first().filter(|_| self.is_complex()) else {
            return Ok(false);
        };
        let length = self.shape[cut];
        let thickness = (SLAB_VALUES * length as u64 / self.size()).max(1) as usize;
        let (mut ranges, mut largest) = (self.everything(), [0f64; 2]);
        for first in (0..length).step_by(thickness) {
            ranges[cut] = first..length.min(first + thickness);
            for (part, largest) in [Part::Real, Part::Imaginary].into_iter().zip(&mut largest) {
                let larger =
                    |most: f64, x: &f64| if x.is_finite() { most.max(x.abs()) } else { most };
                *largest = self.read(&ranges, part)?.fold(*largest, larger);
            }
        }
        Ok(largest[1] > ROUNDING * largest[0])
    }
}

/// The names that a file in the data layout lists, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declared {
    pub fields: Vec<String>,
    pub inputs: Vec<String>,
    pub axes: Vec<String>,
}

/// The arrays of a file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arrays {
    pub variables: Vec<Variable>,
    /// The path of each thing that is not read, and the reason.
    pub skipped: Vec<(String, String)>,
    pub declared: Declared,
    /// Short texts by their paths, as they may name arrays.
    pub labels: HashMap<String, String>,
    /// The times in the attributes of numbered groups and arrays, as single numbers.
    pub stamps: Vec<Variable>,
    /// What the user should know of these arrays, whether or not they can be read.
    pub warnings: Vec<String>,
    /// Why they can be listed, but not read.
    pub question: Option<Error>,
}

impl Arrays {
    /// Adds a variable, or notes that it is empty.
    pub fn add(&mut self, variable: Variable) -> Result<()> {
        if variable.size() == 0 {
            return self.skip(&variable.path, "empty");
        }
        self.variables.push(variable);
        crate::limits::check_variables(self.variables.len() + self.skipped.len())
    }

    pub fn get(&self, path: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.path == path)
    }

    /// Lists as skipped the variables that pass `test`.
    pub fn set_aside(&mut self, reason: &str, test: impl Fn(&Variable) -> bool) {
        let aside = self.variables.extract_if(.., |variable| test(variable));
        self.skipped.extend(aside.map(|variable| (variable.path, reason.to_owned())));
    }

    pub fn skip(&mut self, path: &str, kind: impl Into<String>) -> Result<()> {
        self.skipped.push((path.into(), kind.into()));
        crate::limits::check_variables(self.variables.len() + self.skipped.len())
    }
}
