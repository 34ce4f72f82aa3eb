//! Beam search for small least-squares supports, by Gram–Schmidt on a Gram matrix.

use std::{collections::HashSet, rc::Rc};

use faer::Mat;
use wsindy_system::{DEPTH, DESCENTS, MOST_EXTRA, WIDTH, combination};

/// A column with less than this share of its squared length outside the support adds nothing.
pub(crate) const INDEPENDENT: f64 = 1e-11;

/// A support, and what it leaves of every column.
#[derive(Clone)]
pub(super) struct Projection {
    support: Vec<usize>,
    /// The column that is to be explained.
    target: usize,
    /// For each basis vector, its inner product with every column. Supports share their first ones.
    basis: Vec<Rc<Vec<f64>>>,
    /// The squared length of what is left of each column.
    lengths: Vec<f64>,
    /// The inner product of that with what is left of the target.
    overlaps: Vec<f64>,
}

impl Projection {
    pub(super) fn new(gram: &Mat<f64>, target: usize, support: &[usize]) -> Self {
        let empty = Self {
            support: Vec::new(),
            target,
            basis: Vec::new(),
            lengths: gram.diagonal().column_vector().iter().copied().collect(),
            overlaps: gram.col_as_slice(target).to_vec(),
        };
        support.iter().fold(empty, |projection, &j| projection.with(gram, j))
    }

    /// The squared length that is left of a column, unless that is only rounding.
    pub(super) fn free_length(&self, gram: &Mat<f64>, j: usize) -> Option<f64> {
        Some(self.lengths[j]).filter(|&length| length > INDEPENDENT * gram[(j, j)])
    }

    fn with(mut self, gram: &Mat<f64>, j: usize) -> Self {
        if let Some(length) = self.free_length(gram, j) {
            let scale = length.sqrt().recip();
            let mut terms = Vec::with_capacity(self.basis.len() + 1);
            terms.push((scale, gram.col_as_slice(j)));
            terms.extend(self.basis.iter().map(|old| (-scale * old[j], &old[..])));
            let new = combination(&terms);
            let (lengths, overlaps) =
                (&mut self.lengths[..new.len()], &mut self.overlaps[..new.len()]);
            let target = new[self.target];
            for i in 0..new.len() {
                lengths[i] -= new[i] * new[i];
                overlaps[i] -= new[i] * target;
            }
            self.basis.push(Rc::new(new));
        }
        self.lengths[j] = 0.0;
        self.support = joined(&self.support, j);
        self
    }
}

/// A sorted support with one more term.
pub(super) fn joined(support: &[usize], j: usize) -> Vec<usize> {
    let (before, after) = support.split_at(support.partition_point(|&other| other < j));
    [before, &[j], after].concat()
}

/// The best of each of the [`levels`], for the last column: enough for a trial to choose among them.
pub(super) fn path(
    gram: &Mat<f64>,
    rows: f64,
    rest: f64,
    penalties: &[f64],
) -> Vec<Vec<Vec<usize>>> {
    let mut path = levels(gram, penalties.len(), rows, rest, penalties);
    path.iter_mut().for_each(|level| level.truncate(2 * DESCENTS));
    path
}

/// A support, one more column for it, and the cost of the two.
type Move<'a> = (f64, &'a Projection, usize);

/// Keeps the `count` cheapest moves. Returns a cost that no other move needs to reach.
fn keep_cheapest(moves: &mut Vec<Move>, count: usize) -> f64 {
    if moves.len() <= count {
        return f64::INFINITY;
    }
    let bound = moves.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0)).1.0;
    moves.truncate(count);
    bound
}

/// For each size from 1, the supports of least `rows × ln(residual + rest) + Σ penalties`, best first.
/// A column of infinite penalty is never taken.
pub(super) fn levels(
    gram: &Mat<f64>,
    target: usize,
    rows: f64,
    rest: f64,
    penalties: &[f64],
) -> Vec<Vec<Vec<usize>>> {
    // Costs are compared as their exponentials over `rows`, which spares a logarithm each.
    let factors: Vec<_> = penalties.iter().map(|penalty| (penalty / rows).exp()).collect();
    let least_lengths: Vec<_> = (0..penalties.len()).map(|j| INDEPENDENT * gram[(j, j)]).collect();
    let mut path = Vec::new();
    let mut level = vec![Projection::new(gram, target, &[])];
    let mut best = (level[0].lengths[target] + rest, 0);
    // As many terms as a paraphrase brings may gain only together.
    while path.len() <= best.1 + MOST_EXTRA + 1
        && (path.len() as f64) < (rows / 2.0).min(DEPTH as f64)
    {
        // A support has a parent for each of its terms, so more moves are kept than supports.
        let enough = WIDTH * (path.len() + 1);
        let mut moves = Vec::new();
        let mut bound = f64::INFINITY;
        for parent in &level {
            let factor: f64 = parent.support.iter().map(|&j| factors[j]).product();
            for j in (0..penalties.len()).filter(|&j| parent.lengths[j] > least_lengths[j]) {
                let explained = parent.overlaps[j].powi(2) / parent.lengths[j];
                let residual = (parent.lengths[target] - explained).max(0.0);
                let cost = (residual + rest) * factor * factors[j];
                if cost < bound {
                    moves.push((cost, parent, j));
                }
            }
            if moves.len() > 2 * enough {
                bound = keep_cheapest(&mut moves, enough);
            }
        }
        keep_cheapest(&mut moves, enough);
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(&(cost, ..)) = moves.first() else { break };
        let mut seen = HashSet::new();
        let distinct =
            moves.iter().filter(|(_, parent, j)| seen.insert(joined(&parent.support, *j)));
        level = distinct.take(WIDTH).map(|&(_, parent, j)| parent.clone().with(gram, j)).collect();
        path.push(level.iter().map(|found| found.support.clone()).collect());
        if cost < best.0 {
            best = (cost, path.len());
        }
    }
    path
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;

    #[test]
    fn the_beam_finds_what_trying_every_subset_finds() {
        for seed in 0..20 {
            let random =
                |i: usize, j: usize| (((i * 31 + j * 1009 + seed * 77) as f64).powi(2)).sin();
            let mut a = Mat::from_fn(40, 10, |i, j| random(i, 99) + 0.3 * random(i, j));
            for i in 0..40 {
                a[(i, 9)] = a[(i, seed % 4)] - a[(i, 4)] + 0.3 * a[(i, 7)] + 0.1 * random(i, 50);
            }
            let residual = |support: &Vec<usize>| {
                let g = Mat::from_fn(40, support.len(), |i, j| a[(i, support[j])]);
                (&g * g.qr().solve_lstsq(a.col(9)) - a.col(9)).squared_norm_l2()
            };
            let found = path(&(a.transpose() * &a), 40.0, 0.0, &[4.0; 9]);
            for size in 1..=4 {
                let all = (1..512usize)
                    .map(|mask| (0..9).filter(|j| mask >> j & 1 == 1).collect::<Vec<_>>());
                let best = all
                    .filter(|s| s.len() == size)
                    .min_by(|a, b| residual(a).total_cmp(&residual(b)));
                assert_eq!(Some(&found[size - 1][0]), best.as_ref());
            }
        }
    }
}
