//! The `robust` estimator: unbiased columns, whitened rows, errors in variables, and a search.

mod band;
mod dispersion;
mod joint;
mod selection;

mod whitening;

use faer::Mat;
use rayon::prelude::*;
use wsindy_model::{Error, Progress, Result, Term};
use wsindy_weak::Noise;

use crate::{
    FitOptions,
    data::Surveyed,
    design::Design,
    library::Library,
    search::prices,
    solvers::Factored,
    verdict::{Residual, Solution},
};
use selection::Moves;
use whitening::{Member, NoisySystem};

/// The least σ of the noise model, in internal units. Clean data needs some weighting too.
const LEAST_SIGMA: f64 = 1e-7;
/// The ridge on the covariance, which overlapping rows make nearly singular.
const RIDGE: f64 = 1e-6;
/// The ridge once the residual is known not to be white noise. It keeps the whitening from
/// restoring the small scales that wider test functions removed.
const MODEL_ERROR_RIDGE: f64 = 0.03;
/// A sine that noise damps below this cannot be restored.
const LEAST_DAMPING: f64 = 0.05;
/// What the estimator found.
pub(crate) struct Outcome {
    pub solutions: Vec<Solution>,
    /// The unbiased system.
    pub factored: Factored,
    /// σ of each variable in internal units, as it was used.
    pub sigma: Vec<f64>,
    /// Whether the equations were fitted together.
    pub joint: bool,
    pub notes: Vec<String>,
}

/// The noise of the variables, floored.
pub(crate) fn noise_of(sigma: &[f64], terms: &[Term], options: &FitOptions) -> Noise {
    let degree = terms.iter().filter_map(|term| term.function.degree()).max().unwrap_or(1);
    Noise::new(
        options.noise,
        &sigma.iter().map(|sigma| sigma.max(LEAST_SIGMA)).collect::<Vec<_>>(),
        degree,
    )
}

/// Fits every equation.
pub(crate) fn fit(
    data: &Surveyed,
    library: &Library,
    design: &Design,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Outcome> {
    let sigma = data.internal_sigma();
    let outcome = fit_at(sigma.clone(), data, library, design, options, progress)?;
    // On a coarse grid the signal inflates the estimate of σ, and the correction then overshoots.
    let misfits = outcome.solutions.iter().map(|solution| solution.residual.misfit.unwrap_or(1.0));
    let (misfit, rows) = (misfits.fold(0.0, f64::max), design.rows() as f64);
    let overshoots =
        misfit < 0.8 - 4.0 * (2.0 / rows).sqrt() && sigma.iter().any(|&sigma| sigma > 2e-3);
    if options.sigma.is_empty() && overshoots {
        return fit_at(
            sigma.iter().map(|s| s * misfit.sqrt()).collect(),
            data,
            library,
            design,
            options,
            progress,
        );
    }
    Ok(outcome)
}

fn fit_at(
    sigma: Vec<f64>,
    data: &Surveyed,
    library: &Library,
    design: &Design,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Outcome> {
    let (columns, trajectories) = (&library.columns, data.trajectories());
    let noise = noise_of(&sigma, columns, options);
    let (erased, notes) = erased_waves(data, library, design, &noise, options)?;
    let z = design.unbiased(columns, &noise, (&trajectories, options.convolution), progress)?;
    let noise = design.noise_model(columns, noise, (&trajectories, true), progress)?;
    let system = NoisySystem {
        z: Mat::from_fn(z.nrows(), z.ncols(), |k, j| z[(noise.order()[k], j)]),
        prices: prices(library.terms(), z.nrows() as f64),
        noise,
        simulated: sigma.iter().all(|&sigma| sigma < 10.0 * LEAST_SIGMA),
        ridge: if design.widened { MODEL_ERROR_RIDGE } else { RIDGE },
        progress,
    };
    let factored = Factored::new(z);

    let member = |(field, candidates): (usize, &[usize])| {
        let mut candidates: Vec<_> =
            candidates.iter().copied().filter(|&j| !erased[j] && factored.norm(j) > 0.0).collect();
        candidates.sort_unstable();
        let left = library.left_side(field);
        if options.keep_all {
            let mut independent = factored.solve(&candidates, left).into_iter();
            candidates.retain(|_| independent.next().flatten().is_some());
        }
        Member { left, candidates }
    };
    let members: Vec<_> = library.equations().map(member).collect();

    progress.begin("Selecting terms", members.len() as u64 + 1);
    let alone = |member: &Member| {
        let (settled, moves) = match options.keep_all {
            true => (system.keep_all(member)?, Moves::None),
            false => (system.select(member, design.independent_rows())?, Moves::Global),
        };
        let settled = if settled.is_noise_limited() {
            Ok(settled)
        } else {
            system.allow_for_dispersion(member, settled, moves)
        };
        progress.advance(1).and(settled)
    };
    let alone = members.par_iter().map(alone).collect::<Result<Vec<_>>>()?;
    let (mut solutions, joint) = joint::refit(&system, &members, &alone, options.keep_all)?;

    for (((field, _), solution), (member, settled)) in
        library.equations().zip(&mut solutions).zip(members.iter().zip(alone))
    {
        let own: Vec<_> = solution
            .weights
            .iter()
            .map(|&(j, w)| (member.candidates.partition_point(|&c| c < j), w))
            .collect();
        let unchanged = own.iter().map(|(j, _)| j).eq(settled.estimate.support());
        let settled = if unchanged {
            settled
        } else {
            system.settle(std::slice::from_ref(member), own, Moves::None)?
        };
        let columns: Vec<_> =
            solution.weights.iter().map(|&(j, _)| j).chain([member.left]).collect();
        let variances =
            system.noise.noise_gram(|k, l| f64::from(k == l), [&columns, &columns], true);
        solution.field = field;
        solution.residual = Residual::new(&factored, &variances, &solution.weights, member.left);
        solution.residual.misfit = Some(settled.moments.misfit(&settled.estimate));
        solution.residual.rows = settled.moments.rows;
        solution.drop_distant_rivals(&factored, member.left);
    }
    progress.advance(1)?;
    Ok(Outcome { solutions, factored, sigma, joint, notes })
}

/// For each term, whether the noise has erased its sine or cosine; and notes that say so.
fn erased_waves(
    data: &Surveyed,
    library: &Library,
    design: &Design,
    noise: &Noise,
    options: &FitOptions,
) -> Result<(Vec<bool>, Vec<String>)> {
    let is_erased =
        |term: &Term| noise.damping(&design.units.scaled(term).function) < LEAST_DAMPING;
    let erased: Vec<_> = library.terms().iter().map(is_erased).collect();
    let Some(first) = erased.iter().position(|&erased| erased) else {
        return Ok((erased, Vec::new()));
    };
    let cause = format!(
        "noise has erased {}: it is too large for the period",
        data.names.function_text(&library.terms()[first].function)
    );
    if options.keep_all {
        return Err(Error::input(cause, "Leave that term out, or give data with less noise"));
    }
    let count = erased.iter().filter(|&&erased| erased).count();
    Ok((erased, vec![format!("{count} terms are left out, because {cause}.")]))
}
