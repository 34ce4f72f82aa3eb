//! The samples of an ODE, averaged in bins that are short against the signal.
//!
//! A bin's mean is one observation of the path's mean over the same times. So a fit costs what the
//! signal's bandwidth asks, however densely it was sampled, and coloured noise comes out whiter.

use std::ops::Range;

use wsindy_model::Kind;
use wsindy_survey::{SIGNIFICANT, levels};

/// A bin spans at most this angle of the fastest wave in the signal, and so keeps four fifths of that
/// wave's power, and nearly all of any slower one's.
const BIN_ANGLE: f64 = 1.5;
/// A record keeps at least this many bins, so that its residual can be tested.
const LEAST_BINS: usize = 64;
/// A bin is halved while the signal in it leaves a straight line by this share of its spread. That
/// is a seventh of a cycle, or a front that the spectrum hardly shows.
const BEND: f64 = 0.03;

/// The share of the time between two samples that an input takes to step.
const EDGE: f64 = 1e-3;

/// Samples that one solution passes through: a run, or its part between two gaps or kicks.
#[derive(Clone, Debug)]
pub struct Stretch {
    /// The trajectory that it is from.
    pub trajectory: usize,
    /// The rising times.
    pub times: Vec<f64>,
    /// Each variable's values. NaN marks a missing one.
    pub values: Vec<Vec<f64>>,
    /// For each variable, each sample's noise variance over the typical one; empty if that is 1.
    pub variances: Vec<Vec<f64>>,
    /// For each variable, the samples that follow a step, if it is an input that is level between them.
    pub steps: Vec<Vec<usize>>,
    /// The highest frequency of the fields and of the other inputs, in radians per sample.
    pub bandwidth: f64,
}

impl Stretch {
    /// The variance of a sample, over the typical one.
    pub(crate) fn variance(&self, variable: usize, sample: usize) -> f64 {
        self.variances[variable].get(sample).copied().unwrap_or(1.0)
    }

    /// The samples that follow a step of any input, rising.
    pub(crate) fn all_steps(&self) -> Vec<usize> {
        Vec::from_iter(std::collections::BTreeSet::from_iter(self.steps.concat()))
    }

    /// Some of its samples.
    pub fn slice(&self, samples: Range<usize>) -> Self {
        let cut = |all: &Vec<f64>| all.get(samples.clone()).unwrap_or_default().to_vec();
        let inner = |steps: &Vec<usize>| {
            steps
                .iter()
                .filter(|&&k| samples.start < k && k < samples.end)
                .map(|k| k - samples.start)
                .collect()
        };
        Self {
            times: cut(&self.times),
            values: self.values.iter().map(cut).collect(),
            variances: self.variances.iter().map(cut).collect(),
            steps: self.steps.iter().map(inner).collect(),
            ..*self
        }
    }

    /// The weighted moments of a variable's samples, unless all are missing.
    fn moments(&self, variable: usize, samples: Range<usize>) -> Option<Moments> {
        let origin = *self.times.get(samples.start)?;
        let [mut weight, mut value, mut time, mut square] = [0.0; 4];
        for k in samples.filter(|&k| self.values[variable][k].is_finite()) {
            let (w, t) = (self.variance(variable, k).recip(), self.times[k] - origin);
            weight += w;
            value += w * self.values[variable][k];
            time += w * t;
            square += w * t * t;
        }
        let width = (square / weight - (time / weight).powi(2)).max(0.0).sqrt();
        let (value, time) = (value / weight, origin + time / weight);
        (weight > 0.0).then_some(Moments { weight, value, time, width })
    }
}

struct Moments {
    weight: f64,
    value: f64,
    /// The mean and the standard deviation of the times.
    time: f64,
    width: f64,
}

/// What is known of a variable's noise, as the variance of one typical sample.
#[derive(Clone, Copy, Debug)]
pub struct NoiseLevel {
    /// The level from which a fit starts.
    pub variance: f64,
    /// The least and the greatest level that a fit may find.
    pub limits: [f64; 2],
}

