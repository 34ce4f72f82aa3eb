//! Whether a found term is a true one, but for the numbers that the fit estimated inside it.
//!
//! Both are brought to one form, `c × Π base^p`, in which every coefficient and exponent is
//! spelled out and the parts of sums and products are sorted. So `cos(t)` has the shape of
//! `cos(-1.01 t)`, and `x/(2 + x)` that of `x/(1 + 0.49 x)`. The error is the largest
//! `|found / true − 1|` of their numbers.

use wsindy_model::{
    Names, Term,
    expression::{Expression, Node, Operator, Scope},
    significant,
};

/// A number with more digits than this was estimated, since people write fewer.
const WRITTEN_DIGITS: usize = 9;
/// The functions with `f(−a) = −f(a)`, and those with `f(−a) = f(a)`.
const ODD: [&str; 8] = ["sin", "tan", "asin", "atan", "sinh", "tanh", "erf", "sign"];
const EVEN: [&str; 4] = ["cos", "cosh", "sech", "abs"];

/// How a found term stands to a true one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Likeness {
    /// What turns the found term's coefficient into one of the true term.
    pub factor: f64,
    /// The largest relative error of a number inside the term.
    pub error: f64,
}

impl Likeness {
    /// There is none if the shapes differ, or a number that was not estimated does.
    pub fn of(found: &Term, truth: &Term) -> Option<Self> {
        let (found_scale, found) = product(&Expression::from(found));
        let (true_scale, truth) = product(&Expression::from(truth));
        let pairs = || found.numbers.iter().zip(&truth.numbers);
        let is_alike =
            found.shape == truth.shape && pairs().all(|(a, b)| a == b || is_estimated(*a));
        is_alike.then(|| Self {
            factor: found_scale / true_scale,
            error: pairs().map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max),
        })
    }

    /// There is none unless the terms are multiples of each other, up to rounding.
    pub fn respelled(found: &Term, truth: &Term) -> Option<Self> {
        if let Some(factor) = found.sign_against(truth) {
            return Some(Self { factor, error: 0.0 });
        }
        let likeness = (found.function().is_none() || truth.function().is_none())
            .then(|| Self::of(found, truth))?;
        likeness.filter(|likeness| likeness.error < 8.0 * f64::EPSILON)
    }
}

fn is_estimated(value: f64) -> bool {
    significant(value, WRITTEN_DIGITS).parse() != Ok(value)
}

/// A term's text with `#` for each estimated number, which is the same from one trial to the next.
pub(crate) fn pattern(names: &Names, term: &Term) -> String {
    fn blanked(expression: &Expression, blank: usize) -> Expression {
        match expression.node() {
            Node::Number(value) if is_estimated(*value) => Expression::symbol(blank),
            _ => expression.map(|part| blanked(part, blank)),
        }
    }
    let blank = ["#".to_owned()];
    let scope = Scope::from(names).with_parameters(&blank);
    blanked(&Expression::from(term), scope.varying()).text(scope).replace("`#`", "#")
}

#[derive(Default)]
struct Form {
    shape: String,
    numbers: Vec<f64>,
}

impl Form {
    /// Parts with a number each, in a bracket of this name.
    fn of(name: &str, parts: Vec<(f64, Self)>) -> Self {
        let mut form = Self { shape: format!("{name}("), numbers: Vec::new() };
        for (number, part) in parts {
            form.shape += &part.shape;
            form.shape.push(',');
            form.numbers.push(number);
            form.numbers.extend(part.numbers);
        }
        form.shape.push(')');
        form
    }
}

fn sorted(mut parts: Vec<(f64, Form)>) -> Vec<(f64, Form)> {
    parts.sort_by(|(_, a), (_, b)| {
        let numbers =
            a.numbers.iter().map(|x| x.abs()).partial_cmp(b.numbers.iter().map(|x| x.abs()));
        a.shape.cmp(&b.shape).then(numbers.unwrap_or(std::cmp::Ordering::Equal))
    });
    parts
}

/// The summands with their coefficients. A constant comes first.
fn summands(expression: &Expression) -> Vec<(f64, Form)> {
    let mut parts = match expression.node() {
        Node::Sum(parts) => sorted(parts.iter().map(product).collect()),
        _ => vec![product(expression)],
    };
    parts.sort_by_key(|(_, form)| !form.numbers.is_empty());
    parts
}

/// The coefficient and the form of the rest.
fn product(expression: &Expression) -> (f64, Form) {
    let mut factors = Vec::new();
    let scale = gather(expression, 1.0, &mut factors);
    (scale, Form::of("*", sorted(factors)))
}

