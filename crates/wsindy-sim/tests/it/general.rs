//! General terms and incompressible flows, against closed forms.

use std::f64::consts::PI;

use wsindy_model::Silent;
use wsindy_sim::{Conditions, System};

use crate::{distance, simulate};

const RING: &str = "x = { start = -1, end = '2 pi - 1', points = 64 }";
const FLOW: &str = include_str!("../fixtures/format-2.toml");

fn system(equations: &str, space: &str, initial: &str, end: f64) -> String {
    format!(
        "equations = [{equations}]\ninitial = {{ {initial} }}\n\
         [grid]\n{space}\nt = {{ end = {end}, points = 21 }}"
    )
}

fn check(text: &str, tolerance: f64, exact: impl Fn(&[f64]) -> f64) {
    let error = distance(&simulate(text).unwrap(), 0, exact);
    assert!(error < tolerance, "{error:e} for {text}");
}

fn check_ode(equations: &str, initial: &str, end: f64, exact: impl Fn(f64) -> f64) {
    check(&system(equations, "", initial, end), 1e-9, |p| exact(p[0]));
}

#[test]
fn functions_of_fields_time_and_lower_derivatives() {
    check_ode("'u_t = exp(-u)'", "u = 0", 2.0, f64::ln_1p);
    check_ode("'u_t = -u*log(u)'", "u = 'e'", 2.0, |t| (-t).exp().exp());
    check_ode("'u_t = u*cos(3 t)'", "u = 1", 9.0, |t| ((3.0 * t).sin() / 3.0).exp());
    check_ode("'u_tt = -u_t*abs(u_t)'", "u = 0, u_t = -1", 2.0, |t| -t.ln_1p());
    check_ode("'u_t = step(t - 0.53)'", "u = 0", 2.0, |t| (t - 0.53).max(0.0));
    check_ode("'u_t = 1 + floor(u)'", "u = 0", 1.4, |t| t.max(2.0 * t - 1.0));
    check_ode("'u_t = -sqrt(max(u, 0))'", "u = 1", 3.0, |t| (1.0 - t / 2.0).max(0.0).powi(2));
    check_ode("'u_t = 1e7 (cos(t) - u)/(2 + u) - sin(t)'", "u = 1", 9.0, f64::cos);
    let input = system("'u_t = (exp(f))_t'", "", "u = 1", 2.0) + "\n[inputs]\nf = 'sin(t)'";
    check(&input, 1e-8, |p| p[0].sin().exp());
}

#[test]
fn a_left_side_may_have_a_general_coefficient() {
    check_ode("'u_t = 1 - t*u_t'", "u = 0", 2.0, f64::ln_1p);
    check_ode("'u_t = u_t + 1 - (sqrt(u))_t'", "u = 1", 2.0, |t| (1.0 + t).powi(2));
}

#[test]
fn dry_friction_sticks_and_breaks_loose() {
    // Each half swing is about a centre that friction has moved, and the third ends at rest.
    let swings = |t: f64| match (t / PI) as usize {
        0 => 0.3 + 1.7 * t.cos(),
        1 => -0.3 + 1.1 * t.cos(),
        2 => 0.3 + 0.5 * t.cos(),
        _ => -0.2,
    };
    check_ode("'x_tt = -x - 0.3 sign(x_t)'", "x = 2, x_t = 0", 1000.0, swings);
    check_ode("'x_t = v', 'v_t = 0.3 - x - 0.6 step(v)'", "x = 2, v = 0", 12.0, swings);
    let pushed = |t: f64| (t - 0.7).max(0.0).powi(3) / 6.0;
    check_ode("'x_tt = t - 0.7 sign(x_t)'", "x = 0, x_t = 0", 2.0, pushed);
    // A block on a belt is carried along until its spring wins.
    let carried = |t: f64| if t < 2.0 { 0.5 * t } else { 1.0 + 0.5 * (t - 2.0).sin() };
    check_ode("'x_tt = -x - sign(x_t - 0.5)'", "x = 0, x_t = 0.5", 7.0, carried);
    // Two blocks rub on each other and on the ground, and come to rest together.
    let blocks = "'u_t = -sign(u - v) - 0.25 sign(u)', 'v_t = -sign(v - u) - 0.25 sign(v)'";
    let slowed = |t: f64| (3.0 - 1.25 * t).max(2.0 - 0.25 * t).max(0.0);
    check_ode(blocks, "u = 3, v = 1", 10.0, slowed);
    let stiff = "'u_t = -sign(u)', 'v_t = 1e8 (u - v)'";
    check_ode(stiff, "u = 1, v = 1", 2.0, |t| (1.0 - t).max(0.0));
    check_ode("'u_t = sign(u)'", "u = 0", 2.0, |_| 0.0);
    let thrown = |t: f64| if t < 2.0 { t - t * t / 2.0 } else { (t - 2.0) * (t - 4.0) / 2.0 };
    check_ode("'x_tt = -sign(x)'", "x = 0, x_t = 1", 4.0, thrown);
}

#[test]
fn friction_in_a_pde_comes_to_rest() {
    let text = system("'u_t = -sign(u)'", &RING.replace("64", "8"), "u = '0.2 + sin(x)'", 1.5);
    let start = |x: f64| 0.2 + x.sin();
    check(&text, 1e-3, |p| start(p[0]).signum() * (start(p[0]).abs() - p[1]).max(0.0));
}

