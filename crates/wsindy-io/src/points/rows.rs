//! A row for each sample, in any order, as one trajectory.

use ndarray::{Array1, ArrayD};
use wsindy_model::{Axis, Error, Places, Result, Trajectory};

use super::classes::Lattice;
use crate::{
    axis::is_rare,
    limits::{Budget, count},
};

/// Samples with finite coordinates.
pub(crate) struct Rows<V> {
    /// A list for each axis, time last.
    pub coordinates: Vec<Vec<f64>>,
    pub variables: usize,
    /// A variable's value in a row.
    pub value: V,
}

impl<V: Fn(usize, usize) -> f64> Rows<V> {
    /// `clash` is the error for two rows that differ at one place and time.
    pub fn trajectory(self, clash: impl Fn(usize, usize) -> Error) -> Result<Trajectory> {
        let (lattice, time) = (Lattice::new(&self.coordinates), self.coordinates.len() - 1);
        if let Some(slots) = lattice.slots().filter(|_| lattice.is_filled()) {
            let (grid, clashes) = self.on(lattice.axes()?, slots)?;
            return clashes.first().map_or(Ok(grid), |&(a, b)| Err(clash(a, b)));
        }
        let (places, times) = (lattice.places(time), &lattice.classes[time]);
        if !places.recur(times) {
            return self.anywhere();
        }
        let slots = places.of.iter().zip(&times.of);
        let slots = slots.map(|(&place, &time)| place as usize * times.count + time as usize);
        let firsts = places.firsts();
        let of_firsts = |values: &Vec<f64>| firsts.iter().map(|&row| values[row]).collect();
        let fixed = Places::new(self.coordinates[..time].iter().map(of_firsts).collect())?;
        // Fixed places on a line are an uneven grid.
        let first = if time == 1 { lattice.axis(0)? } else { fixed.numbers() };
        let (values, clashes) = self.on(vec![first, lattice.axis(time)?], slots)?;
        match clashes.first() {
            // A few sensors may share a place. Many such rows are runs that have no label.
            Some(&(a, b)) if !is_rare(clashes.len(), places.of.len()) => Err(clash(a, b)),
            _ if time == 1 => Ok(values),
            _ => values.at(fixed),
        }
    }

    /// The mean of the rows in each slot of some axes, and the pairs of rows that differ in one.
    fn on(
        &self,
        axes: Vec<Axis>,
        slots: impl Iterator<Item = usize>,
    ) -> Result<(Trajectory, Vec<(usize, usize)>)> {
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        Budget::new().spend("its grid", count(&shape).saturating_mul(self.variables as u64))?;
        let mut owners = vec![usize::MAX; count(&shape) as usize];
        let mut others = Vec::new();
        for (row, slot) in slots.enumerate() {
            let differs =
                |v| (self.value)(v, owners[slot]).total_cmp(&(self.value)(v, row)).is_ne();
            if owners[slot] == usize::MAX {
                owners[slot] = row;
            } else if (0..self.variables).any(differs) {
                others.push((slot, row));
            }
        }
        let clashes = others.iter().map(|&(slot, row)| (owners[slot], row)).collect();
        others.sort_unstable();
        let array = |variable| {
            let value =
                |row: usize| if row == usize::MAX { f64::NAN } else { (self.value)(variable, row) };
            let mut values: Vec<_> = owners.iter().map(|&row| value(row)).collect();
            for same in others.chunk_by(|a, b| a.0 == b.0) {
                let all = same.iter().map(|&(_, row)| value(row)).chain([values[same[0].0]]);
                let present = all.filter(|x| !x.is_nan());
                values[same[0].0] = present.clone().sum::<f64>() / present.count() as f64;
            }
            ArrayD::from_shape_vec(shape.clone(), values).expect("there is a value for each slot")
        };
        let arrays = (0..self.variables).map(array).collect();
        Ok((Trajectory::new(axes, arrays)?, clashes))
    }

    /// The points in order of time and then of place, so that the order of the rows changes nothing.
    fn anywhere(self) -> Result<Trajectory> {
        let Self { coordinates, variables, value } = self;
        let mut order = Vec::from_iter(0..coordinates[0].len());
        let (time, space) = coordinates.split_last().expect("time is a coordinate");
        order.sort_by(|&a, &b| {
            let mut orders = [time].into_iter().chain(space).map(|x| x[a].total_cmp(&x[b]));
            orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
        });
        let sorted = |values: Vec<f64>| order.iter().map(|&row| values[row]).collect();
        let places = Places::new(coordinates.into_iter().map(sorted).collect())?;
        let array = |v| Array1::from_iter(order.iter().map(|&row| value(v, row))).into_dyn();
        Trajectory::new(vec![places.numbers()], (0..variables).map(array).collect())?.at(places)
    }
}
