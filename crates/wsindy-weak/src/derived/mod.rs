//! Derived functions: any function of the variables, their derivatives and the coordinates.
//!
//! Their values, or their responses to the noise, become the arrays of a trajectory on the data's
//! grid. The convolutions and the covariance then treat them as they treat variables.

mod domain;
mod function;
mod jets;
mod site;

use std::{
    fmt,
    ops::Range,
    sync::{Arc, Mutex},
};

use ndarray::ArrayD;
use rayon::prelude::*;
use wsindy_model::{Result, Store, Trajectory, expression::Expression};

use function::Function;
use jets::Window;

pub use function::{Response, by_parts, lower_orders};
pub use site::{Passband, Site};

/// Some functions on one trajectory.
#[derive(Clone, Debug)]
pub struct Derived {
    site: Arc<Site>,
    functions: Arc<[Function]>,
    /// For each function, the samples that noise took outside its domain.
    pub outside: Vec<usize>,
}

/// What the arrays of a derived trajectory hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrays {
    /// Each function as it stands.
    Raw,
    /// Each function without its bias.
    Unbiased,
    /// The variables, and then each of each function's [`responses`](Derived::responses).
    Responses,
}

impl Derived {
    /// Checks the domain of each function, which comes with the term to name in an error.
    pub fn new(site: Site, functions: &[(String, Expression)]) -> Result<Self> {
        let guarded = |(name, expression): &(String, Expression)| {
            let mut guard = domain::Guard { site: &site, outside: 0 };
            let expression =
                guard.guarded(expression).map_err(|e| e.about(format!("the term {name}")))?;
            Ok((Function { name: name.clone(), expression }, guard.outside))
        };
        let (functions, outside): (Vec<_>, _) =
            functions.iter().map(guarded).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        Ok(Self { site: Arc::new(site), functions: functions.into(), outside })
    }

    /// The responses of each function.
    pub fn responses(&self) -> Vec<Vec<Response>> {
        self.functions.iter().map(|function| function.responses(&self.site)).collect()
    }

    /// The arrays, in the data's units. If they are too large to hold, they are made a slab at a time.
    pub fn trajectory(&self, arrays: Arrays) -> Result<Trajectory> {
        let given = &self.site.trajectory;
        let count = match arrays {
            Arrays::Responses => given.variables() + self.responses().concat().len(),
            Arrays::Raw | Arrays::Unbiased => self.functions.len(),
        };
        let points = given.shape()[given.slab_axis()];
        if self.site.thickness(count) == points {
            return Trajectory::new(given.axes().to_vec(), self.slab(arrays, 0..points)?);
        }
        let store = Slabs { derived: self.clone(), arrays, last: Mutex::default() };
        Ok(Trajectory::stored(given.axes().to_vec(), count, Arc::new(store)))
    }

    fn slab(&self, arrays: Arrays, range: Range<usize>) -> Result<Vec<ArrayD<f64>>> {
        let (wide, inner) = self.site.with_halo(&range);
        let is_used = |symbol: usize| self.functions.iter().any(|function| function.holds(symbol));
        let window = Window::new(&self.site, wide, is_used)?;
        let all = match arrays {
            Arrays::Responses => {
                let responses = self.functions.par_iter().flat_map_iter(|function| {
                    let all = function.responses(&self.site).into_iter();
                    all.map(|response| function.response(&window, &response))
                });
                let mut all = window.values[..self.site.levels.len()].to_vec();
                all.par_extend(responses);
                all
            }
            Arrays::Raw | Arrays::Unbiased => {
                let values =
                    |function: &Function| function.values(&window, arrays == Arrays::Unbiased);
                // Gathered first, so that the error is the same for any number of threads.
                let all: Vec<_> = self.functions.par_iter().map(values).collect();
                all.into_iter().collect::<Result<_>>()?
            }
        };
        let shaped = |values: Vec<f64>| {
            let mut array =
                ArrayD::from_shape_vec(&window.shape[..], values).expect("it fills the box");
            let axis = ndarray::Axis(self.site.trajectory.slab_axis());
            array.slice_axis_inplace(axis, inner.clone().into());
            array
        };
        Ok(all.into_iter().map(shaped).collect())
    }
}

/// A range of the slab axis, and its arrays that were not yet read.
type Slab = (Range<usize>, Vec<Option<ArrayD<f64>>>);

/// All arrays of a slab share their jets, so they are made together and handed out one by one.
struct Slabs {
    derived: Derived,
    arrays: Arrays,
    last: Mutex<Slab>,
}

impl fmt::Debug for Slabs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.arrays.fmt(f)
    }
}

impl Store for Slabs {
    fn slab_axis(&self) -> usize {
        self.derived.site.trajectory.slab_axis()
    }

    fn grain(&self) -> usize {
        self.derived.site.trajectory.grain()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        let last = || self.last.lock().expect("no reader panics");
        if let (held, arrays) = &mut *last()
            && *held == range
            && let Some(array) = arrays.get_mut(variable).and_then(Option::take)
        {
            return Ok(array);
        }
        let mut arrays: Vec<_> =
            self.derived.slab(self.arrays, range.clone())?.into_iter().map(Some).collect();
        let array = arrays[variable].take().expect("it was just made");
        *last() = (range, arrays);
        Ok(array)
    }
}
