//! What the programming languages share: safe identifiers and the right sides as expressions.

use wsindy_model::{
    Error, Kind, Lag, Model, Result,
    expression::{Elementary, Expression, Notation, Role},
    first_order::{Derived, Factor, FirstOrder, Jet, Summand},
};

use super::{
    keywords::is_reserved,
    patterns::{self, Patterns},
};

const PRESSURE: &str =
    "The pressure is a projection of the rates. Start from a velocity that is free of divergence.";
const SWITCHES: &str = "Where the solution sticks at a jump of sign or step, an adaptive solver crawls. Use fixed steps, or tanh.";

pub(super) struct Syntax {
    pub comment: &'static str,
    pub times: &'static str,
    pub over: &'static str,
    pub power: &'static str,
    pub functions: Patterns,
    /// The derivative of an expression, of these orders.
    pub derivative: fn(&str, &str) -> String,
}

pub(super) struct Code {
    /// Comment lines with the equations and any renamed variables.
    pub header: String,
    pub kind: Kind,
    /// The factor of `dW` in each state's rate.
    pub noise: Vec<String>,
    /// What each of `inputs` is.
    pub sources: Vec<Source>,
    pub states: Vec<String>,
    /// The inputs, and those of their time derivatives that are used.
    pub inputs: Vec<String>,
    /// Each state's rate.
    pub rates: Vec<String>,
    /// What each column of a stated ODE measures, and each of its states at the first time if all are known.
    pub columns: Vec<String>,
    pub start: Vec<String>,
    /// The space axes.
    pub space: Vec<String>,
    /// The space axes whose coordinate a rate holds.
    pub coordinates: Vec<usize>,
    /// The states whose rates the pressure acts on, one for each space axis, or none.
    pub velocity: Vec<usize>,
    /// Whether a rate jumps with the state.
    pub has_switches: bool,
    /// The terms that an exponential step takes exactly.
    pub linear: Vec<Linear>,
    /// Each state's rate without those terms.
    pub remainders: Vec<String>,
    /// Whether a nonlinear term has the highest order in space, and that is 2 or more. The
    /// stiffness is then not all in `linear`.
    pub is_quasilinear: bool,
}

/// One of the model's own inputs, or a state, and how much earlier it is taken.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Input(usize, f64),
    State(usize, f64),
}

/// `coefficient × ∂^orders state`, in the rate of a state.
pub(super) struct Linear {
    rate: usize,
    state: usize,
    coefficient: f64,
    orders: Vec<u32>,
}

impl Linear {
    /// `rate, state, coefficient` with states counted from `first`, and the orders.
    pub fn cells(&self, first: usize) -> (String, String) {
        let orders: Vec<_> = self.orders.iter().map(u32::to_string).collect();
        let (rate, state) = (self.rate + first, self.state + first);
        (format!("{rate}, {state}, {:?}", self.coefficient), orders.join(", "))
    }
}

