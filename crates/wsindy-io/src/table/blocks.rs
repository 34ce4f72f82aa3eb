//! Blocks of columns side by side, each after its own time: runs, or channels on separate clocks.

use std::ops::Range;

use wsindy_model::{Error, Result};

use super::{Column, Kind, Table};
use crate::{
    ReadOptions,
    limits::reserve,
    naming::{TimeLike, argument, listed, renaming, time_like, trajectory_like, wall_clock, words},
    time_units::TimeUnit,
};

/// What stands before and after the word for time in a heading: `Run 1: `, `_b` or `.1`.
type Tag = (String, String);

struct Block {
    time: usize,
    /// The columns after the time.
    others: Range<usize>,
    tag: Tag,
}

impl Table {
    /// Puts runs that lie side by side under each other, and gives the options to read them with.
    pub fn stack_runs(mut self, options: &ReadOptions) -> Result<(Self, ReadOptions)> {
        let mut options = options.clone();
        self.put_times_first();
        let blocks = self.blocks();
        if blocks.len() < 2 {
            return Ok((self, options));
        }
        let names: Vec<_> = blocks.iter().map(|block| self.names_in(block)).collect();
        let are_alike = names.iter().all(|other| *other == names[0]);
        let share_a_clock = blocks.iter().all(|block| self.same_times(&blocks[0], block));
        let is_asked =
            options.trajectory.as_ref().and_then(|name| self.lookup(name)) == Some(blocks[0].time);
        let mut chosen = options
            .fields
            .iter()
            .chain(&options.inputs)
            .chain(&options.time)
            .map(|text| if self.lookup(text).is_some() { text } else { renaming(text).1 })
            .peekable();
        let picks_columns = chosen.peek().is_some()
            && !chosen
                .clone()
                .all(|name| are_alike && self.is_shared_name(&blocks[0], &names[0], name));
        if picks_columns {
            let columns: Vec<_> = chosen.filter_map(|name| self.lookup(name)).collect();
            let holds_all =
                |block: &&Block| columns.iter().all(|i| (block.time..block.others.end).contains(i));
            if let Some(block) =
                blocks.iter().find(holds_all).filter(|_| !share_a_clock && !columns.is_empty())
            {
                self.columns = self.columns.drain(block.time..block.others.end).collect();
                return Ok((self, options));
            }
            if share_a_clock || columns.is_empty() {
                return Ok((self, options));
            }
            return Err(self.separate_clocks(&blocks));
        }
        let first = &self.columns[blocks[0].time];
        let are_runs = is_asked
            || !share_a_clock
            || blocks.iter().any(Block::is_called_a_run)
            || first.heading == self.columns[blocks[1].time].heading;
        if are_alike && are_runs {
            options.trajectory.take_if(|_| is_asked);
            return Ok((self.stacked(&blocks, &names[0])?, options));
        }
        if !share_a_clock {
            return Err(self.separate_clocks(&blocks));
        }
        if are_alike {
            self.warnings.push(format!(
                "the {} blocks of columns have the same times, and are read as one system; --trajectory {} reads them as runs",
                blocks.len(),
                argument([first.handle()])
            ));
        }
        for block in blocks[1..].iter().rev() {
            let copy = self.columns.remove(block.time);
            self.skip(&copy.handle(), "the same times again");
        }
        Ok((self, options))
    }

    /// The columns that are times, with the tag of each.
    fn times(&self) -> Vec<(usize, Tag)> {
        let called = |find: fn(&str, &Column) -> Option<Range<usize>>| {
            let mut first_word = None;
            let time = |(index, column): (usize, &Column)| {
                let heading = without_unit(&column.heading).0;
                let at = find(&heading, column).filter(|_| !wall_clock(&heading))?;
                let word = heading[at.clone()].to_lowercase();
                let is_time = matches!(column.kind, Kind::Numbers) && column.is_orderly();
                (is_time && *first_word.get_or_insert(word.clone()) == word)
                    .then(|| (index, (heading[..at.start].into(), heading[at.end..].into())))
            };
            self.columns.iter().enumerate().filter_map(time).collect::<Vec<_>>()
        };
        let sure = called(|heading, _| time_word(heading, true));
        if !sure.is_empty() || self.columns.iter().any(|column| column.stamps().is_some()) {
            return sure;
        }
        // `T1`, `Seconds` and `run1_t` are times only if their values agree.
        called(|heading, column| time_word(heading, false).filter(|_| column.ticks()))
    }

