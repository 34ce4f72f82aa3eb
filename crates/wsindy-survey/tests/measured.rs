//! The description of noise, and the search for what is not signal, on records with known flaws.

use std::f64::consts::TAU;

use ndarray::ArrayD;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use wsindy_model::{Axis, Silent, Trajectory};
use wsindy_survey::*;

const MEMORY: u64 = 1 << 26;

fn normal(seed: u64) -> impl FnMut() -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || (0..12).map(|_| random.random_range(-0.5..0.5)).sum()
}

/// Noise of variance 1 whose neighbours have the correlation `memory`.
fn autoregressive(memory: f64, seed: u64) -> impl FnMut() -> f64 {
    let mut fresh = normal(seed);
    let mut last = fresh();
    move || {
        last = memory * last + (1.0 - memory * memory).sqrt() * fresh();
        last
    }
}

/// One field on a grid of unit steps.
struct Record {
    trajectory: Trajectory,
    survey: Survey,
    samplings: Vec<Sampling>,
}

impl Record {
    fn new(shape: &[usize], mut value: impl FnMut(f64, f64) -> f64) -> Self {
        let axes: Vec<_> = shape.iter().map(|&n| Axis::uniform(0.0, 1.0, n).unwrap()).collect();
        let times = shape[shape.len() - 1];
        let values =
            (0..shape.iter().product()).map(|i| value((i / times) as f64, (i % times) as f64));
        let array = ArrayD::from_shape_vec(shape, values.collect()).unwrap();
        let samplings = axes.iter().map(Sampling::new).collect();
        let trajectory = Trajectory::new(axes, vec![array]).unwrap();
        Self { survey: Survey::new(&trajectory, MEMORY, &Silent).unwrap(), trajectory, samplings }
    }

    fn series(points: usize, mut value: impl FnMut(f64) -> f64) -> Self {
        Self::new(&[points], |_, t| value(t))
    }

    fn sample(&self) -> Sample<'_> {
        Sample { survey: &self.survey, samplings: &self.samplings }
    }

    fn spectrum(&self, axis: usize) -> Periodogram {
        let whole = 0..self.trajectory.shape()[axis];
        power_spectrum(self.survey.lines(axis, 0), &self.samplings[axis], whole, 1.0)
    }

    fn noise(&self) -> Description {
        let spectra: Vec<_> = (0..self.samplings.len()).map(|axis| self.spectrum(axis)).collect();
        Description::new(&[self.sample()], &Vec::from_iter(&spectra), 0, 1.0, true, Prior::White)
    }

    fn set_aside(&self, flaw: Flaw) -> usize {
        let found = screen(&self.trajectory, self.sample(), 1, MEMORY).unwrap();
        let all = found.into_iter().flat_map(|(_, found)| found);
        all.filter(|found| found.flaw == flaw).map(|found| found.count).sum()
    }
}

fn wave(t: f64, period: f64) -> f64 {
    (TAU * t / period).sin()
}

fn assert_near(found: f64, wanted: f64, factor: f64) {
    assert!((found / wanted).ln().abs() < factor.ln(), "{found} is not {wanted}");
}

#[test]
fn white_noise_is_plain_and_nothing_is_set_aside_at_any_length_and_rate() {
    for points in [300, 4000, 60_000] {
        for period in [12.3, 50.7, 290.0] {
            let mut noise = normal(points as u64);
            let record = Record::series(points, |t| wave(t, period) + 0.05 * noise());
            let found = record.noise();
            assert!(found.is_white() && found.level.growth.is_none(), "{points}, {period}");
            assert!(found.profiles[0].along(0).is_empty() && found.step == 0.0);
            assert_near(found.level.sigma, 0.05, 1.0 + 4.0 / (points as f64).sqrt());
            assert_eq!(record.set_aside(Flaw::Spike) + record.set_aside(Flaw::Stuck), 0);
            assert!(jumps(record.sample(), 1).is_empty());
            assert!(tones(record.sample(), 0, &record.spectrum(0)).is_empty());
        }
    }
}

#[test]
fn the_largest_of_many_normal_samples_is_no_spike() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(9);
    for _ in 0..6 {
        let mut noise = || (-2.0 * random.random::<f64>().ln()).sqrt() * wave(random.random(), 1.0);
        let record = Record::series(500_000, |t| wave(t, 900.0) + 0.05 * noise());
        assert_eq!(record.set_aside(Flaw::Spike), 0);
    }
}

