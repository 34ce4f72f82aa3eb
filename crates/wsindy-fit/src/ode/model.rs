//! The best law of a search → a model, with its verdicts, settings and warnings.

use serde_json::json;
use wsindy_estimate::verdict::Doubt;
use wsindy_estimate::{Number, independent, report};
use wsindy_model::{Diagnostics, Model, Parameter, Result, Rival};
use wsindy_path::Innovations;
use wsindy_select::{Finding, RIVALS, judged_model};
use wsindy_system::{Blueprint, FitOptions, Plan, settings_record};

use super::{
    contest::{Contest, Entry},
    examination::{Examination, Examined},
    ladder::Ladder,
    library::library,
    stages::Search,
};

impl Search<'_> {
    /// `share` is the part of the samples that the path followed. `path_errors` replace those of the law's own record.
    pub(super) fn model(
        &self,
        mut ladder: Ladder,
        path_errors: &[f64],
        share: f64,
    ) -> Result<Model> {
        let mut rungs = ladder.rungs(&self.contest)?;
        let Examination { mut entry, fields, .. } = ladder.found;
        // Where slack has taken up what the law misses, its numbers would not follow the record without it.
        let is_kept = entry.fit().is_exact()
            && fields.iter().all(Examined::is_adequate)
            && path_errors.is_empty();
        if let Some(solution) = ladder.solved.fit.clone().filter(|_| !is_kept) {
            entry.scored.fit = solution;
        }
        let (contest, fit) = (&self.contest, entry.fit());
        let (data, mut errors) = (contest.data, fit.std_errors());
        let delayed = contest
            .delays
            .as_ref()
            .and_then(|delays| Some((delays, delays.regression(&contest.record, fit)?.1)));
        for (i, error) in errors.iter_mut().enumerate() {
            *error = delayed.as_ref().map_or(*error, |(_, covariance)| covariance[(i, i)].sqrt());
        }
        let order = entry.orders().iter().copied().max().unwrap_or(1);
        let start = self.starts.range(..=order).rev().find_map(|(_, start)| start.as_ref());
        let start = start.expect("the lowest order has one");
        let solution = if ladder.solved.fit.is_some() {
            ladder.solved.fit
        } else {
            contest.solution(fit, true)?
        };
        let mut findings = Vec::new();
        for (field, Examined { evidence, misfit, rivals }) in fields.into_iter().enumerate() {
            let equation = contest.equation(&entry.support, &fit.law, field, Some(&errors))?;
            let rival = |&(place, score_gap): &(usize, f64)| {
                let other = &contest.entries[place];
                let equation = contest.equation(&other.support, &other.fit().law, field, None)?;
                Ok(Rival { text: data.names.equation_text(&equation), score_gap })
            };

            let measures = Diagnostics {
                // Test functions cannot take every term that a path can.
                relative_residual: start
                    .residual(data, &equation)
                    .unwrap_or((1.0 - evidence.explained).sqrt()),
                misfit: Some(misfit),
                path_error: path_errors
                    .get(field)
                    .copied()
                    .or(solution.as_ref().map(|fit| contest.path_error(fit, field))),
                rivals: rivals.iter().take(RIVALS).map(rival).collect::<Result<_>>()?,
                ..Diagnostics::default()
            };
            findings.push(Finding { equation, evidence, measures });
        }
        let options = &FitOptions {
            time_order: Some(order),
            wide: !self.widened.is_empty(),
            ..self.options.clone()
        };
        // The path has no use for rows, so its library is whole however few they are.
        let library = library(data, self.blueprint, options, false)?;
        let mut design = start.plan.design.clone();
        // Test functions only gave a start, so what they cover is of no concern unless the options chose them.
        design.notes.retain(|_| {
            !(options.support.is_empty() && options.queries.is_empty())
                || options.terms.is_some()
                || options.add_terms.is_some()
        });
        let plan = &Plan { library, design };
        let mut settings =
            settings_record(options, &plan.library, &plan.design, &start.columns.ways, 1);

        settings.insert("score".into(), json!("path"));
        settings.insert("joint".into(), json!(findings.len() > 1));
        settings.insert("data_used".into(), json!(share));
        if contest.record.has_steps() {
            settings.insert(
                "input_steps".into(),
                json!(if contest.record.is_held { "held" } else { "between" }),
            );
        }
        let mut conditioning = start.plan.library.conditioning(&start.columns.z);
        conditioning
            .dependent
            .retain(|_| findings.iter().any(|f| matches!(f.evidence.doubt, Some(Doubt::Rival))));
        let mut model = judged_model((plan, data, options), findings, &conditioning, settings)?;
        for chosen in rungs.iter_mut().filter(|rung| rung.chosen) {
            chosen.equations = contest.texts(&entry.support, &fit.law);
        }
        model.ladder = rungs;
        let notes;
        (model.parameters, notes) = contest.parameters(self.blueprint, &entry);
        model
            .parameters
            .extend(delayed.iter().flat_map(|(delays, covariance)| delays.parameters(covariance)));
        model.warnings.extend(notes);
        Ok(model)
    }
}

impl Contest<'_> {
    /// The parameters of a law, and warnings about any that has no estimate of its own.
    pub(super) fn parameters(
        &self,
        blueprint: &Blueprint,
        entry: &Entry,
    ) -> (Vec<Parameter>, Vec<String>) {
        let (Contest { record, candidates, .. }, fit) = (self, entry.fit());
        let used: Vec<_> =
            fit.law.parameters.iter().map(|(unknown, _)| unknown.parameter).collect();
        let mut notes = blueprint.unused(&used);
        let rows =
            (!used.is_empty()).then(|| Innovations::new(record, &fit.law, &fit.path, &fit.levels));
        let Some(rows) = rows.flatten() else { return (Vec::new(), notes) };
        let coefficients = entry
            .support
            .iter()
            .map(|&(_, j)| format!("the coefficient of {}", candidates.terms[j].form));
        let names =
            Blueprint { symbols: candidates.symbols.clone(), ..blueprint.clone() }.names_of(&used);
        let names = coefficients
            .map(|name| (name, false))
            .chain(names.into_iter().map(|(_, name)| (name, true)));
        let numbers: Vec<_> = names
            .zip(fit.law.values())
            .map(|((name, is_listed), value)| Number { name, value, is_listed })
            .collect();
        let covariance = &fit.covariance * fit.dispersion();
        let (_, inseparable) = independent(&faer::concat![[rows.columns, rows.residual.as_mat()]]);
        let (parameters, more) = report(&numbers, &covariance, &inseparable);
        notes.extend(more);
        (parameters, notes)
    }
}