    /// Moves each time before its block, if all blocks have one width and end in their time.
    fn put_times_first(&mut self) {
        let times: Vec<_> = self.times().into_iter().map(|(index, _)| index).collect();
        let [first, _, ..] = times[..] else { return };
        let width = first + 1;
        if times.iter().copied().eq((first..self.columns.len()).step_by(width))
            && self.columns.len().is_multiple_of(width)
        {
            self.columns.chunks_mut(width).for_each(|block| block.rotate_right(1));
        }
    }

    fn blocks(&self) -> Vec<Block> {
        let mut times = self.times();
        if times.first().is_some_and(|(_, tag)| *tag == Tag::default()) {
            // Beside a plain `time`, words as in `GPS time` start a block only if it shares them.
            times.retain(|(index, (before, after))| {
                let next = self.columns.get(index + 1).map(|next| without_unit(&next.heading).0);
                !format!("{before}{after}").contains(char::is_alphabetic)
                    || next.is_some_and(|next| next.starts_with(before) && next.ends_with(after))
            });
        }
        let ends = times.iter().skip(1).map(|(index, _)| *index).chain([self.columns.len()]);
        let blocks = times.iter().cloned().zip(ends);
        let blocks: Vec<_> =
            blocks.map(|((time, tag), end)| Block { time, others: time + 1..end, tag }).collect();
        // A time with no columns of its own is only the same moments told in another way.
        if blocks.iter().any(|block| block.others.is_empty()) { Vec::new() } else { blocks }
    }

    /// The names of a block's columns without its tag.
    fn names_in(&self, block: &Block) -> Vec<String> {
        self.columns[block.others.clone()].iter().map(|column| block.untagged(column)).collect()
    }

    /// Whether `name` is one that the stacked runs would have.
    fn is_shared_name(&self, first: &Block, names: &[String], name: &str) -> bool {
        let time = first.untagged(&self.columns[first.time]);
        names.iter().chain([&time]).any(|shared| shared.eq_ignore_ascii_case(name))
    }

    /// Whether two clocks differ by under half a step, as when one converter scans its channels.
    fn same_times(&self, a: &Block, b: &Block) -> bool {
        let [a, b] = [a, b].map(|block| &self.columns[block.time].values);
        let steps = a.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|step| *step > 0.0);
        let step = steps.fold(f64::INFINITY, f64::min);
        a.iter().zip(b).all(|(a, b)| (a - b).abs() < step / 2.0 || (a.is_nan() && b.is_nan()))
    }

    fn separate_clocks(&self, blocks: &[Block]) -> Error {
        let times = blocks.iter().map(|block| (self.columns[block.time].position + 1).to_string());
        let first = self.columns[blocks[0].others.clone()]
            .iter()
            .filter(|column| column.check_numeric().is_ok());
        let handles = first.map(|column| {
            let is_unique =
                self.columns.iter().filter(|other| other.name == column.name).count() == 1;
            if is_unique && !column.name.contains(',') {
                column.handle()
            } else {
                (column.position + 1).to_string()
            }
        });
        Error::input(
            format!(
                "columns {} hold different times, each for the columns after it",
                listed(times)
            ),
            format!(
                "Choose columns of one time, as in --fields {}, or interpolate all onto one",
                argument(handles)
            ),
        )
    }

    fn stacked(mut self, blocks: &[Block], names: &[String]) -> Result<Self> {
        let rows: Vec<Vec<_>> = blocks
            .iter()
            .map(|block| {
                (0..self.rows())
                    .filter(|&row| !self.columns[block.time].values[row].is_nan())
                    .collect()
            })
            .collect();
        let mut columns = Vec::new();
        for offset in 0..=names.len() {
            let first = &self.columns[blocks[0].time + offset];
            let unit = unit_of(first);
            let name = blocks[0].untagged(first);
            let values = reserve(rows.iter().map(Vec::len).sum())?;
            let mut stack = Column::named(&name, &name, unit.clone(), first.position, values);
            for (block, rows) in blocks.iter().zip(&rows) {
                let column = &self.columns[block.time + offset];
                let factor = conversion(column, unit.as_deref(), offset == 0)?;
                stack.values.extend(rows.iter().map(|&row| factor * column.values[row]));
                match &column.kind {
                    Kind::Numbers => {}
                    Kind::Stamps(_) => stack = stack.into_labels(),
                    other => stack.kind = other.clone(),
                }
            }
            columns.push(stack);
        }
        let runs =
            rows.iter().zip(1..).flat_map(|(rows, run)| rows.iter().map(move |_| f64::from(run)));
        columns.push(Column::new("run", self.columns.len(), runs.collect()));
        for column in self.columns.drain(..blocks[0].time).collect::<Vec<_>>() {
            if !column.is_index(false) {
                self.warnings
                    .push(format!("{} belongs to no run, and is left out", column.describe()));
            }
        }
        if !self.numbers.is_empty() {
            self.numbers = rows.iter().flatten().map(|&row| self.numbers[row]).collect();
        }
        self.warnings.push(format!(
            "{} blocks of columns have times of their own, and are read as trajectories of one system",
            blocks.len()
        ));
        Ok(Self { columns, ..self })
    }
}

