//! Reads terms and equations. The text is matched against the known names and never evaluated.

use crate::{
    Equation, Error, Function, Names, Result, Term, WeightedTerm,
    library::{MAX_DEGREE, MAX_ORDER, MAX_TERMS},
    text::is_word_character,
};

/// The deepest nesting of parentheses.
const MAX_DEPTH: usize = 16;

impl Names {
    /// Reads an equation such as `u_t = -0.5 (u^2)_x + 0.1 u_xx`. Products of sums, such as
    /// `8/3 x (y - z)`, are multiplied out.
    pub fn parse_equation(&self, text: &str) -> Result<Equation> {
        let mut parser = Parser { names: self, text, rest: text };
        let left = parser.term()?;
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
            let term = parser.term()?;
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

/// Terms with their coefficients, each term once.
type Sum = Vec<WeightedTerm>;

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

    fn add(&self, sum: &mut Sum, term: Term, coefficient: f64) -> Result<()> {
        let place = sum.iter().position(|other| other.term == term).unwrap_or(sum.len());
        if place == sum.len() {
            sum.push(WeightedTerm::new(term, 0.0));
        }
        sum[place].coefficient += coefficient;
        if !sum[place].coefficient.is_finite() {
            return Err(self.error("a coefficient is not finite"));
        }
        self.within_limit(sum.len())
    }

    /// Products joined by signs.
    fn sum(&mut self, depth: usize) -> Result<Sum> {
        let mut sum = Sum::new();
        while sum.is_empty() || matches!(self.peek(), Some('+' | '-')) {
            self.eat('+');
            let sign = if self.eat('-') { -1.0 } else { 1.0 };
            for WeightedTerm { term, coefficient, .. } in self.product(depth)? {
                self.add(&mut sum, term, sign * coefficient)?;
            }
        }
        Ok(sum)
    }

    /// One term with no coefficient.
    fn term(&mut self) -> Result<Term> {
        match self.product(0)?.as_slice() {
            [WeightedTerm { term, coefficient: 1.0, .. }] => Ok(term.clone()),
            _ => Err(self.error("expected one term with no coefficient")),
        }
    }

    fn product(&mut self, depth: usize) -> Result<Sum> {
        let mut product = self.factor(depth)?;
        loop {
            let factor = if self.eat('/') {
                let divisor = self.number()?;
                product.iter_mut().for_each(|weighted| weighted.coefficient /= divisor);
                continue;
            } else if self.eat('*')
                || self.peek().is_some_and(|c| c.is_alphabetic() || c == '`' || c == '(')
            {
                self.factor(depth)?
            } else {
                return Ok(product);
            };
            product = self.multiply(&product, &factor)?;
        }
    }

    fn multiply(&self, left: &Sum, right: &Sum) -> Result<Sum> {
        self.within_limit(left.len() * right.len())?;
        let is_one = |term: &Term| term.function.is_constant() && term.order() == 0;
        let mut product = Sum::new();
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let term = match (&a.term, &b.term) {
                (one, other) | (other, one) if is_one(one) => other.clone(),
                (a, b) => self.monomial(
                    self.powers(a)?.iter().zip(self.powers(b)?).map(|(a, b)| a + b).collect(),
                )?,
            };
            self.add(&mut product, term, a.coefficient * b.coefficient)?;
        }
        Ok(product)
    }

    fn plain(&self, function: Function) -> Term {
        Term::new(vec![0; self.names.axes().len()], function)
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

    fn factor(&mut self, depth: usize) -> Result<Sum> {
        if depth > MAX_DEPTH {
            return Err(self.error(&format!("parentheses are nested over {MAX_DEPTH} deep")));
        }
        let mut sum = if self.eat('(') {
            let inner = self.sum(depth + 1)?;
            self.expect(')')?;
            inner
        } else if self.peek().is_some_and(|c| c.is_ascii_digit() || c == '.') {
            let one = self.monomial(vec![0; self.names.variables().len()])?;
            vec![WeightedTerm::new(one, self.number()?)]
        } else {
            vec![WeightedTerm::new(self.named(depth)?, 1.0)]
        };
        if self.rest.starts_with('_') {
            self.next();
            let axes = self.subscript()?;
            sum.retain(|weighted| !weighted.term.function.is_constant());
            if sum.is_empty() {
                return Err(self.error("the derivative of a constant is zero"));
            }
            for WeightedTerm { term, .. } in &mut sum {
                axes.iter().for_each(|&axis| term.derivative[axis] += 1);
                if term.order() > MAX_ORDER {
                    return Err(self
                        .error(&format!("the derivative is over the limit of order {MAX_ORDER}")));
                }
            }
        }
        if self.eat('^') {
            let power = self.number()?;
            if power.fract() != 0.0 || !(1.0..=f64::from(MAX_DEGREE)).contains(&power) {
                return Err(
                    self.error(&format!("a power is a whole number from 1 to {MAX_DEGREE}"))
                );
            }
            return (1..power as u32)
                .try_fold(sum.clone(), |product, _| self.multiply(&product, &sum));
        }
        Ok(sum)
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
