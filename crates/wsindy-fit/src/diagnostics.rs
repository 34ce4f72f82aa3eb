//! Looks at data, and at models that `robust` did not find: noise levels, spectra and residuals.

use std::f64::consts::PI;

use wsindy_model::{Dataset, Error, Model, Progress, Result, Silent, Term};

use crate::{
    FitOptions,
    data::Surveyed,
    design::{Design, Rows},
    library::Library,
    robust::noise_of,
    search::{Alternative, Moments, prices},
    solvers::Factored,
    verdict::{Challenger, Residual, Solution},
};

/// The power spectra of the fields along one axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrum {
    /// The wavenumbers, from 0, in radians per unit of the axis.
    pub wavenumbers: Vec<f64>,
    /// `power[field][wavenumber]`. White noise of level σ gives σ² everywhere.
    pub power: Vec<Vec<f64>>,
    /// k*, at which the signal sinks into the noise, in the same unit.
    pub corner: f64,
    /// The distance between samples.
    pub step: f64,
}

/// The estimated noise level σ of each field, and then of each input.
pub fn noise_levels(data: &Dataset) -> Result<Vec<f64>> {
    Ok(Surveyed::new(data, &FitOptions::default(), &Silent)?.sigma())
}

/// The spectra along each axis of the largest trajectory.
pub fn spectra(data: &Dataset) -> Result<Vec<Spectrum>> {
    let data = Surveyed::new(data, &FitOptions::default(), &Silent)?;
    let record = data
        .records
        .iter()
        .rev()
        .max_by_key(|r| r.trajectory.points())
        .expect("there is a trajectory");
    let along = |(axis, corner): (usize, &f64)| {
        let power: Vec<_> =
            (0..data.names.fields().len()).map(|field| record.spectrum(axis, field, 1.0)).collect();
        let (step, last) = (record.samplings[axis].step(), power[0].len() - 1);
        let wavenumbers = (0..=last).map(|i| PI * i as f64 / last as f64 / step).collect();
        Spectrum { wavenumbers, power, corner: corner / step, step }
    };
    Ok(data.corners(record).iter().enumerate().map(along).collect())
}

/// `‖G w − b‖ / ‖b‖` of each of a model's equations on any data with the model's variables, using
/// automatic test functions and unbiased columns.
pub fn weak_residual(model: &Model, data: &Dataset, progress: &dyn Progress) -> Result<Vec<f64>> {
    let counts = |names: &wsindy_model::Names| {
        (names.fields().len(), names.inputs().len(), names.axes().len())
    };
    if counts(&model.names) != counts(data.names()) {
        return Err(Error::input(
            format!(
                "the model has (fields, inputs, axes) = {:?}, and the data {:?}",
                counts(&model.names),
                counts(data.names())
            ),
            "Give data with the model's variables",
        ));
    }
    let (options, mut terms, mut weights) = (FitOptions::default(), Vec::new(), Vec::new());
    for equation in &model.equations {
        weights.push(
            (terms.len()..).zip(equation.terms.iter().map(|t| t.coefficient)).collect::<Vec<_>>(),
        );
        terms.extend(equation.terms.iter().map(|weighted| weighted.term.clone()));
    }
    let left =
        model.equations.iter().map(|e| Term::time_derivative(&model.names, e.field, e.time_order));
    let (data, library) =
        (Surveyed::new(data, &options, progress)?, Library::of_terms(terms, left.collect()));
    let design = Design::new(&data, &library, &options, Rows::PLAIN)?;
    let noise = noise_of(&data.internal_sigma(), &library.columns, &options);
    let system = Factored::new(design.unbiased(
        &library.columns,
        &noise,
        (&data.trajectories(), options.convolution),
        progress,
    )?);
    let relative = |(field, weights): (usize, &Vec<(usize, f64)>)| {
        let left = library.left_side(field);
        let internal = |&(j, w): &(usize, f64)| {
            (j, w / design.units.coefficient(&library.columns[left], &library.columns[j]))
        };
        let residual = system.norm_of(weights.iter().map(internal).chain([(left, -1.0)]));
        if residual == 0.0 { 0.0 } else { residual / system.norm(left) }
    };
    Ok(weights.iter().enumerate().map(relative).collect())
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
    let (noise, trajectories) =
        (noise_of(&data.internal_sigma(), &terms, options), data.trajectories());
    let unbiased = Factored::new(design.unbiased(
        &terms,
        &noise,
        (&trajectories, options.convolution),
        progress,
    )?);
    let noise = design.noise_model(&terms, noise, (&trajectories, false), progress)?;
    let (rows, mut first) = (design.independent_rows(), 0);
    let prices = prices(library.terms(), rows);
    for (solution, (field, candidates)) in solutions.iter_mut().zip(library.equations()) {
        let (left, p) = (library.left_side(field), solution.weights.len());
        let places: Vec<_> = (first..=first + p).collect();
        let weights: Vec<_> =
            places.iter().zip(&solution.weights).map(|(&place, &(_, w))| (place, w)).collect();
        let variances = noise.noise_gram(|_, _| 1.0, [&places, &places], true);
        solution.residual = Residual::new(&unbiased, &variances, &weights, first + p);
        solution.residual.rows = rows;
        let raw = system.norm_of(solution.weights.iter().copied().chain([(left, -1.0)]));
        solution.residual.relative = raw / system.norm(left).max(f64::MIN_POSITIVE);
        first += p + 1;

        if options.keep_all {
            continue;
        }
        let mut candidates = candidates.to_vec();
        candidates.sort_unstable();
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
            Challenger::new(other, &support, weights.collect())
        };
        solution.rivals = problem.alternatives(&support).iter().filter_map(rival).collect();
    }
    Ok(())
}
