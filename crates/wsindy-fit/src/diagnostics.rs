//! Looks at data, and at models that `robust` did not find: noise levels, spectra and residuals.

use std::f64::consts::PI;

use wsindy_model::{Dataset, Progress, Result, Silent};

use crate::{
    FitOptions,
    adequacy::Expectation,
    data::Surveyed,
    design::{Design, noise_of},
    library::Library,
    search::{Alternative, Moments, prices},
    solvers::Factored,
    verdict::{NEGLIGIBLE_RESIDUAL, Residual, RivalFit, Solution},
};

/// The power spectra of the fields along one axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrum {
    /// The wavenumbers, from 0, in radians per unit of the axis.
    pub wavenumbers: Vec<f64>,
    /// `power[field][wavenumber]`. White noise of level σ gives σ² everywhere.
    pub power: Vec<Vec<f64>>,
    /// The spectrum of each field's noise, next to the signal's band.
    pub floors: Vec<f64>,
    /// k*, at which the signal sinks into the noise, in the same unit.
    pub corner: f64,
    /// The distance between samples.
    pub step: f64,
}

/// What a data set shows of its noise and its flaws, before any equation is known.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// σ of each field, and then of each input.
    pub noise: Vec<f64>,
    /// The kind of each one's noise in a few words, such as `white` or `correlated in t`.
    pub noise_kinds: Vec<String>,
    /// Sentences on the samples that are set aside.
    pub notes: Vec<String>,
    /// The same for programs, as a model's settings have it.
    pub set_aside: serde_json::Value,
    /// The data with those samples as missing values, if there are any.
    pub screened: Option<Dataset>,
}

/// Measures the noise, and looks for spikes and stuck samples, as a fit with these options does.
pub fn measure(data: &Dataset, options: &FitOptions) -> Result<Measured> {
    let found = Surveyed::new(data, options, &Silent)?;
    let mut screened = None;
    if found.records.iter().any(|record| record.screened.is_some()) {
        let pairs = found.records.iter().zip(data.trajectories());
        let all = pairs.map(|(record, given)| record.screened.as_ref().unwrap_or(given).clone());
        screened = Some(Dataset::new(data.names().clone(), all.collect())?);
    }
    Ok(Measured {
        noise: found.sigma(),
        noise_kinds: found.noise_kinds(),
        notes: found.set_aside_notes(),
        set_aside: found.set_aside_record(),
        screened,
    })
}

/// The estimated noise level σ of each field, and then of each input.
pub fn noise_levels(data: &Dataset) -> Result<Vec<f64>> {
    Ok(Surveyed::new(data, &FitOptions::default(), &Silent)?.sigma())
}

/// The spectra along each axis of the largest trajectory.
pub fn spectra(data: &Dataset, options: &FitOptions) -> Result<Vec<Spectrum>> {
    let data = Surveyed::new(data, options, &Silent)?;
    let record = data.largest();
    let along = |(axis, corner): (usize, &f64)| {
        let of_field = |(field, &unit): (usize, &f64)| {
            record.view.spectrum(axis, field, unit).power.iter().map(|p| p * unit * unit).collect()
        };
        let units = &data.units[..data.names.fields().len()];
        let power: Vec<Vec<_>> = units.iter().enumerate().map(of_field).collect();
        let (step, last) = (record.samplings()[axis].step(), power[0].len() - 1);
        let wavenumbers = (0..=last).map(|i| PI * i as f64 / last as f64 / step).collect();
        let floors =
            data.noise.iter().zip(units).map(|(noise, unit)| noise.floor(axis) * unit * unit);
        Spectrum { wavenumbers, power, floors: floors.collect(), corner: corner / step, step }
    };
    Ok(data.corners(record).iter().enumerate().map(along).collect())
}

/// Fills in the residuals and rivals of a thresholding solver's solutions. The misfit comes from
/// unbiased columns of the unfiltered data, so that it exposes terms that only the bias supports.
pub(crate) fn examine(
    solutions: &mut [Solution],
    system: &Factored,
    (data, library, design): (&Surveyed, &Library, &Design),
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<()> {
    let columns_of = |solution: &Solution| {
        solution
            .weights
            .iter()
            .map(|&(j, _)| j)
            .chain([library.left_side(solution.field)])
            .collect::<Vec<_>>()
    };
    let terms: Vec<_> =
        solutions.iter().flat_map(columns_of).map(|j| library.columns[j].clone()).collect();
    let (noise, trajectories) = (noise_of(&data.levels(), &terms, options), data.trajectories());
    let unbiased = Factored::new(design.unbiased(&terms, data, options, progress)?.z);
    let noise = design.noise_model(&terms, noise, (&trajectories, false), progress)?;
    let (rows, mut first) = (design.independent_rows(), 0);
    let prices = prices(library.terms(), rows);
    for (solution, (field, candidates)) in solutions.iter_mut().zip(library.equations()) {
        let (left, p) = (library.left_side(field), solution.weights.len());
        let places: Vec<_> = (first..=first + p).collect();
        let weights: Vec<_> =
            places.iter().zip(&solution.weights).map(|(&place, &(_, w))| (place, w)).collect();
        let variances = noise.noise_gram(|_, _| 1.0, [&places, &places], true);
        let (residual, noise) = Residual::new(&unbiased, &variances, &weights, first + p);
        let size = unbiased.norm(first + p);
        let expected = Expectation {
            noise,
            resolution: (NEGLIGIBLE_RESIDUAL * size).powi(2),
            freedom: rows,
            uncertainty: data.uncertainty(),
            ..Expectation::default()
        };
        solution.residual = residual.tested((residual.relative * size).powi(2), &expected);
        let raw = system.norm_of(solution.weights.iter().copied().chain([(left, -1.0)]));
        solution.residual.relative = raw / system.norm(left).max(f64::MIN_POSITIVE);
        first += p + 1;

        if options.keep_all {
            continue;
        }
        let columns = [&candidates[..], &[left]].concat();
        let problem = Moments::without_noise(
            system.gram(&columns),
            rows,
            candidates.iter().map(|&j| prices[j]).collect(),
        );
        let support: Vec<_> =
            solution.weights.iter().map(|(j, _)| candidates.partition_point(|c| c < j)).collect();
        let rival = |other: &Alternative| {
            let weights =
                problem.weights(&other.estimate).into_iter().map(|(j, w)| (candidates[j], w));
            RivalFit::new(other, &support, weights.collect())
        };
        solution.rivals = problem.alternatives(&support).iter().filter_map(rival).collect();
    }
    Ok(())
}
