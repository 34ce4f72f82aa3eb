//! Direct summation along many lines at once, with one line in each lane of a vector.
//!
//! No sum then crosses lanes, however short the windows. The axis is cut where windows begin and
//! end, so that few weights are padding, and powers are formed in registers as they are summed.
//! Closures are avoided around vector operations, as in [`direct`](super::direct).

// Indices keep the loops free of calls that would have to be inlined for the same reason.
#![allow(clippy::needless_range_loop)]

use std::{
    ops::Range,
    slice::{from_mut, from_ref},
};

use pulp::{
    Simd, WithSimd,
    bytemuck::{cast_slice, cast_slice_mut},
};
use wsindy_survey::chunks;

use super::{
    features::{Features, Loading, Tile},
    strands::Strand,
};
use crate::stencils::{LANES, Stencils};

/// The samples of each line in a tile. A strand's four operands then fit the L1 cache.
pub(super) const PIECE: usize = 128;
/// A stretch this long repays the loading and storing of its sums. Any row can be padded by as much.
const AMPLE_STRETCH: usize = 2 * LANES;

/// Lines of the variables, whose `samples` begin at `values[variable][first + line × stride]`.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    pub values: &'a [&'a [f64]],
    pub loading: Loading<'a>,
    pub first: usize,
    pub stride: usize,
    pub count: usize,
    pub samples: Range<usize>,
}

/// Sums at `values[output × per_output + line × per_line + row − first_row]`.
pub(super) struct Sums<'a> {
    pub values: &'a mut [f64],
    pub per_output: usize,
    pub per_line: usize,
    pub first_row: usize,
}

/// The addition of some lines' weak derivatives to their sums.
pub(super) struct Across<'a, 's> {
    pub stencils: &'a Stencils,
    /// Whether the rows are a block's polynomials: even and odd in turn, over one piece.
    pub is_mirrored: bool,
    /// The strands of each derivative order.
    pub strands: &'a [Vec<Strand>],
    /// The recipe of their heads, and room for [`PIECE`] vectors of each.
    pub features: &'a Features,
    pub tile: &'a mut Tile,
    pub lines: &'a Lines<'a>,
    pub sums: &'a mut Sums<'s>,
}

impl Across<'_, '_> {
    pub(super) fn run(self) {
        if !self.lines.samples.is_empty() {
            pulp::Arch::new().dispatch(self);
        }
    }
}

/// Cuts `samples` where rows begin or end, and gives each stretch with the rows that touch it.
fn stretches(stencils: &Stencils, samples: &Range<usize>) -> Vec<(Range<usize>, Range<usize>)> {
    let (mut start, mut found) = (samples.start, Vec::new());
    let all = stencils.touching(samples);
    let mut cuts: Vec<_> =
        all.clone().map(|row| stencils.span(row)).flat_map(|s| [s.start, s.end]).collect();
    cuts.sort_unstable();
    while start < samples.end {
        let first = stencils.touching(&(start..samples.end)).start;
        if first >= all.end {
            break;
        }
        let span = stencils.span(first);
        start = start.max(span.start);
        // Close cuts are passed over, as long as the padding stays a small share of the work.
        let least = (span.len() / 4).clamp(1, AMPLE_STRETCH);
        let cut = cuts.get(cuts.partition_point(|&cut| cut < start + least));
        let end = samples.end.min(span.end + least).min(cut.copied().unwrap_or(usize::MAX));
        found.push((start..end, stencils.touching(&(start..end))));
        start = end;
    }
    found
}

/// The most rows and atoms in a kernel. Their sums, the powers, a factor and a weight must all fit
/// the registers. One sum that spills to memory would halve the speed.
const fn kernel_shape<S: Simd>() -> (usize, usize) {
    if S::REGISTER_COUNT >= 32 { (8, 3) } else { (6, 2) }
}