impl Code {
    pub fn new(given: &Model, syntax: &Syntax) -> Result<Self> {
        let (model, lags) = (&given.plain()?, given.lags());
        let (names, form) = (&model.names, FirstOrder::new(model)?);
        if form.is_implicit() {
            return Err(Error::input(
                "a left side also stands on a right side, so the equations are not explicit",
                "Solve them for the highest time derivatives, or export to latex",
            ));
        }
        let plain = identifiers(names.variables(), "var");
        let name = |jet: &Jet| match jet.order {
            0 => plain[jet.variable].clone(),
            order => format!("{}_{}", plain[jet.variable], "t".repeat(order as usize)),
        };
        let mut slots: Vec<_> = form.slots.iter().map(name).collect();
        let mut space = identifiers(&names.axes()[..names.space_dimensions()], "axis");
        // No identifier ends in `_`.
        space.iter_mut().filter(|axis| plain.contains(axis)).for_each(|axis| axis.push('_'));
        for derived in &form.derived {
            slots.push(match derived {
                Derived::Coordinate(axis) => space.get(*axis).map_or("t".into(), String::clone),
                Derived::Derivative { of, orders } => {
                    Spelling { syntax, slots: &slots }.derivative(&slots[*of], None, orders)
                }
            });
        }
        let mut inputs: Vec<_> = (names.fields().len()..plain.len())
            .map(|variable| Jet { variable, order: 0 })
            .collect();
        inputs.extend(form.inputs().iter().filter(|jet| jet.order > 0));

        let (fields, own) = (names.fields().len(), given.names.inputs().len());
        let source = |place: usize| match place.checked_sub(own).map(|lag| lags.get(lag)) {
            Some(Some(&Lag { variable, delay })) if variable < fields => {
                Source::State(form.first(variable), delay)
            }
            Some(Some(&Lag { variable, delay })) => Source::Input(variable - fields, delay),
            Some(None) => Source::Input(place - lags.len(), 0.0),
            None => Source::Input(place, 0.0),
        };
        let spelling = Spelling { syntax, slots: &slots };
        let field_of = |state: usize| form.last.iter().position(|&last| last == state);
        let sum = |field: usize, keep: &dyn Fn(&Summand) -> bool| {
            let summands = form.summands.iter().filter(|each| each.field == field && keep(each));
            Expression::sum(summands.map(summand)).write(&spelling)
        };
        let rate = |state: usize| match field_of(state) {
            None => slots[state + 1].clone(),
            Some(field) => sum(field, &|_| true),
        };
        let remainder = |state: usize| match field_of(state) {
            None => "0.0".into(),
            Some(field) => sum(field, &|each| linear_in(&form, each).is_none()),
        };
        let lowered =
            [&slots[..form.states], &plain[names.fields().len()..], &["t".to_owned()]].concat();
        let [columns, start] = stated(model)?.map(|all| {
            Vec::from_iter(all.iter().map(|each| each.write(&Spelling { syntax, slots: &lowered })))
        });
        let order = (!columns.is_empty())
            .then(|| format!("The measured columns are {}.", model.columns().join(", ")));
        let renamed = (0..plain.len()).filter(|&i| plain[i] != names.variables()[i]);
        let renamed = renamed.map(|i| {
            format!(
                "{} stands for {}",
                plain[i],
                if i < given.names.variables().len() {
                    names.variable_text(i)
                } else {
                    names.variables()[i].clone()
                }
            )
        });
        let equations = Vec::from_iter(given.to_string().lines().map(|line| format!("  {line}")));
        let notes = [(!form.incompressible.is_empty(), PRESSURE), (form.has_switches(), SWITCHES)];
        let notes = notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned());
        let lines = ["Exported by wsindy:".to_owned()]
            .into_iter()
            .chain(equations)
            .chain(order)
            .chain(renamed)
            .chain(notes);
        Ok(Self {
            header: lines
                .map(|line| format!("{} {}\n", syntax.comment, printable(&line)))
                .collect(),
            kind: given.kind(),
            noise: (0..form.states)
                .map(|state| {
                    format!(
                        "{:?}",
                        field_of(state)
                            .and_then(|field| given.equations[field].process_noise)
                            .map_or(0.0, |noise| noise.factor)
                    )
                })
                .collect(),
            sources: (0..inputs.len()).map(source).collect(),
            states: slots[..form.states].to_vec(),
            inputs: inputs.iter().map(name).collect(),
            rates: (0..form.states).map(rate).collect(),
            columns,
            start,
            coordinates: (0..space.len()).filter(|&axis| form.uses_coordinate(axis)).collect(),
            space,
            velocity: form.incompressible.iter().map(|&field| form.last[field]).collect(),
            has_switches: form.has_switches(),
            linear: linear_terms(&form, names.space_dimensions()),
            remainders: (0..form.states).map(remainder).collect(),
            is_quasilinear: is_quasilinear(&form),
        })
    }

    /// Whether a state's past enters a rate.
    pub fn feeds_back(&self) -> bool {
        self.sources.iter().any(|source| matches!(source, Source::State(..)))
    }

    /// The velocity's states, counted from `first`.
    pub fn velocity_list(&self, first: usize) -> String {
        let states: Vec<_> =
            self.velocity.iter().map(|state| (state + first).to_string()).collect();
        states.join(", ")
    }

    /// Whether a rate calls into a module, which must then be imported.
    pub fn uses(&self, module: &str) -> bool {
        [&self.rates, &self.columns, &self.start]
            .into_iter()
            .flatten()
            .any(|text| text.contains(module))
    }
}

/// A statement's columns and its start, in the states, the inputs and the time.
fn stated(model: &Model) -> Result<[Vec<Expression>; 2]> {
    let (names, values, Some(statement)) = (&model.names, model.values(), &model.statement) else {
        return Ok(Default::default());
    };
    let formulas = statement.formulas(names)?;
    let columns =
        formulas.observe.iter().map(|each| formulas.lowered(&each.at(names, &values), names, 0));
    let start: Option<Vec<_>> = statement.start(names, &values)?.into_iter().collect();
    Ok([columns.collect::<Result<_>>()?, start.unwrap_or_default()])
}

