//! What a model lacks to be a system: a grid, initial values and inputs.

use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use toml::{Table, Value};
use wsindy_model::{
    Error, Model, Names, Result, Statement,
    expression::Expression,
    first_order::{FirstOrder, Jet},
    lists::{assigned, assignment, items},
};

use super::{System, file::initial_keys};

/// The grid, initial values and inputs for a model, or those to replace in a system.
///
/// Each text holds one or more `NAME=VALUE`, split by commas or semicolons. With serde, each field
/// may also be one text, or a table as in a system file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Conditions {
    /// Start values as expressions of space, as in `u=sin(x), u_t=0`.
    #[serde(deserialize_with = "assignments")]
    pub initial: Vec<String>,
    /// Axes as start, end and points, as in `t=0:3:31`. A space axis leaves out its end.
    #[serde(deserialize_with = "assignments")]
    pub grid: Vec<String>,
    /// Inputs as expressions of space and time, as in `f=sin(3 t)`.
    #[serde(deserialize_with = "assignments")]
    pub inputs: Vec<String>,
}

fn assignments<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Vec<String>, D::Error> {
    fn text(value: &Value) -> Option<String> {
        match value {
            Value::String(text) => Some(text.clone()),
            Value::Integer(_) | Value::Float(_) => Some(value.to_string()),
            Value::Array(parts) => {
                Some(parts.iter().map(text).collect::<Option<Vec<_>>>()?.join(":"))
            }
            Value::Table(axis) => {
                let start = axis.get("start").map_or(Some("0".into()), text)?;
                let (end, points) = (text(axis.get("end")?)?, text(axis.get("points")?)?);
                let is_known = |key: &String| AXIS_KEYS.contains(&key.as_str());
                axis.keys().all(is_known).then(|| format!("{start}:{end}:{points}"))
            }
            _ => None,
        }
    }
    let entry = |(name, value): (&String, &Value)| Some(assigned(name, &text(value)?));
    let found = match Value::deserialize(from)? {
        Value::String(one) => Some(vec![one]),
        Value::Array(list) => list.iter().map(|item| item.as_str().map(str::to_owned)).collect(),
        Value::Table(table) => table.iter().map(entry).collect(),
        _ => None,
    };
    found.ok_or_else(|| D::Error::custom("expected text like \"u=1\" or \"t=0:3:31\", or a table"))
}

/// The version that is written for a plain system with no statement, so that earlier releases read it too.
const PLAIN_FORMAT: u32 = 2;
const AXIS_KEYS: [&str; 3] = ["start", "end", "points"];

impl System {
    /// A model as a system. The conditions must give every axis, initial value and input.
    ///
    /// ```
    /// use wsindy_model::{Model, Names, Silent};
    /// use wsindy_sim::{Conditions, System};
    ///
    /// let model = Model::parse(Names::new(&["u"], &[], &["t"])?, &["u_tt = -4 u"])?;
    /// let mut conditions = Conditions::default();
    /// conditions.initial.push("u=0, u_t=2".into());
    /// conditions.grid.push("t=0:3:31".into());
    /// let data = System::from_model(&model, &conditions)?.simulate(&Silent)?;
    /// assert!((data.trajectories()[0].arrays().unwrap()[0][30] - 6f64.sin()).abs() < 1e-9);
    /// # Ok::<(), wsindy_model::Error>(())
    /// ```
    pub fn from_model(model: &Model, conditions: &Conditions) -> Result<Self> {
        let given = &model.names;
        let axes = [&given.axes()[..given.space_dimensions()], &["t".to_owned()]].concat();
        let names = Names::new(given.fields(), given.inputs(), &axes).map_err(|_| {
            Error::input(
                "a system calls its time t, and the model has that name for something else",
                "Fit again under another name, as with --fields T=t",
            )
        })?;
        let equations = Model::new(names.clone(), model.equations.clone())?.exact_equations();
        let mut file = Table::new();
        file.insert(
            "format".into(),
            if model.is_plain() { PLAIN_FORMAT } else { super::SYSTEM_FORMAT }.into(),
        );
        file.insert("equations".into(), equations.into());
        if let Some(statement) = &model.statement {
            file.extend(stated(model, statement, &names)?);
        }
        if !model.incompressible.is_empty() {
            let velocity = model.incompressible.iter().map(|&field| given.fields()[field].clone());
            file.insert("incompressible".into(), Vec::from_iter(velocity).into());
        }
        completed(file, model, conditions)
    }

    /// The same system, with whatever the conditions give in place of its own.
    pub fn with(self, conditions: &Conditions) -> Result<Self> {
        if *conditions == Conditions::default() {
            return Ok(self);
        }
        completed(self.text.parse().expect("a system is read from TOML"), &self.model, conditions)
    }

