//! Equation text and model JSON, written and read back.

use proptest::{prelude::*, test_runner::RngSeed};
use wsindy_model::{Function, Model, Names, library::Recipe};

fn names() -> Names {
    Names::new(&["u", "th"], &["f"], &["x", "y", "time"]).unwrap()
}

#[test]
fn equations_print_as_they_are_written() {
    for text in [
        "u_t = -0.5 (u^2)_x - u_xx - u_xxxx",
        "u_t = u*th - 2.667 f + 1",
        "th_tt = 64 sin(th) - 0.06 th_t",
        "u_t = cos(2 u - th) + 1.5e-7 (sin(u))_xy",
        "u_t = 0",
    ] {
        assert_eq!(names().equation_text(&names().parse_equation(text).unwrap()), text);
    }
}

#[test]
fn other_spellings_mean_the_same() {
    let read = |text| names().equation_text(&names().parse_equation(text).unwrap());
    assert_eq!(read("u_time=−8/3*u th+u*u+ -2u_{x x}+u^2"), "u_t = 2 u^2 - 2.667 u*th - 2 u_xx");
}

#[test]
fn products_of_sums_are_multiplied_out() {
    let read = |text| names().equation_text(&names().parse_equation(text).unwrap());
    assert_eq!(read("u_t = 10 (th - u) + u*(2 - f)/4"), "u_t = -0.25 u*f - 9.5 u + 10 th");
    assert_eq!(read("u_t = -(u^2/2 - 3 u_x + 1)_x"), "u_t = -0.5 (u^2)_x + 3 u_xx");
    assert_eq!(read("u_t = (1 - u)^2 - 2 (sin(u) + 0.5)"), "u_t = u^2 - 2 u - 2 sin(u)");
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("u_t = u*u_x", "0.5 (u^2)_x"),
        ("u_t = w", "\"w\" is not a field"),
        ("u_t = u_z", "\"z\" is not made of axes"),
        ("u_x = u", "left side"),
        ("f_t = u", "left side"),
        ("u_t = 1/0 u", "not finite"),
        ("u_t = sin(u^2)", "multiples of variables"),
        ("u_t = u^1.5", "whole number"),
        ("u_t = u +", "expected a term"),
        ("u_t = (2)_x", "is zero"),
        ("u_t = ((1 + u + th + f)^10)^2", "over 5000 terms"),
        (&format!("u_t = {}u", "(".repeat(100_000)), "nested"),
    ] {
        let error = names().parse_equation(text).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
    }
}

#[test]
fn the_first_model_format_opens() {
    let text = r#"{"format": 1, "fields": ["u"], "axes": ["x", "t"], "noise": [0.01], "settings": {},
        "warnings": [], "equations": [{"field": "u", "time_order": 1, "text": "u_t = -0.5 (u^2)_x",
        "relative_residual": 0.004, "misfit": 1.02, "terms": [
        {"name": "(u^2)_x", "derivative": [1, 0], "powers": [2], "coefficient": -0.5, "std_error": 0.001},
        {"derivative": [0, 0], "function": "sin", "frequency": [1], "coefficient": 2}]}]}"#;
    let model = Model::from_json(text).unwrap();
    assert_eq!(model.to_string(), "u_t = 2 sin(u) - 0.5 (u^2)_x");
    assert_eq!(model.equations[0].terms[0].term.function, Function::Sin(vec![1.0]));
    assert_eq!(model.equations[0].diagnostics.as_ref().unwrap().misfit, Some(1.02));
    assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);

    let newer = Model::from_json(&text.replace("\"format\": 1", "\"format\": 2")).unwrap_err();
    assert!(newer.remedy().contains("Upgrade"));
    assert!(Model::from_json(&text.replace("[2]", "[2, 1]")).is_err());
}

#[test]
fn a_written_model_has_no_diagnostics_after_a_round_trip() {
    let model = Model::parse(names(), &["th_t = u", "u_t = 0.1 th"]).unwrap();
    assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_term_reads_back_whatever_the_names(
        words in prop::collection::btree_set("[uxt_1]{1,3}|sin|(?s).{1,4}", 5),
        turn in 0..5usize,
    ) {
        let mut words: Vec<_> = words.into_iter().collect();
        words.rotate_left(turn);
        let names = Names::new(&words[..2], &[], &words[2..]).unwrap();
        let recipe = Recipe { degree: 2, derivatives: 2, trig: vec![0.5], time_order: 2 };
        for term in recipe.build(&names).unwrap() {
            let text = names.term_text(&term);
            prop_assert!(!text.contains(char::is_control));
            prop_assert_eq!(names.parse_terms(&text).map_err(|e| e.to_string()), Ok(vec![term]));
        }
    }

    #[test]
    fn damaged_text_is_refused_or_prints_again(text in "u_t ?= ?([-+*/^_(){}`\\\\,e.0-9 uxf−]|th|sin\\(){0,24}") {
        if let Ok(equation) = names().parse_equation(&text) {
            let again = names().parse_equation(&names().equation_text(&equation)).unwrap();
            prop_assert_eq!(again.terms.len(), equation.terms.len());
        }
    }
}
