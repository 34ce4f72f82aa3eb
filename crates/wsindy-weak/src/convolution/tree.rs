//! The partial convolutions that columns share, and their evaluation on one box of the grid.
//!
//! Time is contracted first: it is contiguous and needs the fewest derivative orders. Each
//! partial result then serves every column that differs from it only on earlier axes.

use std::ops::Range;

use pulp::Simd;

use super::{
    direct::{self, Target},
    features::{Features, Loading},
    fft::AxisFft,
};
use crate::{
    Column, Stencils,
    slabs::{Slab, chunks},
    stencils::LANES,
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
    features: Features,
    /// The weak derivatives in time, each with its atom's slot, sorted by order.
    roots: Vec<(usize, Node)>,
}

/// What the trees of a plan have in common.
#[derive(Clone, Copy)]
pub(super) struct Axes<'a> {
    pub stencils: &'a [Stencils],
    pub ffts: &'a [Option<AxisFft>],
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
    ) -> Self {
        let mut tree = Self { features: Features::new(variables), roots: Vec::new() };
        for (index, Column { atom, derivative }) in columns {
            let slot = tree.features.slot(atom);
            let mut orders = derivative.iter().rev().map(|&order| order as usize);
            let order = orders.next().expect("there is a time axis");
            let known = tree.roots.iter().position(|(s, node)| (*s, node.order) == (slot, order));
            let root = known.unwrap_or_else(|| {
                tree.roots.push((slot, Node { order, ..Node::default() }));
                tree.roots.len() - 1
            });
            orders.fold(&mut tree.roots[root].1, Node::child).columns.push(index);
        }
        tree.roots.sort_by_key(|(_, node)| node.order);
        tree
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
        pulp::Arch::new().dispatch(Contraction { tree: self, axes, ranges, values, loading, share })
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
    tree: &'t Tree,
    axes: Axes<'a>,
    ranges: Vec<Range<usize>>,
    values: Vec<&'a [f64]>,
    loading: Loading<'a>,
    share: Share<'t>,
}

impl<'t> pulp::WithSimd for Contraction<'t, '_> {
    type Output = Share<'t>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Share<'t> {
        let time = self.ranges.len() - 1;
        let in_time = match &self.axes.ffts[time] {
            Some(fft) => self.transform_time(fft),
            None => self.sum_time(simd),
        };
        let roots =
            self.tree.roots.iter().zip(in_time.chunks(in_time.len() / self.tree.roots.len()));
        for ((_, root), partial) in roots {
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
    fn samples_in_time(&self) -> (&Range<usize>, usize) {
        let samples = &self.ranges[self.ranges.len() - 1];
        (samples, self.values[0].len() / samples.len())
    }

    /// `out[root][line][row]`, by direct summation.
    #[inline(always)]
    fn sum_time<S: Simd>(&self, simd: S) -> Vec<f64> {
        let (time, pitch) = (self.ranges.len() - 1, self.share.pitch);
        let (stencils, (samples, lines)) = (&self.axes.stencils[time], self.samples_in_time());
        let mut by_order = vec![Vec::new(); stencils.orders()];
        for (i, (slot, root)) in self.tree.roots.iter().enumerate() {
            by_order[root.order].push(Target { slot: *slot, offset: i * lines * pitch });
        }
        let mut tile = self.tree.features.tile();
        let pieces =
            chunks(samples.clone(), samples.len().div_ceil(samples.len().div_ceil(tile.points())));
        let pieces: Vec<_> = pieces.map(|piece| (stencils.touching(&piece), piece)).collect();

        let mut out = vec![0.0; self.tree.roots.len() * lines * pitch];

        for line in 0..lines {
            for (rows, piece) in pieces.iter().filter(|(rows, _)| !rows.is_empty()) {
                let start = line * samples.len() + piece.start - samples.start;
                self.tree.features.evaluate(
                    &self.values,
                    start..start + piece.len(),
                    self.loading,
                    &mut tile,
                );
                for (order, targets) in by_order.iter().enumerate().filter(|(_, t)| !t.is_empty()) {
                    let (first, out) = (self.share.rows[time].start, &mut out[line * pitch..]);
                    direct::sum_tile(
                        simd,
                        stencils,
                        order,
                        (&tile, piece),
                        targets,
                        rows.clone(),
                        first,
                        out,
                    );
                }
            }
        }
        out
    }

    /// `out[root][line][row]`, by FFT.
    #[inline(always)]
    fn transform_time(&self, fft: &AxisFft) -> Vec<f64> {
        let (roots, pitch, (samples, lines)) =
            (&self.tree.roots, self.share.pitch, self.samples_in_time());
        let mut slots: Vec<_> = roots.iter().map(|(slot, _)| *slot).collect();
        slots.sort_unstable();
        slots.dedup();
        let mut out = vec![0.0; roots.len() * lines * pitch];
        let (mut tile, mut transform) = (self.tree.features.tile(), fft.line());
        let mut atoms = vec![Vec::with_capacity(samples.len()); slots.len()];
        for line in 0..lines {
            for piece in chunks(line * samples.len()..(line + 1) * samples.len(), tile.points()) {
                self.tree.features.evaluate(&self.values, piece.clone(), self.loading, &mut tile);
                for (atom, &slot) in atoms.iter_mut().zip(&slots) {
                    atom.extend_from_slice(&tile.slot(slot)[..piece.len()]);
                }
            }
            for (atom, slot) in atoms.iter_mut().zip(&slots) {
                transform.load(atom.drain(..));
                for (i, (_, root)) in roots.iter().enumerate().filter(|(_, (s, _))| s == slot) {
                    transform.weak_derivative(
                        root.order,
                        &mut out[(i * lines + line) * pitch..],
                        1,
                    );
                }
            }
        }
        out
    }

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
