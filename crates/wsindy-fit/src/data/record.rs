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
        let holes = survey.missing();
        if holes > 0 {
            trajectory = Cow::Owned(repair(given, memory)?);
            survey = Survey::new(&trajectory, memory, &wsindy_model::Silent)?;
        }
        let samplings = trajectory.axes().iter().map(Sampling::new).collect();
        Ok(Self { index, trajectory, samplings, survey, holes, corners: OnceLock::new() })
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
