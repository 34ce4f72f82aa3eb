//! Surveyed data → the record that a path must follow.

use std::f64::consts::PI;

use wsindy_estimate::typical_penalty;
use wsindy_path::{Binned, NoiseLevel, Stretch};
use wsindy_survey::{
    Description, Growth, MINOR, Record, Redundancy, SUBSTANTIAL, Surveyed, levels, steps,
};
use wsindy_system::FitOptions;

/// A term must change the path by this share of its spread, as a root mean square. A polynomial imitates
/// most laws more closely than `RESOLUTION`, so clean data are trusted further in the choice of terms.
pub(super) const FINEST: f64 = 1e-5;
/// A shorter gap, in steps, is always bridged.
const SHORT_GAP: f64 = 4.0;
/// The samples on each side whose values give a sample's noise level. Its own alone would bias it.
const NEIGHBOURS: usize = 2;

/// The record of the fields that get an equation, and of the inputs that change.
pub(super) fn binned(given: &Surveyed, options: &FitOptions) -> Binned {
    let count = given.names.fields().len();
    let fields = (0..count)
        .filter(|&f| matches!(given.redundancies[f], None | Some(Redundancy::Sum)))
        .collect();
    let inputs: Vec<_> =
        (count..given.noise.len()).filter(|&v| given.redundancies[v].is_none()).collect();
    let data = &given.cautious();
    let mut stretches: Vec<_> =
        data.records.iter().flat_map(|record| stretches(data, record)).collect();
    let samples: usize = stretches.iter().map(|stretch| stretch.times.len()).sum();
    let floor = |variable: usize| {
        let finest = FINEST.powi(2) * data.variance(variable) * data.units[variable].powi(2);
        finest * samples as f64 / typical_penalty(samples as f64)
    };
    let level = |variable: usize| {
        let (noise, square) = (&data.noise[variable], data.units[variable].powi(2));
        let floor = floor(variable);
        let measured = given.noise[variable].level.sigma.powi(2) * square;
        let ripple = inputs.contains(&variable).then(|| ripple(&stretches, variable)).flatten();
        if let Some(ripple) = ripple {
            return NoiseLevel { variance: ripple.max(floor), limits: [ripple.max(floor); 2] };
        }
        let (variance, limits) = match Noise::of(noise) {
            Noise::Hidden if inputs.contains(&variable) => (0.0, [0.0; 2]),
            _ if variable < options.sigma.len() || options.sigma.len() == 1 => {
                (measured, [measured; 2])
            }
            Noise::White => (measured, [0.0, f64::INFINITY]),
            // A path lives in the signal's band, so the noise's power there is what counts.
            Noise::Coloured => (noise.power() * square, [noise.power() * square, f64::INFINITY]),
            Noise::Hidden => (MINOR * measured, [0.0, f64::INFINITY]),
        };
        NoiseLevel { variance: variance.max(floor), limits: limits.map(|limit| limit.max(floor)) }
    };
    let noise: Vec<_> = (0..data.noise.len()).map(level).collect();
    // The floor holds in a quiet part of the record too.
    for (variable, variances) in
        stretches.iter_mut().flat_map(|s| s.variances.iter_mut().enumerate())
    {
        let least = floor(variable) / noise[variable].variance;
        variances.iter_mut().for_each(|variance| *variance = variance.max(least));
    }
    Binned::new(stretches, fields, inputs, noise)
}

/// The variance of the noise on an input's levels, if it steps. The survey takes frequent steps for noise.
fn ripple(stretches: &[Stretch], input: usize) -> Option<f64> {
    let (mut sum, mut count) = (0.0, 0.0_f64);
    for Stretch { values, steps, .. } in stretches {
        let pairs = levels(&steps[input], values[input].len())
            .flat_map(|level| values[input][level].windows(2));
        for change in pairs.map(|pair| pair[1] - pair[0]).filter(|change| change.is_finite()) {
            (sum, count) = (sum + change * change / 2.0, count + 1.0);
        }
    }
    stretches.iter().any(|stretch| !stretch.steps[input].is_empty()).then(|| sum / count.max(1.0))
}

/// What the survey saw of a variable's noise.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Noise {
    White,
    Coloured,
    /// The spectrum gives only a bound: the data are clean, coarse or filtered.
    Hidden,
}

impl Noise {
    pub(super) fn of(noise: &Description) -> Self {
        match noise.colour_is_seen() {
            true if noise.is_white() => Self::White,
            true => Self::Coloured,
            false => Self::Hidden,
        }
    }
}

