//! A MATLAB function file for `ode45` and its kin, which for a PDE also holds an integrator.

use wsindy_model::Kind;

use super::{
    code::{Code, Source, Syntax},
    patterns::Patterns,
};

pub(super) const SYNTAX: Syntax = Syntax {
    comment: "%",
    times: " .* ",
    over: " ./ ",
    power: ".^",
    functions: FUNCTIONS,
    derivative: |value, orders| format!("derivative({value}, grid, [{orders}])"),
};

const FUNCTIONS: Patterns = &[
    ("sin", "sin(#1)"),
    ("cos", "cos(#1)"),
    ("tan", "tan(#1)"),
    ("asin", "asin(#1)"),
    ("acos", "acos(#1)"),
    ("atan", "atan(#1)"),
    ("sinh", "sinh(#1)"),
    ("cosh", "cosh(#1)"),
    ("tanh", "tanh(#1)"),
    ("sech", "sech(#1)"),
    ("exp", "exp(#1)"),
    ("log", "log(#1)"),
    ("sqrt", "sqrt(#1)"),
    ("abs", "abs(#1)"),
    ("erf", "erf(#1)"),
    ("floor", "floor(#1)"),
    ("sign", "sign(#1)"),
    ("step", "double(#1 >= 0)"),
    ("atan2", "atan2(#1, #2)"),
    ("mod", "mod(#1, abs(#2))"),
    ("min", "min(#1, #2)"),
    ("max", "max(#1, #2)"),
];

const ON_A_GRID: &str = "function value = derivative(value, grid, orders)
% A space derivative on a periodic grid, by FFT.
for dim = find(orders)
    k = reshape(wavenumbers(grid{dim}), [ones(1, dim - 1), numel(grid{dim}), 1]);
    value = real(ifft(1i^orders(dim) * k.^orders(dim) .* fft(value, [], dim), [], dim));
end
end

function k = wavenumbers(x)
n = numel(x);
k = 2 * pi / (n * (x(2) - x(1))) * [0:ceil(n / 2) - 1, -floor(n / 2):-1];
end

function value = on_grid(value, shape)
% An input at every point. It may be the same along some axes, or all.
if numel(value) ~= prod(shape)
    value = value + zeros(shape);
end
value = reshape(value, shape);
end";

const PROJECT: &str = "

function velocity = project(velocity, grid)
% The part of a periodic vector field that is free of divergence, by FFT. Each component is a column.
shape = cellfun(@numel, grid);
k = zeros(size(velocity));
for dim = 1:numel(grid)
    wave = wavenumbers(grid{dim}) .* (2 * (0:shape(dim) - 1) ~= shape(dim));
    k(:, dim) = reshape(reshape(wave, [ones(1, dim - 1), shape(dim), 1]) + zeros(shape), [], 1);
end
unit = k ./ max(sqrt(sum(k.^2, 2)), realmin);
shape = [shape, numel(grid)];
spectrum = reshape(transform(@fft, velocity, shape), size(k));
spectrum = spectrum - unit .* sum(unit .* spectrum, 2);
velocity = reshape(real(transform(@ifft, spectrum, shape)), size(k));
end";

const ETDRK4: &str = include_str!("templates/etdrk4.m.in");

pub(super) fn write(code: &Code) -> String {
    let Code { header, states, inputs, space, .. } = code;
    let is_pde = !space.is_empty();
    let mut notes = format!("% Save as rhs.m. The state is [{}].\n", states.join("; "));
    let (mut parameters, mut passed) = (String::new(), String::new());
    if is_pde {
        notes += "% Each part is a column, as u(:). The grid is evenly spaced and periodic, without the repeated end.\n";
        parameters += ", grid";
        passed += &format!(", {{{}}}", space.join(", "));
    }
    if !inputs.is_empty() {
        notes += "% Each input is a function handle of t.\n";
        parameters += ", inputs";
        passed += &format!(", {{{}}}", inputs.join(", "));
    }
    if is_pde {
        notes += &format!("%   simulate = rhs(); states = simulate(start, times{passed});\n");
        notes += "% Or, with a solver of your own:\n";
    }
    // A file makes only its first function public.
    let handle = "if nargin == 0\n    rate = @simulate;\n    return\nend\n";
    let (solver, handle, split) =
        if is_pde { ("ode15s", handle, split(code)) } else { ("ode45", "", String::new()) };
    let outputs = if code.columns.is_empty() { "rate" } else { "[rate, observed_]" };
    let mut body = body(code, &code.rates);
    if !code.columns.is_empty() {
        notes += "% The second output holds the measured columns.\n";
        body += &format!(
            "observed_ = [{}];\n",
            Vec::from_iter(code.columns.iter().map(|each| format!("({each})"))).join("; ")
        );
    }
    if !code.start.is_empty() {
        notes += &format!(
            "%   start = [{}];\n",
            Vec::from_iter(code.start.iter().map(|each| format!("({each})"))).join("; ")
        );
    }
    if code.kind == Kind::Sde {
        notes += &format!(
            "% MATLAB has no solver for process noise. This is the drift, and the factors of dW are\n%   noise = [{}];\n",
            code.noise.join("; ")
        );
    }
    let usage = match code.kind {
        _ if code.feeds_back() => delayed(code),
        Kind::Map => format!("% The result is the next state.\n%   state = rhs(t, state{passed});"),
        Kind::Sde => format!(
            "%   state = state + h * rhs(t, state{passed}) + sqrt(h) * noise .* randn(size(state));"
        ),
        Kind::Ode => format!(
            "%   [t, states] = {solver}(@(t, state) rhs(t, state{passed}), times, start, odeset('RelTol', 1e-8));"
        ),
    };
    format!(
        "function {outputs} = rhs(t, state{parameters})
{header}{notes}{usage}
{handle}{body}end{split}"
    )
}

