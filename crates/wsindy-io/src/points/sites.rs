//! Places that are given once, for the values of whole frames.

use std::{fmt::Debug, ops::Range, sync::Arc};

use ndarray::{Array1, ArrayD};
use wsindy_model::{Axis, Places, Result, Store, Trajectory};

use super::classes::{Classes, Lattice};
use crate::limits::{count, reserve};

/// So many values are decoded at once, which is 16 MiB.
const BATCH: usize = 1 << 21;
/// An axis this much shorter than the longest is a constant, with rounding.
const FLAT: f64 = 1e-9;

/// The axes along which points vary, from the least and the greatest coordinate on each.
pub(crate) fn spanned(ends: &[(f64, f64)]) -> Vec<usize> {
    let length = |axis: usize| ends[axis].1 - ends[axis].0;
    let longest = (0..ends.len()).map(length).fold(0.0, f64::max);
    (0..ends.len()).filter(|&axis| length(axis) > FLAT * longest).collect()
}

/// The values of a series.
pub(crate) trait Frames: Debug + Send + Sync + 'static {
    /// For each of the frames, each of the variables at the samples.
    fn read(&self, frames: Range<usize>, variables: Range<usize>) -> Result<Vec<Vec<Vec<f64>>>>;
}

/// The different places of some samples, in the order of their coordinates.
#[derive(Debug)]
pub(crate) struct Sites {
    /// The place of each sample.
    classes: Classes,
    places: Places,
    /// The axes, if the places are all the points of a grid.
    grid: Option<Vec<Axis>>,
}

/// The coordinates of one frame's places, time last, and each variable there.
pub(crate) struct Moment(Vec<Vec<f64>>, Vec<Vec<f64>>);

impl Sites {
    /// A list for each axis in space.
    pub fn new(coordinates: Vec<Vec<f64>>) -> Result<Self> {
        let all = Places::new(coordinates)?;
        let lattice = Lattice::new(all.coordinates());
        let classes = lattice.places(all.coordinates().len());
        let firsts = classes.firsts();
        let of_firsts = |values: &Vec<f64>| firsts.iter().map(|&first| values[first]).collect();
        let places = Places::new(all.coordinates().iter().map(of_firsts).collect())?;
        let is_grid = count(&lattice.shape()) == classes.count as u64;
        Ok(Self { classes, places, grid: is_grid.then(|| lattice.axes()).transpose()? })
    }

    /// The mean of the samples at each place.
    fn merged(&self, samples: &[f64]) -> Vec<f64> {
        let mut means = vec![(0.0, 0.0); self.classes.count];
        for (&place, &value) in self.classes.of.iter().zip(samples).filter(|(_, x)| !x.is_nan()) {
            let (sum, count) = &mut means[place as usize];
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        means.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// The places at many times. The values stay where they are if they need more than `memory` bytes.
    pub fn series(
        self,
        time: Axis,
        variables: usize,
        frames: impl Frames,
        memory: &mut u64,
    ) -> Result<Trajectory> {
        let places = self.grid.is_none().then(|| self.places.clone());
        let (space, moments) =
            (self.grid.clone().unwrap_or(vec![self.places.numbers()]), time.points());
        let bytes = count(&[self.places.count(), moments, variables, 8]);
        let store = Stored { shape: space.iter().map(Axis::points).collect(), sites: self, frames };
        let axes = [space, vec![time]].concat();
        let values = match memory.checked_sub(bytes) {
            Some(left) => {
                *memory = left;
                Trajectory::new(axes, store.arrays(0..moments, 0..variables)?)?
            }
            None => Trajectory::stored(axes, variables, Arc::new(store)),
        };
        places.into_iter().try_fold(values, Trajectory::at)
    }

    pub fn at_moment(&self, time: f64, variables: &[Vec<f64>]) -> Moment {
        let coordinates = [self.places.coordinates(), &[vec![time; self.places.count()]]].concat();
        Moment(coordinates, variables.iter().map(|samples| self.merged(samples)).collect())
    }

    /// The points of all moments, of which there is at least one.
    pub fn anywhere(moments: Vec<Moment>) -> Result<Trajectory> {
        let joined = |mut all: Moment, Moment(coordinates, values)| {
            let lists = all.0.iter_mut().chain(&mut all.1);
            lists
                .zip(coordinates.into_iter().chain(values))
                .for_each(|(list, more)| list.extend(more));
            all
        };
        let Moment(coordinates, values) =
            moments.into_iter().reduce(joined).expect("there is a moment");
        let places = Places::new(coordinates)?;
        let arrays = values.into_iter().map(|values| Array1::from(values).into_dyn());
        Trajectory::new(vec![places.numbers()], arrays.collect())?.at(places)
    }
}

#[derive(Debug)]
struct Stored<F> {
    sites: Sites,
    /// The shape of a frame.
    shape: Vec<usize>,
    frames: F,
}

impl<F: Frames> Stored<F> {
    fn arrays(&self, frames: Range<usize>, variables: Range<usize>) -> Result<Vec<ArrayD<f64>>> {
        let (places, moments) = (self.sites.places.count(), frames.len());
        let mut all =
            variables.clone().map(|_| reserve(places * moments)).collect::<Result<Vec<_>>>()?;
        all.iter_mut().for_each(|values| values.resize(places * moments, 0.0));
        let per_frame = self.sites.classes.of.len() * variables.len().max(1);
        let batch = (BATCH / per_frame).max(rayon::current_num_threads());
        for first in frames.clone().step_by(batch) {
            let mut read =
                self.frames.read(first..frames.end.min(first + batch), variables.clone())?;
            read.iter_mut().flatten().for_each(|samples| *samples = self.sites.merged(samples));
            for (variable, values) in all.iter_mut().enumerate() {
                for (place, times) in values.chunks_exact_mut(moments).enumerate() {
                    let times = times[first - frames.start..].iter_mut();
                    times.zip(&read).for_each(|(value, frame)| *value = frame[variable][place]);
                }
            }
        }
        let shape = [&self.shape[..], &[moments]].concat();
        let array = |values| {
            ArrayD::from_shape_vec(shape.clone(), values).expect("each place has its times")
        };
        Ok(all.into_iter().map(array).collect())
    }
}

impl<F: Frames> Store for Stored<F> {
    fn slab_axis(&self) -> usize {
        self.shape.len()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        Ok(self.arrays(range, variable..variable + 1)?.remove(0))
    }
}
