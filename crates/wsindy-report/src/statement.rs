//! The account of a stated ODE that was solved, which the summary and the page share.

use wsindy_model::{Model, NoiseLaw, Statement, significant};

use crate::account::percent;

/// The fields that no column measures by itself.
pub(crate) fn hidden(model: &Model, statement: &Statement) -> Vec<usize> {
    let formulas = statement.formulas(&model.names).ok();
    (0..model.equations.len())
        .filter(|&field| formulas.as_ref().is_some_and(|all| all.column_of(field).is_none()))
        .collect()
}

/// The verdict's reason, each column's fit and noise, the hidden states and the other optima.
pub(crate) fn findings(model: &Model, statement: &Statement) -> Vec<String> {
    let found = model.equations[0].diagnostics.as_ref();
    let mut lines = Vec::from_iter(found.map(|found| found.summary.clone()));
    for (each, &sigma) in statement.observe.iter().zip(&model.noise) {
        let noise = match each.noise {
            NoiseLaw::Lognormal => format!("log-normal noise of {}", percent(sigma)),
            _ => format!("additive noise of {}", significant(sigma, 3)),
        };
        let miss = each.path_error.map_or(String::new(), |error| {
            format!(", and the solution misses it by {} of its spread", percent(error))
        });
        lines.push(format!("{} has {noise}{miss}.", each.column));
    }
    let hidden = Vec::from_iter(
        hidden(model, statement).into_iter().map(|field| model.names.variable_text(field)),
    );
    lines.extend((!hidden.is_empty()).then(|| format!("Hidden: {}.", hidden.join(", "))));
    let first = Vec::from_iter(
        statement.initial.iter().map(|each| format!("{} = {}", each.state, each.expression)),
    );
    lines.extend((!first.is_empty()).then(|| format!("At the first time, {}.", first.join(", "))));
    for rival in found.iter().flat_map(|found| &found.rivals) {
        lines.push(match (rival.score_gap / 2.0).exp() {
            ..1.5 => format!("Another optimum fits equally well: {}.", rival.text),
            odds => format!("Another optimum is {odds:.0} times less likely: {}.", rival.text),
        });
    }
    lines
}
