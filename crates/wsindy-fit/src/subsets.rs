//! Best-subset selection on a small least-squares problem that is given by its Gram matrix.
//!
//! The cost of a support is `rows × ln(residual + rest) + Σ prices`: twice a negative log
//! posterior, with the residual's variance unknown.

use std::collections::{BTreeSet, HashSet};

use faer::Mat;

/// Supports of each size that the beam keeps.
const BEAM: usize = 48;
/// The beam stops after this many sizes that bring no gain.
const PATIENCE: usize = 5;
/// A column with less than this share of its length outside the support adds nothing to it.
const INDEPENDENT: f64 = 1e-11;
/// A term must explain this share of the left side to be selected. On nearly clean data, smaller
/// effects are errors of discretisation, however significant.
const NEGLIGIBLE: f64 = 1.5e-3;
/// A typical price, which turns that share into a floor under the residual.
const TYPICAL_PRICE: f64 = 15.0;

/// The floor under the squared residual of a target of unit length.
pub(crate) fn floor(rows: f64) -> f64 {
    crate::knob("NEG", NEGLIGIBLE).powi(2) * rows / TYPICAL_PRICE
}

/// A selection problem over `prices.len()` candidates.
pub(crate) struct Subsets {
    /// The inner products of the candidates and, last, the target.
    pub gram: Mat<f64>,
    pub rows: f64,
    /// What is added to every residual.
    pub rest: f64,
    pub prices: Vec<f64>,
}

/// A support, and what Gram–Schmidt on it leaves of every column.
#[derive(Clone)]
struct State {
    support: Vec<usize>,
    /// For each basis vector, its inner product with every column.
    basis: Vec<f64>,
    /// The squared length of what is left of each column.
    lengths: Vec<f64>,
    /// The inner product of that with what is left of the target.
    overlaps: Vec<f64>,
    price: f64,
}

/// A sorted support and its cost.
#[derive(Clone, Debug)]
pub(crate) struct Scored {
    pub support: Vec<usize>,
    pub cost: f64,
}

impl Scored {
    fn new(mut support: Vec<usize>, cost: f64) -> Self {
        support.sort_unstable();
        Self { support, cost }
    }

    fn better(self, other: Self) -> Self {
        if other.cost < self.cost { other } else { self }
    }
}

impl Subsets {
    fn size(&self) -> usize {
        self.prices.len()
    }

    fn cost_of(&self, residual: f64, price: f64) -> f64 {
        self.rows * (residual.max(0.0) + self.rest).max(f64::MIN_POSITIVE).ln() + price
    }

    fn state(&self, support: impl Iterator<Item = usize>) -> State {
        let empty = State {
            support: Vec::new(),
            basis: Vec::new(),
            lengths: self.gram.diagonal().column_vector().iter().copied().collect(),
            overlaps: self.gram.col_as_slice(self.size()).to_vec(),
            price: 0.0,
        };
        support.fold(empty, |state, j| self.with(state, j))
    }

    fn is_free(&self, state: &State, j: usize) -> bool {
        state.lengths[j] > INDEPENDENT * self.gram[(j, j)]
    }

    fn with(&self, mut state: State, j: usize) -> State {
        if self.is_free(&state, j) {
            let mut new = self.gram.col_as_slice(j).to_vec();
            for old in state.basis.chunks_exact(new.len()) {
                new.iter_mut().zip(old).for_each(|(new, along)| *new -= old[j] * along);
            }
            let scale = state.lengths[j].sqrt().recip();
            let target = new[self.size()] * scale;
            for ((new, length), overlap) in
                new.iter_mut().zip(&mut state.lengths).zip(&mut state.overlaps)
            {
                *new *= scale;
                *length -= *new * *new;
                *overlap -= *new * target;
            }
            state.basis.extend(new);
        }
        state.lengths[j] = 0.0;
        state.support.push(j);
        state.price += self.prices[j];
        state
    }

    fn scored(&self, state: &State) -> Scored {
        Scored::new(state.support.clone(), self.cost_of(state.lengths[self.size()], state.price))
    }

    /// The cost of a support.
    pub(crate) fn score(&self, support: &[usize]) -> Scored {
        self.scored(&self.state(support.iter().copied()))
    }

    /// The summed prices of a support.
    pub(crate) fn price(&self, support: &[usize]) -> f64 {
        support.iter().map(|&j| self.prices[j]).sum()
    }

