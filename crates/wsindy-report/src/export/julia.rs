//! A Julia function `rhs!` for DifferentialEquations.jl, and `simulate` for a PDE.

use wsindy_model::Kind;

use super::{
    code::{Code, Source, Syntax},
    patterns::Patterns,
};

pub(super) const SYNTAX: Syntax = Syntax {
    comment: "#",
    times: " .* ",
    over: " ./ ",
    power: " .^ ",
    functions: FUNCTIONS,
    derivative: |value, orders| format!("derivative({value}, grid, ({orders},))"),
};

const FUNCTIONS: Patterns = &[
    ("sin", "sin.(#1)"),
    ("cos", "cos.(#1)"),
    ("tan", "tan.(#1)"),
    ("asin", "asin.(#1)"),
    ("acos", "acos.(#1)"),
    ("atan", "atan.(#1)"),
    ("sinh", "sinh.(#1)"),
    ("cosh", "cosh.(#1)"),
    ("tanh", "tanh.(#1)"),
    ("sech", "sech.(#1)"),
    ("exp", "exp.(#1)"),
    ("log", "log.(#1)"),
    ("sqrt", "sqrt.(#1)"),
    ("abs", "abs.(#1)"),
    ("erf", "SpecialFunctions.erf.(#1)"),
    ("floor", "floor.(#1)"),
    ("sign", "sign.(#1)"),
    ("step", "float.(#1 .>= 0)"),
    ("atan2", "atan.(#1, #2)"),
    ("mod", "mod.(#1, abs.(#2))"),
    ("min", "min.(#1, #2)"),
    ("max", "max.(#1, #2)"),
];

const DERIVATIVE: &str = r#"using FFTW, LinearAlgebra, SparseArrays

# A space derivative on a periodic grid, by FFT.
function derivative(value, grid, orders)
    for (axis, (x, order)) in enumerate(zip(grid, orders))
        order == 0 && continue
        k = 2pi .* collect(fftfreq(length(x), 1 / (x[2] - x[1])))
        k = reshape(k, ntuple(i -> i == axis ? length(x) : 1, length(grid)))
        value = real(ifft((im .* k) .^ order .* fft(value, axis), axis))
    end
    return value
end

"#;

const PROJECT: &str = r#"# Removes the divergence from these states' rates on a periodic grid, by FFT.
function project(rate, grid, states)
    parts = [selectdim(rate, ndims(rate), state) for state in states]
    k = map(1:length(grid)) do axis
        x, n = grid[axis], length(grid[axis])
        wave = collect(fftfreq(n, 1 / (x[2] - x[1]))) .* (2 .* (0:n-1) .!= n)
        reshape(wave, ntuple(i -> i == axis ? n : 1, length(grid))) .+ zeros(map(length, grid)...)
    end
    squares = max.(sum(wave .^ 2 for wave in k), floatmin())
    pressure = sum(wave .* fft(collect(part)) for (wave, part) in zip(k, parts)) ./ squares
    for (wave, part) in zip(k, parts)
        part .-= real(ifft(wave .* pressure))
    end
end

"#;

const ETDRK4: &str = include_str!("templates/etdrk4.jl.in");

pub(super) fn write(code: &Code) -> String {
    let Code { header, states, inputs, space, .. } = code;
    let is_pde = !space.is_empty();
    let mut notes = format!("# The state is [{}].\n", states.join(", "));
    let mut parameters = Vec::new();
    if is_pde {
        notes += "# They are stacked along the last dimension, after the space axes.\n";
        notes += "# The grid is evenly spaced and periodic, without the repeated end.\n";
        parameters.push(("grid", format!("({},)", space.join(", "))));
    }
    if !inputs.is_empty() {
        notes += "# Each input is a function of t.\n";
        parameters.push(("inputs", format!("({},)", inputs.join(", "))));
    }
    if is_pde {
        let values: String = parameters.iter().map(|(_, value)| format!(", {value}")).collect();
        notes += &format!("#   states = simulate(start, times{values})\n");
        notes += "# Or, with a solver of your own:\n";
    }
    let named: Vec<_> =
        parameters.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let passed =
        if named.is_empty() { String::new() } else { format!(", (; {})", named.join(", ")) };
    let (usage, more) = match code.kind {
        _ if code.feeds_back() => (
            "# For `delayed!`, give only the inputs that are not delayed. past(parameters, t) is the state up to t0.\n#   solve(DDEProblem(delayed!, start, past, (t0, t1), (; inputs)), MethodOfSteps(Tsit5()))".into(),
            delayed(code),
        ),
        Kind::Map => (format!("# `rate` is the next state.\n#   solve(DiscreteProblem(rhs!, start, (t0, t1){passed}))"), String::new()),
        Kind::Sde => (format!("#   solve(SDEProblem(rhs!, noise!, start, (t0, t1){passed}), SOSRA())"), String::new()),
        Kind::Ode => (format!("#   solve(ODEProblem(rhs!, start, (t0, t1){passed}){}; reltol = 1e-8, abstol = 1e-10)", if is_pde { ", Tsit5()" } else { "" }), String::new()),
    };
    let noise = format!(
        "\n\n# The factor of dW in each rate.\nfunction noise!(rate, state, parameters_, t)\n    rate .= [{}]\n    return nothing\nend",
        code.noise.join(", ")
    );
    let noise = if code.kind == Kind::Sde { &noise } else { "" };
    format!(
        "{header}
{special}{derivative}{project}{notes}#   using DifferentialEquations
{usage}
{rhs}{noise}{more}{split}",
        special = if code.uses("SpecialFunctions.") { "import SpecialFunctions\n\n" } else { "" },
        derivative = if is_pde { DERIVATIVE } else { "" },
        project = if code.velocity.is_empty() { "" } else { PROJECT },
        rhs = function("rhs!", code, &code.rates),
        split = if is_pde { split(code) } else { stated(code) },
    )
}

