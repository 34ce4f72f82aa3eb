//! On one axis: the sum, over each block of samples, of the product of two weak derivatives.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
    sync::OnceLock,
};

use faer::{Accum, MatMut, MatRef, Par, linalg::matmul::matmul};
use pulp::{Simd, WithSimd};

use crate::stencils::Stencils;

/// The pairs that one row forms with its neighbours, and the blocks under it.
struct Group {
    pairs: Range<usize>,
    blocks: Range<usize>,
    /// Where its matrix starts. Groups that are shifts of each other share one.
    offset: usize,
}

/// For each two derivative orders, a matrix of pairs × blocks that is dense within each group.
pub(super) struct Overlaps {
    /// Every two rows whose windows overlap.
    pub pairs: Vec<[usize; 2]>,
    pub blocks: Stencils,
    stencils: Stencils,
    groups: Vec<Group>,
    sums: Vec<OnceLock<Vec<f64>>>,
}

impl Overlaps {
    /// With `neighbours` false, each row is paired with itself alone.
    pub(super) fn new(stencils: &Stencils, blocks: Stencils, neighbours: bool) -> Self {
        let (mut pairs, mut groups, mut patterns, mut end) =
            (Vec::new(), Vec::new(), HashMap::new(), 0);
        for k in 0..stencils.rows() {
            let (span, first) = (stencils.span(k), pairs.len());
            pairs.extend(
                if neighbours { stencils.touching(&span) } else { k..k + 1 }.map(|l| [k, l]),
            );
            let (pairs_here, under) = (first..pairs.len(), blocks.touching(&span));
            let starts = pairs[first..].iter().map(|&[_, l]| stencils.span(l).start);
            let marks = starts
                .chain([blocks.span(under.start).start])
                .map(|mark| mark.wrapping_sub(span.start));
            let is_usual = pairs[first..].iter().all(|&[_, l]| stencils.is_usual(l));
            let pattern: Vec<_> = if is_usual { marks.collect() } else { vec![k] };
            let offset = *patterns.entry(pattern).or_insert(end);
            end = end.max(offset + pairs_here.len() * under.len());
            groups.push(Group { pairs: pairs_here, blocks: under, offset });
        }
        let sums = vec![OnceLock::new(); stencils.orders().pow(2)];
        Self { pairs, blocks, stencils: stencils.clone(), groups, sums }
    }

    fn sum_blocks(&self, [p, q]: [usize; 2]) -> Vec<f64> {
        let (stencils, mut sums, mut edges) = (&self.stencils, Vec::new(), Vec::new());
        // Pairs of the usual shape that are equally far apart share running sums.
        let mut running = BTreeMap::new();
        for Group { pairs, blocks, offset } in &self.groups {
            if *offset < sums.len() {
                continue;
            }
            edges.clear();
            edges.push(self.blocks.span(blocks.start).start);
            edges.extend(blocks.clone().map(|block| self.blocks.span(block).end));
            for &[k, l] in &self.pairs[pairs.clone()] {
                let (span, other) = (stencils.span(k), stencils.span(l));
                let shared = span.start.max(other.start)..span.end.min(other.end);
                // No other pair has the sums of an unusual one, so they go under a key of their own.
                let is_usual = stencils.is_usual(k) && stencils.is_usual(l);
                running.remove(&None);
                let running: &Vec<f64> = running
                    .entry(is_usual.then(|| span.start.wrapping_sub(other.start)))
                    .or_insert_with(|| {
                        let a = stencils.padded(p, k, shared.clone());
                        let b = stencils.padded(q, l, shared.clone());
                        let mut totals = vec![0.0; a.len() + 1];
                        (0..a.len()).for_each(|i| totals[i + 1] = totals[i] + a[i] * b[i]);
                        totals
                    });
                let at =
                    |i: usize| running[edges[i].max(shared.start).min(shared.end) - shared.start];
                sums.extend((0..blocks.len()).map(|i| at(i + 1) - at(i)));
            }
        }
        sums
    }

    /// Each group with its row-major matrix for the two `orders`.
    fn matrices(&self, orders: [u32; 2]) -> impl Iterator<Item = (&Group, &[f64])> {
        let [p, q] = orders.map(|order| order as usize);
        let sums =
            self.sums[p * self.stencils.orders() + q].get_or_init(|| self.sum_blocks([p, q]));
        self.groups
            .iter()
            .map(|group| (group, &sums[group.offset..][..group.pairs.len() * group.blocks.len()]))
    }

