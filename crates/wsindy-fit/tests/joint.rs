//! Equations that are fitted together.

use wsindy_fit::{FitOptions, fit};
use wsindy_model::Silent;
use wsindy_samples::{normal, spiral};

#[test]
fn the_joint_fit_establishes_damping_that_neither_equation_can() {
    for (cycles, samples) in [(6, 200), (30, 8), (30, 40), (400, 8), (400, 25)] {
        let mut draw = normal(2);
        let (data, damping) = spiral(cycles, samples, move || 0.003 * draw());
        let model = fit(&data, &FitOptions::default(), &Silent).unwrap();
        // A long record shows the sum of the two dampings far better than either.
        let own = model
            .equations
            .iter()
            .flat_map(|equation| equation.terms.iter().filter(|t| t.term.involves(equation.field)));
        let trace: f64 = own.map(|term| term.coefficient).sum();
        assert!((trace / damping + 2.0).abs() < 0.05, "{cycles} × {samples}: {model}");
    }
}
