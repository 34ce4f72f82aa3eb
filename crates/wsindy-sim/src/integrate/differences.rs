//! Central differences on a grid with edges, which may be unevenly spaced.
//!
//! The k-th derivative at a point is that of the polynomial through its 2r + 1 nearest. With
//! `r = ⌈k/2⌉ + e`, the error on an even grid is of order 2 + 2e (Fornberg, Math. Comp. 51, 1988).
//! The outermost points are given, and need no stencil. Up to k = 2 one layer is, and stencils narrow
//! towards it. Narrowed stencils of higher order can be unstable, so there r layers are given: what
//! remains is a block of the symmetric or skew matrix of the periodic grid.

use wsindy_model::{
    Axis,
    first_order::{Derived, FirstOrder},
};

use crate::stencil;

/// The least points on an axis for each step of e, so that the given layers stay a small part of it.
const POINTS_FOR_EXTRA: [usize; 2] = [24, 96];

/// The stencils of a model on a grid.
#[derive(Clone, Debug)]
pub struct Differences {
    axes: Vec<Along>,
}

#[derive(Clone, Debug)]
struct Along {
    axis: Axis,
    /// The highest order of a derivative.
    order: usize,
    extra: usize,
    /// The given points at each end.
    layers: usize,
}

impl Differences {
    /// The form is [unnested](FirstOrder::unnested). It fails with the number of an axis that has
    /// no point inside its given layers.
    pub fn new(form: &FirstOrder, space: &[Axis]) -> Result<Self, usize> {
        let along = |(index, axis): (usize, &Axis)| {
            let inner = form.derived.iter().map(|derived| match derived {
                Derived::Derivative { orders, .. } => orders[index],
                Derived::Coordinate(_) => 0,
            });
            let outer = form.summands.iter().map(|summand| summand.space[index]);
            let order = outer.chain(inner).max().unwrap_or(0) as usize;
            let (x, step) = (axis.coordinates(), axis.mean_step());
            let is_even = x.windows(2).all(|x| (x[1] - x[0] - step).abs() < 0.01 * step);
            let extra = match order {
                2 => 2,
                _ if !is_even => 0,
                0 | 1 => 2,
                _ => POINTS_FOR_EXTRA.iter().filter(|&&least| x.len() >= least).count(),
            };
            let layers = order.div_ceil(2) + if order > 2 { extra } else { 0 };
            (x.len() > 2 * layers)
                .then(|| Along { axis: axis.clone(), order, extra, layers })
                .ok_or(index)
        };
        Ok(Self { axes: space.iter().enumerate().map(along).collect::<Result<_, _>>()? })
    }

    /// The same with errors of two orders lower, to compare with, if there are such stencils.
    pub fn rougher(&self) -> Option<Self> {
        let lower = |along: &Along| Along { extra: along.extra.saturating_sub(1), ..along.clone() };
        let is_possible = self.axes.iter().any(|along| along.extra > 0);
        is_possible.then(|| Self { axes: self.axes.iter().map(lower).collect() })
    }

    /// The given points at each end of each axis.
    pub fn layers(&self) -> Vec<usize> {
        self.axes.iter().map(|along| along.layers).collect()
    }

    /// The given points, as rising row-major offsets.
    pub fn boundary(&self) -> Vec<usize> {
        (0..self.points()).filter(|&point| !self.is_inside(point)).collect()
    }

    fn points(&self) -> usize {
        self.axes.iter().map(|along| along.axis.points()).product()
    }

    fn is_inside(&self, mut point: usize) -> bool {
        self.axes.iter().rev().all(|Along { axis, layers, .. }| {
            let index = point % axis.points();
            point /= axis.points();
            (*layers..axis.points() - layers).contains(&index)
        })
    }