/// The mean of one field in one bin.
#[derive(Clone, Debug)]
pub(crate) struct Observation {
    pub field: usize,
    pub value: f64,
    /// Its variance, over that of a typical sample.
    pub variance: f64,
    /// Times and weights that give the same mean of any cubic on each half of the bin.
    pub quadrature: Vec<(f64, f64)>,
}

/// Neighbouring samples.
#[derive(Clone, Debug)]
pub(crate) struct Bin {
    pub stretch: usize,
    pub samples: Range<usize>,
    pub time: f64,
    /// Its observations among all.
    pub rows: Range<usize>,
}

/// The data that a path must follow.
#[derive(Clone, Debug)]
pub struct Binned {
    /// The kind of law that its paths obey.
    pub kind: Kind,
    /// For each field, the slack that its equation must have, if process noise is stated. It may be empty.
    pub stated_slack: Vec<Option<f64>>,
    /// The samples.
    pub stretches: Vec<Stretch>,
    /// The variables that have equations. A field's number is its place here.
    pub fields: Vec<usize>,
    /// The variables that drive them.
    pub inputs: Vec<usize>,
    /// Whether those are taken as given. If not, their noise and their steps leave the path some play.
    pub has_exact_inputs: bool,
    /// Whether an input keeps its level until the sample that shows a step. If not, it steps halfway there.
    pub is_held: bool,
    /// The noise of each variable.
    pub noise: Vec<NoiseLevel>,
    /// The standard deviation of each field.
    pub spreads: Vec<f64>,
    /// The typical rate of each field over its spread, which is the unit of its derivatives.
    pub(crate) frequencies: Vec<f64>,
    pub(crate) bins: Vec<Bin>,
    pub(crate) observations: Vec<Observation>,
}

impl Binned {
    /// Bins the stretches. No bin spans the step of an input.
    pub fn new(
        mut stretches: Vec<Stretch>,
        fields: Vec<usize>,
        inputs: Vec<usize>,
        noise: Vec<NoiseLevel>,
    ) -> Self {
        stretches.retain(|stretch| stretch.times.len() > 1);
        let spreads = fields.iter().map(|&variable| spread(&stretches, variable)).collect();
        let (frequencies, bins, observations) = Default::default();
        let mut this = Self {
            kind: Kind::Ode,
            stated_slack: Vec::new(),
            stretches,
            fields,
            inputs,
            has_exact_inputs: false,
            is_held: true,
            noise,
            spreads,
            frequencies,
            bins,
            observations,
        };
        let widest = this.samples() / LEAST_BINS;
        for stretch in 0..this.stretches.len() {
            let Stretch { times, bandwidth, .. } = &this.stretches[stretch];
            let width = ((BIN_ANGLE / bandwidth) as usize).min(widest).max(1);
            let (steps, samples) = (this.stretches[stretch].all_steps(), times.len());
            for level in levels(&steps, samples) {
                let count = level.len().div_ceil(width);
                let at = |bin: usize| level.start + bin * level.len() / count;
                (0..count).for_each(|bin| this.add(stretch, at(bin)..at(bin + 1)));
            }
        }
        this.frequencies = (0..this.fields.len()).map(|field| this.frequency(field)).collect();
        this
    }

    /// The same variables and noise on other stretches.
    pub fn on(&self, stretches: Vec<Stretch>) -> Self {
        let this =
            Self::new(stretches, self.fields.clone(), self.inputs.clone(), self.noise.clone());
        Self {
            has_exact_inputs: self.has_exact_inputs,
            is_held: self.is_held,
            kind: self.kind,
            stated_slack: self.stated_slack.clone(),
            ..this
        }
    }

    /// A record of single samples, for a map or for process noise, in which each sample brings something new.
    pub fn of_samples(
        kind: Kind,
        mut stretches: Vec<Stretch>,
        (fields, inputs): (Vec<usize>, Vec<usize>),
        noise: Vec<NoiseLevel>,
    ) -> Self {
        for stretch in &mut stretches {
            stretch.bandwidth = std::f64::consts::PI;
            stretch.steps.iter_mut().for_each(Vec::clear);
        }
        Self { kind, has_exact_inputs: true, ..Self::new(stretches, fields, inputs, noise) }
    }

