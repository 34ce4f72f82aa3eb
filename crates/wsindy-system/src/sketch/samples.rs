//! A variable and its derivatives at the nodes of a sketch, with the noise above its band removed.

use ndarray::{ArrayD, Axis, CowArray, IxDyn};
use rayon::prelude::*;
use wsindy_model::Result;
use wsindy_survey::{Surveyed, chunks, slab_thickness};

use super::quadrature::Quadrature;

/// Smoothing moves no sample by more than so many noise levels, so that it spares steps and clean data.
pub(super) const MOST_CHANGE: f64 = 3.0;

/// One record, read at the nodes of its axes.
pub(super) struct Sampler<'a> {
    pub data: &'a Surveyed<'a>,
    pub record: usize,
    pub axes: &'a [Quadrature],
    /// The bytes that a slab may take.
    pub memory: u64,
}

impl Sampler<'_> {
    /// The derivative of these orders, row-major.
    pub fn jet(&self, variable: usize, orders: &[u32]) -> Result<Vec<f64>> {
        let mut smooth = self.read(variable, Some(orders))?;
        if orders.iter().all(|&order| order == 0) {
            let most = MOST_CHANGE * self.data.sigma()[variable];
            for (value, raw) in smooth.iter_mut().zip(self.read(variable, None)?) {
                *value = raw + (*value - raw).clamp(-most, most);
            }
        }
        Ok(smooth)
    }

    /// The coordinate of an axis at each point.
    pub fn coordinate(&self, axis: usize) -> Vec<f64> {
        let x = self.data.records[self.record].samplings()[axis].coordinates();
        let shape: Vec<_> = self.axes.iter().map(|along| along.nodes.len()).collect();
        let nodes = &self.axes[axis].nodes;
        ArrayD::from_shape_fn(shape, |point| x[nodes[point[axis]]]).into_iter().collect()
    }

    /// Slabs are filtered and thinned along the other axes first, so that they are small once joined.
    fn read(&self, variable: usize, orders: Option<&[u32]>) -> Result<Vec<f64>> {
        let trajectory = &self.data.records[self.record].trajectory;
        let thinned = |array: CowArray<f64, IxDyn>, axis: usize| {
            let nodes = &self.axes[axis].nodes;
            let Some(orders) = orders else { return array.select(Axis(axis), nodes) };
            let filter = self.data.filter(self.record, variable, axis, orders[axis]);
            let array = array.as_standard_layout();
            let values = array.as_slice().expect("it is row-major");
            let values = filter.apply_at(orders[axis], values, array.shape(), (axis, 0), nodes);
            let mut shape = array.shape().to_vec();
            shape[axis] = nodes.len();
            ArrayD::from_shape_vec(shape, values).expect("there is a value for each node")
        };
        let along = trajectory.slab_axis();
        let length = trajectory.shape()[along];
        let of_slab = |range| {
            let others = (0..self.axes.len()).filter(|&axis| axis != along);
            let slab = trajectory.variable_slab(variable, range)?;
            Ok(others.fold(slab, |slab, axis| thinned(slab, axis).into()).into_owned())
        };
        // Each line is filtered by itself, so the cut changes no bit. A stored slab is held three times.
        let slabs: Vec<_> = if trajectory.arrays().is_some() {
            let parts = chunks(0..length, length.div_ceil(rayon::current_num_threads()));
            Vec::from_iter(parts).into_par_iter().map(of_slab).collect::<Result<_>>()?
        } else {
            let parts = chunks(0..length, slab_thickness(trajectory, 3, self.memory));
            parts.map(of_slab).collect::<Result<_>>()?
        };
        let views: Vec<_> = slabs.iter().map(|slab| slab.view()).collect();
        let joined = ndarray::concatenate(Axis(along), &views).expect("they differ on one axis");
        Ok(thinned(joined.into(), along).iter().copied().collect())
    }
}
