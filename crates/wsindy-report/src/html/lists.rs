//! What a fit had to choose from, and what it left out of the data.

use serde_json::Value;
use wsindy_model::{
    Model, Term,
    expression::{Expression, Scope},
    library::Recipe,
    significant,
};

use super::markup::{code, escape, paragraph, table};

/// The library, with the chosen terms in bold. It is empty for a model that was written or stated.
pub(super) fn candidates(model: &Model) -> String {
    let Some(library) = library(model) else { return String::new() };
    let text = |term: &Term| model.names.term_text(term);
    let chosen = model.equations.iter().flat_map(|equation| &equation.terms);
    let chosen: Vec<_> = chosen.map(|weighted| text(&weighted.term)).collect();
    let mut terms = Vec::new();
    for term in library.iter().map(text).chain(chosen.iter().cloned()) {
        if !terms.contains(&term) {
            terms.push(term);
        }
    }
    let item = |term: &String| match chosen.contains(term) {
        true => format!("<b>{}</b>", code(term)),
        false => code(term),
    };
    let beyond = match model.settings.get("wide") == Some(&Value::Bool(true)) {
        true => "The wide search tried further terms, of which only the chosen ones are listed.",
        false => "A fit cannot find a term that is not listed.",
    };
    let note = format!(
        "The equations were chosen from these {} terms, and use those in bold. {beyond}",
        terms.len()
    );
    format!(
        "<h2>Candidate terms</h2>\n{}<p class=\"terms\">{}</p>\n",
        paragraph("note", &note),
        terms.iter().map(item).collect::<Vec<_>>().join(" ")
    )
}

fn library(model: &Model) -> Option<Vec<Term>> {
    let settings = &model.settings;
    let text = |key: &str| settings.get(key).and_then(Value::as_str);
    if text("equations").is_some() {
        return None;
    }
    let whole = |key: &str| u32::try_from(settings.get(key)?.as_u64()?).ok();
    let mut terms = match text("terms") {
        Some(text) => listed(model, text)?,
        // A flow's library is of vectors, which the recipe does not give.
        None if !model.incompressible.is_empty() => return None,
        None => {
            let recipe = Recipe {
                degree: whole("degree")?,
                derivatives: whole("derivatives")?,
                trig: settings.get("trig")?.as_array()?.iter().filter_map(Value::as_f64).collect(),
                time_order: whole("time_order")?,
            };
            recipe.build(&model.names).ok()?
        }
    };
    if let Some(text) = text("add_terms") {
        terms.extend(listed(model, text)?);
    }
    Some(terms)
}

/// The terms of an option's lists, with the model's values for its parameters.
fn listed(model: &Model, text: &str) -> Option<Vec<Term>> {
    let mut quoted = false;
    let lists = text.split(|c| {
        quoted ^= c == '`';
        c == '|' && !quoted
    });
    let names: Vec<_> = model.parameters.iter().map(|parameter| parameter.name.clone()).collect();
    let scope = Scope::from(&model.names).with_parameters(&names);
    let value = |symbol: usize| match symbol.checked_sub(scope.varying()) {
        Some(index) => Expression::number(model.parameters[index].value),
        None => Expression::symbol(symbol),
    };
    let mut terms = Vec::new();
    for list in lists.filter(|list| !list.trim().is_empty()) {
        for written in scope.expressions(list).ok()? {
            terms.push(Scope::from(&model.names).term(&written.substitute(&value)).ok()?.term);
        }
    }
    Some(terms)
}

/// The findings of a fit: spikes, stuck samples, kicks and hum.
pub(super) fn findings(model: &Model) -> &[Value] {
    model.settings.get("set_aside").and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

pub(super) fn set_aside(model: &Model) -> String {
    if findings(model).is_empty() {
        return String::new();
    }
    let number = |value: &Value| value.as_f64().map_or(String::new(), |x| significant(x, 6));
    let row = |found: &Value| {
        let text = |key: &str| found[key].as_str().unwrap_or_default().to_owned();
        let place =
            |at: &Value| match &at.as_array().into_iter().flatten().map(number).collect::<Vec<_>>()
                [..]
            {
                [time] => time.clone(),
                all => format!("({})", all.join(", ")),
            };
        let places = match found["at"].as_array() {
            Some(places) => places.iter().map(place).collect::<Vec<_>>().join(", "),
            None => format!(
                "amplitude {}, frequency {}",
                number(&found["amplitude"]),
                number(&found["frequency"])
            ),
        };
        let trajectory =
            found["trajectory"].as_u64().map_or(String::new(), |i| (i + 1).to_string());
        [text("kind"), text("field"), trajectory, number(&found["count"]), places]
            .map(|cell| escape(&cell))
    };
    let head = ["Kind", "Field", "Trajectory", "Count", "First places"];
    format!("<h2>Set aside</h2>\n{}", table(head, findings(model).iter().map(row)))
}
