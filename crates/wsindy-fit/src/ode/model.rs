//! The best law of a search → a model, with its verdicts, settings and warnings.

use serde_json::json;
use wsindy_model::{Diagnostics, Model, Result, Rival};
use wsindy_path::PathFit;
use wsindy_system::settings_record;

use super::{
    Search,
    contest::Contest,
    examination::{Examination, Examined},
    start::WeakStart,
};
use crate::solution::RIVALS;

impl Search<'_> {
    pub(super) fn model(self, Examination { entry, fields }: Examination) -> Result<Model> {
        let (contest, fit) = (&self.contest, entry.fit());
        let (Contest { data, record, candidates, .. }, errors) = (contest, fit.std_errors());
        let order = entry.orders().iter().copied().max().unwrap_or(1);
        let WeakStart { options, plan, columns } = self
            .starts
            .range(..=order)
            .rev()
            .find_map(|(_, start)| start.as_ref())
            .expect("the first is there");
        let solution = contest.solution(fit, true)?;
        let mut equations = Vec::new();
        for (field, Examined { evidence, misfit, rivals }) in fields.iter().enumerate() {
            let mut equation = contest.equation(&entry.support, &fit.law, field, Some(&errors))?;
            let rival = |&(place, score_gap): &(usize, f64)| {
                let other = &contest.entries[place];
                let text = data.names.equation_text(&contest.equation(
                    &other.support,
                    &other.fit().law,
                    field,
                    None,
                )?);
                Ok(Rival { text, score_gap })
            };
            let error = |solution: &PathFit| {
                solution.path.residuals(record, field).mean_square.sqrt() / record.spreads[field]
            };
            let (verdict, summary) = evidence.verdict();
            equation.diagnostics = Some(Diagnostics {
                relative_residual: 0.0,
                misfit: Some(*misfit),
                explained: evidence.explained,
                path_error: solution.as_ref().map(error),
                verdict,
                summary,
                rivals: rivals.iter().take(RIVALS).map(rival).collect::<Result<_>>()?,
            });
            equations.push(equation);
        }
        let mut model = Model::new(data.names.clone(), equations)?;
        model.settings = settings_record(options, &plan.library, &plan.design, &columns.ways, 1);
        model.settings.insert("score".into(), json!("path"));
        model.noise = data.sigma();
        let _ = candidates;
        Ok(model)
    }
}
