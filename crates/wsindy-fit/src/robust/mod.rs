//! The `robust` estimator: unbiased columns, whitened rows, errors in variables, and a search.

mod band;
mod selection;
mod whitened;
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
    solvers::Factored,
    verdict::{Residual, Solution, rivals},
};
use selection::{Moves, Settled};
use whitening::{Member, NoisySystem};

/// The least σ of the noise model, in internal units. Clean data needs some weighting too.
const LEAST_SIGMA: f64 = 1e-7;
/// A sine that noise damps below this cannot be restored.
const LEAST_DAMPING: f64 = 0.05;
/// The most candidates of a joint fit; past it, each equation brings only its likeliest.
const JOINT_CANDIDATES: usize = 400;
/// The most `rows × band²` of a joint fit.
const JOINT_COST: f64 = 3e10;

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

/// What a term must add to twice the log-likelihood to be selected. The more terms are as simple
/// as it is, the more chances noise has to produce one.
pub(crate) fn prices(terms: &[Term], rows: f64) -> Vec<f64> {
    let complexity = |term: &Term| {
        f64::from(term.order()) + term.function.degree().map_or(1.5, |d| f64::from(d.max(1)))
    };
    let mut all: Vec<_> = terms.iter().map(complexity).collect();
    all.sort_by(f64::total_cmp);
    let (base, per_rank, per_degree) =
        (crate::knob("BASE", 1.0), crate::knob("RANK", 2.0), crate::knob("DEG", 1.0));
    let price = |c: f64| {
        rows.ln()
            + base
            + per_rank * (all.partition_point(|&other| other <= c) as f64).ln()
            + per_degree * c
    };
    terms.iter().map(complexity).map(price).collect()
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
        let settled = if options.keep_all {
            let (plain, all) =
                (system.unwhitened(member, 1.0), (0..member.candidates.len()).collect::<Vec<_>>());
            system.settle_once(
                std::slice::from_ref(member),
                plain.weights(&plain.corrected(&all, 0.0)),
                Moves::None,
            )
        } else {
            system.select(member, design.independent_rows())
        };
        progress.advance(1).and(settled)
    };
    let mut settled = members.par_iter().map(alone).collect::<Result<Vec<_>>>()?;
    let together = fit_jointly(&system, &members, &settled, options)?;
    let joint = together.is_some();

    let mut solutions = Vec::new();
    for (i, (field, _)) in library.equations().enumerate() {
        let member = &members[i];
        let (weights, std_errors) = match &together {
            Some(together) => together[i].clone(),
            None => (settled[i].weights(), settled[i].whitened.std_errors(&settled[i].estimate)),
        };
        let support: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
        if support != settled[i].estimate.support {
            settled[i] =
                system.settle_once(std::slice::from_ref(member), weights.clone(), Moves::None)?;
        }
        let Settled { whitened, estimate } = &settled[i];
        let in_columns = |weights: Vec<(usize, f64)>| {
            weights.into_iter().map(|(j, w)| (member.candidates[j], w)).collect::<Vec<_>>()
        };
        let refit = |support: &[usize]| in_columns(whitened.weights(&whitened.estimate(support)));
        let rivals = if options.keep_all {
            Vec::new()
        } else {
            rivals(&whitened.subsets(estimate), &support, refit)
        };
        let weights = in_columns(weights);
        let columns: Vec<_> = weights.iter().map(|&(j, _)| j).chain([member.left]).collect();
        let variances =
            system.noise.noise_gram(|k, l| f64::from(k == l), [&columns, &columns], true);
        let mut residual = Residual::new(&factored, &variances, &weights, member.left);
        (residual.misfit, residual.rows) = (Some(estimate.misfit), whitened.rows);
        solutions.push(Solution { field, weights, std_errors, residual, rivals });
    }
    progress.advance(1)?;
    Ok(Outcome { solutions, factored, sigma, joint, notes })
}

/// One equation's weights, by its own candidates, and their standard errors.
type Fitted = (Vec<(usize, f64)>, Vec<f64>);

/// The equations of a system share their noise, so each one's residual tells of the others'.
/// Refits them together, unless there is one equation or the cost is too high.
fn fit_jointly(
    system: &NoisySystem,
    members: &[Member],
    alone: &[Settled],
    options: &FitOptions,
) -> Result<Option<Vec<Fitted>>> {
    let band =
        system.noise.reach().iter().enumerate().map(|(k, reach)| ((reach - k + 1) as f64).powi(2));
    if members.len() < 2
        || band.sum::<f64>() * (members.len() as f64).powi(3) > JOINT_COST
        || crate::knob("JOINT", 1.0) == 0.0
    {
        return Ok(None);
    }
    let (mut stacked, mut weights, mut places) = (Vec::new(), Vec::new(), Vec::new());
    for (i, (member, settled)) in members.iter().zip(alone).enumerate() {
        let support = &settled.estimate.support;
        let likeliest = settled
            .whitened
            .subsets(&settled.estimate)
            .likeliest(support, JOINT_CANDIDATES / members.len());
        let place = |j: usize| places.len() + likeliest.partition_point(|&other| other < j);
        weights.extend(settled.weights().into_iter().map(|(j, w)| (place(j), w)));
        places.extend(likeliest.iter().map(|&j| (i, j)));
        stacked.push(Member {
            left: member.left,
            candidates: likeliest.iter().map(|&j| member.candidates[j]).collect(),
        });
    }
    let joint = system.settle_once(
        &stacked,
        weights,
        if options.keep_all { Moves::None } else { Moves::Local },
    )?;
    let mut fitted = vec![Fitted::default(); members.len()];
    for ((place, weight), std_error) in
        joint.weights().into_iter().zip(joint.whitened.std_errors(&joint.estimate))
    {
        let (i, j) = places[place];
        fitted[i].0.push((j, weight));
        fitted[i].1.push(std_error);
    }
    Ok(Some(fitted))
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