/// Adds the bases of `expression^power` with their exponents, and gives the number that is left.
fn gather(expression: &Expression, power: f64, factors: &mut Vec<(f64, Form)>) -> f64 {
    let (scale, base) = match expression.node() {
        Node::Number(value) => return value.powf(power),
        Node::Negation(operand) if power.fract() == 0.0 => {
            return (-1f64).powf(power) * gather(operand, power, factors);
        }
        Node::Product(parts) if power.fract() == 0.0 => {
            let each = parts.iter().map(|(operator, part)| {
                gather(part, if *operator == Operator::Over { -power } else { power }, factors)
            });
            return each.product();
        }
        Node::Power(base, exponent) => match exponent.constant() {
            Some(value) => return gather(base, power * value, factors),
            None => (1.0, call("^", &[(**base).clone(), (**exponent).clone()])),
        },
        Node::Symbol(index) => (1.0, Form { shape: index.to_string(), ..Form::default() }),
        Node::Call(function, arguments) => {
            let is_odd = ODD.contains(&function.name);
            let mut parts = summands(&arguments[0]);
            if (is_odd || EVEN.contains(&function.name)) && last(&parts) < 0.0 {
                parts.iter_mut().for_each(|(number, _)| *number = -*number);
                let form = Form::of(function.name, vec![(1.0, Form::of("+", parts))]);
                (if is_odd { -1.0 } else { 1.0 }, form)
            } else {
                (1.0, call(function.name, arguments))
            }
        }
        Node::Derivative(operand, orders) => monic(&format!("{orders:?}"), operand, true),
        _ => monic("+", expression, power.fract() == 0.0),
    };
    factors.push((power, base));
    scale.powf(power)
}

fn call(name: &str, arguments: &[Expression]) -> Form {
    Form::of(name, arguments.iter().map(|each| (1.0, Form::of("+", summands(each)))).collect())
}

fn last(parts: &[(f64, Form)]) -> f64 {
    parts[parts.len() - 1].0
}

/// A sum divided by its last coefficient, or only by that one's size, and that divisor.
fn monic(name: &str, sum: &Expression, with_sign: bool) -> (f64, Form) {
    let mut parts = summands(sum);
    let scale = if with_sign { last(&parts) } else { last(&parts).abs() };
    parts.iter_mut().for_each(|(number, _)| *number /= scale);
    (scale, Form::of(name, parts))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names() -> Names {
        Names::new(&["u", "v"], &[], &["x", "t"]).unwrap()
    }

    /// `~` stands for digits that only an estimate has.
    fn term(text: &str) -> Term {
        names().parse_terms(&text.replace('~', "0000000001")).unwrap().remove(0)
    }

    #[test]
    fn estimated_numbers_may_differ() {
        for (found, truth, factor, error) in [
            ("cos(-1.01~ t)", "cos(t)", 1.0, 0.01),
            ("sin(0.5~ - 2.2~ t)", "sin(2 t - 0.5)", -1.0, 0.1),
            ("sin(1.05~ u)", "sin(u)", 1.0, 0.05),
            ("u/(1 + 0.4~ u)", "u/(u + 2)", 2.5, 0.25),
            ("u^2.02~/(3.0~ + u^2.02~)", "u^2/(3 + u^2)", 1.0, 0.01),
            ("(exp(-0.55~ v)*u_x)_x", "(u_x*exp(-v/2))_x", 1.0, 0.1),
            ("u^1.96~*v", "v*u^2", 1.0, 0.02),
        ] {
            let likeness = Likeness::of(&term(found), &term(truth)).expect(found);
            assert!((likeness.factor - factor).abs() < 1e-8, "{found}: {likeness:?}");
            assert!((likeness.error - error).abs() < 1e-8, "{found}: {likeness:?}");
        }
    }

    #[test]
    fn shapes_and_written_numbers_may_not() {
        for (found, truth) in [
            ("u^2", "u"),
            ("exp(2 u)", "exp(u)"),
            ("sin(1.0~ t)", "cos(t)"),
            ("u^2/(1.0~ + u)", "u/(1 + u)"),
            ("u*v_x", "u*v_xx"),
            ("exp(1.0~ u)", "exp(v)"),
        ] {
            assert_eq!(Likeness::of(&term(found), &term(truth)), None, "{found}");
        }
    }

    #[test]
    fn a_pattern_hides_only_estimates() {
        assert_eq!(pattern(&names(), &term("u^2/(0.3~ + u)")), "u^2/(# + u)");
    }
}
