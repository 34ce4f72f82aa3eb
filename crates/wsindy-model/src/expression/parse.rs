//! Text to tree, by recursive descent.
//!
//! ```text
//! sum     = signed(product) { ("+" | "-") signed(product) }
//! product = power { ("*" | "/") signed(power) | power }
//! power   = atom [ "_" axes ] [ "(" "t" "-" delay ")" ] [ ("^" | "**") signed(power) ]
//! atom    = number | name | function "(" sum [ "," sum ] ")" | "(" sum ")"
//! ```

use super::{
    functions::{CONSTANTS, Elementary, FUNCTIONS},
    scope::{RESERVED, Scope, is_word_character},
    tree::{Expression, Node, Operator},
};
use crate::{Error, Result};

/// The most characters in an expression that stands alone, which is evaluated at every grid point.
const MAX_LENGTH: usize = 10_000;
/// The deepest nesting of brackets and powers. It bounds the recursion of every walk.
const MAX_DEPTH: usize = 64;
/// The characters that an error shows on each side of its place.
const CONTEXT: usize = 100;

/// What is wrong with a text, and at which byte.
#[derive(Debug)]
pub(crate) struct Fault {
    at: usize,
    what: String,
    /// A remedy for this very fault.
    remedy: Option<String>,
}

type Parsed<T = Expression> = std::result::Result<T, Fault>;

impl Fault {
    pub fn new(at: usize, what: impl Into<String>) -> Self {
        Self { at, what: what.into(), remedy: None }
    }

    pub fn with_remedy(self, remedy: &str) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// The same for a tree that was built, and has no places of its own.
    pub fn at_start(self) -> Self {
        Self { at: 0, ..self }
    }

    pub fn in_text(self, text: &str, remedy: impl Into<String>) -> Error {
        let before = text[..self.at].chars().count();
        let skipped = before.saturating_sub(CONTEXT);
        let mut shown = String::from(if skipped > 0 { "…" } else { "" });
        let mut rest = text.chars().skip(skipped);
        shown.extend(rest.by_ref().take(2 * CONTEXT));
        shown.extend(rest.next().map(|_| '…'));
        let cause = format!("in {shown:?}, near character {}: {}", before + 1, self.what);
        Error::input(cause, self.remedy.unwrap_or_else(|| remedy.into()))
    }
}

impl Expression {
    /// Reads a formula such as `cos(x/16) (1 + sin(x/16))`.
    pub fn parse(text: &str, scope: Scope) -> Result<Self> {
        let parsed = Parser::new(text, scope, MAX_LENGTH).and_then(|mut parser| {
            let expression = parser.expression()?;
            parser.end().map(|()| expression)
        });
        parsed.map_err(|fault| fault.in_text(text, "Write a formula like 2 sin(pi/4)^2"))
    }
}

