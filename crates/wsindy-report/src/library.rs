//! The terms that a fit chose from, rebuilt from its model's settings.

use serde_json::Value;
use wsindy_model::{
    Model,
    expression::{Expression, Scope},
    library::Recipe,
};

/// The names of the library's terms, and then of any other term in the model. A parameter stands
/// as its estimate, or as its name if it has none. There is no such library for a model that was
/// written or stated, or for a flow, whose terms are vectors.
pub fn candidate_names(model: &Model) -> Option<Vec<String>> {
    let settings = &model.settings;
    let text = |key: &str| settings.get(key).and_then(Value::as_str);
    if text("equations").is_some() || !model.incompressible.is_empty() {
        return None;
    }
    let declared = text("parameters").unwrap_or_default().split([',', ';']);
    let declared = declared.filter_map(|entry| entry.split('=').next()).map(str::trim);
    let declared: Vec<_> = declared.filter(|name| !name.is_empty()).map(String::from).collect();
    let mut all = match text("terms") {
        Some(text) => listed(model, text, &declared)?,
        None => {
            let whole = |key: &str| u32::try_from(settings.get(key)?.as_u64()?).ok();
            let recipe = Recipe {
                degree: whole("degree")?,
                derivatives: whole("derivatives")?,
                trig: settings.get("trig")?.as_array()?.iter().filter_map(Value::as_f64).collect(),
                time_order: whole("time_order")?,
            };
            let terms = recipe.build(&model.names).ok()?;
            terms.iter().map(|term| model.names.term_text(term)).collect()
        }
    };
    if let Some(text) = text("add_terms") {
        all.extend(listed(model, text, &declared)?);
    }
    let chosen = model.equations.iter().flat_map(|equation| &equation.terms);
    all.extend(chosen.map(|weighted| model.names.term_text(&weighted.term)));
    let mut seen = std::collections::HashSet::new();
    all.retain(|name| seen.insert(name.clone()));
    Some(all)
}

/// The terms of an option's lists.
fn listed(model: &Model, text: &str, parameters: &[String]) -> Option<Vec<String>> {
    let mut quoted = false;
    let lists = text.split(|c| {
        quoted ^= c == '`';
        c == '|' && !quoted
    });
    let scope = Scope::from(&model.names).with_parameters(parameters);
    let value = |symbol: usize| {
        let name = symbol.checked_sub(scope.varying()).map(|index| &parameters[index]);
        let estimate = model.parameters.iter().find(|estimate| Some(&estimate.name) == name);
        estimate.map_or(Expression::symbol(symbol), |estimate| Expression::number(estimate.value))
    };
    let mut names = Vec::new();
    for list in lists.filter(|list| !list.trim().is_empty()) {
        for written in scope.expressions(list).ok()? {
            let known = written.substitute(&value);
            names.push(match known.mentions(&|symbol| symbol >= scope.varying()) {
                true => written.text(scope),
                false => model.names.term_text(&Scope::from(&model.names).term(&known).ok()?.term),
            });
        }
    }
    Some(names)
}
