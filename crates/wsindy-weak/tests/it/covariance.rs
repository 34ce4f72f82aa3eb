use faer::Mat;
use ndarray::ArrayD;
use wsindy_model::{Axis, Function, NoiseLaw, Term, Trajectory};
use wsindy_survey::*;
use wsindy_weak::*;

use crate::source;

/// With blocks of one point, the separable sums must equal the sum over the grid, in any dimension.
#[test]
fn separable_covariances_match_the_plain_sum() {
    for shape in [vec![60], vec![150], vec![15, 22], vec![9, 12, 10]] {
        // The longest axis lacks a sample, so that only some of its windows are alike.
        let axis = |&n: &usize| Axis::new((0..n).map(|i| 0.5 * (i + i / 90) as f64).collect());
        let axes: Vec<_> = shape.iter().map(|n| axis(n).unwrap()).collect();
        let size: usize = shape.iter().product();
        let values: Vec<_> = (0..size).map(|i| ((i * i) as f64).sin()).collect();
        let array = ArrayD::from_shape_vec(shape.clone(), values.clone()).unwrap();
        let data = Trajectory::new(axes.clone(), vec![array]).unwrap();
        let stencils = |axis: &Axis| {
            let (test_function, queries) = (TestFunction::Polynomial, axis.points() / 3);
            let windows = Windows {
                test_function,
                power: 4,
                half_width: 3,
                queries,
                longest_gap: 4.0,
                may_snap: true,
                splines: None,
            };
            windows.stencils(&Sampling::new(axis), 2, 1.0, Rule::Best)
        };
        let stencils: Vec<_> = axes.iter().map(stencils).collect();
        let rows: usize = stencils.iter().map(Stencils::rows).product();
        let used: Vec<_> = (0..rows).filter(|row| row % 5 != 1).collect();

        let derivative = |first: u32, last: u32| {
            (0..shape.len()).map(|a| if a == 0 { first } else { last * (a as u32 % 2) }).collect()
        };
        let terms = [
            Term::new(derivative(1, 0), Function::Monomial(vec![3])),
            Term::new(derivative(2, 1), Function::Sin(vec![1.5])),
            Term::new(derivative(0, 2), Function::Monomial(vec![1])),
        ];
        let noise = Noise::new(NoiseLaw::Gaussian, &[Level::white(0.3)], 3);
        let grid = Grid {
            source: source(&data),
            stencils: &stencils,
            spreads: vec![0.0; shape.len()],
            used: &used,
            profile: &Profile::UNIFORM,
        };
        let parts = terms.clone().map(|term| (term.function().unwrap().clone(), term.derivative));
        let model = NoiseModel::new(noise.clone(), parts.to_vec(), &[grid], true).unwrap();

        // The weak derivative of each term, rows in band order × grid points.
        let operator = |term: &Term| {
            Mat::from_fn(used.len(), size, |k, mut point| {
                let (mut row, mut weight) = (used[model.order()[k]], 1.0);
                for (stencils, &order) in stencils.iter().zip(&term.derivative).rev() {
                    let (query, sample) = (row % stencils.rows(), point % stencils.points());
                    let offset = sample.wrapping_sub(stencils.span(query).start);
                    weight *= stencils.weights(order as usize, query).get(offset).unwrap_or(&0.0);
                    (row, point) = (row / stencils.rows(), point / stencils.points());
                }
                weight
            })
        };
        let plain = |a: usize, b: usize, linear: bool| {
            let (f, g, mut field) = (&parts[a].0, &parts[b].0, vec![0.0; size]);
            let mut add = |atom: &Atom, c: f64| {
                field.iter_mut().zip(&values).for_each(|(g, &u)| *g += c * atom.evaluate(&[u]))
            };
            if linear {
                noise.linear_covariance(f, g, &mut add)
            } else {
                noise.covariance(f, g, &mut add)
            }
            let left = operator(&terms[a]);
            Mat::from_fn(used.len(), size, |k, x| left[(k, x)] * field[x])
                * operator(&terms[b]).transpose()
        };

        let mut fast = Mat::zeros(used.len(), used.len());
        model.covariance(&[(0, 2.0), (2, -1.0)], &[(1, 1.0)], |k, l, value| {
            assert!(l <= model.reach()[k]);
            fast[(k, l)] = value;
        });
        let covariance = model.covariance_of(&[(0, 2.0), (2, -1.0)], &[(1, 1.0)]);
        for k in 0..used.len() {
            covariance.column(k, |l, entry| assert_eq!(entry, fast[(l, k)]));
        }
        let expected = plain(0, 1, true) * 2.0 - plain(2, 1, true);
        assert!((fast - &expected).norm_max() < 1e-12 * expected.norm_max());

        let weight = |k: usize, l: usize| ((3 * k + l * l) as f64).cos();
        let gram = model.noise_gram(weight, [&[0, 1, 2], &[0, 1, 2]], false);
        for (a, b) in (0..3).flat_map(|a| (0..3).map(move |b| (a, b))) {
            let covariance = plain(a, b, false);
            let expected =
                Mat::from_fn(used.len(), used.len(), |k, l| weight(k, l) * covariance[(k, l)])
                    .sum();
            assert!((gram[(a, b)] - expected).abs() < 1e-11 * covariance.norm_l2());
        }
    }
}