    /// Adds the product with `by_block[block][inner]` to `by_pair[pair][inner]`.
    pub(super) fn spread(&self, orders: [u32; 2], by_block: &[f64], by_pair: &mut [f64]) {
        let inner = by_block.len() / self.blocks.rows();
        let matrices = self.matrices(orders);
        if inner == 1 {
            return pulp::Arch::new().dispatch(SpreadLine { matrices, by_block, by_pair });
        }
        for (Group { pairs, blocks, .. }, matrix) in matrices {
            let matrix = MatRef::from_column_major_slice(matrix, blocks.len(), pairs.len());
            add_product(by_pair, pairs, (by_block, blocks), matrix, inner);
        }
    }

    /// The transpose of [`spread`](Self::spread).
    pub(super) fn gather(&self, orders: [u32; 2], by_pair: &[f64]) -> Vec<f64> {
        let inner = by_pair.len() / self.pairs.len();
        let mut by_block = vec![0.0; self.blocks.rows() * inner];
        let matrices = self.matrices(orders);
        if inner == 1 {
            pulp::Arch::new().dispatch(GatherLine { matrices, by_pair, by_block: &mut by_block });
            return by_block;
        }
        for (Group { pairs, blocks, .. }, matrix) in matrices {
            let matrix = MatRef::from_row_major_slice(matrix, pairs.len(), blocks.len());
            add_product(&mut by_block, blocks, (by_pair, pairs), matrix, inner);
        }
        by_block
    }
}

/// [`Overlaps::spread`] on an ODE's one line, where a library's set-up would cost more than the products.
struct SpreadLine<'a, M> {
    matrices: M,
    by_block: &'a [f64],
    by_pair: &'a mut [f64],
}

impl<'a, M: Iterator<Item = (&'a Group, &'a [f64])>> WithSimd for SpreadLine<'a, M> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (Group { pairs, blocks, .. }, matrix) in self.matrices {
            let (input, last) = S::as_simd_f64s(&self.by_block[blocks.clone()]);
            let last = simd.partial_load_f64s(last);
            for (pair, out) in self.by_pair[pairs.clone()].iter_mut().enumerate() {
                let (row, end) = S::as_simd_f64s(&matrix[pair * blocks.len()..][..blocks.len()]);
                let mut sum = simd.mul_f64s(simd.partial_load_f64s(end), last);
                for (&a, &b) in row.iter().zip(input) {
                    sum = simd.mul_add_e_f64s(a, b, sum);
                }
                *out += simd.reduce_sum_f64s(sum);
            }
        }
    }
}

/// The same for [`Overlaps::gather`].
struct GatherLine<'a, M> {
    matrices: M,
    by_pair: &'a [f64],
    by_block: &'a mut [f64],
}

impl<'a, M: Iterator<Item = (&'a Group, &'a [f64])>> WithSimd for GatherLine<'a, M> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (Group { pairs, blocks, .. }, matrix) in self.matrices {
            let input = &self.by_pair[pairs.clone()];
            let (vectors, rest) = S::as_mut_simd_f64s(&mut self.by_block[blocks.clone()]);
            for (v, out) in vectors.iter_mut().enumerate() {
                let mut sum = simd.splat_f64s(0.0);
                for (pair, &value) in input.iter().enumerate() {
                    let at = pair * blocks.len() + v * S::F64_LANES;
                    let row = S::as_simd_f64s(&matrix[at..][..S::F64_LANES]).0[0];
                    sum = simd.mul_add_e_f64s(simd.splat_f64s(value), row, sum);
                }
                *out = simd.add_f64s(*out, sum);
            }
            for (block, out) in (blocks.len() - rest.len()..).zip(rest) {
                let mut sum = 0.0;
                for (pair, value) in input.iter().enumerate() {
                    sum += value * matrix[pair * blocks.len() + block];
                }
                *out += sum;
            }
        }
    }
}

/// `out[to] += input[from] × matrix`, where each index stands for a column of `inner` values.
fn add_product(
    out: &mut [f64],
    to: &Range<usize>,
    (input, from): (&[f64], &Range<usize>),
    matrix: MatRef<f64>,
    inner: usize,
) {
    let out = MatMut::from_column_major_slice_mut(
        &mut out[to.start * inner..to.end * inner],
        inner,
        to.len(),
    );
    let input = MatRef::from_column_major_slice(
        &input[from.start * inner..from.end * inner],
        inner,
        from.len(),
    );
    matmul(out, Accum::Add, input, matrix, 1.0, Par::Seq);
}
