//! What the programming languages share: safe identifiers and the right sides as expressions.

use wsindy_model::{
    Error, Model, Result,
    expression::{Elementary, Expression, Notation, Role},
    first_order::{FirstOrder, Jet, Summand},
};

use super::patterns::{self, Patterns};

/// The keywords of all three languages, and the names that the generated code uses.
const RESERVED: &str = "False None True and as assert async await baremodule begin break case catch \
    class classdef const continue def del do elif else elseif end endfor endfunction endif endswitch \
    endwhile except export false finally for from function global if import in is isa lambda let local \
    macro module nonlocal not or otherwise parfor pass persistent quote raise return spmd struct switch \
    true try until using where while with yield \
    cos derivative grid inputs len length map nothing np numel rate real reshape rhs selectdim shape \
    sin size state t value zeros cellfun arguments";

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
    pub states: Vec<String>,
    /// The inputs, and those of their time derivatives that are used.
    pub inputs: Vec<String>,
    /// Each state's rate.
    pub rates: Vec<String>,
    /// The space axes, for comments.
    pub space: Vec<String>,
}

impl Code {
    pub fn new(model: &Model, syntax: &Syntax) -> Result<Self> {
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
        let slots: Vec<_> = form.slots.iter().map(name).collect();
        let mut inputs: Vec<_> = (names.fields().len()..plain.len())
            .map(|variable| Jet { variable, order: 0 })
            .collect();
        inputs.extend(form.inputs().iter().filter(|jet| jet.order > 0));

        let rate = |state: usize| match form.last.iter().position(|&last| last == state) {
            None => slots[state + 1].clone(),
            Some(field) => {
                let summands = form.summands.iter().filter(|summand| summand.field == field);
                Expression::sum(summands.map(summand)).write(&Spelling { syntax, slots: &slots })
            }
        };
        let renamed = (0..plain.len()).filter(|&i| plain[i] != names.variables()[i]);
        let renamed =
            renamed.map(|i| format!("{} stands for {}", plain[i], names.variable_text(i)));
        let equations = model.equations.iter().map(|e| format!("  {}", names.equation_text(e)));
        let lines = ["Exported by wsindy:".to_owned()].into_iter().chain(equations).chain(renamed);
        Ok(Self {
            header: lines
                .map(|line| format!("{} {}\n", syntax.comment, printable(&line)))
                .collect(),
            states: slots[..form.states].to_vec(),
            inputs: inputs.iter().map(name).collect(),
            rates: (0..form.states).map(rate).collect(),
            space: identifiers(&names.axes()[..names.space_dimensions()], "axis"),
        })
    }

    /// Whether a rate calls into a module, which must then be imported.
    pub fn uses(&self, module: &str) -> bool {
        self.rates.iter().any(|rate| rate.contains(module))
    }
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
            && !RESERVED.split_whitespace().any(|word| word == name)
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
