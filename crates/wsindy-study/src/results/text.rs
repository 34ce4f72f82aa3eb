//! The summary as tables of text.

use std::fmt;

use wsindy_model::significant;

use super::{Abscissa, Cell, Estimate, Summary, summary::fine};
use crate::text_table::aligned;

/// The chance of the exact equation at which a grid is enough.
const RELIABLE: f64 = 0.95;
/// A computed level has more digits than this.
const TYPED_DIGITS: usize = 6;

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

/// A noise level as it was typed, or else to three digits.
fn level(number: f64) -> String {
    let typed = significant(number, TYPED_DIGITS);
    if typed.parse() == Ok(number) { typed } else { significant(number, 3) }
}

/// The coarsest grid of a curve from which on the equation is found reliably. A coarser grid that
/// is so by luck, below one that is not, does not count.
fn needed(curve: &[&Cell]) -> Option<Vec<String>> {
    let finest = curve.first()?;
    let mut row = vec![finest.method.clone(), level(finest.sigma), level(finest.noise_ratio)];
    row.extend(match curve.iter().take_while(|cell| cell.p_exact.value >= RELIABLE).last() {
        Some(cell) => {
            [cell.stride.to_string(), cell.points.to_string(), interval(cell.p_exact, fixed)]
        }
        None => ["-".into(), format!("over {}", finest.points), "-".into()],
    });
    Some(row)
}

fn row(cell: &Cell) -> Vec<String> {
    let error = |number| format!("{number:.1e}");
    vec![
        level(cell.sigma),
        level(cell.noise_ratio),
        cell.stride.to_string(),
        cell.points.to_string(),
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
                "noise ratio",
                "stride",
                "points",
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
                    let (sigma, slope) = (level(finest.sigma), interval(finest.slope, fixed));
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
        let curves = self
            .methods
            .iter()
            .flat_map(|method| sigmas.iter().map(|&sigma| self.curve(method, sigma)));
        let heading = ["method", "sigma", "noise ratio", "stride", "points", "P(exact)"];
        let table = aligned(&heading, curves.filter_map(|curve| needed(&curve)));
        write!(
            f,
            "\n\nThe coarsest grid from which P(exact) is {}% or more\n{table}",
            100.0 * RELIABLE
        )
    }
}