impl WithSimd for Across<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { stencils, is_mirrored, strands, features, tile, lines, sums } = self;
        let (lanes, zero) = (S::F64_LANES, simd.splat_f64s(0.0));
        let pieces: Vec<_> = chunks(lines.samples.clone(), PIECE)
            .map(|piece| (stretches(stencils, &piece), piece))
            .filter(|(stretches, _)| !stretches.is_empty())
            .collect();
        let rows = stencils.touching(&lines.samples);
        let outputs = strands.iter().flatten().flat_map(|s| &s.outputs).max().map_or(0, |o| o + 1);
        let mut totals = vec![zero; outputs * rows.len()];
        let mut carries = [[zero; PIECE]; 2];
        let (most_rows, _) = kernel_shape::<S>();

        for group in chunks(0..lines.count, lanes).filter(|_| !rows.is_empty()) {
            for (stretches, piece) in &pieces {
                let mut starts = [lines.first + piece.start - lines.samples.start; LANES];
                for (lane, start) in starts.iter_mut().enumerate() {
                    *start += (group.start + lane).min(group.end - 1) * lines.stride;
                }
                for variable in 0..lines.values.len() {
                    let out = &mut tile.slot_mut(variable)[..piece.len() * lanes];
                    let factor = lines.loading.units[variable].recip();
                    weave(simd, lines.values[variable], starts, factor, out);
                }
                features.complete(piece.len() * lanes, lines.loading.has_missing, tile);
                for (samples, touching) in stretches {
                    let even = touching.len().div_ceil(touching.len().div_ceil(most_rows));
                    for some in chunks(touching.clone(), even) {
                        let kernel = Kernel::<S> {
                            stencils,
                            samples,
                            first_row: some.start,
                            tile,
                            from: samples.start - piece.start,
                            carries: &mut carries,
                            totals: &mut totals[some.start - rows.start..],
                            per_output: rows.len(),
                        };
                        match some.len() {
                            4 if is_mirrored => kernel.add::<4, true>(simd, strands),
                            8 if is_mirrored => kernel.add::<8, true>(simd, strands),
                            1 => kernel.add::<1, false>(simd, strands),
                            2 => kernel.add::<2, false>(simd, strands),
                            3 => kernel.add::<3, false>(simd, strands),
                            4 => kernel.add::<4, false>(simd, strands),
                            5 => kernel.add::<5, false>(simd, strands),
                            6 => kernel.add::<6, false>(simd, strands),
                            7 => kernel.add::<7, false>(simd, strands),
                            _ => kernel.add::<8, false>(simd, strands),
                        }
                    }
                }
            }
            for output in 0..outputs {
                let at = output * sums.per_output + group.start * sums.per_line;
                let out = &mut sums.values[at + rows.start - sums.first_row..];
                let totals = &mut totals[output * rows.len()..][..rows.len()];
                unweave(simd, totals, group.len(), sums.per_line, out);
            }
        }
    }
}

/// Interleaves the lines that begin at `starts`, one in each lane, times a factor.
#[inline(always)]
fn weave<S: Simd>(simd: S, values: &[f64], starts: [usize; LANES], factor: f64, out: &mut [f64]) {
    let n = out.len() / S::F64_LANES;
    let mut lines: [&[f64]; LANES] = [&[]; LANES];
    for lane in 0..S::F64_LANES {
        lines[lane] = &values[starts[lane]..][..n];
    }
    let out = &mut S::as_mut_simd_f64s(out).0[..n];
    for i in 0..n {
        let mut vector = simd.splat_f64s(0.0);
        for lane in 0..S::F64_LANES {
            cast_slice_mut::<_, f64>(from_mut(&mut vector))[lane] = lines[lane][i];
        }
        out[i] = simd.mul_f64s(vector, simd.splat_f64s(factor));
    }
}

