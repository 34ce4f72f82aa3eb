//! Multiplies an expression out into `Σ coefficient × term`.
//!
//! Sums are multiplied out, and equal factors gathered into powers. What stands in a divisor, an
//! exponent or a function's brackets stays as it was written.

use crate::{
    Function, Term, WeightedTerm,
    expression::{Expression, Fault, Node, Operator, Scope},
    library::{MAX_DEGREE, MAX_ORDER, MAX_TERMS},
};

/// Terms with their coefficients, each term once.
type Sum = Vec<WeightedTerm>;
/// Bases with their exponents.
type Factors = Vec<(Expression, f64)>;
type Result<T> = std::result::Result<T, Fault>;

pub(crate) fn expand(scope: Scope, expression: &Expression) -> Result<Sum> {
    let at = expression.at;
    match &expression.node {
        Node::Number(value) => constant(scope, *value, at),
        Node::Symbol(index) if *index < scope.variables() => {
            Ok(vec![plain(scope, Function::variable(*index, scope.variables()))])
        }
        Node::Symbol(_) => whole(scope, expression),
        Node::Negation(operand) => divide(expand(scope, operand)?, -1.0, at),
        Node::Sum(summands) => {
            let mut sum = Sum::new();
            for summand in summands {
                for weighted in expand(scope, summand)? {
                    add(&mut sum, weighted.term, weighted.coefficient, summand.at)?;
                }
            }
            Ok(sum)
        }
        Node::Product(factors) => product(scope, factors),
        Node::Power(base, exponent) => match (exponent.constant(), expression.constant()) {
            (Some(n), _) if n.fract() == 0.0 && (1.0..=f64::from(MAX_DEGREE)).contains(&n) => {
                let base = expand(scope, base)?;
                (1..n as u32).try_fold(base.clone(), |power, _| multiply(scope, &power, &base, at))
            }
            (_, Some(value)) => constant(scope, value, at),
            (Some(n), _) => power(scope, base, finite(n, exponent.at)?),
            (None, _) => whole(scope, expression),
        },
        Node::Call(function, arguments) => {
            let wave = match (expression.constant(), function.name) {
                (Some(value), _) => return constant(scope, value, at),
                (None, "sin") => Function::Sin,
                (None, "cos") => Function::Cos,
                (None, _) => return whole(scope, expression),
            };
            match frequency(scope, &arguments[0]) {
                Some(omega) => Ok(vec![plain(scope, wave(omega))]),
                None => whole(scope, expression),
            }
        }
        Node::Derivative(operand, orders) => {
            differentiate(scope, expand(scope, operand)?, orders, at)
        }
    }
}

/// The expression as the only factor of one term.
pub(crate) fn whole(scope: Scope, expression: &Expression) -> Result<Sum> {
    let factors = vec![(checked(scope, expression)?, 1.0)];
    let term = Term::product(scope.axes(), vec![0; scope.variables()], factors);
    Ok(vec![WeightedTerm::new(term, 1.0)])
}

pub(crate) fn within_limit(terms: usize, at: usize) -> Result<()> {
    if terms > MAX_TERMS {
        return Err(Fault::new(at, format!("there are over {MAX_TERMS} terms")));
    }
    Ok(())
}

/// A factor that stays as it is, but for its constants, which are worked out.
fn checked(scope: Scope, factor: &Expression) -> Result<Expression> {
    if let Some(value) = factor.constant() {
        return finite(value, factor.at).map(Expression::number);
    }
    within_order(scope, factor, factor.at)?;
    factor.parts().into_iter().try_for_each(|part| checked(scope, part).map(drop))?;
    Ok(factor.substitute(&Expression::symbol))
}

fn within_order(scope: Scope, expression: &Expression, at: usize) -> Result<()> {
    if (0..scope.axes()).any(|axis| expression.order(axis, &|_| true) > MAX_ORDER) {
        return Err(over_the_order(at));
    }
    Ok(())
}

fn over_the_order(at: usize) -> Fault {
    Fault::new(at, format!("the derivative is over the limit of order {MAX_ORDER}"))
}

fn plain(scope: Scope, function: Function) -> WeightedTerm {
    WeightedTerm::new(Term::new(vec![0; scope.axes()], function), 1.0)
}

fn finite(coefficient: f64, at: usize) -> Result<f64> {
    if coefficient.is_finite() {
        return Ok(coefficient);
    }
    Err(Fault::new(at, "a coefficient is not finite"))
}

fn constant(scope: Scope, value: f64, at: usize) -> Result<Sum> {
    let one = plain(scope, Function::Monomial(vec![0; scope.variables()]));
    Ok(vec![WeightedTerm::new(one.term, finite(value, at)?)])
}

/// A sine or cosine keeps the spelling in which it came first.
fn add(sum: &mut Sum, term: Term, coefficient: f64, at: usize) -> Result<()> {
    for earlier in sum.iter_mut() {
        if let Some(sign) = term.sign_against(&earlier.term) {
            earlier.coefficient = finite(earlier.coefficient + sign * coefficient, at)?;
            return Ok(());
        }
    }
    sum.push(WeightedTerm::new(term, finite(coefficient, at)?));
    within_limit(sum.len(), at)
}

