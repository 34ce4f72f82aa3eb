//! Finds the term that stopped an integration by leaving its domain.

use wsindy_model::{
    expression::{Expression, Node, Operator},
    first_order::{Factor, FirstOrder},
};

/// The look ahead from where the steps stalled, as a share of the whole time. It is far beyond the
/// shortest step, and too short for much else to happen.
pub(super) const AHEAD: f64 = 1e-9;

/// Each slot over the grid, at the stall and just after it.
type Slots<'a> = [&'a [Vec<f64>]; 2];

/// What went wrong, as in `log(u) takes the logarithm of a number that is not positive`.
pub(super) fn breach(form: &FirstOrder, slots: Slots) -> Option<String> {
    let points = slots[0].iter().map(Vec::len).max()?;
    form.summands.iter().find_map(|summand| {
        let (Some(term), [Factor::General(factor)]) = (&summand.general_term, &summand.factors[..])
        else {
            return None;
        };
        let fault = (0..points).find_map(|point| fault(factor, slots, point))?;
        Some(format!("the term {term} {fault}"))
    })
}

fn fault(expression: &Expression, slots: Slots, point: usize) -> Option<&'static str> {
    let values = |part: &Expression| slots.map(|slots| part.evaluate(&|slot| slots[slot][point]));
    let any = |part: &Expression, test: fn(f64) -> bool| values(part).into_iter().any(test);
    let meets_zero = |[a, b]: [f64; 2]| a == 0.0 || b == 0.0 || a * b.signum() < 0.0;
    let inner = expression.parts().into_iter().find_map(|part| fault(part, slots, point));
    inner.or_else(|| match expression.node() {
        Node::Product(factors) => (factors.iter())
            .any(|(operator, factor)| *operator == Operator::Over && meets_zero(values(factor)))
            .then_some("divides by zero"),
        Node::Power(base, exponent) => {
            if any(base, |a| a < 0.0) && any(exponent, |b| b.fract().abs() > 0.0) {
                return Some("raises a negative number to a power that is not whole");
            }
            (any(exponent, |b| b < 0.0) && meets_zero(values(base))).then_some("divides by zero")
        }
        Node::Call(function, arguments) => match (function.name, &arguments[0]) {
            ("sqrt", a) if any(a, |a| a < 0.0) => Some("takes the root of a negative number"),
            ("log", a) if any(a, |a| a <= 0.0) => {
                Some("takes the logarithm of a number that is not positive")
            }
            ("asin" | "acos", a) if any(a, |a| a.abs() > 1.0) => {
                Some("takes the inverse sine or cosine of a number beyond 1")
            }
            ("tan", a) if meets_zero(values(a).map(f64::cos)) => Some("meets a pole of tan"),
            _ => None,
        },
        _ => None,
    })
}
