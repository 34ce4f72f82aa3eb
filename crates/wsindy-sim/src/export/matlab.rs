//! A MATLAB function file for `ode45` and its kin.

use super::{Code, Syntax};

pub(super) const SYNTAX: Syntax = Syntax {
    comment: "%",
    times: " .* ",
    power: ".^",
    sine: "sin",
    cosine: "cos",
    derivative: |value, orders| format!("derivative({value}, grid, [{orders}])"),
};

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