/// Reads expressions, and the marks between them, from one text.
pub(crate) struct Parser<'a> {
    scope: Scope<'a>,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, scope: Scope<'a>, max_length: usize) -> Parsed<Self> {
        match text.char_indices().nth(max_length) {
            Some((at, _)) => Err(Fault::new(
                at,
                format!("the text is over the limit of {max_length} characters"),
            )),
            None => Ok(Self { scope, text, rest: text }),
        }
    }

    pub fn expression(&mut self) -> Parsed {
        self.sum(0)
    }

    /// Goes on from this byte.
    pub fn skip_to(&mut self, at: usize) {
        self.rest = &self.text[at..];
    }

    /// The next character after white space, with word processors' minus signs and products mapped.
    pub fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next().map(|c| match c {
            '−' | '–' => '-',
            '·' | '×' => '*',
            c => c,
        })
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_some()
    }

    pub fn expect(&mut self, wanted: char) -> Parsed<()> {
        if self.eat(wanted) {
            return Ok(());
        }
        Err(Fault::new(self.place(), format!("expected {wanted:?}")))
    }

    pub fn end(&mut self) -> Parsed<()> {
        match self.peek() {
            Some(c) => Err(Fault::new(self.place(), format!("{c:?} is out of place"))),
            None => Ok(()),
        }
    }

    /// The byte of the next character after white space.
    fn place(&self) -> usize {
        self.text.len() - self.rest.trim_start().len()
    }

    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let c = chars.next();
        self.rest = chars.as_str();
        c
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn sum(&mut self, depth: usize) -> Parsed {
        let at = self.place();
        let mut summands = vec![self.signed(depth, Self::product)?];
        while matches!(self.peek(), Some('+' | '-')) {
            summands.push(self.signed(depth, Self::product)?);
        }
        Ok(Expression { at, ..Expression::sum(summands) })
    }

    /// Any signs, and what they stand before. Every recursion passes through here.
    fn signed(&mut self, depth: usize, operand: fn(&mut Self, usize) -> Parsed) -> Parsed {
        let at = self.place();
        if depth > MAX_DEPTH {
            return Err(Fault::new(at, format!("the text is nested over {MAX_DEPTH} deep")));
        }
        let mut negative = false;
        while let Some(sign @ ('+' | '-')) = self.peek() {
            negative ^= sign == '-';
            self.next();
        }
        let size = operand(self, depth)?;
        Ok(if negative { Expression { node: Node::Negation(Box::new(size)), at } } else { size })
    }

    fn product(&mut self, depth: usize) -> Parsed {
        let at = self.place();
        let mut factors = vec![(Operator::Times, self.power(depth)?)];
        let mut has_coordinate = false;
        loop {
            let last = &factors[factors.len() - 1];
            has_coordinate |= last.1.mentions(&|symbol| symbol >= self.scope.variables.len());
            let operator = if self.eat('/') {
                Operator::Over
            } else if self.eat('*') {
                Operator::Times
            } else if self.peek().is_some_and(|c| c.is_alphabetic() || c == '`' || c == '(') {
                // `8/3 z` and `1/2 pi` are a fraction and a factor, but `x/2 pi` and `x^2/4 t` are
                // as often meant the other way.
                if last.0 == Operator::Over && (has_coordinate || !self.is_numeral(&last.1)) {
                    return Err(Fault::new(
                        self.place(),
                        "a/b c could mean (a/b)*c or a/(b*c), so write one of those",
                    ));
                }
                Operator::Times
            } else {
                break;
            };
            factors.push((operator, self.signed(depth, Self::power)?));
        }
        if factors.len() == 1 {
            return Ok(factors.remove(0).1);
        }
        Ok(Expression { node: Node::Product(factors), at })
    }

    fn is_numeral(&self, expression: &Expression) -> bool {
        matches!(expression.node, Node::Number(_))
            && self.text[expression.at..].starts_with(starts_a_number)
    }

    /// A power binds more tightly than the sign before it, and groups from the right.
    fn power(&mut self, depth: usize) -> Parsed {
        let at = self.place();
        let is_named = self.peek() != Some('(');
        let mut node = self.atom(depth)?;
        if self.rest.starts_with('_') && !self.scope.variables.is_empty() {
            self.next();
            node = Node::Derivative(Box::new(Expression { node, at }), self.subscript()?);
        }
        if is_named && self.rest.starts_with('(') {
            node = self.at_a_time(node, depth)?;
        }
        if self.eat('^') || (self.rest.starts_with("**") && self.eat('*') && self.eat('*')) {
            let exponent = self.signed(depth + 1, Self::power)?;
            node = Node::Power(Box::new(Expression { node, at }), Box::new(exponent));
        }
        Ok(Expression { node, at })
    }

    /// A variable with the `(t - delay)` that follows it. Any other bracket is left unread, and is a factor.
    fn at_a_time(&mut self, node: Node, depth: usize) -> Parsed<Node> {
        let (scope, rest, at) = (self.scope, self.rest, self.place());
        let is_variable =
            |node: &Node| matches!(node, Node::Symbol(symbol) if *symbol < scope.variables.len());
        let is_rate = matches!(&node, Node::Derivative(of, _) if is_variable(&of.node));
        let word =
            rest[1..].trim_start().split(|c| !is_word_character(c)).next().unwrap_or_default();
        let time = scope.varying().wrapping_sub(1);
        if !(is_rate || is_variable(&node))
            || scope.axes.is_empty()
            || scope.symbol_named(word) != Some(time)
        {
            return Ok(node);
        }
        let inner = Expression::from(self.atom(depth)?);
        let parts = if matches!(inner.node, Node::Sum(_)) { inner.parts() } else { vec![&inner] };
        if parts[0].node != Node::Symbol(time) {
            self.rest = rest;
            return Ok(node);
        }
        let delay = Expression::sum(parts[1..].iter().map(|&part| -part.clone()));
        let refuse = |what: &str, remedy: &str| {
            Err(Fault::new(at, what)
                .with_remedy(&format!("{remedy}. For a product, write * before the bracket")))
        };
        match (delay.constant(), node) {
            (Some(0.0), node) => Ok(node),
            _ if scope.axes.len() > 1 => {
                refuse("a delay is for an ODE, and there are axes in space", "Leave it out")
            }
            _ if delay.mentions(&|symbol| symbol <= time) => {
                refuse("a delay must be constant", "Write it like x(t - 1.5) or x(t - tau)")
            }
            (Some(value), _) if !(value > 0.0 && value.is_finite()) => {
                refuse("the delay is negative", "Write it like x(t - 1.5)")
            }
            (value, Node::Symbol(variable)) => {
                Ok(Expression::delayed(variable, time, value.map_or(delay, Expression::number))
                    .node)
            }
            _ => refuse(
                "a derivative cannot be delayed",
                "Give the derivative an equation of its own",
            ),
        }
    }

    fn atom(&mut self, depth: usize) -> Parsed<Node> {
        let at = self.place();
        if self.eat('(') {
            let inner = self.sum(depth + 1)?;
            return self.expect(')').map(|()| inner.node);
        }
        if self.eat('`') {
            let name = self.quoted()?;
            let symbol = self.scope.symbol_named(&name);
            return symbol.map(Node::Symbol).ok_or_else(|| self.unknown(at, &name));
        }
        match self.peek() {
            Some(c) if starts_a_number(c) => self.number(),
            Some(c) if is_word_character(c) => self.named(depth),
            _ => Err(Fault::new(at, "expected a term: a number, a name or '('")),
        }
    }

    fn number(&mut self) -> Parsed<Node> {
        let at = self.place();
        self.take_while(starts_a_number);
        if let Some(exponent) = self.rest.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
            }
        }
        let text = &self.text[at..self.text.len() - self.rest.len()];
        match text.parse() {
            Ok(value) if f64::is_finite(value) => Ok(Node::Number(value)),
            _ => Err(Fault::new(at, format!("{text:?} is not a finite number"))),
        }
    }

    /// A symbol, a constant or a call. A subscript is left unread.
    fn named(&mut self, depth: usize) -> Parsed<Node> {
        let at = self.place();
        let word = self.take_while(is_word_character);
        let scope = self.scope;
        // Where `u_x` could be a variable or a derivative of u, it is the derivative.
        let split = word.rsplit_once('_').filter(|(stem, tail)| {
            let is_subscript = tail.is_empty() || scope.subscript(tail).is_some();
            scope.is_variable(stem) && (is_subscript || scope.symbol_named(word).is_none())
        });
        let name = split.map_or(word, |(stem, _)| stem);
        self.rest = &self.text[at + name.len()..];
        let is_call = RESERVED.contains(&word) && self.rest.trim_start().starts_with('(');
        if let Some(symbol) = scope.symbol_named(name).filter(|_| !is_call) {
            return Ok(Node::Symbol(symbol));
        }
        if let Some(&(_, value)) = CONSTANTS.iter().find(|(known, _)| *known == name) {
            return Ok(Node::Number(value));
        }
        let function = Elementary::named(name).ok_or_else(|| self.unknown(at, name))?;
        let mut arguments = Vec::new();
        while arguments.len() < function.arity() {
            self.expect(if arguments.is_empty() { '(' } else { ',' })?;
            arguments.push(self.sum(depth + 1)?);
        }
        self.expect(')').map(|()| Node::Call(function, arguments))
    }

    fn unknown(&self, at: usize, name: &str) -> Fault {
        if !self.scope.variables.is_empty() {
            let what = format!("{name:?} is not a field, an input, a coordinate or a parameter");
            let names: Vec<_> = self.scope.names().collect();
            let declare = "for a fit to estimate it, list it in --parameters, and give it an equation if it is a state";
            let remedy = match self.nearest(name) {
                Some(near) => format!("Did you mean {near:?}? The names are {names:?}; {declare}"),
                None => format!("Use the names {names:?}; or, {declare}"),
            };
            return Fault { remedy: Some(remedy), ..Fault::new(at, what) };
        }
        let known: Vec<_> = (self.scope.axes.iter().map(String::as_str))
            .chain(CONSTANTS.iter().map(|(name, _)| *name))
            .chain(FUNCTIONS.iter().map(|function| function.name))
            .collect();
        Fault::new(at, format!("{name:?} is not one of {}", known.join(", ")))
    }

    /// The known name that a slip of the finger or of the case would turn into `name`.
    fn nearest(&self, name: &str) -> Option<&'a str> {
        let known = self.scope.names().chain(FUNCTIONS.iter().map(|function| function.name));
        // A subscript may follow a misspelt variable.
        let stem = name.rsplit_once('_').filter(|(_, tail)| self.scope.subscript(tail).is_some());
        let name = stem.map_or(name, |(stem, _)| stem).to_lowercase();
        let distances =
            known.map(|other| (strsim::damerau_levenshtein(&name, &other.to_lowercase()), other));
        let (distance, nearest) = distances.min_by_key(|(distance, _)| *distance)?;
        (2 * distance <= name.chars().count()).then_some(nearest)
    }

    /// The order on each axis.
    fn subscript(&mut self) -> Parsed<Vec<u32>> {
        let mut orders = vec![0; self.scope.axes.len()];
        let braced = self.eat('{');
        loop {
            let at = self.place();
            let word = match self.eat('`') {
                true => self.quoted()?,
                false => self.take_while(is_word_character).into(),
            };
            let whole = self.scope.axis_named(&word).filter(|_| braced).map(|axis| vec![axis]);
            let Some(axes) = whole.or_else(|| self.scope.subscript(&word)) else {
                return Err(Fault::new(at, format!("{word:?} is not made of axes")));
            };
            axes.into_iter().for_each(|axis| orders[axis] += 1);
            if !braced || self.eat('}') {
                return Ok(orders);
            }
        }
    }

    /// The rest of a name in backticks.
    fn quoted(&mut self) -> Parsed<String> {
        let at = self.text.len() - self.rest.len() - '`'.len_utf8();
        let mut name = String::new();
        loop {
            let c = match self.next() {
                Some('`') => return Ok(name),
                Some('\\') if self.rest.starts_with("u{") => {
                    self.rest = &self.rest[2..];
                    let code = u32::from_str_radix(self.take_while(|c| c != '}'), 16).ok();
                    self.next().and(code).and_then(char::from_u32)
                }
                Some('\\') => self.next(),
                other => other,
            };
            name.push(c.ok_or_else(|| Fault::new(at, "a name in backticks is not closed"))?);
        }
    }
}

fn starts_a_number(c: char) -> bool {
    c.is_ascii_digit() || c == '.'
}
