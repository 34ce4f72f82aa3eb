//! An array in a file, whatever the format.

use std::{ops::Range, sync::Arc};

use ndarray::{ArrayD, CowArray, IxDyn, Slice};
use wsindy_model::Result;

use crate::{hdf5::DiskArray, limits::count};

/// A side of a complex number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Real,
    Imaginary,
}

#[derive(Debug)]
enum Values {
    /// The real part, and the imaginary part if there is one.
    Memory(Vec<ArrayD<f64>>),
    Disk(Box<DiskArray>),
}

/// What a file says about one dimension of an array.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Dimension {
    pub label: Option<String>,
    /// The path of the variable that holds its coordinates.
    pub scale: Option<String>,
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
            values: Arc::new(values),
        }
    }

    pub fn renamed(self, name: &str) -> Self {
        Self { path: name.into(), name: name.into(), anonymous: false, ..self }
    }

    /// The same array in memory.
    pub fn loaded(&self) -> Result<Self> {
        let Values::Disk(array) = &*self.values else { return Ok(self.clone()) };
        let whole: Vec<_> = self.stored_shape.iter().map(|&length| 0..length).collect();
        let parts =
            [Part::Real, Part::Imaginary].into_iter().take(1 + usize::from(self.is_complex()));
        let parts = parts.map(|part| array.read(&whole, part)).collect::<Result<_>>()?;
        Ok(Self { values: Arc::new(Values::Memory(parts)), ..self.clone() })
    }

    /// Takes what the file says about each stored dimension.
    pub fn describe(&mut self, stored: Vec<Dimension>) {
        if stored.len() == self.stored_shape.len() {
            let kept = stored.into_iter().zip(&self.stored_shape).filter(|(_, n)| **n != 1);
            self.dimensions = kept.map(|(dimension, _)| dimension).collect();
        }
    }

    pub fn size(&self) -> u64 {
        count(&self.shape)
    }

    pub fn is_complex(&self) -> bool {
        match &*self.values {
            Values::Memory(parts) => parts.len() > 1,
            Values::Disk(array) => array.is_complex(),
        }
    }

    pub fn is_on_disk(&self) -> bool {
        matches!(*self.values, Values::Disk(_))
    }

    /// The dimensions, from the one that slabs cut most cheaply.
    pub fn slab_dimensions(&self) -> Vec<usize> {
        let stored = match &*self.values {
            Values::Memory(_) => (0..self.stored_shape.len()).collect(),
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
        let mut block: CowArray<_, _> = match &*self.values {
            Values::Memory(parts) => parts[usize::from(part == Part::Imaginary)]
                .slice_each_axis(|about| Slice::from(stored[about.axis.index()].clone()))
                .into(),
            Values::Disk(array) => array.read(&stored, part)?.into(),
        };
        for dimension in (0..stored.len()).rev().filter(|&d| self.stored_shape[d] == 1) {
            block.index_axis_inplace(ndarray::Axis(dimension), 0);
        }
        Ok(block)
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
        Ok(all.as_slice().map_or_else(|| all.iter().copied().collect(), <[f64]>::to_vec))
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
    /// The path and kind of each thing that is not numeric.
    pub skipped: Vec<(String, String)>,
    pub declared: Declared,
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

    pub fn skip(&mut self, path: &str, kind: impl Into<String>) -> Result<()> {
        self.skipped.push((path.into(), kind.into()));
        crate::limits::check_variables(self.variables.len() + self.skipped.len())
    }
}
