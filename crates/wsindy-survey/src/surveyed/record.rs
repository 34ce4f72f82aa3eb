//! One trajectory, made ready for the weak form.

use std::{borrow::Cow, ops::Range, sync::OnceLock};

use wsindy_model::{Progress, Result, Silent, Trajectory};

use crate::{
    lines::{Sample, Survey},
    missing::{is_smooth_and_even, repair},
    noise::Profile,
    outliers::{SetAside, Tone, jumps, screen, subtract_tones, tones},
    sampling::Sampling,
    spectrum::{Periodogram, liveliest_stretch, power_spectrum},
    statistics::MINOR,
};

/// A moment or a stretch in which the equation does not hold. No test function or path may contain it.
#[derive(Clone, Debug)]
pub struct Kick {
    pub record: usize,
    pub times: Range<f64>,
    pub cause: Cause,
}

/// What happens where the equation does not hold.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// The state changes in a moment.
    Abrupt,
    /// The samples jump away, and back.
    Burst,
    /// Nothing moves.
    Rest,
    /// These equations hold instead.
    OtherLaw(Vec<String>),
    Unknown,
}

impl Kick {
    pub fn abrupt(record: usize, times: Range<f64>) -> Self {
        Self { record, times, cause: Cause::Abrupt }
    }

    pub(super) fn time(&self) -> f64 {
        self.times.start.midpoint(self.times.end)
    }
}

/// Lines of a trajectory, with their axes and spectra.
pub struct View {
    pub survey: Survey,
    pub samplings: Vec<Sampling>,
    /// The samples in time that follow a jump.
    pub jumps: Vec<usize>,
    /// The part of each axis that the spectra are taken on.
    stretches: Vec<Range<usize>>,
    /// By axis, and then by variable.
    spectra: Vec<OnceLock<Periodogram>>,
}

impl View {
    fn new(
        trajectory: &Trajectory,
        fields: usize,
        memory: u64,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let survey = Survey::new(trajectory, memory, progress)?;
        let sampling = |(place, axis)| {
            let lines = (0..trajectory.variables()).map(|variable| survey.lines(place, variable));
            Sampling::for_lines(axis, lines)
        };
        let mut view = Self {
            jumps: Vec::new(),
            stretches: Vec::new(),
            samplings: trajectory.axes().iter().enumerate().map(sampling).collect(),
            survey,
            spectra: vec![OnceLock::new(); trajectory.axes().len() * trajectory.variables()],
        };
        view.jumps = jumps(view.sample(), fields);
        let stretch = |axis: usize| {
            let jumps = if axis + 1 == view.samplings.len() { &view.jumps[..] } else { &[] };
            liveliest_stretch(view.sample(), axis, jumps)
        };
        view.stretches = (0..view.samplings.len()).map(stretch).collect();
        Ok(view)
    }

    pub(super) fn sample(&self) -> Sample<'_> {
        Sample { survey: &self.survey, samplings: &self.samplings }
    }

    /// The power spectrum of a variable along an axis, in the variable's internal `unit`.
    pub fn spectrum(&self, axis: usize, variable: usize, unit: f64) -> &Periodogram {
        self.spectra[axis * self.survey.extents.len() + variable].get_or_init(|| {
            let stretch = self.stretches[axis].clone();
            power_spectrum(self.survey.lines(axis, variable), &self.samplings[axis], stretch, unit)
        })
    }

    /// The steady tones far above the band of each variable.
    pub(super) fn tones(&self, units: &[f64]) -> Vec<Tone> {
        let of = |(variable, &unit): (usize, &f64)| {
            tones(self.sample(), variable, self.spectrum(self.samplings.len() - 1, variable, unit))
        };
        units.iter().enumerate().flat_map(of).collect()
    }
}

/// A trajectory without its outliers, and with its missing values repaired where they can be.
pub struct Record<'a> {
    /// The trajectory's number in the data set.
    pub index: usize,
    pub trajectory: Cow<'a, Trajectory>,
    pub view: View,
    /// The values that were not finite as given.
    pub holes: usize,
    pub set_aside: Vec<SetAside>,
    /// The tones that were subtracted.
    pub hum: Vec<Tone>,
    /// The given trajectory with those as missing values, if there are any.
    pub screened: Option<Trajectory>,
    /// The view before the repair, and the indices that the repair kept, if it shows the noise better.
    measured: Option<(View, Vec<Vec<usize>>)>,
    /// The share of values that were interpolated.
    filled: f64,
}

