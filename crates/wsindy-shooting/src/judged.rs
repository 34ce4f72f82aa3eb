//! A stated ODE is fitted by its solution, and the estimate becomes a model with its verdict.

use serde_json::json;
use wsindy_estimate::{CLOSE_GAP, Expectation, Number, report, with_errors};
use wsindy_model::{
    Dataset, Diagnostics, Equation, Error, Model, NoiseLaw, Parameter, Progress, Result, Rival,
    Statement, significant,
};
use wsindy_survey::{LEAST_FREEDOM, MINOR, RESOLUTION, SIGNIFICANT};
use wsindy_system::FitOptions;

use crate::{
    estimate::{Estimate, Given},
    filter::Level,
    posed::{Posed, measurements},
    problem::Problem,
    record::Record,
    residuals::Residuals,
};
use wsindy_estimate::verdict::{Doubt, Evidence, Test};

impl Posed {
    /// The model. `start` has the values of the parameters, if another fit has found them.
    pub fn fit(
        &self,
        data: &Dataset,
        options: &FitOptions,
        start: Option<Vec<f64>>,
        progress: &dyn Progress,
    ) -> Result<Model> {
        let columns = self.statement.columns();
        let measured = measurements(data, &columns, self.names.inputs())?;
        let record = Record::new(&measured)?;
        let given = self.given(data, &record, options)?;
        let problem =
            Problem::new((&self.names, &self.formulas), &self.declared, record, progress)?;
        let names = self.unknowns(&problem, data.trajectories().len());
        check_count(&names, problem.samples())?;
        problem.check_size()?;
        let start = start.map(|parameters| problem.completed(&parameters, &[]));
        let Some(estimate) =
            problem.estimate(&Given { is_sure: start.is_some(), start, ..given })?
        else {
            return Err(Error::input(
                "the solution blew up, or left a term's domain, from every start that was tried",
                "Check the equations' signs and --initial, or give starts or ranges, as in --parameters k=0.5,K=1:100",
            ));
        };
        let numbers = names.iter().zip(&estimate.values).map(|(name, &value)| Number {
            name: name.clone(),
            value,
            is_listed: true,
        });
        let (mut parameters, mut warnings) =
            report(&Vec::from_iter(numbers), &estimate.covariance, &estimate.inseparable);
        parameters
            .iter_mut()
            .zip(&estimate.intervals)
            .for_each(|(parameter, interval)| parameter.interval = Some(*interval));
        let doubt = self.doubt(&problem, &estimate, &parameters, &mut warnings);
        warnings.extend(self.cautions(data));
        let mut model =
            Model::new(self.names.clone(), self.equations(&estimate, &names, (options, doubt))?)?;
        let mut statement = Statement {
            covariance: (0..self.declared.len())
                .map(|i| (0..self.declared.len()).map(|j| estimate.covariance[(i, j)]).collect())
                .collect(),
            starts: (0..data.trajectories().len())
                .map(|run| problem.first_states(&estimate, run))
                .collect(),
            ..self.statement.clone()
        };
        for ((each, level), found) in
            statement.observe.iter_mut().zip(estimate.levels()).zip(&estimate.residuals)
        {
            (each.noise, each.path_error) = (level.law, Some(found.path_error));
        }
        let spike = |&(run, column, time): &(usize, usize, f64)| json!({"kind": "spike", "trajectory": run, "field": columns[column], "count": 1, "at": [[time]]});
        let laws: Vec<_> = estimate.levels().iter().map(|level| level.law).collect();
        let settings = json!({
            "method": "robust",
            "score": "path",
            "equations": options.equations,
            "parameters": options.parameters,
            "initial": options.initial,
            "observe": options.observe,
            "hidden": Vec::from_iter(self.names.fields().iter().enumerate().filter(|(field, _)| self.formulas.column_of(*field).is_none()).map(|(_, name)| name)),
            "noise": if laws.contains(&NoiseLaw::Lognormal) { NoiseLaw::Lognormal } else { options.noise() },
            "noise_kind": Vec::from_iter(laws.iter().map(|&law| if law == NoiseLaw::Lognormal { "log-normal" } else { "additive" })),
            "samples": problem.samples(),
            "slack": estimate.slack(),
            "keep_outliers": options.keep_outliers,
            "set_aside": Vec::from_iter(estimate.spikes.iter().map(spike)),
        });
        model.settings.extend(
            settings
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(_, value)| !value.is_null())
                .map(|(key, value)| (key.clone(), value.clone())),
        );
        if self.is_plain {
            parameters.truncate(self.declared.len());
            model.settings.retain(|key, _| !["hidden", "noise_kind"].contains(&key.as_str()));
            let level = |(level, found): (&Level, &Residuals)| {
                if level.law == NoiseLaw::Lognormal { found.miss } else { level.sigma }
            };
            return Ok(Model {
                noise: estimate.levels().iter().zip(&estimate.residuals).map(level).collect(),
                warnings,
                parameters,
                ..model
            });
        }
        let noise = estimate.levels().iter().map(|level| level.sigma).collect();
        Ok(Model { noise, warnings, parameters, statement: Some(statement), ..model })
    }

    fn given(&self, data: &Dataset, record: &Record, options: &FitOptions) -> Result<Given> {
        let (columns, variables) = (self.statement.columns(), data.names().variables());
        for (place, column) in columns.iter().enumerate() {
            if record.count(place) == 0 {
                return Err(Error::input(
                    format!("the column {column:?} has no values"),
                    "Give it some, or leave it out of --observe and --fields",
                ));
            }
            if options.noise() == NoiseLaw::Lognormal && !record.is_positive(place) {
                return Err(Error::input(
                    format!("--noise lognormal needs values above 0, and {column:?} has others"),
                    "Leave those cells empty if they are under the limit of detection, or leave --noise out",
                ));
            }
        }
        let of_variable = |column| {
            options.sigma.get(variables.iter().position(|other| other == column)?).copied()
        };
        let sigmas = match options.sigma.len() {
            0 => Some(Vec::new()),
            1 => Some(vec![options.sigma[0]; columns.len()]),
            count if [data.names().fields().len(), variables.len()].contains(&count) => {
                columns.iter().map(of_variable).collect()
            }
            count => (count == columns.len()).then(|| options.sigma.clone()),
        };
        let fault = || {
            Error::input(
                format!("--sigma has {} values", options.sigma.len()),
                format!("Give one, or one for each of {columns:?}"),
            )
        };
        let laws = options.noise.map_or(Vec::new(), |law| vec![law; columns.len()]);
        Ok(Given {
            laws,
            sigmas: sigmas.ok_or_else(fault)?,
            keeps_outliers: options.keep_outliers,
            ..Given::default()
        })
    }

    /// The name of each unknown: `S(0)` is a state at the first time, and `S(0)[2]` that of the second run.
    fn unknowns(&self, problem: &Problem, runs: usize) -> Vec<String> {
        let of_run = |run: usize| {
            let mark = if runs > 1 { format!("[{}]", run + 1) } else { String::new() };
            problem
                .free_states()
                .into_iter()
                .map(move |state| format!("{}(0){mark}", state.text(&self.names)))
        };
        self.statement.parameters.iter().cloned().chain((0..runs).flat_map(of_run)).collect()
    }

    /// Why the model is not `good` even if noise explains its residuals. It adds a warning that names the parameters.
    fn doubt(
        &self,
        problem: &Problem,
        estimate: &Estimate,
        parameters: &[Parameter],
        warnings: &mut Vec<String>,
    ) -> Option<Doubt> {
        let mut vague = Vec::new();
        for (i, Parameter { name, value, std_error, interval }) in parameters.iter().enumerate() {
            let Some((error, [low, high])) = std_error.zip(*interval) else { continue };
            let size = value.abs().max(problem.size(i));
            // A value near 0 is determined if its error is small against what it might have been.
            if !(high - low).is_finite() || error > size || (low > 0.0 && MINOR * high > size) {
                vague.push(format!(
                    "{name} ({})",
                    parameters[i].interval_text().unwrap_or_default()
                ));
            }
            if self.declared.get(i).is_some_and(|declared| declared.range.contains(value)) {
                warnings.push(format!(
                    "{name} lies at an end of its range, so the data would have it beyond."
                ));
            }
        }
        warnings.extend((!vague.is_empty()).then(|| {
            format!(
                "The data do not determine {}. Fix a value, or measure more.",
                vague.join(" or ")
            )
        }));
        let close: Vec<_> = estimate.rivals.iter().filter(|(_, gap)| *gap < CLOSE_GAP).collect();
        for (values, _) in &close {
            warnings.push(format!(
                "A second optimum fits as well: {}. Ranges in --parameters can rule one out.",
                differing(values, parameters.iter().map(|p| &p.name), estimate)
            ));
        }
        let doubts = [
            (!vague.is_empty() || !estimate.inseparable.is_empty(), Doubt::Undetermined),
            (!close.is_empty(), Doubt::Rival),
            (!estimate.is_converged(), Doubt::Unconverged),
            (estimate.freedom < LEAST_FREEDOM / 2, Doubt::FewSamples),
        ];
        doubts.into_iter().find_map(|(holds, doubt)| holds.then_some(doubt))
    }

    /// What the user may not have meant.
    fn cautions(&self, data: &Dataset) -> Vec<String> {
        let (columns, mut all) = (self.statement.columns(), Vec::new());
        let unused = data
            .names()
            .variables()
            .iter()
            .filter(|name| !columns.contains(name) && !self.names.inputs().contains(name));
        for column in unused {
            let twin = self
                .names
                .fields()
                .iter()
                .find(|state| state.to_lowercase() == column.to_lowercase());
            all.extend(twin.map(|state| format!("The state {state} is hidden, and the column {column} is not used. If they are one, spell them alike.")));
        }
        let times = data.trajectories().iter().map(|run| run.axes()[0].coordinates());
        let late = times
            .filter(|t| t.len() > 1 && 0.0 < t[0] && t[0] <= 2.0 * (t[1] - t[0]))
            .map(|t| t[0])
            .next();
        all.extend(late.filter(|_| !self.statement.initial.is_empty()).map(|first| {
            format!("--initial holds at the first time, which is {}. If it is meant for time 0, add a row with that time and empty cells.", significant(first, 4))
        }));
        all
    }

    fn equations(
        &self,
        estimate: &Estimate,
        unknowns: &[String],
        (options, doubt): (&FitOptions, Option<Doubt>),
    ) -> Result<Vec<Equation>> {
        let values = &estimate.values[..self.declared.len()];
        let mut equations = with_errors(
            &|values| self.formulas.equations(&self.names, values),
            values,
            &estimate.covariance,
        )?;
        let is_stated = !options.sigma.is_empty();
        let worst = estimate
            .residuals
            .iter()
            .map(|column| (test(column, estimate, is_stated), column))
            .max_by(|a, b| {
                let rank = |(test, column): &(Test, &Residuals)| {
                    (matches!(test, Test::Failed(_)), column.share)
                };
                rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal)
            });
        let (test, worst) = worst.expect("a column is measured");
        let explained = (1.0 - worst.share.powi(2)).max(0.0);
        let evidence = Evidence {
            has_terms: true,
            is_unresolved: false,
            test,
            explained,
            follows: false,
            is_informative: explained > 0.5,
            doubt,
            least_term: None,
        };
        let (verdict, summary) = evidence.verdict();
        let rival = |(values, gap): &(Vec<f64>, f64)| Rival {
            text: differing(values, unknowns, estimate),
            score_gap: *gap,
        };
        for (field, equation) in equations.iter_mut().enumerate() {
            let own =
                self.formulas.column_of(field).map_or(worst, |column| &estimate.residuals[column]);
            equation.diagnostics = Some(Diagnostics {
                relative_residual: own.share,
                misfit: is_stated.then(|| own.squares / own.count as f64),
                explained,
                path_error: Some(own.path_error),
                verdict,
                summary: summary
                    .replace("The equation", "The solution")
                    .replace("of the left side", "of the data's variance"),
                rivals: estimate.rivals.iter().map(rival).collect(),
            });
        }
        Ok(equations)
    }
}

