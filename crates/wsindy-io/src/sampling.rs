//! What the names of single numbers say about how a record was sampled.

use crate::naming::{time_step_like, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    /// `dt`.
    Step,
    /// `Fs`: the samples in a unit of time.
    Rate,
    /// `dx`: the step along the axis of this name.
    Spacing(&'static str),
    /// `nx`: the points on the axis of this name.
    Points(&'static str),
    /// `save_every`: how seldom a solver's steps were saved.
    Thinning,
    /// `t_end`.
    Duration,
    Other,
}

const RATES: &[&str] = &[
    "fs",
    "fps",
    "sfreq",
    "srate",
    "framerate",
    "samplerate",
    "samplingrate",
    "samplefrequency",
    "samplingfrequency",
    "samplingfreq",
];
const THINNING: &[&str] =
    &["every", "stride", "skip", "nskip", "decimation", "downsample", "subsample", "substeps"];
const OUTPUT: &[&str] = &["save", "output", "write", "plot", "snapshot", "dump"];
const DURATIONS: &[&str] =
    &["tmax", "tend", "tfinal", "tstop", "endtime", "finaltime", "totaltime", "duration"];

pub(crate) fn setting(name: &str) -> Setting {
    let words = words(name);
    let joined = words.concat();
    let axis = |starts: &[&str]| {
        let rest = starts.iter().filter_map(|start| joined.strip_prefix(start));
        rest.filter_map(|rest| ["x", "y", "z", "t"].into_iter().find(|axis| *axis == rest)).next()
    };
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    if time_step_like(name) {
        Setting::Step
    } else if RATES.contains(&joined.trim_end_matches("hz")) {
        Setting::Rate
    } else if let Some(axis) = axis(&["d", "delta"]) {
        Setting::Spacing(axis)
    } else if let Some(axis) = axis(&["n"]) {
        Setting::Points(axis)
    } else if has(THINNING) || (has(OUTPUT) && has(&["interval", "freq", "frequency", "dt"])) {
        Setting::Thinning
    } else if DURATIONS.contains(&joined.as_str()) {
        Setting::Duration
    } else {
        Setting::Other
    }
}
