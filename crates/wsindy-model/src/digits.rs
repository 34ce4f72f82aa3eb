//! Numbers for people to read.

/// `value` to `digits` significant digits with no trailing zeros: `2.667`, `0.5`, `1e-5`.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{:.*e}", digits.max(1) - 1, value).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
