//! A system of equations, whether written by hand or found by a fit.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

use crate::{
    ColumnRole, Error, Names, Result, RunLaw, Rung, Statement, Term,
    expression::{Expression, Node, Scope},
    library::{MAX_DEGREE, MAX_ORDER},
    significant,
};

/// A term and its coefficient.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedTerm {
    /// The term.
    pub term: Term,
    /// Its coefficient, in the data's units.
    pub coefficient: f64,
    /// The coefficient's standard error, where the method gives one.
    pub std_error: Option<f64>,
}

impl WeightedTerm {
    /// A term with no standard error.
    pub fn new(term: Term, coefficient: f64) -> Self {
        Self { term, coefficient, std_error: None }
    }
}

/// How far a fitted equation can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Noise explains the residual, or the residual is negligible.
    Good,
    /// The equation fits, but so does a rival.
    Ambiguous,
    /// The equation explains most of the left side, but leaves more than noise.
    Approximate,
    /// The equation leaves much of the left side unexplained.
    #[default]
    Poor,
    /// The left side is no larger than its noise, so there is nothing to explain.
    NoSignal,
}

crate::named_choices!(
    Verdict: Good = "good", Ambiguous = "ambiguous", Approximate = "approximate", Poor = "poor",
    NoSignal = "no-signal"
);

/// Another equation that the data can hardly tell from the chosen one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rival {
    /// The rival, as equation text.
    pub text: String,
    /// How much worse it scores, on the scale of χ² or twice a log-likelihood.
    pub score_gap: f64,
}

/// How well a fitted equation describes its data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Diagnostics {
    /// `‖G w − b‖ / ‖b‖`.
    pub relative_residual: f64,
    /// The residual's variance over what noise alone would give; near 1 for a right equation.
    pub misfit: Option<f64>,
    /// The share of the left side's variance, net of noise, that the equation explains.
    pub explained: f64,
    /// The root mean square of the data less the solution, over the field's spread, if a path was solved.
    pub path_error: Option<f64>,
    /// The verdict.
    pub verdict: Verdict,
    /// The verdict in a sentence.
    pub summary: String,
    /// The nearest rivals, best first.
    pub rivals: Vec<Rival>,
}

/// How a law moves its state on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// By differential equations, with or without delays. PDEs are of this kind too.
    #[default]
    Ode,
    /// From each sample to the next.
    Map,
    /// By differential equations with process noise.
    Sde,
}

crate::named_choices!(Kind: Ode = "ode", Map = "map", Sde = "sde");

/// A white force on an equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProcessNoise {
    /// The factor of `dW`: the standard deviation of the force's integral over one unit of time.
    pub factor: f64,
    /// Its standard error, if it was estimated.
    pub std_error: Option<f64>,
}

/// `∂_t^time_order field = Σ coefficient × term`.
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    /// The index of the field on the left side.
    pub field: usize,
    /// The left side's order in time. It is 0 for a map, whose left side is the field's next value.
    pub time_order: u32,
    /// The non-zero terms, in the order in which they print.
    pub terms: Vec<WeightedTerm>,
    /// The force that joins the terms, if there is one.
    pub process_noise: Option<ProcessNoise>,
    /// The quality of the fit, if this came from one.
    pub diagnostics: Option<Diagnostics>,
}

impl Equation {
    /// Drops zero terms and sorts the rest: lower derivatives first, then higher degrees.
    pub fn new(field: usize, time_order: u32, mut terms: Vec<WeightedTerm>) -> Self {
        use std::cmp::Reverse;
        terms.retain(|weighted| weighted.coefficient != 0.0);
        terms.sort_by_cached_key(|WeightedTerm { term, .. }| {
            let (leading, others) = term.factors();
            let degree = leading.degree().unwrap_or(1) + u32::from(!others.is_empty());
            let powers = leading.powers().map(<[u32]>::to_vec);
            (term.order(), Reverse((term.derivative.clone(), degree, powers)))
        });
        Self { field, time_order, terms, process_noise: None, diagnostics: None }
    }

    /// The coefficient of a term, which is 0 if the equation lacks it.
    pub fn coefficient(&self, term: &Term) -> f64 {
        self.terms.iter().find(|weighted| weighted.term == *term).map_or(0.0, |w| w.coefficient)
    }

