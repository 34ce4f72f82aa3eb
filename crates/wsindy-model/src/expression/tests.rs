use std::f64::consts::{E, PI};

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{Function, Names};

const X: f64 = 0.7;

fn value(text: &str) -> Result<f64, String> {
    let parsed = Expression::parse(text, Scope::new(&[], &["x".into(), "t".into()]));
    Ok(parsed.map_err(|error| error.cause().to_owned())?.evaluate(&|_| X))
}

/// Five symbols, of which three are hard to spell.
fn names() -> Names {
    Names::new(&["u", "u_t"], &["sin"], &["lon", "t"]).unwrap()
}

fn parse(text: &str) -> Expression {
    Expression::parse(text, Scope::from(&names())).unwrap()
}

#[test]
fn precedence_is_that_of_mathematics() {
    for (text, expected) in [
        ("-x^2", -X * X),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("1 - 2 - -3", 2.0),
        ("8/2/2*3", 6.0),
        ("2 pi x", 2.0 * PI * X),
        ("1/2 pi", 0.5 * PI),
        ("1 + 8/3 ln(x)", 1.0 + 8.0 / 3.0 * X.ln()),
        ("2e-1e", 0.2 * E),
        ("−3·sin(x)^2", -3.0 * X.sin().powi(2)),
        ("max(x, 1) + mod(-1, 3) + step(0) + step(-x)", 4.0),
        (&format!("{}1", "1+".repeat(4000)), 4001.0),
    ] {
        assert!((value(text).unwrap() - expected).abs() < 1e-14, "{text}");
    }
    assert!(value("max(sqrt(-1), 0)").unwrap().is_nan());
}

#[test]
fn mistakes_are_named_at_their_place() {
    for (text, expected) in [
        ("x/2pi", "character 4: a/b c could mean"),
        ("exp(-x^2/4 t)", "character 12: a/b c could mean"),
        ("1/pi x", "character 6: a/b c could mean"),
        ("π + y + 1", "character 5: \"y\" is not one of x, t, pi"),
        ("sin x", "character 5: expected '('"),
        ("max(x)", "character 6: expected ','"),
        ("1,5", "character 2: ',' is out of place"),
        ("1 000", "character 3: '0' is out of place"),
        ("(x)_x", "character 4: '_' is out of place"),
        ("2 + 1e999", "character 5: \"1e999\" is not a finite number"),
        ("", "character 1: expected a term"),
        (&"(".repeat(9000), "nested over 64"),
        (&"2^".repeat(4000), "nested over 64"),
        (&"1+".repeat(9000), "10000 characters"),
        (&format!("{}wrong", "1+".repeat(4000)), "1+wrong\", near character 8001"),
    ] {
        let cause = value(text).unwrap_err();
        assert!(cause.contains(expected) && cause.len() < 500, "{cause}");
    }
}

#[test]
fn terms_of_any_form_print_as_they_are_written() {
    for text in [
        "u/(2 + u)",
        "u_t*abs(u_t)",
        "cos(1.3 t)",
        "u^1.5 - lon^2*u_{lon lon}",
        "(sin(lon)*u_t^2)_t",
        "`sin`*sin(`u_t`_t)",
    ] {
        assert_eq!(parse(text).text(Scope::from(&names())), text);
    }
}

#[test]
fn slopes_are_written_plainly() {
    let slope = |text| Some(parse(text).slope(0)?.text(Scope::from(&names())));
    assert_eq!(slope("u^3 - cos(2 u) + t").as_deref(), Some("3 u^2 + sin(2 u)*2"));
    assert_eq!(slope("(u^2)_t").as_deref(), Some("(2 u)_t"));
    assert_eq!(slope("u_t + sign(u) + t^2"), None);
}

/// The slope by a central difference.
fn difference(expression: &Expression, point: [f64; 5], symbol: usize, h: f64) -> f64 {
    let at =
        |shift: f64| expression.evaluate(&|i| point[i] + if i == symbol { shift } else { 0.0 });
    (at(h) - at(-h)) / (2.0 * h)
}

fn slope_at(expression: &Expression, point: [f64; 5], symbol: usize) -> f64 {
    expression.slope(symbol).map_or(0.0, |slope| slope.evaluate(&|i| point[i]))
}

#[test]
fn every_function_has_its_own_slopes() {
    for function in FUNCTIONS {
        let arguments = (0..function.arity()).map(Expression::symbol).collect();
        let call = Expression::from(Node::Call(function, arguments));
        for [a, b] in [[0.7, 0.3], [0.2, 0.9], [-0.6, -0.25]] {
            let point = [a, b, 0.0, 0.0, 0.0];
            for symbol in (0..2).filter(|_| call.evaluate(&|i| point[i]).is_finite()) {
                let error = slope_at(&call, point, symbol) - difference(&call, point, symbol, 1e-6);
                assert!(error.abs() < 1e-8, "{} at {a}, {b}", function.name);
            }
        }
    }
}

