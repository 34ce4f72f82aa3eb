//! One step of Cox and Matthews's exponential Runge–Kutta scheme, with matrix coefficients.

use num_complex::Complex64 as Complex;
use rayon::prelude::*;

use super::spectral::{Operator, Spectral};
use crate::matrix::phi;

/// The scheme's matrices for one step length.
pub(super) struct Coefficients {
    pub h: f64,
    whole: Operator,
    half: Operator,
    /// `h/2 φ_1(hL/2)`, which carries N to the stages.
    stage: Operator,
    /// The weights of N at the start, at the two middle stages, and at the last stage.
    weights: [Operator; 3],
}

impl Coefficients {
    /// The arrays over all modes that one set holds, and those that it takes while it is made.
    pub fn arrays(spectral: &Spectral, states: usize) -> [usize; 2] {
        let places = reachable(&spectral.linear, states);
        let driven = places.iter().filter(|place| spectral.is_driven(place.1)).count();
        [2 * places.len() + 4 * driven, 6 * places.len()]
    }

    pub fn new(spectral: &Spectral, states: usize, h: f64) -> Self {
        let (linear, modes) = (&spectral.linear, spectral.fourier.modes());
        let places = reachable(linear, states);
        let combine = |p: [Complex; 4], half: [Complex; 4]| {
            let weights =
                [p[1] - 3.0 * p[2] + 4.0 * p[3], 2.0 * p[2] - 4.0 * p[3], 4.0 * p[3] - p[2]];
            [p[0], half[0], 0.5 * h * half[1], h * weights[0], h * weights[1], h * weights[2]]
        };
        let mut table = vec![[Complex::ZERO; 6]; modes * places.len()];
        table.par_chunks_mut(places.len()).with_min_len(2048).enumerate().for_each(
            |(mode, row)| {
                let z = linear.matrix(states, mode).scaled(h);
                if places.len() == states {
                    for (entry, &place) in row.iter_mut().zip(&places) {
                        *entry = combine(phi(z[place]), phi(0.5 * z[place]));
                    }
                } else {
                    let (half, whole) = (z.clone().scaled(0.5).phi(), z.phi());
                    for (entry, &place) in row.iter_mut().zip(&places) {
                        let at =
                            |phi: &[_; 4]| phi.each_ref().map(|m: &crate::matrix::Matrix| m[place]);
                        *entry = combine(at(&whole), at(&half));
                    }
                }
            },
        );
        let [whole, half, stage, first, middle, last] = std::array::from_fn(|kind| {
            let used =
                places.iter().enumerate().filter(|(_, p)| kind < 2 || spectral.is_driven(p.1));
            let entry = |i: usize| table.chunks(places.len()).map(|row| row[i][kind]).collect();
            Operator(used.map(|(i, &place)| (place, entry(i))).collect())
        });
        Self { h, whole, half, stage, weights: [first, middle, last] }
    }
}

/// The places where a function of the matrix may differ from zero.
fn reachable(linear: &Operator, states: usize) -> Vec<(usize, usize)> {
    let mut places: Vec<_> = (0..states).map(|state| (state, state)).collect();
    let mut done = 0;
    while let Some(&(row, via)) = places.get(done) {
        for &((_, column), _) in linear.0.iter().filter(|entry| entry.0.0 == via) {
            if !places.contains(&(row, column)) {
                places.push((row, column));
            }
        }
        done += 1;
    }
    places
}

/// The stages' storage.
pub(super) struct Stepper([Vec<Complex>; 4]);

impl Stepper {
    pub fn new(length: usize) -> Self {
        Self(std::array::from_fn(|_| vec![Complex::ZERO; length]))
    }

