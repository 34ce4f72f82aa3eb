//! Equations in LaTeX, which need only `amsmath`.

use wsindy_model::{
    Model, Names,
    expression::{Elementary, Expression, Notation, Role},
    significant,
};

use super::{
    latex_symbol::symbol,
    patterns::{self, Patterns},
};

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

/// The characters on a line: `article`'s 345 pt, at the 5.5 pt of a wide character in 10 pt type.
const LINE: usize = 62;
/// A sign with its spaces is as wide as this many characters.
const SIGN: usize = 2;
/// So is the `\quad` that starts a further line.
const INDENT: usize = 2;

pub(super) fn write(model: &Model) -> String {
    let names = &model.names;
    let unbroken = Latex { names, breaks: Vec::new() };
    let sides: Vec<_> = model.equations.iter().map(|each| Expression::sides(names, each)).collect();
    let left = sides.iter().map(|[left, _]| width(&left.write(&unbroken))).max().unwrap_or(0);
    let equations = model.equations.iter().zip(&sides).map(|(equation, sides)| {
        let widths = equation.terms.iter().map(|weighted| {
            let size = Expression::from(&weighted.term).scaled(weighted.coefficient.abs());
            SIGN + width(&size.write(&unbroken))
        });
        let notation = Latex { names, breaks: breaks(widths, LINE.saturating_sub(left + SIGN)) };
        format!("  {} &= {}", sides[0].write(&notation), sides[1].write(&notation))
    });
    format!("\\begin{{align*}}\n{}\n\\end{{align*}}", equations.collect::<Vec<_>>().join(" \\\\\n"))
}

/// The summands that start a further line.
fn breaks(widths: impl Iterator<Item = usize>, room: usize) -> Vec<usize> {
    let (mut used, mut breaks) = (0, Vec::new());
    for (i, width) in widths.enumerate() {
        if i > 0 && used + width > room {
            breaks.push(i);
            used = INDENT;
        }
        used += width;
    }
    breaks
}

/// About how many characters wide this is when set. A capital counts as one and a half.
fn width(latex: &str) -> usize {
    let (mut halves, mut characters) = (0usize, latex.chars().peekable());
    while let Some(c) = characters.next() {
        halves += match c {
            '\\' => {
                let letters = std::iter::from_fn(|| characters.next_if(char::is_ascii_alphabetic));
                match letters.collect::<String>().as_str() {
                    "text" | "operatorname" => 0,
                    "" => characters.next().map_or(0, |c| if c == ',' { 1 } else { 2 }),
                    "times" | "sin" | "cos" => 5,
                    _ => 3,
                }
            }
            '{' | '}' | '^' | '_' => 0,
            '.' => 1,
            'A'..='Z' | 'm' | 'w' | '+' | '-' => 3,
            _ => 2,
        };
    }
    halves.div_ceil(2)
}

struct Latex<'a> {
    names: &'a Names,
    /// The summands that start a further line.
    breaks: Vec<usize>,
}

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
        let variables = self.names.variables();
        match variables.get(index) {
            Some(name) => symbol(name),
            None => symbol(self.names.axis_symbol(index - variables.len())),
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
            .flat_map(|(axis, &order)| vec![symbol(self.names.axis_symbol(axis)); order as usize])
            .collect();
        let subscript = axes.join(if axes.iter().all(|axis| axis.len() == 1) { "" } else { "\\," });
        if bare.is_some() && !operand.contains("_{") {
            format!("{operand}_{{{subscript}}}")
        } else {
            format!("({operand})_{{{subscript}}}")
        }
    }

    fn after_summands(&self, count: usize) -> &str {
        if self.breaks.contains(&count) { " \\\\\n    &\\quad" } else { "" }
    }
}
