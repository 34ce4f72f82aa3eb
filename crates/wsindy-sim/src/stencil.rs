//! Interpolation and differentiation on arbitrary nodes.

/// The weights that take values at `nodes` to the `order`-th derivative, at `at`, of the
/// polynomial through them.
pub fn weights(nodes: &[f64], at: f64, order: usize) -> Vec<f64> {
    let factorial: f64 = (1..=order).map(|k| k as f64).product();
    let mut taylor = vec![0.0; order + 1];
    let weight = |i: usize| {
        wsindy_model::lagrange::expand(nodes, i, at, factorial, &mut taylor);
        taylor[order]
    };
    (0..nodes.len()).map(weight).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cubic_is_differentiated_exactly() {
        let nodes = [-1.0, 0.3, 0.5, 2.0];
        for (order, exact) in [0.343, 1.47, 4.2, 6.0, 0.0].into_iter().enumerate() {
            let weights = super::weights(&nodes, 0.7, order);
            let found: f64 = weights.iter().zip(nodes).map(|(w, x)| w * x * x * x).sum();
            assert!((found - exact).abs() < 1e-12);
        }
    }
}
