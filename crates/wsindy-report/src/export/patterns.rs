//! How a language writes the grammar's functions.

use wsindy_model::expression::Elementary;

/// For each function's name, a call with `#1` and `#2` for the arguments. The arguments come with
/// no brackets, and the call must need none.
pub(super) type Patterns = &'static [(&'static str, &'static str)];

pub(super) fn call(patterns: Patterns, function: &Elementary, arguments: &[String]) -> String {
    let found = patterns.iter().find(|(name, _)| *name == function.name);
    let (_, pattern) = found.expect("a test checks that each language has every function");
    // One pass, because an argument may itself hold a `#`.
    let mut pieces = pattern.split('#');
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        out += &arguments[usize::from(piece.starts_with('2'))];
        out += &piece[1..];
    }
    out
}
