//! Lowers a term to a sum of primitives: weak derivatives of functions that are known at a point.
//!
//! A derivative inside a product needs a filter, so it moves outside wherever that is exact:
//!
//! ```text
//! a(x) ∂^β f = Σ_γ (−1)^|γ| C(β, γ) ∂^(β − γ) (∂^γ a f),    u^p u_x = (u^(p + 1))_x / (p + 1).
//! ```
//!
//! A vector is tested with functions that are free of divergence. That is to take its curl, in
//! which the pressure's gradient has no part.

mod symbols;

use wsindy_model::{
    Result, Term, WeightedTerm,
    expression::{Expression, Node},
    library::MAX_DEGREE,
};
use wsindy_weak::{by_parts, lower_orders};

pub use symbols::Symbols;

/// The components of a curl in so many space dimensions.
pub(crate) fn curl_components(dimensions: usize) -> usize {
    dimensions * dimensions.saturating_sub(1) / 2
}

/// The primitives of an expression, each once. Of a vector, they are those of one `component` of
/// its curl.
pub fn lower(
    symbols: &Symbols,
    expression: &Expression,
    component: usize,
) -> Result<Vec<WeightedTerm>> {
    let mut primitives = Vec::new();
    let mut orders = vec![0; symbols.names.axes().len()];
    if !symbols.is_vector(expression) {
        for weighted in symbols.scope().expand(expression)? {
            add(symbols, &weighted, (&orders, 1.0), &mut primitives)?;
        }
        return Ok(primitives);
    }
    let dimensions = symbols.names.space_dimensions();
    let next = (component + 1) % dimensions;
    for (along, of, sign) in [(component, next, 1.0), (next, component, -1.0)] {
        orders.fill(0);
        orders[along] = 1;
        for weighted in symbols.component(expression, of)? {
            add(symbols, &weighted, (&orders, sign), &mut primitives)?;
        }
    }
    primitives.retain(|weighted| weighted.coefficient != 0.0);
    Ok(primitives)
}

/// Adds `factor × ∂^outer` of a term.
fn add(
    symbols: &Symbols,
    weighted: &WeightedTerm,
    (outer, factor): (&[u32], f64),
    primitives: &mut Vec<WeightedTerm>,
) -> Result<()> {
    let factor = factor * weighted.coefficient;
    let orders: Vec<_> = weighted.term.derivative.iter().zip(outer).map(|(a, b)| a + b).collect();
    let term = weighted.term.under(orders.clone());
    if vanishes(symbols, &term) {
        return Ok(());
    }
    let Some((coefficient, operand, inner)) = exact_derivative(symbols, &term) else {
        match primitives.iter_mut().find(|other| other.term == term) {
            Some(other) => other.coefficient += factor,
            None => primitives.push(WeightedTerm::new(term, factor)),
        }
        return Ok(());
    };
    for moved in lower_orders(&inner) {
        let slope = symbols.jets().carry_out(&coefficient.clone().derivative(&moved))?;
        let sign: f64 =
            inner.iter().zip(&moved).map(|(&all, &moved)| by_parts(all, moved)).product();
        let outer: Vec<_> = (0..orders.len()).map(|a| orders[a] + inner[a] - moved[a]).collect();
        for part in symbols.scope().expand(&Expression::product([slope, operand.clone()]))? {
            add(symbols, &part, (&outer, sign * factor), primitives)?;
        }
    }
    Ok(())
}

/// Whether it is the derivative along an axis of something that does not change along it.
fn vanishes(symbols: &Symbols, term: &Term) -> bool {
    let variables = symbols.names.variables().len();
    let expression = Expression::from(term);
    term.derivative.iter().enumerate().any(|(axis, &order)| {
        order > 0 && !expression.mentions(&|s| s < variables || s == variables + axis)
    })
}

/// a, f and β, if what stands under the term's derivative is `a(x) ∂^β f` with a smooth a.
fn exact_derivative(symbols: &Symbols, term: &Term) -> Option<(Expression, Expression, Vec<u32>)> {
    let variables = symbols.names.variables().len();
    let (leading, others) = term.factors();
    let (known, measured): (Vec<_>, Vec<_>) =
        others.iter().partition(|(base, _)| !base.mentions(&|symbol| symbol < variables));
    let [(derivative, 1.0)] = measured[..] else { return None };
    let Node::Derivative(operand, orders) = derivative.node() else { return None };
    let power =
        |(base, exponent): &&(Expression, f64)| base.clone().power(Expression::number(*exponent));
    let coefficient = Expression::product(known.iter().map(power));
    if coefficient.any(&|node| matches!(node, Node::Call(function, _) if !function.is_smooth())) {
        return None;
    }
    let degree = leading.degree()?;
    let operand = match operand.node() {
        _ if degree == 0 => (**operand).clone(),
        &Node::Symbol(u)
            if orders.iter().sum::<u32>() == 1
                && leading.powers()?.get(u) == Some(&degree)
                && degree < MAX_DEGREE =>
        {
            let power = f64::from(degree + 1);
            Expression::symbol(u).power(Expression::number(power)).scaled(power.recip())
        }
        _ => return None,
    };
    Some((coefficient, operand, orders.clone()))
}

#[cfg(test)]
mod tests {
    use wsindy_model::{Equation, Names};

    use super::*;

    fn lowered(components: &[&str]) -> String {
        let names = Names::new(&["u", "v"], &[], &["x", "y", "t"]).unwrap();
        let symbols = Symbols::new(&names, []);
        let parts = components.iter().map(|text| Expression::parse(text, (&names).into()).unwrap());
        let expression = match components.len() {
            1 => Expression::sum(parts),
            _ => symbols.vector(parts),
        };
        names.equation_text(&Equation::new(0, 1, lower(&symbols, &expression, 0).unwrap()))
    }

    #[test]
    fn derivatives_move_outside_where_that_is_exact() {
        assert_eq!(lowered(&["u^2*u_x"]), "u_t = 0.3333 (u^3)_x");
        assert_eq!(lowered(&["x^2*u_xx"]), "u_t = 2 u - 4 (x*u)_x + (x^2*u)_xx");
        assert_eq!(lowered(&["(sin(x)*u_x)_x"]), "u_t = -(cos(x)*u)_x + (sin(x)*u)_xx");
        assert_eq!(lowered(&["v*u_x + abs(x)*u_y"]), "u_t = v*u_x + abs(x)*u_y");
    }

    #[test]
    fn a_gradient_has_no_curl() {
        assert_eq!(lowered(&["(u*v)_x + sin(x) + 1", "(u*v)_y + t"]), "u_t = 0");
        assert_eq!(lowered(&["u_t", "v_t"]), "u_t = v_xt - u_yt");
    }
}
