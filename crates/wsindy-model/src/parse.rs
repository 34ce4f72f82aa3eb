//! Reads terms and equations. The text is matched against the known names and never evaluated.

use crate::{
    Equation, Error, Function, Names, Result, Term, WeightedTerm,
    library::{MAX_DEGREE, MAX_ORDER, MAX_TERMS},
    text::is_word_character,
};

/// The deepest nesting of parentheses.
const MAX_DEPTH: usize = 16;

impl Names {
    /// Reads an equation such as `u_t = -0.5 (u^2)_x + 0.1 u_xx`. A coefficient may be a fraction.
    pub fn parse_equation(&self, text: &str) -> Result<Equation> {
        let mut parser = Parser { names: self, text, rest: text };
        let left = parser.term(0)?;
        let field = left.function.as_variable().filter(|&index| index < self.fields().len());
        let time_order = left.time_order();
        let Some(field) = field.filter(|_| time_order > 0 && time_order == left.order()) else {
            return Err(parser.error("the left side is not a time derivative of a field"));
        };
        parser.expect('=')?;
        let terms = parser.sum(0)?;
        parser.end()?;
        Ok(Equation::new(field, time_order, terms))
    }

    /// Reads a list of terms such as `1, u_xx, (u^2)_x`, split by commas or semicolons.
    pub fn parse_terms(&self, text: &str) -> Result<Vec<Term>> {
        let mut parser = Parser { names: self, text, rest: text };
        let mut terms = Vec::new();
        loop {
            let WeightedTerm { term, coefficient, .. } = parser.weighted(0)?;
            if coefficient != 1.0 {
                return Err(parser.error("a term in a list takes no coefficient"));
            }
            if terms.contains(&term) {
                return Err(parser.error(&format!("{} is listed twice", self.term_text(&term))));
            }
            terms.push(term);
            parser.within_limit(terms.len())?;
            if !(parser.eat(',') || parser.eat(';')) || parser.peek().is_none() {
                return parser.end().map(|()| terms);
            }
        }
    }

    fn axis_named(&self, word: &str) -> Option<usize> {
        let by_symbol = (0..self.axes().len()).find(|&axis| self.axis_symbol(axis) == word);
        by_symbol.or_else(|| self.axes().iter().position(|name| name == word))
    }

    /// The axes of a subscript without braces: a run of letters, or one long name.
    pub(crate) fn subscript(&self, word: &str) -> Option<Vec<usize>> {
        let letters = word.chars().map(|c| self.axis_named(c.encode_utf8(&mut [0; 4])));
        let axes = letters.collect::<Option<Vec<_>>>().filter(|axes| !axes.is_empty());
        axes.or_else(|| Some(vec![self.axis_named(word)?]))
    }
}

