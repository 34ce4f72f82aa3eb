//! Measured or simulated values, on a grid or at scattered places.

use std::{fmt::Debug, ops::Range, sync::Arc};

use ndarray::{ArrayD, CowArray, IxDyn, Slice};

use crate::{Axis, Error, Names, Places, Result, Scatter};

/// The bytes of data that are held in memory, unless the user says otherwise. Larger HDF5 arrays
/// stay on disk, and are read in slabs of at most this size.
pub const DEFAULT_MEMORY: u64 = 256 << 20;

/// Values that stay on disk and are read a slab at a time.
pub trait Store: Debug + Send + Sync {
    /// The axis (with time last) that is slowest on disk, and so the one that slabs cut.
    fn slab_axis(&self) -> usize;

    /// The slices on that axis that are stored together, so that reading one of them costs as much as all.
    fn grain(&self) -> usize {
        1
    }

    /// One variable over `range` of the slab axis. The result has time last, in any memory order.
    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>>;
}

#[derive(Clone, Debug)]
enum Values {
    /// Clones share the arrays until one is changed.
    InMemory(Arc<Vec<ArrayD<f64>>>),
    Stored {
        store: Arc<dyn Store>,
        variables: usize,
    },
}

/// What a lattice that was filled from scattered samples keeps of them.
///
/// The lattice holds a smooth guess μ of each variable. What the guess misses at the samples is
/// spread onto the lattice as R, and a function f of the variables is summed as `f(μ) + f′(μ) R`.
#[derive(Clone, Debug)]
pub struct Reconstruction {
    /// Where the samples lie.
    pub places: Places,
    /// How many values each variable has.
    pub samples: usize,
    /// The mean distance between them, in steps of the lattice.
    pub spacing: f64,
    /// `μ + NUDGE × R`, from which a difference gives `f′(μ) R`.
    pub nudged: Trajectory,
    /// The error of each variable.
    pub errors: Vec<Scatter>,
}

impl Reconstruction {
    /// So small that the difference is linear in R to a hundredth of the noise's square, and so
    /// large that rounding loses only two digits.
    pub const NUDGE: f64 = 1.0 / 128.0;

    fn selected(&self, ranges: &[Range<usize>], variables: &[usize]) -> Result<Self> {
        Ok(Self {
            places: self.places.clone(),
            samples: self.samples,
            spacing: self.spacing,
            nudged: self.nudged.part(ranges)?.with_variables(variables)?,
            errors: variables.iter().map(|&v| self.errors[v].clone()).collect(),
        })
    }
}

/// How a trajectory's arrays relate to the places of its samples.
#[derive(Clone, Debug)]
enum Layout {
    Grid,
    Scattered(Places),
    Reconstructed(Arc<Reconstruction>),
}

/// One unbroken experiment: each variable on the product of the axes. NaN marks a missing value.
#[derive(Clone, Debug)]
pub struct Trajectory {
    axes: Vec<Axis>,
    values: Values,
    constants: Vec<(String, f64)>,
    layout: Layout,
}

impl Trajectory {
    /// One array for each field and then each input, with time last, in any memory order.
    pub fn new(axes: Vec<Axis>, arrays: Vec<ArrayD<f64>>) -> Result<Self> {
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        if let Some(array) = arrays.iter().find(|array| array.shape() != shape) {
            return Err(Error::input(
                format!(
                    "an array has shape {:?}, but the axes have {shape:?} points",
                    array.shape()
                ),
                "Give one axis for each dimension of the arrays, in their order",
            ));
        }
        Ok(Self {
            axes,
            values: Values::InMemory(Arc::new(arrays.into_iter().map(row_major).collect())),
            constants: Vec::new(),
            layout: Layout::Grid,
        })
    }

    /// A trajectory whose `variables` arrays stay in a store.
    pub fn stored(axes: Vec<Axis>, variables: usize, store: Arc<dyn Store>) -> Self {
        let values = Values::Stored { store, variables };
        Self { axes, values, constants: Vec::new(), layout: Layout::Grid }
    }

    /// The same grid or places, with the values of another store.
    #[must_use]
    pub fn with_store(&self, store: Arc<dyn Store>) -> Self {
        Self { values: Values::Stored { store, variables: self.variables() }, ..self.clone() }
    }

    /// The same values as samples at scattered `places`. The first axis numbers those. Time is the
    /// second, unless the places hold it.
    pub fn at(self, places: Places) -> Result<Self> {
        if self.axes.len() > 2 || self.axes[0].points() != places.count() {
            return Err(Error::input(
                format!("the values have shape {:?}, at {} points", self.shape(), places.count()),
                "Give one value for each point, or one for each point and time",
            ));
        }
        Ok(Self { layout: Layout::Scattered(places), ..self })
    }

    /// The places of its samples, if they are scattered.
    pub fn places(&self) -> Option<&Places> {
        match &self.layout {
            Layout::Scattered(places) => Some(places),
            _ => None,
        }
    }

    /// The same lattice, as the stand-in for scattered samples.
    #[must_use]
    pub fn standing_for(self, samples: Reconstruction) -> Self {
        Self { layout: Layout::Reconstructed(Arc::new(samples)), ..self }
    }

