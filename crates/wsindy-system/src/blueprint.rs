//! The terms that the options list, before their parameters have values.

use wsindy_model::{Error, Names, Result, expression::Expression};

use crate::{flow, lower::Symbols, options::FitOptions};

/// A term that is listed for an equation.
#[derive(Clone, Debug)]
pub struct Listed {
    pub expression: Expression,
    /// What its form costs, where a search found it among many.
    pub penalty: Option<f64>,
    /// What joins that penalty if the library alone gives an adequate equation.
    pub surcharge: f64,
    /// Proposals of one family differ only in a factor, or in their parameters' values.
    pub family: Option<usize>,
}

impl Listed {
    pub fn plain(expression: Expression) -> Self {
        Self { expression, penalty: None, surcharge: 0.0, family: None }
    }
}

/// An unknown constant.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// Its start, once it is given or found.
    pub value: Option<f64>,
    /// The width of a secant, if it moves a jump and so has no slope.
    pub secant: Option<f64>,
    /// If a wide search brought it, the values past which its term is only a simpler one.
    pub limits: Option<[f64; 2]>,
}

impl Parameter {
    fn is_declared(&self) -> bool {
        self.limits.is_none()
    }
}

/// What a library is built from.
#[derive(Clone, Debug)]
pub struct Blueprint {
    pub symbols: Symbols,
    pub parameters: Vec<Parameter>,
    /// The order in time of each field's equation.
    pub orders: Vec<u32>,
    /// The fields of an incompressible velocity. The first stands for all, and its terms are vectors.
    pub velocity: Vec<usize>,
    /// The terms of each field's equation.
    pub lists: Vec<Vec<Listed>>,
    /// Whether they join the default library.
    pub has_default: bool,
    /// Whether they are a stated model's, which keeps its terms whatever the data.
    pub is_stated: bool,
    /// For each field, lists of terms from which the selection starts too.
    pub seeds: Vec<Vec<Vec<Expression>>>,
}

impl Blueprint {
    pub fn new(names: &Names, options: &FitOptions) -> Result<Self> {
        let declared = options.declared(names)?.into_iter();
        let (parameters, starts): (Vec<_>, Vec<_>) =
            declared.map(|each| (each.name, each.start)).unzip();
        let parameter = |value| Parameter { value, secant: None, limits: None };
        let mut this = Self {
            symbols: Symbols::new(names, parameters),
            parameters: starts.into_iter().map(parameter).collect(),
            orders: vec![options.time_order(); names.fields().len()],
            velocity: names
                .velocity(&options.incompressible)
                .map_err(|e| e.about("--incompressible"))?,
            lists: vec![Vec::new(); names.fields().len()],
            has_default: options.terms.is_none() && options.equations.is_none(),
            is_stated: options.equations.is_some(),
            seeds: vec![Vec::new(); names.fields().len()],
        };
        for (option, text) in [("--terms", &options.terms), ("--add-terms", &options.add_terms)] {
            if let Some(text) = text {
                this.add(text).map_err(|e| e.about(option))?;
            }
        }
        if options.equations.is_none() {
            let listed = this.lists.iter().flatten();
            this.check_use(&listed.map(|listed| &listed.expression).collect::<Vec<_>>())?;
        }
        Ok(this)
    }

    /// The order in time that is given; or else 1, unless the listed terms hold a derivative in time.
    pub fn lowest_order(names: &Names, options: &FitOptions) -> u32 {
        options.time_order.unwrap_or_else(|| if Self::new(names, options).is_ok() { 1 } else { 2 })
    }

