//! Multiplies an expression out into `Σ coefficient × ∂^α f(u)`.
//!
//! The grammar is wider than the class of terms, and what lies outside the class is refused here.

use crate::{
    Function, Names, Term, WeightedTerm,
    expression::{Expression, Fault, Node, Operator},
    library::{MAX_DEGREE, MAX_ORDER, MAX_TERMS},
};

/// Terms with their coefficients, each term once.
type Sum = Vec<WeightedTerm>;
type Result<T> = std::result::Result<T, Fault>;

pub(crate) fn expand(names: &Names, expression: &Expression) -> Result<Sum> {
    let at = expression.at;
    let variables = names.variables().len();
    match &expression.node {
        Node::Number(value) => constant(names, *value, at),
        Node::Symbol(index) if *index < variables => {
            Ok(vec![plain(names, Function::variable(*index, variables))])
        }
        Node::Symbol(index) => {
            let name = &names.axes()[index - variables];
            Err(Fault::new(at, format!("{name:?} is not a field or an input")))
        }
        Node::Negation(operand) => divide(expand(names, operand)?, -1.0, at),
        Node::Sum(summands) => {
            let mut sum = Sum::new();
            for summand in summands {
                for weighted in expand(names, summand)? {
                    add(&mut sum, weighted.term, weighted.coefficient, summand.at)?;
                }
            }
            Ok(sum)
        }
        Node::Product(factors) => product(names, factors),
        Node::Power(base, exponent) => match (exponent.constant(), expression.constant()) {
            (Some(n), _) if n.fract() == 0.0 && (1.0..=f64::from(MAX_DEGREE)).contains(&n) => {
                let base = expand(names, base)?;
                (1..n as u32).try_fold(base.clone(), |product, _| multiply(&product, &base, at))
            }
            (_, Some(value)) => constant(names, value, at),
            _ => {
                let what = format!("a power is a whole number from 1 to {MAX_DEGREE}");
                Err(Fault::new(exponent.at, what))
            }
        },
        Node::Call(function, arguments) => {
            let wave = match (expression.constant(), function.name) {
                (Some(value), _) => return constant(names, value, at),
                (None, "sin") => Function::Sin,
                (None, "cos") => Function::Cos,
                (None, name) => {
                    let what = format!("a term may hold sin and cos of variables, but not {name}");
                    return Err(Fault::new(at, what));
                }
            };
            Ok(vec![plain(names, wave(frequency(names, &arguments[0])?))])
        }
        Node::Derivative(operand, orders) => differentiate(expand(names, operand)?, orders, at),
    }
}

pub(crate) fn within_limit(terms: usize, at: usize) -> Result<()> {
    if terms > MAX_TERMS {
        return Err(Fault::new(at, format!("there are over {MAX_TERMS} terms")));
    }
    Ok(())
}

fn plain(names: &Names, function: Function) -> WeightedTerm {
    WeightedTerm::new(Term::new(vec![0; names.axes().len()], function), 1.0)
}

fn finite(coefficient: f64, at: usize) -> Result<f64> {
    if coefficient.is_finite() {
        return Ok(coefficient);
    }
    Err(Fault::new(at, "a coefficient is not finite"))
}

fn constant(names: &Names, value: f64, at: usize) -> Result<Sum> {
    let one = plain(names, Function::Monomial(vec![0; names.variables().len()]));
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

fn product(names: &Names, factors: &[(Operator, Expression)]) -> Result<Sum> {
    let mut product = expand(names, &factors[0].1)?;
    for (operator, factor) in &factors[1..] {
        product = match (operator, factor.constant()) {
            (Operator::Times, _) => multiply(&product, &expand(names, factor)?, factor.at)?,
            (Operator::Over, Some(divisor)) => divide(product, divisor, factor.at)?,
            (Operator::Over, None) => {
                return Err(Fault::new(factor.at, "a term can be divided only by a number"));
            }
        };
    }
    Ok(product)
}

fn divide(mut sum: Sum, divisor: f64, at: usize) -> Result<Sum> {
    for weighted in &mut sum {
        weighted.coefficient = finite(weighted.coefficient / divisor, at)?;
    }
    Ok(sum)
}

fn multiply(left: &Sum, right: &Sum, at: usize) -> Result<Sum> {
    within_limit(left.len() * right.len(), at)?;
    let mut product = Sum::new();
    for a in left {
        for b in right {
            add(&mut product, times(&a.term, &b.term, at)?, a.coefficient * b.coefficient, at)?;
        }
    }
    Ok(product)
}

fn times(a: &Term, b: &Term, at: usize) -> Result<Term> {
    let powers = [a, b].map(|term| term.function.powers().filter(|_| term.order() == 0));
    match powers {
        [Some(_), _] if a.function.is_constant() => Ok(b.clone()),
        [_, Some(_)] if b.function.is_constant() => Ok(a.clone()),
        [Some(p), Some(q)] => {
            let function = Function::Monomial(p.iter().zip(q).map(|(p, q)| p + q).collect());
            if function.degree() > Some(MAX_DEGREE) {
                return Err(Fault::new(
                    at,
                    format!("the degree is over the limit of {MAX_DEGREE}"),
                ));
            }
            Ok(Term::new(a.derivative.clone(), function))
        }
        _ => Err(Fault::new(
            at,
            "only variables can be multiplied or raised to a power; a derivative goes outside, so \
             that u*u_x is written 0.5 (u^2)_x",
        )),
    }
}

fn differentiate(mut sum: Sum, orders: &[u32], at: usize) -> Result<Sum> {
    sum.retain(|weighted| !weighted.term.function.is_constant());
    if sum.is_empty() {
        return Err(Fault::new(at, "the derivative of a constant is zero"));
    }
    for WeightedTerm { term, .. } in &mut sum {
        term.derivative.iter_mut().zip(orders).for_each(|(order, more)| *order += more);
        if term.order() > MAX_ORDER {
            let what = format!("the derivative is over the limit of order {MAX_ORDER}");
            return Err(Fault::new(at, what));
        }
    }
    Ok(sum)
}

/// The ω of a phase `ω·u`.
fn frequency(names: &Names, phase: &Expression) -> Result<Vec<f64>> {
    let mut omega = vec![0.0; names.variables().len()];
    for WeightedTerm { term, coefficient, .. } in expand(names, phase)? {
        let variable = term.function.as_variable().filter(|_| term.order() == 0);
        let Some(index) = variable.filter(|_| coefficient != 0.0) else {
            return Err(Fault::new(phase.at, "sin and cos take a sum of multiples of variables"));
        };
        omega[index] = coefficient;
    }
    Ok(omega)
}
