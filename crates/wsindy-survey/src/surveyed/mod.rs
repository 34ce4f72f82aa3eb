//! What is known about the data before any term is tried.

mod findings;
mod record;
mod redundancy;

use std::{
    f64::consts::PI,
    sync::{Arc, OnceLock},
};

use rayon::prelude::*;
use wsindy_model::{Dataset, Error, Names, Progress, Result, Silent, Trajectory};

use crate::{
    lines::{Extent, Sample},
    local_polynomial::LocalPolynomial,
    noise::{Description, Level, Prior, Profile, reach_of_differences},
    outliers::Tone,
    spectrum::corner,
    statistics::{LEAST_FREEDOM, LEAST_SIGMA, RESOLUTION, SUBSTANTIAL, sampling_stride},
};

pub use record::{Cause, Kick, Record};
pub use redundancy::Redundancy;

/// The fourth power of a smaller relative variation is lost in rounding.
const LEAST_VARIATION: f64 = 1e-3;

/// What a survey is told.
#[derive(Clone, Debug, PartialEq)]
pub struct SurveyOptions {
    /// The noise levels that the user gave.
    pub sigma: Vec<f64>,
    /// Whether the noise is taken to be white, as the paper's methods take it.
    pub assumes_white: bool,
    /// Whether bad samples are looked for.
    pub screens: bool,
    /// The bytes that slabs of stored data may take.
    pub memory: u64,
}

/// A data set, surveyed.
#[derive(Clone)]
pub struct Surveyed<'a> {
    pub names: &'a Names,
    /// The data as they were given.
    pub given: &'a Dataset,
    options: SurveyOptions,
    pub records: Arc<[Record<'a>]>,
    /// The grid points that were given, missing ones included.
    pub points: usize,
    /// The internal unit of each variable.
    pub units: Vec<f64>,
    /// The noise of each variable, in its internal unit.
    pub noise: Vec<Description>,
    variances: Vec<f64>,
    pub kicks: Vec<Kick>,
    pub redundancies: Vec<Option<Redundancy>>,
    pub warnings: Vec<String>,
    /// k* of each record and axis.
    corners: OnceLock<Vec<Vec<f64>>>,
}

impl<'a> Surveyed<'a> {
    pub fn new(
        data: &'a Dataset,
        options: impl Into<SurveyOptions>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        Self::less_hum(data, Vec::new(), &options.into(), progress)
    }

    /// The same data under some options. They are surveyed again only if those differ.
    pub fn under(
        &self,
        options: impl Into<SurveyOptions>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        match options.into() {
            options if options == self.options => Ok(self.clone()),
            options => Self::new(self.given, options, progress),
        }
    }

    /// The steady tones of each record. Only a fit can tell hum from a fast mode.
    pub fn tones(&self) -> Vec<Vec<Tone>> {
        let of = |record: &Record| match self.is_scattered() {
            true => Vec::new(),
            false => record.view.tones(&self.units),
        };
        self.records.iter().map(of).collect()
    }

    /// The same data without some tones.
    pub fn without_hum(&self, hum: Vec<Vec<Tone>>) -> Result<Self> {
        Self::less_hum(self.given, hum, &self.options, &Silent)
    }

    fn less_hum(
        data: &'a Dataset,
        hum: Vec<Vec<Tone>>,
        options: &SurveyOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (names, trajectories) = (data.names(), data.trajectories());
        let lattices = trajectories.iter().filter(|run| run.reconstruction().is_some()).count();
        if data.is_scattered() && lattices < trajectories.len() {
            return Err(Error::input(
                "scattered samples cannot be used here, or together with a grid",
                "Give only grids, or only scattered samples",
            ));
        }
        let points = trajectories.iter().map(|trajectory| trajectory.points()).sum();
        progress.begin("Surveying the data", points as u64);

        let fields = names.fields().len();
        let screened = if options.screens { fields } else { 0 };
        let record = |(index, trajectory): (usize, _)| {
            let hum = hum.get(index).cloned().unwrap_or_default();
            let record = Record::new(index, trajectory, screened, hum, options.memory, progress);
            record.map_err(|e| {
                if trajectories.len() > 1 {
                    e.about(format!("trajectory {}", index + 1))
                } else {
                    e
                }
            })
        };
        let records = trajectories.iter().enumerate().map(record).collect::<Result<Vec<_>>>()?;

        let extent = |v: usize| {
            records.iter().map(|r| r.view.survey.extents[v]).fold(Extent::EMPTY, Extent::join)
        };
        let extents: Vec<_> = (0..names.variables().len()).map(extent).collect();
        let units: Vec<_> = extents.iter().map(|extent| unit_for(extent.magnitude())).collect();
        let noise = describe(&records, &units, names, options, Prior::White)?;
        let mut redundancies = redundancy::find(&records, &extents, &units);
        if !options.assumes_white {
            redundancy::find_sums(&records, &units, &noise[..fields], &mut redundancies);
        }
        let mut this = Self {
            names,
            given: data,
            options: options.clone(),
            kicks: records.iter().flat_map(Record::jumps).collect(),
            variances: units
                .iter()
                .enumerate()
                .map(|(v, &unit)| variance(&records, v, unit))
                .collect(),
            records: records.into(),
            points,
            units,
            noise,
            redundancies,
            warnings: Vec::new(),
            corners: OnceLock::new(),
        };
        this.warnings = this.notes(&extents);
        Ok(this)
    }

