//! The pairs of one trajectory's rows whose test functions overlap.
//!
//! They are the product of each axis's pairs, numbered with the last axis outermost. A million of
//! them are common, so only two factors are stored: the pairs in space, and those in time.

use faer::MatMut;
use rayon::prelude::*;

/// The pairs in a task. Fewer do not repay waking a thread.
pub(super) const TASK_PAIRS: usize = 1 << 15;
/// The position of a row that the mask removed.
pub(super) const UNUSED: u32 = u32::MAX;

/// The pairs on some axes.
struct Factor {
    /// The two rows of each.
    rows: Vec<[u32; 2]>,
    /// The number of the same two rows in the other order.
    mirrors: Vec<u32>,
    /// The pairs in which each row is the first.
    of_row: Vec<Vec<u32>>,
}

impl Factor {
    /// From each axis's sorted pairs.
    fn new(axes: &[&[[usize; 2]]]) -> Self {
        let (mut rows, mut mirrors, mut count) = (vec![[0, 0]], vec![0], 1);
        for pairs in axes {
            let size = pairs.last().map_or(0, |pair| pair[0] + 1) as u32;
            let (inner_rows, inner_mirrors) =
                (std::mem::take(&mut rows), std::mem::take(&mut mirrors));
            for &[k, l] in *pairs {
                let mirror = pairs.binary_search(&[l, k]).expect("overlapping is mutual");
                rows.extend(
                    inner_rows.iter().map(|[a, b]| [a * size + k as u32, b * size + l as u32]),
                );
                mirrors
                    .extend(inner_mirrors.iter().map(|m| m + (mirror * inner_rows.len()) as u32));
            }
            count *= size as usize;
        }
        let mut of_row = vec![Vec::new(); count];
        rows.iter().zip(0..).for_each(|(pair, i)| of_row[pair[0] as usize].push(i));
        Self { rows, mirrors, of_row }
    }
}

pub(super) struct Pairs {
    space: Factor,
    time: Factor,
    /// The band position of each row of the grid, counted within the trajectory.
    positions: Vec<u32>,
    /// The row at each position.
    rows: Vec<u32>,
}

impl Pairs {
    /// From each axis's sorted pairs, and the position of each row.
    pub(super) fn new(axes: &[&[[usize; 2]]], positions: Vec<u32>) -> Self {
        let (space, time) = axes.split_at(axes.len() - 1);
        let mut rows: Vec<_> = (0..positions.len() as u32).collect();
        rows.retain(|&row| positions[row as usize] != UNUSED);
        rows.sort_unstable_by_key(|&row| positions[row as usize]);
        Self { space: Factor::new(space), time: Factor::new(time), positions, rows }
    }

    /// The rows in use.
    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn position(&self, in_space: u32, in_time: u32) -> u32 {
        self.positions[in_space as usize * self.time.of_row.len() + in_time as usize]
    }

    /// Visits each position l that overlaps k, with the numbers of the pairs (k, l) and (l, k).
    #[inline(always)]
    pub(super) fn around(&self, k: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let (Self { space, time, .. }, row) = (self, self.rows[k] as usize);
        let in_space = &space.of_row[row / time.of_row.len()];
        for &outer in &time.of_row[row % time.of_row.len()] {
            let (outer, stride) = (outer as usize, space.rows.len());
            let (other, mirror) = (time.rows[outer][1], time.mirrors[outer] as usize * stride);
            for &inner in in_space {
                let inner = inner as usize;
                let l = self.position(space.rows[inner][1], other);
                if l != UNUSED {
                    visit(
                        l as usize,
                        outer * stride + inner,
                        mirror + space.mirrors[inner] as usize,
                    );
                }
            }
        }
    }

    /// The last position that each one overlaps.
    pub(super) fn reach(&self) -> Vec<usize> {
        let of_row = |k: usize| {
            let mut last = k;
            self.around(k, |l, _, _| last = last.max(l));
            last
        };
        let least =
            (TASK_PAIRS * self.rows()).div_ceil(self.space.rows.len() * self.time.rows.len());
        (0..self.rows()).into_par_iter().with_min_len(least.max(1)).map(of_row).collect()
    }

    /// `value(k, l)` of every pair, and 0 where a row is not in use.
    pub(super) fn tabulate(&self, value: impl Fn(usize, usize) -> f64 + Sync) -> Vec<f64> {
        let (space, time) = (&self.space.rows, &self.time.rows);
        let mut out = vec![0.0; space.len() * time.len()];
        let table = MatMut::from_column_major_slice_mut(&mut out, space.len(), time.len());
        self.fill(table, [space, time], &value);
        out
    }

    fn fill(
        &self,
        mut table: MatMut<f64>,
        [space, time]: [&[[u32; 2]]; 2],
        value: &(impl Fn(usize, usize) -> f64 + Sync),
    ) {
        if space.len() * time.len() <= TASK_PAIRS {
            let mut set = |(i, &[a, b]): (usize, &[u32; 2]),
                           (j, &[first, second]): (usize, &[u32; 2])| {
                let (k, l) = (self.position(a, first), self.position(b, second));
                if k != UNUSED && l != UNUSED {
                    table[(i, j)] = value(k as usize, l as usize);
                }
            };
            // The axis with the most rows is the band's slowest, so the others' neighbours are near in memory.
            let (places, times) = (space.iter().enumerate(), time.iter().enumerate());
            if self.time.of_row.len() > self.space.of_row.len() && space.len() > 1 {
                times.for_each(|time| places.clone().for_each(|place| set(place, time)));
            } else {
                places.for_each(|place| times.clone().for_each(|time| set(place, time)));
            }
            return;
        }
        let (tables, halves) = if space.len() > time.len() {
            let (a, b) = space.split_at(space.len() / 2);
            (table.split_at_row_mut(a.len()), [[a, time], [b, time]])
        } else {
            let (a, b) = time.split_at(time.len() / 2);
            (table.split_at_col_mut(a.len()), [[space, a], [space, b]])
        };
        rayon::join(
            || self.fill(tables.0, halves[0], value),
            || self.fill(tables.1, halves[1], value),
        );
    }
}

/// `Cov(x[k], y[l])` of two sums of columns, for the rows that overlap, by band position.
#[derive(Default)]
pub struct Covariance<'a> {
    /// Each trajectory's first position, its pairs, and their values. Those that are zero are left out.
    pub(super) patches: Vec<(usize, &'a Pairs, Vec<f64>)>,
}

impl Covariance<'_> {
    /// Visits each l that overlaps k, with the entry (k, l).
    #[inline(always)]
    pub fn row(&self, k: usize, visit: impl FnMut(usize, f64)) {
        self.line::<false>(k, visit);
    }

    /// The same with the entry (l, k), which is slower to reach.
    #[inline(always)]
    pub fn column(&self, k: usize, visit: impl FnMut(usize, f64)) {
        self.line::<true>(k, visit);
    }

    #[inline(always)]
    fn line<const MIRRORED: bool>(&self, k: usize, mut visit: impl FnMut(usize, f64)) {
        let after = self.patches.partition_point(|(first, ..)| *first <= k);
        if let Some((first, pairs, values)) = self.patches[..after].last()
            && k - first < pairs.rows()
        {
            pairs.around(
                k - first,
                #[inline(always)]
                |l, pair, mirror| visit(first + l, values[if MIRRORED { mirror } else { pair }]),
            );
        }
    }
}
