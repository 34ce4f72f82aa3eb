//! Gives each column its role: time, space, trajectory, field or input.

use wsindy_model::{Error, Result};

use super::{
    Column, Kind, Table, grid,
    series::{self, Clock, Series},
    space::Known,
    time::TIMELESS,
};
use crate::{
    ReadOptions,
    found::{Found, Origin},
    naming::{
        TimeLike, argument, bookkeeping, listed, renaming, space_like, time_like, time_step_like,
        wall_clock,
    },
    points::steady,
};

/// A column and the name that the user gave it, if any.
type Choice = (usize, Option<String>);

/// Reads a table with a column for each field, or in long form.
pub(crate) fn interpret(mut table: Table, options: &ReadOptions) -> Result<Found> {
    table.fill_labels(&table.run_columns(options));
    table.unmelt(options)?;
    table.blank_marks(options);
    table.gather_stamps(options)?;
    let mut roles = Roles { free: (0..table.columns.len()).collect(), table };
    let chosen = options.fields.iter().chain(&options.inputs);
    let by_position = roles.table.is_bare()
        && chosen.clone().all(|name| roles.table.lookup(renaming(name).1).is_none());
    let (mut fields, mut inputs) = match by_position {
        true => Default::default(),
        false => (
            roles.take_all("--fields", &options.fields)?,
            roles.take_all("--inputs", &options.inputs)?,
        ),
    };
    let mut axes = roles.take_all("--axes", &options.axes).or_else(|error| {
        // With --spacing, a lone name only says what time is called.
        if options.axes.len() == 1 && options.spacing.len() == 1 {
            Ok(Vec::new())
        } else {
            Err(error)
        }
    })?;
    let named = roles.table.run_names(options);
    let mut labels =
        named.iter().map(|name| roles.find("--trajectory", name)).collect::<Result<Vec<_>>>()?;
    let (clock, time) = roles.clock(&mut axes, &labels, options)?;
    let rows = roles.table.timed_rows(clock)?;
    if let Clock::Column(time) = clock {
        let indices = |choices: &[Choice]| choices.iter().map(|choice| choice.0).collect();
        let known = Known { time, rows: &rows, labels: &labels, fields: indices(&fields) };
        let given = (!options.axes.is_empty()).then(|| indices(&axes));
        let space = roles.table.take_space(&known, given, &mut roles.free)?;
        let named = |index| axes.iter().find(|choice| choice.0 == index).cloned();
        axes = space.into_iter().map(|index| named(index).unwrap_or((index, None))).collect();
    }
    labels.extend(roles.table.find_group(&roles.free).filter(|_| named.is_empty()));
    roles.free.retain(|index| !labels.contains(index));
    let mut groups = roles.table.parted(vec![rows], &labels, clock)?;
    if let (Clock::Column(time), true) = (clock, axes.is_empty()) {
        let more = roles.table.find_labels(&groups, time, &roles.free);
        groups = roles.table.parted(groups, &more, clock)?;
        roles.free.retain(|index| !more.contains(index));
        labels.extend(more);
    }
    if fields.is_empty() {
        fields = roles.remaining_fields(clock)?;
        if options.time.is_none() {
            roles.table.doubt_clocks(fields.iter().map(|choice| choice.0));
        }
    }
    if by_position && chosen.clone().next().is_some() {
        inputs = name_in_order(&mut fields, options)?;
    }

    let Roles { mut table, free } = roles;
    let variables: Vec<_> = fields.iter().chain(&inputs).map(|choice| choice.0).collect();
    let space: Vec<_> = axes.iter().map(|choice| choice.0).collect();
    variables.iter().chain(&space).try_for_each(|&index| table.columns[index].check_numeric())?;
    let suspects = [free, variables.clone()].concat();
    if let (Clock::Column(time), true) = (clock, space.is_empty()) {
        table.unwrap_clock(&groups, time, &variables);
        let (series, count) = (
            Series { table: &table, time, variables: &variables, suspects: &suspects },
            groups.len(),
        );
        groups = groups.into_iter().flat_map(|rows| series.runs(rows)).collect();
        labels.extend((groups.len() > count).then_some(time));
    }
    let (mut trajectories, mut scatter) = (Vec::new(), Vec::new());
    for rows in groups {
        let named = labels
            .iter()
            .map(|&index| &table.columns[index])
            .filter(|column| matches!(column.kind, Kind::Numbers));
        let is_level =
            |column: &&Column| rows.iter().all(|&row| column.values[row] == column.values[rows[0]]);
        let constants = named
            .filter(is_level)
            .map(|column| (column.handle(), column.values[rows[0]]))
            .collect();
        let (trajectory, own) = match clock {
            Clock::Column(time) if !space.is_empty() => (
                grid::trajectory(&table, &rows, &[&space[..], &[time]].concat(), &variables)?,
                None,
            ),
            _ => series::trajectory(&mut table, rows, clock, &variables, &suspects)?,
        };
        trajectories.push(trajectory.with_constants(constants));
        scatter.extend(own);
    }
    let split: Vec<_> = labels.iter().map(|&index| table.columns[index].describe()).collect();
    let origins = |choices: &[Choice], default: &dyn Fn(usize) -> String| -> Vec<Origin> {
        let origin = |(i, (index, name)): (usize, &Choice)| {
            table.columns[*index].origin(name.clone(), default(i))
        };
        choices.iter().enumerate().map(origin).collect()
    };
    let numbered = |letter: char, count: usize| {
        move |i: usize| if count == 1 { letter.into() } else { format!("{letter}{}", i + 1) }
    };
    Ok(Found {
        fields: origins(&fields, &numbered('u', fields.len())),
        inputs: origins(&inputs, &numbered('f', inputs.len())),
        axes: [origins(&axes, &|i| ["x", "y", "z"][i % 3].into()), vec![time]].concat(),
        split: (!split.is_empty()).then(|| split.join(" and ")),
        has_named_fields: !options.fields.is_empty(),
        scatter,
        trajectories,
        warnings: table.warnings,
    })
}

