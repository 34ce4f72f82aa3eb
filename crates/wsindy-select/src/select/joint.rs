//! The equations of a system share their noise, so each one's residual tells of the others'.

use wsindy_estimate::{DISTANT, Finalist, Regression, stack};
use wsindy_model::Result;
use wsindy_system::residual_norm;

use super::alternation::{Moves, Selector};
use crate::solution::{RivalFit, Solution};

/// The solutions of the equations that can be refitted together, each with its number in `alone`.
/// Those are the ones whose residual is noise, if there are several and the budget lasts.
pub(super) fn refit(
    system: &Selector,
    alone: &[(usize, &Regression, &Finalist)],
    keep_all: bool,
) -> Result<Vec<(usize, Solution)>> {
    let limited = alone.iter().filter(|(.., finalist)| finalist.is_noise_limited());
    let (numbers, team): (Vec<_>, Vec<_>) = limited.map(|&(i, r, f)| (i, (r, f))).unzip();
    let candidates: usize = team.iter().map(|(regression, _)| regression.candidates.len()).sum();
    if team.len() < 2 || !system.affords_joint_fit(team.len(), candidates) {
        return Ok(Vec::new());
    }
    let solutions = fit_together(system, &team, keep_all)?;
    // A null vector of the library can cancel the other equations' noise. It is no equation, and
    // leaves far more of its own left side than the equation that was fitted alone.
    let is_null = |((regression, alone), joint): (&(&Regression, &Finalist), &Solution)| {
        let residual = |weights: &[_]| residual_norm(system.z, weights, regression.left);
        residual(&joint.weights) > DISTANT * residual(&regression.columns_of(alone.weights()))
    };
    let is_sound = !team.iter().zip(&solutions).any(is_null);
    Ok(numbers.into_iter().zip(solutions).filter(|_| is_sound).collect())
}

fn fit_together(
    system: &Selector,
    team: &[(&Regression, &Finalist)],
    keep_all: bool,
) -> Result<Vec<Solution>> {
    let (mut regressions, mut weights, mut first) = (Vec::new(), Vec::new(), 0);
    for &(regression, finalist) in team {
        weights.extend(finalist.weights().into_iter().map(|(j, w)| (first + j, w)));
        first += regression.candidates.len();
        regressions.push(regression.clone());
    }
    let moves = if keep_all { Moves::None } else { Moves::Local };
    let alone: Vec<_> = weights.iter().map(|&(j, _)| j).collect();
    let finalist = system.settle(&regressions, weights, moves)?;
    // What is more than noise is not shared as noise is, so it must not pay for costlier terms.
    let is_costlier = finalist.estimate.penalty > finalist.moments.estimate(&alone).penalty;
    if (is_costlier && finalist.misfit() > finalist.moments.plausible_misfit())
        || system.budget.is_spent()
    {
        return Ok(Vec::new());
    }
    Ok(solutions(system, &regressions, finalist, keep_all)?.0)
}

/// Each regression's weights, standard errors and rivals, by the columns of the weak system; and the
/// model that they come from.
pub(super) fn solutions(
    system: &Selector,
    regressions: &[Regression],
    finalist: Finalist,
    keep_all: bool,
) -> Result<(Vec<Solution>, Finalist)> {
    let (finalist, rivals) =
        if keep_all { (finalist, Vec::new()) } else { system.confirm(regressions, finalist)? };
    let Finalist { moments, estimate, .. } = &finalist;
    let stacked = stack(regressions);
    let of_regression = |i: usize, weights: &[(usize, f64)]| -> Vec<_> {
        weights
            .iter()
            .filter(|(c, _)| stacked[*c].0 == i)
            .map(|&(c, w)| (stacked[c].1, w))
            .collect()
    };
    let support = estimate.support();
    let errors: Vec<_> = support.iter().copied().zip(finalist.std_errors()).collect();
    let solution = |i: usize| Solution {
        weights: of_regression(i, &finalist.weights()),
        std_errors: of_regression(i, &errors).into_iter().map(|(_, error)| error).collect(),
        ..Solution::default()
    };
    let mut solutions: Vec<_> = (0..regressions.len()).map(solution).collect();
    for other in rivals {
        let rival = other.estimate.support();
        let changes =
            support.iter().chain(rival).filter(|c| support.contains(c) != rival.contains(c));
        let mut changed: Vec<_> = changes.map(|&c| stacked[c].0).collect();
        // A term may move to another equation, as damping can where only the sum is seen. Any other
        // change in two equations at once is two rivals, each of which is also listed alone.
        let is_moved = changed.len() == 2 && rival.len() == support.len();
        changed.dedup();
        if changed.len() > 1 && !is_moved {
            continue;
        }
        for i in changed {
            let weights = of_regression(i, &moments.weights(&other.estimate));
            solutions[i].add_rival(RivalFit::new(&other, support, weights));
        }
    }
    Ok((solutions, finalist))
}
