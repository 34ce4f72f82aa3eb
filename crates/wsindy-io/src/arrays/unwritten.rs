//! Frames that were allotted and never written, as a run that stopped early leaves them.
//!
//! Such a frame has the fill, which is usually 0, at every point of every field. At the start of a record
//! that is a state of rest. Later it is no data. A series has one point, and may well come to 0, so
//! it must also get there by a larger step than any before.

use std::{ops::Range, sync::OnceLock};

use ndarray::{ArrayD, Axis};
use wsindy_model::{Result, Store};

use super::{axes::Role, view::Views};
use crate::{axis::is_monotone, naming::TimeLike, scalar::Part, variable::Variable};

/// The most values that are read at once in the search for the last frame.
const BLOCK_VALUES: usize = 2 << 20;

fn is_fill(value: f64, variable: &Variable) -> bool {
    value == 0.0 || value == variable.unwritten || (value.is_nan() && variable.unwritten.is_nan())
}

pub(super) fn warning(written: usize, all: usize) -> String {
    format!(
        "the last {} of the {all} samples in time were never written, and are left out",
        all - written
    )
}

/// The number of times before those that were never written, if the others rise.
pub(super) fn written_times(times: &[f64]) -> usize {
    let written = times.iter().rposition(|&t| t != 0.0 && !t.is_nan()).map_or(0, |last| last + 1);
    let rises = written > 1 && times[0] < times[written - 1] && times[written - 1] > 0.0;
    if rises { written } else { times.len() }
}

/// The number of samples of some series, before the fills that end them all.
fn written_samples(all: &[(&[f64], &Variable)]) -> Option<usize> {
    let own = |(values, variable): &(&[f64], &Variable)| {
        values.iter().rposition(|&value| !is_fill(value, variable)).map_or(0, |last| last + 1)
    };
    let written =
        all.iter().map(own).max().filter(|&written| 2 < written && written < all[0].0.len())?;
    let jumps = |(values, _): &(&[f64], &Variable)| {
        let step = |pair: &[f64]| (pair[1] - pair[0]).abs();
        let largest = values[..written].windows(2).map(step).fold(0.0, f64::max);
        step(&values[written - 1..]) > largest
    };
    all.iter().any(jumps).then_some(written)
}

/// Cuts columns where all but a complete time end in fills, and gives the warning.
pub(super) fn cut_columns(columns: &mut [Vec<f64>], variables: &[&Variable]) -> Option<String> {
    let is_clock = |i: usize| {
        let by_name = variables[i].time_like() > TimeLike::Perhaps || variables[i].is_bookkeeping();
        (by_name || (i == 0 && variables[i].shape.len() > 1)) && is_monotone(&columns[i])
    };
    let series =
        (0..columns.len()).filter(|&i| !is_clock(i)).map(|i| (&columns[i][..], variables[i]));
    let (written, all) = (written_samples(&series.collect::<Vec<_>>())?, columns[0].len());
    columns.iter_mut().for_each(|column| column.truncate(written));
    Some(warning(written, all))
}

/// The variables of one trajectory, with NaN in the frames that were skipped.
#[derive(Debug)]
pub(super) struct Written {
    views: Views,
    fields: usize,
    /// Whether each frame is blank in every field, which is found if one field is blank in a slab.
    blanks: Vec<OnceLock<bool>>,
}

impl Written {
    /// The first `fields` of the views are fields.
    pub fn new(views: Views, fields: usize) -> Self {
        let frames = if let [_, .., frames] = views.shape[..] { frames } else { 0 };
        Self { views, fields, blanks: vec![OnceLock::new(); frames] }
    }

    fn time(&self) -> usize {
        self.views.shape.len() - 1
    }

    fn frames(&self) -> usize {
        self.views.shape[self.time()]
    }

    /// Leaves out the frames at the end that were never written, and gives the number that stay.
    pub fn trim(&mut self) -> Result<usize> {
        let (time, all) = (self.time(), self.frames());
        if self.views.falling[time] || !self.may_end_in_fills()? {
            return Ok(all);
        }
        let written = if time == 0 {
            let lines = (0..self.fields).map(|field| self.views.read_along(field, 0, 0..all));
            let lines = lines.collect::<Result<Vec<_>>>()?;
            let lines: Vec<Vec<_>> =
                lines.iter().map(|line| line.iter().copied().collect()).collect();
            let series =
                lines.iter().zip(&self.views.views).map(|(line, view)| (&line[..], &view.variable));
            written_samples(&series.collect::<Vec<_>>())
        } else {
            self.last_written()?.map(|last| last + 1)
        };
        self.views.shape[time] = written.filter(|&written| written > 1).unwrap_or(all);
        Ok(self.frames())
    }

