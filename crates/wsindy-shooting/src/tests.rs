//! The integrator and the filter against exact solutions and their plain twins.

use ndarray::Array1;
use wsindy_model::{
    Axis, Dataset, Declared, Initial, Model, Names, NoiseLaw, Observation, Silent, Statement,
    Trajectory,
    expression::{Expression, Scope},
    lists::{assignment, items, left_side},
};

use crate::{Given, Level, Problem, Record, filter::Setting, tape::Tape};

/// A model with one column, y.
struct Case {
    names: Names,
    statement: Statement,
    declared: Vec<Declared>,
    times: Vec<f64>,
}

impl Case {
    fn new(
        [equations, parameters, initial, observed]: [&str; 4],
        times: impl Iterator<Item = f64>,
    ) -> Self {
        let equations: Vec<_> = items(equations).map(str::to_owned).collect();
        let states: Vec<_> = equations.iter().map(|text| left_side(text).unwrap().0).collect();
        let declared = Declared::list(parameters).unwrap();
        let statement = Statement {
            equations,
            parameters: declared.iter().map(|each| each.name.clone()).collect(),
            initial: items(initial)
                .filter_map(assignment)
                .map(|(state, value)| Initial { state, expression: value.into() })
                .collect(),
            observe: vec![Observation {
                column: "y".into(),
                expression: observed.into(),
                ..Default::default()
            }],
            ..Default::default()
        };
        Self {
            names: Names::new(&states, &[], &["t".into()]).unwrap(),
            statement,
            declared,
            times: times.collect(),
        }
    }

    fn truth(&self) -> Vec<f64> {
        self.declared.iter().map(|each| each.start.unwrap()).collect()
    }

    fn problem(&self, y: Vec<f64>) -> Problem<'static> {
        let run = Trajectory::new(
            vec![Axis::new(self.times.clone()).unwrap()],
            vec![Array1::from(y).into_dyn()],
        )
        .unwrap();
        let data = Dataset::new(Names::new(&["y"], &[], &["t"]).unwrap(), vec![run]).unwrap();
        let formulas = self.statement.formulas(&self.names).unwrap();
        Problem::new((&self.names, &formulas), &self.declared, Record::new(&data).unwrap(), &Silent)
            .unwrap()
    }

    /// y by the simulator.
    fn plain(&self, values: &[f64]) -> Vec<f64> {
        let formulas = self.statement.formulas(&self.names).unwrap();
        let mut model =
            Model::new(self.names.clone(), formulas.equations(&self.names, values).unwrap())
                .unwrap();
        model.parameters =
            values.iter().map(|&value| wsindy_model::Parameter::new("", value, None)).collect();
        model.statement = Some(self.statement.clone());
        let (data, _) = wsindy_sim::simulate_from(
            &model,
            &[Axis::new(self.times.clone()).unwrap()],
            &[],
            &[],
            &Silent,
        )
        .unwrap();
        data.trajectories()[0].arrays().unwrap().last().unwrap().iter().copied().collect()
    }
}

fn setting<'a>(problem: &'a Problem, slack: f64, tolerance: f64) -> Setting<'a> {
    Setting {
        problem,
        record: &problem.record,
        levels: vec![Level { law: NoiseLaw::Gaussian, sigma: 1.0 }],
        slack,
        tolerance,
    }
}

fn even(end: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..=count).map(move |k| end * f64::from(k) / f64::from(count))
}

fn cases() -> [Case; 3] {
    let robertson = "A_t = -a*A + c*B*C; B_t = a*A - c*B*C - b*B^2; C_t = b*B^2";
    [
        Case::new(
            [
                "x_tt = m*(1 - x^2)*x_t - x + sin(w*t)",
                "m=0.8, w=1.7, v=0.5",
                "x=1, x_t=v",
                "x + m*x_t",
            ],
            even(10.0, 400),
        ),
        Case::new(
            ["s_t = -v*s^n/(K + s^n); p_t = sqrt(s) - p", "v=1, K=2, n=1.5", "s=4, p=0", "p/K"],
            even(6.0, 7),
        ),
        Case::new(
            [robertson, "a=0.04, b=3e7, c=1e4", "A=1, B=0, C=0", "1e4*B"],
            (0..9).map(|k| 4f64.powi(k) - 1.0),
        ),
    ]
}

#[test]
fn a_tape_gives_the_values_of_its_trees() {
    let names = ["x", "y", "k"].map(str::to_owned);
    let point = [0.7, -1.3, 2.5];
    for text in
        ["x*y/k - 2/(k*x) + x*y", "-x^-3 + y^5 - x^k*y^0", "max(x, y)*exp(-k)/sqrt(k + x) - y^k^0"]
    {
        let formula = Expression::parse(text, Scope::new(&names, &[])).unwrap();
        let mut tape = Tape::new(3, 2);
        let out = tape.add(&formula);
        let mut registers = tape.registers(2, &point[2..]);
        registers[..2].copy_from_slice(&point[..2]);
        tape.run(&mut registers);
        assert!(
            (registers[out] - formula.evaluate(&|symbol| point[symbol])).abs() < 1e-13,
            "{text}"
        );
    }
}