/// The state of which a summand is a derivative, if it is no more than that.
fn linear_in(form: &FirstOrder, summand: &Summand) -> Option<usize> {
    let [Factor::Power(slot, 1)] = summand.factors[..] else { return None };
    // A projection passes only through a term that all components of a velocity have alike.
    let is_shared_by = |&field: &usize| {
        let own = [Factor::Power(form.first(field) + form.slots[slot].order as usize, 1)];
        form.summands.iter().filter(|other| other.field == field).any(|other| {
            (other.coefficient, &other.space, &other.factors[..])
                == (summand.coefficient, &summand.space, &own[..])
        })
    };
    let is_free = !form.incompressible.contains(&summand.field)
        || form.slots[slot].variable == summand.field
            && form.incompressible.iter().all(is_shared_by);
    (slot < form.states && is_free).then_some(slot)
}

fn linear_terms(form: &FirstOrder, dimensions: usize) -> Vec<Linear> {
    let lower = (0..form.states).filter(|state| !form.last.contains(state));
    let chain = lower.map(|rate| Linear {
        rate,
        state: rate + 1,
        coefficient: 1.0,
        orders: vec![0; dimensions],
    });
    let own = form.summands.iter().filter_map(|each| {
        let (rate, state) = (form.last[each.field], linear_in(form, each)?);
        Some(Linear { rate, state, coefficient: each.coefficient, orders: each.space.clone() })
    });
    chain.chain(own).collect()
}

fn is_quasilinear(form: &FirstOrder) -> bool {
    let highest = |linear: bool| {
        let order = |each: &Summand| {
            let used =
                (0..form.symbols()).filter(|&slot| each.factors.iter().any(|f| f.involves(slot)));
            let inner = used.filter_map(|slot| Some(form.state_of(slot)?.1)).max()?;
            Some(inner + each.space.iter().sum::<u32>())
        };
        let chosen = form.summands.iter().filter(|each| linear_in(form, each).is_some() == linear);
        chosen.filter_map(order).max().unwrap_or(0)
    };
    highest(false) >= highest(true).max(2)
}

fn summand(summand: &Summand) -> Expression {
    let is_derivative = summand.space.iter().any(|&order| order > 0);
    if is_derivative && summand.factors.is_empty() {
        return Expression::number(0.0);
    }
    let product = Expression::product(summand.factors.iter().map(Expression::from));
    product.derivative(&summand.space).scaled(summand.coefficient)
}

/// A language, with an identifier for each slot.
pub(super) struct Spelling<'a> {
    pub syntax: &'a Syntax,
    pub slots: &'a [String],
}

impl Notation for Spelling<'_> {
    fn number(&self, value: f64, role: Role) -> String {
        let text = format!("{value:?}");
        match text.strip_suffix(".0") {
            Some(whole) if role == Role::Exponent => whole.to_owned(),
            _ => text,
        }
    }

    fn symbol(&self, index: usize) -> String {
        self.slots[index].clone()
    }

    fn times(&self, after_coefficient: bool) -> &str {
        if after_coefficient { " * " } else { self.syntax.times }
    }

    fn over(&self) -> &str {
        self.syntax.over
    }

    fn power(&self, base: &str, exponent: &str) -> String {
        [base, self.syntax.power, exponent].concat()
    }

    fn call(&self, function: &Elementary, arguments: &[String]) -> String {
        patterns::call(self.syntax.functions, function, arguments)
    }

    fn derivative(&self, operand: &str, _symbol: Option<usize>, orders: &[u32]) -> String {
        let orders: Vec<_> = orders.iter().map(u32::to_string).collect();
        (self.syntax.derivative)(operand, &orders.join(", "))
    }
}

/// Each name itself if it is safe in every language, and otherwise a numbered stand-in.
fn identifiers(names: &[String], stem: &str) -> Vec<String> {
    let is_safe = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.len() <= 40
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && !name.trim_end_matches('t').ends_with('_')
            && !name.starts_with(stem)
            && !is_reserved(name)
            && Elementary::named(name).is_none()
    };
    let pick = |(i, name): (usize, &String)| {
        if is_safe(name) { name.clone() } else { format!("{stem}{}", i + 1) }
    };
    names.iter().enumerate().map(pick).collect()
}

/// Escapes all that could end a comment or reorder its line.
fn printable(line: &str) -> String {
    let keep = |c: char| c.is_ascii_graphic() || c == ' ' || c.is_alphanumeric();
    line.chars()
        .map(|c| if keep(c) { c.to_string() } else { c.escape_unicode().to_string() })
        .collect()
}