/// The right side as a solver for delays takes it.
fn delayed(code: &Code) -> String {
    let input = |source: &Source| match *source {
        Source::Input(input, delay) => {
            format!("s -> parameters_.inputs[{}](s - {delay:?}),", input + 1)
        }
        Source::State(state, delay) => {
            format!("s -> past(parameters_, s - {delay:?})[{}],", state + 1)
        }
    };
    let inputs = Vec::from_iter(code.sources.iter().map(input)).join(" ");
    format!(
        "\n\nfunction delayed!(rate, state, past, parameters_, t)\n    return rhs!(rate, state, (; inputs = ({inputs})), t)\nend"
    )
}

/// The functions `observe` and `initial` of a stated ODE.
fn stated(code: &Code) -> String {
    let states: String =
        (1..).zip(&code.states).map(|(i, name)| format!("    {name} = state[{i}]\n")).collect();
    let inputs: String = (1..)
        .zip(&code.inputs)
        .map(|(i, name)| format!("    {name} = parameters_.inputs[{i}](t)\n"))
        .collect();
    let functions = [
        (
            &code.columns,
            format!("# The measured columns.\nfunction observe(state, parameters_, t)\n{states}"),
        ),
        (
            &code.start,
            "# The state at the first time t.\nfunction initial(parameters_, t)\n".into(),
        ),
    ];
    let function = |(parts, head): (&Vec<String>, String)| {
        format!("\n\n{head}{inputs}    return [{}]\nend", parts.join(", "))
    };
    functions.into_iter().filter(|(parts, _)| !parts.is_empty()).map(function).collect()
}

/// A function that fills `rate`.
fn function(name: &str, code: &Code, rates: &[String]) -> String {
    let Code { states, inputs, space, .. } = code;
    let is_pde = !space.is_empty();
    let mut body = String::from(if is_pde { "    grid = parameters_.grid\n" } else { "" });
    let part = |array: &str, i: usize| match is_pde {
        true => format!("selectdim({array}, {}, {})", space.len() + 1, i + 1),
        false => format!("{array}[{}]", i + 1),
    };
    for (i, name) in states.iter().enumerate() {
        body += &format!("    {name} = {}\n", part("state", i));
    }
    let spread = if is_pde { " .+ zeros(map(length, grid)...)" } else { "" };
    for (i, name) in inputs.iter().enumerate() {
        body += &format!("    {name} = parameters_.inputs[{}](t){spread}\n", i + 1);
    }
    for &axis in &code.coordinates {
        let along = format!("reshape(grid[{}], {}:)", axis + 1, "1, ".repeat(axis));
        body += &format!("    {} = {along}{spread}\n", space[axis]);
    }
    for (i, rate) in rates.iter().enumerate() {
        let line = match is_pde {
            true => format!(".= {}", rate.replace(" + ", " .+ ").replace(" - ", " .- ")),
            false => {
                format!("= {}", rate.replace(" .* ", " * ").replace(" .^ ", "^").replace(".(", "("))
            }
        };
        body += &format!("    {} {line}\n", part("rate", i));
    }
    if !code.velocity.is_empty() {
        body += &format!("    project(rate, grid, ({}))\n", code.velocity_list(1));
    }
    format!("function {name}(rate, state, parameters_, t)\n{body}    return nothing\nend")
}

/// The equations as linear terms and a remainder, and their integrator.
fn split(code: &Code) -> String {
    let cells = code.linear.iter().map(|term| term.cells(1));
    let rows: String =
        cells.map(|(head, orders)| format!("    ({head}, ({orders},)),\n")).collect();
    format!(
        "

# simulate takes the equations in two parts, and does not call rhs!. A row here is a linear term:
# whose rate it is in, of which state, its coefficient, and its order on each space axis.
LINEAR = [
{rows}]
STATES = {states}

# What rhs! has beside LINEAR.
{nonlinear}

{etdrk4}",
        states = code.states.len(),
        nonlinear = function("nonlinear!", code, &code.remainders),
        etdrk4 = ETDRK4.trim_end(),
    )
}
