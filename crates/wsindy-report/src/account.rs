//! The parts of a fit's account that the summary and the page share, as lines of plain text.

use serde_json::Value;
use wsindy_model::{
    ColumnRole, Equation, Model, Names, Role, Rung, Term, WeightedTerm, significant,
};

/// The most findings of one kind that are named.
const MOST_LINES: usize = 12;

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, 2))
}

/// The unit that the data gave for a variable or an axis.
pub(crate) fn unit<'a>(model: &'a Model, name: &str) -> Option<&'a str> {
    model.settings.get("units")?.get(name)?.as_str()
}

/// The name, the coefficient and the standard error of each term, and then of any process noise.
pub(crate) fn estimates(names: &Names, equation: &Equation) -> Vec<(String, f64, Option<f64>)> {
    let terms = equation
        .terms
        .iter()
        .map(|part| (names.term_text(&part.term), part.coefficient, part.std_error));
    terms
        .chain(equation.process_noise.map(|noise| ("dW".into(), noise.factor, noise.std_error)))
        .collect()
}

/// The equations, and then the remarks on them.
pub(crate) fn law(model: &Model) -> String {
    [vec![model.to_string()], remarks(model)].concat().join("\n")
}

/// Each equation about its rest value, if it has one; and the units.
pub(crate) fn remarks(model: &Model) -> Vec<String> {
    let columns = model.columns();
    let others = columns.iter().filter(|column| !model.names.variables().contains(column));
    let names = others.chain(model.names.variables()).chain(model.names.axes());
    let units: Vec<_> =
        names.filter_map(|name| Some(format!("{name} in {}", unit(model, name)?))).collect();
    let shifted = model.equations.iter().filter_map(|equation| about_rest(model, equation));
    shifted
        .map(|text| format!("  that is, {text}"))
        .chain((!units.is_empty()).then(|| format!("  with {}", units.join(", "))))
        .collect()
}

/// `T_t = -0.05 (T - 293.1)`, for an equation of an ODE with a constant and a term in its own field.
fn about_rest(model: &Model, equation: &Equation) -> Option<String> {
    let (names, own) = (&model.names, Term::time_derivative(&model.names, equation.field, 0));
    let is_constant = |part: &WeightedTerm| part.term.degree() == Some(0);
    let (constant, slope) = (
        equation.terms.iter().find(|part| is_constant(part))?.coefficient,
        equation.coefficient(&own),
    );
    let mut rest = equation.clone();
    rest.terms.retain(|part| !is_constant(part) && part.term != own);
    // With several other quantities, the constant is as much theirs.
    let is_shared = rest
        .terms
        .iter()
        .filter(|part| part.term.order() == 0 && part.term.degree() == Some(1))
        .count()
        > 1;
    // With other terms in the field itself, that value is no rest.
    if is_shared
        || slope == 0.0
        || names.space_dimensions() > 0
        || equation.time_order == 0
        || !model.lags().is_empty()
        || rest.terms.iter().any(|part| {
            part.term.involves(equation.field)
                && part.term.order() == 0
                && part.term.degree().is_some()
        })
    {
        return None;
    }
    let text = names.equation_text(&rest);
    let left = names.left_text(equation.field, equation.time_order) + " = ";
    let right = text.strip_prefix(&left)?;
    let others = match right.strip_prefix('-') {
        _ if rest.terms.is_empty() && rest.process_noise.is_none() => String::new(),
        Some(right) => format!(" - {right}"),
        None => format!(" + {right}"),
    };
    let (sign, offset) =
        (if constant / slope < 0.0 { '-' } else { '+' }, significant((constant / slope).abs(), 4));
    Some(format!(
        "{left}{} ({} {sign} {offset}){others}",
        significant(slope, 4),
        names.variable_text(equation.field)
    ))
}

/// A rung's error, and the equations in which it differs from the model.
pub(crate) fn rung_cells(model: &Model, rung: &Rung) -> [String; 2] {
    let error = rung.path_error.or(rung.relative_residual).map_or("none".into(), percent);
    let chosen =
        model.ladder.iter().find(|other| other.chosen).filter(|_| rung.equations.len() > 1);
    let own = rung.equations.iter().filter(|text| {
        chosen.is_none_or(|chosen| !chosen.equations.iter().any(|other| same_terms(text, other)))
    });
    let text = Vec::from_iter(own.map(String::as_str)).join("; ");
    [error, if text.is_empty() { "the equations above".into() } else { text }]
}