/// Whether noise explains a column's residuals. If its level `is_stated`, their size is tested too.
fn test(column: &Residuals, estimate: &Estimate, is_stated: bool) -> Test {
    let misfit = column.squares / column.count as f64;
    let most = Expectation { freedom: column.count as f64, ..Expectation::default() }.most();
    match column.share {
        ..RESOLUTION => Test::Negligible,
        _ if is_stated && misfit > most => Test::Failed(Some(misfit.sqrt())),
        // Eight residuals can reach no more than 2.8 deviations, so short records get a lower bar.
        _ if column.is_smooth(SIGNIFICANT.min((column.count as f64).sqrt() * 2.0 / 3.0))
            || estimate.slack() > MINOR =>
        {
            Test::Failed(None)
        }
        _ => Test::Passed,
    }
}

/// The values of another optimum that lie outside the estimate's intervals.
fn differing<'a>(
    values: &[f64],
    names: impl IntoIterator<Item = &'a String>,
    estimate: &Estimate,
) -> String {
    let all = names.into_iter().zip(values).zip(&estimate.intervals);
    let outside = all.filter(|((_, value), [low, high])| !(low..=high).contains(value));
    Vec::from_iter(outside.map(|((name, value), _)| format!("{name} = {}", significant(*value, 4))))
        .join(", ")
}

fn check_count(unknowns: &[String], samples: usize) -> Result<()> {
    let (count, shown) = (unknowns.len(), &unknowns[..unknowns.len().min(12)]);
    let more = if shown.len() < count { ", …" } else { "" };
    (count < samples).then_some(()).ok_or_else(|| Error::input(
        format!("there are {count} unknowns ({}{more}), and only {samples} samples", shown.join(", ")),
        "Give more samples than unknowns: put a number in the place of a parameter, or give first values with --initial",
    ))
}
