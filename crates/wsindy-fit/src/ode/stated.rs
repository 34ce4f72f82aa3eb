//! A stated map, law with process noise or law with delays, whose fields are all measured.

use std::sync::Arc;

use faer::Col;
use wsindy_estimate::{
    Number, Residuals, Unknown, independent, least_squares, report,
    verdict::{Doubt, Evidence, Test},
    with_errors,
};
use wsindy_model::{
    Diagnostics, Equation, Error, Kind, Model, Parameter, ProcessNoise, Progress, Result, Written,
    expression::Node, lists::items,
};
use wsindy_path::{Binned, Formula, Goal, Innovations, Law, Path, PathFit, Summand};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions};

use super::{
    binning::binned,
    delays::Delays,
    examination::test,
    sampled::{describe, process_noise, record, step_error, verdict},
    surprises::{Flaw, flaw},
};

/// What each parameter without a start is tried from, in turn with the next one's.
const STARTS: [f64; 5] = [1.0, 0.1, 10.0, -1.0, 0.01];

/// Every field has an equation.
pub(crate) fn fit_written(
    kind: Kind,
    data: &Surveyed,
    options: &FitOptions,
    delays: Option<&Delays>,
    progress: &dyn Progress,
) -> Result<Model> {
    let (names, blueprint) = (data.names, Blueprint::new(data.names, options)?);
    let (symbols, mut texts) = (&blueprint.symbols, Vec::new());
    for text in items(options.equations.as_deref().unwrap_or_default()) {
        texts.push((symbols.written().written(text, names.fields().len())?, text));
    }
    texts.sort_by_key(|(written, _)| written.field);
    let written: Vec<_> = texts
        .iter()
        .map(|(written, _)| Written {
            right: symbols.adopt(&written.right),
            noise: written.noise.as_ref().map(|factor| symbols.adopt(factor)),
            ..written.clone()
        })
        .collect();
    blueprint.check_use(&Vec::from_iter(
        written.iter().flat_map(|each| [&each.right].into_iter().chain(&each.noise)),
    ))?;
    let mut record = if kind == Kind::Ode {
        binned(data, options)
    } else {
        record((kind, usize::MAX), data, options)?
    };
    record = delays.map_or(record.clone(), |delays| delays.applied(&record));
    // With no dW at all, as under --kind sde, each equation has its own.
    let stated_slack = |each: &Written| {
        each.noise
            .as_ref()
            .map_or(Some(0.0), |factor| factor.constant().map(|factor| factor * factor))
    };
    record.stated_slack = written
        .iter()
        .filter(|_| written.iter().any(|each| each.noise.is_some()))
        .map(stated_slack)
        .collect();
    let law = law(&written, &blueprint, &record)?;
    let fit_from = |record: &Binned, law: Law, path: &Path| {
        PathFit::new(record, law, (path, None), Goal::LIKELIEST, progress)
    };
    let first = fit_from(&record, Law::empty(law.orders.clone()), &Path::through(&record))?;
    let started =
        first.and_then(|first| Some((start(&record, &first, law, &blueprint)?, first.path)));
    let Some(mut fit) =
        started.map(|(law, path)| fit_from(&record, law, &path)).transpose()?.flatten()
    else {
        return Err(Error::input(
            "the stated law has no path through the data",
            "Check its terms' domains, or give starts, as in --parameters k=0.5",
        ));
    };
    let mut delays = delays.cloned();
    if let Some(delays) = &mut delays {
        delays.settle((&record.clone(), &fit.clone()), &mut |moved| {
            let again = fit_from(&moved, fit.law.clone(), &Path::through(&moved))?;
            (record, fit) =
                again.clone().map_or((record.clone(), fit.clone()), |again| (moved, again));
            Ok(again)
        })?;
    }

    let rows = Innovations::new(&record, &fit.law, &fit.path, &fit.levels);
    let joint = delays.as_ref().and_then(|delays| delays.regression(&record, &fit));
    let covariance = joint.map_or(&fit.covariance * fit.dispersion(), |(_, covariance)| covariance);
    let number = |(unknown, value): &(Unknown, f64)| Number {
        name: symbols.parameters()[unknown.parameter].clone(),
        value: *value,
        is_listed: true,
    };
    let inseparable = rows
        .iter()
        .flat_map(|rows| independent(&faer::concat![[rows.columns, rows.residual.as_mat()]]).1)
        .collect::<Vec<_>>();
    let (mut parameters, warnings) =
        report(&Vec::from_iter(fit.law.parameters.iter().map(number)), &covariance, &inseparable);
    let factors = noise_factors(&written, &blueprint, (&record, &fit))?;
    let at = |values: &[f64]| {
        let all: Vec<_> = parameters
            .iter()
            .zip(values)
            .map(|(each, &value)| Parameter { value, ..each.clone() })
            .chain(factors.iter().cloned())
            .collect();
        texts.iter().map(|(_, text)| names.parse_equation_with(text, &all)).collect()
    };
    let mut equations: Vec<Equation> = with_errors(&at, &fit.law.values(), &covariance)?;
    parameters.extend(
        factors.into_iter().chain(delays.iter().flat_map(|delays| delays.parameters(&covariance))),
    );
    let doubts = [
        (!fit.is_converged, Doubt::Unconverged),
        (
            !warnings.is_empty() || parameters.iter().any(|each| each.std_error.is_none()),
            Doubt::Undetermined,
        ),
    ];
    let doubt = doubts.into_iter().find_map(|(holds, doubt)| holds.then_some(doubt));
    for (field, equation) in equations.iter_mut().enumerate() {
        if record.stated_slack.get(field).is_none_or(Option::is_none) {
            equation.process_noise = process_noise(&record, &fit, field);
        }
        let flaw = rows
            .as_ref()
            .filter(|_| kind != Kind::Ode)
            .and_then(|rows| flaw(&record, rows, field))
            .filter(|flaw| *flaw == Flaw::Smooth || kind == Kind::Sde);
        let (found, misfit) = test((data, &record), &fit, field);
        let (test, explained) = (
            if flaw.is_some() && found == Test::Passed { Test::Failed(None) } else { found },
            fit.explained(field),
        );
        let evidence = Evidence {
            has_terms: true,
            is_unresolved: false,
            test,
            explained,
            follows: false,
            is_informative: true,
            doubt: doubt.clone(),
            least_term: None,
        };
        let (verdict, summary) = verdict(&evidence, equation.process_noise.is_some(), flaw);
        let path_error = (kind != Kind::Sde && fit.is_exact())
            .then(|| fit.path.residuals(&record, field).mean_square.sqrt() / record.spreads[field]);
        let relative_residual = step_error(&record, &fit, rows.as_ref(), field);
        equation.diagnostics = Some(Diagnostics {
            relative_residual,
            misfit: (kind == Kind::Ode).then_some(misfit),
            explained,
            path_error,
            verdict,
            summary,
            rivals: Vec::new(),
        });
    }
    let mut model = Model { parameters, warnings, ..Model::new(names.clone(), equations)? };
    describe(&mut model, (data, &record), &fit, options);
    Ok(model)
}