impl Block {
    fn is_called_a_run(&self) -> bool {
        let tag = words(&format!("{} {}", self.tag.0, self.tag.1));
        tag.iter().any(|word| trajectory_like(word.trim_end_matches(|c: char| c.is_ascii_digit())))
    }

    fn untagged(&self, column: &Column) -> String {
        let heading = without_unit(&column.heading).0;
        let name = heading.strip_prefix(&self.tag.0).unwrap_or(&heading);
        let name = name.strip_suffix(&self.tag.1).unwrap_or(name);
        // readr tells equal names apart by the number of their column, as in `x...5`.
        let numbered = name.rsplit_once("...").filter(|(_, end)| end.parse::<usize>().is_ok());
        let name = numbered.map_or(name, |(name, _)| name);
        if name.is_empty() { heading.clone() } else { name.to_owned() }
    }
}

/// Where a heading has a word that means time, `surely` or perhaps.
fn time_word(heading: &str, surely: bool) -> Option<Range<usize>> {
    let mut start = 0;
    for piece in heading.split_inclusive(|c: char| !c.is_alphabetic()) {
        let word = piece.trim_end_matches(|c: char| !c.is_alphabetic());
        // In `u_t` the letter marks a derivative.
        let is_subscript = word.len() == 1 && heading[..start].ends_with(['_', '/']);
        let is_sure = time_like(word) == TimeLike::Surely && !is_subscript;
        if is_sure || (!surely && time_like(word) > TimeLike::No) {
            return Some(start..start + word.len());
        }
        start += piece.len();
    }
    None
}

/// A heading without the unit in brackets, which may stand inside it, and that unit.
fn without_unit(heading: &str) -> (String, Option<&str>) {
    let parts = heading.split_once(['(', '[']).and_then(|(before, rest)| {
        rest.rsplit_once([')', ']']).map(|(unit, after)| (before, unit, after))
    });
    match parts {
        Some((before, unit, after)) => (format!("{}{after}", before.trim_end()), Some(unit.trim())),
        None => (heading.to_owned(), None),
    }
}

fn unit_of(column: &Column) -> Option<String> {
    column.unit.clone().or_else(|| without_unit(&column.heading).1.map(str::to_owned))
}

/// The factor that takes a column to the first run's unit. Only times are converted.
fn conversion(column: &Column, unit: Option<&str>, is_time: bool) -> Result<f64> {
    let own = unit_of(column);
    let Some((own, unit)) = own.as_deref().zip(unit).filter(|(own, unit)| own != unit) else {
        return Ok(1.0);
    };
    let both = TimeUnit::read(own).zip(TimeUnit::read(unit)).filter(|_| is_time);
    both.and_then(|(own, unit)| own.measured_in(unit)).ok_or_else(|| {
        Error::input(
            format!("{} is in {own}, but in {unit} in the first run", column.describe()),
            "Give all runs in the same units",
        )
    })
}