#[test]
fn inner_derivatives_and_coordinates() {
    let growth = system("'h_t = h_xx + h_x^2'", RING, "h = 'log(2 + cos(x))'", 2.0);
    check(&growth, 1e-7, |p| (2.0 + (-p[1]).exp() * p[0].cos()).ln());
    let burgers = system("'u_t = u_xx - u*u_x'", RING, "u = '2 sin(x)/(2 + cos(x))'", 2.0);
    check(&burgers, 1e-7, |p| 2.0 * p[0].sin() / (2.0 * p[1].exp() + p[0].cos()));
    let varying = "'u_t = ((2 + sin(x))*u_x)_x + exp(-t)*(sin(x) - cos(2x))'";
    check(&system(varying, RING, "u = 'sin(x)'", 2.0), 1e-7, |p| (-p[1]).exp() * p[0].sin());
    let line = "x = { start = -9, end = 9, points = 96 }";
    let squeezed = system("'u_t = x*u_x + (x^2)_xxx'", line, "u = 'exp(-x^2/2)'", 0.5);
    check(&squeezed, 1e-7, |p| (-(p[0] * p[1].exp()).powi(2) / 2.0).exp());
    let carried = system("'u_t = f_x*u_x - cos(x)*u_x - u_x'", RING, "u = 'sin(x)'", 2.0);
    check(&(carried + "\n[inputs]\nf = 'sin(x)'"), 1e-7, |p| (p[0] - p[1]).sin());
    let cube = "x = { end = '2 pi', points = 4 }\ny = { end = '2 pi', points = 6 }\n\
        z = { end = '2 pi', points = 32 }";
    let sheared = system("'u_t = -sin(z)*u_y'", cube, "u = 'cos(x + y)'", 1.0);
    check(&sheared, 1e-7, |p| (p[0] + p[1] - p[3] * p[2].sin()).cos());
}

#[test]
fn a_stiff_term_with_a_varying_coefficient_takes_long_steps() {
    // Explicit steps would number 10⁹.
    let film = "'u_t = -(2 + sin(x))*u_xxxx + exp(-t)*cos(x)*(1 + sin(x))'";
    let text = system(film, &RING.replace("64", "256"), "u = 'cos(x)'", 2.0);
    check(&text, 1e-6, |p| (-p[1]).exp() * p[0].cos());
}

#[test]
fn leaving_a_domain_names_the_term_and_the_time() {
    for space in ["", RING] {
        for (equation, start, cause) in [
            (
                "'u_t = -1 - 0.001 sqrt(u)'",
                "u = 1",
                "t = 0.999334, the term sqrt(u) takes the root",
            ),
            ("'u_t = log(u)'", "u = -1", "t = 0, the term log(u) takes the logarithm"),
            ("'u_t = -1/u'", "u = 1", "t = 0.5, the term 1/u divides by zero"),
            ("'u_t = (1 - t)^1.5'", "u = 1", "t = 1, the term (1 - t)^1.5 raises a negative"),
            ("'u_t = exp(u)'", "u = 0", "blows up at t = 1"),
            ("'u_t = u*abs(u)'", "u = 1", "blows up at t = 1"),
            ("'u_t = sin(u_t)'", "u = 0", "left side"),
            ("'u_t = u*u_tt'", "u = 0", "higher order in time"),
            ("'u_tt = (sign(u))_t'", "u = 0, u_t = 1", "differentiates a jump"),
        ] {
            let error = simulate(&system(equation, space, start, 2.0)).unwrap_err();
            assert!(error.cause().contains(cause), "{equation} {space}: {error}");
        }
    }
}

#[test]
fn the_pressure_keeps_a_flow_free_of_divergence() {
    let vortex = |p: &[f64]| 1.0 + (-0.2 * p[2]).exp() * (p[0] - p[2]).sin() * p[1].cos();
    check(FLOW, 1e-7, vortex);
    let divergent = System::parse(&FLOW.replace("1 + sin", "1 + cos(2x) + sin")).unwrap();
    let (data, simulated) = divergent.simulate_with(&Default::default(), &Silent).unwrap();
    assert!(distance(&data, 0, vortex) < 1e-7 && simulated.warnings[0].contains("divergence"));

    // The Arnold–Beltrami–Childress flow keeps its shape.
    let equations = ["u", "v", "w"].map(|q| {
        format!("'{q}_t = -(u*{q})_x - (v*{q})_y - (w*{q})_z + 0.1 ({q}_xx + {q}_yy + {q}_zz)'")
    });
    let cube = ["x", "y", "z"].map(|axis| format!("{axis} = {{ end = '2 pi', points = 8 }}"));
    let start = "u = 'sin(z) + 3 cos(y)', v = '2 sin(x) + cos(z)', w = '3 sin(y) + 2 cos(x)'";
    let text = system(&equations.join(","), &cube.join("\n"), start, 1.0);
    let text = format!("incompressible = ['u', 'v', 'w']\n{text}");
    check(&text, 1e-7, |p| (-0.1 * p[3]).exp() * (p[2].sin() + 3.0 * p[1].cos()));

    let fault = System::parse(&FLOW.replace(r#"["u", "v"]"#, r#"["u"]"#)).unwrap_err();
    assert!(fault.cause().contains("one field for each"), "{fault}");
}

#[test]
fn a_model_becomes_a_system_of_the_newest_format() {
    let mut conditions = Conditions::default();
    conditions.grid.push("x=0:1:4, y=0:1:4, t=0:1:2".into());
    conditions.initial.push("u=0, v=0".into());
    for name in ["reaction-diffusion", "navier-stokes"] {
        let model = System::built_in(name).unwrap().model().clone();
        let system = System::from_model(&model, &conditions).unwrap();
        assert!(system.text().starts_with("format = 2") && *system.model() == model);
    }
}
