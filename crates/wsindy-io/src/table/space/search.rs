//! The search for a table's coordinates, and its first try: places that come back in every frame.

use super::sample::{FILLS, Sample};
use crate::{
    naming::coordinate_like,
    points::{Classes, Lattice},
    table::{Column, Table},
};

/// A fixed column with less of its variance between neighbours lies on a curve or a surface.
const SMOOTH: f64 = 0.01;

/// Fewer tracks, or rows in a frame, cannot fill a region. They are runs or replicates.
pub(super) const MIN_CROWD: usize = 16;

/// What is known of a table's columns before its space is.
pub(in crate::table) struct Known<'a> {
    pub time: usize,
    /// The rows that have a time.
    pub rows: &'a [usize],
    /// The columns that the user named as telling runs apart.
    pub labels: &'a [usize],
    /// The fields that the user named.
    pub fields: Vec<usize>,
}

/// The search among the rows of one run.
pub(super) struct Search<'a> {
    pub table: &'a Table,
    pub known: &'a Known<'a>,
    pub rows: &'a [usize],
    /// The columns that are named as places, and vary.
    pub places: Vec<usize>,
    /// The columns that may number sensors or particles.
    pub ids: &'a [usize],
    /// The other columns with no role, the places among them.
    pub rest: Vec<usize>,
}

impl Search<'_> {
    pub fn column(&self, index: usize) -> &Column {
        &self.table.columns[index]
    }

    pub fn classes(&self, index: usize) -> Classes {
        Classes::along(&self.column(index).at_rows(self.rows)).0
    }

    fn lattice(&self, columns: &[usize], rows: &[usize]) -> Lattice {
        Lattice::new(&Vec::from_iter(columns.iter().map(|&i| self.column(i).at_rows(rows))))
    }

    /// The columns of places that come back in every frame, and tell its rows apart.
    pub fn fixed(&self) -> Option<Vec<usize>> {
        let (time, rows) = (self.known.time, self.rows.len());
        if self.rows.iter().map(|&row| self.column(time).values[row]).is_sorted_by(|a, b| a < b) {
            return None;
        }
        let times = self.classes(time);
        let (mut space, mut places) = (Vec::new(), Classes { of: vec![0; rows], count: 1 });
        let mut are_apart = 2 * times.count > rows;
        for &candidate in &self.places {
            let own = self.classes(candidate);
            if 2 * own.count > rows {
                continue;
            }
            let finer = places.and(&own);
            let with = [&space[..], &[candidate, time]].concat();
            let joins = match are_apart {
                true => {
                    !space.is_empty()
                        && finer.recur(&times)
                        && self.widens(&space, candidate, &finer)
                }
                false => finer.recur(&times) || self.lattice(&with, self.rows).is_filled(),
            };
            if joins {
                space.push(candidate);
                places = finer;
                are_apart = are_apart || 2 * places.and(&times).count > rows;
            }
        }
        // A plain `id` labels runs if it moves among the places, as counts of animals do, or if they are
        // such as a subject's height.
        let is_named = space.iter().any(|&index| coordinate_like(&self.column(index).name));
        let moves = |ids: Classes| ids.and(&places).count > ids.count;
        let are_runs = self
            .ids
            .iter()
            .any(|&id| self.is_plain_id(id) && (!is_named || moves(self.classes(id))));
        // Runs with no label repeat whole frames, and the error for that is the one to give.
        let is_whole =
            || places.count >= MIN_CROWD && places.and(&times).count == places.count * times.count;
        ((are_apart || is_whole()) && !space.is_empty() && !are_runs).then_some(space)
    }

    pub fn is_plain_id(&self, id: usize) -> bool {
        self.table.find_group(&[id]).is_some()
    }

    /// Whether a fixed column is a further coordinate of the `places`, which `space` already tells
    /// apart, and not a profile over them such as the depth of a bed.
    fn widens(&self, space: &[usize], candidate: usize, places: &Classes) -> bool {
        let rows: Vec<_> = places.firsts().into_iter().map(|first| self.rows[first]).collect();
        let is_named = coordinate_like(&self.column(candidate).name);
        if space.len() > 1 && (!is_named || self.lattice(space, &rows).is_filled()) {
            return false;
        }
        let sample = Sample::new(self.table, &rows, None);
        sample.roughness(space, &[candidate])[0] > if is_named { SMOOTH } else { FILLS }
    }
}