impl<'a> Record<'a> {
    /// Screens the first `fields` variables of a trajectory, less the `hum` that an earlier survey found.
    pub(super) fn new(
        index: usize,
        given: &'a Trajectory,
        fields: usize,
        hum: Vec<Tone>,
        memory: u64,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let trajectory = if hum.is_empty() {
            Cow::Borrowed(given)
        } else {
            Cow::Owned(subtract_tones(given, &hum)?)
        };
        // A lattice has no bad samples of its own, and what it lacks lies outside the domain.
        let is_lattice = given.reconstruction().is_some();
        let fields = if is_lattice { 0 } else { fields };
        let view = View::new(&trajectory, fields, memory, progress)?;
        let mut record = Self {
            index,
            trajectory,
            hum,
            holes: if is_lattice { 0 } else { view.survey.missing() },
            view,
            set_aside: Vec::new(),
            screened: None,
            measured: None,
            filled: 0.0,
        };
        if let Some((screened, found)) =
            screen(&record.trajectory, record.view.sample(), fields, memory)?
        {
            record.view = View::new(&screened, fields, memory, &Silent)?;
            record.set_aside = found;
            record.screened = Some(screened);
        }
        if record.is_masked() && !is_lattice {
            record.repair(fields, memory)?;
        }
        Ok(record)
    }

    fn repair(&mut self, fields: usize, memory: u64) -> Result<()> {
        let given = self.screened.as_ref().unwrap_or(&self.trajectory);
        // Data that are to be taken as they are, and so have no screened field, keep their gaps.
        let may_fill_slices = fields > 0 && is_smooth_and_even(self.view.sample());
        let (repaired, holes_kept) = repair(given, may_fill_slices, memory)?;
        let before =
            std::mem::replace(&mut self.view, View::new(&repaired, fields, memory, &Silent)?);
        self.filled = (holes_kept - self.view.survey.missing()) as f64
            / (repaired.points() * repaired.variables()) as f64;
        // The given grid is even, so the noise is read there if most of its points are present.
        if self.filled > 0.0 || 2 * repaired.points() > given.points() {
            let kept = given.axes().iter().zip(repaired.axes()).map(|(all, kept)| {
                let place = |at: &f64| all.coordinates().partition_point(|x| x < at);
                kept.coordinates().iter().map(place).collect()
            });
            self.measured = Some((before, kept.collect()));
        }
        self.trajectory = Cow::Owned(repaired);
        Ok(())
    }

    /// The steps in time over which a field jumps. Two that undo each other soon enclose a burst.
    pub(super) fn jumps(&self) -> Vec<Kick> {
        let (time, View { survey, jumps, .. }) = (self.samplings().len() - 1, &self.view);
        let t = self.samplings()[time].coordinates();
        let undoes = |first: usize, second: usize| {
            let lines = (0..survey.extents.len()).flat_map(|v| {
                let range = survey.extents[v].max - survey.extents[v].min;
                survey
                    .lines(time, v)
                    .chunks(t.len())
                    .map(move |u| [first, second].map(|k| (u[k] - u[k - 1]) / range))
            });
            let (net, each) = lines
                .filter(|[a, b]| (a + b).is_finite())
                .fold((0.0, 0.0), |(net, each), [a, b]| (net + (a + b).powi(2), each + a * a));
            ((second - first) as f64) < MINOR * t.len() as f64 && net < MINOR * each
        };
        let (mut kicks, mut jumps) = (Vec::new(), jumps.iter().copied().peekable());
        while let Some(first) = jumps.next() {
            let last = jumps.next_if(|&second| undoes(first, second));
            let cause = if last.is_some() { Cause::Burst } else { Cause::Abrupt };
            kicks.push(Kick {
                record: self.index,
                times: t[first - 1]..t[last.unwrap_or(first)],
                cause,
            });
        }
        kicks
    }

    /// The mean distance between samples along an axis, in its steps, if they are scattered on it.
    pub fn spacing(&self, axis: usize) -> Option<f64> {
        let samples = self.trajectory.reconstruction()?;
        (axis < samples.places.coordinates().len()).then_some(samples.spacing)
    }

    /// The axes of the repaired trajectory.
    pub fn samplings(&self) -> &[Sampling] {
        &self.view.samplings
    }

    /// The view that holds no interpolated value.
    pub fn measured(&self) -> &View {
        self.measured.as_ref().map_or(&self.view, |(view, _)| view)
    }

    /// A profile of the measured view, on the repaired grid. An interpolated value repeats its
    /// neighbours' noise, which adds about twice its share to the variance of a weak derivative.
    pub(super) fn repaired_profile(&self, profile: Profile) -> Profile {
        let mut profile = match &self.measured {
            Some((_, kept)) => profile.at_indices(kept),
            None => profile,
        };
        profile.overall *= 1.0 + 2.0 * self.filled;
        profile
    }

    /// Whether no value was missing or set aside.
    pub fn is_whole(&self) -> bool {
        self.holes == 0 && self.set_aside.is_empty()
    }

    /// Whether every axis is evenly spaced.
    pub fn is_even(&self) -> bool {
        self.samplings().iter().all(Sampling::is_even)
    }

    /// Whether values are missing even after the repair.
    pub fn is_masked(&self) -> bool {
        self.view.survey.missing() > 0
    }
}
