//! The best model of each size by the whitened weak residual, by stepwise regression from the chosen one.

use std::iter::successors;

use faer::Mat;
use wsindy_estimate::Estimate;
use wsindy_model::Rung;
use wsindy_system::{DEPTH, MOST_EXTRA, residual_norm};

use super::Tested;
use crate::{
    solution::{Solution, Step},
    writer::Writer,
};

/// A system of many equations has hundreds of smaller models, of which only so many are listed.
const MOST_SMALLER: usize = 12;

impl Tested {
    /// The equations with ever fewer terms, and those with ever more.
    pub(super) fn steps(&self, z: &Mat<f64>) -> [Vec<Step>; 2] {
        let (moments, chosen) = (&self.finalist.moments, &self.finalist.estimate);
        let best = |supports: Vec<Vec<usize>>| {
            let fits = supports
                .iter()
                .filter(|support| (1..=DEPTH).contains(&support.len()))
                .map(|support| moments.trial(support));
            fits.min_by(|a, b| moments.misfit(a).total_cmp(&moments.misfit(b)))
        };
        let fewer = |now: &Estimate| {
            let without =
                |out: &usize| now.support().iter().copied().filter(|j| j != out).collect();
            best(now.support().iter().map(without).collect())
        };
        let more = |now: &Estimate| {
            let with = |new: usize| {
                (0..moments.size()).filter(|j| *j == new || now.support().contains(j)).collect()
            };
            best((0..moments.size()).filter(|j| !now.support().contains(j)).map(with).collect())
        };
        let step = |estimate: Estimate| {
            let (weights, left) =
                (self.regression.columns_of(moments.weights(&estimate)), self.regression.left);
            let relative = residual_norm(z, &weights, left) / z.col(left).norm_l2();
            Step { weights, relative, misfit: moments.misfit(&estimate) / moments.misfit(chosen) }
        };
        [
            successors(fewer(chosen), fewer).map(step).collect(),
            successors(more(chosen), more).take(MOST_EXTRA).map(step).collect(),
        ]
    }
}

/// The ladder of a system. Each rung changes the one equation that loses least, or gains most.
pub(crate) fn ladder(writer: &Writer, solutions: &[Solution]) -> Vec<Rung> {
    let velocity = &writer.library.velocity;
    let rung = |direction: usize, taken: &[usize]| {
        let own = |(solution, taken): (&Solution, &usize)| match taken
            .checked_sub(1)
            .map(|i| &solution.steps[direction][i])
        {
            Some(step) => (writer.equation(solution.field, &step.weights, &[]), step.relative),
            None => (
                writer.equation(solution.field, &solution.weights, &[]),
                solution.residual.relative,
            ),
        };
        let (equations, residuals): (Vec<_>, Vec<_>) = solutions.iter().zip(taken).map(own).unzip();
        Rung {
            size: equations.iter().map(|equation| equation.terms.len()).sum(),
            equations: equations
                .iter()
                .map(|equation| writer.names.equation_text(equation))
                .collect(),
            path_error: None,
            relative_residual: Some(
                (residuals.iter().map(|r| r * r).sum::<f64>() / residuals.len() as f64).sqrt(),
            )
            .filter(|r| r.is_finite()),
            chosen: taken.iter().all(|&steps| steps == 0),
        }
    };
    let chain = |direction: usize| {
        let next = move |taken: &Vec<usize>| {
            let open = solutions.iter().zip(taken).filter_map(|(own, &taken)| {
                Some((own.field, own.steps[direction].get(taken)?.misfit))
            });
            let (field, _) = open.min_by(|a, b| a.1.total_cmp(&b.1))?;
            // The components of a velocity have one equation.
            let moves = |own: &Solution| {
                own.field == field || [own.field, field].iter().all(|f| velocity.contains(f))
            };
            Some(
                solutions
                    .iter()
                    .zip(taken)
                    .map(|(own, taken)| taken + usize::from(moves(own)))
                    .collect(),
            )
        };
        successors(Some(vec![0; solutions.len()]), next).map(move |taken| rung(direction, &taken))
    };
    let mut all: Vec<_> = chain(0).take(1 + MOST_SMALLER).collect();
    all.reverse();
    all.extend(chain(1).skip(1).take(MOST_EXTRA));
    all
}