    /// The same record with equal noise in all samples, unless it has that.
    pub fn levelled(&self) -> Option<Self> {
        let is_level =
            self.stretches.iter().all(|s| self.fields.iter().all(|&v| s.variances[v].is_empty()));
        let level =
            |s: &Stretch| Stretch { variances: vec![Vec::new(); s.variances.len()], ..s.clone() };
        (!is_level).then(|| self.on(self.stretches.iter().map(level).collect()))
    }

    /// Whether any input steps.
    pub fn has_steps(&self) -> bool {
        self.stretches.iter().flat_map(|stretch| &stretch.steps).any(|steps| !steps.is_empty())
    }

    /// The brief time in which an input goes to the level of a `sample`.
    pub(crate) fn edge(&self, stretch: &Stretch, sample: usize) -> [f64; 2] {
        let [before, after] = [stretch.times[sample - 1], stretch.times[sample]];
        let end = if self.is_held { after } else { before.midpoint(after) };
        [end - EDGE * (after - before), end]
    }

    /// The number of times.
    pub fn samples(&self) -> usize {
        self.stretches.iter().map(|stretch| stretch.times.len()).sum()
    }

    /// The time that the stretches cover.
    pub fn duration(&self) -> f64 {
        self.stretches.iter().map(|s| s.times[s.times.len() - 1] - s.times[0]).sum()
    }

    /// The angular frequency of the fastest wave that the bins show.
    pub fn highest_frequency(&self) -> f64 {
        std::f64::consts::PI * self.bins.len() as f64 / self.duration()
    }

    /// The number of observations, over all bins and fields.
    pub fn rows(&self) -> usize {
        self.observations.len()
    }

    /// The field that each row observes.
    pub fn row_fields(&self) -> impl Iterator<Item = usize> + Clone {
        self.observations.iter().map(|observation| observation.field)
    }

    /// The stretch and the time of each row.
    pub fn row_places(&self) -> impl Iterator<Item = (usize, f64)> {
        self.bins.iter().flat_map(|bin| bin.rows.clone().map(|_| (bin.stretch, bin.time)))
    }

    /// The number of observations of a field.
    pub fn rows_of(&self, field: usize) -> usize {
        self.row_fields().filter(|&other| other == field).count()
    }

    /// A record of about so many rows: the part of each stretch in which the fields and the inputs move most.
    pub fn part(&self, rows: usize) -> Self {
        let share = rows as f64 / self.rows() as f64;
        let spreads: Vec<_> =
            self.inputs.iter().map(|&input| spread(&self.stretches, input)).collect();
        let of_stretch = |bins: &[Bin]| {
            let count = ((share * bins.len() as f64) as usize).max(LEAST_BINS).min(bins.len());
            let mut totals = vec![0.0];
            for pair in bins.windows(2) {
                totals.push(totals[totals.len() - 1] + self.distance(&pair[0], &pair[1], &spreads));
            }
            let movement = |first: &usize| totals[first + count - 1] - totals[*first];
            let firsts = (0..=bins.len() - count).rev();
            let first = firsts.max_by(|a, b| movement(a).total_cmp(&movement(b))).unwrap_or(0);
            let samples = bins[first].samples.start..bins[first + count - 1].samples.end;
            (count, self.stretches[bins[0].stretch].slice(samples))
        };
        let mut left = 2 * rows / self.fields.len();
        let parts = self.bins.chunk_by(|a, b| a.stretch == b.stretch).map(of_stretch);
        // Of very many short runs, only the first are kept.
        let kept = parts.map_while(|(count, stretch)| {
            (left > 0).then_some(stretch).inspect(|_| left = left.saturating_sub(count))
        });
        self.on(kept.collect())
    }

    /// The squared distance between two bins' means and between their inputs, in spreads.
    fn distance(&self, a: &Bin, b: &Bin, input_spreads: &[f64]) -> f64 {
        let change = |(&input, spread): (&usize, &f64)| {
            let values = &self.stretches[a.stretch].values[input];
            ((values[a.samples.start] - values[b.samples.start]) / spread).powi(2)
        };
        let driven: f64 = self
            .inputs
            .iter()
            .zip(input_spreads)
            .map(change)
            .filter(|square| square.is_finite())
            .sum();
        let pairs =
            self.observations[a.rows.clone()].iter().zip(&self.observations[b.rows.clone()]);
        let alike = pairs.filter(|(a, b)| a.field == b.field);
        alike.map(|(a, b)| ((a.value - b.value) / self.spreads[a.field]).powi(2)).sum::<f64>()
            + driven
    }