#[test]
fn solutions_and_slopes_are_the_simulators_even_if_stiff() {
    for case in cases() {
        let (truth, y) = (case.truth(), case.plain(&case.truth()));
        let problem = case.problem(y);
        let pass = setting(&problem, 0.0, 1e-9).pass(&truth).unwrap();
        assert!(pass.residuals.iter().all(|miss| miss.abs() < 1e-6), "{:?}", pass.residuals);
        for p in 0..truth.len() {
            let at = |factor: f64| {
                case.plain(&Vec::from_iter(
                    truth
                        .iter()
                        .enumerate()
                        .map(|(i, value)| if i == p { value * factor } else { *value }),
                ))
            };
            for ((above, below), row) in
                at(1.0001).iter().zip(at(0.9999)).zip(pass.slopes.chunks(truth.len()))
            {
                assert!(((above - below) / 2e-4 - row[p] * truth[p]).abs() < 2e-4, "{p}: {row:?}");
            }
        }
    }
}

#[test]
fn the_error_falls_with_the_tolerance_under_either_method() {
    for rate in [2.0_f64, 2e6] {
        let exact =
            |t: f64| (rate * t.sin() - t.cos() + (-rate * t).exp()) * rate / (rate * rate + 1.0);
        let case =
            Case::new(["x_t = k*(sin(t) - x)", &format!("k={rate}"), "x=0", "x"], even(12.0, 4));
        let problem = case.problem(case.times.iter().map(|&t| exact(t)).collect());
        for tolerance in [1e-4, 1e-6, 1e-8] {
            let pass = setting(&problem, 0.0, tolerance).pass(&[rate]).unwrap();
            assert!(
                pass.residuals.iter().all(|miss| miss.abs() < 100.0 * tolerance),
                "{rate} {tolerance}: {:?}",
                pass.residuals
            );
        }
    }
}

#[test]
fn with_slack_the_residuals_are_the_innovations_of_a_plain_kalman_filter() {
    let case = Case::new(["x_t = -k*x", "k=0.3", "x=2", "x"], even(5.0, 10));
    let y: Vec<_> = case.times.iter().map(|t| 1.0 + t.cos()).collect();
    let problem = case.problem(y.clone());
    let pass = setting(&problem, 0.7, 1e-10).pass(&[0.3]).unwrap();
    let force = (0.7 / problem.record.columns[0].spread * problem.sizes[0]).powi(2)
        * problem.scales.rate
        * 0.5;
    let (mut mean, mut variance, decay) = (2.0, 0.0, (-0.15_f64).exp());
    for (y, found) in y.iter().zip(&pass.residuals) {
        let total: f64 = variance + 1.0;
        assert!((found - (y - mean) / total.sqrt()).abs() < 1e-8);
        (mean, variance) = (
            decay * (mean + variance / total * (y - mean)),
            decay * decay * variance / total + force,
        );
    }
}

#[test]
fn a_linear_problem_has_students_interval() {
    let case = Case::new(["x_t = a", "a=1", "x=0", "x"], even(8.0, 8));
    let y: Vec<_> = case.times.iter().map(|t| 2.0 * t + (3.0 * t).cos()).collect();
    let sum = |of: &dyn Fn(f64, f64) -> f64| {
        case.times.iter().zip(&y).map(|(&t, &y)| of(t, y)).sum::<f64>()
    };
    let slope = sum(&|t, y| t * y) / sum(&|t, _| t * t);
    let margin = 2.306 * (sum(&|t, y| (y - slope * t).powi(2)) / 8.0 / sum(&|t, _| t * t)).sqrt();
    let estimate = case.problem(y.clone()).estimate(&Given::default()).unwrap().unwrap();
    let [low, high] = estimate.intervals[0];
    assert!((estimate.values[0] - slope).abs() < 1e-4 * slope);
    assert!(
        (slope - low - margin).abs() < 0.01 * margin
            && (high - slope - margin).abs() < 0.01 * margin
    );
}

#[test]
fn the_plausible_sizes_follow_the_units() {
    let sizes = |people: f64, days: f64| {
        let first = format!("S={}, I={}", 760.0 * people, 3.0 * people);
        let case = Case::new(
            ["S_t = -b*S*I; I_t = b*S*I - g*I", "b, g", &first, "I"],
            even(14.0 * days, 14),
        );
        let problem = case.problem(even(3.0, 14).map(|t| 300.0 * people * t.sin()).collect());
        [problem.size(0) * people * days / 0.002, problem.size(1) * days / 0.45]
    };
    for ratio in [sizes(1.0, 1.0), sizes(1e4, 1.0), sizes(1e-3, 86400.0)].concat() {
        assert!((0.05..20.0).contains(&ratio), "{ratio}");
    }
}
