//! A Python module with `rhs` for `solve_ivp`, and `simulate`.

use wsindy_model::Kind;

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

const PROJECT: &str = r#"def project(velocity, grid):
    """The part of a periodic vector field that is free of divergence, by FFT."""
    axes = range(1, len(grid) + 1)
    waves = [np.fft.fftfreq(len(x), x[1] - x[0]) * (2 * np.arange(len(x)) != len(x)) for x in grid]
    k = np.array(np.meshgrid(*waves, indexing="ij"))
    unit = k / np.maximum(np.linalg.norm(k, axis=0), 1e-300)
    spectrum = np.fft.fftn(velocity, axes=axes)
    return np.fft.ifftn(spectrum - unit * (unit * spectrum).sum(axis=0), axes=axes).real


"#;

/// It takes the same time whether or not the solution sticks.
const FIXED_STEPS: &str = r#"    if method == "RK4":
        # Fixed steps, 100000 in all. Each switch costs an error of the order of one step.
        states, t = [np.ravel(start).astype(float)], np.asarray(t, float)
        for begin, end in zip(t[:-1], t[1:]):
            count = int(np.ceil(1e5 * (end - begin) / (t[-1] - t[0])))
            state, h = states[-1], (end - begin) / count
            for now in begin + h * np.arange(count):
                k1 = rhs(now, state#)
                k2 = rhs(now + h / 2, state + h / 2 * k1#)
                k3 = rhs(now + h / 2, state + h / 2 * k2#)
                k4 = rhs(now + h, state + h * k3#)
                state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            states.append(state)
        return np.transpose(states)
"#;

const ETDRK4: &str = include_str!("templates/etdrk4.py.in");

pub(super) fn write(code: &Code) -> String {
    let Code { header, states, inputs, space, .. } = code;
    let (state_list, count, is_pde) = (states.join(", "), states.len(), !space.is_empty());
    let arguments = [(is_pde, "grid"), (!inputs.is_empty(), "inputs")].into_iter().filter(|a| a.0);
    let arguments: Vec<_> = arguments.map(|a| a.1).collect();
    let parameters: String = arguments.iter().map(|name| format!(", {name}")).collect();
    let arguments = arguments.join(", ");
    let passed = if arguments.is_empty() { String::new() } else { format!(", args=[{arguments}]") };

    let mut notes = String::new();
    if is_pde {
        let axes = space.join(", ");
        notes += &format!(
            "\n    grid is [{axes}]: evenly spaced and periodic, without the repeated end."
        );
    }
    if !inputs.is_empty() {
        notes += &format!("\n    inputs is [{}]: functions of t.", inputs.join(", "));
    }
    if !notes.is_empty() {
        notes = format!("\n{notes}\n    ");
    }
    if code.kind != Kind::Ode || code.feeds_back() {
        return of_another_kind(code, &parameters, &notes);
    }
    let (method, tolerances) = match space.len() {
        0 if code.has_switches => ("RK4", "rtol=1e-6, atol=1e-8"),
        0 => ("DOP853", "rtol=1e-10, atol=1e-12"),
        _ if code.has_switches => ("ETDRK4", "rtol=1e-5, atol=1e-5"),
        // An implicit method's dense Jacobian is affordable only in one dimension.
        1 if code.is_quasilinear => ("BDF", "rtol=1e-8, atol=1e-10"),
        _ => ("ETDRK4", "rtol=1e-7, atol=1e-10"),
    };
    let if_pde = |text: &str| if is_pde { text.to_owned() } else { String::new() };
    format!(
        r#"{header}
{functools}import numpy as np
{sparse}{special}from scipy.integrate import solve_ivp


{derivative}{project}def rhs(t, state{parameters}):
    """The rate of the state [{state_list}], for solve_ivp.{notes}"""
{body}    return rate{flat}


def simulate(start, t{parameters}, method="{method}", {tolerances}):
    """The state at the times t, from start = [{state_list}] at t[0]. Time is the last axis."""
{fixed}{exponential}    solution = solve_ivp(
        rhs, (t[0], t[-1]), np.ravel(start), method, t{passed}, rtol=rtol, atol=atol
    )
    if not solution.success:
        raise RuntimeError(solution.message)
    return solution.y.reshape({count}{shape}, len(t)){split}{stated}"#,
        stated = stated(code, &parameters),
        functools = if_pde("import functools\n\n"),
        sparse = if_pde("import scipy.sparse\n"),
        special = if code.uses("scipy.special.") { "import scipy.special\n" } else { "" },
        derivative = if_pde(DERIVATIVE),
        project = if code.velocity.is_empty() { "" } else { PROJECT },
        fixed = match method {
            "RK4" => FIXED_STEPS.replace("#)", &format!("{parameters})")),
            _ => String::new(),
        },
        body = body(code, &code.rates),
        flat = if_pde(".ravel()"),
        exponential = if_pde(&format!(
            r#"    if method == "ETDRK4":
        start = np.reshape(start, [{count}, *map(len, grid)]).astype(float)
        return etdrk4(start, np.asarray(t, float), [{arguments}], rtol, atol)
"#
        )),
        shape = if_pde(", *map(len, grid)"),
        split = if_pde(&split(code, &parameters)),
    )
}

/// A map, a law with process noise, or one whose states are delayed.
fn of_another_kind(code: &Code, parameters: &str, notes: &str) -> String {
    let states = code.states.join(", ");
    let about = format!(
        "The state at the times t, from start = [{states}] at t[0]. Time is the last axis."
    );
    let noise = if code.kind == Kind::Sde {
        format!(
            "\n# The factor of dW in each rate.\nNOISE = np.array([{}])\n",
            code.noise.join(", ")
        )
    } else {
        String::new()
    };
    let (what, rest) = match code.kind {
        _ if code.feeds_back() => ("The rate of", "# SciPy has no solver for delays. Give rhs to one that has, with its past as the inputs.".into()),
        Kind::Map => ("The next value of", format!(r#"def simulate(start, t{parameters}):
    """{about}"""
    states = [np.ravel(start).astype(float)]
    for now in t[:-1]:
        states.append(rhs(now, states[-1]{parameters}))
    return np.transpose(states)"#)),
        _ => ("The drift of", format!(r#"def simulate(start, t{parameters}, seed=0, steps=10):
    """{about}

    Heun's method takes so many steps between two times.
    """
    states, random = [np.ravel(start).astype(float)], np.random.default_rng(seed)
    for begin, end in zip(t[:-1], t[1:]):
        state, h = states[-1], (end - begin) / steps
        for now in begin + h * np.arange(steps):
            rate = rhs(now, state{parameters})
            state = state + NOISE * np.sqrt(h) * random.standard_normal(len(NOISE))
            state = state + h / 2 * (rate + rhs(now + h, state + h * rate{parameters}))
        states.append(state)
    return np.transpose(states)"#)),
    };
    format!(
        "{header}\nimport numpy as np\n{special}{noise}\n\ndef rhs(t, state{parameters}):\n    \"\"\"{what} the state [{states}].{notes}\"\"\"\n{body}    return rate\n\n\n{rest}",
        header = code.header,
        special = if code.uses("scipy.special.") { "import scipy.special\n" } else { "" },
        body = body(code, &code.rates),
    )
}

/// The functions `observe` and `initial` of a stated ODE.
fn stated(code: &Code, parameters: &str) -> String {
    let inputs: String = code
        .inputs
        .iter()
        .enumerate()
        .map(|(i, name)| format!("    {name} = inputs[{i}](t)\n"))
        .collect();
    let observe = format!(
        "\n\n\ndef observe(t, state{parameters}):\n    \"\"\"The measured columns, at one time or at many.\"\"\"\n    [{}] = state\n{inputs}    return np.array(np.broadcast_arrays({}))",
        code.states.join(", "),
        code.columns.join(", ")
    );
    let initial = format!(
        "\n\n\ndef initial(t{parameters}):\n    \"\"\"The state at the first time t.\"\"\"\n{inputs}    return np.array([{}])",
        code.start.join(", ")
    );
    [(&code.columns, observe), (&code.start, initial)]
        .into_iter()
        .filter(|(parts, _)| !parts.is_empty())
        .map(|(_, text)| text)
        .collect()
}

/// The statements that fill `rate`.
fn body(code: &Code, rates: &[String]) -> String {
    let Code { states, inputs, space, .. } = code;
    let mut body = String::new();
    if !space.is_empty() {
        body += &format!("    state = np.reshape(state, [{}, *map(len, grid)])\n", states.len());
    }
    body +=
        &format!("    {}{} = state\n", states.join(", "), if states.len() == 1 { "," } else { "" });
    for (i, name) in inputs.iter().enumerate() {
        body += &match space.is_empty() {
            true => format!("    {name} = inputs[{i}](t)\n"),
            false => format!("    {name} = np.broadcast_to(inputs[{i}](t), state.shape[1:])\n"),
        };
    }
    for &axis in &code.coordinates {
        body += &format!("    {} = np.meshgrid(*grid, indexing=\"ij\")[{axis}]\n", space[axis]);
    }
    body += "    rate = np.zeros(np.shape(state))\n";
    for (i, rate) in rates.iter().enumerate() {
        body += &format!("    rate[{i}] = {rate}\n");
    }
    if !code.velocity.is_empty() {
        body += &format!("    rate[[{0}]] = project(rate[[{0}]], grid)\n", code.velocity_list(0));
    }
    body
}

/// The equations as linear terms and a remainder, and their integrator.
fn split(code: &Code, parameters: &str) -> String {
    let cells = code.linear.iter().map(|term| term.cells(0));
    let rows: String = cells.map(|(head, orders)| format!("    ({head}, [{orders}]),\n")).collect();
    format!(
        r#"


# ETDRK4 takes the equations in two parts, and does not call rhs. A row here is a linear term:
# whose rate it is in, of which state, its coefficient, and its order on each space axis.
LINEAR = [
{rows}]


def nonlinear(t, state{parameters}):
    """What rhs has beside LINEAR."""
{body}    return rate


{etdrk4}"#,
        body = body(code, &code.remainders),
        etdrk4 = ETDRK4.trim_end(),
    )
}
