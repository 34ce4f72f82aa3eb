use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

const X: f64 = 0.7;

fn value(text: &str) -> Result<f64, String> {
    Ok(Expression::parse(text, &["x".into()])?.evaluate(&[X], &mut Vec::new()))
}

#[test]
fn precedence_is_that_of_mathematics() {
    for (text, expected) in [
        ("-x^2", -X * X),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("1 - 2 - 3", -4.0),
        ("8/2/2*3", 6.0),
        ("2 pi x", 2.0 * PI * X),
        ("2e-1e", 0.2 * E),
        ("−3·sin(x)^2", -3.0 * X.sin().powi(2)),
        ("max(x, 1) + mod(-1, 3) + step(0) + step(-x)", 4.0),
    ] {
        assert!((value(text).unwrap() - expected).abs() < 1e-14, "{text}");
    }
    assert!(value("max(sqrt(-1), 0)").unwrap().is_nan());
}

#[test]
fn mistakes_are_named() {
    for (text, expected) in [
        ("x/2pi", "could mean"),
        ("y + 1", "\"y\" is not one of x, pi"),
        ("sin x", "expected '('"),
        ("1,5", "',' is out of place"),
        ("1 000", "'0' is out of place"),
        ("1e999", "not a finite number"),
        ("", "expected a number"),
        (&"(".repeat(9000), "nesting"),
        (&"-".repeat(9000), "nesting"),
        (&"2^".repeat(4000), "nesting"),
        (&"1+".repeat(9000), "10000 characters"),
    ] {
        assert!(value(text).unwrap_err().contains(expected), "{expected}");
    }
}

/// Random expressions as text, each with its value.
fn trees() -> impl Strategy<Value = (String, f64)> {
    let leaf =
        prop_oneof![Just(("x".to_owned(), X)), (0.0..9.0).prop_map(|v| (format!("{v:e}"), v))];
    leaf.prop_recursive(6, 40, 2, |inner| {
        (inner.clone(), inner, 0..5).prop_map(|((a, u), (b, v), kind)| match kind {
            0 => (format!("({a} + {b})"), u + v),
            1 => (format!("({a}-{b})"), u - v),
            2 => (format!("({a} ({b}))"), u * v),
            3 => (format!("(-tanh({a}))"), -u.tanh()),
            _ => (format!("atan2({a}, {b})"), u.atan2(v)),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn a_written_tree_reads_back((text, expected) in trees()) {
        prop_assert_eq!(value(&text), Ok(expected));
    }

    #[test]
    fn damaged_text_is_read_or_refused_with_a_place(
        (text, _) in trees(), at in any::<prop::sample::Index>(), junk in "[-+*/^(),.e0x π−\\PC]{0,4}", cut in 0..50usize,
    ) {
        let at = at.index(text.len());
        let damaged = format!("{}{junk}{}", &text[..at], &text[(at + cut).min(text.len())..]);
        if let Err(message) = value(&damaged) {
            prop_assert!(message.starts_with("near character"));
        }
    }
}