/// Whether two equations differ only in their numbers.
fn same_terms(a: &str, b: &str) -> bool {
    let words = |text: &str| {
        Vec::from_iter(
            text.split(' ').filter(|word| word.parse::<f64>().is_err()).map(str::to_owned),
        )
    };
    words(a) == words(b)
}

/// What the errors of a ladder are.
pub(crate) fn ladder_measure(model: &Model) -> &'static str {
    if model.ladder.iter().any(|rung| rung.relative_residual.is_some()) {
        "residual"
    } else {
        "path error"
    }
}

pub(crate) fn ladder(model: &Model) -> Vec<String> {
    let line = |rung: &Rung| {
        let [error, text] = rung_cells(model, rung);
        format!("{} {:>3}  {error:>10}  {text}", if rung.chosen { '>' } else { ' ' }, rung.size)
    };
    let head = (model.ladder.len() > 1).then(|| format!("terms  {:>10}", ladder_measure(model)));
    head.map_or(Vec::new(), |head| {
        std::iter::once(head).chain(model.ladder.iter().map(line)).collect()
    })
}

pub(crate) fn runs(model: &Model) -> Vec<String> {
    let lines = model.runs.iter().map(|run| {
        format!(
            "run {}: {} (path error {})",
            run.trajectory + 1,
            run.equations.join("; "),
            percent(run.path_error)
        )
    });
    lines.collect()
}

/// A line for each column, unless all are states.
pub(crate) fn roles(model: &Model) -> Vec<String> {
    let line = |ColumnRole { name, role, reason }: &ColumnRole| match role {
        Role::State => format!("{name} is a state."),
        Role::Input => format!("{name} is an input: {reason}."),
        Role::Derived | Role::NoLaw => format!("{name} is left out: {reason}."),
    };
    let is_plain = model.roles.iter().all(|column| column.role == Role::State);
    model.roles.iter().filter(|_| !is_plain).map(line).collect()
}

/// The findings of a fit: stretches, spikes, stuck samples, kicks and hum.
pub(crate) fn findings(model: &Model) -> &[Value] {
    model.settings.get("set_aside").and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

/// A line for each stretch or moment that was set aside, and one for the count of each other kind.
pub(crate) fn set_aside(model: &Model) -> Vec<String> {
    let (all, time) = (findings(model), &model.names.axes()[model.names.space_dimensions()]);
    let number = |value: &Value| significant(value.as_f64().unwrap_or(f64::NAN), 6);
    let line = |found: &Value| {
        let run = found["trajectory"]
            .as_u64()
            .filter(|_| all.iter().any(|other| other["trajectory"] != 0));
        let run = run.map_or(String::new(), |run| format!(" of run {}", run + 1));
        match found["kind"].as_str()? {
            "stretch" => Some(format!(
                "{time} = {} to {}{run}, where {}.",
                number(&found["from"]),
                number(&found["to"]),
                found["reason"].as_str()?
            )),
            "kick" => Some(format!(
                "{time} = {}{run}, where the state changes abruptly.",
                number(&found["at"][0][0])
            )),
            _ => None,
        }
    };
    let mut lines: Vec<_> = all.iter().filter_map(line).collect();
    if let Some(more) = lines.len().checked_sub(MOST_LINES).filter(|&more| more > 0) {
        lines.truncate(MOST_LINES);
        lines.push(format!("{more} more, under `set_aside` in the JSON."));
    }
    for (kind, what) in [("spike", "Spikes"), ("stuck", "Stuck samples"), ("hum", "Steady tones")] {
        let count: u64 = all
            .iter()
            .filter(|found| found["kind"] == kind)
            .map(|found| found["count"].as_u64().unwrap_or(1))
            .sum();
        lines.extend((count > 0).then(|| format!("{what}: {count}.")));
    }
    lines
}