/// The parts of a record between its gaps and kicks.
fn stretches(data: &Surveyed, record: &Record) -> Vec<Stretch> {
    let (view, variables) = (record.measured(), 0..data.noise.len());
    let steps: Vec<_> = variables.clone().map(|v| steps_of(data, record, v)).collect();
    let (sampling, bandwidth) = (&view.samplings[0], bandwidth(data, record));
    let smooth = (data.names.fields().len()..steps.len()).filter(|&v| steps[v].is_none());
    let widest = smooth.map(|input| band(data, record, input)).fold(bandwidth, f64::max);
    let whole = Stretch {
        trajectory: record.index,
        times: sampling.coordinates().to_vec(),
        values: variables.clone().map(|v| view.survey.lines(0, v).to_vec()).collect(),
        variances: variables.map(|v| variances(data, record, v)).collect(),
        steps: steps.into_iter().map(Option::unwrap_or_default).collect(),
        bandwidth: widest,
    };
    // A test function hardly feels a kick at its very end, so the moment is known only to a radian of the fastest wave.
    let margin = sampling.step() / bandwidth;
    let own = data.kicks.iter().filter(|kick| kick.record == record.index);
    let kicks: Vec<_> =
        own.map(|kick| kick.times.start - margin..kick.times.end + margin).collect();
    let t = &whole.times;
    let is_usable = |&k: &usize| {
        data.active_fields().any(|field| whole.values[field][k].is_finite())
            && kicks.iter().all(|kick| t[k] <= kick.start || t[k] >= kick.end)
    };
    // Over half a period of the fastest wave, nothing tells a first guess where the path went.
    let longest = if sampling.is_graded() {
        f64::INFINITY
    } else {
        sampling.step() * SHORT_GAP.max(PI / bandwidth)
    };
    let is_tied = |&a: &usize, &b: &usize| {
        t[b] - t[a] <= longest && kicks.iter().all(|kick| t[b] <= kick.start || t[a] > kick.start)
    };
    let usable: Vec<_> = (0..t.len()).filter(is_usable).collect();
    usable.chunk_by(is_tied).map(|run| whole.slice(run[0]..run[run.len() - 1] + 1)).collect()
}

/// The samples that follow a step, if a variable is an input that is level between them.
pub(super) fn steps_of(data: &Surveyed, record: &Record, variable: usize) -> Option<Vec<usize>> {
    (variable >= data.names.fields().len())
        .then(|| steps(record.measured().survey.lines(0, variable)))?
}

/// k*, or the widest band of a field if that is less.
fn bandwidth(data: &Surveyed, record: &Record) -> f64 {
    data.active_fields()
        .map(|field| band(data, record, field))
        .fold(0.0, f64::max)
        .min(data.corners(record)[0])
}

/// The frequency past which lies no substantial part of a variable, in radians per sample.
fn band(data: &Surveyed, record: &Record, variable: usize) -> f64 {
    let power = &record.view.spectrum(0, variable, data.units[variable]).power;
    let (least, mut tail) = (SUBSTANTIAL.powi(2) * power.iter().sum::<f64>(), 0.0);
    let last = power.iter().rposition(|bin| {
        tail += bin;
        tail > least
    });
    PI * (last.unwrap_or(0) + 1) as f64 / power.len() as f64
}

/// Each sample's noise variance over the typical one, unless all are alike.
fn variances(data: &Surveyed, record: &Record, variable: usize) -> Vec<f64> {
    let (noise, values) = (&data.noise[variable], record.measured().survey.lines(0, variable));
    let profile = &noise.profiles[record.index];
    if noise.level.growth.is_none() && profile.overall == 1.0 && profile.along(0).is_empty() {
        return Vec::new();
    }
    let growth = |k: usize| {
        let near = &values[k.saturating_sub(NEIGHBOURS)..values.len().min(k + NEIGHBOURS + 1)];
        let near = near.iter().filter(|u| u.is_finite()).map(|u| u / data.units[variable]);
        let mean = |growth: Growth| {
            near.clone().map(|u| growth.at(u)).sum::<f64>() / near.clone().count() as f64
        };
        noise.level.growth.map(mean).filter(|factor| factor.is_normal()).unwrap_or(1.0)
    };
    (0..values.len())
        .map(|k| profile.overall * profile.along(0).get(k).unwrap_or(&1.0) * growth(k))
        .collect()
}
