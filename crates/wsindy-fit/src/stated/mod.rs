//! A stated model: nothing is selected, and its parameters are estimated.

mod hidden;
mod narrow;
mod read;
mod solved;
mod start;

use wsindy_estimate::{Estimated, Linearised, Setting, Step, Tie, Unknown, WeakLaw};
use wsindy_model::{Dataset, Model, Progress, Result, expression::Expression};
use wsindy_survey::Surveyed;
use wsindy_system::{Design, FitOptions, Plan, Rows};

use crate::{
    attempts::best_attempt,
    select::Outcome,
    solution::{Solution, for_each_component},
    verdict::Doubt,
};
use narrow::narrowed;

pub(crate) use hidden::Posed;
pub use hidden::measurements;
pub(crate) use read::Stated;

/// Fits the model of `--equations`.
pub(crate) fn fit_stated(
    data: &Dataset,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
    if let Some(posed) = Posed::if_needed(data, options)? {
        return posed.fit(data, options, None, progress);
    }
    let (narrowed, mut options) = narrowed(data, options)?;
    let data = Surveyed::new(narrowed.as_ref().unwrap_or(data), &options, progress)?;
    let mut stated = Stated::new(data.names, &options)?;
    options.time_order = stated.blueprint.orders.iter().copied().max();
    stated.start(&data.cautious(), &options, progress)?;
    let attempt =
        |data: &Surveyed, rows: Rows, _: &_| stated.attempt(data, rows, &options, progress);
    best_attempt(&data, &options, &attempt)?.model(&options)
}

impl Stated {
    fn law(&self) -> WeakLaw<'_> {
        let right = |summands: &[(Expression, Expression)]| {
            Expression::sum(
                summands.iter().map(|(a, b)| Expression::product([a.clone(), b.clone()])),
            )
        };
        let sides = self.sides.iter().map(|(field, summands)| (*field, right(summands))).collect();
        let unknowns = self.blueprint.symbols.parameters().iter().cloned().enumerate().collect();
        WeakLaw { blueprint: &self.blueprint, sides, unknowns }
    }

    fn attempt(
        &self,
        data: &Surveyed,
        rows: Rows,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<(Plan, Outcome)> {
        let mut design = Plan::draft(data, &self.blueprint, options, rows)?.design;
        let law = self.law();
        let setting = Setting { data, form: &design.form(data, options), options, progress };
        let found = law.estimate(setting, self.blueprint.values())?;
        let (parameters, notes) = law.report(&found, |_| true);
        let errors =
            (0..law.sides.len()).map(|side| coefficient_errors(&law, side, &found, &design));
        let errors = errors.collect::<Result<Vec<_>>>()?;
        let doubt = (!found.is_converged()).then_some(Doubt::Unconverged);
        let Estimated { linearised: Linearised { library, ties, .. }, step, .. } = found;
        let Step { residuals, kicks, conditioning, joint, ways, .. } = step;
        let solution = |((Tie { field, weights, .. }, residual), std_errors)| Solution {
            field,
            weights,
            std_errors,
            residual,
            doubt: doubt.clone(),
            ..Solution::default()
        };
        let solutions = ties.into_iter().zip(residuals).zip(errors).map(solution).collect();
        let solutions = for_each_component(&library, solutions);
        design.notes.extend(design.check_domains(library.terms(), data, options)?);
        let outcome = Outcome { solutions, conditioning, kicks, joint, ways, notes, parameters };
        Ok((Plan { library, design }, outcome))
    }
}

/// The standard error of each weight of a side, by the delta method. A fixed number has none.
fn coefficient_errors(
    law: &WeakLaw,
    side: usize,
    found: &Estimated,
    design: &Design,
) -> Result<Vec<f64>> {
    let (library, (field, right)) = (&found.linearised.library, &law.sides[side]);
    let here = law.terms(right, &found.values)?;
    let mut slopes = vec![Vec::new(); here.len()];
    for &(parameter, _) in &law.unknowns {
        let (mut values, step) =
            (found.values.clone(), Unknown::free(parameter).step(found.values[parameter]));
        values[parameter] += step;
        let there = law.terms(right, &values).ok().filter(|there| there.len() == here.len());
        for (i, slopes) in slopes.iter_mut().enumerate() {
            slopes.push(
                there
                    .as_ref()
                    .map_or(0.0, |there| (there[i].coefficient - here[i].coefficient) / step),
            );
        }
    }
    let error = |&(j, _): &(usize, f64)| {
        let place =
            here.iter().position(|part| part.term == library.columns[j]).expect("it is the side's");
        let unit = design
            .units
            .coefficient(&library.columns[library.left_side(*field)], &here[place].term);
        let is_fixed = slopes[place].iter().all(|&slope| slope == 0.0);
        if is_fixed { f64::NAN } else { found.error_of(&slopes[place]) / unit }
    };
    Ok(found.linearised.ties[side].weights.iter().map(error).collect())
}