/// The law, whose parameters have no values yet.
fn law(written: &[Written], blueprint: &Blueprint, record: &Binned) -> Result<Law> {
    let mut law = Law::empty(written.iter().map(|each| each.time_order.max(1)).collect());
    for Written { field, right, time_order, .. } in written {
        let is_possible = record.fields.len() == written.len()
            && (*time_order == 0) == (record.kind == Kind::Map)
            && (*time_order <= 2 || record.kind == Kind::Ode);
        let formula = Formula::new(right, &blueprint.symbols, record)
            .filter(|formula| is_possible && formula.suits(&law.orders));
        let cause = || {
            format!(
                "--equations: {} cannot be fitted as a law of the kind {}",
                right.text(blueprint.symbols.scope()),
                record.kind
            )
        };
        let remedy = "Solve for the highest derivative, of second order at most; write a map like x_next; and use only fields and inputs that change";
        law.summands.push(Summand {
            field: *field,
            formula: Arc::new(formula.ok_or_else(|| Error::input(cause(), remedy))?),
            coefficient: None,
        });
    }
    let is_held = |&p: &usize| {
        law.summands.iter().any(|summand| summand.formula.parameters().any(|other| other == p))
    };
    law.parameters = (0..blueprint.parameters.len())
        .filter(is_held)
        .map(|p| (Unknown::free(p), f64::NAN))
        .collect();
    Ok(law)
}

