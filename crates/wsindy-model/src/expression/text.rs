//! The grammar's own notation. The parser reads back all that this writes.

use super::{
    functions::Elementary,
    print::{Notation, Role},
    scope::Scope,
    tree::Expression,
};
use crate::significant;

pub(crate) struct Text<'a> {
    pub scope: Scope<'a>,
    /// The significant digits of a coefficient, or else all.
    pub digits: Option<usize>,
    /// Whether a `*` follows a coefficient too, as other programs need.
    pub is_explicit: bool,
}

impl Expression {
    /// The expression as it is typed, with numbers in full precision.
    pub fn text(&self, scope: Scope) -> String {
        self.write(&Text { scope, digits: None, is_explicit: false })
    }

    /// The same with `*` between all factors.
    pub fn explicit_text(&self, scope: Scope) -> String {
        self.write(&Text { scope, digits: None, is_explicit: true })
    }
}

impl Notation for Text<'_> {
    fn number(&self, value: f64, role: Role) -> String {
        match self.digits {
            Some(digits) if role == Role::Coefficient => significant(value, digits),
            // Past this many zeros, a number reads better with an exponent.
            _ if value != 0.0 && !(1e-12..1e21).contains(&value) => format!("{value:e}"),
            _ => value.to_string(),
        }
    }

    fn symbol(&self, index: usize) -> String {
        self.scope.symbol_text(index)
    }

    fn times(&self, after_coefficient: bool) -> &str {
        if after_coefficient && !self.is_explicit { " " } else { "*" }
    }

    fn power(&self, base: &str, exponent: &str) -> String {
        format!("{base}^{exponent}")
    }

    fn call(&self, function: &Elementary, arguments: &[String]) -> String {
        format!("{}({})", function.name, arguments.join(", "))
    }

    fn derivative(&self, operand: &str, symbol: Option<usize>, orders: &[u32]) -> String {
        let subscript = self.scope.subscript_text(orders);
        if symbol.is_some_and(|index| index < self.scope.variables.len()) {
            format!("{operand}_{subscript}")
        } else {
            format!("({operand})_{subscript}")
        }
    }
}
