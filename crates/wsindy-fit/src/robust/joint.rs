//! The equations of a system share their noise, so each one's residual tells of the others'.

use wsindy_model::Result;
use wsindy_weak::ROUNDS;

use super::{
    finalist::Finalist,
    selection::Moves,
    whitening::{NoisySystem, Regression, stack, turns_for},
};
use crate::verdict::{RivalFit, Solution};

/// The most entries of its band, its rows and the weak system together: 128 MiB.
const MOST_ENTRIES: usize = 1 << 24;

/// The solutions of the equations that can be refitted together, each with its number in `alone`.
/// Those are the ones whose residual is noise, if there are several and the budget lasts.
pub(super) fn refit(
    system: &NoisySystem,
    alone: &[(usize, &Regression, &Finalist)],
    keep_all: bool,
) -> Result<Vec<(usize, Solution)>> {
    let limited = alone.iter().filter(|(.., finalist)| finalist.is_noise_limited());
    let (numbers, team): (Vec<_>, Vec<_>) = limited.map(|&(i, r, f)| (i, (r, f))).unzip();
    let candidates: usize = team.iter().map(|(regression, _)| regression.candidates.len()).sum();
    if team.len() < 2 || !is_affordable(system, team.len(), candidates) {
        return Ok(Vec::new());
    }
    Ok(numbers.into_iter().zip(fit_together(system, &team, keep_all)?).collect())
}

/// Whether the memory and the budget allow a joint fit of so many equations and candidates.
pub(super) fn is_affordable(system: &NoisySystem, equations: usize, candidates: usize) -> bool {
    let reach = system.noise.model.reach();
    let width = reach.iter().enumerate().map(|(k, reach)| reach - k + 1).max().unwrap_or(0);
    let rows = equations * reach.len();
    let entries = rows * ((2 * equations * width).min(rows) + candidates);
    entries + system.z.nrows() * system.z.ncols() <= MOST_ENTRIES
        && system.budget.affords(ROUNDS * turns_for(equations))
}

fn fit_together(
    system: &NoisySystem,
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
    // What is more than noise is not shared as noise is, so it must not pay for dearer terms.
    let is_dearer = finalist.estimate.price > finalist.moments.estimate(&alone).price;
    let is_misled = is_dearer && finalist.misfit() > finalist.moments.plausible_misfit();
    if is_misled || system.budget.is_spent() {
        return Ok(Vec::new());
    }
    Ok(solutions(system, &regressions, finalist, keep_all)?.0)
}

/// Each regression's weights, standard errors and rivals, by the columns of the weak system; and the
/// model that they come from.
pub(super) fn solutions(
    system: &NoisySystem,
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
