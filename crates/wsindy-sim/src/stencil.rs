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

/// The nodes and weights that give a derivative at `at` between samples: by a cubic, or by a line
/// across a gap where a cubic would swing. A derivative takes more nodes.
pub fn between(nodes: &[f64], at: f64, order: usize) -> (std::ops::Range<usize>, Vec<f64>) {
    let after = nodes.partition_point(|&t| t <= at).clamp(1, nodes.len() - 1);
    let width = (4 + order.next_multiple_of(2)).min(nodes.len());
    let from = after.saturating_sub(width / 2).min(nodes.len() - width);
    let is_gap = nodes[from..from + width]
        .windows(2)
        .any(|t| 4.0 * (t[1] - t[0]) < nodes[after] - nodes[after - 1]);
    let used = if is_gap { after - 1..after + 1 } else { from..from + width };
    (used.clone(), weights(&nodes[used], at, order))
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
