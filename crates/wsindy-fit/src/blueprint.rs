//! The terms that the options list, before their parameters have values.

use wsindy_model::{Error, Names, Result, expression::Expression};

use crate::{FitOptions, flow, lower::Symbols};

/// A term that is listed for an equation.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub expression: Expression,
    /// What its form costs, where a search found it among many.
    pub price: Option<f64>,
}

/// What a library is built from.
#[derive(Clone, Debug)]
pub(crate) struct Blueprint {
    pub symbols: Symbols,
    /// The start of each parameter, if one is given.
    pub starts: Vec<Option<f64>>,
    /// The fields of an incompressible velocity. The first stands for all, and its terms are vectors.
    pub velocity: Vec<usize>,
    /// The terms of each field's equation.
    pub lists: Vec<Vec<Listed>>,
    /// Whether they join the default library.
    pub has_default: bool,
}

impl Blueprint {
    pub(crate) fn new(names: &Names, options: &FitOptions) -> Result<Self> {
        let declared = parameters(names, options.parameters.as_deref().unwrap_or_default());
        let (parameters, starts): (Vec<_>, _) =
            declared.map_err(|e| e.about("--parameters"))?.into_iter().unzip();
        let mut this = Self {
            symbols: Symbols::new(names, parameters),
            starts,
            velocity: names
                .velocity(&options.incompressible)
                .map_err(|e| e.about("--incompressible"))?,
            lists: vec![Vec::new(); names.fields().len()],
            has_default: options.terms.is_none(),
        };
        for (option, text) in [("--terms", &options.terms), ("--add-terms", &options.add_terms)] {
            if let Some(text) = text {
                this.add(text, options.time_order()).map_err(|e| e.about(option))?;
            }
        }
        if options.equations.is_none() {
            let listed = this.lists.iter().flatten();
            this.check_use(&listed.map(|listed| &listed.expression).collect::<Vec<_>>())?;
        }
        Ok(this)
    }

    /// Refuses a parameter that none of the expressions holds.
    pub(crate) fn check_use(&self, expressions: &[&Expression]) -> Result<()> {
        for (index, name) in self.symbols.parameters().iter().enumerate() {
            let symbol = self.symbols.parameter(index);
            if !expressions.iter().any(|expression| expression.mentions(&|other| other == symbol)) {
                return Err(Error::input(
                    format!("--parameters: {name:?} is unused"),
                    "Write it in --terms, --add-terms or --equations, or leave it out",
                ));
            }
        }
        Ok(())
    }

    /// The starts, for work that estimates nothing.
    pub(crate) fn given_values(&self) -> Result<Vec<f64>> {
        let value = |(start, name): (&Option<f64>, &String)| {
            start.ok_or_else(|| {
                Error::input(
                    format!("--parameters: {name:?} has no value, and only a fit estimates one"),
                    format!("Give it as {name}=NUMBER"),
                )
            })
        };
        self.starts.iter().zip(self.symbols.parameters()).map(value).collect()
    }

    /// Adds one list for all equations, or one for each.
    fn add(&mut self, text: &str, time_order: u32) -> Result<()> {
        let fields = self.symbols.names.fields();
        let parts: Vec<_> = split(text, &['|']).collect();
        let scope = self.symbols.written();
        let read = |(field, part): (usize, &&str)| {
            let terms = match self.velocity.contains(&field)
                || (parts.len() == 1 && !self.velocity.is_empty())
            {
                _ if parts.len() > 1 && !self.has_terms(part) => Vec::new(),
                // A component of a vector may be a sum, or 0.
                true => scope.expressions(part)?,
                false => scope.terms(part)?.iter().map(Expression::from).collect(),
            };
            Ok(terms.iter().map(|term| self.symbols.adopt(term)).collect())
        };
        let mut lists: Vec<Vec<_>> = parts.iter().enumerate().map(read).collect::<Result<_>>()?;
        if ![1, fields.len()].contains(&lists.len()) {
            return Err(Error::input(
                format!("there are {} lists, and the fields are {fields:?}", lists.len()),
                "Give one list, or one for each field, split by |",
            ));
        }
        lists.iter().flatten().try_for_each(|term| self.check_order(term, time_order))?;
        let vectors = flow::vectors(&self.symbols, &self.velocity, &lists)?;
        lists.resize(fields.len(), lists[0].clone());
        self.velocity.iter().for_each(|&field| lists[field].clear());
        if let Some(&first) = self.velocity.first() {
            lists[first] = vectors;
        }
        for (list, more) in self.lists.iter_mut().zip(lists) {
            list.extend(more.into_iter().map(|expression| Listed { expression, price: None }));
        }
        Ok(())
    }

    /// An equation may add nothing to the default library.
    fn has_terms(&self, list: &str) -> bool {
        !self.has_default || !list.trim().is_empty()
    }

    fn check_order(&self, term: &Expression, time_order: u32) -> Result<()> {
        let names = &self.symbols.names;
        if term.order(names.space_dimensions(), &|symbol| symbol < names.fields().len())
            < time_order
        {
            return Ok(());
        }
        Err(Error::input(
            format!(
                "{} has the left side's order in time, or more",
                term.text(self.symbols.scope())
            ),
            "Leave it out, or raise --time-order",
        ))
    }
}

/// The parts of a text between some marks, which do not count inside backticks.
pub(crate) fn split<'a>(text: &'a str, marks: &'a [char]) -> impl Iterator<Item = &'a str> {
    let mut quoted = false;
    text.split(move |c| {
        quoted ^= c == '`';
        marks.contains(&c) && !quoted
    })
}

/// The names and starts of a list such as `K, w=1.3`.
fn parameters(names: &Names, text: &str) -> Result<Vec<(String, Option<f64>)>> {
    const REMEDY: &str =
        "List names of letters and digits, each with a start if wanted, as in K,w=1.3";
    let mut all: Vec<(String, Option<f64>)> = Vec::new();
    for entry in text.split([',', ';']).map(str::trim).filter(|entry| !entry.is_empty()) {
        let (name, start) =
            entry.split_once('=').map_or((entry, None), |(n, s)| (n.trim(), Some(s)));
        let refuse = |why: &str| Err(Error::input(format!("{name:?} {why}"), REMEDY));
        let is_word = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let meaning = Expression::parse(name, names.into()).ok();
        if !is_word || ["sin", "cos"].contains(&name) {
            return refuse("cannot be the name of a parameter");
        }
        if meaning.is_some_and(|meaning| meaning.constant().is_none()) {
            return refuse("is already a field, an input, a coordinate or a derivative");
        }
        if all.iter().any(|(other, _)| other == name) {
            return refuse("is listed twice");
        }
        let no_names = wsindy_model::expression::Scope::new(&[], &[]);
        let value =
            |text| Expression::parse(text, no_names).ok()?.constant().filter(|v| v.is_finite());
        match start.map(value) {
            Some(None) => return refuse("has a start that is no finite number"),
            start => all.push((name.to_owned(), start.flatten())),
        }
    }
    Ok(all)
}
