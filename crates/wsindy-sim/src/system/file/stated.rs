//! What a system file states beyond its equations: parameters, and the columns that are measured.

use toml::{Table, Value};
use wsindy_model::{
    Declared, Error, Initial, Model, Observation, Parameter, Result, Statement,
    lists::{assigned, assignment, items},
};

use super::Reader;

/// A stated model in the text of `fit`'s options of these names.
#[derive(Clone, Debug, Default)]
pub struct StatedOptions {
    /// With `;` between them.
    pub equations: String,
    /// The names to estimate, with their starts and ranges.
    pub parameters: Option<String>,
    /// The values at the first time.
    pub initial: Option<String>,
    /// The measured columns.
    pub observe: Option<String>,
    /// The fields of a velocity, split by commas or semicolons.
    pub incompressible: Option<String>,
}

impl StatedOptions {
    /// Reads the text of a system file, which needs no grid. The initial values of a PDE are left out.
    pub fn parse(text: &str) -> Result<Self> {
        let (file, mut reader) = (super::table_of(text)?, Reader::default());
        reader.known_keys(&file, "at the top", &super::KEYS);
        let equations = reader.equations(file.get("equations")).map(|texts| texts.join("; "));
        let is_ode = file
            .get("grid")
            .and_then(Value::as_table)
            .is_none_or(|grid| grid.keys().all(|axis| axis == "t"));
        let [parameters, initial, observe, incompressible] =
            ["parameters", "initial", "observe", "incompressible"]
                .map(|key| reader.list(&file, key));
        let this = equations.map(|equations| Self {
            equations,
            parameters,
            initial: initial.filter(|_| is_ode),
            observe,
            incompressible,
        });
        reader.finish(this)
    }
}

impl Reader {
    /// A table, a list of texts or one text, as one text of `NAME=VALUE`. In a table, a list is a range.
    fn list(&mut self, file: &Table, key: &str) -> Option<String> {
        fn text(value: &Value) -> Option<String> {
            match value {
                Value::String(text) => Some(text.clone()),
                Value::Integer(_) | Value::Float(_) => Some(value.to_string()),
                Value::Array(ends) => {
                    Some(ends.iter().map(text).collect::<Option<Vec<_>>>()?.join(":"))
                }
                _ => None,
            }
        }
        let entry = |(name, value): (&String, &Value)| {
            text(value)
                .map(|text| if text.is_empty() { name.clone() } else { assigned(name, &text) })
        };
        let entries = match file.get(key)? {
            Value::Table(table) => table.iter().map(entry).collect(),
            Value::Array(list) => list.iter().map(text).collect(),
            one => text(one).map(|text| vec![text]),
        };
        let entries: Vec<_> = entries.or_else(|| {
            self.note(format!("[{key}] must hold numbers, and expressions in quotes"))
        })?;
        (!entries.is_empty()).then(|| entries.join("; "))
    }

    /// The parameters, each of which must have a value.
    pub(super) fn parameters(&mut self, file: &Table) -> Vec<Parameter> {
        let text = self.list(file, "parameters").unwrap_or_default();
        let declared = self
            .checked(Declared::list(&text).map_err(|error: Error| error.about("[parameters]")))
            .unwrap_or_default();
        let valued = |Declared { name, start, .. }| {
            let value = start.or_else(|| {
                self.note(format!(
                    "[parameters] has no value for {name:?}, and only a fit estimates one"
                ))
            });
            Parameter::new(name, value.unwrap_or(1.0), None)
        };
        declared.into_iter().map(valued).collect()
    }

    /// The statement of a model, if the file has `[observe]`.
    pub(super) fn statement(&mut self, file: &Table, model: &Model) -> Option<Statement> {
        let observed = self.list(file, "observe")?;
        let observation = |item: &str| match assignment(item) {
            Some((column, expression)) => Some(Observation {
                column,
                expression: expression.into(),
                ..Observation::default()
            }),
            None => self.note(format!("[observe] has {item:?}, which is not COLUMN = FORMULA")),
        };
        let observe = items(&observed).filter_map(observation).collect();
        if model.names.space_dimensions() > 0 {
            return self.note("[observe] is for an ODE, and the grid has axes in space".into());
        }
        let parameters = model.parameters.iter().map(|each| each.name.clone()).collect();
        let equations =
            self.equations(file.get("equations"))?.into_iter().map(str::to_owned).collect();
        let initial = self.list(file, "initial").unwrap_or_default();
        let initial = items(&initial)
            .filter_map(assignment)
            .map(|(state, value)| Initial { state, expression: value.into() })
            .collect();
        Some(Statement { equations, parameters, initial, observe, ..Statement::default() })
    }
}
