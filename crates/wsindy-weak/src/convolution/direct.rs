//! Direct summation at the query points, with register-blocked SIMD kernels.
//!
//! Windows overlap, so a few neighbouring rows run over the same samples at once: each loaded
//! vector then feeds several multiply-adds. Closures are avoided around vector operations, since
//! they would not inherit the target features that `pulp` dispatches to.

use std::{array::from_fn, ops::Range};

use pulp::{Simd, WithSimd};

use super::features::Tile;
use crate::stencils::{LANES, Stencils};

/// Rows that share a kernel.
const ROWS: usize = 4;

/// The next rows to take together from `rows`, and the samples that they cover.
#[inline(always)]
fn next_group(stencils: &Stencils, rows: &Range<usize>) -> (usize, Range<usize>) {
    for count in [ROWS, 2] {
        if rows.len() >= count
            && let Some(span) = stencils.joint_span(rows.start..rows.start + count)
        {
            return (count, span);
        }
    }
    (1, stencils.span(rows.start))
}

/// An atom to be summed along the last axis, and where its first row's sum goes.
#[derive(Clone, Copy)]
pub struct Target {
    pub slot: usize,
    pub offset: usize,
}

/// The addition of a tile, which holds `samples` of the last axis, to `out[offset + row − first_row]`.
pub(super) struct Dots<'a> {
    pub stencils: &'a Stencils,
    pub tile: &'a Tile,
    pub samples: Range<usize>,
    /// The targets of each derivative order.
    pub targets: &'a [Vec<Target>],
    pub first_row: usize,
    pub out: &'a mut [f64],
}

impl Dots<'_> {
    pub(super) fn run(self) {
        pulp::Arch::new().dispatch(self);
    }
}

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { stencils, tile, samples, targets, first_row, out } = self;
        for (order, targets) in targets.iter().enumerate().filter(|(_, t)| !t.is_empty()) {
            let mut rows = stencils.touching(&samples);
            while !rows.is_empty() {
                let (count, span) = next_group(stencils, &rows);
                let from = (span.start.max(samples.start) - samples.start) / LANES * LANES;
                let to = (span.end.min(samples.end) - samples.start).next_multiple_of(LANES);
                let reach = samples.start + from..samples.start + to;
                let weights = |r: usize| stencils.padded(order, rows.start + r, reach.clone());
                let out = &mut out[rows.start - first_row..];
                match count {
                    ROWS => sum_rows::<S, ROWS>(simd, from_fn(weights), tile, from, targets, out),
                    2 => sum_rows::<S, 2>(simd, from_fn(weights), tile, from, targets, out),
                    _ => sum_rows::<S, 1>(simd, from_fn(weights), tile, from, targets, out),
                }
                rows.start += count;
            }
        }
    }
}

#[inline(always)]
fn sum_rows<S: Simd, const R: usize>(
    simd: S,
    weights: [&[f64]; R],
    tile: &Tile,
    from: usize,
    mut targets: &[Target],
    out: &mut [f64],
) {
    while S::REGISTER_COUNT >= 32
        && let Some((group, rest)) = targets.split_first_chunk::<4>()
    {
        dot_block(simd, weights, tile, from, group, out);
        targets = rest;
    }
    while let Some((group, rest)) = targets.split_first_chunk::<2>() {
        dot_block(simd, weights, tile, from, group, out);
        targets = rest;
    }
    if let Some(group) = targets.first_chunk::<1>() {
        dot_block(simd, weights, tile, from, group, out);
    }
}

/// R × A dot products, held in registers.
#[inline(always)]
fn dot_block<S: Simd, const R: usize, const A: usize>(
    simd: S,
    weights: [&[f64]; R],
    tile: &Tile,
    from: usize,
    targets: &[Target; A],
    out: &mut [f64],
) {
    let n = weights[0].len() / S::F64_LANES;
    let mut w: [&[S::f64s]; R] = [&[]; R];
    let mut f: [&[S::f64s]; A] = [&[]; A];
    for r in 0..R {
        w[r] = &S::as_simd_f64s(weights[r]).0[..n];
    }
    for a in 0..A {
        f[a] = &S::as_simd_f64s(&tile.slot(targets[a].slot)[from..]).0[..n];
    }
    let mut sums = [[simd.splat_f64s(0.0); R]; A];
    for i in 0..n {
        for a in 0..A {
            for r in 0..R {
                sums[a][r] = simd.mul_add_e_f64s(w[r][i], f[a][i], sums[a][r]);
            }
        }
    }
    for a in 0..A {
        let out = &mut out[targets[a].offset..][..R];
        for r in 0..R {
            out[r] += simd.reduce_sum_f64s(sums[a][r]);
        }
    }
}

/// Sums along an earlier axis: `input[sample][inner]` over `samples` gives `out[row][inner]` for
/// the rows that touch them. `inner` is a whole number of vectors.
#[inline(always)]
pub(super) fn sum_planes<S: Simd>(
    simd: S,
    stencils: &Stencils,
    order: usize,
    (input, samples): (&[f64], &Range<usize>),
    mut out: &mut [f64],
) {
    let inner = input.len() / samples.len();
    let mut rows = stencils.touching(samples);
    while !rows.is_empty() {
        let (count, span) = next_group(stencils, &rows);
        let reach = span.start.max(samples.start)..span.end.min(samples.end);
        let input = &input[(reach.start - samples.start) * inner..][..reach.len() * inner];
        let weights = |r: usize| stencils.padded(order, rows.start + r, reach.clone());
        let (here, rest) = out.split_at_mut(count * inner);
        match count {
            ROWS => combine_rows::<S, ROWS>(simd, from_fn(weights), input, here),
            2 => combine_rows::<S, 2>(simd, from_fn(weights), input, here),
            _ => combine_rows::<S, 1>(simd, from_fn(weights), input, here),
        }
        (rows.start, out) = (rows.start + count, rest);
    }
}

#[inline(always)]
fn combine_rows<S: Simd, const R: usize>(
    simd: S,
    weights: [&[f64]; R],
    input: &[f64],
    out: &mut [f64],
) {
    let (input, out) = (S::as_simd_f64s(input).0, S::as_mut_simd_f64s(out).0);
    let (inner, mut at) = (out.len() / R, 0);
    while S::REGISTER_COUNT >= 32 && at + 4 <= inner {
        at += combine_block::<S, R, 4>(simd, weights, input, at, out);
    }
    while at + 2 <= inner {
        at += combine_block::<S, R, 2>(simd, weights, input, at, out);
    }
    if at < inner {
        combine_block::<S, R, 1>(simd, weights, input, at, out);
    }
}

/// R rows of V vectors from column `at`, held in registers. Returns V.
#[inline(always)]
fn combine_block<S: Simd, const R: usize, const V: usize>(
    simd: S,
    mut weights: [&[f64]; R],
    input: &[S::f64s],
    at: usize,
    out: &mut [S::f64s],
) -> usize {
    let (n, inner) = (weights[0].len(), out.len() / R);
    for row in &mut weights {
        *row = &row[..n];
    }
    let mut sums = [[simd.splat_f64s(0.0); V]; R];
    for i in 0..n {
        let values = &input[i * inner + at..][..V];
        for r in 0..R {
            let weight = simd.splat_f64s(weights[r][i]);
            for v in 0..V {
                sums[r][v] = simd.mul_add_e_f64s(weight, values[v], sums[r][v]);
            }
        }
    }
    for r in 0..R {
        *out[r * inner + at..].first_chunk_mut().expect("the block is within the row") = sums[r];
    }
    V
}