#[test]
fn a_function_and_its_expression_agree() {
    let point = [0.7, -1.3, 0.4, 0.0, 0.0];
    let omega = vec![-1.0, 0.0, 2.5];
    for function in
        [Function::Monomial(vec![1, 3, 0]), Function::Sin(omega.clone()), Function::Cos(omega)]
    {
        let expression = Expression::from(&function);
        assert!((expression.evaluate(&|i| point[i]) - function.evaluate(&point)).abs() < 1e-14);
        for symbol in 0..3 {
            let slope = function.slope(symbol).map_or(0.0, |(c, f)| c * f.evaluate(&point));
            assert!((slope_at(&expression, point, symbol) - slope).abs() < 1e-14);
        }
    }
}

/// Trees of every kind of node. A factor of 1 is left out in print, so no number is 1.
fn trees() -> impl Strategy<Value = Expression> {
    let number = prop_oneof![0.0..0.99, 1e-9..1e-8, (2..5).prop_map(f64::from)];
    let leaf = prop_oneof![(0..5usize).prop_map(Node::Symbol), number.prop_map(Node::Number)];
    leaf.prop_map(Expression::from).prop_recursive(5, 30, 3, |inner| {
        let parts = [inner.clone(), inner.clone(), inner];
        (parts, 0..8, 0..FUNCTIONS.len()).prop_map(|([a, b, c], kind, choice)| {
            let function = &FUNCTIONS[choice];
            let operator = |bit| if choice & bit == 0 { Operator::Times } else { Operator::Over };
            Expression::from(match kind {
                0 => Node::Negation(a.into()),
                1 => Node::Sum(vec![a, -b, c]),
                2 | 3 => {
                    Node::Product(vec![(Operator::Times, a), (operator(1), b), (operator(2), c)])
                }
                4 => Node::Power(a.into(), b.into()),
                5 => Node::Derivative(a.into(), vec![choice as u32 % 2, 1]),
                _ => Node::Call(function, [a, b][..function.arity()].to_vec()),
            })
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn a_printed_tree_reads_back(tree in trees()) {
        prop_assert_eq!(parse(&tree.text(Scope::from(&names()))), tree);
    }

    #[test]
    fn a_slope_is_the_limit_of_differences(tree in trees(), symbol in 0..5usize) {
        let point = [0.71, 0.37, 1.23, 0.59, 1.87];
        let [coarse, fine] = [1e-4, 1e-5].map(|h| difference(&tree, point, symbol, h));
        let slope = slope_at(&tree, point, symbol);
        // Differences say nothing near a jump or a pole, or where a large value hides the change.
        let is_smooth = (coarse - fine).abs() < 1e-6 && tree.evaluate(&|i| point[i]).abs() < 1e3;
        // The chain rule gives 0 × ∞ on the edge of a domain, as in sqrt(u - u).
        if is_smooth && (slope.is_finite() || fine != 0.0) {
            prop_assert!((slope - fine).abs() < 1e-5, "{}", tree.text(Scope::from(&names())));
        }
    }

    #[test]
    fn damaged_text_is_read_or_refused_with_a_place(
        tree in trees(),
        at in any::<prop::sample::Index>(),
        junk in "[-+*/^(),.e0u_`{}\\\\ π−\\PC]{0,4}",
        cut in 0..50usize,
    ) {
        let names = names();
        let text = tree.text(Scope::from(&names));
        let at = at.index(text.len());
        let damaged = format!("{}{junk}{}", &text[..at], &text[(at + cut).min(text.len())..]);
        let errors = [Expression::parse(&damaged, Scope::from(&names)).err(), names.parse_terms(&damaged).err()];
        for error in errors.into_iter().flatten() {
            prop_assert!(error.cause().contains("near character"));
        }
    }
}

#[test]
fn many_points_at_once_give_what_each_does_alone() {
    // The first symbol repeats, as a coordinate does, and the second has one value for all.
    let symbols: [&[f64]; 5] =
        [&[0.5, 0.5, -2.0, f64::NAN, 3.0], &[1.5], &[1.0], &[4.0, 0.0, 1.0, 1.0, 1.0], &[2.0]];
    for text in ["-u^3 + u^2/lon - u^-2", "exp(u)*sign(u - 1)/(2 + tanh(lon))", "max(u, lon)^t"] {
        let (expression, mut values) = (parse(text), [0.0; 5]);
        expression.evaluate_all(&|symbol| symbols[symbol], &mut values);
        for (i, value) in values.into_iter().enumerate() {
            let alone = expression.evaluate(&|symbol| symbols[symbol][i % symbols[symbol].len()]);
            let is_same = value == alone || (value.is_nan() && alone.is_nan());
            assert!(is_same || (value / alone - 1.0).abs() < 1e-14, "{text} at {i}");
        }
    }
}
