//! Equations in LaTeX, which need only `amsmath`.

use wsindy_model::{Function, Model, Names, Term, significant};

use super::signed_sum;

const GREEK: &str = "α alpha β beta γ gamma δ delta ε epsilon ζ zeta η eta θ theta κ kappa λ lambda \
    μ mu ν nu ξ xi ρ rho σ sigma τ tau φ phi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda \
    Φ Phi Ψ Psi Ω Omega";

/// The terms on one line.
const LINE: usize = 8;

pub(super) fn write(model: &Model) -> String {
    let names = &model.names;
    let equations = model.equations.iter().map(|equation| {
        let parts = equation.terms.iter().enumerate().map(|(i, weighted)| {
            let (negative, text) = scaled(weighted.coefficient, 4, &term(names, &weighted.term));
            let breaks = (i + 1) % LINE == 0 && i + 1 < equation.terms.len();
            (negative, if breaks { text + " \\\\\n    &\\quad" } else { text })
        });
        let left = term(names, &Term::time_derivative(names, equation.field, equation.time_order));
        format!("  {left} &= {}", signed_sum(parts).unwrap_or("0".into()))
    });
    format!("\\begin{{align*}}\n{}\n\\end{{align*}}", equations.collect::<Vec<_>>().join(" \\\\\n"))
}

fn scaled(weight: f64, digits: usize, factor: &str) -> (bool, String) {
    let size = significant(weight.abs(), digits);
    let size = match size.split_once('e') {
        Some((mantissa, exponent)) => format!("{mantissa} \\times 10^{{{exponent}}}"),
        None => size,
    };
    let text = match (size.as_str(), factor) {
        (_, "1") => size,
        ("1", _) => factor.into(),
        _ => format!("{size}\\,{factor}"),
    };
    (weight < 0.0, text)
}

fn term(names: &Names, term: &Term) -> String {
    let variable = |i: usize| symbol(&names.variables()[i]);
    let involved = (0..names.variables().len()).filter(|&i| term.function.involves(i));
    let wave = |command: &str, omega: &[f64]| {
        let phase = signed_sum(involved.clone().map(|i| scaled(omega[i], 6, &variable(i))));
        format!("\\{command}({})", phase.unwrap_or("0".into()))
    };
    let function = match &term.function {
        Function::Sin(omega) => wave("sin", omega),
        Function::Cos(omega) => wave("cos", omega),
        constant if constant.is_constant() => "1".into(),
        Function::Monomial(powers) => {
            let power = |i: usize| {
                if powers[i] == 1 {
                    variable(i)
                } else {
                    format!("{}^{{{}}}", variable(i), powers[i])
                }
            };
            involved.clone().map(power).collect::<Vec<_>>().join("\\,")
        }
    };
    let axes = term.derivative.iter().enumerate();
    let axes: Vec<_> = axes
        .flat_map(|(axis, &order)| vec![symbol(names.axis_symbol(axis)); order as usize])
        .collect();
    let subscript = axes.join(if axes.iter().all(|axis| axis.len() == 1) { "" } else { "\\," });
    match (term.order(), term.function.as_variable()) {
        (0, _) => function,
        (_, Some(_)) if !function.contains("_{") => format!("{function}_{{{subscript}}}"),
        _ => format!("({function})_{{{subscript}}}"),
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
