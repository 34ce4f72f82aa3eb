//! The parts of the theory that depend on the solution, through the noise-free weak system.

use std::f64::consts::E;

use ndarray::{Array1, Array2, Axis};
use wsindy_model::{Equation, Error, Model, Result, WeakSystem};

use super::{
    critical::{degree, pairs, spread},
    scope::{check_model, check_terms},
};

/// μ* visits every subset of an equation's terms, so it is given for at most this many.
const MOST_TERMS: usize = 20;

/// What one equation's clean data says about one-shot thresholding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margin {
    /// μ*. If it is positive, enough data gives all true terms and not just a subset. It is `None`
    /// for an equation with under 2 or over 20 terms.
    pub margin: Option<f64>,
    /// The paper's lower bound on the critical noise of `one-shot`, for Gaussian noise. It is `None`
    /// where that noise is infinite.
    pub one_shot_bound: Option<f64>,
}

impl Margin {
    /// One for each equation of `truth`, from G* and b* of data that obey it.
    pub fn of_each(truth: &Model, clean: &WeakSystem) -> Result<Vec<Self>> {
        check_model(truth)?;
        check_terms(&clean.names, &clean.terms)?;
        truth.equations.iter().map(|equation| Self::of(truth, equation, clean)).collect()
    }

    fn of(truth: &Model, equation: &Equation, clean: &WeakSystem) -> Result<Self> {
        let column = |weighted: &wsindy_model::WeightedTerm| {
            clean.terms.iter().position(|term| *term == weighted.term).ok_or_else(|| {
                Error::input(
                    format!(
                        "the library lacks the true term {}",
                        truth.names.term_text(&weighted.term)
                    ),
                    "Raise --degree or --derivatives, or add the term with --trig or --terms",
                )
            })
        };
        let support = equation.terms.iter().map(column).collect::<Result<Vec<_>>>()?;
        let (g, size) = (clean.g.select(Axis(1), &support), clean.terms.len() as f64);

        let margin = (2..=MOST_TERMS).contains(&support.len()).then(|| {
            let columns = g.columns().into_iter().chain([clean.b.column(equation.field)]);
            let unit =
                columns.map(|column| &column / norm(&column.to_owned()).max(f64::MIN_POSITIVE));
            least_margin(&compressed(unit.collect()), (0, 0), size)
        });
        let one_shot_bound = pairs(truth, equation).map(|pairs| {
            let w: Array1<f64> =
                equation.terms.iter().map(|weighted| weighted.coefficient).collect();
            let is_low =
                |&j: &usize| clean.terms[j].degree().is_some_and(|d| d <= degree(truth, equation));
            let low: Vec<_> = (0..clean.terms.len()).filter(is_low).collect();
            let share = norm(&g.dot(&w))
                / (size * spectral_norm(&clean.g.select(Axis(1), &low)) * norm(&w));
            (share.min(0.5 * spread(equation)) / (E * pairs)).sqrt()
        });
        Ok(Self { margin, one_shot_bound })
    }
}

fn norm(vector: &Array1<f64>) -> f64 {
    vector.iter().fold(0.0, |norm, &value| value.hypot(norm))
}

/// The columns, which are at most of unit length, less their parts along `along`, and those parts.
fn project_out(along: &Array1<f64>, columns: &[Array1<f64>]) -> (Vec<Array1<f64>>, Vec<f64>) {
    let length = along.dot(along).sqrt();
    let unit = along * if length > 1e-13 { length.recip() } else { 0.0 };
    columns.iter().map(|column| (column - &unit * column.dot(&unit), column.dot(&unit))).unzip()
}

/// The same columns in an orthonormal basis of their span, so that subsets cost little.
fn compressed(mut columns: Vec<Array1<f64>>) -> Vec<Array1<f64>> {
    let mut short = vec![Array1::zeros(columns.len()); columns.len()];
    for row in 0..short.len() {
        let (rest, parts) = project_out(&columns[0], &columns);
        short[row..].iter_mut().zip(parts).for_each(|(column, part)| column[row] = part);
        columns = rest[1..].to_vec();
    }
    short
}

/// The least margin over all ways to keep or drop each column before the last, which is b*.
fn least_margin(columns: &[Array1<f64>], (kept, dropped): (usize, usize), size: f64) -> f64 {
    match columns {
        [_] if kept == 0 || dropped == 0 => f64::INFINITY,
        [residual] => norm(residual) - (dropped + 1) as f64 / size,
        _ => f64::min(
            least_margin(&columns[1..], (kept, dropped + 1), size),
            least_margin(&project_out(&columns[0], &columns[1..]).0, (kept + 1, dropped), size),
        ),
    }
}

/// The largest singular value, by power iteration from the longest column.
fn spectral_norm(matrix: &Array2<f64>) -> f64 {
    let columns = matrix.columns().into_iter().map(|column| column.to_owned());
    let Some(mut left) = columns.max_by(|a, b| norm(a).total_cmp(&norm(b))) else { return 0.0 };
    for _ in 0..200 {
        let right = matrix.t().dot(&(&left / norm(&left)));
        left = matrix.dot(&(&right / norm(&right)));
    }
    norm(&left)
}
