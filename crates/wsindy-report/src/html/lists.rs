//! What a fit had to choose from, and what it left out of the data.

use serde_json::Value;
use wsindy_model::{Model, Rung, significant};

use super::markup::{code, escape, paragraph, table};
use crate::{
    account::{self, findings},
    library::candidate_names,
};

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

/// The ladder, each run's constants and the columns' roles, as far as the model has them.
pub(super) fn account(model: &Model) -> String {
    let mut html = String::new();
    if model.ladder.len() > 1 {
        let row = |rung: &Rung| {
            let [error, text] = account::rung_cells(model, rung);
            [
                rung.size.to_string(),
                error,
                if rung.chosen {
                    format!("<strong>{}</strong> (chosen)", code(&text))
                } else {
                    code(&text)
                },
            ]
        };
        html += "<h2>The best model of each size</h2>\n";
        html += &table(
            ["Terms", &format!("Its {}", account::ladder_measure(model)), "Equations"],
            model.ladder.iter().map(row),
        );
    }
    for (heading, lines) in
        [("Each run's constants", account::runs(model)), ("Columns", account::roles(model))]
    {
        html.extend((!lines.is_empty()).then(|| format!("<h2>{heading}</h2>\n")));
        html.extend(lines.iter().map(|line| paragraph("", line)));
    }
    html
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
            Some(_) if found["kind"] == "stretch" => format!(
                "{} to {}, where {}",
                number(&found["from"]),
                number(&found["to"]),
                text("reason")
            ),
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
