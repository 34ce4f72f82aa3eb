//! A stated model: nothing is selected, and its parameters are estimated.

mod narrow;
mod read;

mod start;
mod system_file;

use serde_json::Value;
use wsindy_estimate::verdict::Doubt;
use wsindy_estimate::{Estimated, Linearised, Setting, Step, Tie, Unknown, WeakLaw};
use wsindy_model::{
    Dataset, ErrorKind, Model, Progress, Result, Trajectory, expression::Expression,
};
use wsindy_shooting::Posed;
use wsindy_survey::Surveyed;
use wsindy_system::{Design, FitOptions, Plan, Rows};

use crate::{
    attempts::best_attempt,
    select::Outcome,
    solution::{Solution, for_each_component},
};
use narrow::narrowed;

pub use read::Stated;
pub use system_file::with_system;

/// Fewer times do not show the kind of their noise.
const FEW_TIMES: usize = 64;
/// With more, the weak form's errors are under any instrument's, and a solution would take seconds.
const MOST_TIMES: usize = 100_000;

/// Fits the model of `--equations`. Where the weak form can, it proposes, and an ODE's solution decides.
pub fn fit_stated(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    if let Some(posed) = Posed::if_needed(data, options)? {
        return posed.fit(data, options, None, progress);
    }
    let weak = weak_fit(data, options, progress);
    let Some(posed) =
        Posed::new(data, options).ok().filter(|_| may_be_solved(data, options, &weak))
    else {
        return weak;
    };
    let start = weak.as_ref().ok().filter(|weak| is_explained(weak)).map(Model::values);
    match (posed.fit(data, options, start, progress), weak) {
        (Err(error), _) if error.kind() == ErrorKind::Interrupted => Err(error),
        (Ok(solved), Err(_)) => Ok(solved),
        // Slack could hide the misfit that the weak form saw.
        (Ok(solved), Ok(weak))
            if is_explained(&solved)
                && (is_explained(&weak) || solved.settings["slack"] == 0.0) =>
        {
            Ok(solved)
        }
        (_, weak) => weak,
    }
}

/// Whether noise explains the residual of every equation.
fn is_explained(model: &Model) -> bool {
    let mut found = model.equations.iter().flat_map(|equation| &equation.diagnostics);
    found.all(crate::verdicts::fits)
}

/// Whether an ODE's solution may give closer estimates than its `weak` fit. That takes white noise, where the weak
/// form allows for any kind.
fn may_be_solved(data: &Dataset, options: &FitOptions, weak: &Result<Model>) -> bool {
    let asks_for_rows = options.test_function.is_some()
        || !options.support.is_empty()
        || !options.queries.is_empty();
    let is_white = |weak: &Model| {
        let mut kinds =
            weak.settings.get("noise_kind").and_then(Value::as_array).into_iter().flatten();
        kinds.all(|kind| kind == "white")
            || !is_explained(weak)
            || data.trajectories().iter().all(|run| run.points() < FEW_TIMES)
    };
    data.names().space_dimensions() == 0
        && options.parameters.is_some()
        && !asks_for_rows
        && data.trajectories().iter().map(Trajectory::points).sum::<usize>() <= MOST_TIMES
        && weak.as_ref().map_or_else(|error| error.kind() != ErrorKind::Interrupted, is_white)
}

fn weak_fit(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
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