/// Gives the user's names to the fields of a table that has none, and splits off the inputs.
fn name_in_order(found: &mut Vec<Choice>, options: &ReadOptions) -> Result<Vec<Choice>> {
    let given = options.fields.len() + options.inputs.len();
    if options.fields.is_empty() || given != found.len() {
        let names = listed(options.fields.iter().chain(&options.inputs));
        return Err(Error::input(
            format!("the columns have no names, so none is called {names}"),
            format!(
                "Name all {} of them in order, or choose by number, as in --fields x=2,y=3",
                found.len()
            ),
        ));
    }
    for (choice, name) in found.iter_mut().zip(options.fields.iter().chain(&options.inputs)) {
        choice.1 = Some(name.clone());
    }
    Ok(found.split_off(options.fields.len()))
}

impl Column {
    fn origin(&self, name: Option<String>, default: String) -> Origin {
        let own =
            Some(self.name.clone()).filter(|name| !name.is_empty() && name.parse::<f64>().is_err());
        let name = name.or(own).unwrap_or(default);
        let source = if name == self.name { name.clone() } else { self.describe() };
        Origin { name, source, units: self.unit.clone() }
    }
}

struct Roles {
    table: Table,
    /// The columns that have no role yet.
    free: Vec<usize>,
}

impl Roles {
    fn find(&self, option: &str, name: &str) -> Result<usize> {
        self.table.lookup(name).ok_or_else(|| self.table.unknown(option, name))
    }

    fn take(&mut self, option: &str, text: &str) -> Result<Choice> {
        let (new, old) =
            if self.table.lookup(text).is_some() { (None, text) } else { renaming(text) };
        let index = self.find(option, old)?;
        let Some(at) = self.free.iter().position(|&free| free == index) else {
            return Err(Error::input(
                format!(
                    "{option} names {}, which has another role",
                    self.table.columns[index].describe()
                ),
                "Name each column once",
            ));
        };
        self.free.remove(at);
        Ok((index, new.map(str::to_owned)))
    }

    fn take_all(&mut self, option: &str, names: &[String]) -> Result<Vec<Choice>> {
        names.iter().map(|name| self.take(option, name)).collect()
    }

    /// Finds time, and takes it out of `axes`.
    fn clock(
        &mut self,
        axes: &mut Vec<Choice>,
        labels: &[usize],
        options: &ReadOptions,
    ) -> Result<(Clock, Origin)> {
        let among_axes = |index| axes.iter().position(|choice| choice.0 == index);
        let named =
            options.time.as_ref().map(|name| (name, self.table.lookup(name).and_then(among_axes)));
        let choice = match named {
            Some((_, Some(at))) => Some(axes.remove(at)),
            Some((name, None)) => Some(self.take("--time", name)?),
            None if !axes.is_empty() => {
                let likeness = |&at: &usize| {
                    let name = axes[at].1.as_ref().unwrap_or(&self.table.columns[axes[at].0].name);
                    (time_like(name), !space_like(name))
                };
                (0..axes.len()).max_by_key(likeness).map(|at| axes.remove(at))
            }
            None => {
                let is_time =
                    |index: usize| time_like(&self.table.columns[index].name) > TimeLike::No;
                let free: Vec<_> = self
                    .free
                    .iter()
                    .copied()
                    .filter(|&index| !labels.contains(&index) || is_time(index))
                    .collect();
                let find = |among| self.table.find_time(among, !options.spacing.is_empty());
                // `--trajectory` may name a time that restarts, whatever it is called.
                find(&free).or_else(|| find(&self.free)).map(|index| (index, None))
            }
        };
        self.free.retain(|&index| Some(index) != choice.as_ref().map(|choice| choice.0));
        let stepped = |step, source: String| {
            let name = options.axes.first().map_or("t", String::as_str).to_owned();
            (Clock::Step(step), Origin { name, source, units: None })
        };
        match (choice, &options.spacing[..]) {
            (Some((index, name)), []) => {
                self.table.convert_stamps(index, options)?;
                let column = &self.table.columns[index];
                column.check_numeric()?;
                let origin = column.origin(name, "t".into());
                if options.time.is_none() {
                    if options.axes.is_empty() {
                        self.table.check_row_numbers(index, &self.free)?;
                    }
                    let doubt =
                        column.doubt_as_time(self.table.is_bare(), !options.axes.is_empty())?;
                    self.table.warnings.extend(doubt);
                }
                Ok((Clock::Column(index), origin))
            }
            (choice, &[step]) if axes.is_empty() => {
                let replaced = choice.map(|(index, _)| self.table.columns[index].describe());
                self.table.warnings.extend(
                    replaced.map(|column| format!("--spacing replaces the times in {column}")),
                );
                Ok(stepped(step, "--spacing".into()))
            }
            (None, []) => {
                let step = self.free.iter().enumerate().find_map(|(at, &index)| {
                    let column = &self.table.columns[index];
                    let [step] = column.distinct()[..] else { return None };
                    (time_step_like(&column.name) && step > 0.0)
                        .then(|| (at, stepped(step, column.describe())))
                });
                let (at, clock) = step.ok_or_else(|| self.lacks_time())?;
                self.free.remove(at);
                Ok(clock)
            }
            _ => Err(Error::input(
                "--spacing gives steps in space, but the table has a column for each field",
                "Give one step, or coordinate columns with --axes, or a matrix with no header",
            )),
        }
    }

