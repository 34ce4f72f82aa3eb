//! Arithmetic expressions of the coordinates, such as `cos(x/16) * (1 + sin(x/16))`.
//!
//! Text becomes a list of stack operations over a fixed set of functions; nothing else can run.

use std::f64::consts::{E, PI};

/// The most characters in an expression.
const MAX_LENGTH: usize = 10_000;
/// The deepest nesting of parentheses, signs and powers.
const MAX_DEPTH: usize = 64;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: [(&str, Unary); 19] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("sech", |x| x.cosh().recip()),
    ("exp", f64::exp),
    ("log", f64::ln),
    ("ln", f64::ln),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("erf", libm::erf),
    ("floor", f64::floor),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("step", |x| if x == 0.0 { 1.0 } else { 0.5 + 0.5 * x.signum() }),
];

const BINARY: [(&str, Binary); 4] = [
    ("atan2", f64::atan2),
    ("mod", f64::rem_euclid),
    // Unlike `f64::min`, these pass a NaN on, so that it is reported.
    ("min", |a, b| if a < b || a.is_nan() { a } else { b }),
    ("max", |a, b| if a > b || a.is_nan() { a } else { b }),
];

#[derive(Clone, Copy, Debug)]
enum Operation {
    Number(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
}

/// A checked expression.
#[derive(Clone, Debug)]
pub(crate) struct Expression(Vec<Operation>);

impl Expression {
    pub fn constant(value: f64) -> Self {
        Self(vec![Operation::Number(value)])
    }

    /// Reads an expression of `variables`, or says what is wrong with it.
    pub fn parse(text: &str, variables: &[String]) -> Result<Self, String> {
        if text.chars().count() > MAX_LENGTH {
            return Err(format!("the expression is over the limit of {MAX_LENGTH} characters"));
        }
        let mut parser = Parser { rest: text, variables, operations: Vec::new() };
        let parsed = parser.sum(0).and_then(|()| match parser.peek() {
            Some(c) => Err(format!("{c:?} is out of place")),
            None => Ok(()),
        });
        let column = text[..text.len() - parser.rest.len()].chars().count() + 1;
        parsed.map_err(|what| format!("near character {column}, {what}"))?;
        Ok(Self(parser.operations))
    }

    /// The value at one point. `stack` is scratch.
    pub fn evaluate(&self, variables: &[f64], stack: &mut Vec<f64>) -> f64 {
        stack.clear();
        let mut top = 0.0;
        for operation in &self.0 {
            match *operation {
                Operation::Number(value) => stack.push(std::mem::replace(&mut top, value)),
                Operation::Variable(i) => stack.push(std::mem::replace(&mut top, variables[i])),
                Operation::Unary(function) => top = function(top),
                Operation::Binary(function) => top = function(stack.pop().unwrap_or(0.0), top),
            }
        }
        top
    }
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a [String],
    operations: Vec<Operation>,
}

type Parsed = Result<(), String>;

impl<'a> Parser<'a> {
    /// The next character after white space, with word processors' minus signs and products mapped.
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next().map(|c| match c {
            '−' | '–' => '-',
            '·' | '×' => '*',
            c => c,
        })
    }

    fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        if found {
            self.rest = &self.rest[self.rest.ceil_char_boundary(1)..];
        }
        found
    }

    fn expect(&mut self, wanted: char) -> Parsed {
        if self.eat(wanted) { Ok(()) } else { Err(format!("expected {wanted:?}")) }
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        taken
    }

    fn sum(&mut self, depth: usize) -> Parsed {
        self.product(depth)?;
        loop {
            let operation: Binary = if self.eat('+') {
                |a, b| a + b
            } else if self.eat('-') {
                |a, b| a - b
            } else {
                return Ok(());
            };
            self.product(depth)?;
            self.operations.push(Operation::Binary(operation));
        }
    }

    /// Factors side by side multiply, as they do in equations.
    fn product(&mut self, depth: usize) -> Parsed {
        self.signed(depth)?;
        let mut dividing = false;
        loop {
            let adjacent = self.peek().is_some_and(|c| c.is_alphabetic() || c == '(');
            if adjacent && dividing {
                return Err("a/b c could mean (a/b)*c or a/(b*c), so write one of those".into());
            }
            dividing = self.eat('/');
            if !(adjacent || dividing || self.eat('*')) {
                return Ok(());
            }
            self.signed(depth)?;
            let operation: Binary = if dividing { |a, b| a / b } else { |a, b| a * b };
            self.operations.push(Operation::Binary(operation));
        }
    }

    /// A power binds more tightly than the sign before it, and groups from the right.
    fn signed(&mut self, depth: usize) -> Parsed {
        if depth > MAX_DEPTH {
            return Err(format!("the nesting is over the limit of {MAX_DEPTH}"));
        }
        if self.eat('-') {
            self.signed(depth + 1)?;
            self.operations.push(Operation::Unary(|x| -x));
            return Ok(());
        }
        self.eat('+');
        self.atom(depth)?;
        if self.eat('^') || (self.rest.starts_with("**") && self.eat('*') && self.eat('*')) {
            self.signed(depth + 1)?;
            self.operations.push(Operation::Binary(f64::powf));
        }
        Ok(())
    }

    fn atom(&mut self, depth: usize) -> Parsed {
        if self.eat('(') {
            self.sum(depth + 1)?;
            return self.expect(')');
        }
        let operation = match self.peek() {
            Some(c) if c.is_ascii_digit() || c == '.' => Operation::Number(self.number()?),
            Some(c) if c.is_alphabetic() => self.named(depth)?,
            _ => return Err("expected a number, a name or '('".into()),
        };
        self.operations.push(operation);
        Ok(())
    }

    fn number(&mut self) -> Result<f64, String> {
        let start = self.rest;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        let exponent = self.rest.strip_prefix(['e', 'E']);
        let digits = exponent.map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        if let Some(digits) = digits.filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
            self.rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        let text = &start[..start.len() - self.rest.len()];
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| format!("{text:?} is not a finite number"))
    }

    fn named(&mut self, depth: usize) -> Result<Operation, String> {
        let word = self.take_while(|c| c.is_alphanumeric() || c == '_');
        if let Some(index) = self.variables.iter().position(|name| name == word) {
            return Ok(Operation::Variable(index));
        }
        let unary = UNARY.iter().find(|(name, _)| *name == word);
        let binary = BINARY.iter().find(|(name, _)| *name == word);
        let operation = match (word, unary, binary) {
            ("pi" | "π", ..) => return Ok(Operation::Number(PI)),
            ("e", ..) => return Ok(Operation::Number(E)),
            (_, Some(&(_, function)), _) => Operation::Unary(function),
            (_, _, Some(&(_, function))) => Operation::Binary(function),
            _ => {
                let functions = UNARY.iter().map(|f| f.0).chain(BINARY.iter().map(|f| f.0));
                let variables = self.variables.iter().map(String::as_str);
                let known: Vec<_> = variables.chain(["pi", "e"]).chain(functions).collect();
                return Err(format!("{word:?} is not one of {}", known.join(", ")));
            }
        };
        self.expect('(')?;
        self.sum(depth + 1)?;
        if binary.is_some() {
            self.expect(',')?;
            self.sum(depth + 1)?;
        }
        self.expect(')').map(|()| operation)
    }
}

#[cfg(test)]
mod tests;
