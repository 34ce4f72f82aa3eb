//! Equation text and model JSON, written and read back.

use proptest::{prelude::*, test_runner::RngSeed};
use wsindy_model::{
    Equation, ErrorKind, Function, Model, Names, Term, WeightedTerm, library::Recipe,
};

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
fn a_wave_and_its_mirror_image_are_one_term() {
    let read = |text| names().equation_text(&names().parse_equation(text).unwrap());
    assert_eq!(read("u_t = sin(u) + sin(-u)"), "u_t = 0");
    assert_eq!(read("u_t = 3 sin(th - u) + sin(u - th)"), "u_t = 2 sin(-u + th)");
    assert_eq!(read("u_t = (cos(u) + cos(-u))_x + cos(-u)"), "u_t = cos(-u) + 2 (cos(u))_x");
    let twice = names().parse_terms("sin(u), sin(-u)").unwrap_err();
    assert!(twice.cause().contains("character 9: sin(u) is listed twice"), "{twice}");
}

#[test]
fn a_coefficient_is_any_constant_and_a_field_hides_a_function() {
    let equation = names().parse_equation("u_t = 1/2 pi u**2 - u/sqrt(4) + 2^-2 f").unwrap();
    assert_eq!(names().equation_text(&equation), "u_t = 1.571 u^2 - 0.5 u + 0.25 f");
    let names = Names::new(&["exp", "pi"], &["e"], &["t"]).unwrap();
    let equation = names.parse_equation("pi_t = 2 exp(pi) + pi/2 e").unwrap();
    assert_eq!(names.equation_text(&equation), "pi_t = 2 exp*pi + 0.5 pi*e");
}

#[test]
fn a_model_refuses_what_its_names_cannot_hold() {
    let names = Names::new(&["u"], &[], &["t"]).unwrap();
    let linear = Function::Monomial(vec![1]);
    for (time_order, derivative, function, cause) in [
        (0, vec![0], linear.clone(), "time order 0"),
        (u32::MAX, vec![0], linear.clone(), "time order 4294967295"),
        (1, vec![], linear.clone(), "does not match"),
        (1, vec![u32::MAX; 2], Function::Monomial(vec![u32::MAX; 2]), "does not match"),
        (1, vec![0], Function::Sin(vec![]), "does not match"),
        (1, vec![13], linear, "past the limits"),
        (1, vec![0], Function::Monomial(vec![21]), "past the limits"),
        (1, vec![0], Function::Cos(vec![f64::NAN]), "not finite"),
    ] {
        let terms = [1.0, 2.0]
            .map(|c| WeightedTerm::new(Term::new(derivative.clone(), function.clone()), c));
        let equation = Equation::new(0, time_order, terms.to_vec());
        let error = Model::new(names.clone(), vec![equation]).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.cause().contains(cause), "{error}");
    }
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("u_t = u*u_x", "0.5 (u^2)_x"),
        ("u_t = u + 2 exp(u)", "character 13: a term may hold sin and cos"),
        ("u_t = u/(1 + u)", "character 9: a term can be divided only"),
        ("u_t = x*u", "character 7: \"x\" is not a field"),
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
