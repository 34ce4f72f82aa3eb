//! A variable and its derivatives at the nodes of a sketch, with the noise above its band removed.

use ndarray::{ArrayD, Axis, CowArray, IxDyn};
use wsindy_model::Result;
use wsindy_survey::Surveyed;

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
        // A slab is held three times while it is filtered.
        let thickness = (self.memory as usize / (24 * trajectory.points() / length)).max(1);
        let mut slabs = Vec::new();
        for start in (0..length).step_by(thickness) {
            let slab = trajectory.variable_slab(variable, start..length.min(start + thickness))?;
            let others = (0..self.axes.len()).filter(|&axis| axis != along);
            slabs.push(others.fold(slab, |slab, axis| thinned(slab, axis).into()).into_owned());
        }
        let views: Vec<_> = slabs.iter().map(|slab| slab.view()).collect();
        let joined = ndarray::concatenate(Axis(along), &views).expect("they differ on one axis");
        Ok(thinned(joined.into(), along).iter().copied().collect())
    }
}
