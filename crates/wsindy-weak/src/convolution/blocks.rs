//! Wide, smooth test functions, summed through a few moments of each block of samples.
//!
//! With polynomials P_m that are orthonormal on a block, `Σ_i w_i f_i = Σ_m ⟨w, P_m⟩ ⟨f, P_m⟩`
//! if w is such a polynomial there. The moments `⟨f, P_m⟩` serve every window and derivative over
//! the block. What this leaves out is the product of the parts of w and of f that are no polynomials.

use std::collections::HashMap;

use faer::{Mat, MatRef};

use super::across::PIECE;
use crate::stencils::{LANES, Stencils};

/// The moments of a block. They fill a vector.
pub(super) const MOMENTS: usize = LANES;
/// The lengths of blocks, best first. A kernel takes no longer one whole.
pub(super) const LENGTHS: [usize; 3] = [PIECE, PIECE / 2, PIECE / 4];
/// The share of the weights' norm that the polynomials may miss. A sum then errs by this share
/// of its noise, and by far less of its signal.
const TOLERANCE: f64 = 1e-10;

/// One axis's weak derivatives, in two steps.
#[derive(Clone, Debug)]
pub(super) struct Blocks {
    /// The samples in a block. Blocks begin at its multiples.
    pub length: usize,
    /// From one block's samples to its moments.
    pub basis: Stencils,
    /// From the moments of all blocks, one after another, to the rows.
    pub rows: Stencils,
}

impl Blocks {
    /// Whether blocks of this length reproduce the shifted `stencils`.
    pub(super) fn suit(stencils: &Stencils, length: usize) -> bool {
        let basis = polynomials(length);
        let is_close = |order: usize, lead: usize| {
            let weights = by_block(stencils, order, lead, length);
            let missed = &basis * (basis.transpose() * weights) - weights;
            missed.norm_l2() <= TOLERANCE * weights.norm_l2()
        };
        // Only at a window's ends does the error depend on where the blocks lie.
        let leads = [0, length / 3, 2 * length / 3];
        stencils.span(0).len() > length
            && (0..stencils.orders()).rev().all(|q| leads.iter().all(|&lead| is_close(q, lead)))
    }

    pub(super) fn new(stencils: &Stencils, length: usize) -> Self {
        let basis = polynomials(length);
        let (mut shapes, mut numbers, mut rows) = (Vec::new(), HashMap::new(), Vec::new());
        for start in (0..stencils.rows()).map(|row| stencils.span(row).start) {
            let project = |order: usize| {
                let moments = basis.transpose() * by_block(stencils, order, start % length, length);
                (0..moments.ncols()).flat_map(|b| moments.col_as_slice(b)).copied().collect()
            };
            let shape = *numbers.entry(start % length).or_insert_with(|| {
                shapes.push((0..stencils.orders()).map(project).collect());
                shapes.len() - 1
            });
            rows.push((start / length * MOMENTS, shape));
        }
        let moment = |m: usize| (0, vec![basis.col_as_slice(m).to_vec()].into());
        Self {
            length,
            basis: Stencils::distinct(length, 1, (0..MOMENTS).map(moment).collect()),
            rows: Stencils::shared(stencils.points().div_ceil(length) * MOMENTS, &shapes, &rows),
        }
    }
}

/// The weights of a window that begins `lead` samples into a block, with a column for each block.
fn by_block(stencils: &Stencils, order: usize, lead: usize, length: usize) -> MatRef<'_, f64> {
    let blocks = (lead + stencils.span(0).len()).div_ceil(length);
    let weights = stencils.with_lead(order, 0, lead, blocks * length);
    MatRef::from_column_major_slice(weights, length, blocks)
}

/// The first polynomials that are orthonormal on so many points, by their three-term recurrence.
fn polynomials(points: usize) -> Mat<f64> {
    let mut basis = Mat::zeros(points, MOMENTS);
    basis.col_mut(0).fill((points as f64).sqrt().recip());
    let mut before = 0.0;
    for m in 1..MOMENTS {
        for i in 0..points {
            let x = i as f64 - (points - 1) as f64 / 2.0;
            basis[(i, m)] = x * basis[(i, m - 1)] - before * basis[(i, m.saturating_sub(2))];
        }
        before = basis.col(m).norm_l2();
        basis.col_as_slice_mut(m).iter_mut().for_each(|value| *value /= before);
    }
    basis
}
