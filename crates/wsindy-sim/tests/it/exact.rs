//! Solutions against closed forms, with the steps that the integrators choose themselves.

use wsindy_model::{ErrorKind, Silent};
use wsindy_sim::System;

use crate::{array, distance, simulate};

/// A system on `[0, 2]` with few frames, so that the step control has work to do.
fn system(equations: &str, space: &str, rest: &str) -> String {
    format!("equations = [{equations}]\n{rest}\n[grid]\n{space}\nt = {{ end = 2, points = 6 }}")
}

const RING: &str = "x = { end = '2 pi', points = 32 }";

fn check(text: &str, tolerance: f64, exact: impl Fn(&[f64]) -> f64) {
    let error = distance(&simulate(text).unwrap(), 0, exact);
    assert!(error < tolerance, "{error:e} for {text}");
}

#[test]
fn odes_of_higher_and_mixed_order() {
    let third = system("'u_ttt = -u_t'", "", "initial = { u = 0, u_t = 1, u_tt = 0 }");
    check(&third, 1e-10, |p| p[0].sin());
    let mixed = system("'u_tt = v_t', 'v_t = -u'", "", "initial = { u = 1, u_t = 0, v = 0 }");
    check(&mixed, 1e-10, |p| p[0].cos());
    let separatrix = system("'u_tt = sin(u)'", "", "initial = { u = 'pi', u_t = 2 }");
    check(&separatrix, 1e-10, |p| 4.0 * p[0].exp().atan());
}

#[test]
fn time_derivatives_of_functions_follow_the_chain_rule() {
    let cubic = system("'u_tt = -(u^3)_t'", "", "initial = { u = 1, u_t = -1 }");
    check(&cubic, 1e-10, |p| (1.0 + 2.0 * p[0]).powf(-0.5));
    let twice = system("'u_ttt = -(u^2)_tt'", "", "initial = { u = 1, u_t = -1, u_tt = 2 }");
    check(&twice, 1e-10, |p| 1.0 / (1.0 + p[0]));
    let implicit = system("'u_t = 1 - 0.5 (u^2)_t'", "", "initial.u = 0");
    check(&implicit, 1e-10, |p| (1.0 + 2.0 * p[0]).sqrt() - 1.0);
    // Burgers' equation, differentiated in time, and its Cole–Hopf solution.
    let burgers = system(
        "'u_tt = u_xxt - 0.5 (u^2)_xt'",
        "x = { end = '2 pi', points = 64 }",
        "initial = { u = '2 sin(x) / (2 + cos(x))', u_t = '-4 sin(x) / (2 + cos(x))^2' }",
    );
    check(&burgers, 1e-7, |p| 2.0 * p[0].sin() / (2.0 * p[1].exp() + p[0].cos()));
}

#[test]
fn inputs_may_jump_and_be_differentiated() {
    for space in ["", RING] {
        let jump = system("'u_t = f - u'", space, "initial.u = 0\ninputs.f = 'step(t - 0.53)'");
        check(&jump, 1e-7, |p| (1.0 - (0.53 - p[p.len() - 1]).exp()).max(0.0));
        let slope = system("'u_t = f_t'", space, "initial.u = 0\ninputs.f = 'sin(t)'");
        check(&slope, 1e-7, |p| p[p.len() - 1].sin());
        let late = system("'u_t = f'", space, "initial.u = 0\ninputs.f = 'max(t - 1.1, 0)^5'");
        check(&late, 1e-7, |p| (p[p.len() - 1] - 1.1).max(0.0).powi(6) / 6.0);
    }
    let data = simulate(include_str!("../fixtures/format-1.toml")).unwrap();
    assert!(distance(&data, 0, |p| p[1] * p[1] * p[0].sin()) < 1e-8);
    assert!(distance(&data, 1, |p| (2.0 + p[1] * p[1]) * p[0].sin()) < 1e-14);
}

#[test]
fn a_left_side_on_the_right_is_solved_for() {
    let bbm = system(
        "'u_t = u_xxt - u_x - 0.5 (u^2)_x'",
        "x = { start = -50, end = 50, points = 256 }",
        "initial.u = 'sech(x/4)^2'",
    );
    check(&bbm, 1e-7, |p| ((p[0] - 4.0 / 3.0 * p[1]) / 4.0).cosh().powi(-2));
}

#[test]
fn fields_coupled_through_stiff_linear_terms() {
    let schroedinger = system(
        "'u_t = -0.5 v_xx - u^2*v - v^3', 'v_t = 0.5 u_xx + u^3 + u*v^2'",
        "x = { start = -24, end = 24, points = 384 }",
        "initial = { u = 'sech(x)', v = 0 }",
    );
    check(&schroedinger, 1e-7, |p| (0.5 * p[1]).cos() / p[0].cosh());
    let beam = system("'u_tt = -u_xxxx'", RING, "initial = { u = 'cos(9x)', u_t = 0 }");
    check(&beam, 1e-11, |p| (9.0 * p[0]).cos() * (81.0 * p[1]).cos());
}