    /// Whether the equation is one that every other part can print, store and integrate.
    fn check(&self, names: &Names) -> Result<()> {
        let subject = format!("the equation of {:?}", names.fields()[self.field]);
        let is_driven = self.process_noise.is_some();
        if self.process_noise.is_some_and(|noise| {
            !(noise.factor > 0.0 && noise.factor.is_finite()) || self.time_order == 0
        }) || (is_driven && names.space_dimensions() > 0)
        {
            return Err(Error::input(
                format!("{subject} cannot have this process noise"),
                "Give an ODE a factor of dW above 0; maps and PDEs have none",
            ));
        }
        if !(u32::from(names.space_dimensions() > 0)..=MAX_ORDER).contains(&self.time_order) {
            return Err(Error::input(
                format!("{subject} has time order {}", self.time_order),
                format!("Give an order from 1 to {MAX_ORDER}"),
            ));
        }
        for (i, weighted) in self.terms.iter().enumerate() {
            if let Some(flaw) = flaw(&weighted.term, names) {
                return Err(Error::input(
                    format!("{subject} has a term (number {}) that {flaw}", i + 1),
                    "Give a power or frequency for each field and input, and an order for each axis",
                ));
            }
        }
        Ok(())
    }
}

fn flaw(term: &Term, names: &Names) -> Option<String> {
    let (leading, others) = term.factors();
    let (omega, mut delays) = (term.frequency().unwrap_or_default(), Vec::new());
    others.iter().for_each(|(base, _)| base.collect_delays(&mut delays));
    if term.variables() != names.variables().len() || term.derivative.len() != names.axes().len() {
        Some("does not match the fields and axes".into())
    } else if leading.degree() > Some(MAX_DEGREE) || term.order() > MAX_ORDER {
        Some(format!("is past the limits of degree {MAX_DEGREE} and order {MAX_ORDER}"))
    } else if others.iter().any(|(base, _)| !fits(base, names)) {
        Some("holds a name that the model lacks".into())
    } else if delays.iter().any(|(_, delay)| !delay.constant().is_some_and(|delay| delay > 0.0)) {
        Some("has a delay that is not above 0".into())
    } else if !omega.iter().all(|w| w.is_finite()) {
        Some("has a frequency that is not finite".into())
    } else {
        None
    }
}

fn fits(factor: &Expression, names: &Names) -> bool {
    !factor.any(&|node| match node {
        Node::Symbol(index) => *index >= Scope::from(names).varying(),
        Node::Derivative(_, orders) => orders.len() != names.axes().len(),
        _ => false,
    })
}

/// A named constant that a fit estimated. The terms and coefficients hold its value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its value, in the data's units.
    pub value: f64,
    /// The value's standard error, unless the data do not determine it.
    pub std_error: Option<f64>,
    /// The 95% interval, if one is known. An end that the data do not set is infinite, and null in JSON.
    #[serde(default, deserialize_with = "open_ended")]
    pub interval: Option<[f64; 2]>,
}

/// Normal noise stays within this many standard deviations in 95% of draws.
pub const NINETY_FIVE: f64 = 1.959_963_984_540_054;

impl Parameter {
    /// A parameter and its estimate, with the interval of a normal error.
    pub fn new(name: impl Into<String>, value: f64, std_error: Option<f64>) -> Self {
        let interval =
            std_error.map(|error| [-error, error].map(|side| value + NINETY_FIVE * side));
        Self { name: name.into(), value, std_error, interval }
    }

    /// Its interval in words, to the digits that tell the ends apart.
    pub fn interval_text(&self) -> Option<String> {
        let [low, high] = self.interval?;
        let digits = ((self.value.abs() / (high - low)).log10() + 3.0).clamp(3.0, 12.0);
        let [from, to] = [low, high].map(|end| significant(end, (digits as usize).max(3)));
        Some(match (low.is_finite(), high.is_finite()) {
            (true, true) => format!("{from} to {to}"),
            (true, false) => format!("{from} or more"),
            (false, true) => format!("{to} or less"),
            (false, false) => "any value".into(),
        })
    }
}

fn open_ended<'de, D: Deserializer<'de>>(
    from: D,
) -> std::result::Result<Option<[f64; 2]>, D::Error> {
    let ends = Option::<[Option<f64>; 2]>::deserialize(from)?;
    Ok(ends.map(|[low, high]| [low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)]))
}

