//! One trajectory, made ready for the weak form.

use std::{borrow::Cow, sync::OnceLock};

use wsindy_model::{Progress, Result, Trajectory};
use wsindy_weak::{Sampling, Survey, corner, power_spectrum, repair};

/// A trajectory with its missing values repaired where they can be, and its survey.
pub(crate) struct Record<'a> {
    /// The trajectory's number in the data set.
    pub index: usize,
    pub trajectory: Cow<'a, Trajectory>,
    pub samplings: Vec<Sampling>,
    pub survey: Survey,
    /// The values that were not finite before the repair.
    pub holes: usize,
    /// The survey and samplings from before the repair, if it interpolated any value.
    unrepaired: Option<(Survey, Vec<Sampling>)>,
    /// The share of values that were interpolated.
    filled: f64,
    corners: OnceLock<Vec<f64>>,
}

impl<'a> Record<'a> {
    pub(super) fn new(
        index: usize,
        given: &'a Trajectory,
        memory: u64,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (mut trajectory, mut survey) =
            (Cow::Borrowed(given), Survey::new(given, memory, progress)?);
        let sample =
            |trajectory: &Trajectory| trajectory.axes().iter().map(Sampling::new).collect();
        let (holes, mut unrepaired, mut filled) = (survey.missing(), None, 0.0);
        if holes > 0 {
            let (repaired, holes_kept) = repair(given, memory)?;
            let before = std::mem::replace(
                &mut survey,
                Survey::new(&repaired, memory, &wsindy_model::Silent)?,
            );
            filled = (holes_kept - survey.missing()) as f64
                / (repaired.points() * repaired.variables()) as f64;
            unrepaired = (filled > 0.0).then(|| (before, sample(given)));
            trajectory = Cow::Owned(repaired);
        }
        let samplings = sample(&trajectory);
        Ok(Self {
            index,
            trajectory,
            samplings,
            survey,
            holes,
            unrepaired,
            filled,
            corners: OnceLock::new(),
        })
    }

    /// Lines that hold no interpolated value, and their sampling.
    pub(super) fn measured_lines(&self, axis: usize, variable: usize) -> (&[f64], &Sampling) {
        let (survey, samplings) =
            self.unrepaired.as_ref().map_or((&self.survey, &self.samplings), |(a, b)| (a, b));
        (survey.lines(axis, variable), &samplings[axis])
    }

    /// An interpolated value repeats its neighbours' noise, which adds about twice its share to
    /// the variance of a weak derivative.
    pub(crate) fn noise_inflation(&self) -> f64 {
        1.0 + 2.0 * self.filled
    }

    /// Whether every axis is evenly spaced.
    pub(crate) fn is_even(&self) -> bool {
        self.samplings.iter().all(Sampling::is_even)
    }

    /// Whether values are missing even after the repair.
    pub(crate) fn is_masked(&self) -> bool {
        self.survey.missing() > 0
    }

    /// The power spectrum of a variable along an axis, in units of `unit²`.
    pub(crate) fn spectrum(&self, axis: usize, variable: usize, unit: f64) -> Vec<f64> {
        power_spectrum(self.survey.lines(axis, variable), &self.samplings[axis], unit)
    }

    /// k* of each axis in radians per step: the highest over the `fields`, which are given with
    /// their unit and their noise level in that unit.
    pub(super) fn corners(
        &self,
        fields: impl Iterator<Item = (usize, f64, f64)> + Clone,
    ) -> &[f64] {
        let along = |axis: usize| {
            // Resampling and filling smooth the highest wavenumbers, where the floor is read.
            let interpolated = !self.samplings[axis].is_even() || self.holes > 0;
            let of_field = |(field, unit, sigma): (usize, f64, f64)| {
                let floor = if interpolated { 1.3 * sigma * sigma } else { 0.0 };
                corner(&self.spectrum(axis, field, unit), floor)
            };
            fields.clone().map(of_field).fold(0.0, f64::max)
        };
        self.corners.get_or_init(|| (0..self.samplings.len()).map(along).collect())
    }
}
