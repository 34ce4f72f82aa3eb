//! A melted table, with a row for each value and a column that names its field, made wide again.

use std::{
    collections::HashMap,
    hash::{DefaultHasher, Hash, Hasher},
};

use wsindy_model::{Error, Result};

use super::{Column, Kind, Table};
use crate::{
    ReadOptions,
    limits::Budget,
    naming::{TimeLike, argument, listed, renaming, space_like, time_like, words},
};

/// The headings of a column that names fields, and not runs.
const FIELD_LABELS: &[&str] = &[
    "variable",
    "var",
    "name",
    "key",
    "field",
    "quantity",
    "species",
    "channel",
    "sensor",
    "signal",
    "component",
    "compound",
    "measure",
    "parameter",
];
/// Headings that leave it open.
const OPEN_LABELS: &[&str] = &["value", "series", "state", "type"];

impl Column {
    fn is_called(&self, names: &[&str]) -> bool {
        words(&self.name).last().is_some_and(|word| names.contains(&word.as_str()))
    }

    pub(super) fn suggests_melting(&self) -> bool {
        self.is_called(FIELD_LABELS) || self.is_called(OPEN_LABELS)
    }

    /// The texts of its labels, in order of appearance.
    pub(super) fn label_texts(&self) -> Vec<String> {
        self.distinct().into_iter().filter_map(|value| self.label(value)).collect()
    }

    /// Feeds a cell to a hash, so that equal cells hash alike.
    fn hash_cell(&self, row: usize, to: &mut impl Hasher) {
        match self.stamps() {
            Some(stamps) => stamps[row].map(|at| (at.date, at.clock.to_bits())).hash(to),
            None => (self.values[row] + 0.0).to_bits().hash(to),
        }
    }

    /// The column with only these rows.
    fn only_rows(&self, rows: &[usize]) -> Self {
        let mut column = Self { values: self.at_rows(rows), ..self.clone() };
        if let Kind::Stamps(stamps) = &mut column.kind {
            *stamps = rows.iter().map(|&row| stamps[row]).collect();
        }
        column
    }

    /// Whether it has one value in all the rows of each class. `classes` has each row's, counted in order of appearance.
    fn is_level_in(&self, classes: &[usize]) -> bool {
        let mut firsts = Vec::new();
        self.stamps().is_none()
            && classes.iter().zip(&self.values).all(|(&class, value)| {
                firsts.resize(firsts.len().max(class + 1), *value);
                firsts[class].total_cmp(value).is_eq()
            })
    }
}

/// Each key's class, counted in order of appearance, and the first row of each class.
fn classes<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<usize>, Vec<usize>) {
    let (mut known, mut firsts) = (HashMap::new(), Vec::new());
    let class = |(row, key)| {
        *known.entry(key).or_insert_with(|| {
            firsts.push(row);
            firsts.len() - 1
        })
    };
    (keys.enumerate().map(class).collect(), firsts)
}

impl Table {
    /// Gives each field of a melted table a column. Any other table stays as it is.
    pub(super) fn unmelt(&mut self, options: &ReadOptions) -> Result<()> {
        let chosen = options.fields.iter().chain(&options.inputs).map(|name| renaming(name).1);
        let wanted: Vec<_> = chosen.filter(|name| self.lookup(name).is_none()).collect();
        let runs = self.run_columns(options);
        let axes = options.axes.iter().chain(&options.time).map(|name| renaming(name).1);
        let placing: Vec<_> = axes.filter_map(|name| self.lookup(name)).chain(runs).collect();
        let names_fields = |&index: &usize| {
            let column = &self.columns[index];
            let is_text = !column.labels.is_empty();
            let is_asked =
                || column.label_texts().iter().any(|text| wanted.contains(&text.as_str()));
            (is_text || (column.name == "variable" && column.check_numeric().is_ok()))
                && !placing.contains(&index)
                && match options.fields.is_empty() {
                    true => column.is_called(FIELD_LABELS),
                    false => is_text && is_asked(),
                }
                && column.is_label()
                && !column.is_constant()
        };
        let all: Vec<_> = (0..self.columns.len()).collect();
        let Some(label) = all.iter().copied().find(names_fields) else { return Ok(()) };
        // Sensors with places are the points of one field.
        let (sensors, _) = classes(self.columns[label].values.iter().map(|value| value.to_bits()));
        let places_them = |column: &Column| {
            space_like(&column.name)
                && !column.is_constant()
                && (self.columns[label].is_called(&["sensor"]) || column.is_level_in(&sensors))
        };
        if self.columns.iter().any(places_them) {
            return Ok(());
        }
        let time = self.find_time(&all, !options.spacing.is_empty());
        let places_a_row = |index: usize| {
            let column = &self.columns[index];
            placing.contains(&index)
                || Some(index) == time
                || column.stamps().is_some()
                || time_like(&column.name) > TimeLike::Perhaps
                || (column.is_label() && !column.is_called(&["value"]))
        };
        let (mut keys, mut others): (Vec<usize>, Vec<usize>) =
            all.iter().filter(|&&index| index != label).partition(|&&index| places_a_row(index));
        others.retain(|&index| !self.columns[index].is_index(false));
        if others.is_empty() {
            // Values with few levels look like labels, but stand last.
            let is_value = |index: &mut usize| !placing.contains(index) && Some(*index) != time;
            others.extend(keys.pop_if(is_value));
        }
        let named = others.iter().copied().find(|&index| self.columns[index].is_called(&["value"]));
        let Some(value) = named.or(others.first().copied().filter(|_| others.len() == 1)) else {
            return Ok(());
        };
        // tidyr's `name` goes with `value`. Beside `weight` it is rather that of a subject.
        let is_open = named.is_none()
            && options.fields.is_empty()
            && self.columns[label].is_called(&["name"]);
        if is_open || matches!(self.columns[value].kind, Kind::Labels(_) | Kind::Stamps(_)) {
            return Ok(());
        }
        self.columns[value].check_numeric()?;
        let (places, others): (Vec<_>, Vec<_>) = others
            .into_iter()
            .filter(|&index| index != value)
            .partition(|&index| space_like(&self.columns[index].name));
        self.widen(
            label,
            value,
            [keys, places].concat(),
            &others,
            if options.fields.is_empty() { &[] } else { &wanted },
        )
    }

