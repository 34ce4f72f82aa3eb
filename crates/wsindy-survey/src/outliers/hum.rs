//! Hum: steady tones far above the signal's band, the same at every place, as the mains induce.
//!
//! A tone's frequency k maximises `|Σ w(t) u(t) e^(−ikt)|`, where w is a Hann window, and that sum
//! gives its amplitude and phase.

use std::f64::consts::PI;

use ndarray::ArrayD;
use num_complex::Complex64;
use wsindy_model::{Result, Trajectory};

use crate::{
    lines::Sample,
    slabs::{LocalChange, derive},
    spectrum::{Periodogram, isolated_lines},
};

/// Each step of the search for a frequency halves its error, from one bin of the periodogram.
const HALVINGS: usize = 16;

/// One tone of one variable.
#[derive(Clone, Copy, Debug)]
pub struct Tone {
    /// The variable.
    pub variable: usize,
    /// In radians per unit of time.
    pub frequency: f64,
    /// Its amplitude and its phase at the first sample.
    pub phasor: Complex64,
}

/// The tones of a variable, whose `spectrum` in time is given.
pub fn tones(
    Sample { survey, samplings }: Sample,
    variable: usize,
    spectrum: &Periodogram,
) -> Vec<Tone> {
    let peaks = isolated_lines(&spectrum.power);
    if peaks.is_empty() {
        return Vec::new();
    }
    let time = samplings.len() - 1;
    let t = samplings[time].coordinates();
    let lines = survey.lines(time, variable);
    let mean_at = |i: usize| {
        let finite = lines[i..].iter().step_by(t.len()).filter(|u| u.is_finite());
        finite.clone().sum::<f64>() / finite.count() as f64
    };
    let weight = |at: f64| (PI * at / (t[t.len() - 1] - t[0])).sin().powi(2);
    let mut means: Vec<_> = (0..t.len()).map(|i| (t[i] - t[0], mean_at(i))).collect();
    means.retain(|(_, u)| u.is_finite());
    let total: f64 = means.iter().map(|&(at, _)| weight(at)).sum();
    let offset = means.iter().map(|&(at, u)| weight(at) * u).sum::<f64>() / total;
    let phasor = |k: f64| {
        let terms =
            means.iter().map(|&(at, u)| Complex64::from_polar(weight(at) * (u - offset), -k * at));
        terms.sum::<Complex64>() * 2.0 / total
    };
    let bin = PI / (spectrum.power.len() - 1) as f64 / samplings[time].step();
    let tone = |line: usize| {
        let (mut frequency, mut reach) = (line as f64 * bin, bin / 2.0);
        for _ in 0..HALVINGS {
            let rises = phasor(frequency + reach).norm() > phasor(frequency - reach).norm();
            frequency += if rises { reach } else { -reach };
            reach /= 2.0;
        }
        Tone { variable, frequency, phasor: phasor(frequency) }
    };
    peaks.into_iter().map(tone).filter(|tone| tone.phasor.is_finite()).collect()
}

/// The trajectory less its tones.
pub fn subtract_tones(trajectory: &Trajectory, tones: &[Tone]) -> Result<Trajectory> {
    let t = trajectory.axes()[trajectory.axes().len() - 1].coordinates();
    let wave = |variable: usize| {
        let own = || tones.iter().filter(move |tone| tone.variable == variable);
        let value = |at: f64| {
            own().map(|tone| (tone.phasor * Complex64::cis(tone.frequency * at)).re).sum()
        };
        t.iter().map(|at| value(at - t[0])).collect()
    };
    derive(trajectory, None, Hum((0..trajectory.variables()).map(wave).collect()))
}

/// The hum of each variable at each time.
#[derive(Debug)]
struct Hum(Vec<Vec<f64>>);

impl LocalChange for Hum {
    fn halo(&self) -> usize {
        0
    }

    fn apply(&self, variable: usize, values: &mut ArrayD<f64>, axis: usize, start: usize) {
        let hum = &self.0[variable][if axis + 1 == values.ndim() { start } else { 0 }..];
        for mut line in values.rows_mut() {
            line.iter_mut().zip(hum).for_each(|(u, hum)| *u -= hum);
        }
    }
}
