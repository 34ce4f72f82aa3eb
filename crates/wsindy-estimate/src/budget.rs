//! The work that a fit may do in search of a better answer.
//!
//! It is counted, not timed, so that results do not depend on the machine or its threads. The unit
//! is one whitening of one equation, whose own cost the layout and the shortlist bound.
//! Data that a sparse model explains take about ten whitenings for each equation. Other data would take
//! hundreds, and then as many for each remedy.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

/// A search costs as much as a whitening once it has factored matrices of this many entries.
const WHITENING: u64 = 400_000;
/// The whitenings of any fit, which take about a second. Hard noise on a small system needs up to 300.
const WHITENINGS_OF_A_FIT: u64 = 400;
/// A lone equation gets this many, and a few share them. Their libraries are small, so that the whitenings
/// go to hard noise: a filtered record of a PDE takes over 300 in one attempt.
const WHITENINGS_OF_A_LONE_EQUATION: u64 = 1600;
/// The whitenings that an equation gets in any attempt.
const WHITENINGS_OF_AN_EQUATION: u64 = 24;

/// A limit on work, and the work that was done. Clones count together.
#[derive(Clone, Debug)]
pub struct Budget {
    limit: u64,
    spent: Arc<AtomicU64>,
}

impl Budget {
    fn new(limit: u64) -> Self {
        Self { limit, spent: Arc::default() }
    }

    pub(crate) fn unlimited() -> Self {
        Self::new(u64::MAX)
    }

    /// The budget of a whole fit. It allows two attempts, however many the equations are.
    pub fn of_fit(equations: usize) -> Self {
        let shared =
            WHITENINGS_OF_A_FIT.max(WHITENINGS_OF_A_LONE_EQUATION / equations.max(1) as u64);
        Self::new((shared + 2 * WHITENINGS_OF_AN_EQUATION * equations as u64) * WHITENING)
    }

    /// The budget of one of several searches that run at once. Together they get half of what is
    /// left, so that a remedy can follow. [`absorb`](Self::absorb) settles it.
    pub fn share(&self, searches: usize) -> Self {
        Self::new((self.left() / (2 * searches as u64)).max(WHITENINGS_OF_AN_EQUATION * WHITENING))
    }

    /// The same for one search that follows some `shares`, which are not yet settled.
    pub fn share_after<'a>(&self, shares: impl Iterator<Item = &'a Self>) -> Self {
        let spent: u64 = shares.map(|share| share.spent.load(Relaxed)).sum();
        Self::new(self.left().saturating_sub(spent)).share(1)
    }

    /// Takes over the work that was done on a share.
    pub fn absorb(&self, share: &Self) {
        self.spent.fetch_add(share.spent.load(Relaxed), Relaxed);
    }

    pub(crate) fn spend_whitenings(&self, whitenings: usize) {
        self.spent.fetch_add(whitenings as u64 * WHITENING, Relaxed);
    }

    /// Counts the factorisation of a matrix of so many `entries`.
    pub(crate) fn spend_entries(&self, entries: usize) {
        self.spent.fetch_add(entries as u64, Relaxed);
    }

    pub(crate) fn affords(&self, whitenings: usize) -> bool {
        self.left() >= whitenings as u64 * WHITENING
    }

    /// Whether another attempt at so many equations is within it.
    pub fn affords_attempt(&self, equations: usize) -> bool {
        self.affords(equations * WHITENINGS_OF_AN_EQUATION as usize)
    }

    pub fn is_spent(&self) -> bool {
        self.left() == 0
    }

    fn left(&self) -> u64 {
        self.limit.saturating_sub(self.spent.load(Relaxed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The attempts that are made if every search spends its whole share.
    fn attempts_in_vain(equations: usize) -> usize {
        let budget = Budget::of_fit(equations);
        let mut attempts = 0;
        while budget.affords_attempt(equations) {
            let shares: Vec<_> = (0..equations).map(|_| budget.share(equations)).collect();
            for share in &shares {
                share.spend_entries(share.limit as usize);
                assert!(share.is_spent());
                budget.absorb(share);
            }
            attempts += 1;
        }
        attempts
    }

    #[test]
    fn searches_in_vain_leave_room_for_a_remedy_and_soon_end() {
        for equations in [1, 3, 7, 40, 1000] {
            assert!((2..=7).contains(&attempts_in_vain(equations)), "{equations}");
        }
    }
}