/// Moves the first `lanes` of `vectors` to lines of `out` that are `stride` apart, by addition.
#[inline(always)]
fn unweave<S: Simd>(
    simd: S,
    vectors: &mut [S::f64s],
    lanes: usize,
    stride: usize,
    out: &mut [f64],
) {
    for lane in 0..lanes.min(S::F64_LANES) {
        let out = &mut out[lane * stride..][..vectors.len()];
        for i in 0..vectors.len() {
            out[i] += cast_slice::<_, f64>(from_ref(&vectors[i]))[lane];
        }
    }
    for vector in vectors {
        *vector = simd.splat_f64s(0.0);
    }
}

/// Some rows over one stretch, which begins `from` vectors into the tile.
struct Kernel<'a, S: Simd> {
    stencils: &'a Stencils,
    samples: &'a Range<usize>,
    first_row: usize,
    tile: &'a Tile,
    from: usize,
    /// The last atom of one part of a strand is the head of the next.
    carries: &'a mut [[S::f64s; PIECE]; 2],
    totals: &'a mut [S::f64s],
    per_output: usize,
}

impl<S: Simd> Kernel<'_, S> {
    #[inline(always)]
    fn add<const R: usize, const MIRRORED: bool>(self, simd: S, by_order: &[Vec<Strand>]) {
        let atoms = if MIRRORED { 2 } else { kernel_shape::<S>().1 };
        let [carry, next] = self.carries;
        let (mut carry, mut next) = (&mut carry[..], &mut next[..]);
        for (order, strands) in by_order.iter().enumerate() {
            let mut weights: [&[f64]; R] = [&[]; R];
            for r in 0..R {
                weights[r] = self.stencils.padded(order, self.first_row + r, self.samples.clone());
            }
            for strand in strands {
                let factor = &S::as_simd_f64s(self.tile.slot(strand.factor)).0[self.from..];
                let first = &S::as_simd_f64s(self.tile.slot(strand.head)).0[self.from..];
                for part in 0..strand.outputs.len().div_ceil(atoms) {
                    let outputs = &strand.outputs[part * atoms..];
                    let operands = [if part == 0 { first } else { &*carry }, factor];
                    let totals = (&mut *self.totals, self.per_output, outputs);
                    match outputs.len().min(atoms) {
                        1 if MIRRORED => {
                            add_pairs::<S, R, 1>(simd, weights, operands, next, totals)
                        }
                        _ if MIRRORED => {
                            add_pairs::<S, R, 2>(simd, weights, operands, next, totals)
                        }
                        1 => add_powers::<S, R, 1>(simd, weights, operands, next, totals),
                        2 => add_powers::<S, R, 2>(simd, weights, operands, next, totals),
                        _ => add_powers::<S, R, 3>(simd, weights, operands, next, totals),
                    }
                    std::mem::swap(&mut carry, &mut next);
                }
            }
        }
    }
}

/// R weighted sums of each of A powers, held in registers. The last power goes to `last`.
#[inline(always)]
fn add_powers<S: Simd, const R: usize, const A: usize>(
    simd: S,
    mut weights: [&[f64]; R],
    [head, factor]: [&[S::f64s]; 2],
    last: &mut [S::f64s],
    totals: Totals<S>,
) {
    let n = weights[0].len();
    for row in &mut weights {
        *row = &row[..n];
    }
    let (head, factor, last) = (&head[..n], &factor[..n], &mut last[..n]);
    let mut sums = [[simd.splat_f64s(0.0); R]; A];
    for i in 0..n {
        let mut powers = [simd.mul_f64s(head[i], factor[i]); A];
        for a in 1..A {
            powers[a] = simd.mul_f64s(powers[a - 1], factor[i]);
        }
        last[i] = powers[A - 1];
        for r in 0..R {
            let weight = simd.splat_f64s(weights[r][i]);
            for a in 0..A {
                sums[a][r] = simd.mul_add_e_f64s(weight, powers[a], sums[a][r]);
            }
        }
    }
    add_sums(simd, sums, totals);
}

