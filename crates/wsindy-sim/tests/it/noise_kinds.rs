//! Correlated, proportional and spiky noise against theory. Bounds are 4.5 standard errors.

use ndarray::{ArrayD, Axis, Slice};
use wsindy_model::{NoiseLaw, Silent};
use wsindy_sim::{Noise, NoiseKinds, SimulateOptions, System};

use crate::array;

const LAWS: [NoiseLaw; 2] = [NoiseLaw::Gaussian, NoiseLaw::Uniform];
/// Two fields and an input that stand still, on axes of different lengths.
const STILL: &str = r#"
    equations = ["u_t = f", "v_t = f"]
    grid.x = { end = "2 pi", points = 32 }
    grid.y = { end = "2 pi", points = 24 }
    grid.t = { end = 1, points = 301 }
    initial = { u = "3 sin(x)", v = "cos(y)" }
    inputs.f = 0
"#;

/// The noise alone, on an array that holds `clean` everywhere. The data's spread is 2.
fn draw(kinds: &NoiseKinds, law: NoiseLaw, sigma: f64, clean: f64, shape: &[usize]) -> ArrayD<f64> {
    let mut noisy = ArrayD::zeros(shape);
    let noise = Noise { sigma, law, kinds, spread: 2.0 };
    noise.add(&vec![clean; noisy.len()], noisy.as_slice_mut().unwrap(), shape, &[3]);
    noisy - clean
}

fn correlated(correlation: &[f64]) -> NoiseKinds {
    NoiseKinds { correlation: correlation.to_vec(), ..NoiseKinds::default() }
}

/// The mean product of samples that lie `lags` apart.
fn covariance(noise: &ArrayD<f64>, lags: &[isize]) -> f64 {
    let early = noise.slice_each_axis(|a| Slice::from(..a.len as isize - lags[a.axis.index()]));
    let late = noise.slice_each_axis(|a| Slice::from(lags[a.axis.index()]..));
    (&early * &late).mean().unwrap()
}

/// For a covariance of unit noise. Bartlett's formula bounds its variance by 2 Σ ρ(k)² / count.
fn bound(correlations: &[f64], count: usize) -> f64 {
    let squares: f64 = correlations.iter().map(|r| (1.0 + r * r) / (1.0 - r * r)).product();
    4.5 * (2.0 * squares / count as f64).sqrt()
}

#[test]
fn correlation_falls_as_a_power_of_the_lag_and_keeps_the_variance() {
    for r in [0.9, 0.3, -0.6] {
        let noise = draw(&correlated(&[r]), NoiseLaw::Gaussian, 3.0, 7.0, &[1_000_000]);
        for lag in [0, 1, 2, 5, 20] {
            let error = covariance(&noise, &[lag]) / 9.0 - r.powi(lag as i32);
            assert!(error.abs() < bound(&[r], noise.len()), "R = {r}, lag {lag}: {error}");
        }
    }
}

#[test]
fn each_line_starts_afresh_at_its_full_variance() {
    let lines = 200_000;
    let noise = draw(&correlated(&[0.95]), NoiseLaw::Gaussian, 1.0, 0.0, &[lines, 3]);
    for time in noise.axis_iter(Axis(1)) {
        let time = time.to_owned();
        assert!((covariance(&time, &[0]) - 1.0).abs() < bound(&[], lines));
        assert!(covariance(&time, &[1]).abs() < bound(&[], lines));
    }
}

#[test]
fn correlated_uniform_noise_is_still_uniform() {
    // Near this R, the map from normal samples would lose the most correlation: 0.018.
    let r = 0.6;
    let noise = draw(&correlated(&[r]), NoiseLaw::Uniform, 1.0, 0.0, &[2_000_000]);
    let bound = bound(&[r], noise.len());
    assert!((covariance(&noise, &[0]) - 1.0).abs() < bound);
    assert!((covariance(&noise, &[1]) - r).abs() < bound);
    assert!(noise.iter().all(|z| z.abs() <= 3f64.sqrt()));
    let inner = noise.mapv(|z| f64::from(z.abs() < 0.5 * 3f64.sqrt())).mean().unwrap();
    assert!((inner - 0.5).abs() < bound);
}

