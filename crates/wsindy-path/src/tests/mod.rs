//! Records and laws with known answers.

mod collocation;
mod fit;
mod kalman;
mod pieces;

use std::{f64::consts::PI, sync::Arc};

use wsindy_model::{Names, Silent, expression::Expression};
use wsindy_system::Symbols;

use crate::{
    formula::Formula,
    law::{Law, Summand},
    outcome::{Goal, PathFit},
    path::Path,
    record::{Binned, NoiseLevel, Stretch},
};

const EXACT: Goal = Goal { is_exact: true, ..Goal::LIKELIEST };

fn names(fields: usize) -> Names {
    Names::new(&["x", "y"][..fields], &[], &["t"]).unwrap()
}

/// Even times from 0 to `end`.
fn times(end: f64, intervals: usize) -> Vec<f64> {
    (0..=intervals).map(|k| end * k as f64 / intervals as f64).collect()
}

/// Samples of the fields x and y, each of which is to be a bin.
fn stretch(times: Vec<f64>, values: Vec<Vec<f64>>) -> Stretch {
    Stretch {
        steps: Vec::new(),
        trajectory: 0,
        times,
        variances: vec![Vec::new(); values.len()],
        values,
        bandwidth: PI,
    }
}

/// A record whose noise level is given.
fn record(stretch: Stretch, sigma: f64) -> Binned {
    let (fields, variance) = (stretch.values.len(), sigma * sigma);
    let noise = vec![NoiseLevel { variance, limits: [variance; 2] }; fields];
    Binned::new(vec![stretch], (0..fields).collect(), Vec::new(), noise)
}

/// Each term is its field, its coefficient and its text.
fn law(record: &Binned, orders: &[u32], terms: &[(usize, f64, &str)]) -> Law {
    let symbols = Symbols::new(&names(orders.len()), []);
    let summand = |&(field, coefficient, text): &(usize, f64, &str)| {
        let expression = Expression::parse(text, symbols.scope()).unwrap();
        let formula = Arc::new(Formula::new(&expression, &symbols, record).unwrap());
        Summand { field, formula, coefficient: Some(coefficient) }
    };
    Law { summands: terms.iter().map(summand).collect(), ..Law::empty(orders.to_vec()) }
}

/// The path whose states, field by field, are a function of time.
fn path(record: &Binned, orders: &[u32], states: impl Fn(f64) -> Vec<f64>) -> Path {
    let mut path = Path::through(record).with_orders(orders);
    let times = path.times().to_vec();
    for (s, values) in path.states.iter_mut().flatten().enumerate() {
        *values = times.iter().map(|&t| states(t)[s]).collect();
    }
    path
}

/// The fit from the path through the data.
fn fitted(record: &Binned, law: Law, goal: Goal) -> Option<PathFit> {
    PathFit::new(record, law, (&Path::through(record), None), goal, &Silent).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}