/// The regression of the samples on a law, as the filter of the law with no terms whitens them.
struct Regression<'a> {
    law: &'a Law,
    path: &'a Path,
    rows: Innovations,
}

impl Residuals for Regression<'_> {
    fn at(&self, values: &[f64]) -> Option<Col<f64>> {
        let value = |p: usize| {
            self.law
                .parameters
                .iter()
                .position(|(unknown, _)| unknown.parameter == p)
                .map_or(f64::NAN, |place| values[place])
        };
        let mut left = self.rows.residual.clone();
        for summand in &self.law.summands {
            left -= self
                .rows
                .columns_of(summand.field, &[&summand.formula.values(self.path, &value)?])
                .col(0);
        }
        Some(left / self.rows.residual.norm_l2()).filter(|left| left.is_all_finite())
    }

    fn step(&self, i: usize, value: f64) -> f64 {
        self.law.parameters[i].0.step(value)
    }
}

/// The law at the best end of that regression from several starts.
fn start(record: &Binned, empty: &PathFit, mut law: Law, blueprint: &Blueprint) -> Option<Law> {
    let regression = Regression {
        law: &law,
        path: &empty.path,
        rows: Innovations::new(record, &empty.law, &empty.path, &empty.levels)?,
    };
    let mut starts: Vec<Vec<_>> = (0..2 * STARTS.len())
        .map(|k| {
            let own = |(i, (unknown, _)): (usize, &(Unknown, f64))| {
                blueprint.parameters[unknown.parameter]
                    .value
                    .unwrap_or(STARTS[(k + k / STARTS.len() * i) % STARTS.len()])
            };
            law.parameters.iter().enumerate().map(own).collect()
        })
        .collect();
    starts.dedup();
    let (values, _) = starts
        .into_iter()
        .filter_map(|start| least_squares(&regression, start))
        .reduce(|best, next| if next.1 < 0.999 * best.1 { next } else { best })?;
    law.parameters.iter_mut().zip(values).for_each(|((_, own), value)| *own = value);
    Some(law)
}

/// The parameters that stand as factors of `dW`.
fn noise_factors(
    written: &[Written],
    blueprint: &Blueprint,
    (record, fit): (&Binned, &PathFit),
) -> Result<Vec<Parameter>> {
    let (symbols, mut all) = (&blueprint.symbols, Vec::<Parameter>::new());
    for (field, factor) in written.iter().filter_map(|each| {
        Some((each.field, each.noise.as_ref().filter(|factor| factor.constant().is_none())?))
    }) {
        let lone = if let Node::Symbol(symbol) = factor.node() {
            symbol.checked_sub(symbols.parameter(0))
        } else {
            None
        };
        let name = lone
            .filter(|&p| fit.law.parameter(p).is_nan())
            .map(|p| &symbols.parameters()[p])
            .filter(|name| all.iter().all(|other| other.name != **name));
        let name = name.ok_or_else(|| {
            Error::input(
                format!(
                    "--equations: the factor {} of dW cannot be estimated",
                    factor.text(symbols.scope())
                ),
                "Give each dW a number, or a parameter that stands nowhere else",
            )
        })?;
        let ProcessNoise { factor, std_error } = process_noise(record, fit, field)
            .unwrap_or(ProcessNoise { factor: fit.levels.slack[field].sqrt(), std_error: None });
        all.push(Parameter::new(name, factor, std_error));
    }
    Ok(all)
}