    /// Each candidate that can join, with the cost that results.
    fn additions<'a>(
        &'a self,
        state: &'a State,
        banned: Option<usize>,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        (0..self.size()).filter(move |&j| self.is_free(state, j) && banned != Some(j)).map(|j| {
            let residual =
                state.lengths[self.size()] - state.overlaps[j].powi(2) / state.lengths[j];
            (j, self.cost_of(residual, state.price + self.prices[j]))
        })
    }

    /// The best drop, swap and addition: for each term one of the first two, then one addition.
    pub(crate) fn neighbours(&self, support: &[usize], banned: Option<usize>) -> Vec<Scored> {
        let mut found = Vec::new();
        for dropped in support.iter().copied().map(Some).chain([None]) {
            let state = self.state(support.iter().copied().filter(|&j| Some(j) != dropped));
            found.extend(dropped.map(|_| self.scored(&state)));
            let additions = self.additions(&state, banned).filter(|(j, _)| Some(*j) != dropped);
            let best = additions.min_by(|a, b| a.1.total_cmp(&b.1));
            found.extend(
                best.map(|(j, cost)| Scored::new([&state.support[..], &[j]].concat(), cost)),
            );
        }
        found
    }

    /// Drops, swaps and adds terms while the cost falls.
    pub(crate) fn descend(&self, support: &[usize], banned: Option<usize>) -> Scored {
        let mut best = self.score(support);
        loop {
            let next = self.neighbours(&best.support, banned).into_iter().reduce(Scored::better);
            // Scored afresh, so that rounding in the updates cannot make a cycle.
            match next.map(|next| self.score(&next.support)) {
                Some(next) if next.cost < best.cost - 1e-6 => best = next,
                _ => return best,
            }
        }
    }

    /// The best support of each size from 0, grown a term at a time by beam search.
    pub(crate) fn path(&self) -> Vec<Scored> {
        let mut level = vec![self.state(std::iter::empty())];
        let (mut path, mut best) = (vec![self.scored(&level[0])], 0);
        while path.len() <= best + PATIENCE && (path.len() as f64) < (self.rows / 2.0).min(60.0) {
            let mut moves: Vec<_> = (level.iter())
                .flat_map(|state| {
                    self.additions(state, None).map(move |(j, cost)| (cost, state, j))
                })
                .collect();
            // A support can be reached from as many parents as it has terms.
            let enough = (BEAM * path.len()).min(moves.len());
            if enough < moves.len() {
                moves.select_nth_unstable_by(enough, |a, b| a.0.total_cmp(&b.0));
            }
            moves[..enough].sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut seen = HashSet::new();
            let distinct = (moves[..enough].iter()).filter(|(_, state, j)| {
                seen.insert(Scored::new([&state.support[..], &[*j]].concat(), 0.0).support)
            });
            level = distinct.take(BEAM).map(|&(_, state, j)| self.with(state.clone(), j)).collect();
            let Some(first) = level.first() else { break };
            path.push(self.scored(first));
            if path[path.len() - 1].cost < path[best].cost {
                best = path.len() - 1;
            }
        }
        path
    }

    /// The best support found from the beam's path and from `start`.
    pub(crate) fn search(&self, start: &[usize]) -> Scored {
        let path = self.path();
        let best =
            (0..path.len()).min_by(|&a, &b| path[a].cost.total_cmp(&path[b].cost)).unwrap_or(0);
        let from_path = path[best..].iter().take(3).map(|found| self.descend(&found.support, None));
        from_path.fold(self.descend(start, None), Scored::better)
    }

    /// The support and the candidates that come closest to joining it: about `count`, sorted.
    pub(crate) fn likeliest(&self, support: &[usize], count: usize) -> Vec<usize> {
        let mut moves = Vec::new();
        for dropped in support.iter().copied().map(Some).chain([None]) {
            let state = self.state(support.iter().copied().filter(|&j| Some(j) != dropped));
            moves.extend(self.additions(&state, None));
        }
        moves.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut chosen: BTreeSet<_> = support.iter().copied().collect();
        for (j, _) in moves {
            if chosen.len() >= count {
                break;
            }
            chosen.insert(j);
        }
        chosen.into_iter().collect()
    }

    /// Other supports worth a look: the neighbours, and the best without each term. Best first.
    pub(crate) fn alternatives(&self, support: &[usize]) -> Vec<Scored> {
        let without = |&banned: &usize| {
            let rest: Vec<_> = support.iter().copied().filter(|&j| j != banned).collect();
            self.descend(&rest, Some(banned))
        };
        let mut found = self.neighbours(support, None);
        // The cost of this grows as the fifth power of the size.
        if support.len() <= 16 {
            found.extend(support.iter().map(without));
        }
        found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut seen = HashSet::from([support.to_vec()]);
        found.retain(|scored| seen.insert(scored.support.clone()));
        found
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;

    #[test]
    fn the_search_finds_what_trying_every_subset_finds() {
        for seed in 0..20 {
            let random =
                |i: usize, j: usize| (((i * 31 + j * 1009 + seed * 77) as f64).powi(2)).sin();
            let mut a = Mat::from_fn(40, 10, |i, j| random(i, 99) + 0.3 * random(i, j));
            for i in 0..40 {
                a[(i, 9)] = a[(i, seed % 4)] - a[(i, 4)] + 0.3 * a[(i, 7)] + 0.1 * random(i, 50);
            }
            let problem =
                Subsets { gram: a.transpose() * &a, rows: 40.0, rest: 0.0, prices: vec![4.0; 9] };
            let plain = |mask: usize| {
                let support: Vec<_> = (0..9).filter(|j| mask >> j & 1 == 1).collect();
                let g = Mat::from_fn(40, support.len(), |i, j| a[(i, support[j])]);
                let residual = (&g * g.qr().solve_lstsq(a.col(9)) - a.col(9)).squared_norm_l2();
                Scored { cost: problem.cost_of(residual, problem.price(&support)), support }
            };
            let (best, found) =
                ((1..512).map(plain).reduce(Scored::better).unwrap(), problem.search(&[]));
            assert_eq!(found.support, best.support);
            assert!((found.cost - best.cost).abs() < 1e-8);
        }
    }
}