    /// The trajectories, repaired.
    pub fn trajectories(&self) -> Vec<&Trajectory> {
        self.records.iter().map(|record| &*record.trajectory).collect()
    }

    /// Whether the records are lattices that stand for scattered samples.
    pub fn is_scattered(&self) -> bool {
        self.given.is_scattered()
    }

    /// The record with the most points.
    pub fn largest(&self) -> &Record<'a> {
        largest(&self.records)
    }

    /// The same data, with the noise power of each variable multiplied by a factor.
    pub fn rescaled(&self, factors: &[f64]) -> Self {
        let rescaled = |((noise, level), &factor): ((&Description, Level), &f64)| {
            // The residual was measured against the floored level.
            let floored = level.sigma.powi(2) * level.gain / noise.power();
            if factor == 1.0 { noise.clone() } else { noise.rescaled(factor * floored) }
        };
        let this = self
            .with_noise(self.noise.iter().zip(self.levels()).zip(factors).map(rescaled).collect());
        // What was noise in the spectrum stays noise, however little of it the test functions pass.
        let narrower = |record: &Record| {
            this.corners(record).iter().zip(self.corners(record)).map(|(a, b)| a.min(*b)).collect()
        };
        let corners: Vec<_> = self.records.iter().map(narrower).collect();
        Self { corners: corners.into(), ..this }
    }

    fn with_noise(&self, noise: Vec<Description>) -> Self {
        Self { noise, corners: OnceLock::new(), ..self.clone() }
    }

    /// The same data with noise that passed for white read as coloured, if the spectra allow it.
    pub fn coloured(&self) -> Result<Option<Self>> {
        let noise =
            describe(&self.records, &self.units, self.names, &self.options, Prior::Coloured)?;
        let is_new = self.active_fields().any(|f| self.noise[f].is_white() && !noise[f].is_white());
        Ok(is_new.then(|| self.with_noise(noise)))
    }

    /// The same data with little noise wherever its level is in doubt. The harmonics of a coarse
    /// record can pass for coloured noise, but hardly for white.
    pub fn cautious(&self) -> Self {
        let is_plain = |noise: &Description| noise.is_white() && noise.level.growth.is_none();
        self.bounded(|noise| !noise.colour_is_seen() || (!is_plain(noise) && self.is_coarse()))
    }

    /// The same data with no more noise than their resolution in the variables whose level
    /// `is_bound`. Too little noise costs a fit some accuracy, but too much lets any equation pass.
    pub fn bounded(&self, is_bound: impl Fn(&Description) -> bool) -> Self {
        let bounded = |(variable, noise): (usize, &Description)| match is_bound(noise) {
            true => noise.bounded(RESOLUTION.powi(2) * self.variance(variable)),
            false => noise.clone(),
        };
        self.with_noise(self.noise.iter().enumerate().map(bounded).collect())
    }

    /// Whether the signal is so fast along every axis that differences may measure it, not the noise.
    fn is_coarse(&self) -> bool {
        let (record, reach) = (self.largest(), reach_of_differences());
        // The tail of coloured noise may reach as far, but holds less.
        let is_fast = |axis: usize, field: usize| {
            let power = &record.view.spectrum(axis, field, self.units[field]).power;
            let fast = &power[(reach / PI * power.len() as f64) as usize..];
            fast.iter().sum::<f64>() > SUBSTANTIAL * power.iter().sum::<f64>()
        };
        let mut corners = self.corners(record).iter().enumerate();
        corners.all(|(axis, &corner)| {
            corner > reach && self.active_fields().any(|field| is_fast(axis, field))
        })
    }

    /// The same data with more kicks. Those that overlap become one.
    pub fn with_kicks(&self, more: &[Kick]) -> Self {
        let mut kicks = [&self.kicks, more].concat();
        kicks.sort_by(|a, b| a.record.cmp(&b.record).then(a.times.start.total_cmp(&b.times.start)));
        kicks.dedup_by(|later, kick| {
            let length =
                (kick.times.end - kick.times.start).max(later.times.end - later.times.start);
            let are_moments = kick.cause == Cause::Abrupt && later.cause == Cause::Abrupt;
            let reach = kick.times.end + if are_moments { length } else { 0.0 };
            let overlaps = later.record == kick.record && later.times.start <= reach;
            if overlaps {
                if later.times.end - later.times.start >= length {
                    kick.cause = later.cause.clone();
                }
                kick.times.end = kick.times.end.max(later.times.end);
            }
            overlaps
        });
        Self { kicks, ..self.clone() }
    }

    /// The same data with no moment set aside.
    pub fn without_kicks(&self) -> Self {
        Self { kicks: Vec::new(), ..self.clone() }
    }

    /// The noise of each variable at a typical place, floored.
    pub fn levels(&self) -> Vec<Level> {
        let floored = |noise: &Description| match noise.level.sigma < LEAST_SIGMA {
            true => Level::white(noise.power().sqrt().max(LEAST_SIGMA)),
            false => noise.level,
        };
        self.noise.iter().map(floored).collect()
    }

    /// The noise of each variable in one record. Quiet places weigh most in a fit, so they do here.
    pub fn levels_in(&self, record: usize) -> Vec<Level> {
        let whitening = self.measured_profile(record);
        let gains = self.noise.iter().map(|noise| noise.profiles[record].weighted(&whitening));
        self.levels().into_iter().zip(gains).map(|(level, gain)| level.times(gain)).collect()
    }

    /// How the fields' noise differs between the places of a record.
    pub fn profile(&self, record: &Record) -> Profile {
        record.repaired_profile(self.measured_profile(record.index))
    }

    fn measured_profile(&self, record: usize) -> Profile {
        let profiles = self.active_fields().map(|field| &self.noise[field].profiles[record]);
        Profile::blend(&profiles.collect::<Vec<_>>())
    }

    /// The largest relative standard error of a field's σ².
    pub fn uncertainty(&self) -> f64 {
        self.active_fields().map(|field| self.noise[field].uncertainty).fold(0.0, f64::max)
    }

    /// The variance of a variable's values, in its internal unit.
    pub fn variance(&self, variable: usize) -> f64 {
        self.variances[variable]
    }

    /// σ of each variable, in the data's units.
    pub fn sigma(&self) -> Vec<f64> {
        self.noise
            .iter()
            .zip(&self.units)
            .map(|(noise, unit)| noise.overall_sigma() * unit)
            .collect()
    }

    /// The fields that are neither constant nor copies.
    pub fn active_fields(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.names.fields().len()).filter(|&field| self.redundancies[field].is_none())
    }

    /// k* of each axis of a record, in radians per step.
    pub fn corners(&self, record: &Record) -> &[f64] {
        let of_record = |record: &Record| {
            (0..self.names.axes().len()).map(|axis| self.corner(record, axis)).collect()
        };
        &self.corners.get_or_init(|| self.records.iter().map(of_record).collect())[record.index]
    }

    /// Whether most of a field's signal swings within four samples in time, as that of a map or of
    /// an aliased oscillation does. Pure noise has half of its power there, and no signal.
    pub fn is_unresolved(&self, field: usize) -> bool {
        let time = self.names.space_dimensions();
        let spectrum = self.largest().view.spectrum(time, field, self.units[field]);
        let (slow, fast) = spectrum.power.split_at(spectrum.power.len() / 2);
        let chance = spectrum.chance(slow.len());
        slow.len() >= LEAST_FREEDOM
            && fast.iter().sum::<f64>() > (1.0 + chance) * slow.iter().sum::<f64>()
    }

    /// The highest k* of the fields.
    fn corner(&self, record: &Record, axis: usize) -> f64 {
        self.active_fields().map(|field| self.corner_of(record, axis, field)).fold(0.0, f64::max)
    }

    /// k* of one variable.
    fn corner_of(&self, record: &Record, axis: usize, variable: usize) -> f64 {
        let noise = &self.noise[variable];
        let spectrum = record.view.spectrum(axis, variable, self.units[variable]);
        // The top of the spectrum shows the floor, unless the noise is coloured or was smoothed
        // by resampling or filling.
        let is_shown = noise.is_white()
            && spectrum.interpolated == 0.0
            && record.is_whole()
            && !self.is_scattered();
        let profile = &noise.profiles[record.index];
        let top = || record.measured().spectrum(axis, variable, self.units[variable]).top();
        let floor = if is_shown { 0.0 } else { top().max(noise.floor(axis) * profile.overall) };
        corner(spectrum, floor, profile.concentration(axis))
    }

    /// The filter that passes a variable's signal along an axis, with its derivatives up to `order`.
    pub fn filter(
        &self,
        record: usize,
        variable: usize,
        axis: usize,
        order: u32,
    ) -> LocalPolynomial {
        let record = &self.records[record];
        LocalPolynomial::new(
            &record.samplings()[axis],
            self.corner_of(record, axis, variable),
            order,
        )
    }

    fn notes(&self, extents: &[Extent]) -> Vec<String> {
        let (mut notes, name) = (Vec::new(), |variable| self.names.variable_text(variable));
        for (variable, redundancy) in self.redundancies.iter().enumerate() {
            let what = match redundancy {
                None => continue,
                Some(Redundancy::Constant) => "is constant".to_owned(),
                Some(Redundancy::Sum) => {
                    "is a weighted sum of other fields and a constant, noise included".to_owned()
                }
                Some(Redundancy::Copy { variable, .. }) => {
                    format!("is a copy of {}, up to scale and offset", name(*variable))
                }
            };
            notes
                .push(format!("{} {what}, so terms that contain it are left out.", name(variable)));
        }
        for (variable, extent) in extents.iter().enumerate() {
            if self.redundancies[variable].is_none()
                && extent.max - extent.min < LEAST_VARIATION * extent.magnitude()
            {
                notes.push(format!(
                    "{} varies by under a thousandth of its size, so its powers can hardly be told apart. Subtract its offset.",
                    name(variable)
                ));
            }
        }
        let holes: usize = self.records.iter().map(|record| record.holes).sum();
        if holes > 0 {
            notes.push(format!(
                "Missing or infinite values: {holes}. Short gaps are bridged, and test functions avoid the rest."
            ));
        }
        for (axis, name) in self.names.axes().iter().enumerate() {
            if self.records.iter().any(|record| record.samplings()[axis].was_rounded()) {
                notes.push(format!("The coordinates of {name:?} are evenly spaced ones, rounded; the even ones are used."));
            }
        }
        notes
    }
}