/// How `dde23` takes the right side. Its third argument has the states at each delay as a column.
fn delayed(code: &Code) -> String {
    let mut delays = Vec::new();
    let input = |source: &Source| match *source {
        Source::Input(input, delay) => format!("@(s) inputs{{{}}}(s - {delay:?})", input + 1),
        Source::State(state, delay) => {
            delays.push(format!("{delay:?}"));
            format!("@(s) earlier({}, {})", state + 1, delays.len())
        }
    };
    let inputs = Vec::from_iter(code.sources.iter().map(input)).join(", ");
    format!(
        "% Octave has no solver for delays. In MATLAB, with `past` as the state up to t0:\n%   solution = dde23(@(t, state, earlier) rhs(t, state, {{{inputs}}}), [{}], past, [t0, t1]);",
        delays.join(", ")
    )
}

/// The statements that fill `rate`.
fn body(code: &Code, rates: &[String]) -> String {
    let Code { states, inputs, space, .. } = code;
    let (is_pde, mut body) = (!space.is_empty(), String::new());
    if !inputs.is_empty() {
        body += "if ~iscell(inputs), inputs = {inputs}; end\n";
    }
    if is_pde {
        body += &format!("state = reshape(state, [], {});\n", states.len());
        body += "shape = [cellfun(@numel, grid), 1];\n";
    }
    for (i, name) in (1..).zip(states) {
        body += &match is_pde {
            true => format!("{name} = reshape(state(:, {i}), shape);\n"),
            false => format!("{name} = state({i});\n"),
        };
    }
    for (i, name) in (1..).zip(inputs) {
        body += &match is_pde {
            true => format!("{name} = on_grid(inputs{{{i}}}(t), shape);\n"),
            false => format!("{name} = inputs{{{i}}}(t);\n"),
        };
    }
    for &axis in &code.coordinates {
        let along = format!("reshape(grid{{{}}}, {}[], 1)", axis + 1, "1, ".repeat(axis));
        body += &format!("{} = on_grid({along}, shape);\n", space[axis]);
    }
    body += "rate = zeros(size(state));\n";
    for (i, rate) in (1..).zip(rates) {
        body += &match is_pde {
            true => format!("rate(:, {i}) = reshape({rate}, [], 1);\n"),
            false => format!("rate({i}) = {rate};\n"),
        };
    }
    if !code.velocity.is_empty() {
        body +=
            &format!("rate(:, [{0}]) = project(rate(:, [{0}]), grid);\n", code.velocity_list(1));
    }
    body + "rate = rate(:);\n"
}

/// The equations as linear terms and a remainder, and their integrator.
fn split(code: &Code) -> String {
    let cells = code.linear.iter().map(|term| term.cells(1));
    let rows: String = cells.map(|(head, orders)| format!("    {head}, {orders}\n")).collect();
    format!(
        "

function [terms, states] = linear_terms()
% simulate takes the equations in two parts, and does not call rhs. A row here is a linear term:
% whose rate it is in, of which state, its coefficient, and its order on each space axis.
terms = [
{rows}];
states = {states};
end

function rate = nonlinear(t, state, grid, inputs)
% What rhs has beside the linear terms.
{body}end

{ON_A_GRID}{project}

{etdrk4}",
        project = if code.velocity.is_empty() { "" } else { PROJECT },
        states = code.states.len(),
        body = body(code, &code.remainders),
        etdrk4 = ETDRK4.trim_end(),
    )
}
