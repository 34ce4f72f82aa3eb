//! Each kind of general column: against a plain twin, and its bias and scatter under noise.

use std::f64::consts::TAU;

use faer::{Col, Mat};
use ndarray::Array2;
use wsindy_model::{Axis, Dataset, Names, Silent, Trajectory, expression::Expression};
use wsindy_samples::normal;
use wsindy_survey::Surveyed;

use super::{columns::Pairs, layout::Rows};
use crate::{options::FitOptions, plan::Plan, sketch::Demands, weak_form::WeakForm};

const SHAPE: [usize; 2] = [96, 40];

/// u and v with their derivatives in x, and the coordinates, at one point.
struct Point {
    u: [f64; 3],
    v: [f64; 3],
    x: f64,
    t: f64,
}

fn point(i: usize, j: usize) -> Point {
    let (x, t) = (TAU * i as f64 / SHAPE[0] as f64, j as f64 / SHAPE[1] as f64);
    let ((a, b), (c, d)) = ((x - t).sin_cos(), (2.0 * x + t).sin_cos());
    Point { u: [2.0 + a, b, -a], v: [0.8 * d, -1.6 * c, -3.2 * d], x, t }
}

/// A term of each kind, and its value worked out by hand.
type Kind = (&'static str, fn(&Point) -> f64);
const KINDS: [Kind; 11] = [
    ("x^2*u_xx", |p| p.x * p.x * p.u[2]),
    ("cos(3*t)*u^2", |p| (3.0 * p.t).cos() * p.u[0] * p.u[0]),
    ("exp(1.5*v)", |p| (1.5 * p.v[0]).exp()),
    ("u*sin(2*v + 1)", |p| p.u[0] * (2.0 * p.v[0] + 1.0).sin()),
    ("1/(0.5 + u)", |p| (0.5 + p.u[0]).recip()),
    ("u*log(u)", |p| p.u[0] * p.u[0].ln()),
    ("tanh(v)", |p| p.v[0].tanh()),
    ("v*u_x", |p| p.v[0] * p.u[1]),
    ("u_x^2", |p| p.u[1] * p.u[1]),
    ("u*u_xx", |p| p.u[0] * p.u[2]),
    ("(u*v_x)_x", |p| p.u[1] * p.v[1] + p.u[0] * p.v[2]),
];

fn dataset(mut noise: impl FnMut() -> f64) -> Dataset {
    let mut field = |of: fn(&Point) -> f64| {
        Array2::from_shape_fn(SHAPE, |(i, j)| of(&point(i, j)) + noise()).into_dyn()
    };
    let arrays = vec![field(|p| p.u[0]), field(|p| p.v[0])];
    let axes = [(TAU, SHAPE[0]), (1.0, SHAPE[1])]
        .map(|(end, n)| Axis::uniform(0.0, end / n as f64, n).unwrap());
    let names = Names::new(&["u", "v"], &[], &["x", "t"]).unwrap();
    Dataset::new(names, vec![Trajectory::new(axes.into(), arrays).unwrap()]).unwrap()
}

fn options(sigma: f64) -> FitOptions {
    let terms = Some(KINDS.map(|(text, _)| text).join(", "));
    let (support, queries) = (vec![0.45, 0.8], [6, 2].map(crate::Queries::Count).into());
    FitOptions {
        terms,
        sigma: vec![sigma],
        support,
        queries,
        keep_outliers: true,
        ..FitOptions::default()
    }
}

/// The twin: each row's test function times the exact values, summed point by point.
fn plain(Plan { library, design }: &Plan) -> Mat<f64> {
    let piece = design.main_piece();
    Mat::from_fn(design.rows(), KINDS.len(), |k, j| {
        let queries = piece.queries_of(piece.used[k]);
        let under = |axis: usize| {
            piece.stencils[axis]
                .span(queries[axis])
                .zip(piece.stencils[axis].weights(0, queries[axis]))
        };
        let points = under(0)
            .flat_map(|(x, a)| under(1).map(move |(t, b)| a * b * KINDS[j].1(&point(x, t))));
        points.sum::<f64>() / design.units.of(&library.columns[j])
    })
}

#[test]
fn columns_of_clean_data_are_their_plain_twins_and_so_are_a_sketchs() {
    let (data, options) = (dataset(|| 0.0), options(0.0));
    let data = Surveyed::new(&data, &options, &Silent).unwrap();
    let plan = Plan::new(&data, &options, Rows::of(&options)).unwrap();
    let wanted = plain(&plan);
    let found = plan.design.unbiased(plan.library.terms(), &data, &options, &Silent).unwrap().z;
    let like: Vec<_> = plan.library.terms().iter().map(Expression::from).collect();
    let (rows, demands) =
        (Vec::from_iter(0..found.nrows()), Demands { like: &like, is_smooth: false });
    let sketch = plan.form(&data, &options).sketch(&plan.library.symbols, &rows, demands).unwrap();
    for (j, term) in plan.library.terms().iter().enumerate() {
        let sketched = sketch.column(&sketch.integrand(&like[j]).unwrap(), &[]).unwrap()
            / plan.design.units.of(term);
        for column in [found.col(j), sketched.as_ref()] {
            let error = (column - wanted.col(j)).norm_l2() / wanted.col(j).norm_l2();
            assert!(error < 1e-5, "{}: {error}", KINDS[j].0);
        }
    }
}

#[test]
fn noise_biases_no_column_and_scatters_each_as_its_model_says() {
    const DRAWS: usize = 150;
    let (mut normal, options) = (normal(5), options(0.15));
    let (mut errors, mut raw_errors, mut expected) =
        (Vec::new(), Vec::new(), Col::zeros(KINDS.len()));
    let mut wanted = None;
    for _ in 0..DRAWS {
        let data = dataset(|| 0.15 * normal());
        let data = Surveyed::new(&data, &options, &Silent).unwrap();
        let plan = Plan::new(&data, &options, Rows::of(&options)).unwrap();
        let (design, terms) = (&plan.design, plan.library.terms());
        // The units are powers of two that follow the largest sample.
        let units = Col::from_fn(terms.len(), |j| design.units.of(&terms[j]));
        let wanted = wanted.get_or_insert_with(|| plain(&plan) * units.as_diagonal());
        errors.push(
            design.unbiased(terms, &data, &options, &Silent).unwrap().z * units.as_diagonal()
                - &*wanted,
        );
        let raw = design.raw_sums(terms, (&data, &data.trajectories()), &options, &Silent).unwrap();
        raw_errors.push(raw.z * units.as_diagonal() - &*wanted);
        let all = Vec::from_iter(0..terms.len());
        let model = design.noise_model(terms, (&data, &options), Pairs::Diagonal, &Silent).unwrap();
        let variances = model.noise_gram(|_, _| 1.0, [&all, &all], true);
        expected +=
            Col::from_fn(terms.len(), |j| variances[(j, j)] * units[j].powi(2) / DRAWS as f64);
    }
    let mean = |all: &[Mat<f64>]| all.iter().fold(&all[0] * 0.0, |sum, z| sum + z) / DRAWS as f64;
    let (bias, raw_bias) = (mean(&errors), mean(&raw_errors));
    let mut biased = 0;
    for (j, (name, _)) in KINDS.iter().enumerate() {
        let variance =
            errors.iter().map(|z| z.col(j).squared_norm_l2()).sum::<f64>() / DRAWS as f64;
        // Chance alone leaves a mean of this size.
        let chance = (variance / DRAWS as f64).sqrt();
        assert!(bias.col(j).norm_l2() < 2.5 * chance, "{name}: {}", bias.col(j).norm_l2() / chance);
        biased += usize::from(raw_bias.col(j).norm_l2() > 5.0 * chance);
        // A response is taken from noisy data, so the model counts noise of second order twice.
        assert!(
            (0.45..1.5).contains(&(variance / expected[j])),
            "{name}: {}",
            variance / expected[j]
        );
    }
    assert!(biased >= 6, "the test must be able to see a bias, and sees {biased}");
}
