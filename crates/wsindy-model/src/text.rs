//! Terms and equations as text. `parse` reads back all that this writes.

use crate::{Equation, Function, Names, Term};

/// Significant digits of a printed coefficient.
const DIGITS: usize = 4;

/// `value` to `digits` significant digits with no trailing zeros: `2.667`, `0.5`, `1e-5`.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{:.*e}", digits.max(1) - 1, value).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

pub(crate) fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_plain(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
        && name.chars().all(is_word_character)
        && !name.ends_with('_')
        && !["sin", "cos"].contains(&name)
}

/// Backticks keep any name a name; control characters are escaped, so that it stays on its line.
fn quoted(name: &str) -> String {
    let mut out = String::from('`');
    for c in name.chars() {
        match c {
            '`' | '\\' => out.extend(['\\', c]),
            c if c.is_control() => out.extend(c.escape_unicode()),
            c => out.push(c),
        }
    }
    out + "`"
}

/// Joins `(coefficient text, factor text)` pairs as `-a + 2 b`.
fn signed_sum(parts: impl Iterator<Item = (String, String)>) -> String {
    let mut out = String::new();
    for (coefficient, factor) in parts {
        let size = coefficient.trim_start_matches('-');
        out += match (out.is_empty(), size.len() < coefficient.len()) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        out += &match (size, factor.as_str()) {
            (size, "1") => size.to_owned(),
            ("1", _) => factor,
            _ => format!("{size} {factor}"),
        };
    }
    if out.is_empty() { "0".into() } else { out }
}

impl Names {
    /// An axis as it stands in a subscript. Time is `t` unless a space axis has that name.
    pub fn axis_symbol(&self, axis: usize) -> &str {
        let time = self.space_dimensions();
        if axis == time && !self.axes()[..time].iter().any(|name| name == "t") {
            "t"
        } else {
            &self.axes()[axis]
        }
    }

    /// A variable's name, in backticks where it could be misread.
    pub fn variable_text(&self, variable: usize) -> String {
        let name = &self.variables()[variable];
        let looks_like_a_derivative = name.rsplit_once('_').is_some_and(|(stem, subscript)| {
            self.variables().iter().any(|other| other == stem)
                && self.subscript(subscript).is_some()
        });
        if is_plain(name) && !looks_like_a_derivative { name.clone() } else { quoted(name) }
    }

    /// A function as text: `1`, `x*y^2`, `sin(2 u)`.
    pub fn function_text(&self, function: &Function) -> String {
        let involved = (0..self.variables().len()).filter(|&i| function.involves(i));
        let phase = |omega: &[f64]| {
            signed_sum(involved.clone().map(|i| (omega[i].to_string(), self.variable_text(i))))
        };
        match function {
            Function::Sin(omega) => format!("sin({})", phase(omega)),
            Function::Cos(omega) => format!("cos({})", phase(omega)),
            Function::Monomial(_) if function.is_constant() => "1".into(),
            Function::Monomial(powers) => {
                let factor = |i: usize| match powers[i] {
                    1 => self.variable_text(i),
                    power => format!("{}^{power}", self.variable_text(i)),
                };
                involved.map(factor).collect::<Vec<_>>().join("*")
            }
        }
    }

    /// A term as text: `u_xx`, `(u^2)_x`, or `u_{lon lon}` where an axis has a long name.
    pub fn term_text(&self, term: &Term) -> String {
        let function = self.function_text(&term.function);
        let symbols: Vec<_> = (term.derivative.iter().enumerate())
            .flat_map(|(axis, &order)| std::iter::repeat_n(self.axis_symbol(axis), order as usize))
            .map(|symbol| if is_plain(symbol) { symbol.to_owned() } else { quoted(symbol) })
            .collect();
        let subscript = match symbols.iter().map(|symbol| symbol.chars().count()).max() {
            None => return function,
            Some(1) => symbols.concat(),
            Some(_) => format!("{{{}}}", symbols.join(" ")),
        };
        match term.function.as_variable() {
            Some(_) => format!("{function}_{subscript}"),
            None => format!("({function})_{subscript}"),
        }
    }

    /// An equation as text, with coefficients to four significant digits.
    pub fn equation_text(&self, equation: &Equation) -> String {
        let left = Term::time_derivative(self, equation.field, equation.time_order);
        let right = (equation.terms.iter()).map(|weighted| {
            (significant(weighted.coefficient, DIGITS), self.term_text(&weighted.term))
        });
        format!("{} = {}", self.term_text(&left), signed_sum(right))
    }
}
