//! Estimated numbers as a model lists them, with warnings about those that the data cannot separate.

use faer::Mat;
use wsindy_model::{Equation, Parameter, Result};
use wsindy_system::Factored;

/// Two unknowns can hardly be told apart if their errors are so correlated, and each is over this
/// share of its value.
const ENTANGLED: (f64, f64) = (0.99, 0.5);
/// A dependent slope depends on those that make up at least this share of it.
const INVOLVED: f64 = 1e-4;

/// The share of an estimate's error over which a coefficient's slope by it is taken.
const SLOPE_STEP: f64 = 1e-3;

/// One unknown of a law.
pub struct Number {
    /// Its name in a message, or in a model if it is listed there.
    pub name: String,
    pub value: f64,
    pub is_listed: bool,
}

/// The numbers that a model lists, and warnings about any. Each of the `inseparable` sets of them counts
/// only as a combination.
pub fn report(
    numbers: &[Number],
    covariance: &Mat<f64>,
    inseparable: &[Vec<usize>],
) -> (Vec<Parameter>, Vec<String>) {
    let error = |i: usize| covariance[(i, i)].sqrt();
    let names =
        |set: &[usize]| Vec::from_iter(set.iter().map(|&i| &numbers[i].name[..])).join(" and ");
    let note = |set: &Vec<usize>| match set.len() {
        1 => format!("{} has no effect on these data, so its value is arbitrary.", names(set)),
        _ => format!(
            "The data cannot separate {}: only a combination of them counts, and each value alone is arbitrary. Put a number in the place of one.",
            names(set)
        ),
    };
    let mut notes: Vec<_> = inseparable.iter().map(note).collect();
    let is_separate = |i: usize| inseparable.iter().all(|set| !set.contains(&i));
    let is_vague = |&i: &usize| is_separate(i) && error(i) > ENTANGLED.1 * numbers[i].value.abs();
    let vague: Vec<_> = (0..numbers.len()).filter(is_vague).collect();
    let is_entangled = |&i: &usize| {
        vague
            .iter()
            .any(|&j| j != i && covariance[(i, j)].abs() > ENTANGLED.0 * error(i) * error(j))
    };
    let entangled: Vec<_> = vague.iter().copied().filter(is_entangled).collect();
    if entangled.iter().any(|&i| numbers[i].is_listed) {
        notes.push(format!(
            "The data can hardly separate {}: a change in one is made up for by another. Fix one, or give data over a wider range.",
            names(&entangled)
        ));
    }
    let parameter = |(i, Number { name, value, is_listed }): (usize, &Number)| {
        let error = Some(error(i)).filter(|error| is_separate(i) && error.is_finite());
        is_listed.then(|| Parameter::new(name, *value, error))
    };
    (numbers.iter().enumerate().filter_map(parameter).collect(), notes)
}

/// The slopes that are independent of those before them; and for each other one, those that it
/// depends on, followed by itself. The last column is no slope.
pub fn independent(rows: &Mat<f64>) -> (Vec<usize>, Vec<Vec<usize>>) {
    let (factored, size) = (Factored::new(rows.clone()), rows.ncols() - 1);
    let weights = factored.solve(&Vec::from_iter(0..size), size);
    let (free, held): (Vec<_>, Vec<_>) = (0..size).partition(|&j| weights[j].is_some());
    let set = |&j: &usize| {
        let shares = free.iter().zip(factored.solve(&free, j));
        let is_involved = |&(&i, share): &(&usize, Option<f64>)| {
            share.is_some_and(|share| share.abs() * factored.norm(i) > INVOLVED * factored.norm(j))
        };
        shares.filter(is_involved).map(|(&i, _)| i).chain([j]).collect()
    };
    let sets = held.iter().map(set).collect();
    (free, sets)
}

/// The equations `at` some values of the parameters, with each coefficient's standard error by the delta method.
pub fn with_errors(
    at: &dyn Fn(&[f64]) -> Result<Vec<Equation>>,
    values: &[f64],
    covariance: &Mat<f64>,
) -> Result<Vec<Equation>> {
    let moved = |p: usize| {
        let (mut values, step) =
            (values.to_vec(), SLOPE_STEP * covariance[(p, p)].sqrt().min(values[p].abs()));
        values[p] += step;
        Ok((at(&values)?, step))
    };
    let (mut equations, moved) =
        (at(values)?, (0..values.len()).map(moved).collect::<Result<Vec<_>>>()?);
    for (field, equation) in equations.iter_mut().enumerate() {
        let count = equation.terms.len();
        for (place, term) in equation.terms.iter_mut().enumerate() {
            let slope = |(there, step): &(Vec<Equation>, f64)| match &there[field].terms {
                terms if terms.len() == count && *step > 0.0 => {
                    (terms[place].coefficient - term.coefficient) / step
                }
                _ => 0.0,
            };
            let slopes: Vec<_> =
                moved.iter().map(slope).enumerate().filter(|(_, slope)| *slope != 0.0).collect();
            let variance: f64 = slopes
                .iter()
                .flat_map(|a| slopes.iter().map(move |b| a.1 * b.1 * covariance[(a.0, b.0)]))
                .sum();
            term.std_error = (variance > 0.0).then(|| variance.sqrt());
        }
    }
    Ok(equations)
}
