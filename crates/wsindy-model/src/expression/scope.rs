//! The names that an expression may use, and how each is spelled.

use crate::Names;

/// A variable of one of these names is still the function where a bracket follows. Any other name
/// hides a function or a constant, so that a new function never changes what old text means.
pub(super) const RESERVED: [&str; 2] = ["sin", "cos"];

/// The symbols of an expression: the variables, the coordinate of each axis, and any parameters.
#[derive(Clone, Copy, Debug)]
pub struct Scope<'a> {
    pub(super) variables: &'a [String],
    pub(super) axes: &'a [String],
    pub(crate) parameters: &'a [String],
}

impl<'a> From<&'a Names> for Scope<'a> {
    fn from(names: &'a Names) -> Self {
        Self::new(names.variables(), names.axes())
    }
}

impl<'a> Scope<'a> {
    /// Either list may be empty.
    pub fn new(variables: &'a [String], axes: &'a [String]) -> Self {
        Self { variables, axes, parameters: &[] }
    }

    /// The same with names for constants that are not known yet.
    #[must_use]
    pub fn with_parameters(self, parameters: &'a [String]) -> Self {
        Self { parameters, ..self }
    }

    /// The symbols that vary from point to point, which is the symbol of the first parameter.
    pub fn varying(&self) -> usize {
        self.variables.len() + self.axes.len()
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.variables.len()
    }

    /// The number of axes.
    pub fn axes(&self) -> usize {
        self.axes.len()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.variables.iter().chain(self.axes).chain(self.parameters).map(String::as_str)
    }

    pub(super) fn name(&self, symbol: usize) -> &'a str {
        self.names().nth(symbol).expect("the symbol is in scope")
    }

    pub(super) fn is_variable(&self, name: &str) -> bool {
        self.variables.iter().any(|other| other == name)
    }

    pub(crate) fn symbol_named(&self, name: &str) -> Option<usize> {
        let variable = self.variables.iter().position(|other| other == name);
        let axis = || Some(self.variables.len() + self.axis_named(name)?);
        let parameter = || self.parameters.iter().position(|other| other == name);
        variable.or_else(axis).or_else(|| Some(self.varying() + parameter()?))
    }

    /// An axis as it stands in a subscript. Time is `t` unless a space axis has that name.
    pub(crate) fn axis_symbol(&self, axis: usize) -> &'a str {
        let is_time = axis + 1 == self.axes.len();
        if is_time && !self.axes[..axis].iter().any(|name| name == "t") {
            "t"
        } else {
            &self.axes[axis]
        }
    }

    pub(super) fn axis_named(&self, word: &str) -> Option<usize> {
        let by_symbol = (0..self.axes.len()).find(|&axis| self.axis_symbol(axis) == word);
        by_symbol.or_else(|| self.axes.iter().position(|name| name == word))
    }

    /// The axes of a subscript without braces: a run of letters, or one long name.
    pub(super) fn subscript(&self, word: &str) -> Option<Vec<usize>> {
        let letters = word.chars().map(|c| self.axis_named(c.encode_utf8(&mut [0; 4])));
        let axes = letters.collect::<Option<Vec<_>>>().filter(|axes| !axes.is_empty());
        axes.or_else(|| Some(vec![self.axis_named(word)?]))
    }

    /// A symbol's name, in backticks where it could be misread.
    pub fn symbol_text(&self, symbol: usize) -> String {
        let name = self.name(symbol);
        let looks_like_a_derivative = name.rsplit_once('_').is_some_and(|(stem, subscript)| {
            self.is_variable(stem) && self.subscript(subscript).is_some()
        });
        if looks_like_a_derivative { quoted(name) } else { spelled(name) }
    }

    /// `xxt`, or `{lon lon t}` where an axis has a long name.
    pub(super) fn subscript_text(&self, orders: &[u32]) -> String {
        let symbols: Vec<_> = (orders.iter().enumerate())
            .flat_map(|(axis, &order)| std::iter::repeat_n(self.axis_symbol(axis), order as usize))
            .map(spelled)
            .collect();
        if symbols.iter().all(|symbol| symbol.chars().count() == 1) {
            symbols.concat()
        } else {
            format!("{{{}}}", symbols.join(" "))
        }
    }
}

pub(super) fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// A name, in backticks unless it is one plain word.
pub(crate) fn spelled(name: &str) -> String {
    let is_plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(is_word_character)
        && !name.ends_with('_')
        && !RESERVED.contains(&name);
    if is_plain { name.to_owned() } else { quoted(name) }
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