fn product(scope: Scope, factors: &[(Operator, Expression)]) -> Result<Sum> {
    let mut product = expand(scope, &factors[0].1)?;
    for (operator, factor) in &factors[1..] {
        let at = factor.at;
        product = match (operator, factor.constant()) {
            (Operator::Times, _) => multiply(scope, &product, &expand(scope, factor)?, at)?,
            (Operator::Over, Some(divisor)) => divide(product, divisor, at)?,
            (Operator::Over, None) => multiply(scope, &product, &power(scope, factor, -1.0)?, at)?,
        };
    }
    Ok(product)
}

/// A power that is not multiplied out. Only a whole one passes to each factor of its base, since
/// the others need positive factors.
fn power(scope: Scope, base: &Expression, exponent: f64) -> Result<Sum> {
    if let (Node::Power(inner, first), true) = (&base.node, exponent.fract() == 0.0)
        && let Some(first) = first.constant()
    {
        return power(scope, inner, finite(first * exponent, base.at)?);
    }
    let (coefficient, factors) = match expand(scope, base)?.as_slice() {
        [only] if exponent.fract() == 0.0 => (only.coefficient, factors_of(&only.term)),
        _ => (1.0, vec![(checked(scope, base)?, 1.0)]),
    };
    let raised = factors.into_iter().map(|(base, own)| (base, own * exponent));
    divide(gather(scope, raised.collect(), base.at)?, coefficient.powf(-exponent), base.at)
}

fn divide(mut sum: Sum, divisor: f64, at: usize) -> Result<Sum> {
    for weighted in &mut sum {
        weighted.coefficient = finite(weighted.coefficient / divisor, at)?;
    }
    Ok(sum)
}

fn multiply(scope: Scope, left: &Sum, right: &Sum, at: usize) -> Result<Sum> {
    within_limit(left.len() * right.len(), at)?;
    let mut product = Sum::new();
    for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
        let terms = match (a.term.is_constant(), b.term.is_constant()) {
            (true, _) => vec![WeightedTerm::new(b.term.clone(), 1.0)],
            (_, true) => vec![WeightedTerm::new(a.term.clone(), 1.0)],
            _ => gather(scope, [factors_of(&a.term), factors_of(&b.term)].concat(), at)?,
        };
        for WeightedTerm { term, coefficient, .. } in terms {
            add(&mut product, term, a.coefficient * b.coefficient * coefficient, at)?;
        }
    }
    Ok(product)
}

fn factors_of(term: &Term) -> Factors {
    let (leading, others) = term.factors();
    let Some(powers) = leading.powers().filter(|_| term.order() == 0) else {
        return vec![(Expression::from(term), 1.0)];
    };
    let used = powers.iter().enumerate().filter(|&(_, &power)| power > 0);
    let variables = used.map(|(i, &power)| (Expression::symbol(i), f64::from(power)));
    variables.chain(others.iter().cloned()).collect()
}

/// The product of some factors, in the one form that it has however they were ordered.
fn gather(scope: Scope, given: Factors, at: usize) -> Result<Sum> {
    let mut factors = Factors::new();
    for (base, exponent) in given {
        match factors.iter_mut().find(|(other, _)| *other == base) {
            Some((_, sum)) => *sum = finite(*sum + exponent, at)?,
            None => factors.push((base, finite(exponent, at)?)),
        }
    }
    factors.retain(|&(_, exponent)| exponent != 0.0);
    if let [(only, 1.0)] = factors.as_slice() {
        return expand(scope, only);
    }
    let mut powers = vec![0; scope.variables()];
    factors.retain(|(base, exponent)| match base.node {
        Node::Symbol(i) if i < powers.len() && *exponent > 0.0 && exponent.fract() == 0.0 => {
            powers[i] = *exponent as u32;
            false
        }
        _ => true,
    });
    factors.sort_by_cached_key(|(base, exponent)| {
        let kind = match base.node {
            Node::Symbol(_) => 0,
            Node::Derivative(..) => 1,
            _ => 2,
        };
        (*exponent < 0.0, kind, base.text(scope))
    });
    let term = Term::product(scope.axes(), powers, factors);
    if term.factors().0.degree() > Some(MAX_DEGREE) {
        return Err(Fault::new(at, format!("the degree is over the limit of {MAX_DEGREE}")));
    }
    Ok(vec![WeightedTerm::new(term, 1.0)])
}

fn differentiate(scope: Scope, mut sum: Sum, orders: &[u32], at: usize) -> Result<Sum> {
    let varies = |symbol: usize| symbol < scope.varying();
    sum.retain(|weighted| Expression::from(&weighted.term).mentions(&varies));
    if sum.is_empty() {
        return Err(Fault::new(at, "the derivative of a constant is zero"));
    }
    for WeightedTerm { term, .. } in &mut sum {
        term.derivative.iter_mut().zip(orders).for_each(|(order, more)| *order += more);
        if term.order() > MAX_ORDER {
            return Err(over_the_order(at));
        }
        within_order(scope, &Expression::from(&*term), at)?;
    }
    Ok(sum)
}

/// The ω of a phase `ω·u`, if it is one.
fn frequency(scope: Scope, phase: &Expression) -> Option<Vec<f64>> {
    let mut omega = vec![0.0; scope.variables()];
    for WeightedTerm { term, coefficient, .. } in expand(scope, phase).ok()? {
        let is_plain = term.order() == 0 && coefficient != 0.0;
        omega[term.function()?.as_variable().filter(|_| is_plain)?] = coefficient;
    }
    Some(omega)
}
