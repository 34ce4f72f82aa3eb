//! The equations of a system share their noise, so each one's residual tells of the others'.

use wsindy_model::Result;

use super::{
    selection::{Moves, Settled},
    whitening::{Member, NoisySystem, stack},
};
use crate::verdict::{Challenger, Solution};

/// The most candidates of a joint fit; past it, each equation brings only its likeliest.
const MOST_CANDIDATES: usize = 300;
/// The most `rows × band²` of a joint fit.
const MOST_COST: f64 = 3e10;

/// The solutions of the equations that can be refitted together, each with its number. Those are
/// the `eligible` ones whose residual is noise, if there are several and the cost is not too high.
pub(super) fn refit(
    system: &NoisySystem,
    members: &[Member],
    alone: &[Settled],
    eligible: impl Fn(usize) -> bool,
    keep_all: bool,
) -> Result<Vec<(usize, Solution)>> {
    let team: Vec<_> =
        (0..members.len()).filter(|&i| eligible(i) && alone[i].is_noise_limited()).collect();
    let band =
        system.noise.reach().iter().enumerate().map(|(k, reach)| ((reach - k + 1) as f64).powi(2));
    if team.len() < 2 || band.sum::<f64>() * (team.len() as f64).powi(3) > MOST_COST {
        return Ok(Vec::new());
    }
    let pairs: Vec<_> = team.iter().map(|&i| (&members[i], &alone[i])).collect();
    Ok(team.into_iter().zip(fit_together(system, &pairs, keep_all)?).collect())
}

fn fit_together(
    system: &NoisySystem,
    team: &[(&Member, &Settled)],
    keep_all: bool,
) -> Result<Vec<Solution>> {
    let (mut narrowed, mut weights, mut first) = (Vec::new(), Vec::new(), 0);
    for (member, settled) in team {
        let likeliest = settled.moments.likeliest(&settled.estimate, MOST_CANDIDATES / team.len());
        let place = |j: usize| first + likeliest.partition_point(|&other| other < j);
        weights.extend(settled.weights().into_iter().map(|(j, w)| (place(j), w)));
        first += likeliest.len();
        let candidates = likeliest.iter().map(|&j| member.candidates[j]).collect();
        narrowed.push(Member { candidates, ..(*member).clone() });
    }
    let mut settled =
        system.settle(&narrowed, weights, if keep_all { Moves::None } else { Moves::Local })?;
    if !keep_all {
        settled = system.allow_for_leverage(&mut narrowed, settled)?;
    }
    Ok(solutions(system, &narrowed, settled, keep_all)?.0)
}

/// Each member's weights, standard errors and rivals, by the columns of the weak system; and the
/// model that they come from.
pub(super) fn solutions(
    system: &NoisySystem,
    members: &[Member],
    settled: Settled,
    keep_all: bool,
) -> Result<(Vec<Solution>, Settled)> {
    let (settled, rivals) =
        if keep_all { (settled, Vec::new()) } else { system.confirm(members, settled)? };
    let Settled { moments, estimate, .. } = &settled;
    let stacked = stack(members);
    let of_member = |i: usize, weights: &[(usize, f64)]| -> Vec<_> {
        weights
            .iter()
            .filter(|(c, _)| stacked[*c].0 == i)
            .map(|&(c, w)| (stacked[c].1, w))
            .collect()
    };
    let support = estimate.support();
    let errors: Vec<_> = support.iter().copied().zip(settled.std_errors()).collect();
    let solution = |i: usize| Solution {
        weights: of_member(i, &settled.weights()),
        std_errors: of_member(i, &errors).into_iter().map(|(_, error)| error).collect(),
        ..Solution::default()
    };
    let mut solutions: Vec<_> = (0..members.len()).map(solution).collect();
    for mut other in rivals {
        let rival = other.estimate.support();
        let changes =
            support.iter().chain(rival).filter(|c| support.contains(c) != rival.contains(c));
        let mut changed = changes.map(|&c| stacked[c].0);
        // A change in two equations at once is two rivals, each of which is also listed alone.
        if let Some(i) = changed.next().filter(|&i| changed.all(|other| other == i)) {
            other.fit_gap /= members[i].dispersion;
            other.score_gap /= members[i].dispersion;
            solutions[i].rivals.extend(Challenger::new(
                &other,
                support,
                of_member(i, &moments.weights(&other.estimate)),
            ));
        }
    }
    Ok((solutions, settled))
}
