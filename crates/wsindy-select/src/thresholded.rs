//! A fit by one of the paper's methods, and the test of its equations.

use wsindy_estimate::{Expectation, Moments, Residual};
use wsindy_model::{Model, Progress, Result};
use wsindy_paper::{RawPlan, Thresholded};
use wsindy_search::{Alternative, Supports};
use wsindy_survey::Surveyed;
use wsindy_system::{Conditioning, Design, Factored, FitOptions, Library, Pairs, Plan};

use crate::{
    solution::{RivalFit, Solution, completed},
    writer::{Writer, judged_model},
};

/// An unwhitened residual under this share of the left side may be discretisation error.
const NEGLIGIBLE_RESIDUAL: f64 = 0.015;

/// The equations of a raw system by the options' solver, and the record of its thresholds.
pub fn solve_raw(
    raw: &RawPlan,
    system: &Factored,
    options: &FitOptions,
) -> (Vec<Solution>, serde_json::Value) {
    let solution = |Thresholded { field, weights, threshold }| {
        (Solution { field, weights, ..Solution::default() }, threshold)
    };
    let (solutions, thresholds): (_, Vec<_>) =
        raw.threshold(system, options).into_iter().map(solution).unzip();
    (solutions, thresholds.into())
}

/// The model by one of the paper's methods.
pub fn fit_raw(
    raw: &RawPlan,
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
    let Plan { library, design } = &raw.plan;
    let system = raw.system((Some(data), &data.trajectories()), options, progress)?;
    let mut settings = raw.settings(options, &system);
    let system = Factored::new(system.z);
    let (mut solutions, thresholds) = solve_raw(raw, &system, options);
    examine(&mut solutions, &system, (data, library, design), options, progress)?;
    settings.insert("threshold".into(), thresholds);
    let conditioning = Conditioning::new(&system, library.listed().len());
    let findings =
        Writer::new(data.names, &raw.plan).findings(&completed(library, solutions), data, false);
    judged_model((&raw.plan, data, options), findings, &conditioning, settings)
}

/// Fills in the residuals and rivals of a thresholding solver's solutions. The misfit comes from
/// unbiased columns of the unfiltered data, so that it exposes terms that only the bias supports.
fn examine(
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
    let unbiased = design.unbiased(&terms, data, options, progress)?.z;
    let noise = design.noise_model(&terms, (data, options), Pairs::Diagonal, progress)?;
    let (rows, mut first) = (design.independent_rows(), 0);
    let penalties = library.penalties(rows);
    for (solution, (field, candidates)) in solutions.iter_mut().zip(library.equations()) {
        let (left, p) = (library.left_side(field), solution.weights.len());
        let places: Vec<_> = (first..=first + p).collect();
        let weights: Vec<_> =
            places.iter().zip(&solution.weights).map(|(&place, &(_, w))| (place, w)).collect();
        let variances = noise.noise_gram(|_, _| 1.0, [&places, &places], true);
        let (residual, noise) = Residual::new(&unbiased, &variances, &weights, first + p);
        let size = unbiased.col(first + p).norm_l2();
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
            candidates.iter().map(|&j| penalties[j]).collect(),
        );
        let support: Vec<_> =
            solution.weights.iter().map(|(j, _)| candidates.partition_point(|c| c < j)).collect();
        let rival = |other: &Alternative| {
            let weights =
                problem.weights(&other.estimate).into_iter().map(|(j, w)| (candidates[j], w));
            RivalFit::new(other, &support, weights.collect())
        };
        solution.rivals =
            Supports::of(&problem).alternatives(&support).iter().filter_map(rival).collect();
    }
    Ok(())
}
