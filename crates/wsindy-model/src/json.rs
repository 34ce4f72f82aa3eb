//! The model file.

use serde::{Deserialize, Serialize};

use crate::{
    ColumnRole, Diagnostics, Equation, Error, Function, Model, Names, Parameter, ProcessNoise,
    Result, RunLaw, Rung, Statement, Term, WeightedTerm, expression::Scope,
};

/// The newest version of the model JSON. All earlier ones are read.
pub const MODEL_FORMAT: u32 = 3;
/// The version that is written for a model that it can hold, so that earlier releases read it too.
const PLAIN_FORMAT: u32 = 2;

const REMEDY: &str = "Give a model file as `wsindy fit -o` writes it";

#[derive(Serialize, Deserialize)]
struct ModelRecord {
    format: u32,
    fields: Vec<String>,
    #[serde(default)]
    inputs: Vec<String>,
    axes: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    incompressible: Vec<String>,
    #[serde(default)]
    parameters: Vec<Parameter>,
    #[serde(default)]
    noise: Vec<f64>,
    condition_number: Option<f64>,
    #[serde(default)]
    settings: serde_json::Map<String, serde_json::Value>,
    #[serde(default)]
    warnings: Vec<String>,
    equations: Vec<EquationRecord>,
    #[serde(default)]
    ladder: Vec<Rung>,
    #[serde(default)]
    roles: Vec<ColumnRole>,
    #[serde(default)]
    runs: Vec<RunLaw>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    statement: Option<Statement>,
}

#[derive(Serialize, Deserialize)]
struct EquationRecord {
    field: String,
    time_order: u32,
    #[serde(default)]
    text: String,
    #[serde(flatten)]
    diagnostics: Option<Diagnostics>,
    terms: Vec<TermRecord>,
    process_noise: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    process_noise_std_error: Option<f64>,
}

#[derive(Serialize, Deserialize)]
struct TermRecord {
    #[serde(default)]
    name: String,
    #[serde(default)]
    expression: String,
    #[serde(default)]
    derivative: Vec<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    powers: Option<Vec<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    function: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frequency: Option<Vec<f64>>,
    coefficient: f64,
    std_error: Option<f64>,
}

impl Model {
    /// The model as JSON, with coefficients in full precision.
    pub fn to_json(&self) -> String {
        let names = &self.names;
        let equations = self.equations.iter().map(|equation| EquationRecord {
            field: names.fields()[equation.field].clone(),
            time_order: equation.time_order,
            text: self.equation_text(equation),
            diagnostics: equation.diagnostics.clone(),
            process_noise: equation.process_noise.map(|noise| noise.factor),
            process_noise_std_error: equation.process_noise.and_then(|noise| noise.std_error),
            terms: equation.terms.iter().map(|term| TermRecord::new(names, term)).collect(),
        });
        let record = ModelRecord {
            format: if self.statement.is_none() && self.is_plain() {
                PLAIN_FORMAT
            } else {
                MODEL_FORMAT
            },
            fields: names.fields().to_vec(),
            inputs: names.inputs().to_vec(),
            axes: names.axes().to_vec(),
            incompressible: self
                .incompressible
                .iter()
                .map(|&f| names.fields()[f].clone())
                .collect(),
            parameters: self.parameters.clone(),
            noise: self.noise.clone(),
            condition_number: self.condition_number,
            settings: self.settings.clone(),
            warnings: self.warnings.clone(),
            equations: equations.collect(),
            ladder: self.ladder.clone(),
            roles: self.roles.clone(),
            runs: self.runs.clone(),
            statement: self.statement.clone(),
        };
        serde_json::to_string_pretty(&record).expect("a record has only string keys")
    }

    /// Reads and checks model JSON. A term is defined by its numbers, or by its `expression` if
    /// it has none; `text` and `name` are ignored.
    pub fn from_json(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let unreadable = |error| Error::input(format!("this is not model JSON: {error}"), REMEDY);
        let Version { format } = serde_json::from_str(text).map_err(unreadable)?;
        if !(1..=MODEL_FORMAT).contains(&format) {
            return Err(Error::input(
                format!(
                    "the model has format {format}, and this version reads 1 to {MODEL_FORMAT}"
                ),
                "Upgrade wsindy",
            ));
        }
        let record: ModelRecord = serde_json::from_str(text).map_err(unreadable)?;
        let names = Names::new(&record.fields, &record.inputs, &record.axes)?;
        let equations = record.equations.into_iter().map(|equation| equation.check(&names));
        let equations = equations.collect::<Result<_>>()?;
        if let Some(statement) = &record.statement {
            check_statement(statement, &names, &record.parameters)?;
        }
        Ok(Self {
            incompressible: names.velocity(&record.incompressible)?,
            parameters: record.parameters,
            noise: record.noise,
            condition_number: record.condition_number,
            settings: record.settings,
            warnings: record.warnings,
            ladder: record.ladder,
            roles: record.roles,
            runs: record.runs,
            statement: record.statement,
            ..Self::new(names, equations).map_err(|error| Error::input(error.cause(), REMEDY))?
        })
    }
}