    /// The rows that agree in `keys` become one. The `others` stay if they agree there too.
    fn widen(
        &mut self,
        label: usize,
        value: usize,
        mut keys: Vec<usize>,
        others: &[usize],
        wanted: &[&str],
    ) -> Result<()> {
        let (labels, values) = (&self.columns[label], &self.columns[value]);
        let (fields, first_of_field) = classes(labels.values.iter().map(|value| value.to_bits()));
        let units = self.columns.iter().find(|column| column.is_called(&["unit", "units"]));
        // What only tells more about the field, as its unit does, would keep the rows apart.
        keys.retain(|&index| !self.columns[index].is_level_in(&fields));
        // Runs with no label, and replicates, are matched in their order.
        let mut seen = HashMap::new();
        let (wide_rows, firsts) = classes((0..self.rows()).map(|row| {
            let mut hasher = DefaultHasher::new();
            keys.iter().for_each(|&index| self.columns[index].hash_cell(row, &mut hasher));
            let count = seen.entry((hasher.finish(), fields[row])).or_insert(0usize);
            *count += 1;
            (hasher.finish(), *count)
        }));
        Budget::new().spend("its fields", first_of_field.len() as u64 * firsts.len() as u64)?;
        let column = |(field, &row): (usize, &usize)| {
            let name = labels.label(labels.values[row]).unwrap_or_default();
            let mut column =
                Column::new(&name, self.columns.len() + field, vec![f64::NAN; firsts.len()]);
            let unit = units.and_then(|units| units.label(units.values[row]));
            column.unit = column.unit.or(unit).or(values.unit.clone());
            column
        };
        let mut wide: Vec<_> = first_of_field.iter().enumerate().map(column).collect();
        let mut filled = vec![0; firsts.len()];
        let is_wanted: Vec<_> = wide
            .iter()
            .map(|column| wanted.is_empty() || wanted.contains(&column.name.as_str()))
            .collect();
        for (row, (&field, &at)) in fields.iter().zip(&wide_rows).enumerate() {
            wide[field].values[at] = values.values[row];
            filled[at] += usize::from(is_wanted[field]);
        }
        let count = is_wanted.iter().filter(|&&is| is).count();
        if count > 1 && filled.iter().all(|&filled| filled < count) {
            return Err(Error::input(
                format!(
                    "{} names {}, which never share a time",
                    labels.describe(),
                    listed(wide.iter().map(Column::handle))
                ),
                format!(
                    "Give --trajectory {} if they are runs, or --fields {} for one, or interpolate all onto the same times",
                    argument([labels.handle()]),
                    argument([wide[0].handle()])
                ),
            ));
        }
        let (kept, lost): (Vec<usize>, Vec<usize>) =
            others.iter().partition(|&&index| self.columns[index].is_level_in(&wide_rows));
        keys.extend(kept);
        keys.sort_unstable();
        let mut warnings = vec![format!(
            "{} names the fields, whose values are in {}; --trajectory {} reads them as runs",
            labels.describe(),
            values.describe(),
            argument([labels.handle()])
        )];
        warnings.extend(lost.iter().map(|&index| {
            format!(
                "{} differs between the fields, and is left out",
                self.columns[index].describe()
            )
        }));
        // A row that holds only fields which are not asked for would be a gap in the others.
        let rows: Vec<_> = (0..firsts.len()).filter(|&at| filled[at] > 0 || count == 0).collect();
        let firsts: Vec<_> = rows.iter().map(|&at| firsts[at]).collect();
        let keys = keys.iter().map(|&index| self.columns[index].only_rows(&firsts));
        self.columns = keys.chain(wide.iter().map(|column| column.only_rows(&rows))).collect();
        self.numbers =
            firsts.iter().map(|&row| self.numbers.get(row).copied().unwrap_or(row + 1)).collect();
        self.warnings.append(&mut warnings);
        Ok(())
    }
}