    fn lacks_time(&self) -> Error {
        let places: Vec<_> = self.table.columns.iter().filter(|column| column.is_place()).collect();
        if (1..self.table.columns.len()).contains(&places.len()) {
            let names = listed(places.iter().map(|column| column.handle()));
            return steady(format!("the rows have places in {names} and no time"), TIMELESS);
        }
        let matrix = if self.table.is_bare() { "; a matrix takes --spacing DX,DT" } else { "" };
        Error::input(
            "no column has a time-like name or increases",
            format!(
                "Give the time column with --time NAME, the times in a second file, or the step with --spacing DT{matrix}"
            ),
        )
    }

    /// The free columns that can be fields. The user is told of the others.
    fn remaining_fields(&mut self, clock: Clock) -> Result<Vec<Choice>> {
        let (bare, mut fields) = (self.table.is_bare(), Vec::new());
        let times = match clock {
            Clock::Column(time) => &self.table.columns[time].values[..],
            Clock::Step(_) => &[],
        };
        let mut open = None;
        for &index in &self.free {
            let column = &self.table.columns[index];
            let reason = match &column.kind {
                Kind::Labels(_) => "holds text",
                _ if column.is_aside && column.present().nth(1).is_some() => {
                    "ends after its first few rows"
                }
                Kind::Faulty(error) => return Err(error.clone()),
                Kind::Stamps(_) => "holds dates or times",
                Kind::Numbers if column.present().nth(1).is_none() => "has fewer than two values",
                Kind::Numbers if column.is_index(bare) => continue,
                Kind::Numbers if column.name.is_empty() && column.is_constant() => "never changes",
                Kind::Numbers if column.name.is_empty() && column.values == times => {
                    "repeats the times"
                }
                Kind::Numbers if bookkeeping(&column.name) && time_step_like(&column.name) => {
                    "is the step in time"
                }
                Kind::Numbers
                    if (time_like(&column.name) > TimeLike::Perhaps
                        || wall_clock(&column.name))
                        && (column.is_orderly() || column.is_constant()) =>
                {
                    "is another time"
                }
                Kind::Numbers => match column.is_second_clock(times) {
                    Some(true) => "is another clock or a count",
                    is_clock => {
                        open = open.or(is_clock.is_none().then_some(index));
                        fields.push((index, None));
                        continue;
                    }
                },
            };
            let warning = format!("{} {reason}, and is left out", column.describe());
            self.table.warnings.push(warning);
        }
        if fields.is_empty() {
            let first = self.table.columns.first().map(Column::handle);
            return Err(Error::input(
                "no column of numbers is left to be a field",
                format!(
                    "Give a table with time and the fields, or name a field and its step, as in --fields {} --spacing 0.1",
                    argument(first)
                ),
            ));
        }
        if let Some(index) = open.filter(|_| fields.len() > 1) {
            return Err(self.table.clock_or_ramp(index, fields.iter().map(|choice| choice.0)));
        }
        let mut names = std::collections::HashSet::new();
        let mut headings = fields.iter().map(|(index, _)| &self.table.columns[*index].name);
        if let Some(name) = headings.find(|name| !name.is_empty() && !names.insert(*name)) {
            return Err(Error::input(
                format!("two columns are named {name:?}"),
                "Rename one, or choose and name them by number, as in --fields a=2,b=3",
            ));
        }
        Ok(fields)
    }
}
