//! The penalty of a term: what it must add to twice the log-likelihood to be selected.

use wsindy_model::{
    Term,
    expression::{Expression, Node, Operator},
};

/// The complexity of a sine or cosine: it yields to the line that it is at small amplitude.
const WAVE_DEGREE: f64 = 1.5;

/// What a term must add to twice the log-likelihood to be selected. `rank` terms are as simple as
/// it is, and each gives noise another chance to produce one.
pub fn penalty(complexity: f64, rank: usize, parameters: usize, rows: f64) -> f64 {
    (1 + parameters) as f64 * rows.ln() + 2.0 * (rank as f64).ln() + complexity
}

/// The penalty of each term of a library.
pub(crate) fn term_penalties(terms: &[Term], rows: f64) -> Vec<f64> {
    let mut all: Vec<_> = terms.iter().map(complexity).collect();
    all.sort_by(f64::total_cmp);
    let of = |c: f64| penalty(c, all.partition_point(|&other| other <= c), 0, rows);
    terms.iter().map(complexity).map(of).collect()
}

/// A term's degree, at least 1, plus its derivative order.
pub fn complexity(term: &Term) -> f64 {
    let (leading, others) = term.factors();
    let degree = leading.degree().map_or(WAVE_DEGREE, f64::from);
    let varying = term.variables() + term.derivative.len();
    let factors = others.iter().map(|(base, n)| power(degree_of(base, varying), Some(*n)));
    f64::from(term.order()) + (degree + factors.sum::<f64>()).max(1.0)
}

/// The same for any expression, of which only the symbols under `varying` count. A function adds
/// what a sine does, and a sum is as complex as its most complex part.
fn degree_of(expression: &Expression, varying: usize) -> f64 {
    let parts = expression.parts().into_iter().map(|part| degree_of(part, varying));
    match expression.node() {
        Node::Symbol(symbol) => f64::from(*symbol < varying),
        Node::Number(_) | Node::Negation(_) | Node::Sum(_) => parts.fold(0.0, f64::max),
        Node::Product(factors) => {
            let sign = |operator| if operator == Operator::Over { -1.0 } else { 1.0 };
            parts.zip(factors).map(|(degree, factor)| power(degree, Some(sign(factor.0)))).sum()
        }
        Node::Power(_, exponent) => power(parts.sum(), exponent.constant()),
        Node::Call(..) => power(parts.sum(), None),
        Node::Derivative(_, orders) => parts.sum::<f64>() + f64::from(orders.iter().sum::<u32>()),
    }
}

fn power(degree: f64, exponent: Option<f64>) -> f64 {
    match exponent {
        Some(n) if n > 0.0 && n.fract() == 0.0 => n * degree,
        _ if degree == 0.0 => 0.0,
        _ => degree + WAVE_DEGREE - 1.0,
    }
}