    /// Reads the text of a system file or of a model file, under these conditions.
    pub fn parse_with(text: &str, conditions: &Conditions) -> Result<Self> {
        if text.trim_start().starts_with('{') {
            Self::from_model(&Model::from_json(text)?, conditions)
        } else {
            Self::parse(text)?.with(conditions)
        }
    }
}

/// A model's statement as the keys of a system file, under the `names` that it has there.
fn stated(model: &Model, statement: &Statement, names: &Names) -> Result<Table> {
    let (formulas, scope) = (statement.formulas(&model.names)?, statement.scope(names));
    let text = |formula: &Expression| Value::from(formula.text(scope));
    let equation = |(field, right): (usize, &Expression)| {
        format!(
            "{} = {}",
            Jet { variable: field, order: formulas.order(field) }.text(names),
            right.text(scope)
        )
    };
    let first = |(place, (state, stated)): (usize, (&Jet, &Option<Expression>))| {
        Some((
            state.key(names),
            stated
                .as_ref()
                .map(text)
                .or(statement.starts.first().map(|start| start[place].into()))?,
        ))
    };
    let tables: [(_, Table); 3] = [
        (
            "parameters",
            statement
                .parameters
                .iter()
                .cloned()
                .zip(model.values().into_iter().map(Value::from))
                .collect(),
        ),
        (
            "initial",
            formulas.states.iter().zip(&formulas.initial).enumerate().filter_map(first).collect(),
        ),
        (
            "observe",
            statement.columns().into_iter().zip(formulas.observe.iter().map(text)).collect(),
        ),
    ];
    let equations = Vec::from_iter(formulas.right.iter().enumerate().map(equation));
    let keys =
        [("format", super::SYSTEM_FORMAT.into()), ("equations", equations.into())].into_iter();
    Ok(keys
        .chain(tables.map(|(key, table)| (key, Value::from(table))))
        .map(|(key, value)| (key.into(), value))
        .collect())
}

/// Writes the conditions into a system file and reads it, so that the file alone repeats the run.
fn completed(mut file: Table, model: &Model, conditions: &Conditions) -> Result<System> {
    let names = &model.names;
    let (time, space) = names.axes().split_last().expect("there is a time axis");
    let parts = [
        ("grid", &conditions.grid, [space, &["t".to_owned()]].concat(), "0:10:100"),
        (
            "initial",
            &conditions.initial,
            initial_keys(names, &FirstOrder::new(&model.plain()?)?),
            "1",
        ),
        ("inputs", &conditions.inputs, names.inputs().to_vec(), "sin(t)"),
    ];
    let (mut lacking, mut examples) = (Vec::new(), Vec::new());
    for (key, texts, wanted, sample) in parts {
        let mut given = Table::new();
        for text in texts.iter().flat_map(|text| items(text)) {
            let fault = |what: &str| {
                let remedy = match wanted.first() {
                    Some(name) => {
                        format!("Write it like {name}={sample}, for {}", wanted.join(", "))
                    }
                    None => "Leave it out, since the equations have no input".into(),
                };
                Error::input(format!("--{key} has {text:?}, which {what}"), remedy)
            };
            let (name, value) = assignment(text).ok_or_else(|| fault("is not NAME=VALUE"))?;
            let name = if key == "grid" && name == *time { "t".into() } else { name };
            if !wanted.contains(&name) {
                return Err(fault("has an unknown name"));
            }
            let value = if key == "grid" { axis(value) } else { Some(value.into()) };
            if given.insert(name, value.ok_or_else(|| fault("is not START:END:POINTS"))?).is_some()
            {
                return Err(fault("repeats a name"));
            }
        }
        let own = file.get(key).and_then(Value::as_table);
        let (mut table, mut missing) = (Table::new(), Vec::new());
        for name in wanted {
            match given.remove(&name).or_else(|| own?.get(&name).cloned()) {
                Some(value) => drop(table.insert(name, value)),
                None => missing.push(name),
            }
        }
        if !missing.is_empty() {
            lacking.push(format!("--{key} for {}", missing.join(", ")));
            let each: Vec<_> = missing.iter().map(|name| format!("{name}={sample}")).collect();
            examples.push(format!("--{key} {:?}", each.join(",")));
        }
        if !table.is_empty() {
            file.insert(key.into(), table.into());
        }
    }
    if !lacking.is_empty() {
        return Err(Error::input(
            format!("a model holds only equations, and needs {}", lacking.join("; ")),
            format!("Add your own values, as in {}", examples.join(" ")),
        ));
    }
    System::parse(&file.to_string())
        .map_err(|error| Error::input(error.cause(), "Correct --grid, --initial or --inputs"))
}

fn axis(text: &str) -> Option<Value> {
    let parts: [&str; 3] = text.split(':').map(str::trim).collect::<Vec<_>>().try_into().ok()?;
    let value = |part: &str| part.parse::<i64>().map_or_else(|_| part.into(), Value::from);
    Some(AXIS_KEYS.into_iter().map(str::to_owned).zip(parts.map(value)).collect::<Table>().into())
}
