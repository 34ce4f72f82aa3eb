//! Reads a system file, and names all of its mistakes at once.

mod grid;
mod stated;

use toml::{Table, Value};
use wsindy_model::{
    Declared, Error, Model, Names, Parameter, Result,
    expression::{Expression, Scope},
    first_order::FirstOrder,
    lists::left_side,
};

pub use stated::StatedOptions;

use super::System;
use crate::{
    integrate::{Integrator, default_tolerance},
    observed::Observed,
};

/// The newest version of the system file that this build reads. Version 2 brought general terms
/// and `incompressible`, and version 3 `parameters`, `observe`, delays, maps and process noise.
pub const SYSTEM_FORMAT: u32 = 3;

const MAX_BYTES: usize = 1 << 20;
/// The most fields and time derivatives of fields.
const MAX_STATES: usize = 256;

const KEYS: [&str; 10] = [
    "format",
    "description",
    "equations",
    "incompressible",
    "grid",
    "initial",
    "inputs",
    "parameters",
    "observe",
    "tolerance",
];
const REMEDY: &str =
    "Correct the file; `wsindy simulate burgers --print-system` shows one to start from";

impl System {
    /// Reads and checks a system file.
    pub fn parse(text: &str) -> Result<Self> {
        let (table, mut reader) = (table_of(text)?, Reader::default());
        let system = reader.system(&text.replace('\u{a0}', " "), &table);
        reader.finish(system)
    }
}

pub(super) fn table_of(text: &str) -> Result<Table> {
    if text.len() > MAX_BYTES {
        return Err(Error::input("a system file may hold 1 MiB at most", REMEDY));
    }
    // Text pasted from a web page has no-break spaces, which TOML does not count as spaces.
    let text = &text.replace('\u{a0}', " ");
    let table: Table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
        let line = before.matches('\n').count() + 1;
        let shown: String = text.lines().nth(line - 1).unwrap_or("").chars().take(80).collect();
        Error::input(format!("line {line}, {shown:?}, is not TOML: {}", error.message()), REMEDY)
    })?;
    if let Some(&Value::Integer(format)) = table.get("format")
        && format > SYSTEM_FORMAT.into()
    {
        return Err(Error::input(
            format!(
                "the system file has format {format}, and this version reads up to {SYSTEM_FORMAT}"
            ),
            "Upgrade wsindy",
        ));
    }
    Ok(table)
}

/// Each method that returns `None` has noted why.
#[derive(Default)]
struct Reader {
    mistakes: Vec<String>,
    parameters: Vec<Parameter>,
}

impl Reader {
    fn finish<T>(self, read: Option<T>) -> Result<T> {
        match (read, &self.mistakes[..]) {
            (Some(read), []) => Ok(read),
            (_, [one]) => Err(Error::input(one, REMEDY)),
            (_, all) => Err(Error::input(
                format!("there are {} mistakes:\n  - {}", all.len(), all.join("\n  - ")),
                REMEDY,
            )),
        }
    }

    fn note<T>(&mut self, mistake: String) -> Option<T> {
        self.mistakes.push(mistake);
        None
    }

