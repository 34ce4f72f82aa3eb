//! The noise's distribution, independence and repeatability. Bounds are 4.5 standard errors.

use wsindy_model::{NoiseLaw, Silent};
use wsindy_sim::{SimulateOptions, System, add_noise};

use crate::array;

fn draw(count: usize, law: NoiseLaw, key: &[u64]) -> Vec<f64> {
    let mut samples = vec![0.0; count];
    add_noise(&vec![0.0; count], &mut samples, 1.0, law, key);
    samples
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

#[test]
fn moments_are_the_laws() {
    for law in [NoiseLaw::Gaussian, NoiseLaw::Uniform] {
        let samples = draw(4_000_000, law, &[1]);
        for k in 1..=6 {
            let error = mean(samples.iter().map(|x| x.powi(k as i32))) - law.moment(1.0, k);
            let spread = (law.moment(1.0, 2 * k) - law.moment(1.0, k).powi(2)).sqrt() / 2000.0;
            assert!(error.abs() < 4.5 * spread, "{law} moment {k}");
        }
    }
    assert!(draw(1_000_000, NoiseLaw::Uniform, &[2]).iter().all(|x| x.abs() < 3f64.sqrt()));
}

#[test]
fn normal_samples_fill_every_bin_out_to_five_sigma() {
    let mut counts = [0.0; 42];
    for key in 0..2000 {
        for x in draw(50_000, NoiseLaw::Gaussian, &[key]) {
            counts[((4.0 * x + 21.0) as usize).min(41)] += 1.0;
        }
    }
    let below = |edge: usize| match edge {
        0 => 0.0,
        42 => 1.0,
        _ => 0.5 * libm::erfc((21.0 - edge as f64) / 4.0 / 2f64.sqrt()),
    };
    for (bin, count) in counts.into_iter().enumerate() {
        let expected = 1e8 * (below(bin + 1) - below(bin));
        assert!((count - expected).abs() < 4.5 * expected.sqrt(), "{bin}: {count} for {expected}");
    }
}

#[test]
fn samples_are_independent_across_lanes_pairs_and_keys() {
    let samples = draw(1_000_000, NoiseLaw::Gaussian, &[0, 1]);
    let uncorrelated = |other: &[f64]| {
        let pairs = || samples.iter().zip(other);
        mean(pairs().map(|(a, b)| a * b)).abs() < 4.5e-3
            && mean(pairs().map(|(a, b)| (a * a - 1.0) * (b * b - 1.0))).abs() < 9e-3
    };
    for lag in [1, 2, 15, 16, 32, 112, 128, 144, 256] {
        assert!(uncorrelated(&samples[lag..]), "lag {lag}");
    }
    for key in [&[1, 0][..], &[0, 2], &[1, 1], &[1], &[0, 1, 0], &[]] {
        assert!(uncorrelated(&draw(1_000_000, NoiseLaw::Gaussian, key)), "{key:?}");
    }
}

/// Studies resume across versions and machines only while these numbers stand.
#[test]
fn a_key_gives_the_same_numbers_for_good() {
    let samples = draw(1000, NoiseLaw::Gaussian, &[1, 2, 3]);
    let expected = [-1.8490104675292969, -0.6721529960632324, 0.9486042261123657];
    assert_eq!([samples[0], samples[200], samples[999]], expected);
    assert_eq!(draw(333, NoiseLaw::Gaussian, &[1, 2, 3]), samples[..333]);
}

#[test]
fn a_noise_ratio_is_the_same_whether_the_solution_is_held_or_computed_twice() {
    for frames in [8, 2100] {
        let text = format!(
            "equations = ['u_t = u_x']\ninitial.u = '5 + 2 sin(x)'\n\
             grid = {{ x = {{ end = '2 pi', points = 4096 }}, t = {{ end = 1, points = {frames} }} }}"
        );
        let (system, mut options) = (System::parse(&text).unwrap(), SimulateOptions::default());
        options.noise_ratio = Some(0.5);
        let (by_ratio, simulated) = system.simulate_with(&options, &Silent).unwrap();
        assert!((simulated.sigma - 0.5f64.sqrt()).abs() < 1e-12);
        assert!((array(&by_ratio, 0).var(0.0) - 2.5).abs() < 0.06);
        (options.noise_ratio, options.sigma) = (None, Some(simulated.sigma));
        let (by_sigma, _) = system.simulate_with(&options, &Silent).unwrap();
        assert!(array(&by_ratio, 0) == array(&by_sigma, 0));
    }
}