    /// Whether one point of the last frame is a fill in every field, which spares most files the search.
    fn may_end_in_fills(&self) -> Result<bool> {
        for view in &self.views.views[..self.fields] {
            let at = |role: &Role| match *role {
                Role::Axis(axis) if axis == self.time() => self.frames() - 1,
                Role::Axis(axis) => self.views.shape[axis] / 2,
                Role::Components => view.component.unwrap_or(0),
                Role::Trajectories => self.views.trajectory,
            };
            let point: Vec<_> = view.roles.iter().map(at).map(|at| at..at + 1).collect();
            if !view.variable.read(&point, Part::Real)?.iter().all(|&x| is_fill(x, &view.variable))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn last_written(&self) -> Result<Option<usize>> {
        let most =
            (BLOCK_VALUES / self.views.shape[..self.time()].iter().product::<usize>()).max(1);
        let (mut end, mut thickness) = (self.frames(), 1);
        while end > 0 {
            let start = end.saturating_sub(thickness);
            if let Some(last) = self.blanks(start..end)?.iter().rposition(|blank| !blank) {
                return Ok(Some(start + last));
            }
            (end, thickness) = (start, most.min(2 * thickness));
        }
        Ok(None)
    }

    /// Whether each of some frames has only fills in every field.
    fn blanks(&self, frames: Range<usize>) -> Result<Vec<bool>> {
        let mut blanks = vec![true; frames.len()];
        for field in 0..self.fields {
            let block = self.views.read_along(field, self.time(), frames.clone())?;
            blanks
                .iter_mut()
                .enumerate()
                .for_each(|(i, blank)| *blank &= self.is_blank(field, &block, i));
        }
        Ok(blanks)
    }

    fn is_blank(&self, field: usize, block: &ArrayD<f64>, frame: usize) -> bool {
        let variable = &self.views.views[field].variable;
        block.index_axis(Axis(self.time()), frame).iter().all(|&value| is_fill(value, variable))
    }

    fn is_blank_in_all(&self, frame: usize) -> Result<bool> {
        if let Some(&known) = self.blanks[frame].get() {
            return Ok(known);
        }
        let blank = self.blanks(frame..frame + 1)?[0];
        Ok(*self.blanks[frame].get_or_init(|| blank))
    }

    /// Whether a frame is blank, and some frame before it is not.
    fn is_skipped(&self, frame: usize) -> Result<bool> {
        if self.is_blank_in_all(frame)? {
            for earlier in 0..frame {
                if !self.is_blank_in_all(earlier)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Every variable whole.
    pub fn all(&self) -> Result<Vec<ArrayD<f64>>> {
        let whole = 0..self.views.shape[self.slab_axis()];
        (0..self.views.views.len()).map(|variable| self.read(variable, whole.clone())).collect()
    }
}

impl Store for Written {
    fn slab_axis(&self) -> usize {
        self.views.slab_axis
    }

    fn grain(&self) -> usize {
        let lead = &self.views.views[0];
        let dimension = lead.roles.iter().position(|role| role.axis() == Some(self.slab_axis()));
        dimension.and_then(|dimension| lead.variable.chunk_length(dimension)).unwrap_or(1).max(1)
    }

    fn read(&self, variable: usize, range: Range<usize>) -> Result<ArrayD<f64>> {
        let (time, axis) = (self.time(), self.slab_axis());
        let mut block = self.views.read_along(variable, axis, range.clone())?;
        let first = if axis == time { range.start } else { 0 };
        for i in (0..block.shape()[time]).filter(|_| time > 0 && variable < self.fields) {
            if self.is_blank(variable, &block, i) && self.is_skipped(first + i)? {
                block.index_axis_mut(Axis(time), i).fill(f64::NAN);
            }
        }
        Ok(block)
    }
}