    fn checked<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_or_else(|e| self.note(format!("{}. {}", e.cause(), e.remedy())), Some)
    }

    fn known_keys(&mut self, table: &Table, place: &str, known: &[&str]) {
        for key in table.keys().filter(|key| !known.contains(&key.as_str())) {
            self.mistakes
                .push(format!("the key {key:?} {place} is not one of {}", known.join(", ")));
        }
    }

    /// A table, which is empty if it is absent.
    fn table(&mut self, parent: &Table, key: &str) -> Table {
        match parent.get(key) {
            Some(Value::Table(table)) => table.clone(),
            Some(_) => {
                self.note(format!("{key} must be a table, headed [{key}]")).unwrap_or_default()
            }
            None => Table::new(),
        }
    }

    fn system(&mut self, text: &str, file: &Table) -> Option<System> {
        self.known_keys(file, "at the top", &KEYS);
        if file.get("format").is_some_and(|format| format.as_integer().is_none_or(|n| n < 1)) {
            self.mistakes
                .push(format!("format must be a number from 1 to {SYSTEM_FORMAT}, without quotes"));
        }
        let description = file.get("description").map_or(Some(""), Value::as_str);
        let description = description.or_else(|| self.note("description must be text".into()));

        self.parameters = self.parameters(file);
        let grid = self.table(file, "grid");
        let mut axis_names: Vec<_> = grid.keys().filter(|name| *name != "t").cloned().collect();
        axis_names.push("t".into());
        let axes: Vec<_> = axis_names.iter().map(|name| self.axis(name, grid.get(name))).collect();
        let tolerance = file.get("tolerance").map(|value| self.tolerance(value));

        let mut expressions = |key: &str, others: &[(String, Expression)]| -> Vec<_> {
            let entries = self.table(file, key).into_iter();
            let read = |(name, value): (String, Value)| {
                let expression =
                    self.expression(&format!("{key}.{name}"), &value, &axis_names, others);
                (name, expression)
            };
            entries.map(read).collect()
        };
        let (input_names, inputs): (Vec<_>, Vec<_>) =
            expressions("inputs", &[]).into_iter().unzip();
        let known = input_names
            .iter()
            .cloned()
            .zip(inputs.iter().map(|input| input.clone().unwrap_or(Expression::number(0.0))));
        let given = expressions("initial", &Vec::from_iter(known));

        let (mut model, complete) = self.model(file.get("equations"), &input_names, &axis_names)?;
        if let Some(value) = file.get("incompressible") {
            model.incompressible = self.velocity(value, &model.names).unwrap_or_default();
        }
        model.statement = self.statement(file, &model);
        let observed =
            self.mistakes.is_empty().then(|| self.checked(Observed::new(&model))).flatten();
        let integrator = self.checked(Integrator::new(&model))?;
        let form = integrator.form.clone();
        let tolerance = tolerance.unwrap_or(Some(default_tolerance(&form, axes.len() > 1)));
        let initial = self.initial(&model.names, &form, &given);
        let axes =
            self.grid(&axes.into_iter().collect::<Option<Vec<_>>>()?, &model.names, form.states)?;
        complete.then_some(System {
            text: text.into(),
            description: description?.into(),
            observed: observed?,
            model,
            integrator,
            axes,
            initial: initial?,
            inputs: inputs.into_iter().collect::<Option<_>>()?,
            tolerance: tolerance?,
        })
    }

    /// A function of the `axes`, in whose text the parameters and some `others` may stand.
    fn expression(
        &mut self,
        place: &str,
        value: &Value,
        axes: &[String],
        others: &[(String, Expression)],
    ) -> Option<Expression> {
        let numbers =
            self.parameters.iter().map(|each| (each.name.clone(), Expression::number(each.value)));
        let (names, meanings): (Vec<_>, Vec<_>) = numbers.chain(others.iter().cloned()).unzip();
        let meaning = |symbol: usize| {
            symbol
                .checked_sub(axes.len())
                .map_or(Expression::symbol(symbol), |i| meanings[i].clone())
        };
        match value {
            Value::Integer(number) => Some(Expression::number(*number as f64)),
            Value::Float(number) if number.is_finite() => Some(Expression::number(*number)),
            Value::String(text) => {
                Expression::parse(text, Scope::new(&[], axes).with_parameters(&names))
                    .map(|read| {
                        if read.mentions(&|symbol| symbol >= axes.len()) {
                            read.substitute(&meaning)
                        } else {
                            read
                        }
                    })
                    .map_or_else(|error| self.note(format!("{place:?}: {}", error.cause())), Some)
            }
            _ => {
                self.note(format!("{place:?} must be a finite number, or an expression in quotes"))
            }
        }
    }

    fn number(&mut self, place: &str, value: &Value) -> Option<f64> {
        let number = self.expression(place, value, &[], &[])?.constant()?;
        if number.is_finite() { Some(number) } else { self.note(format!("{place:?} is {number}")) }
    }

    fn velocity(&mut self, value: &Value, names: &Names) -> Option<Vec<usize>> {
        let fields = match value {
            Value::String(text) => Some(text.split(',').map(str::trim).collect()),
            Value::Array(list) => list.iter().map(Value::as_str).collect::<Option<Vec<_>>>(),
            _ => None,
        };
        match fields {
            Some(fields) => self.checked(names.velocity(&fields)),
            None => self.note("incompressible must be a list like [\"u\", \"v\"]".into()),
        }
    }

    fn tolerance(&mut self, value: &Value) -> Option<f64> {
        let tolerance =
            Some(self.number("tolerance", value)?).filter(|t| (1e-13..=1e-3).contains(t));
        tolerance.or_else(|| self.note("tolerance must be from 1e-13 to 1e-3".into()))
    }

    fn equations<'a>(&mut self, value: Option<&'a Value>) -> Option<Vec<&'a str>> {
        let texts = match value {
            Some(Value::String(text)) => {
                Some(text.lines().filter(|l| !l.trim().is_empty()).collect())
            }
            Some(Value::Array(list)) => list.iter().map(Value::as_str).collect::<Option<Vec<_>>>(),
            _ => None,
        };
        let Some(texts) = texts.filter(|texts| !texts.is_empty()) else {
            return self.note(
                "equations must be a list like [\"u_t = -u\"], above the first [table]".into(),
            );
        };
        if texts.len() > MAX_STATES {
            return self.note(format!("there are over {MAX_STATES} equations"));
        }
        Some(texts)
    }

    /// The model, and whether it is whole. A faulty right side counts as 0, so that the initial
    /// values can still be checked.
    fn model(
        &mut self,
        value: Option<&Value>,
        inputs: &[String],
        axes: &[String],
    ) -> Option<(Model, bool)> {
        let texts = self.equations(value)?;
        let (mut fields, mut lefts) = (Vec::new(), Vec::new());
        for text in &texts {
            match left_side(text) {
                Some((field, left)) => {
                    fields.push(field);
                    lefts.push(left);
                }
                None => self.mistakes.push(format!("{text:?} does not start like u_t = or u_tt =")),
            }
        }
        if fields.len() < texts.len() {
            return None;
        }
        let names = self.checked(Names::new(&fields, inputs, axes))?;
        let (before, parameters) = (self.mistakes.len(), self.parameters.clone());
        for Parameter { name, .. } in &parameters {
            self.checked(
                Declared { name: name.clone(), start: None, range: Declared::ANY }
                    .check_against(&names),
            );
        }
        let equations: Vec<_> = (texts.iter().zip(lefts))
            .map(|(text, left)| {
                let equation = self.checked(names.parse_equation_with(text, &parameters));
                equation.or_else(|| names.parse_equation(&format!("{left} = 0")).ok())
            })
            .collect();
        let equations: Vec<_> = equations.into_iter().collect::<Option<_>>()?;
        if equations.iter().map(|e| e.time_order as usize).sum::<usize>() > MAX_STATES {
            return self.note(format!("the equations' orders in time add up to over {MAX_STATES}"));
        }
        let complete = self.mistakes.len() == before;
        Some((Model { parameters, ..self.checked(Model::new(names, equations))? }, complete))
    }

    fn initial(
        &mut self,
        names: &Names,
        form: &FirstOrder,
        given: &[(String, Option<Expression>)],
    ) -> Option<Vec<Expression>> {
        let keys = initial_keys(names, form);
        for (name, _) in given.iter().filter(|(name, _)| !keys.contains(name)) {
            self.mistakes
                .push(format!("the key {name:?} in [initial] is not one of {}", keys.join(", ")));
        }
        let find = |key: &String| match given.iter().find(|(name, _)| name == key) {
            Some((_, expression)) => expression.clone(),
            None => self.note(format!("[initial] has no value for {key:?}")),
        };
        keys.iter().map(find).collect::<Vec<_>>().into_iter().collect()
    }
}

/// The key of each state in `[initial]`.
pub(super) fn initial_keys(names: &Names, form: &FirstOrder) -> Vec<String> {
    form.slots[..form.states].iter().map(|jet| jet.key(names)).collect()
}