fn check_statement(statement: &Statement, names: &Names, parameters: &[Parameter]) -> Result<()> {
    let formulas =
        statement.formulas(names).map_err(|error| Error::input(error.cause(), REMEDY))?;
    let (size, rows) = (statement.parameters.len(), &statement.covariance);
    let is_whole = parameters.iter().take(size).map(|each| &each.name).eq(&statement.parameters)
        && (rows.is_empty() || rows.iter().map(Vec::len).eq(vec![size; size]))
        && statement.starts.iter().all(|start| start.len() == formulas.states.len())
        && !statement.observe.is_empty();
    is_whole.then_some(()).ok_or_else(|| {
        Error::input("the statement does not match the parameters and the states", REMEDY)
    })
}

impl EquationRecord {
    fn check(self, names: &Names) -> Result<Equation> {
        let fault =
            |what: &str| Error::input(format!("the equation of {:?} {what}", self.field), REMEDY);
        let field = names.fields().iter().position(|name| *name == self.field);
        let field = field.ok_or_else(|| fault("is for no listed field"))?;
        let mut terms: Vec<WeightedTerm> = Vec::new();
        for (i, record) in self.terms.iter().enumerate() {
            let fault = |what| fault(&format!("has a term (number {}) that {what}", i + 1));
            let weighted = match record.term() {
                Some(term) => WeightedTerm::new(term, 1.0),
                None if record.has_numbers() || record.expression.is_empty() => {
                    return Err(fault("is no monomial, sine or cosine"));
                }
                None => record.general(names).map_err(|e| Error::input(e.cause(), REMEDY))?,
            };
            let WeightedTerm { term, coefficient: factor, .. } = weighted;
            if terms.iter().any(|other| other.term == term) {
                return Err(fault("repeats an earlier one"));
            }
            terms.push(WeightedTerm {
                term,
                coefficient: factor * record.coefficient,
                std_error: record.std_error.map(|error| factor.abs() * error),
            });
        }
        let diagnostics = self.diagnostics.filter(|found| *found != Diagnostics::default());
        let process_noise = self
            .process_noise
            .map(|factor| ProcessNoise { factor, std_error: self.process_noise_std_error });
        Ok(Equation { diagnostics, process_noise, ..Equation::new(field, self.time_order, terms) })
    }
}

impl TermRecord {
    fn new(names: &Names, weighted: &WeightedTerm) -> Self {
        let term = &weighted.term;
        Self {
            name: names.term_text(term),
            expression: names.term_expression(term),
            derivative: term.derivative.clone(),
            powers: term.powers().map(<[u32]>::to_vec),
            function: match term.function() {
                Some(Function::Monomial(_)) | None => None,
                Some(Function::Sin(_)) => Some("sin".into()),
                Some(Function::Cos(_)) => Some("cos".into()),
            },
            frequency: term.frequency().map(<[f64]>::to_vec),
            coefficient: weighted.coefficient,
            std_error: weighted.std_error,
        }
    }

    fn has_numbers(&self) -> bool {
        self.powers.is_some() || self.function.is_some() || self.frequency.is_some()
    }

    fn general(&self, names: &Names) -> Result<WeightedTerm> {
        let scope = Scope::from(names);
        match scope.expressions(&self.expression)?.as_slice() {
            [only] => scope.term(only),
            _ => Err(Error::input(format!("{:?} is not one term", self.expression), REMEDY)),
        }
    }

    fn term(&self) -> Option<Term> {
        let function = match (self.function.as_deref(), &self.powers, &self.frequency) {
            (None, Some(powers), None) => Function::Monomial(powers.clone()),
            (Some("sin"), None, Some(omega)) => Function::Sin(omega.clone()),
            (Some("cos"), None, Some(omega)) => Function::Cos(omega.clone()),
            _ => return None,
        };
        Some(Term::new(self.derivative.clone(), function))
    }
}
