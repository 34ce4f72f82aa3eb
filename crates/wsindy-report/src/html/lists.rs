//! What a fit had to choose from, and what it left out of the data.

use serde_json::Value;
use wsindy_model::{Model, significant};

use super::markup::{code, escape, paragraph, table};
use crate::library::candidate_names;

/// The library, with the chosen terms in bold, if the model has one.
pub(super) fn candidates(model: &Model) -> String {
    let Some(terms) = candidate_names(model) else { return String::new() };
    let chosen = model.equations.iter().flat_map(|equation| &equation.terms);
    let chosen: Vec<_> = chosen.map(|weighted| model.names.term_text(&weighted.term)).collect();
    let item = |term: &String| match chosen.contains(term) {
        true => format!("<b>{}</b>", code(term)),
        false => code(term),
    };
    let beyond = match model.settings.get("wide") == Some(&Value::Bool(true)) {
        true => "The wide search tried further terms, of which only the chosen ones are listed.",
        false => "No wide search for further terms was made.",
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
