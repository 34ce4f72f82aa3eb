//! Lagrange's polynomials, `ℓ_i(x) = Π_(j≠i) (x − x_j) / (x_i − x_j)`, and their derivatives.

/// Sets `taylor` to the Taylor coefficients of ℓ_i about `at`, from its value up, times `factor`.
#[inline]
pub fn expand(nodes: &[f64], i: usize, at: f64, factor: f64, taylor: &mut [f64]) {
    taylor.fill(0.0);
    taylor[0] = factor;
    for &other in nodes[..i].iter().chain(&nodes[i + 1..]) {
        for k in (0..taylor.len()).rev() {
            let lower = if k > 0 { taylor[k - 1] } else { 0.0 };
            taylor[k] = (taylor[k] * (at - other) + lower) / (nodes[i] - other);
        }
    }
}

/// ℓ_i at `at`: the weight of node i in the polynomial through all.
#[inline]
pub fn weight(nodes: &[f64], i: usize, at: f64) -> f64 {
    let mut value = [0.0];
    expand(nodes, i, at, 1.0, &mut value);
    value[0]
}
