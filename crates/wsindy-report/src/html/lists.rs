//! What a fit had to choose from, and what it left out of the data.

use serde_json::Value;
use wsindy_model::{Model, Term, library::Recipe, significant};

use super::markup::{code, escape, paragraph, table};

/// The library, with the chosen terms in bold. It is empty for a model that was written by hand.
pub(super) fn candidates(model: &Model) -> String {
    let Some(terms) = library(model) else { return String::new() };
    let item = |term: &Term| {
        let text = code(&model.names.term_text(term));
        let is_chosen = model.equations.iter().any(|equation| equation.coefficient(term) != 0.0);
        if is_chosen { format!("<b>{text}</b>") } else { text }
    };
    let note = format!(
        "The equations were chosen from these {} terms, and use those in bold. A fit cannot find a term that is not listed.",
        terms.len()
    );
    format!(
        "<h2>Candidate terms</h2>\n{}<p class=\"terms\">{}</p>\n",
        paragraph("note", &note),
        terms.iter().map(item).collect::<Vec<_>>().join(" ")
    )
}

fn library(model: &Model) -> Option<Vec<Term>> {
    let (names, settings) = (&model.names, &model.settings);
    if let Some(text) = settings.get("terms").and_then(Value::as_str) {
        let mut quoted = false;
        let lists = text.split(|c| {
            quoted ^= c == '`';
            c == '|' && !quoted
        });
        let mut terms = Vec::new();
        for term in
            lists.map(|list| names.parse_terms(list).ok()).collect::<Option<Vec<_>>>()?.concat()
        {
            if !terms.contains(&term) {
                terms.push(term);
            }
        }
        return Some(terms);
    }
    let whole = |key: &str| u32::try_from(settings.get(key)?.as_u64()?).ok();
    let recipe = Recipe {
        degree: whole("degree")?,
        derivatives: whole("derivatives")?,
        trig: settings.get("trig")?.as_array()?.iter().filter_map(Value::as_f64).collect(),
        time_order: whole("time_order")?,
    };
    recipe.build(names).ok()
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
