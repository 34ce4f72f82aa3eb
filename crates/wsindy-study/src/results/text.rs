//! The summary as tables of text.

use std::fmt;

use wsindy_model::significant;

use super::{Abscissa, Cell, Estimate, Summary, summary::fine};

/// A table whose first column is flush left and whose others are flush right.
pub(crate) fn aligned(heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let heading = heading.iter().map(|&name| name.to_owned()).collect();
    let rows: Vec<Vec<String>> = [heading].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..rows[0].len()).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let rest = row.iter().zip(&widths).skip(1).map(|(text, width)| format!("  {text:>width$}"));
        format!("{:<1$}", row[0], widths[0]) + &rest.collect::<String>()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn interval(estimate: Estimate, number: impl Fn(f64) -> String) -> String {
    let Estimate { value, low, high } = estimate;
    match (value.is_nan(), low.is_nan()) {
        (true, _) => "-".into(),
        (_, true) => number(value),
        _ => format!("{} [{}, {}]", number(value), number(low), number(high)),
    }
}

fn fixed(number: f64) -> String {
    format!("{number:.2}")
}

fn row(cell: &Cell) -> Vec<String> {
    let error = |number| format!("{number:.1e}");
    vec![
        significant(cell.sigma, 3),
        cell.stride.to_string(),
        cell.m.to_string(),
        cell.trials.to_string(),
        interval(cell.p_exact, fixed),
        interval(cell.p_subset, fixed),
        interval(cell.mean_error, error),
        interval(cell.median_error, error),
    ]
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = if self.complete { "" } else { " so far" };
        write!(f, "{}: {} fits{state}. Brackets hold 95% intervals.", self.title, self.fits())?;
        if !self.noise_kinds.is_empty() {
            write!(f, "\nNoise: sigma as below, with {}.", self.noise_kinds.join(", "))?;
        }
        let (sigmas, mut slopes) = (self.sigmas(), Vec::new());
        for method in &self.methods {
            let curves: Vec<_> = sigmas.iter().map(|&sigma| self.curve(method, sigma)).collect();
            let heading = [
                "sigma",
                "stride",
                "m",
                "trials",
                "P(exact)",
                "P(subset)",
                "mean error",
                "median error",
            ];
            let rows = curves.iter().flat_map(|curve| curve.iter().rev().copied().map(row));
            write!(f, "\n\n{method}\n{}", aligned(&heading, rows))?;
            for fine in curves.iter().map(|curve| fine(curve)) {
                if let [finest, .., coarsest] = fine {
                    let strides = format!("{} to {}", coarsest.stride, finest.stride);
                    let (sigma, slope) =
                        (significant(finest.sigma, 3), interval(finest.slope, fixed));
                    slopes.push(vec![method.clone(), sigma, strides, slope]);
                }
            }
        }
        if !slopes.is_empty() {
            let against =
                if self.against == Abscissa::M { "m" } else { "the number of grid points" };
            let table = aligned(&["method", "sigma", "strides", "slope"], slopes.into_iter());
            write!(f, "\n\nSlope of the mean error against {against}, on log axes\n{table}")?;
        }
        Ok(())
    }
}