#[test]
fn proportional_noise_adds_its_variance() {
    let kinds = NoiseKinds { proportional: Some(0.1), ..correlated(&[0.5]) };
    for law in LAWS {
        for (sigma, clean, variance) in [(0.3, 0.0, 0.09), (0.3, -4.0, 0.25), (0.0, 20.0, 4.0)] {
            let noise = draw(&kinds, law, sigma, clean, &[500_000]);
            let bound = bound(&[0.5], noise.len());
            assert!((covariance(&noise, &[0]) / variance - 1.0).abs() < bound, "{law} at {clean}");
            assert!((covariance(&noise, &[1]) / variance - 0.5).abs() < bound, "{law} at {clean}");
        }
    }
}

#[test]
fn outliers_have_their_share_and_size_and_leave_the_other_noise_alone() {
    let count = 1_000_000;
    let spiky = NoiseKinds { outliers: Some(0.02), outlier_size: Some(3.0), ..correlated(&[0.5]) };
    for law in LAWS {
        let rest = draw(&correlated(&[0.5]), law, 1.0, 0.0, &[count]);
        let spikes = (draw(&spiky, law, 1.0, 0.0, &[count]) - &rest) / 6.0;
        let mut moved = 0;
        for side in [-1.0, 1.0] {
            let found = spikes.iter().filter(|spike| (*spike - side).abs() < 1e-12).count();
            assert!((found as f64 - 1e4).abs() < 4.5 * 100.0, "{law}: {found}");
            moved += found;
        }
        assert_eq!(spikes.iter().filter(|spike| **spike != 0.0).count(), moved);
        // They come singly, and wherever the other noise is large or small.
        let hits = spikes.abs();
        assert!((covariance(&hits, &[1]) - 4e-4).abs() < 4.5 * 2e-5);
        assert!(((&hits * &rest.pow2()).sum() / moved as f64 - 1.0).abs() < bound(&[], moved));
    }
}

#[test]
fn a_gap_stays_a_gap_and_spoils_no_neighbour() {
    let kinds = NoiseKinds { proportional: Some(0.1), outliers: Some(0.5), ..correlated(&[0.5]) };
    let mut noisy = [0.0; 3];
    let noise = Noise { sigma: 1.0, law: NoiseLaw::Gaussian, kinds: &kinds, spread: 1.0 };
    noise.add(&[1.0, f64::NAN, 1.0], &mut noisy, &[3], &[1]);
    assert_eq!(noisy.map(f64::is_nan), [false, true, false]);
}

#[test]
fn frames_and_whole_arrays_have_the_correlation_of_each_axis() {
    let system = System::parse(STILL).unwrap();
    let clean = system.simulate(&Silent).unwrap();
    for (given, all) in [(&[0.6][..], [0.0, 0.0, 0.6]), (&[0.7, -0.4, 0.2], [0.7, -0.4, 0.2])] {
        let options =
            SimulateOptions { sigma: Some(1.0), correlation: given.to_vec(), ..Default::default() };
        let noisy = system.simulate_with(&options, &Silent).unwrap().0;
        let [u, v] = [0, 1].map(|field| array(&noisy, field) - array(&clean, field));
        let whole = draw(&correlated(given), NoiseLaw::Gaussian, 1.0, 0.0, u.shape());
        let bound = bound(&all, u.len());
        for lags in [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [2, 0, 1]] {
            let expected: f64 = all.iter().zip(lags).map(|(r, k)| r.powi(k as i32)).product();
            for noise in [&u, &v, &whole] {
                assert!((covariance(noise, &lags) - expected).abs() < bound, "{given:?} {lags:?}");
            }
        }
        assert!((&u * &v).mean().unwrap().abs() < bound);
        assert_eq!(array(&noisy, 2), array(&clean, 2));
    }
}