    /// What it keeps of the scattered samples that it stands for, if it does.
    pub fn reconstruction(&self) -> Option<&Reconstruction> {
        match &self.layout {
            Layout::Reconstructed(samples) => Some(samples),
            _ => None,
        }
    }

    /// The same samples with the space axes in a new `order`, in which time stays last.
    pub fn with_axes(&self, order: &[usize]) -> Result<Self> {
        if order.is_sorted() {
            return Ok(self.clone());
        }
        if let Some(places) = self.places() {
            return self.clone().at(places.with_axes(order)?);
        }
        let whole = self.whole()?;
        let arrays = whole.iter().map(|array| array.view().permuted_axes(order).to_owned());
        let axes = order.iter().map(|&axis| self.axes[axis].clone()).collect();
        Ok(Self::new(axes, arrays.collect())?.with_constants(self.constants.clone()))
    }

    /// The number of its coordinates, time included.
    pub fn dimensions(&self) -> usize {
        self.axes.len() + self.places().map_or(0, |places| places.coordinates().len() - 1)
    }

    /// The same with named numbers of its own, such as a dose, which a stated model may use.
    #[must_use]
    pub fn with_constants(self, constants: Vec<(String, f64)>) -> Self {
        Self { constants, ..self }
    }

    /// Its named numbers.
    pub fn constants(&self) -> &[(String, f64)] {
        &self.constants
    }

    /// The axes, time last.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The number of points on each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Axis::points).collect()
    }

    /// The number of grid points.
    pub fn points(&self) -> usize {
        self.axes.iter().map(Axis::points).product()
    }

    /// The number of fields and inputs.
    pub fn variables(&self) -> usize {
        match &self.values {
            Values::InMemory(arrays) => arrays.len(),
            Values::Stored { variables, .. } => *variables,
        }
    }

    /// The row-major arrays, unless they are in a store.
    pub fn arrays(&self) -> Option<&[ArrayD<f64>]> {
        match &self.values {
            Values::InMemory(arrays) => Some(arrays),
            Values::Stored { .. } => None,
        }
    }

    /// One variable's values in row-major order, to change in place, unless they are in a store.
    pub fn values_mut(&mut self, variable: usize) -> Option<&mut [f64]> {
        match &mut self.values {
            Values::InMemory(arrays) => Arc::make_mut(arrays).get_mut(variable)?.as_slice_mut(),
            Values::Stored { .. } => None,
        }
    }

    /// The axis that [`slab`](Self::slab) cuts.
    pub fn slab_axis(&self) -> usize {
        match &self.values {
            Values::InMemory(_) => 0,
            Values::Stored { store, .. } => store.slab_axis(),
        }
    }

    /// As [`Store::grain`].
    pub fn grain(&self) -> usize {
        match &self.values {
            Values::InMemory(_) => 1,
            Values::Stored { store, .. } => store.grain(),
        }
    }

    /// One variable over `range` of the slab axis, row-major. Data in memory are not copied.
    pub fn variable_slab(
        &self,
        variable: usize,
        range: Range<usize>,
    ) -> Result<CowArray<'_, f64, IxDyn>> {
        Ok(match &self.values {
            Values::InMemory(arrays) => {
                arrays[variable].slice_axis(ndarray::Axis(0), range.into()).into()
            }
            Values::Stored { store, .. } => row_major(store.read(variable, range)?).into(),
        })
    }

    /// [`variable_slab`](Self::variable_slab) for every variable.
    pub fn slab(&self, range: Range<usize>) -> Result<Vec<CowArray<'_, f64, IxDyn>>> {
        (0..self.variables()).map(|variable| self.variable_slab(variable, range.clone())).collect()
    }

    /// Every variable whole, row-major. Data in memory are not copied.
    pub fn whole(&self) -> Result<Vec<CowArray<'_, f64, IxDyn>>> {
        self.slab(0..self.axes[self.slab_axis()].points())
    }

    /// The points in one range of each axis, none of them empty. Stored data stay on disk.
    pub fn part(&self, ranges: &[Range<usize>]) -> Result<Self> {
        let cut = |(axis, range): (&Axis, &Range<usize>)| {
            Axis::new(axis.coordinates()[range.clone()].to_vec())
        };
        let axes = self.axes.iter().zip(ranges).map(cut).collect::<Result<_>>()?;
        let variables = Vec::from_iter(0..self.variables());
        self.selected(axes, ranges, &variables)
    }

    /// Some of the variables, in a new order.
    pub fn with_variables(&self, variables: &[usize]) -> Result<Self> {
        let whole: Vec<_> = self.axes.iter().map(|axis| 0..axis.points()).collect();
        self.selected(self.axes.clone(), &whole, variables)
    }

    fn selected(
        &self,
        axes: Vec<Axis>,
        ranges: &[Range<usize>],
        variables: &[usize],
    ) -> Result<Self> {
        let layout = match &self.layout {
            Layout::Grid => Layout::Grid,
            Layout::Scattered(places) => Layout::Scattered(places.part(ranges[0].clone())),
            Layout::Reconstructed(samples) => {
                Layout::Reconstructed(Arc::new(samples.selected(ranges, variables)?))
            }
        };
        let (source, ranges) = (self.clone(), ranges.to_vec());
        let selection = Selection { source, ranges, variables: variables.to_vec() };
        let constants = self.constants.clone();
        if self.arrays().is_none() {
            let stored = Self::stored(axes, variables.len(), Arc::new(selection));
            return Ok(Self { constants, layout, ..stored });
        }
        let arrays = (0..variables.len()).map(|v| selection.read(v, 0..axes[0].points()));
        let arrays = arrays.collect::<Result<_>>()?;
        Ok(Self { constants, layout, ..Self::new(axes, arrays)? })
    }

    /// A copy in memory of every `stride`-th point on each axis, from the first.
    pub fn subsample(&self, stride: usize) -> Result<Self> {
        if !matches!(self.layout, Layout::Grid) {
            return Err(Error::input("scattered samples have no stride", "Give data on a grid"));
        }
        let step = isize::try_from(stride).ok().filter(|&step| step > 0).ok_or_else(|| {
            Error::input(format!("the stride is {stride}"), "Give a stride of 1 or more")
        })?;
        let thin = |axis: &Axis| axis.thinned(stride);
        let arrays = self.whole()?;
        let arrays =
            arrays.iter().map(|a| a.slice_each_axis(|_| Slice::new(0, None, step)).to_owned());
        Ok(Self::new(self.axes.iter().map(thin).collect(), arrays.collect())?
            .with_constants(self.constants.clone()))
    }
}