struct Parser<'a> {
    names: &'a Names,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn error(&self, what: &str) -> Error {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        let shown: String = self.text.chars().take(200).collect();
        let names = self.names;
        let variables: Vec<_> =
            (0..names.variables().len()).map(|i| names.variable_text(i)).collect();
        let axes: Vec<_> = (0..names.axes().len()).map(|axis| names.axis_symbol(axis)).collect();
        Error::input(
            format!("in {shown:?}, near character {column}: {what}"),
            format!(
                "Write terms like u_xx, (u^2)_x, u*v or sin(2 u), from the variables {} and the axes {axes:?}",
                variables.join(", ")
            ),
        )
    }

    fn within_limit(&self, terms: usize) -> Result<()> {
        if terms > MAX_TERMS {
            return Err(self.error(&format!("there are over {MAX_TERMS} terms")));
        }
        Ok(())
    }

    /// The next character after white space, with word processors' minus signs and products mapped.
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next().map(|c| match c {
            '−' | '–' => '-',
            '·' | '×' => '*',
            c => c,
        })
    }

    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let c = chars.next();
        self.rest = chars.as_str();
        c
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_some()
    }

    fn expect(&mut self, wanted: char) -> Result<()> {
        if self.eat(wanted) { Ok(()) } else { Err(self.error(&format!("expected {wanted:?}"))) }
    }

    fn end(&mut self) -> Result<()> {
        self.peek().map_or(Ok(()), |c| Err(self.error(&format!("{c:?} is out of place"))))
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|c| !keep(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn number(&mut self) -> Result<f64> {
        self.peek();
        let start = self.rest;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = self.rest.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
            }
        }
        start[..start.len() - self.rest.len()].parse().map_err(|_| self.error("expected a number"))
    }

    /// Weighted terms joined by signs. A repeated term adds up.
    fn sum(&mut self, depth: usize) -> Result<Vec<WeightedTerm>> {
        let mut terms: Vec<WeightedTerm> = Vec::new();
        while terms.is_empty() || matches!(self.peek(), Some('+' | '-')) {
            self.eat('+');
            let sign = if self.eat('-') { -1.0 } else { 1.0 };
            let WeightedTerm { term, coefficient, .. } = self.weighted(depth)?;
            match terms.iter_mut().find(|other| other.term == term) {
                Some(other) => other.coefficient += sign * coefficient,
                None => terms.push(WeightedTerm::new(term, sign * coefficient)),
            }
            self.within_limit(terms.len())?;
        }
        if terms.iter().any(|weighted| !weighted.coefficient.is_finite()) {
            return Err(self.error("a coefficient is not finite"));
        }
        Ok(terms)
    }

    fn weighted(&mut self, depth: usize) -> Result<WeightedTerm> {
        if !self.peek().is_some_and(|c| c.is_ascii_digit() || c == '.') {
            return Ok(WeightedTerm::new(self.term(depth)?, 1.0));
        }
        let mut coefficient = self.number()?;
        if self.eat('/') {
            coefficient /= self.number()?;
        }
        let term = if self.more_factors() {
            self.term(depth)?
        } else {
            self.plain(Function::Monomial(vec![0; self.names.variables().len()]))
        };
        Ok(WeightedTerm::new(term, coefficient))
    }

    fn more_factors(&mut self) -> bool {
        self.eat('*') || self.peek().is_some_and(|c| c.is_alphabetic() || c == '`' || c == '(')
    }

    fn plain(&self, function: Function) -> Term {
        Term::new(vec![0; self.names.axes().len()], function)
    }

    /// A product of factors.
    fn term(&mut self, depth: usize) -> Result<Term> {
        let mut term = self.factor(depth)?;
        while self.more_factors() {
            let factor = self.factor(depth)?;
            let pairs = self.powers(&term)?.iter().zip(self.powers(&factor)?);
            term = self.monomial(pairs.map(|(a, b)| a + b).collect())?;
        }
        Ok(term)
    }

    fn powers<'t>(&self, term: &'t Term) -> Result<&'t [u32]> {
        term.function.powers().filter(|_| term.order() == 0).ok_or_else(|| {
            self.error(
                "only variables can be multiplied or raised to a power; a derivative goes \
                 outside, so that u*u_x is written 0.5 (u^2)_x",
            )
        })
    }

    fn monomial(&self, powers: Vec<u32>) -> Result<Term> {
        if powers.iter().sum::<u32>() > MAX_DEGREE {
            return Err(self.error(&format!("the degree is over the limit of {MAX_DEGREE}")));
        }
        Ok(self.plain(Function::Monomial(powers)))
    }

    fn factor(&mut self, depth: usize) -> Result<Term> {
        if depth > MAX_DEPTH {
            return Err(self.error(&format!("parentheses are nested over {MAX_DEPTH} deep")));
        }
        let mut term = if self.eat('(') {
            let inner = self.term(depth + 1)?;
            self.expect(')')?;
            inner
        } else {
            self.named(depth)?
        };
        if self.rest.starts_with('_') {
            self.next();
            for axis in self.subscript()? {
                term.derivative[axis] += 1;
            }
            if term.order() > MAX_ORDER {
                return Err(
                    self.error(&format!("the derivative is over the limit of order {MAX_ORDER}"))
                );
            }
        }
        if self.eat('^') {
            let power = self.number()?;
            if power.fract() != 0.0 || !(1.0..=f64::from(MAX_DEGREE)).contains(&power) {
                return Err(
                    self.error(&format!("a power is a whole number from 1 to {MAX_DEGREE}"))
                );
            }
            term = self.monomial(self.powers(&term)?.iter().map(|p| p * power as u32).collect())?;
        }
        Ok(term)
    }

    /// A variable, a sine or a cosine. A subscript is left unread.
    fn named(&mut self, depth: usize) -> Result<Term> {
        let variables = self.names.variables();
        let find = |name: &str| variables.iter().position(|other| other == name);
        let found = if self.eat('`') {
            let name = self.quoted()?;
            find(&name).ok_or(name)
        } else {
            let start = self.rest;
            let word = self.take_while(is_word_character);
            if ["sin", "cos"].contains(&word) && self.eat('(') {
                let omega = self.frequency(depth)?;
                let function = if word == "sin" { Function::Sin } else { Function::Cos };
                return Ok(self.plain(function(omega)));
            }
            // Where `u_x` could be a variable or a derivative of u, it is the derivative.
            let split = word.rsplit_once('_').filter(|(stem, tail)| {
                let derivative = tail.is_empty() || self.names.subscript(tail).is_some();
                find(stem).is_some() && (derivative || find(word).is_none())
            });
            let name = split.map_or(word, |(stem, _)| stem);
            self.rest = &start[name.len()..];
            find(name).ok_or(name.to_owned())
        };
        match found {
            Ok(index) => Ok(self.plain(Function::variable(index, variables.len()))),
            Err(name) if name.is_empty() => Err(self.error("expected a term")),
            Err(name) => Err(self.error(&format!("{name:?} is not a field or an input"))),
        }
    }

    fn frequency(&mut self, depth: usize) -> Result<Vec<f64>> {
        let mut omega = vec![0.0; self.names.variables().len()];
        for WeightedTerm { term, coefficient, .. } in self.sum(depth + 1)? {
            match term.function.as_variable() {
                Some(index) if term.order() == 0 && coefficient != 0.0 => {
                    omega[index] = coefficient
                }
                _ => return Err(self.error("sin and cos take a sum of multiples of variables")),
            }
        }
        self.expect(')').map(|()| omega)
    }

    fn subscript(&mut self) -> Result<Vec<usize>> {
        let mut axes = Vec::new();
        let braced = self.eat('{');
        while axes.is_empty() || (braced && !self.eat('}')) {
            let word = if self.eat('`') {
                self.quoted()?
            } else {
                self.take_while(is_word_character).into()
            };
            let whole = self.names.axis_named(&word).filter(|_| braced).map(|axis| vec![axis]);
            let found = whole.or_else(|| self.names.subscript(&word));
            axes.extend(found.ok_or_else(|| self.error(&format!("{word:?} is not made of axes")))?);
        }
        Ok(axes)
    }

    /// The rest of a name in backticks.
    fn quoted(&mut self) -> Result<String> {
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
            name.push(c.ok_or_else(|| self.error("a name in backticks is not closed"))?);
        }
    }
}
