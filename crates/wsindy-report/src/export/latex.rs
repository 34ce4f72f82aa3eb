//! Equations in LaTeX, which need only `amsmath`.

use wsindy_model::{
    Equation, Model, Names,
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
    let notation = Latex { names: &model.names, pressure: model.pressure() };
    let left = |equation| Expression::sides(&model.names, equation)[0].write(&notation);
    let widest = model.equations.iter().map(|equation| width(&left(equation))).max().unwrap_or(0);
    let equations = model.equations.iter().map(|equation| {
        let summands: Vec<_> =
            summands(model, equation).map(|each| each.write(&notation)).collect();
        let widths = summands.iter().map(|text| SIGN + width(text.trim_start_matches('-')));
        let breaks = breaks(widths, LINE.saturating_sub(widest + SIGN));
        let mut line = format!(
            "  {} &{} {}",
            left(equation),
            if equation.time_order == 0 { "\\mapsto" } else { "=" },
            summands.first().map_or("0", |first| first)
        );
        for (i, text) in summands.iter().enumerate().skip(1) {
            line += if breaks.contains(&i) { " \\\\\n    &\\quad" } else { "" };
            line +=
                &text.strip_prefix('-').map_or(format!(" + {text}"), |size| format!(" - {size}"));
        }
        line
    });
    let (statement, values) = (model.statement.as_ref(), model.values());
    let observed = statement
        .and_then(|each| each.formulas(&model.names).ok())
        .map_or(Vec::new(), |all| all.observe);
    let columns = model.columns().into_iter().zip(observed).map(|(column, formula)| {
        [symbol(&column), formula.at(&model.names, &values).write(&notation)]
    });
    let equations = equations.chain(
        columns
            .filter(|[left, right]| left != right)
            .map(|[left, right]| format!("  {left} &= {right}")),
    );
    format!("\\begin{{align*}}\n{}\n\\end{{align*}}", equations.collect::<Vec<_>>().join(" \\\\\n"))
}

/// The terms, and then any pressure's gradient. The symbols of the pressure and of white noise follow the axes'.
fn summands(model: &Model, equation: &Equation) -> impl Iterator<Item = Expression> {
    let axes = model.names.axes().len();
    let axis = model.incompressible.iter().position(|&field| field == equation.field);
    let gradient = axis.map(|axis| {
        let orders: Vec<_> = (0..axes).map(|other| u32::from(other == axis)).collect();
        -Expression::symbol(model.names.variables().len() + axes).derivative(&orders)
    });
    equation.summands(model.names.variables().len() + axes + 1).chain(gradient)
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
    pressure: String,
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
            None if index == variables.len() + self.names.axes().len() => symbol(&self.pressure),
            None if index > variables.len() + self.names.axes().len() => "\\dot{W}".into(),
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
}
