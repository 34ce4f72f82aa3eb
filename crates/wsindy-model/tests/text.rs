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
fn general_terms_have_one_form_and_read_back() {
    for (written, printed) in [
        ("u/(0.3 + u)", "u/(0.3 + u)"),
        ("abs(u_t) u_t", "u_t*abs(u_t)"),
        ("u u^0.5", "u^1.5"),
        ("th_x*u", "u*th_x"),
        ("u_x u_x", "u_x^2"),
        ("u_xx x^2", "x^2*u_xx"),
        ("(u_x sin(x))_x", "(sin(x)*u_x)_x"),
        ("cos(th) f", "f*cos(th)"),
        ("cos(1.23456 t)", "cos(1.235 time)"),
        ("u^-2", "1/u^2"),
        ("u/(1 + th)^2", "u/(1 + th)^2"),
        ("u*(1 - u)", "u*(1 - u)"),
        ("exp(-0.8 u)/x", "exp(-0.8 u)/x"),
    ] {
        let terms = names().parse_terms(written).unwrap();
        assert_eq!((terms[0].function(), terms[0].powers()), (None, None));
        assert_eq!(names().term_text(&terms[0]), printed);
        assert_eq!(names().parse_terms(&names().term_expression(&terms[0])).unwrap(), terms);
    }
    assert_eq!(names().parse_terms("u^2/u, th u_x/th"), names().parse_terms("u, u_x"));
    assert!(names().parse_terms("2 u/(1 + u)").is_err() && names().parse_terms("u + th").is_err());
    assert!(names().parse_terms("sqtr(u)").unwrap_err().remedy().contains("mean \"sqrt\""));
}

#[test]
fn json_keeps_waves_flows_and_general_terms() {
    let round_trip = |model: &Model| {
        assert!(model.to_json().contains(r#""format": 2"#));
        assert_eq!(&Model::from_json(&model.to_json()).unwrap(), model);
    };
    let mut flow = Model::parse(names(), &["u_t = 0.1 u_xx + sin(2 th)", "th_t = 0"]).unwrap();
    round_trip(&flow);
    assert!(flow.to_json().contains(r#""expression": "sin(2*th)""#));
    flow.incompressible = vec![0, 1];
    round_trip(&flow);
    assert_eq!(flow.to_string(), "u_t = sin(2 th) + 0.1 u_xx - p_x\nth_t = -p_y");
    round_trip(&Model::parse(names(), &["u_t = 2 u/(0.123456789 + u)", "th_t = 0"]).unwrap());
}

#[test]
fn a_model_refuses_what_its_names_cannot_hold() {
    let names = Names::new(&["u"], &[], &["t"]).unwrap();
    let linear = Function::Monomial(vec![1]);
    for (time_order, derivative, function, cause) in [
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
        ("u_t = thh_x", "\"thh_x\" is not a field"),
        ("u_t = u/(1/0 + u)", "not finite"),
        ("u_t = u^21", "degree"),
        ("u_t = abs((u_xxxxxxx)_xxxxxx)", "order 12"),
        ("u_t = w", "\"w\" is not a field"),
        ("u_t = u_z", "\"z\" is not made of axes"),
        ("u_x = u", "left side"),
        ("f_t = u", "left side"),
        ("u_t = 1/0 u", "not finite"),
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
    assert_eq!(model.equations[0].terms[0].term.function(), Some(&Function::Sin(vec![1.0])));
    assert_eq!(model.equations[0].diagnostics.as_ref().unwrap().misfit, Some(1.02));
    assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);

    let newer = Model::from_json(&text.replace("\"format\": 1", "\"format\": 4")).unwrap_err();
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
    fn damaged_text_is_refused_or_prints_again(text in "u_t ?= ?([-+*/^_(){}`\\\\,e.0-9 uxf−]|th|sin\\(|exp\\(){0,24}") {
        if let Ok(equation) = names().parse_equation(&text) {
            let other = names().parse_equation("th_t = 0").unwrap();
            let model = Model::new(names(), vec![equation, other]).unwrap();
            let again = Model::parse(names(), &model.exact_equations()).unwrap();
            prop_assert_eq!(again.to_string(), model.to_string());
            prop_assert_eq!(Model::from_json(&model.to_json()).unwrap().to_string(), model.to_string());
        }
    }
}
