//! Splits a study's trials between processes that never talk to each other.
//!
//! Each stride and noise level deals its trials round the shards in turn, which is fair whatever
//! they cost. The trials that do not fill a round go, dearest first, to the least loaded shard.

use std::{cmp::Reverse, collections::BinaryHeap, fmt, str::FromStr};

use wsindy_model::{Error, Result};

const MAX_SHARDS: u64 = 100_000;

/// One of N shares of a study, written `I/N` with I counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    /// Share `index` of `count`.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        if !(1..=MAX_SHARDS).contains(&count) {
            let cause = format!("the number of shards is {count}");
            return Err(Error::input(cause, format!("Give 1 to {MAX_SHARDS}")));
        }
        if index >= count {
            let cause = format!("there is no shard {index} among {count}");
            return Err(Error::input(cause, format!("Count shards from 0 to {}", count - 1)));
        }
        Ok(Self { index, count })
    }

    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    pub(crate) fn index(self) -> u64 {
        self.index
    }

    pub(crate) fn count(self) -> u64 {
        self.count
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(i, n)| (i.trim().parse(), n.trim().parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::input(format!("{text:?} is not a shard"), "Give I/N, as in 0/4")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// Which shard owns each trial. A *group* is one stride and noise level.
#[derive(Debug)]
pub(crate) struct Deal {
    shards: u64,
    /// The trials of each group that fill whole rounds.
    dealt: u64,
    /// For each group, the owners of its other trials.
    rest: Vec<Vec<u32>>,
}

impl Deal {
    /// `costs` has the estimated cost of one trial of each group.
    pub fn new(costs: &[u64], trials: u64, shards: u64) -> Self {
        let mut loads: BinaryHeap<_> = (0..shards as u32).map(|s| Reverse((0u128, s))).collect();
        let mut dearest_first: Vec<_> = (0..costs.len()).collect();
        dearest_first.sort_by_key(|&group| Reverse(costs[group]));
        let mut rest = vec![Vec::new(); costs.len()];
        for group in dearest_first {
            for _ in 0..trials % shards {
                let Reverse((load, shard)) = &mut *loads.peek_mut().expect("there is a shard");
                *load += u128::from(costs[group]);
                rest[group].push(*shard);
            }
        }
        Self { shards, dealt: trials - trials % shards, rest }
    }

    pub fn owner(&self, group: usize, trial: u64) -> u64 {
        match trial.checked_sub(self.dealt) {
            Some(extra) => self.rest[group][extra as usize].into(),
            None => trial % self.shards,
        }
    }

    /// One shard's trials of a group, ascending.
    pub fn trials(&self, group: usize, shard: u64) -> impl Iterator<Item = u64> + Send {
        let rest = (self.dealt..).zip(&self.rest[group]);
        let rest = rest.filter(move |(_, owner)| u64::from(**owner) == shard);
        (shard..self.dealt).step_by(self.shards as usize).chain(rest.map(|(trial, _)| trial))
    }

    /// How many trials of a group each shard owns.
    pub fn counts(&self, group: usize) -> Vec<u64> {
        let mut counts = vec![self.dealt / self.shards; self.shards as usize];
        self.rest[group].iter().for_each(|&owner| counts[owner as usize] += 1);
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_trial_has_one_owner_and_the_loads_are_even() {
        // Ten strides, from 512 times the cheapest down, at three noise levels.
        let costs: Vec<u64> = (0..30).map(|group| 1 << (group / 3)).collect();
        for (trials, shards) in [(200, 1), (200, 7), (200, 1000), (3, 4), (1, 2), (1, 100)] {
            let deal = Deal::new(&costs, trials, shards);
            let mut loads = vec![0; shards as usize];
            for (group, cost) in costs.iter().enumerate() {
                let mut all = Vec::new();
                for shard in 0..shards {
                    let own: Vec<_> = deal.trials(group, shard).collect();
                    assert!(own.iter().all(|&trial| deal.owner(group, trial) == shard));
                    assert_eq!(deal.counts(group)[shard as usize], own.len() as u64);
                    loads[shard as usize] += cost * own.len() as u64;
                    all.extend(own);
                }
                all.sort_unstable();
                assert!(all.into_iter().eq(0..trials));
            }
            // No split can beat the mean load, or the dearest single trial.
            let best = (loads.iter().sum::<u64>().div_ceil(shards)).max(512);
            assert!(loads.iter().all(|&load| load <= best + best / 20), "{trials} on {shards}");
        }
    }
}
