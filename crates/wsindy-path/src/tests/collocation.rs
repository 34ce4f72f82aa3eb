//! The transitions along exact solutions.

use wsindy_model::{Model, first_order::FirstOrder};

use super::*;
use super::{EXACT, assert_near, fitted, names, stretch, times};
use crate::{
    collocation::{Collocation, States, Transition, add, apply},
    law::Law,
};

/// The transitions of a law of one field along a solution, and the states' units.
fn transitions<const D: usize>(
    terms: &[(usize, f64, &str)],
    solution: fn(f64) -> [f64; D],
    times: Vec<f64>,
) -> (Vec<Transition<D>>, Vec<f64>) {
    let values = vec![times.iter().map(|&t| solution(t)[0]).collect()];
    let (record, orders) = (record(stretch(times, values), 1.0), [D as u32]);
    let path = path(&record, &orders, |t| solution(t).to_vec());
    let slopes = law(&record, &orders, terms).slopes(&path).unwrap();
    let states = States::new(&record, &orders);
    let collocation = Collocation::<D>::new(&states, &path, &slopes);
    let steps = path.mesh.steps.iter().enumerate().skip(1);
    (steps.map(|(node, &h)| collocation.transition(node, h)).collect(), states.units)
}

/// The greatest error of the collocation's solution, and that of its response to a shift of the
/// start along the solution, which is the `rate`.
fn errors<const D: usize>(
    terms: &[(usize, f64, &str)],
    [solution, rate]: [fn(f64) -> [f64; D]; 2],
    times: Vec<f64>,
) -> [f64; 2] {
    let (steps, units) = transitions(terms, solution, times.clone());
    let (mut error, mut shift) = ([0.0; D], std::array::from_fn(|s| rate(0.0)[s] / units[s]));
    let mut worst = [0.0_f64; 2];
    for (step, &time) in steps.iter().zip(&times[1..]) {
        (error, shift) = (apply(&step.flow, &error), apply(&step.flow, &shift));
        add(&mut error, 1.0, &step.defect);
        worst[0] = worst[0].max((error[0] * units[0]).abs());
        worst[1] = worst[1].max((shift[0] * units[0] - rate(time)[0]).abs());
    }
    worst
}

fn logistic(t: f64) -> f64 {
    1.0 / (1.0 + 9.0 * (-t).exp())
}

/// `sech(t − 1)` and its first two derivatives.
fn pulse(t: f64) -> [f64; 3] {
    let x = (t - 1.0).cosh().recip();
    [x, -x * (t - 1.0).tanh(), x - 2.0 * x.powi(3)]
}

#[test]
fn solutions_are_of_sixth_order_and_their_slopes_of_fourth() {
    let first = |times| {
        let terms = [(0, 1.0, "x"), (0, -1.0, "x^2")];
        errors(&terms, [|t| [logistic(t)], |t| [logistic(t) * (1.0 - logistic(t))]], times)
    };
    let second = |times| {
        let terms = [(0, 1.0, "x"), (0, -2.0, "x^3")];
        errors(&terms, [|t| [pulse(t)[0], pulse(t)[1]], |t| [pulse(t)[1], pulse(t)[2]]], times)
    };
    let even = |intervals| times(4.0, intervals);
    let graded = |intervals| times(1.0, intervals).iter().map(|t| 2.0 * t * (1.0 + t)).collect();
    for errors in [first, second] {
        for mesh in [even, graded] {
            let [coarse, fine] = [32, 64].map(|intervals| errors(mesh(intervals)));
            let orders = [0, 1].map(|i| (coarse[i] / fine[i]).log2());
            assert!(orders[0] > 5.5 && fine[0] < 1e-7, "{orders:?} {fine:?}");
            assert_near(orders[1], 4.0, 0.3);
        }
    }
}

#[test]
fn a_stiff_law_is_stable_at_long_steps() {
    let terms = [(0, -1e6, "x - sin(t)"), (0, 1.0, "cos(t)")];
    let (steps, _) = transitions(&terms, |t| [t.sin()], times(4.0, 20));
    assert_eq!(steps.len(), 20);
    assert!(steps.iter().all(|step| step.flow[0][0].abs() < 1.0 && step.defect[0].abs() < 1e-4));
}

#[test]
fn the_mesh_is_refined_between_distant_samples() {
    // Three samples a cycle are too few for the collocation, and for a cubic between them.
    let (times, sigma) = (times(20.0, 10), 1e-4);
    let values = vec![times.iter().map(|t| t.cos()).collect()];
    let record = record(stretch(times, values), sigma);
    let fit = fitted(&record, law(&record, &[2], &[(0, -0.95, "x")]), EXACT).unwrap();
    assert_near(fit.law.values()[0], -1.0, 0.1 * sigma);
    for t in super::times(20.0, 77) {
        assert_near(fit.path.at(0, t)[0], t.cos(), sigma);
    }
}

#[test]
fn a_stated_law_is_solved_for_its_left_sides_and_keeps_its_origin() {
    let equations = ["x_tt = -x + 0.5 cos(x - y)*y_tt + t", "y_tt = x_t + 0.3 x_tt - 0.2 x*y_tt"];
    let form = FirstOrder::new(&Model::parse(names(2), &equations).unwrap()).unwrap();
    let law = Law::stated(&form, 7.0).unwrap();
    let record = record(stretch(times(1.0, 4), vec![vec![0.0; 5]; 2]), 1.0);
    let states = |t: f64| vec![t.sin(), 1.0 - t, t * t, 0.3];
    let path = path(&record, &law.orders, states);
    let rates = law.slopes(&path).unwrap().rates;
    for (point, &t) in path.times().iter().enumerate() {
        let ([x, x_t, y, _], x_tt, y_tt) =
            (states(t).try_into().unwrap(), rates[0][point], rates[1][point]);
        assert_near(x_tt, -x + 0.5 * f64::cos(x - y) * y_tt + t + 7.0, 1e-12);
        assert_near(y_tt, x_t + 0.3 * x_tt - 0.2 * x * y_tt, 1e-12);
    }
}