    /// Steps from `v` at `time`, where N is `rate`, to `out`.
    pub fn step(
        &mut self,
        spectral: &mut Spectral,
        c: &Coefficients,
        (v, rate): (&[Complex], &[Complex]),
        time: f64,
        out: &mut [Complex],
    ) {
        out.fill(Complex::ZERO);
        c.whole.apply(v, out);
        if spectral.is_linear() {
            return;
        }
        let [a, stage, rate_a, rate_b] = &mut self.0;
        stage.fill(Complex::ZERO);
        c.half.apply(v, stage);
        a.copy_from_slice(stage);
        c.stage.apply(rate, a);
        spectral.nonlinear(a, time + 0.5 * c.h, rate_a);

        c.stage.apply(rate_a, stage);
        spectral.nonlinear(stage, time + 0.5 * c.h, rate_b);

        for ((middle, last), first) in rate_a.iter_mut().zip(rate_b.iter_mut()).zip(rate) {
            (*middle, *last) = (*middle + *last, 2.0 * *last - first);
        }
        stage.fill(Complex::ZERO);
        c.half.apply(a, stage);
        c.stage.apply(rate_b, stage);
        spectral.nonlinear(stage, time + c.h, rate_b);

        for (weight, rate) in c.weights.iter().zip([rate, rate_a, rate_b]) {
            weight.apply(rate, out);
        }
    }
}

#[cfg(test)]
mod tests {
    use wsindy_model::{Axis, Model, Names};

    use super::*;
    use crate::integrate::Problem;
    use wsindy_model::first_order::FirstOrder;

    /// The order of convergence on `[0, 1]` to an exact solution, given with its time derivative.
    fn order(equation: &str, half_length: f64, exact: impl Fn(f64, f64) -> [f64; 2]) -> f64 {
        let names = Names::new(&["u"], &[], &["x", "t"]).unwrap();
        let form = FirstOrder::new(&Model::parse(names, &[equation]).unwrap()).unwrap();
        let x = Axis::uniform(-half_length, half_length / 256.0, 512).unwrap();
        let at = |t: f64, state: usize| -> Vec<f64> {
            x.coordinates().iter().map(|&x| exact(x, t)[state]).collect()
        };
        let problem = Problem {
            form: &form,
            space: std::slice::from_ref(&x),
            times: &[],
            start: &[],
            inputs: &|_, _, _| (),
            tolerance: 0.0,
            max_steps: 0.0,
        };
        let mut spectral = Spectral::new(&problem).unwrap();
        let [coarse, fine] = [32, 64].map(|steps| {
            let c = Coefficients::new(&spectral, form.states, 1.0 / f64::from(steps));
            let mut v = vec![Complex::ZERO; 257 * form.states];
            for (state, v) in v.chunks_mut(257).enumerate() {
                spectral.fourier.forward(&at(0.0, state), v);
            }
            let (mut stepper, mut rate) = (Stepper::new(v.len()), v.clone());
            for _ in 0..steps {
                spectral.nonlinear(&v, 0.0, &mut rate);
                stepper.step(&mut spectral, &c, (&v.clone(), &rate), 0.0, &mut v);
            }
            let mut u = vec![0.0; 512];
            spectral.fourier.inverse(&v[..257], &mut u);
            u.iter().zip(at(1.0, 0)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
        });
        (coarse / fine).log2()
    }

    #[test]
    fn a_kdv_soliton_converges_at_fourth_order() {
        let soliton = |x: f64, t: f64| [0.5 / (0.5 * (x - t)).cosh().powi(2), 0.0];
        let order = order("u_t = -3 (u^2)_x - u_xxx", 40.0, soliton);
        assert!((order - 4.0).abs() < 0.3, "{order}");
    }

    #[test]
    fn a_sine_gordon_breather_converges_at_fourth_order() {
        let breather = |x: f64, t: f64| {
            let envelope = 0.8 / 0.6 / (0.8 * x).cosh();
            let inner = envelope * (0.6 * t).sin();
            [4.0 * inner.atan(), 2.4 * envelope * (0.6 * t).cos() / (1.0 + inner * inner)]
        };
        let order = order("u_tt = u_xx - sin(u)", 36.0, breather);
        assert!((order - 4.0).abs() < 0.3, "{order}");
    }
}
