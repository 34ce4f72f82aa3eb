//! What an equation's verdict says of its residual.

use wsindy_model::{Diagnostics, Equation, Verdict};

/// Whether there is a left side to explain, and noise explains what the equation leaves of it.
pub(crate) fn fits(found: &Diagnostics) -> bool {
    matches!(found.verdict, Verdict::Good | Verdict::Ambiguous)
}

/// Whether noise explains an equation's residual.
pub fn passes(equation: &Equation) -> bool {
    let fails = |found: &Diagnostics| matches!(found.verdict, Verdict::Approximate | Verdict::Poor);
    !equation.diagnostics.iter().any(fails)
}
