//! A fit as text for people.

use serde_json::{Map, Value};
use wsindy_fit::Measured;
use wsindy_model::{Equation, Kind, Model, Names, Parameter, significant};

use crate::{
    account::{estimates, ladder, law, percent, roles, runs, set_aside},
    statement::findings,
};

/// The settings of a fit or a weak system, a line for each group.
pub fn settings_summary(settings: &Map<String, Value>) -> String {
    let get = |key: &str| settings.get(key).map(plain).filter(|text| !text.is_empty());
    let labelled = |key: &str| get(key).map(|value| format!("{} {value}", key.replace('_', " ")));
    let unless =
        |key: &str, usual: &str| labelled(key).filter(|_| get(key).as_deref() != Some(usual));
    let share = settings.get("data_used").and_then(Value::as_f64).filter(|&share| share < 0.9995);
    let lines = [
        (
            "method",
            vec![
                get("method"),
                get("score").filter(|score| score == "path").map(|_| "scored by the path".into()),
                unless("kind", "ode"),
                labelled("threshold"),
                unless("filter", "none"),
                labelled("filter_width"),
            ],
        ),
        (
            "terms",
            vec![
                get("library_size").map(|size| format!("{size} in the library")),
                labelled("degree"),
                unless("derivatives", "0"),
                labelled("trig"),
                unless("time_order", "1"),
                unless("keep_all", "false").map(|_| "all kept".into()),
                unless("wide", "false").map(|_| "searched wide".into()),
                get("equations").map(|_| "equations as stated".into()),
                labelled("incompressible"),
            ],
        ),
        (
            "rows",
            vec![
                get("rows").map(|rows| format!("{rows} test functions")),
                get("test_function"),
                labelled("support"),
                labelled("queries"),
                share.map(|share| format!("{}% of the data used", significant(100.0 * share, 3))),
            ],
        ),
    ];
    let line = |(label, parts): (&str, Vec<Option<String>>)| {
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        (!parts.is_empty()).then(|| format!("{label:<6} {}", parts.join(", ")))
    };
    lines.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
}

/// A value as it would be typed in an option.
fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(","),
        Value::Number(number) if number.is_f64() => {
            significant(number.as_f64().unwrap_or(f64::NAN), 3)
        }
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

/// The noise level of each variable, on one line.
pub fn noise_summary(names: &Names, levels: &[f64]) -> String {
    let level = |(i, &sigma): (usize, &f64)| {
        format!("{} in {}", significant(sigma, 3), names.variable_text(i))
    };
    let levels: Vec<_> =
        levels.iter().take(names.variables().len()).enumerate().map(level).collect();
    format!("noise  {}", levels.join(", "))
}

/// The same line with the kind of each variable's noise, and what would be set aside.
pub fn measured_summary(names: &Names, measured: &Measured) -> String {
    let notes = measured.notes.iter().map(|note| format!("\n       {note}"));
    described_noise(names, &measured.noise, &measured.noise_kinds) + &notes.collect::<String>()
}

/// The noise's level and kind on one line. A kind that all variables share is given once.
fn described_noise(names: &Names, levels: &[f64], kinds: &[String]) -> String {
    let kinds = &kinds[..kinds.len().min(levels.len())];
    let mut line = noise_summary(names, levels);
    for (first, kind) in kinds.iter().enumerate().filter(|(i, kind)| !kinds[..*i].contains(kind)) {
        let owners = (first..kinds.len()).filter(|&i| kinds[i] == *kind);
        let owners: Vec<_> = owners.map(|i| names.variable_text(i)).collect();
        line += &match owners.len() == kinds.len() {
            true => format!("; {kind}"),
            false => format!("; in {}: {kind}", owners.join(", ")),
        };
    }
    line
}