    /// `Σ coefficient × ∂^orders`, as a matrix whose rows at the given points are empty.
    pub(super) fn operator(&self, sum: &[(f64, &[u32])]) -> Sparse {
        let stencils = |orders: &[u32]| -> Vec<Vec<_>> {
            let each = self.axes.iter().zip(orders);
            each.map(|(a, &k)| (0..a.axis.points()).map(|i| a.stencil(i, k as usize)).collect())
                .collect()
        };
        let sum: Vec<_> = sum.iter().map(|&(c, orders)| (c, stencils(orders))).collect();
        let mut matrix = Sparse { starts: vec![0], entries: Vec::new() };
        for point in 0..self.points() {
            let mut row = Vec::new();
            for (coefficient, axes) in sum.iter().filter(|_| self.is_inside(point)) {
                let (mut product, mut stride) = (vec![(0, *coefficient)], 1);
                for stencils in axes.iter().rev() {
                    let (first, weights) = &stencils[point / stride % stencils.len()];
                    let times = |&(offset, c): &(usize, f64)| {
                        (*first..).zip(weights).map(move |(i, w)| (offset + i * stride, c * w))
                    };
                    product = product.iter().flat_map(times).collect();
                    stride *= stencils.len();
                }
                row.extend(product);
            }
            row.sort_by_key(|entry| entry.0);
            let merged = row.chunk_by(|a, b| a.0 == b.0);
            matrix
                .entries
                .extend(merged.map(|same| (same[0].0, same.iter().map(|e| e.1).sum::<f64>())));
            matrix.starts.push(matrix.entries.len());
        }
        matrix
    }
}

impl Along {
    /// The first point and the weights.
    fn stencil(&self, index: usize, order: usize) -> (usize, Vec<f64>) {
        if order == 0 {
            return (index, vec![1.0]);
        }
        let x = self.axis.coordinates();
        let reach = (order.div_ceil(2) + self.extra).min(index).min(x.len() - 1 - index);
        let nodes = &x[index - reach..=index + reach];
        let weights = match nodes {
            // With no diffusion to damp it, only this skew form is stable on an uneven grid.
            [a, _, b] if self.order == 1 => vec![-1.0 / (b - a), 0.0, 1.0 / (b - a)],
            _ => stencil::weights(nodes, x[index], order),
        };
        (index - reach, weights)
    }
}

/// A matrix in compressed rows.
pub(super) struct Sparse {
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Sparse {
    /// The columns and values of one row.
    pub fn row(&self, i: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    /// The furthest that an entry lies from the diagonal.
    pub fn reach(&self) -> usize {
        let rows = self.rows().enumerate();
        rows.flat_map(|(i, row)| row.iter().map(move |(j, _)| j.abs_diff(i))).max().unwrap_or(0)
    }

    /// The columns and values of each row.
    pub fn rows(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::{Model, Names};

    use super::*;

    /// The error of `u_xxxx + u_xy` in the middle of a square, for `u = sin(9 x + 2 y)`.
    fn error(steps: usize) -> f64 {
        let names = Names::new(&["u"], &[], &["x", "y", "t"]).unwrap();
        let model = Model::parse(names, &["u_t = u_xxxx + u_xy"]).unwrap();
        let (n, axis) = (steps + 1, Axis::uniform(0.0, 1.0 / steps as f64, steps + 1).unwrap());
        let grid =
            Differences::new(&FirstOrder::new(&model).unwrap(), &[axis.clone(), axis]).unwrap();
        assert_eq!(grid.layers(), [3, 1]);
        let matrix = grid.operator(&[(1.0, &[4, 0]), (1.0, &[1, 1])]);
        let u = |point: usize| ((9 * (point / n) + 2 * (point % n)) as f64 / steps as f64).sin();
        let found: f64 = matrix.rows().nth(n * n / 2).unwrap().iter().map(|&(j, w)| w * u(j)).sum();
        found - (6561.0 - 18.0) * u(n * n / 2)
    }

    #[test]
    fn stencils_converge_at_their_order() {
        assert!(((error(32) / error(64)).log2() - 4.0).abs() < 0.1);
    }
}