#[test]
fn two_and_three_dimensions_keep_their_axes_apart() {
    let plane = "y = { end = '2 pi', points = 48 }\nx = { end = 'pi', points = 45 }";
    let oblique = system(
        "'u_t = 0.1 u_xx + 0.1 u_xy + 0.4 u_yy - 0.25 (u^2)_x'",
        plane,
        "initial.u = '2 sin(2x + y) / (2 + cos(2x + y))'",
    );
    check(&oblique, 1e-7, |p| {
        let phase = 2.0 * p[1] + p[0];
        2.0 * phase.sin() / (2.0 * p[2].exp() + phase.cos())
    });
    let cube = "x = { end = '2 pi', points = 6 }\ny = { end = 'pi', points = 5 }\nz = { end = '2 pi', points = 8 }";
    let spiral = system(
        "'u_t = 2 u + u_xx + u_z - u^3 - u*v^2', 'v_t = 2 v + v_xx + v_z - v^3 - u^2*v'",
        cube,
        "initial = { u = 'cos(x + 2y - 3z)', v = 'sin(x + 2y - 3z)' }",
    );
    check(&spiral, 1e-6, |p| (p[0] + 2.0 * p[1] - 3.0 * (p[2] + p[3])).cos());
}

#[test]
fn a_saturated_instability_stays_real_for_long() {
    let text = "equations = ['u_t = 60 u - 60 u^3 + 0.01 u_xx + 0.01 u_yy']
        initial.u = '1 + 0.1 sin(x + 1) + 0.1 cos(2x + y)'
        grid = { x = { end = '2 pi', points = 15 }, y = { end = '2 pi', points = 14 }, t = { end = 9, points = 2 } }";
    let data = simulate(text).unwrap();
    assert!(array(&data, 0).iter().skip(1).step_by(2).all(|u| (u - 1.0).abs() < 1e-7));
}

#[test]
fn a_blow_up_says_when() {
    for space in ["", RING] {
        let error = simulate(&system("'u_t = u^2'", space, "initial.u = 0.8")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.cause().contains("blows up at t = 1.25"), "{error}");
    }
    let backward = simulate(&system("'u_t = -9 u_xx'", RING, "initial.u = 'exp(sin(x))'"));
    assert!(backward.unwrap_err().cause().contains("blows up at t = 0.1"));
}

#[test]
fn a_hopelessly_fast_oscillation_is_refused_in_good_time() {
    let error = simulate(&system("'u_tt = -1e24 u'", "", "initial = { u = 1, u_t = 0 }"));
    assert!(error.unwrap_err().cause().contains("too short to reach the end"));
}

#[test]
fn a_grid_too_coarse_for_its_shock_is_reported() {
    let warnings = |points: usize| {
        let space = format!("x = {{ end = '2 pi', points = {points} }}");
        let text = system("'u_t = 0.02 u_xx - 0.5 (u^2)_x'", &space, "initial.u = 'sin(x)'");
        System::parse(&text)
            .unwrap()
            .simulate_with(&Default::default(), &Silent)
            .unwrap()
            .1
            .warnings
    };
    assert!(warnings(32)[0].contains("too coarse from t = 0.8"), "{:?}", warnings(32));
    assert!(warnings(512).is_empty());

    let ramp = System::parse(&system("'u_t = u_xx'", RING, "initial.u = 'x'")).unwrap();
    let warnings = ramp.simulate_with(&Default::default(), &Silent).unwrap().1.warnings;
    assert!(warnings[0].contains("from t = 0:") && warnings[0].contains("periodic"));
}

/// The values come from SciPy's DOP853 and from a NumPy ETDRK4 with 16 steps a frame.
#[test]
fn the_papers_systems_match_an_independent_simulation() {
    let cases: [(_, _, &[usize], _); 4] = [
        ("lorenz", 12.88736, &[249_999], -2.84848),
        ("cubic-oscillator", 0.625347, &[999_999], 0.279441),
        ("hyper-ks", 0.966843, &[300, 1024], 1.847019),
        ("burgers", 1.12246, &[900, 500], 2.086765),
    ];
    for (name, std, index, value) in cases {
        let system = System::built_in(name).unwrap();
        let (data, simulated) = system.simulate_with(&Default::default(), &Silent).unwrap();
        assert!((simulated.std - std).abs() < 1e-5 && simulated.warnings.is_empty(), "{name}");
        assert!((array(&data, 0)[index] - value).abs() < 1e-4, "{name}");
    }
}
