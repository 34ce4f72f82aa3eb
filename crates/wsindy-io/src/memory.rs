//! Arrays and columns that a program already holds, read by the same rules as files.

use ndarray::ArrayD;
use wsindy_model::{Error, Result};

use crate::{
    ReadOptions, Reading,
    formats::Contents,
    read::interpret,
    reading::Found,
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

    /// A table of named columns of one length.
    pub fn table(columns: Vec<(String, Vec<f64>)>) -> Result<Self> {
        if columns.is_empty()
            || columns.iter().any(|(_, values)| values.len() != columns[0].1.len())
        {
            return Err(Error::input(
                "the table has no columns, or they differ in length",
                "Give columns of one length",
            ));
        }
        let columns = columns
            .into_iter()
            .enumerate()
            .map(|(i, (name, values))| Column::new(&name, i, values));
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
        let dimension =
            |label: &String| Dimension { label: Some(label.clone()), scale: Some(label.clone()) };
        variable.describe(dimensions.iter().map(dimension).collect());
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

    fn add(
        &mut self,
        variable: Variable,
        list: impl FnOnce(&mut Arrays) -> &mut Vec<String>,
    ) -> Result<()> {
        match &mut self.contents {
            Contents::Arrays(found) => {
                list(found).push(variable.name.clone());
                found.add(variable)
            }
            Contents::Table(_) => {
                Err(Error::input("a table takes no arrays", "Start from InMemory::arrays"))
            }
        }
    }

    /// Finds the fields and axes of each part, as trajectories of one system.
    ///
    /// Where the lengths leave it open, the axes are in the order in which they were added.
    pub fn read(parts: Vec<Self>, options: &ReadOptions) -> Result<Reading> {
        options.check()?;
        let read = |Self { mut contents }| {
            if let Contents::Arrays(Arrays { variables, declared, .. }) = &mut contents {
                let length = |name: &String| {
                    variables.iter().find(|v| v.name == *name).map(|v| v.shape.clone())
                };
                let lengths: Vec<_> = declared.axes.iter().filter_map(length).flatten().collect();
                let lead = variables.iter().filter(|v| !v.is_scale).max_by_key(|v| v.size());
                let in_order = |lead: &Variable| {
                    let axes = lead.shape.iter().filter(|length| lengths.contains(length));
                    lead.dimensions.iter().all(|d| d.label.is_none())
                        && axes.eq(&lengths)
                        && lead
                            .shape
                            .iter()
                            .all(|n| lengths.contains(n) || *n <= crate::arrays::MAX_COMPONENTS)
                };
                if !lead.is_some_and(in_order) {
                    declared.axes.clear();
                }
            }
            interpret(contents, Vec::new(), options, &mut { u64::MAX })
        };
        Found::joined(parts.into_iter().map(read))?.into_reading(options)
    }
}