/// The same for rows that are even and odd in turn. A sample and its mirror image share a product.
#[inline(always)]
fn add_pairs<S: Simd, const R: usize, const A: usize>(
    simd: S,
    mut weights: [&[f64]; R],
    [head, factor]: [&[S::f64s]; 2],
    last: &mut [S::f64s],
    totals: Totals<S>,
) {
    let n = weights[0].len();
    for row in &mut weights {
        *row = &row[..n / 2];
    }
    let (head, factor, last) = (&head[..n], &factor[..n], &mut last[..n]);
    let mut sums = [[simd.splat_f64s(0.0); R]; A];
    for i in 0..n / 2 {
        let j = n - 1 - i;
        let (mut left, mut right) = (head[i], head[j]);
        for a in 0..A {
            (left, right) = (simd.mul_f64s(left, factor[i]), simd.mul_f64s(right, factor[j]));
            let parts = [simd.add_f64s(left, right), simd.sub_f64s(left, right)];
            for r in 0..R {
                let weight = simd.splat_f64s(weights[r][i]);
                sums[a][r] = simd.mul_add_e_f64s(weight, parts[r % 2], sums[a][r]);
            }
        }
        (last[i], last[j]) = (left, right);
    }
    add_sums(simd, sums, totals);
}

/// The totals, the distance between those of two outputs, and the output of each power.
type Totals<'a, S> = (&'a mut [<S as Simd>::f64s], usize, &'a [usize]);

#[inline(always)]
fn add_sums<S: Simd, const R: usize, const A: usize>(
    simd: S,
    sums: [[S::f64s; R]; A],
    (totals, per_output, outputs): Totals<S>,
) {
    for a in 0..A {
        let totals = &mut totals[outputs[a] * per_output..][..R];
        for r in 0..R {
            totals[r] = simd.add_f64s(totals[r], sums[a][r]);
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::Arch;
    use wsindy_model::Function;

    use super::*;
    use crate::{
        Atom,
        convolution::{blocks::Blocks, strands::strands},
    };

    #[test]
    fn every_instruction_set_gives_the_plain_sums() {
        let mut sets = vec![Arch::new(), Arch::Scalar];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        let shape: Vec<_> = (1..=150).map(|i| f64::from(i).sqrt()).collect();
        let windows = Stencils::shifted(300, &(0..150).step_by(7).collect::<Vec<_>>(), &[shape]);
        let atoms = [1, 2, 3, 4, 5, 7, 0].map(|power| Atom::new(&Function::Monomial(vec![power])));
        let mut features = Features::new(1);
        let strands = &[strands(atoms.iter().enumerate(), &mut features)];
        let (count, stride) = (11, 300);
        let u: Vec<_> = (0..count * stride).map(|i| ((i * i) as f64).sin()).collect();

        for (stencils, is_mirrored) in [(&windows, false), (&Blocks::new(&windows, 64).basis, true)]
        {
            let (rows, samples) = (stencils.rows(), 0..stencils.points());
            let loading = Loading { units: &[1.0], has_missing: false };
            let lines = &Lines { values: &[&u], loading, first: 0, stride, count, samples };
            for arch in &sets {
                let mut values = vec![0.0; atoms.len() * count * rows];
                let per_output = count * rows;
                let sums =
                    &mut Sums { values: &mut values, per_output, per_line: rows, first_row: 0 };
                let (features, tile) = (&features, &mut Tile::new(features.slots(), PIECE * LANES));
                arch.dispatch(Across {
                    stencils,
                    is_mirrored,
                    strands,
                    features,
                    tile,
                    lines,
                    sums,
                });
                for (i, found) in values.iter().enumerate() {
                    let (atom, line, row) = (&atoms[i / per_output], i / rows % count, i % rows);
                    let under = u[line * stride..][stencils.span(row)].iter();
                    let products = under.zip(stencils.weights(0, row));
                    let plain: f64 = products.map(|(&u, w)| w * atom.evaluate(&[u])).sum();
                    assert!((found - plain).abs() < 1e-11, "{arch:?}: {found} for {plain}");
                }
            }
        }
    }
}