/// One equation for each field. It displays as one equation a line, followed by any measured columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    /// The names of the fields, inputs and axes.
    pub names: Names,
    /// The equations, in the order of the fields.
    pub equations: Vec<Equation>,
    /// The noise level σ of each of [`columns`](Self::columns) in the fitted data; empty for a written model.
    pub noise: Vec<f64>,
    /// The condition number of G with unit columns, where it is finite and a fit measured it.
    pub condition_number: Option<f64>,
    /// Every value that the fit used, chosen ones included.
    pub settings: serde_json::Map<String, serde_json::Value>,
    /// What the user should know before trusting the model.
    pub warnings: Vec<String>,
    /// The named constants that the fit estimated.
    pub parameters: Vec<Parameter>,
    /// The fields of a velocity that is free of divergence, one for each space axis, or none.
    /// Their right sides leave out the pressure's gradient, which keeps it so.
    pub incompressible: Vec<usize>,
    /// The best model of each size, smallest first.
    pub ladder: Vec<Rung>,
    /// The role of each column, if the fit had to tell them apart.
    pub roles: Vec<ColumnRole>,
    /// Each run's constants, if they differ. The equations then hold their means.
    pub runs: Vec<RunLaw>,
    /// The model as it was stated, if it says more than the equations: its start, and what is measured.
    pub statement: Option<Statement>,
}

impl Model {
    /// Checks that each field has one equation, whose terms and time order suit the names and the
    /// limits, and puts them in the fields' order.
    pub fn new(names: Names, mut equations: Vec<Equation>) -> Result<Self> {
        for (field, name) in names.fields().iter().enumerate() {
            let count = equations.iter().filter(|equation| equation.field == field).count();
            if count != 1 {
                return Err(Error::input(
                    format!("the field {name:?} has {count} equations"),
                    "Give one equation for each field",
                ));
            }
        }
        if equations.len() != names.fields().len() {
            return Err(Error::input(
                "an equation has no field",
                "Give one equation for each field",
            ));
        }
        equations.iter().try_for_each(|equation| equation.check(&names))?;
        let maps = equations.iter().filter(|equation| equation.time_order == 0).count();
        if maps > 0 && maps < equations.len() {
            return Err(Error::input(
                "some equations are maps, and some are differential",
                "Write all left sides like x_next, or none",
            ));
        }
        equations.sort_by_key(|equation| equation.field);
        Ok(Self {
            names,
            equations,
            noise: Vec::new(),
            condition_number: None,
            settings: Default::default(),
            warnings: Vec::new(),
            parameters: Vec::new(),
            incompressible: Vec::new(),
            ladder: Vec::new(),
            roles: Vec::new(),
            runs: Vec::new(),
            statement: None,
        })
    }

    /// Whether it is a map, has process noise, or neither.
    pub fn kind(&self) -> Kind {
        match self.equations.iter().any(|equation| equation.process_noise.is_some()) {
            true => Kind::Sde,
            false if self.equations[0].time_order == 0 => Kind::Map,
            false => Kind::Ode,
        }
    }

    /// What is measured: the statement's columns, or else the fields.
    pub fn columns(&self) -> Vec<String> {
        self.statement.as_ref().map_or_else(|| self.names.fields().to_vec(), Statement::columns)
    }

    /// Each measured column that is no field, as a line of text with the estimates in it.
    pub fn observation_lines(&self) -> Vec<String> {
        let Some((statement, Ok(formulas))) =
            self.statement.as_ref().map(|each| (each, each.formulas(&self.names)))
        else {
            return Vec::new();
        };
        let (values, columns) = (self.values(), statement.columns());
        let text = |formula: &Expression| {
            formula.at(&self.names, &values).rounded(4).text(Scope::from(&self.names))
        };
        let line = |(place, formula): (usize, &Expression)| {
            format!("{} = {}", Scope::new(&columns, &[]).symbol_text(place), text(formula))
        };
        let is_plain = |(place, formula): &(usize, &Expression)| matches!(formula.node(), Node::Symbol(field) if self.names.variables().get(*field) == Some(&columns[*place]));
        formulas.observe.iter().enumerate().filter(|each| !is_plain(each)).map(line).collect()
    }

    /// The value of each parameter, of which a statement's come first.
    pub fn values(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.value).collect()
    }

    /// Reads equations such as `u_t = -0.5 (u^2)_x + 0.1 u_xx`, one for each field.
    pub fn parse<S: AsRef<str>>(names: Names, equations: &[S]) -> Result<Self> {
        let parsed = equations.iter().map(|text| names.parse_equation(text.as_ref()));
        let parsed = parsed.collect::<Result<_>>()?;
        Self::new(names, parsed)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self
            .equations
            .iter()
            .map(|e| self.equation_text(e))
            .chain(self.observation_lines())
            .collect();
        f.write_str(&lines.join("\n"))
    }
}
