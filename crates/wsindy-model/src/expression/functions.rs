//! The functions and constants of the grammar. A row here is parsed, evaluated and differentiated.

use std::f64::consts::{E, PI};

/// A function that an expression may call.
#[derive(Debug)]
pub struct Elementary {
    /// Its name in the grammar.
    pub name: &'static str,
    /// The value at the arguments `a` and `b`. A function of one argument ignores `b`.
    pub value: fn(f64, f64) -> f64,
    /// The partial derivative by each argument, in the grammar. It leaves out the impulse of a jump.
    pub(super) slopes: &'static [&'static str],
}

const fn row(
    name: &'static str,
    value: fn(f64, f64) -> f64,
    slopes: &'static [&'static str],
) -> Elementary {
    Elementary { name, value, slopes }
}

/// Every function of the grammar.
pub static FUNCTIONS: &[Elementary] = &[
    row("sin", |a, _| a.sin(), &["cos(a)"]),
    row("cos", |a, _| a.cos(), &["-sin(a)"]),
    row("tan", |a, _| a.tan(), &["1 + tan(a)^2"]),
    row("asin", |a, _| a.asin(), &["1/sqrt(1 - a^2)"]),
    row("acos", |a, _| a.acos(), &["-1/sqrt(1 - a^2)"]),
    row("atan", |a, _| a.atan(), &["1/(1 + a^2)"]),
    row("sinh", |a, _| a.sinh(), &["cosh(a)"]),
    row("cosh", |a, _| a.cosh(), &["sinh(a)"]),
    row("tanh", |a, _| a.tanh(), &["sech(a)^2"]),
    row("sech", |a, _| a.cosh().recip(), &["-sech(a) tanh(a)"]),
    row("exp", |a, _| a.exp(), &["exp(a)"]),
    row("log", |a, _| a.ln(), &["1/a"]),
    row("sqrt", |a, _| a.sqrt(), &["0.5/sqrt(a)"]),
    row("abs", |a, _| a.abs(), &["sign(a)"]),
    row("erf", |a, _| libm::erf(a), &["2 exp(-a^2)/sqrt(pi)"]),
    row("floor", |a, _| a.floor(), &["0"]),
    row("sign", |a, _| if a == 0.0 { 0.0 } else { a.signum() }, &["0"]),
    row("step", |a, _| if a == 0.0 { 1.0 } else { 0.5 + 0.5 * a.signum() }, &["0"]),
    row("atan2", f64::atan2, &["b/(a^2 + b^2)", "-a/(a^2 + b^2)"]),
    row("mod", f64::rem_euclid, &["1", "(mod(a, b) - a)/b"]),
    // Unlike `f64::min`, these pass a NaN on, so that it is reported.
    row("min", |a, b| if a < b || a.is_nan() { a } else { b }, &["1 - step(a - b)", "step(a - b)"]),
    row("max", |a, b| if a > b || a.is_nan() { a } else { b }, &["1 - step(b - a)", "step(b - a)"]),
];

/// A variable at another time. It has no value at one point: whoever has the past puts an input in its place.
pub(super) static DELAY: Elementary = row("delay", |_, _| f64::NAN, &["0", "0"]);

/// The numbers that have a name.
pub(super) const CONSTANTS: [(&str, f64); 3] = [("pi", PI), ("π", PI), ("e", E)];

impl Elementary {
    /// The function of this name. `ln` is another name of `log`.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = if name == "ln" { "log" } else { name };
        FUNCTIONS.iter().find(|function| function.name == name)
    }

    /// Whether it has neither a jump nor a corner, so that its slopes leave nothing out.
    pub fn is_smooth(&self) -> bool {
        !["abs", "floor", "sign", "step", "atan2", "mod", "min", "max"].contains(&self.name)
    }

    /// Whether its value has a jump.
    pub fn jumps(&self) -> bool {
        ["floor", "sign", "step", "atan2", "mod"].contains(&self.name)
    }

    /// The number of its arguments.
    pub fn arity(&self) -> usize {
        self.slopes.len()
    }
}

impl PartialEq for Elementary {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