/// Some variables of a trajectory, on a box of its grid.
#[derive(Debug)]
struct Selection {
    source: Trajectory,
    ranges: Vec<Range<usize>>,
    variables: Vec<usize>,
}

impl Store for Selection {
    fn slab_axis(&self) -> usize {
        self.source.slab_axis()
    }

    fn grain(&self) -> usize {
        self.source.grain()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        let (cut, first) = (self.slab_axis(), self.ranges[self.slab_axis()].start);
        let range = first + range.start..first + range.end;
        let slab = self.source.variable_slab(self.variables[variable], range)?;
        let inner = slab.slice_each_axis(|axis| match axis.axis.0 {
            axis if axis == cut => Slice::from(..),
            axis => Slice::from(self.ranges[axis].clone()),
        });
        Ok(inner.to_owned())
    }
}

fn row_major(array: ArrayD<f64>) -> ArrayD<f64> {
    if array.is_standard_layout() { array } else { array.as_standard_layout().into_owned() }
}

/// One or more trajectories of the same system.
#[derive(Clone, Debug)]
pub struct Dataset {
    names: Names,
    trajectories: Vec<Trajectory>,
}

impl Dataset {
    /// Checks that each trajectory has the named variables and axes.
    pub fn new(names: Names, trajectories: Vec<Trajectory>) -> Result<Self> {
        if trajectories.is_empty() {
            return Err(Error::input("there is no data", "Give at least one trajectory"));
        }
        let named = (names.variables().len(), names.axes().len());
        for (i, trajectory) in trajectories.iter().enumerate() {
            let (variables, axes) = (trajectory.variables(), trajectory.dimensions());
            if (variables, axes) != named {
                return Err(Error::input(
                    format!(
                        "trajectory {} has {variables} arrays on {axes} axes, but {} and {} are named",
                        i + 1,
                        named.0,
                        named.1
                    ),
                    "Give every trajectory the same fields, inputs and axes",
                ));
            }
        }
        Ok(Self { names, trajectories })
    }

    /// The names of the fields, inputs and axes.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// The trajectories; there is at least one.
    pub fn trajectories(&self) -> &[Trajectory] {
        &self.trajectories
    }

    /// Whether any samples lie on no grid, be they as they were read or on the lattice of a fit.
    pub fn is_scattered(&self) -> bool {
        self.trajectories.iter().any(|run| !matches!(run.layout, Layout::Grid))
    }

    /// One variable of one trajectory, as in [`Trajectory::values_mut`].
    pub fn values_mut(&mut self, trajectory: usize, variable: usize) -> Option<&mut [f64]> {
        self.trajectories.get_mut(trajectory)?.values_mut(variable)
    }

    /// Some of the variables, as the `fields` and the `inputs` of a new data set.
    pub fn with_roles(&self, fields: &[usize], inputs: &[usize]) -> Result<Self> {
        let named = |list: &[usize]| {
            Vec::from_iter(list.iter().map(|&v| self.names.variables()[v].clone()))
        };
        let (names, all) = (
            Names::new(&named(fields), &named(inputs), self.names.axes())?,
            [fields, inputs].concat(),
        );
        let trajectories = self.trajectories.iter().map(|run| run.with_variables(&all));
        Self::new(names, trajectories.collect::<Result<_>>()?)
    }

    /// A copy in memory of every `stride`-th point on each axis.
    pub fn subsample(&self, stride: usize) -> Result<Self> {
        let thinned = self.trajectories.iter().map(|t| t.subsample(stride));
        Ok(Self { names: self.names.clone(), trajectories: thinned.collect::<Result<_>>()? })
    }
}