fn largest<'r, 'a>(records: &'r [Record<'a>]) -> &'r Record<'a> {
    records
        .iter()
        .rev()
        .max_by_key(|record| record.trajectory.points())
        .expect("there is a trajectory")
}

/// The variance of a variable's values in `unit`s, from a sample of them.
fn variance(records: &[Record], variable: usize, unit: f64) -> f64 {
    let lines = records.iter().map(|r| r.view.survey.lines(r.samplings().len() - 1, variable));
    let stride = sampling_stride(lines.clone().map(<[f64]>::len).sum());
    let sample = lines.flat_map(|lines| lines.iter().step_by(stride));
    let values: Vec<_> = sample.filter(|u| u.is_finite()).map(|u| u / unit).collect();
    let count = values.len().max(1) as f64;
    let mean = values.iter().sum::<f64>() / count;
    values.iter().map(|u| (u - mean).powi(2)).sum::<f64>() / count
}

/// The noise of each variable.
fn describe(
    records: &[Record],
    units: &[f64],
    names: &Names,
    options: &SurveyOptions,
    prior: Prior,
) -> Result<Vec<Description>> {
    let given = given_noise(&options.sigma, names)?;
    let samples: Vec<_> = records.iter().map(|record| record.measured().sample()).collect();
    let largest = largest(records).measured();
    let scatter = |v: usize| -> Option<Vec<_>> {
        records
            .iter()
            .map(|r| Some((&*r.trajectory, &r.trajectory.reconstruction()?.errors[v])))
            .collect()
    };
    let of = |(v, &unit): (usize, &f64)| match given.get(v) {
        sigma if let Some(runs) = scatter(v) => {
            Description::of_scatter(&runs, unit, sigma.copied())
        }
        Some(sigma) => Description::given(sigma / unit, records.len()),
        None if !options.assumes_white => {
            let axes = (0..names.axes().len()).into_par_iter();
            let spectra: Vec<_> = axes.map(|axis| largest.spectrum(axis, v, unit)).collect();
            Description::new(&samples, &spectra, v, unit, v < names.fields().len(), prior)
        }
        None => Description::assumed_white(&samples, v, unit),
    };
    let tasks = units.par_iter().with_min_len(Sample::variables_in_a_task(&samples));
    Ok(tasks.enumerate().map(of).collect())
}

/// The given σ of each of the first variables; the others are to be estimated.
fn given_noise(sigma: &[f64], names: &Names) -> Result<Vec<f64>> {
    let fields = names.fields().len();
    match sigma {
        [all] => Ok(vec![*all; fields]),
        _ if [0, fields, names.variables().len()].contains(&sigma.len()) => Ok(sigma.to_vec()),
        _ => Err(Error::input(
            format!("--sigma has {} values, and the fields are {:?}", sigma.len(), names.fields()),
            "Give one value for all fields, or one for each",
        )),
    }
}

/// The power of two just above `size`, or 1 if there is none.
pub fn unit_for(size: f64) -> f64 {
    let unit = size.log2().ceil().exp2();
    if unit.is_normal() && unit.recip().is_normal() { unit } else { 1.0 }
}
