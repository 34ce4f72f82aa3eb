//! A MATLAB function file for `ode45` and its kin.

use super::{
    code::{Code, Syntax},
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

const DERIVATIVE: &str = "

function value = derivative(value, grid, orders)
% A space derivative on a periodic grid, by FFT.
for dim = find(orders)
    x = grid{dim};
    n = numel(x);
    k = 2 * pi / (n * (x(2) - x(1))) * [0:ceil(n / 2) - 1, -floor(n / 2):-1];
    k = reshape(k, [ones(1, dim - 1), n, 1]);
    value = real(ifft(1i^orders(dim) * k.^orders(dim) .* fft(value, [], dim), [], dim));
end
end";

pub(super) fn write(code: &Code) -> String {
    let Code { header, states, inputs, rates, space } = code;
    let is_pde = !space.is_empty();
    let mut notes = format!("% Save as rhs.m. The state is [{}].\n", states.join("; "));
    let (mut body, mut parameters, mut passed) = (String::new(), String::new(), String::new());
    if is_pde {
        notes += "% Each part is a column, as u(:). The grid is evenly spaced and periodic, without the repeated end.\n";
        parameters += ", grid";
        passed += &format!(", {{{}}}", space.join(", "));
        body += &format!(
            "state = reshape(state, [], {});\nshape = [cellfun(@numel, grid), 1];\n",
            states.len()
        );
    }
    if !inputs.is_empty() {
        notes += "% Each input is a function handle of t.\n";
        parameters += ", inputs";
        passed += &format!(", {{{}}}", inputs.join(", "));
    }
    for (i, name) in (1..).zip(states) {
        body += &match is_pde {
            true => format!("{name} = reshape(state(:, {i}), shape);\n"),
            false => format!("{name} = state({i});\n"),
        };
    }
    for (i, name) in (1..).zip(inputs) {
        body += &match is_pde {
            true => format!("{name} = reshape(inputs{{{i}}}(t), shape);\n"),
            false => format!("{name} = inputs{{{i}}}(t);\n"),
        };
    }
    body += "rate = zeros(size(state));\n";
    for (i, rate) in (1..).zip(rates) {
        body += &match is_pde {
            true => format!("rate(:, {i}) = reshape({rate}, [], 1);\n"),
            false => format!("rate({i}) = {rate};\n"),
        };
    }
    let (solver, derivative) = if is_pde { ("ode15s", DERIVATIVE) } else { ("ode45", "") };
    format!(
        "function rate = rhs(t, state{parameters})
{header}{notes}%   [t, states] = {solver}(@(t, state) rhs(t, state{passed}), times, start, odeset('RelTol', 1e-8));
{body}rate = rate(:);
end{derivative}"
    )
}
