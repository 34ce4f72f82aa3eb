//! A Python module with `rhs` for `solve_ivp`, and `simulate`.

use super::{
    code::{Code, Syntax},
    patterns::Patterns,
};

pub(super) const SYNTAX: Syntax = Syntax {
    comment: "#",
    times: " * ",
    over: " / ",
    power: "**",
    functions: FUNCTIONS,
    derivative: |value, orders| format!("derivative({value}, grid, [{orders}])"),
};

const FUNCTIONS: Patterns = &[
    ("sin", "np.sin(#1)"),
    ("cos", "np.cos(#1)"),
    ("tan", "np.tan(#1)"),
    ("asin", "np.arcsin(#1)"),
    ("acos", "np.arccos(#1)"),
    ("atan", "np.arctan(#1)"),
    ("sinh", "np.sinh(#1)"),
    ("cosh", "np.cosh(#1)"),
    ("tanh", "np.tanh(#1)"),
    ("sech", "(1 / np.cosh(#1))"),
    ("exp", "np.exp(#1)"),
    ("log", "np.log(#1)"),
    ("sqrt", "np.sqrt(#1)"),
    ("abs", "np.abs(#1)"),
    ("erf", "scipy.special.erf(#1)"),
    ("floor", "np.floor(#1)"),
    ("sign", "np.sign(#1)"),
    ("step", "np.heaviside(#1, 1)"),
    ("atan2", "np.arctan2(#1, #2)"),
    ("mod", "np.mod(#1, np.abs(#2))"),
    ("min", "np.minimum(#1, #2)"),
    ("max", "np.maximum(#1, #2)"),
];

const DERIVATIVE: &str = r#"def derivative(value, grid, orders):
    """A space derivative on a periodic grid, by FFT."""
    for axis, (x, order) in enumerate(zip(grid, orders)):
        if order:
            k = 2 * np.pi * np.fft.rfftfreq(len(x), x[1] - x[0])
            spectrum = (1j * k) ** order * np.fft.rfft(np.moveaxis(value, axis, -1))
            value = np.moveaxis(np.fft.irfft(spectrum, len(x)), -1, axis)
    return value


"#;

pub(super) fn write(code: &Code) -> String {
    let Code { header, states, inputs, rates, space } = code;
    let (state_list, input_list, axes) = (states.join(", "), inputs.join(", "), space.join(", "));
    let is_pde = !space.is_empty();
    let arguments = [(is_pde, "grid"), (!inputs.is_empty(), "inputs")].into_iter().filter(|a| a.0);
    let arguments: Vec<_> = arguments.map(|a| a.1).collect();
    let parameters: String = arguments.iter().map(|name| format!(", {name}")).collect();
    let passed = if arguments.is_empty() {
        String::new()
    } else {
        format!(", args=[{}]", arguments.join(", "))
    };

    let mut notes = String::new();
    if is_pde {
        notes += &format!(
            "\n    grid is [{axes}]: evenly spaced and periodic, without the repeated end."
        );
    }
    if !inputs.is_empty() {
        notes += &format!("\n    inputs is [{input_list}]: functions of t.");
    }
    if !notes.is_empty() {
        notes = format!("\n{notes}\n    ");
    }
    let mut body = match is_pde {
        true => format!("    state = np.reshape(state, [{}, *map(len, grid)])\n", states.len()),
        false => String::new(),
    };
    body += &format!("    {state_list}{} = state\n", if states.len() == 1 { "," } else { "" });
    for (i, name) in inputs.iter().enumerate() {
        body += &format!("    {name} = inputs[{i}](t)\n");
    }
    body += "    rate = np.zeros(np.shape(state))\n";
    for (i, rate) in rates.iter().enumerate() {
        body += &format!("    rate[{i}] = {rate}\n");
    }
    let (derivative, flat, method, tolerances) = match space.len() {
        0 => ("", "", "DOP853", "rtol=1e-10, atol=1e-12"),
        // An implicit method's dense Jacobian is affordable only in one dimension.
        1 => (DERIVATIVE, ".ravel()", "BDF", "rtol=1e-8, atol=1e-10"),
        _ => (DERIVATIVE, ".ravel()", "RK45", "rtol=1e-8, atol=1e-10"),
    };
    format!(
        r#"{header}
import numpy as np
{special}from scipy.integrate import solve_ivp


{derivative}def rhs(t, state{parameters}):
    """The rate of the state [{state_list}], for solve_ivp.{notes}"""
{body}    return rate{flat}


def simulate(start, t{parameters}, method="{method}", {tolerances}):
    """The state at the times t, from start = [{state_list}] at t[0]. Time is the last axis."""
    solution = solve_ivp(
        rhs, (t[0], t[-1]), np.ravel(start), method, t{passed}, rtol=rtol, atol=atol
    )
    if not solution.success:
        raise RuntimeError(solution.message)
    return solution.y.reshape({count}{shape}, len(t))"#,
        special = if code.uses("scipy.special.") { "import scipy.special\n" } else { "" },
        count = states.len(),
        shape = if is_pde { ", *map(len, grid)" } else { "" },
    )
}
