//! Arrays and columns that a program already holds, read by the same rules as files.

use ndarray::ArrayD;
use wsindy_model::{Error, Result};

use crate::{
    ReadOptions, Reading, Settings,
    contents::Contents,
    conventions::Mentions,
    found::Found,
    limits::MAX_COMPONENTS,
    naming::{TimeLike, time_like},
    read::interpret,
    table::{Column, Table},
    variable::{Arrays, Dimension, Variable},
};

/// The arrays or the columns of one trajectory, or of several if an option parts them.
#[derive(Clone, Debug)]
pub struct InMemory {
    contents: Contents,
}

impl InMemory {
    /// No arrays yet.
    pub fn arrays() -> Self {
        Self { contents: Contents::Arrays(Arrays::default()) }
    }

    /// A table of named columns of one length. In those named in `labels`, the numbers from 0 stand for its texts.
    pub fn table(
        columns: Vec<(String, Vec<f64>)>,
        labels: &[(String, Vec<String>)],
    ) -> Result<Self> {
        if columns.is_empty()
            || columns.iter().any(|(_, values)| values.len() != columns[0].1.len())
        {
            return Err(Error::input(
                "the table has no columns, or they differ in length",
                "Give columns of one length",
            ));
        }
        let columns = columns.into_iter().enumerate().map(|(i, (name, values))| {
            let column = Column::new(&name, i, values);
            match labels.iter().find(|(other, _)| *other == name) {
                Some((_, texts)) => column.into_labels().with_texts(texts),
                None => column,
            }
        });
        Ok(Self { contents: Contents::Table(Table::from_columns(columns.collect())) })
    }

    /// Adds a field or an input. `dimensions` names its axes in order, or is empty if their
    /// lengths are to tell.
    pub fn field(
        &mut self,
        name: &str,
        real: ArrayD<f64>,
        imaginary: Option<ArrayD<f64>>,
        dimensions: &[String],
    ) -> Result<()> {
        if imaginary.as_ref().is_some_and(|imaginary| imaginary.shape() != real.shape()) {
            return Err(Error::input(
                format!("the parts of {name} differ in shape"),
                "Give one complex array",
            ));
        }
        let mut variable =
            Variable::in_memory(name, "float64", [real].into_iter().chain(imaginary).collect());
        variable.describe(dimensions.iter().map(|name| Dimension::named(name)).collect());
        self.add(variable.renamed(name), |found| &mut found.declared.fields)
    }

    /// Adds the coordinates of an axis.
    pub fn axis(
        &mut self,
        name: &str,
        coordinates: ArrayD<f64>,
        units: Option<String>,
    ) -> Result<()> {
        let mut variable = Variable::in_memory(name, "float64", vec![coordinates]).renamed(name);
        (variable.is_scale, variable.units) = (true, units);
        self.add(variable, |found| &mut found.declared.axes)
    }

    /// Adds an array that may give coordinates to the `dimensions` that it lies along, as its netCDF
    /// `attributes` say. Unless it is `declared` as such, it needs a name or a unit that tells so.
    pub fn coordinate(
        &mut self,
        name: &str,
        values: ArrayD<f64>,
        dimensions: &[String],
        attributes: &Settings,
        declared: bool,
    ) -> Result<()> {
        let mut variable = Variable::in_memory(name, "float64", vec![values]).renamed(name);
        variable.describe(dimensions.iter().map(|name| Dimension::named(name)).collect());
        Mentions::default().describe(&mut variable, attributes);
        variable.is_scale = dimensions == [name];
        variable.is_auxiliary = declared && !variable.is_scale;
        match variable.is_scale {
            true => self.add(variable, |found| &mut found.declared.axes),
            false => self.held()?.add(variable),
        }
    }

    /// Gives an array that was added its unit.
    pub fn set_unit(&mut self, name: &str, unit: String) {
        if let Contents::Arrays(found) = &mut self.contents
            && let Some(variable) = found.variables.iter_mut().find(|v| v.name == name)
        {
            variable.units = Some(unit);
        }
    }

    fn add(
        &mut self,
        variable: Variable,
        list: impl FnOnce(&mut Arrays) -> &mut Vec<String>,
    ) -> Result<()> {
        let found = self.held()?;
        list(found).push(variable.name.clone());
        found.add(variable)
    }

    fn held(&mut self) -> Result<&mut Arrays> {
        match &mut self.contents {
            Contents::Arrays(found) => Ok(found),
            _ => Err(Error::input("a table takes no arrays", "Start from InMemory::arrays")),
        }
    }

    /// Finds the fields and axes of each part, as trajectories of one system.
    ///
    /// Where the lengths leave it open, the axes are in the order in which they were added.
    pub fn read(parts: Vec<Self>, options: &ReadOptions) -> Result<Reading> {
        options.check()?;
        let read = |Self { mut contents }| {
            if let Contents::Arrays(found) = &mut contents {
                withdraw_declarations(found);
            }
            interpret(contents, Vec::new(), options, &mut { u64::MAX })
        };
        let merged = parts.into_iter().map(read).reduce(|all, part| all?.merge(part?, options));
        Found::joined(merged.into_iter())?.into_reading(options)
    }
}

/// Leaves to the rules for files what the order of adding does not settle.
fn withdraw_declarations(Arrays { variables, declared, .. }: &mut Arrays) {
    let is_time = |name: &String| time_like(name) > TimeLike::Perhaps;
    let has_coordinates = !declared.axes.is_empty() || variables.iter().any(|v| v.is_auxiliary);
    if !has_coordinates && declared.fields.iter().any(is_time) {
        // The coordinates are among the arrays, as in a loaded npz file.
        declared.fields.clear();
    }
    let axes = variables.iter().filter(|variable| variable.is_scale);
    let lengths: Vec<_> = axes.flat_map(|axis| axis.shape.iter().copied()).collect();
    let in_order = |lead: &Variable| {
        let (on_axes, spare): (Vec<usize>, Vec<_>) =
            lead.shape.iter().partition(|length| lengths.contains(length));
        let unlabelled = lead.dimensions.iter().all(|dimension| dimension.label.is_none());
        // Vectors of one length give each sample its own coordinates.
        let are_points = lengths.len() > 1 && lengths.iter().all(|&length| lead.shape == [length]);
        are_points
            || unlabelled
                && on_axes == lengths
                && spare.iter().all(|&length| length <= MAX_COMPONENTS)
    };
    if !variables.iter().filter(|v| !v.is_scale).max_by_key(|v| v.size()).is_some_and(in_order) {
        declared.axes.clear();
    }
}