    fn add(&mut self, stretch: usize, samples: Range<usize>) {
        let middle = samples.start.midpoint(samples.end);
        let halves = [samples.start..middle, middle..samples.end];
        if samples.len() > 2
            && (0..self.fields.len()).any(|field| self.bends(stretch, field, &samples))
        {
            return halves.into_iter().for_each(|half| self.add(stretch, half));
        }
        let (given, first) = (&self.stretches[stretch], self.observations.len());
        for (field, &variable) in self.fields.iter().enumerate() {
            let Some(whole) = given.moments(variable, samples.clone()) else { continue };
            let (value, variance) = (whole.value, whole.weight.recip());
            if samples.len() == 1 {
                let quadrature = vec![(whole.time, 1.0)];
                self.observations.push(Observation { field, value, variance, quadrature });
                continue;
            }
            let parts = halves.iter().filter_map(|half| given.moments(variable, half.clone()));
            let points = |Moments { weight, time, width, .. }| {
                let offsets = if width > 0.0 { vec![-width, width] } else { vec![0.0] };
                let share = weight / whole.weight / offsets.len() as f64;
                offsets.into_iter().map(move |offset| (time + offset, share))
            };
            let quadrature = parts.flat_map(points).collect();
            self.observations.push(Observation { field, value, variance, quadrature });
        }
        let time = given.times[samples.start].midpoint(given.times[samples.end - 1]);
        self.bins.push(Bin { stretch, samples, time, rows: first..self.observations.len() });
    }

    /// Whether the middle third of some samples lies clearly off the line through the outer thirds.
    fn bends(&self, stretch: usize, field: usize, samples: &Range<usize>) -> bool {
        let (variable, at) = (self.fields[field], |i| samples.start + i * samples.len() / 3);
        let third = |i: usize| self.stretches[stretch].moments(variable, at(i)..at(i + 1));
        let [Some(a), Some(b), Some(c)] = [0, 1, 2].map(third) else { return false };
        let share = (b.time - a.time) / (c.time - a.time);
        let bend = b.value - a.value - share * (c.value - a.value);
        let variance =
            b.weight.recip() + (1.0 - share).powi(2) / a.weight + share * share / c.weight;
        let chance = SIGNIFICANT * (self.noise[variable].variance * variance).sqrt();
        bend.abs() > chance + BEND * self.spreads[field]
    }

    /// The time and the value of each of a field's observations in a stretch.
    pub(crate) fn means(&self, bins: &[Bin], field: usize) -> (Vec<f64>, Vec<f64>) {
        let of_bin = |bin: &Bin| {
            let mut own = self.observations[bin.rows.clone()].iter();
            own.find(|observation| observation.field == field).map(|o| (bin.time, o.value))
        };
        bins.iter().filter_map(of_bin).unzip()
    }

    /// The field's movement over its spread and the time that it takes.
    fn frequency(&self, field: usize) -> f64 {
        let (mut movement, mut duration) = (0.0, 0.0);
        for bins in self.bins.chunk_by(|a, b| a.stretch == b.stretch) {
            let (times, values) = self.means(bins, field);
            movement += values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
            duration += times.windows(2).map(|pair| pair[1] - pair[0]).sum::<f64>();
        }
        Some(movement / self.spreads[field] / duration).filter(|f| f.is_normal()).unwrap_or(1.0)
    }
}

/// A variable's standard deviation, or 1 if it has none.
fn spread(stretches: &[Stretch], variable: usize) -> f64 {
    let all = || stretches.iter().flat_map(|s| &s.values[variable]).filter(|u| u.is_finite());
    let count = all().count() as f64;
    let mean = all().sum::<f64>() / count;
    let variance = all().map(|u| (u - mean).powi(2)).sum::<f64>() / count;
    if variance.is_normal() { variance.sqrt() } else { 1.0 }
}
