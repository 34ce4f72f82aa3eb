//! Stiff ODEs, against exact solutions and another solver.

use crate::{array, distance, simulate};

/// The values agree with SciPy's Radau.
#[test]
fn robertsons_kinetics() {
    let cases = [
        (1e5, [1.786592114e-2, 7.274751468e-8, 0.9821340061]),
        (1e11, [2.083340150e-8, 8.333360770e-14, 0.9999999792]),
    ];
    for (end, exact) in cases {
        let data = simulate(&format!(
            "equations = ['a_t = -0.04 a + 1e4 b c', 'b_t = 0.04 a - 1e4 b c - 3e7 b^2', 'c_t = 3e7 b^2']
            initial = {{ a = 1, b = 0, c = 0 }}\ngrid.t = {{ end = {end}, points = 101 }}"
        ))
        .unwrap();
        for (field, exact) in exact.into_iter().enumerate() {
            let found = array(&data, field)[100];
            assert!((found / exact - 1.0).abs() < 1e-6, "{found} for {exact}");
        }
    }
}

#[test]
fn a_fast_mode_follows_a_slow_one_or_an_input() {
    type Exact = fn(f64) -> f64;
    let cases: [(&str, &str, Exact); 5] = [
        ("'u_t = -1e12 u + 1e12 v', 'v_t = -v'", "initial = { u = 2, v = 2 }", |t| {
            2.0 * (-t).exp()
        }),
        // A fast exchange, in which rounding must not swamp the slow loss.
        (
            "'u_t = -1e8 u + 1e8 v - u', 'v_t = 1e8 u - 1e8 v - v'",
            "initial = { u = 1, v = 1.000001 }",
            |t| if t == 0.0 { 1.0 } else { 1.0000005 * (-t).exp() },
        ),
        ("'u_t = -1e9 (u - f)'", "initial.u = 0\ninputs.f = 'sin(3 t)'", |t| (3.0 * t).sin()),
        ("'u_t = -1e9 (u - f)'", "initial.u = 1\ninputs.f = '1 + step(t - 2.25)'", |t| {
            if t < 2.25 { 1.0 } else { 2.0 }
        }),
        // The left side of u stands on the right too.
        (
            "'u_t = -1e9 (u - v) - 1/3 (u^3)_t', 'v_tt = -v'",
            "initial = { u = 1, v = 1, v_t = 0 }",
            f64::cos,
        ),
    ];
    for (equations, rest, exact) in cases {
        let text =
            format!("equations = [{equations}]\n{rest}\ngrid.t = {{ end = 5, points = 11 }}");
        let error = distance(&simulate(&text).unwrap(), 0, |place| exact(place[0]));
        assert!(error < 1e-7, "{error} for {equations}");
    }
}

/// Van der Pol's equation at μ = 1000, against SciPy's Radau.
#[test]
fn a_relaxation_oscillator_keeps_its_phase() {
    let text = "equations = ['x_tt = 1000 x_t - 1000/3 (x^3)_t - x']
        initial = { x = 2, x_t = 0 }\ngrid.t = { end = 2000, points = 21 }";
    let found = array(&simulate(text).unwrap(), 0)[20];
    assert!((found - 1.706_167_732_170_469).abs() < 1e-7, "{found}");
}

#[test]
fn a_stiff_system_still_blows_up() {
    let text = "equations = ['u_t = -1e10 (u - v)', 'v_t = u^2']
        initial = { u = 0.8, v = 0.8 }\ngrid.t = { end = 5, points = 11 }";
    let error = simulate(text).unwrap_err();
    assert!(error.cause().contains("at t = 1.25"), "{error}");
}
