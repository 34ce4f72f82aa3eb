//! On one axis: the sum, over each block of samples, of the product of two weak derivatives.

use std::{collections::HashMap, ops::Range};

use crate::Stencils;

/// Two rows whose windows overlap.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub rows: [usize; 2],
    blocks: Range<usize>,
}

/// A banded matrix, pairs × blocks, for each two derivative orders.
#[derive(Clone, Debug)]
pub(super) struct Overlaps {
    pub pairs: Vec<Pair>,
    pub blocks: usize,
    orders: usize,
    sums: Vec<Vec<f64>>,
}

impl Overlaps {
    /// With `neighbours` false, each row is paired with itself alone.
    pub(super) fn new(stencils: &Stencils, blocks: &Stencils, neighbours: bool) -> Self {
        let orders = stencils.orders();
        let mut this = Self {
            pairs: Vec::new(),
            blocks: blocks.rows(),
            orders,
            sums: vec![Vec::new(); orders * orders],
        };
        // On an even axis, few pairs differ by more than a shift, so they share running sums.
        let mut running = HashMap::new();
        for k in 0..stencils.rows() {
            let span = stencils.span(k);
            for l in if neighbours { stencils.touching(&span) } else { k..k + 1 } {
                let other = stencils.span(l);
                let shared = span.start.max(other.start)..span.end.min(other.end);
                let key =
                    (stencils.shape(k), stencils.shape(l), span.start.wrapping_sub(other.start));
                let running =
                    running.entry(key).or_insert_with(|| running_sums(stencils, [k, l], &shared));
                let touched = blocks.touching(&shared);
                for (sums, running) in this.sums.iter_mut().zip(running.chunks(shared.len() + 1)) {
                    let at = |sample: usize| {
                        running[sample.clamp(shared.start, shared.end) - shared.start]
                    };
                    sums.extend(
                        touched.clone().map(|b| blocks.span(b)).map(|b| at(b.end) - at(b.start)),
                    );
                }
                this.pairs.push(Pair { rows: [k, l], blocks: touched });
            }
            if !stencils.is_shifted() {
                running.clear();
            }
        }
        this
    }

    /// Each pair's blocks, with its sums over them for the two `orders`.
    #[inline(always)]
    fn bands(&self, [p, q]: [u32; 2]) -> impl Iterator<Item = (Range<usize>, &[f64])> {
        let mut rest = self.sums[p as usize * self.orders + q as usize].as_slice();
        self.pairs.iter().map(move |pair| {
            let band;
            (band, rest) = rest.split_at(pair.blocks.len());
            (pair.blocks.clone(), band)
        })
    }

    /// Adds the product with `by_block[block][inner]` to `by_pair[pair][inner]`.
    #[inline(always)]
    pub(super) fn spread(&self, orders: [u32; 2], by_block: &[f64], by_pair: &mut [f64]) {
        let inner = by_block.len() / self.blocks;
        for ((blocks, band), out) in self.bands(orders).zip(by_pair.chunks_exact_mut(inner)) {
            if inner == 1 {
                out[0] += band.iter().zip(&by_block[blocks]).map(|(a, b)| a * b).sum::<f64>();
                continue;
            }
            for (block, &sum) in blocks.zip(band) {
                add_multiple(out, sum, &by_block[block * inner..]);
            }
        }
    }

    /// The transpose of [`spread`](Self::spread).
    #[inline(always)]
    pub(super) fn gather(&self, orders: [u32; 2], by_pair: &[f64]) -> Vec<f64> {
        let inner = by_pair.len() / self.pairs.len();
        let mut by_block = vec![0.0; self.blocks * inner];
        for ((blocks, band), values) in self.bands(orders).zip(by_pair.chunks_exact(inner)) {
            if inner == 1 {
                add_multiple(&mut by_block[blocks], values[0], band);
                continue;
            }
            for (block, &sum) in blocks.zip(band) {
                add_multiple(&mut by_block[block * inner..], sum, values);
            }
        }
        by_block
    }
}

#[inline(always)]
fn add_multiple(out: &mut [f64], factor: f64, values: &[f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out += factor * value);
}

/// For each two orders, the running sum from 0 of the two rows' product over `shared`.
fn running_sums(stencils: &Stencils, [k, l]: [usize; 2], shared: &Range<usize>) -> Vec<f64> {
    let orders = stencils.orders();
    let mut out = Vec::with_capacity(orders * orders * (shared.len() + 1));
    for (p, q) in (0..orders).flat_map(|p| (0..orders).map(move |q| (p, q))) {
        let products =
            stencils.padded(p, k, shared.clone()).iter().zip(stencils.padded(q, l, shared.clone()));
        let mut sum = 0.0;
        out.push(sum);
        out.extend(products.map(|(a, b)| {
            sum += a * b;
            sum
        }));
    }
    out
}