#[test]
fn correlated_noise_has_its_variance_and_its_power_in_the_band() {
    for memory in [0.5, 0.8] {
        let mut noise = autoregressive(memory, 1);
        let found = Record::series(20_000, |t| wave(t, 400.0) + 0.05 * noise()).noise();
        assert!(matches!(found.colour(0), Colour::Correlated(_)));
        assert_near(found.level.sigma, 0.05, 1.15);
        assert_near(found.level.gain, (1.0 + memory) / (1.0 - memory), 1.6);
    }
}

#[test]
fn a_broad_shelf_that_holds_much_of_the_variance_is_signal() {
    let mut noise = normal(4);
    let waves: Vec<_> = (0..3000).map(|i| (0.5 * f64::from(i) / 3000.0, 100.0 * noise())).collect();
    let broad = |t: f64| waves.iter().map(|(k, phase)| (k * t + phase).sin()).sum::<f64>();
    let record = Record::series(5000, |t| wave(t, 300.0) + 0.01 * broad(t) + 0.002 * noise());
    let found = record.noise();
    assert!(found.is_white());
    assert_near(found.level.sigma, 0.002, 1.1);
}

#[test]
fn short_runs_are_filled_only_where_that_keeps_a_smooth_record_even() {
    let repaired = |period: f64, holes: &[usize]| {
        let value = |t: f64| if holes.contains(&(t as usize)) { f64::NAN } else { wave(t, period) };
        let record = Record::series(500, value);
        repair(&record.trajectory, is_smooth_and_even(record.sample()), MEMORY).unwrap().0
    };
    let filled = repaired(80.0, &[0, 100, 230, 231]);
    assert_eq!(filled.points(), 499);
    let mut values = filled.arrays().unwrap()[0].iter().zip(1..);
    assert!(values.all(|(u, t)| (u - wave(f64::from(t), 80.0)).abs() < 1e-4));
    assert_eq!(repaired(80.0, &[100, 230, 231, 232]).points(), 496);
    assert_eq!(repaired(80.0, &Vec::from_iter((5..500).step_by(10))).points(), 450);
    assert_eq!(repaired(9.0, &[100, 230]).points(), 498);
}

#[test]
fn clipping_is_found_on_a_large_offset() {
    let mut noise = normal(5);
    let record = Record::series(2000, |t| 1e5 + (75.0 * wave(t, 100.3) + 0.5 * noise()).min(60.0));
    // The wave is over the limit for a fifth of the time.
    assert!((380..440).contains(&record.set_aside(Flaw::Stuck)));
}

#[test]
fn a_front_is_no_colour_in_space_where_time_shows_white_noise() {
    let mut noise = normal(2);
    let front = |x: f64, t: f64| ((x - 200.0) * (0.2 + t / 150.0)).tanh() * wave(x, 512.0);
    assert!(Record::new(&[512, 200], |x, t| front(x, t) + 0.03 * noise()).noise().is_white());
    let mut noise = autoregressive(0.7, 2);
    let found = Record::new(&[60, 600], |x, t| wave(x + t / 9.0, 60.0) + 0.03 * noise()).noise();
    assert!(found.colour(0) == Colour::White && found.colour(1) != Colour::White);
}

#[test]
fn noise_that_grows_with_the_signal_or_in_one_place_is_told_apart() {
    let mut noise = normal(3);
    let grown = Record::series(8000, |t| (2.0 + 1.5 * wave(t, 130.0)) * (1.0 + 0.05 * noise()));
    let Level { sigma, growth, .. } = grown.noise().level;
    for u in [1.0, 2.0, 3.0] {
        assert_near(sigma * growth.unwrap().at(u).sqrt(), 0.05 * u, 1.15);
    }
    let pulses =
        Record::series(20_000, |t| wave(t, 40.7).powi(6) * (1.0 + 0.1 * noise()) + 0.002 * noise());
    assert!(pulses.set_aside(Flaw::Spike) < 10, "{}", pulses.set_aside(Flaw::Spike));
    let level = |x: f64| if x == 17.0 { 0.2 } else { 0.02 };
    let found =
        Record::new(&[40, 300], |x, t| wave(x + t / 5.0, 40.0) + level(x) * noise()).noise();
    assert!(found.level.growth.is_none());
    assert_near(found.profiles[0].along(0)[17], 100.0, 1.6);
    assert_near(found.profiles[0].along(0)[18], 1.0, 1.2);
}