/// A model's law, each equation's coefficients and verdict, the other sizes, what was left out, and the settings.
pub fn summary(model: &Model) -> String {
    let mut top = vec![settings_summary(&model.settings)];
    if !model.noise.is_empty() && model.statement.is_none() {
        let kinds = model.settings.get("noise_kind").and_then(Value::as_array);
        let kinds: Vec<_> = kinds.into_iter().flatten().map(plain).collect();
        top.push(described_noise(&model.names, &model.noise, &kinds));
    }
    let mut blocks = vec![law(model)];
    blocks.push(parameters(&model.parameters));
    match model.statement.as_ref().zip(model.equations[0].diagnostics.as_ref()) {
        Some((statement, found)) => {
            blocks.push(listed(&format!("Verdict: {}", found.verdict), findings(model, statement)))
        }
        None => blocks.extend(model.equations.iter().map(|equation| details(model, equation))),
    }
    blocks.extend([
        listed("Each run's constants", runs(model)),
        listed("The best model of each size", ladder(model)),
    ]);
    blocks.extend([listed("Columns", roles(model)), listed("Set aside", set_aside(model))]);
    blocks.extend(
        model
            .condition_number
            .map(|number| format!("The library's condition number is {}.", significant(number, 2))),
    );
    blocks.push(top.join("\n"));
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n")
}

/// Some lines under a heading, or nothing.
fn listed(heading: &str, lines: Vec<String>) -> String {
    if lines.is_empty() { String::new() } else { format!("{heading}\n  {}", lines.join("\n  ")) }
}

/// A table of the estimates, which is empty if there are none.
fn parameters(parameters: &[Parameter]) -> String {
    let widths = parameters.iter().map(|parameter| parameter.name.chars().count());
    let Some(width) = widths.max() else { return String::new() };
    let rows = parameters.iter().map(|parameter @ Parameter { name, value, std_error, .. }| {
        let interval =
            parameter.interval_text().map_or(String::new(), |text| format!("95%: {text}"));
        format!(
            "\n  {name:<width$}  {:>12}{:<12}{interval}",
            significant(*value, 6),
            error_bar(*std_error)
        )
        .trim_end()
        .to_owned()
    });
    format!("Parameters{}", rows.collect::<String>())
}

/// A gap in score is twice the logarithm of the odds against a rival.
fn rival_heading(score_gap: f64) -> String {
    match (score_gap / 2.0).exp() {
        ..1.5 => "An equation that fits equally well".into(),
        odds @ ..1e3 => format!("An equation that is {odds:.0} times less likely"),
        _ => "A more complex equation that fits as well".into(),
    }
}

fn error_bar(std_error: Option<f64>) -> String {
    std_error.map_or(String::new(), |error| format!(" ± {}", significant(error, 2)))
}

fn details(model: &Model, equation: &Equation) -> String {
    let (names, kind) = (&model.names, model.kind());
    let (left, terms) =
        (names.left_text(equation.field, equation.time_order), estimates(names, equation));
    let width = terms.iter().map(|(term, ..)| term.chars().count()).max().unwrap_or(0);
    let mut lines = vec![match &equation.diagnostics {
        Some(found) => format!("Equation for {left}: {}", found.verdict),
        None => format!("Equation for {left}"),
    }];
    for (term, coefficient, std_error) in terms {
        let error = error_bar(std_error);
        lines.push(format!("  {term:<width$}  {:>12}{error}", significant(coefficient, 6)));
    }
    if let Some(found) = &equation.diagnostics {
        let misfit = found
            .misfit
            .map_or(String::new(), |misfit| format!(", misfit {}", significant(misfit, 3)));
        lines.extend(found.path_error.map(|error| {
            format!(
                "  Its solution misses the record by {} of the spread, noise included.",
                percent(error)
            )
        }));
        lines.push(format!("  {}", found.summary));
        lines.push(match kind {
            Kind::Ode => {
                format!("  Relative residual {}{misfit}.", significant(found.relative_residual, 2))
            }
            _ => format!(
                "  One step ahead it misses by {} of the spread.",
                percent(found.relative_residual)
            ),
        });
        for rival in &found.rivals {
            lines.push(format!("  {}: {}", rival_heading(rival.score_gap), rival.text));
        }
    }
    lines.join("\n")
}
