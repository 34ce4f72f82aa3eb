//! The partial convolutions that columns share, and their evaluation on one box of the grid.
//!
//! Time is contracted first: it is contiguous and needs the fewest derivative orders. Each
//! partial result then serves every column that differs from it only on earlier axes.

use std::ops::Range;

use pulp::Simd;
use wsindy_survey::Slab;

use super::{
    across::Lines,
    direct,
    features::Loading,
    fft::AxisFft,
    time::{InTime, Way},
};
use crate::{
    atom::{Catalogue, Column},
    stencils::{LANES, Stencils},
};

/// A weak derivative along one axis, of the partial result above it.
#[derive(Clone, Debug, Default)]
struct Node {
    order: usize,
    /// The weak derivatives along the axis before.
    children: Vec<Node>,
    /// On the first axis, the columns that this is.
    columns: Vec<usize>,
}

/// Some atoms, with all their columns.
#[derive(Clone, Debug)]
pub(super) struct Tree {
    in_time: InTime,
    /// The weak derivatives in time.
    roots: Vec<Node>,
}

/// What the trees of a plan have in common.
#[derive(Clone, Copy)]
pub(super) struct Axes<'a> {
    pub stencils: &'a [Stencils],
    pub ffts: &'a [Option<AxisFft>],
    pub in_time: Way<'a>,
}

/// One box's share of some columns, over the rows that touch the box.
pub(super) struct Share<'a> {
    pub rows: Vec<Range<usize>>,
    /// The length of a line of rows along time, which is padded to whole vectors.
    pub pitch: usize,
    pub sums: Vec<(&'a [usize], Vec<f64>)>,
}

impl Tree {
    pub(super) fn new<'a>(
        columns: impl Iterator<Item = (usize, &'a Column)>,
        variables: usize,
        way: Way,
    ) -> Self {
        let (mut keys, mut roots) = (Catalogue::default(), Vec::new());
        for (index, Column { atom, derivative }) in columns {
            let mut orders = derivative.iter().rev().map(|&order| order as usize);
            let order = orders.next().expect("there is a time axis");
            let root = keys.place(&(atom, order));
            roots.resize_with(keys.items().len(), || Node { order, ..Node::default() });
            orders.fold(&mut roots[root], Node::child).columns.push(index);
        }
        Self { in_time: InTime::new(keys.items(), variables, way), roots }
    }

    /// The share of the points of `slab` whose first index is in `part`.
    pub(super) fn contract(
        &self,
        axes: Axes,
        slab: &Slab,
        part: Range<usize>,
        loading: Loading,
    ) -> Share<'_> {
        let mut ranges = slab.ranges.clone();
        let plane: usize = ranges[1..].iter().map(Range::len).product();
        let first = (part.start - ranges[0].start) * plane;
        let values: Vec<_> =
            slab.values.iter().map(|v| &v[first..][..part.len() * plane]).collect();
        ranges[0] = part;
        let rows: Vec<_> = axes.stencils.iter().zip(&ranges).map(|(s, r)| s.touching(r)).collect();
        let pitch = rows[rows.len() - 1].len().next_multiple_of(LANES);
        let share = Share { rows, pitch, sums: Vec::new() };
        if share.rows.iter().any(Range::is_empty) {
            return share;
        }
        let samples = ranges[ranges.len() - 1].clone();
        let (stride, count) = (samples.len(), values[0].len() / samples.len());
        let lines = Lines { values: &values, loading, first: 0, stride, count, samples };
        let in_time = self.in_time.sum(axes.in_time, &axes.stencils[ranges.len() - 1], &lines);
        pulp::Arch::new().dispatch(Contraction { roots: &self.roots, axes, ranges, in_time, share })
    }
}

impl Node {
    fn child(&mut self, order: usize) -> &mut Self {
        let known = self.children.iter().position(|child| child.order == order);
        let index = known.unwrap_or_else(|| {
            self.children.push(Self { order, ..Self::default() });
            self.children.len() - 1
        });
        &mut self.children[index]
    }
}

struct Contraction<'t, 'a> {
    roots: &'t [Node],
    axes: Axes<'a>,
    ranges: Vec<Range<usize>>,
    /// `in_time[root][line][row]`.
    in_time: Vec<f64>,
    share: Share<'t>,
}

impl<'t> pulp::WithSimd for Contraction<'t, '_> {
    type Output = Share<'t>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Share<'t> {
        let time = self.ranges.len() - 1;
        let partials = self.in_time.chunks(self.in_time.len() / self.roots.len());
        for (root, partial) in self.roots.iter().zip(partials) {
            // Depth first, so that few partial results are alive at once.
            let mut pending = vec![(root, time, std::borrow::Cow::Borrowed(partial))];
            while let Some((node, axis, partial)) = pending.pop() {
                if axis == 0 {
                    self.share.sums.push((&node.columns, partial.into_owned()));
                    continue;
                }
                let results = self.sum_space(simd, node, axis - 1, &partial);
                pending.extend(
                    node.children.iter().zip(results).map(|(n, r)| (n, axis - 1, r.into())),
                );
            }
        }
        self.share
    }
}

impl Contraction<'_, '_> {
    /// Each child's weak derivative along `axis` of `partial[outer][sample][inner]`.
    #[inline(always)]
    fn sum_space<S: Simd>(
        &self,
        simd: S,
        node: &Node,
        axis: usize,
        partial: &[f64],
    ) -> Vec<Vec<f64>> {
        let (samples, rows) = (&self.ranges[axis], self.share.rows[axis].len());
        let outer: usize = self.ranges[..axis].iter().map(Range::len).product();
        let inner = partial.len() / outer / samples.len();
        let mut results: Vec<_> =
            node.children.iter().map(|_| vec![0.0; outer * rows * inner]).collect();
        let mut transform = self.axes.ffts[axis].as_ref().map(AxisFft::line);
        for (o, input) in partial.chunks(samples.len() * inner).enumerate() {
            let place = o * rows * inner..(o + 1) * rows * inner;
            let Some(transform) = &mut transform else {
                for (child, out) in node.children.iter().zip(&mut results) {
                    let out = &mut out[place.clone()];
                    direct::sum_planes(
                        simd,
                        &self.axes.stencils[axis],
                        child.order,
                        (input, samples),
                        out,
                    );
                }
                continue;
            };
            let used = self.share.rows[self.ranges.len() - 1].len();
            for i in (0..inner).filter(|i| i % self.share.pitch < used) {
                transform.load(input[i..].iter().copied().step_by(inner));
                for (child, out) in node.children.iter().zip(&mut results) {
                    transform.weak_derivative(child.order, &mut out[place.start + i..], inner);
                }
            }
        }
        results
    }
}
