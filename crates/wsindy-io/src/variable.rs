//! An array in a file, whatever the format.

use std::{collections::HashMap, ops::Range, sync::Arc};

use ndarray::{ArrayD, CowArray, IxDyn, Slice};
use wsindy_model::{Error, Result};

use crate::{
    cf::Meaning,
    fault::damaged,
    limits::{count, reserve},
    naming::{TimeLike, bookkeeping, length_unit, space_like, time_like, wall_clock},
    scalar::Part,
    stored::Stored,
    ticks,
    time_units::TimeUnit,
};

#[derive(Debug)]
enum Values {
    /// The real part, and the imaginary part if there is one.
    Memory(Vec<ArrayD<f64>>),
    Disk(Box<dyn Stored>),
    /// Arrays of one shape, one for each index of the first dimension.
    Frames(Vec<Variable>),
    /// Arrays that follow one another along their first stored dimension.
    Pieces(Vec<Variable>),
    /// One index of a dimension of another array.
    Selection {
        of: Box<Variable>,
        dimension: usize,
        index: usize,
    },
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

    /// A dimension whose coordinates, if it has any, go by its name.
    pub fn named(name: &str) -> Self {
        Self { label: Some(name.into()), scale: Some(name.into()) }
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
    /// Whether the file lists it as further coordinates of another array.
    pub is_auxiliary: bool,
    pub meaning: Option<Meaning>,
    /// The value where nothing was written.
    pub unwritten: f64,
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

    pub fn on_disk(path: &str, array: impl Stored + 'static) -> Self {
        let (kind, shape, unwritten) = (array.kind(), array.shape(), array.unwritten());
        Self { unwritten, ..Self::new(path, kind, shape, Values::Disk(Box::new(array))) }
    }

    /// Two or more arrays of one shape as one, with a new first dimension.
    pub fn stacked(path: &str, frames: Vec<Self>) -> Self {
        let first = frames[0].clone();
        let shape = [&[frames.len()], &first.shape[..]].concat();
        let mut stack = Self::new(path, first.kind, shape, Values::Frames(frames));
        stack.dimensions[1..].clone_from_slice(&first.dimensions);
        Self { units: first.units, secondary: first.secondary, ..stack }
    }

    /// Arrays end to end along their first stored dimension. Nothing is known of its dimensions.
    pub fn concatenated(pieces: Vec<Self>) -> Self {
        let first = pieces[0].clone();
        let mut shape = first.stored_shape.clone();
        shape[0] = pieces.iter().map(|piece| piece.stored_shape[0]).sum();
        first.reshaped(shape, Values::Pieces(pieces))
    }

    /// The part at one index of a dimension, under a name of its own.
    pub fn select(&self, dimension: usize, index: usize, name: &str) -> Self {
        let mut shape = self.shape.clone();
        shape.remove(dimension);
        let mut part =
            self.reshaped(shape, Values::Selection { of: self.clone().into(), dimension, index });
        part.dimensions = self.dimensions.clone();
        part.dimensions.remove(dimension);
        Self { path: format!("{}[{}]", self.path, index + 1), name: name.into(), ..part }
    }

    fn reshaped(&self, shape: Vec<usize>, values: Values) -> Self {
        let Self { stored_shape, shape, dimensions, values, .. } =
            Self::new("", String::new(), shape, values);
        Self { stored_shape, shape, dimensions, values, ..self.clone() }
    }

    /// Counts times from the earliest, if they are integers on disk that are too long for an f64.
    pub fn keep_digits(&mut self) -> Result<()> {
        if let Values::Disk(array) = &*self.values
            && self.shape.len() == 1
            && self.time_like() > TimeLike::Perhaps
            && self
                .read(&[Range { start: 0, end: 1 }], Part::Real)
                .is_ok_and(|first| first.iter().any(|&t| ticks::is_rounded(t)))
            && let Some(mut counts) = array.integers()?
        {
            let missing = self.values()?.into_iter().map(f64::is_nan);
            counts
                .iter_mut()
                .zip(missing)
                .filter(|pair| pair.1)
                .for_each(|(count, _)| *count = ticks::MISSING);
            let values = ArrayD::from_shape_vec(array.shape(), ticks::elapsed(&counts));
            self.values = Arc::new(Values::Memory(vec![values.map_err(damaged)?]));
            self.units = self.units.as_deref().map(ticks::since_first);
        }
        Ok(())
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
            is_auxiliary: false,
            meaning: None,
            unwritten: 0.0,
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

    /// How surely it is time if it is coordinates, for which its unit speaks too.
    pub fn time_as_coordinate(&self, is_monotone: bool) -> TimeLike {
        let units = self.units.as_deref().unwrap_or_default();
        let lasts = self.meaning.is_none() && TimeUnit::read(units).is_some();
        match self.time_like() {
            _ if units.contains(" since ") && !self.is_bookkeeping() => TimeLike::Surely,
            TimeLike::No | TimeLike::Perhaps if lasts && is_monotone => TimeLike::Likely,
            by_name => by_name,
        }
    }

    /// Whether its name, its unit or the file says that it is a place.
    pub fn is_place(&self) -> bool {
        self.meaning == Some(Meaning::Place)
            || space_like(&self.name)
            || self.units.as_deref().is_some_and(length_unit)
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
            Values::Frames(all) | Values::Pieces(all) => all[0].is_complex(),
            Values::Selection { of, .. } => of.is_complex(),
        }
    }

    pub fn is_on_disk(&self) -> bool {
        match &*self.values {
            Values::Memory(_) => false,
            Values::Disk(_) => true,
            Values::Frames(all) | Values::Pieces(all) => all[0].is_on_disk(),
            Values::Selection { of, .. } => of.is_on_disk(),
        }
    }

    /// The dimensions, from the one that slabs cut most cheaply.
    pub fn slab_dimensions(&self) -> Vec<usize> {
        let stored = match &*self.values {
            Values::Disk(array) => array.slab_dimensions(),
            _ => (0..self.stored_shape.len()).collect(),
        };
        let long = |&dimension: &usize| self.stored_shape[dimension] != 1;
        stored.into_iter().filter(long).map(|d| (0..d).filter(long).count()).collect()
    }

    /// The length of its chunks on a dimension, if it has any.
    pub fn chunk_length(&self, dimension: usize) -> Option<usize> {
        let Values::Disk(array) = &*self.values else { return None };
        let lengths = array.chunk_shape().into_iter().zip(&self.stored_shape);
        lengths.filter(|(_, length)| **length != 1).nth(dimension).map(|(chunk, _)| chunk)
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
            Values::Pieces(pieces) => {
                let shape: Vec<_> = ranges.iter().map(Range::len).collect();
                let mut values = reserve(count(&shape) as usize)?;
                let (mut own, mut first) = (ranges.to_vec(), 0);
                for piece in pieces {
                    let within = |at: usize| at.saturating_sub(first).min(piece.stored_shape[0]);
                    own[0] = within(ranges[0].start)..within(ranges[0].end);
                    if !own[0].is_empty() {
                        piece.read_stored(&own, part)?.iter().for_each(|&x| values.push(x));
                    }
                    first += piece.stored_shape[0];
                }
                ArrayD::from_shape_vec(shape, values).map_err(damaged)?.into()
            }
            Values::Selection { of, dimension, index } => {
                // Picking among values that lie side by side would cost a read for each.
                let is_inner = dimension + 2 >= of.shape.len() && *dimension > 1;
                let along = if is_inner { 0..of.shape[*dimension] } else { *index..index + 1 };
                let mut ranges = ranges.to_vec();
                ranges.insert(*dimension, along.clone());
                let block = of.read(&ranges, part)?;
                block.index_axis(ndarray::Axis(*dimension), index - along.start).to_owned().into()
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
    /// Short texts by their paths, as they may name arrays. An attribute's path is `group@name`.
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
