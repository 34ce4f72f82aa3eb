//! Long form: a row for each point of a grid, in any order.

use ndarray::ArrayD;
use wsindy_model::{Axis, Error, Result, Trajectory};

use super::Table;
use crate::{
    limits::{Budget, count},
    naming::{listed, shape_text},
};

/// A grid with fewer rows than one for this many points is scattered data.
const SPARSEST: u64 = 8;

/// Whether the values in `columns` tell apart the rows of each group.
pub(super) fn is_unique(table: &Table, groups: &[Vec<usize>], columns: &[usize]) -> bool {
    repeats(table, groups, columns) == 0
}

/// The rows that agree with an earlier one of their group in all of `columns`.
pub(super) fn repeats(table: &Table, groups: &[Vec<usize>], columns: &[usize]) -> usize {
    let compare = |a: &usize, b: &usize| {
        let mut orders = columns
            .iter()
            .map(|&i| table.columns[i].values[*a].total_cmp(&table.columns[i].values[*b]));
        orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
    };
    let in_group = |rows: &Vec<usize>| {
        let mut rows = rows.clone();
        rows.sort_by(compare);
        rows.windows(2).filter(|pair| compare(&pair[0], &pair[1]).is_eq()).count()
    };
    groups.iter().map(in_group).sum()
}

/// The first of the `candidates` that, with time, place the rows on a grid; none if time does alone.
pub(super) fn find_space(
    table: &Table,
    groups: &[Vec<usize>],
    time: usize,
    candidates: Vec<usize>,
) -> Vec<usize> {
    let rows: usize = groups.iter().map(Vec::len).sum();
    let mut axes = vec![time];
    for candidate in candidates {
        if 2 * repeats(table, groups, &axes) < rows {
            break;
        }
        if 2 * table.columns[candidate].distinct().len() <= rows {
            axes.push(candidate);
        }
    }
    // A field with few levels can also tell apart the rows of a coarse clock, but fills no grid.
    let fills_a_grid = |rows: &Vec<usize>| {
        let shape: Vec<_> = axes.iter().map(|&axis| coordinates(table, rows, axis).len()).collect();
        count(&shape) <= SPARSEST * rows.len() as u64
    };
    if axes.len() > 1 && 2 * repeats(table, groups, &axes) < rows && groups.iter().all(fills_a_grid)
    {
        axes.split_off(1)
    } else {
        Vec::new()
    }
}

/// The different values that a column has in some rows, in increasing order.
fn coordinates(table: &Table, rows: &[usize], column: usize) -> Vec<f64> {
    let mut points: Vec<_> = rows.iter().map(|&row| table.columns[column].values[row]).collect();
    points.retain(|point| point.is_finite());
    points.sort_unstable_by(f64::total_cmp);
    // The same point may have been computed twice, with different rounding.
    let rounding = points.last().map_or(0.0, |last| 1e-11 * (last - points[0]));
    points.dedup_by(|next, kept| *next - *kept <= rounding);
    points.shrink_to_fit();
    points
}

/// Places the rows on the grid of the `axes` columns. Points with no row are missing.
pub(super) fn trajectory(
    table: &Table,
    rows: &[usize],
    axes: &[usize],
    variables: &[usize],
) -> Result<Trajectory> {
    let names = || listed(axes.iter().map(|&index| table.columns[index].handle()));
    let value = |column: usize, row: usize| table.columns[column].values[row];
    if let Some(&row) =
        rows.iter().find(|&&row| axes.iter().any(|&axis| !value(axis, row).is_finite()))
    {
        return Err(Error::input(
            format!("{} lacks one of {}", table.at(row), names()),
            "Give its coordinates, or remove it",
        ));
    }
    let grid: Vec<_> = axes.iter().map(|&axis| coordinates(table, rows, axis)).collect();
    let shape: Vec<_> = grid.iter().map(Vec::len).collect();
    if count(&shape) > SPARSEST * rows.len() as u64 {
        return Err(Error::input(
            format!(
                "the {} rows lie scattered over a {} grid in {}",
                rows.len(),
                shape_text(&shape),
                names()
            ),
            "Round or interpolate the coordinates onto a grid",
        ));
    }
    Budget::new().spend("its grid", count(&shape).saturating_mul(variables.len() as u64))?;
    let mut owner = vec![usize::MAX; count(&shape) as usize];
    for &row in rows {
        let place = |place: usize, (points, &axis): (&Vec<f64>, &usize)| {
            place * points.len() + points.partition_point(|&point| point <= value(axis, row)) - 1
        };
        let earlier = std::mem::replace(&mut owner[grid.iter().zip(axes).fold(0, place)], row);
        let differs =
            |&column: &usize| value(column, earlier).total_cmp(&value(column, row)).is_ne();
        if earlier != usize::MAX && variables.iter().any(differs) {
            return Err(Error::input(
                format!("{} and {} have the same {}", table.at(earlier), table.at(row), names()),
                "Remove one, or name the column that tells them apart in --axes or --trajectory",
            ));
        }
    }
    let array = |&column: &usize| {
        let values = owner
            .iter()
            .map(|&row| table.columns[column].values.get(row).copied().unwrap_or(f64::NAN));
        ArrayD::from_shape_vec(shape.clone(), values.collect())
            .expect("there is an owner for each point")
    };
    let arrays = variables.iter().map(array).collect();
    Trajectory::new(grid.into_iter().map(Axis::new).collect::<Result<_>>()?, arrays)
}
