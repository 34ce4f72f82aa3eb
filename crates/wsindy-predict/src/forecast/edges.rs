//! The boundary values of a PDE that is not periodic: the data's outermost points, denoised.
//!
//! Each face of the grid is smoothed in time and along itself. Where several layers are given, they
//! stand for derivatives across the face, which magnify noise, so they are smoothed across it too.

use ndarray::{ArrayD, ArrayViewD, Dimension, Slice};
use wsindy_model::{
    Axis, Names,
    first_order::{FirstOrder, Jet},
};
use wsindy_sim::{integrate::Differences, stencil};

use super::{Obstacle, gaps::filled, smoothing};

/// The depth from which several layers are smoothed, in layers: room for a few windows.
const DEPTH: usize = 4;
/// A smoothed value this many standard errors from zero is not noise, even among thousands.
const LOUD: f64 = 4.5;

pub(super) struct Edges {
    /// The equations, unnested.
    pub form: FirstOrder,
    pub differences: Differences,
    /// The points whose values are given.
    pub points: Vec<usize>,
    /// The largest size of each field.
    pub sizes: Vec<f64>,
    /// Each field at those points, with time fastest.
    values: Vec<Vec<f64>>,
}

impl Edges {
    /// `axes` has time last, and so has each field.
    pub fn new(
        (names, form): (&Names, FirstOrder),
        differences: Differences,
        axes: &[Axis],
        fields: &[&[f64]],
        sigma: &[f64],
    ) -> Result<Self, Obstacle> {
        let (points, layers) = (differences.boundary(), differences.layers());
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let frames = shape[layers.len()];
        let mut values = vec![vec![0.0; points.len() * frames]; fields.len()];
        for (field, values) in values.iter_mut().enumerate() {
            let data = ArrayViewD::from_shape(&shape[..], fields[field]).expect("the data's shape");
            for (axis, &given) in layers.iter().enumerate().filter(|(_, given)| **given > 0) {
                let n = shape[axis];
                let depth = if given > 1 { (DEPTH * given).min(n) } else { 1 };
                for (from, kept) in [(0, 0..given), (n - depth, n - given..n)] {
                    let slab =
                        data.slice_axis(ndarray::Axis(axis), Slice::from(from..from + depth));
                    let mut x: Vec<_> = axes.iter().map(Axis::coordinates).collect();
                    x[axis] = &x[axis][from..from + depth];
                    let (face, left) = denoised(slab, &x, sigma[field])
                        .ok_or_else(|| Obstacle::Missing(names.variable_text(field)))?;
                    // Where zero is unstable, the faintest ripple on quiet ground would take over.
                    let quiet = if form.grows_from_zero(field) { LOUD * left } else { 0.0 };
                    let lines = face.as_slice().expect("row-major").chunks(frames);
                    for (mut index, line) in
                        ndarray::indices(&face.shape()[..layers.len()]).into_iter().zip(lines)
                    {
                        index[axis] += from;
                        if kept.contains(&index[axis]) {
                            let point =
                                index.slice().iter().zip(&shape).fold(0, |p, (i, n)| p * n + i);
                            let place = points.binary_search(&point).expect("a face is given");
                            for (value, &u) in values[place * frames..].iter_mut().zip(line) {
                                *value = if u.abs() < quiet { 0.0 } else { u };
                            }
                        }
                    }
                }
            }
        }
        let size = |values: &&[f64]| {
            values.iter().filter(|u| u.is_finite()).fold(0.0, |most, u| u.abs().max(most))
        };
        Ok(Self { form, differences, points, sizes: fields.iter().map(size).collect(), values })
    }

    /// A jet of a field at the given points, between the frames at `times`.
    pub fn at(&self, times: &[f64], jet: Jet, time: f64, out: &mut [f64]) {
        let (nodes, weights) = stencil::between(times, time, jet.order as usize);
        for (out, line) in out.iter_mut().zip(self.values[jet.variable].chunks(times.len())) {
            *out = line[nodes.clone()].iter().zip(&weights).map(|(v, w)| v * w).sum();
        }
    }
}

/// The values, and the noise that is left in them, unless some point has no value at any time.
fn denoised(slab: ArrayViewD<f64>, x: &[&[f64]], sigma: f64) -> Option<(ArrayD<f64>, f64)> {
    let values = filled(&slab.iter().copied().collect::<Vec<_>>(), x[x.len() - 1])?;
    let mut face = ArrayD::from_shape_vec(slab.shape(), values).expect("the slab's shape");
    let axes = x.iter().enumerate().rev();
    let left = axes.fold(sigma, |sigma, (axis, x)| smoothing::along(&mut face, axis, x, sigma));
    Some((face, left))
}