    /// Refuses a parameter that none of the expressions holds.
    pub fn check_use(&self, expressions: &[&Expression]) -> Result<()> {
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
    pub fn given_values(&self) -> Result<Vec<f64>> {
        let value = |(parameter, name): (&Parameter, &String)| {
            parameter.value.ok_or_else(|| {
                Error::input(
                    format!("--parameters: {name:?} has no value, and only a fit estimates one"),
                    format!("Give it as {name}=NUMBER"),
                )
            })
        };
        self.parameters.iter().zip(self.symbols.parameters()).map(value).collect()
    }

    /// The parameters' values. One that has none gets its placeholder.
    pub fn values(&self) -> Vec<f64> {
        self.parameters
            .iter()
            .zip(self.placeholders())
            .map(|(p, other)| p.value.unwrap_or(other))
            .collect()
    }

    /// Values at which no terms vanish or coincide, for work that needs only their kinds.
    pub(crate) fn placeholders(&self) -> Vec<f64> {
        (0..self.parameters.len()).map(|i| (i as f64 + 2.5).ln()).collect()
    }

    /// Adds a parameter for a proposed term, and returns its symbol.
    pub fn add_parameter(&mut self, letter: &str, value: f64, limits: [f64; 2]) -> usize {
        self.parameters.push(Parameter { value: Some(value), secant: None, limits: Some(limits) });
        self.symbols.add_parameter(letter)
    }

    /// The parameters that are `used`, each with its name in a model. Those that a search brought are
    /// numbered anew.
    pub fn names_of(&self, used: &[usize]) -> Vec<(usize, String)> {
        let names = self.symbols.parameters();
        let declared = self.parameters.iter().take_while(|p| p.is_declared()).count();
        let mut fresh = Symbols::new(&self.symbols.names, names[..declared].to_vec());
        let name = |&p: &usize| {
            if p < declared {
                return (p, names[p].clone());
            }
            fresh.add_parameter(names[p].trim_end_matches(|c: char| c.is_ascii_digit()));
            (p, fresh.parameters().last().expect("it was added").clone())
        };
        used.iter().map(name).collect()
    }

    /// A warning for each declared parameter that is not `used`.
    pub fn unused(&self, used: &[usize]) -> Vec<String> {
        let unused = (0..self.parameters.len())
            .filter(|p| self.parameters[*p].is_declared() && !used.contains(p));
        let note = |p: usize| {
            format!(
                "No term with the parameter {} is selected, so it has no estimate. If the term must be there, state the model with --equations, or add --keep-all.",
                self.symbols.parameters()[p]
            )
        };
        unused.map(note).collect()
    }

    /// Takes back the proposals that hold a parameter.
    pub fn withdraw(&mut self, parameter: usize) {
        let symbol = self.symbols.parameter(parameter);
        for list in &mut self.lists {
            list.retain(|listed| !listed.expression.mentions(&|other| other == symbol));
        }
    }

    /// Gives the parameters of each selected proposal to the others of its family, so that the
    /// shortest spelling can win.
    pub fn align_twins(&mut self, selected: &[Vec<Expression>]) {
        for (list, selected) in self.lists.iter().zip(selected) {
            let (chosen, others): (Vec<_>, Vec<_>) = list
                .iter()
                .filter(|l| l.family.is_some())
                .partition(|l| selected.contains(&l.expression));
            for twin in others {
                let Some(model) = chosen.iter().find(|model| model.family == twin.family) else {
                    continue;
                };
                let [own, theirs] =
                    [twin, model].map(|l| self.symbols.parameters_of(&l.expression));
                for (own, theirs) in own.into_iter().zip(theirs) {
                    self.parameters[own].value = self.parameters[theirs].value;
                }
            }
        }
    }

    /// The same without the proposals that are other spellings or values of a field's selected
    /// terms, which would pass for their rivals. `None` if there are none.
    pub fn without_twins(&self, selected: &[Vec<Expression>]) -> Option<Self> {
        let mut this = self.clone();
        for (list, selected) in this.lists.iter_mut().zip(selected) {
            let chosen = list.iter().filter(|listed| selected.contains(&listed.expression));
            let families: Vec<_> = chosen.filter_map(|listed| listed.family).collect();
            list.retain(|listed| {
                selected.contains(&listed.expression)
                    || listed.family.is_none_or(|f| !families.contains(&f))
            });
        }
        this.lists.iter().zip(&self.lists).any(|(a, b)| a.len() < b.len()).then_some(this)
    }

    /// Adds one list for all equations, or one for each.
    fn add(&mut self, text: &str) -> Result<()> {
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
        lists.iter().flatten().try_for_each(|term| self.check_orders(term))?;
        let vectors = flow::vectors(&self.symbols, &self.velocity, &lists)?;
        lists.resize(fields.len(), lists[0].clone());
        self.velocity.iter().for_each(|&field| lists[field].clear());
        if let Some(&first) = self.velocity.first() {
            lists[first] = vectors;
        }
        for (list, more) in self.lists.iter_mut().zip(lists) {
            list.extend(more.into_iter().map(Listed::plain));
        }
        Ok(())
    }

    /// An equation may add nothing to the default library.
    fn has_terms(&self, list: &str) -> bool {
        !self.has_default || !list.trim().is_empty()
    }

    /// Refuses a term that holds a field's derivative of that field's own order in time.
    pub fn check_orders(&self, term: &Expression) -> Result<()> {
        let time = self.symbols.names.space_dimensions();
        let mut orders = self.orders.iter().enumerate();
        if orders.all(|(field, &order)| term.order(time, &|symbol| symbol == field) < order) {
            return Ok(());
        }
        Err(Error::input(
            format!(
                "{} has the left side's order in time, or more",
                term.text(self.symbols.scope())
            ),
            if self.is_stated {
                "Solve each equation for its highest derivative in time"
            } else {
                "Leave it out, or raise --time-order"
            },
        ))
    }
}

/// The parts of a text between some marks, which do not count inside backticks.
pub fn split<'a>(text: &'a str, marks: &'a [char]) -> impl Iterator<Item = &'a str> {
    let mut quoted = false;
    text.split(move |c| {
        quoted ^= c == '`';
        marks.contains(&c) && !quoted
    })
}