/// The periodogram then rests on a twentieth of the samples, and its top slopes by chance.
#[test]
fn a_burst_of_white_noise_is_no_colour_and_no_signal() {
    let is_white = |&seed: &u64| {
        let mut noise = normal(seed);
        let level = |t: f64| if (900.0..1000.0).contains(&t) { 0.4 } else { 0.02 };
        let record = Record::series(2000, |t| wave(t, 170.0) + level(t) * noise());
        let found = record.noise();
        let band = corner(&record.spectrum(0), 0.0, found.profiles[0].concentration(0));
        found.is_white() && found.level.sigma < 0.03 && band < 0.2
    };
    assert!((0..50).filter(is_white).count() >= 48);
}

#[test]
fn spikes_are_set_aside_and_peaks_and_shocks_are_not() {
    let mut noise = normal(4);
    let spike = |t: f64| if t % 400.0 == 123.0 { 0.3 } else { 0.0 };
    let spiky = Record::series(4000, |t| wave(t, 70.0) + 0.01 * noise() + spike(t));
    assert_eq!(spiky.set_aside(Flaw::Spike), 10);
    for width in [1.5, 4.0] {
        let peak = |t: f64| ((t % 203.3 - 100.0) / width).cosh().powi(-2);
        assert_eq!(Record::series(4000, |t| peak(t) + 0.01 * noise()).set_aside(Flaw::Spike), 0);
    }
    let shock = Record::new(&[100, 120], |x, t| (x - 20.0 - 0.5 * t).signum() + 0.01 * noise());
    assert_eq!(shock.set_aside(Flaw::Spike), 0);
    assert!(jumps(shock.sample(), 1).is_empty());
}

#[test]
fn clipped_and_dropped_samples_are_set_aside_and_rounded_peaks_are_not() {
    let mut noise = normal(5);
    let clipped = Record::series(3000, |t| (wave(t, 100.0) + 0.01 * noise()).min(0.809));
    assert_near(clipped.set_aside(Flaw::Stuck) as f64, 600.0, 1.05);
    let is_dropped = |t: f64| (1510.0..1530.0).contains(&t);
    let dropped =
        Record::series(3000, |t| f64::from(!is_dropped(t)) * (wave(t, 100.0) + 0.01 * noise()));
    assert_eq!(dropped.set_aside(Flaw::Stuck), 20);
    let rounded = Record::series(3000, |t| (wave(t, 400.0) * 50.0).round() / 50.0);
    assert_eq!(rounded.set_aside(Flaw::Stuck), 0);
    assert_near(rounded.noise().step, 0.02, 1.001);
}

#[test]
fn a_restart_is_a_jump_and_a_resolved_front_is_not() {
    let mut noise = normal(6);
    let restarted = Record::series(2000, |t| (-(t % 1200.0) / 300.0).exp() + 0.005 * noise());
    assert_eq!(jumps(restarted.sample(), 1), [1200]);
    let front = Record::series(2000, |t| ((t - 1200.4) / 2.0).tanh() + 0.005 * noise());
    assert!(jumps(front.sample(), 1).is_empty());
}

#[test]
fn hum_is_found_and_subtracted() {
    let mut noise = normal(7);
    let hum = |t: f64| 0.1 * (1.234 * t + 0.5).cos();
    let record = Record::series(3000, |t| wave(t, 200.0) + hum(t) + 0.005 * noise());
    let found = tones(record.sample(), 0, &record.spectrum(0));
    assert_eq!(found.len(), 1);
    assert_near(found[0].frequency, 1.234, 1.0001);
    let quiet = subtract_tones(&record.trajectory, &found).unwrap();
    let misses = quiet.whole().unwrap()[0].clone().into_iter().zip(0..);
    let squares: f64 = misses.map(|(u, t)| (u - wave(f64::from(t), 200.0)).powi(2)).sum();
    assert_near((squares / 3000.0).sqrt(), 0.005, 1.1);
}

#[test]
fn the_band_of_a_ring_down_is_found_before_a_long_silence() {
    for points in [2000, 50_000] {
        let mut noise = normal(8);
        let record = Record::series(points, |t| (-t / 60.0).exp() * wave(t, 25.0) + 0.01 * noise());
        let found = corner(&record.spectrum(0), 0.0, 1.0);
        assert!((1.0..4.0).contains(&(found * 25.0 / TAU)), "{points}: {found}");
    }
}
