//! What the programming languages share: safe identifiers and the right sides as expressions.

use wsindy_model::{Error, Model, Result};

use super::signed_sum;
use crate::first_order::{Factor, FirstOrder, Jet, Summand};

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
    pub power: &'static str,
    pub sine: &'static str,
    pub cosine: &'static str,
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
                signed_sum(summands.map(|summand| syntax.summand(summand, &slots)))
                    .unwrap_or("0.0".into())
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
}

impl Syntax {
    fn summand(&self, summand: &Summand, slots: &[String]) -> (bool, String) {
        let scaled = |weight: f64, factor: &str| match weight.abs() {
            1.0 => (weight < 0.0, factor.to_owned()),
            size => (weight < 0.0, format!("{size:?} * {factor}")),
        };
        let wave = |function: &str, sum: &[(usize, f64)]| {
            let phase = signed_sum(sum.iter().map(|&(slot, w)| scaled(w, &slots[slot])));
            format!("{function}({})", phase.unwrap_or("0.0".into()))
        };
        let factor = |factor: &Factor| match factor {
            Factor::Power(slot, 1) => slots[*slot].clone(),
            Factor::Power(slot, power) => format!("{}{}{power}", slots[*slot], self.power),
            Factor::Sin(sum) => wave(self.sine, sum),
            Factor::Cos(sum) => wave(self.cosine, sum),
        };
        let product = summand.factors.iter().map(factor).collect::<Vec<_>>().join(self.times);
        let orders: Vec<_> = summand.space.iter().map(u32::to_string).collect();
        match (summand.space.iter().any(|&order| order > 0), product.is_empty()) {
            (true, true) => (false, "0.0".into()),
            (true, false) => {
                scaled(summand.coefficient, &(self.derivative)(&product, &orders.join(", ")))
            }
            (false, true) => {
                (summand.coefficient < 0.0, format!("{:?}", summand.coefficient.abs()))
            }
            (false, false) => scaled(summand.coefficient, &product),
        }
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
