//! Brings trajectories to the units of others, or of a model, since coefficients hold in those alone.

use std::{ops::Range, sync::Arc};

use ndarray::ArrayD;
use wsindy_model::{Axis, Error, Places, Result, Store, Trajectory};

use crate::{
    found::Origin,
    naming::{listed, words},
    time_units::TimeUnit,
    units::{Conversion, without_epoch},
};

/// The unit of time in a name such as `time_ms` or `hours`.
pub(crate) fn unit_in_name(time: &str) -> Option<String> {
    words(time).pop().filter(|word| TimeUnit::read(word).is_some())
}

/// The unit of each variable and then each axis.
pub(crate) fn units_of<'a>(origins: impl Iterator<Item = &'a Origin>) -> Vec<Option<String>> {
    let origins: Vec<_> = origins.collect();
    let mut units: Vec<_> = origins.iter().map(|origin| origin.units.clone()).collect();
    if let Some((unit @ None, time)) = units.last_mut().zip(origins.last()) {
        *unit = unit_in_name(&time.name);
    }
    units
}

/// A conversion for each variable and then each axis.
pub(crate) struct Rescaling {
    conversions: Vec<Conversion>,
    /// What was converted, and what had to be assumed.
    pub notes: Vec<String>,
}

impl Rescaling {
    /// From the `own` units of `names` to those that are `wanted` by the `other`, or else a refusal.
    pub fn new(
        names: &[&str],
        own: &[Option<String>],
        (wanted, other): (&[Option<String>], &str),
    ) -> Result<Self> {
        let mut all = Self { conversions: vec![Conversion::NONE; names.len()], notes: Vec::new() };
        let mut assumed = Vec::new();
        for (place, name) in names.iter().enumerate() {
            let [from, to] = [own, wanted].map(|units| units[place].as_deref().map(without_epoch));
            match (from, to) {
                (Some(from), Some(to)) => {
                    let conversion = Conversion::between(from, to).ok_or_else(|| {
                        Error::input(
                            format!("{name} is in {from:?}, but in {to:?} in {other}, and their ratio is not known"),
                            "Give both in one unit, under one spelling",
                        )
                    })?;
                    if conversion != Conversion::NONE {
                        all.conversions[place] = conversion;
                        all.notes.push(format!(
                            "{name} is converted from {from} to {to}, the unit of {other}"
                        ));
                    }
                }
                (None, Some(to)) => assumed.push(format!("{name} in {to}")),
                _ => {}
            }
        }
        if !assumed.is_empty() {
            let assumed = listed(assumed);
            all.notes.push(format!("where no unit is given, that of {other} is taken: {assumed}"));
        }
        Ok(all)
    }

    /// Whether it changes the variable or axis in this place.
    pub fn changes(&self, place: usize) -> bool {
        self.conversions[place] != Conversion::NONE
    }

    /// What a difference of the variable in this place is multiplied by.
    pub fn factor(&self, place: usize) -> f64 {
        self.conversions[place].factor
    }

    pub fn apply(&self, trajectory: Trajectory) -> Result<Trajectory> {
        if (0..self.conversions.len()).all(|place| !self.changes(place)) {
            return Ok(trajectory);
        }
        let (variables, of_axes) = self.conversions.split_at(trajectory.variables());
        let lists = trajectory.places().map_or(&[][..], Places::coordinates);
        let places: Vec<_> = lists.iter().zip(of_axes).map(|(x, of)| of.apply_to(x)).collect();
        // The first axis of scattered samples only numbers them.
        let numbering = (!places.is_empty()).then_some(&Conversion::NONE);
        let axes =
            trajectory.axes().iter().zip(numbering.into_iter().chain(&of_axes[places.len()..]));
        let axes = axes.map(|(axis, of)| Axis::new(of.apply_to(axis.coordinates())));
        let axes: Vec<_> = axes.collect::<Result<_>>()?;
        let (constants, is_stored) =
            (trajectory.constants().to_vec(), trajectory.arrays().is_none());
        let values = Converted { source: trajectory, conversions: variables.to_vec() };
        let converted = if is_stored {
            Trajectory::stored(axes, variables.len(), Arc::new(values))
        } else {
            let arrays = (0..variables.len()).map(|v| values.read(v, 0..axes[0].points()));
            let arrays = arrays.collect::<Result<_>>()?;
            Trajectory::new(axes, arrays)?
        };
        let converted = converted.with_constants(constants);
        if places.is_empty() { Ok(converted) } else { converted.at(Places::new(places)?) }
    }
}

/// A trajectory's values in other units.
#[derive(Debug)]
struct Converted {
    source: Trajectory,
    conversions: Vec<Conversion>,
}

impl Store for Converted {
    fn slab_axis(&self) -> usize {
        self.source.slab_axis()
    }

    fn grain(&self) -> usize {
        self.source.grain()
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        let values = self.source.variable_slab(variable, range)?.into_owned();
        Ok(values.mapv_into(|value| self.conversions[variable].apply(value)))
    }
}
