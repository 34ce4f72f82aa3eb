//! Equations in LaTeX, which need only `amsmath`.

use wsindy_model::{
    Equation, Model, Names,
    expression::{Elementary, Expression, Node, Notation, Operator, Role},
    significant,
};

use super::{
    latex_symbol::symbols,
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
    let axes = (0..names.axes().len()).map(|axis| names.axis_symbol(axis));
    let (pressure, columns) = (model.pressure(), model.columns());
    let mut all = Vec::from_iter(names.variables().iter().map(String::as_str).chain(axes));
    all.push(&pressure);
    // A column that is a field has that field's symbol.
    let first_column = all.len();
    let derived = columns.iter().filter(|column| !names.variables().contains(column));
    all.extend(derived.map(String::as_str));
    let spelled = symbols(&all);
    let notation = Latex { names, symbols: &spelled[..first_column], coefficient: None };
    let left = |equation| Expression::sides(&model.names, equation)[0].write(&notation);
    let widest = model.equations.iter().map(|equation| width(&left(equation))).max().unwrap_or(0);
    let equations = model.equations.iter().map(|equation| {
        let summands: Vec<_> =
            summands(model, equation).map(|each| notation.summand(&each)).collect();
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
    let columns = columns.iter().zip(observed).map(|(column, formula)| {
        let own = all[first_column..].iter().position(|name| name == column);
        let place =
            own.map(|own| first_column + own).or(all.iter().position(|name| name == column));
        [
            spelled[place.expect("each column is listed")].clone(),
            notation.formula(&formula.at(names, &values)),
        ]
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

#[derive(Clone, Copy)]
struct Latex<'a> {
    names: &'a Names,
    /// Those of the variables, the axes and the pressure.
    symbols: &'a [String],
    /// That of the summand which is being written.
    coefficient: Option<f64>,
}

impl Latex<'_> {
    fn summand(self, summand: &Expression) -> String {
        let mut first = summand;
        while let Node::Negation(_) | Node::Product(_) = first.node() {
            first = first.parts()[0];
        }
        let coefficient = if let Node::Number(value) = first.node() { Some(*value) } else { None };
        Self { coefficient, ..self }.formula(summand)
    }

    /// A thin space is no sign of a product before a digit, which would join a number, or before
    /// `(t - 1)`, which would be a delay.
    fn formula(self, expression: &Expression) -> String {
        let time = format!("({} ", self.axis(self.names.space_dimensions()));
        let text = self.grouped(expression).write(&self);
        let mut factors = text.split("\\,");
        let first = factors.next().unwrap_or_default().to_owned();
        factors.fold(first, |out, next| {
            let needs_sign =
                next.starts_with(|c: char| c.is_ascii_digit()) || next.starts_with(&time);
            out + if needs_sign { " \\cdot " } else { "\\," } + next
        })
    }

    /// The same value, grouped as print is read. There `a/b c` divides by both, so all divisors come
    /// last, and a number with a power of ten is itself a product.
    fn grouped(self, expression: &Expression) -> Expression {
        let bracketed = |operand: &Expression| match operand.node() {
            Node::Number(value) if self.digits(*value).contains('e') => {
                Node::Sum(vec![operand.clone()]).into()
            }
            _ => operand.clone(),
        };
        let product = |mut factors: Vec<(Operator, Expression)>| match factors.len() {
            1 => bracketed(&factors.remove(0).1),
            _ => Node::Product(factors.into_iter().map(|(_, f)| (Operator::Times, f)).collect())
                .into(),
        };
        let regrouped = |size: &Expression| match size.node() {
            Node::Power(base, exponent) => bracketed(base).power((**exponent).clone()),
            Node::Product(factors) => {
                let (mut above, below): (Vec<_>, Vec<_>) =
                    factors.iter().cloned().partition(|(operator, _)| *operator == Operator::Times);
                above.extend((!below.is_empty()).then(|| (Operator::Over, product(below))));
                Node::Product(above).into()
            }
            _ => size.clone(),
        };
        let this = expression.map(|part| self.grouped(part));
        match this.node() {
            // The signs of its factors have moved in front of a product.
            Node::Negation(size) if matches!(expression.node(), Node::Product(_)) => {
                -regrouped(size)
            }
            _ => regrouped(&this),
        }
    }

    /// A coefficient has the digits of the printed equation. Two more inside a term keep close
    /// frequencies apart, and `1.0001^t` from being 1.
    fn digits(self, value: f64) -> String {
        significant(value, if Some(value) == self.coefficient { 4 } else { 6 })
    }

    fn axis(&self, axis: usize) -> &str {
        &self.symbols[self.names.variables().len() + axis]
    }
}

impl Notation for Latex<'_> {
    fn number(&self, value: f64, _: Role) -> String {
        let text = self.digits(value);
        match text.split_once('e') {
            Some((mantissa, exponent)) => format!("{mantissa} \\times 10^{{{exponent}}}"),
            None => text,
        }
    }

    fn symbol(&self, index: usize) -> String {
        self.symbols.get(index).cloned().unwrap_or_else(|| "\\dot{W}".into())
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
            .flat_map(|(axis, &order)| vec![self.axis(axis); order as usize])
            .collect();
        let subscript = axes.join(if axes.iter().all(|axis| axis.len() == 1) { "" } else { "\\," });
        if bare.is_some() && !operand.contains("_{") {
            format!("{operand}_{{{subscript}}}")
        } else {
            format!("({operand})_{{{subscript}}}")
        }
    }
}
