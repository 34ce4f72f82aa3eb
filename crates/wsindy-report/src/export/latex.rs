//! Equations in LaTeX, which need only `amsmath`.

use wsindy_model::{
    Model, Names,
    expression::{Elementary, Expression, Notation, Role},
    significant,
};

use super::patterns::{self, Patterns};

pub(super) const FUNCTIONS: Patterns = &[
    ("sin", r"\sin(#1)"),
    ("cos", r"\cos(#1)"),
    ("tan", r"\tan(#1)"),
    ("asin", r"\arcsin(#1)"),
    ("acos", r"\arccos(#1)"),
    ("atan", r"\arctan(#1)"),
    ("sinh", r"\sinh(#1)"),
    ("cosh", r"\cosh(#1)"),
    ("tanh", r"\tanh(#1)"),
    ("sech", r"\operatorname{sech}(#1)"),
    ("exp", r"\exp(#1)"),
    ("log", r"\log(#1)"),
    ("sqrt", r"\sqrt{#1}"),
    ("abs", r"\lvert #1 \rvert"),
    ("erf", r"\operatorname{erf}(#1)"),
    ("floor", r"\lfloor #1 \rfloor"),
    ("sign", r"\operatorname{sgn}(#1)"),
    ("step", r"\operatorname{step}(#1)"),
    ("atan2", r"\operatorname{atan2}(#1, #2)"),
    ("mod", r"\operatorname{mod}(#1, #2)"),
    ("min", r"\min(#1, #2)"),
    ("max", r"\max(#1, #2)"),
];

const GREEK: &str = "α alpha β beta γ gamma δ delta ε epsilon ζ zeta η eta θ theta κ kappa λ lambda \
    μ mu ν nu ξ xi ρ rho σ sigma τ tau φ phi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda \
    Φ Phi Ψ Psi Ω Omega";

/// The terms on one line.
const LINE: usize = 8;

pub(super) fn write(model: &Model) -> String {
    let notation = Latex(&model.names);
    let equations = model.equations.iter().map(|equation| {
        let sides = Expression::sides(&model.names, equation).map(|side| side.write(&notation));
        format!("  {}", sides.join(" &= "))
    });
    format!("\\begin{{align*}}\n{}\n\\end{{align*}}", equations.collect::<Vec<_>>().join(" \\\\\n"))
}

struct Latex<'a>(&'a Names);

impl Notation for Latex<'_> {
    /// Coefficients have the digits of the printed equation. Two more inside a term keep close
    /// frequencies apart.
    fn number(&self, value: f64, role: Role) -> String {
        let text = significant(value, if role == Role::Coefficient { 4 } else { 6 });
        match text.split_once('e') {
            Some((mantissa, exponent)) => format!("{mantissa} \\times 10^{{{exponent}}}"),
            None => text,
        }
    }

    fn symbol(&self, index: usize) -> String {
        let variables = self.0.variables();
        match variables.get(index) {
            Some(name) => symbol(name),
            None => symbol(self.0.axis_symbol(index - variables.len())),
        }
    }

    fn times(&self, _after_coefficient: bool) -> &str {
        "\\,"
    }

    fn power(&self, base: &str, exponent: &str) -> String {
        format!("{base}^{{{exponent}}}")
    }

    fn call(&self, function: &Elementary, arguments: &[String]) -> String {
        patterns::call(FUNCTIONS, function, arguments)
    }

    fn derivative(&self, operand: &str, bare: Option<usize>, orders: &[u32]) -> String {
        let axes: Vec<_> = (orders.iter().enumerate())
            .flat_map(|(axis, &order)| vec![symbol(self.0.axis_symbol(axis)); order as usize])
            .collect();
        let subscript = axes.join(if axes.iter().all(|axis| axis.len() == 1) { "" } else { "\\," });
        if bare.is_some() && !operand.contains("_{") {
            format!("{operand}_{{{subscript}}}")
        } else {
            format!("({operand})_{{{subscript}}}")
        }
    }

    fn after_summands(&self, count: usize) -> &str {
        if count.is_multiple_of(LINE) { " \\\\\n    &\\quad" } else { "" }
    }
}

/// A letter or a Greek name with any number as its subscript; anything else as upright text.
fn symbol(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let (number, stem) =
        (&name[stem.len()..], stem.strip_suffix('_').filter(|_| stem != name).unwrap_or(stem));
    let greek: Vec<_> = GREEK.split_whitespace().collect();
    let letter = match greek.chunks(2).find(|pair| pair.contains(&stem)) {
        Some(pair) => format!("\\{}", pair[1]),
        None if stem.len() == 1 && stem.chars().all(|c| c.is_ascii_alphabetic()) => stem.into(),
        None => return format!("\\text{{{}}}", name.chars().map(escaped).collect::<String>()),
    };
    if number.is_empty() { letter } else { format!("{letter}_{{{number}}}") }
}

fn escaped(c: char) -> String {
    match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        c if c.is_control() || c.is_whitespace() => " ".into(),
        c => c.into(),
    }
}
