//! Tables that are really arrays: a bare matrix, or one with coordinates along its edges.

use ndarray::{ArrayD, ShapeBuilder};
use wsindy_model::{Error, Result};

use super::{Cell, Column, Kind, Table};
use crate::{
    ReadOptions,
    axis::is_monotone,
    fault::damaged,
    limits::{MAX_COMPONENTS, reserve},
    naming::{TimeLike, renaming, space_like, time_like},
    variable::{Arrays, Dimension, Variable},
};

impl Table {
    /// Whether the columns are points of an axis, and not one field each.
    pub fn is_matrix(&self, options: &ReadOptions) -> bool {
        let mut axes = options.axes.iter().chain(&options.time);
        let names_columns =
            axes.any(|name| self.is_bare() && self.lookup(renaming(name).1).is_some());
        let is_wide = self.columns.len() > MAX_COMPONENTS
            && (options.spacing.len() != 1 || options.fields.is_empty());
        self.edge().is_some()
            || self.is_asked_as_grid(options)
            || (self.is_bare() && !names_columns && (is_wide || options.spacing.len() > 1))
    }

    /// Whether this is one column or row of coordinates.
    pub fn is_vector(&self) -> bool {
        self.columns.len() == 1 || (self.rows() == 1 && self.is_bare())
    }

    /// The coordinates in the headings of all columns but the first.
    pub(super) fn edge(&self) -> Option<Vec<f64>> {
        let number = |column: &Column| match Cell::read(&column.heading) {
            Cell::Number(value, _) if !column.heading.ends_with('%') => Some(value),
            _ => None,
        };
        let edge: Vec<_> = self.columns.get(1..)?.iter().map(number).collect::<Option<_>>()?;
        let only_counts = edge.len() <= MAX_COMPONENTS
            && edge.iter().zip(&edge[1.min(edge.len())..]).all(|(a, b)| b - a == 1.0);
        (edge.len() > 4 && is_monotone(&edge) && !only_counts).then_some(edge)
    }

    /// The table as one matrix or as a vector for each named column.
    pub fn into_arrays(
        mut self,
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Arrays> {
        warnings.append(&mut self.warnings);
        if self.is_asked_as_grid(options) && !self.is_vector() {
            return self.into_grid(options);
        }
        let mut found = Arrays::default();
        let mut dimensions = Vec::new();
        let edge = self.edge();
        let counts = edge.is_some() && self.columns[0].heading == "0";
        if let Some(edge) = edge.filter(|_| !counts) {
            let names = self.edge_names(options)?;
            self.convert_stamps(0, options)?;
            let first = self.columns.remove(0);
            first.check_numeric()?;
            for (name, values) in names.iter().zip([first.values, edge]) {
                found.add(Variable::vector(name, values))?;
                dimensions.push(Dimension { label: Some(name.clone()), scale: Some(name.clone()) });
            }
        } else if !self.is_bare() && !counts {
            for index in 0..self.columns.len() {
                let column = &self.columns[index];
                if self.is_vector()
                    || column.stamps().is_some()
                    || time_like(&column.name) > TimeLike::Perhaps
                {
                    self.convert_stamps(index, options)?;
                }
            }
            for column in
                self.columns.into_iter().filter(|column| !matches!(column.kind, Kind::Labels(_)))
            {
                column.check_numeric()?;
                let mut variable = Variable::vector(&column.handle(), column.values);
                (variable.name, variable.units) = (variable.path.clone(), column.unit);
                found.add(variable)?;
            }
            return Ok(found);
        } else if self.columns.len() == 1 {
            self.convert_stamps(0, options)?;
        }
        let rows = self.rows();
        found.add(side_by_side(self.columns, rows, dimensions)?)?;
        Ok(found)
    }

    /// The axes down the rows and along the headings, from `--axes` or the corner cell.
    fn edge_names(&self, options: &ReadOptions) -> Result<[String; 2]> {
        let first = &self.columns[0];
        let corner = first.name.split(['\\', '/']).next().unwrap_or("").trim();
        let names = match &options.axes[..] {
            [rows, columns] => [rows.as_str(), columns],
            _ if time_like(corner) > TimeLike::No => [corner, "x"],
            _ if matches!(first.kind, Kind::Stamps(_)) => ["t", "x"],
            _ if space_like(corner) => [corner, "t"],
            _ if options.spacing.len() == 2 => ["x", "t"],
            _ => {
                return Err(Error::input(
                    "the first row and column hold coordinates, but nothing says which is time",
                    "Give --axes x,t if time runs along the rows, or --axes t,x if it runs down the columns",
                ));
            }
        };
        Ok(names.map(str::to_owned))
    }
}

/// Columns as one matrix with no name.
pub(super) fn side_by_side(
    columns: Vec<Column>,
    rows: usize,
    dimensions: Vec<Dimension>,
) -> Result<Variable> {
    let shape = [rows, columns.len()];
    let mut values = reserve(rows * columns.len())?;
    for column in columns {
        column.check_numeric()?;
        values.extend(column.values);
    }
    let matrix = ArrayD::from_shape_vec(shape[..].f(), values).map_err(damaged)?;
    let mut variable = Variable::in_memory("u", "numbers", vec![matrix]);
    variable.anonymous = true;
    variable.describe(dimensions);
    Ok(variable)
}
