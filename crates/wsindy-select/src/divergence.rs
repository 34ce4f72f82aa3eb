//! The test of whether a velocity is free of divergence, as `--incompressible` assumes.

use wsindy_estimate::Expectation;
use wsindy_model::{Progress, Result, Term, significant};
use wsindy_survey::Surveyed;
use wsindy_system::{Design, FitOptions, Pairs};

/// A divergence over this share of the velocity's gradients biases the coefficients noticeably.
const DIVERGENT: f64 = 0.05;

/// A warning, if the velocity's weak divergence is neither small nor explained by noise.
pub(crate) fn check(
    velocity: &[usize],
    design: &Design,
    (data, options): (&Surveyed, &FitOptions),
    progress: &dyn Progress,
) -> Result<Option<String>> {
    if velocity.is_empty() {
        return Ok(None);
    }
    let slope = |(axis, &field): (usize, &usize)| {
        let mut term = Term::time_derivative(data.names, field, 0);
        term.derivative[axis] = 1;
        term
    };
    let terms: Vec<_> = velocity.iter().enumerate().map(slope).collect();
    let design = design.component(0);
    let z = design.unbiased(&terms, data, options, progress)?.z;
    let v = faer::Col::from_fn(terms.len(), |j| design.units.coefficient(&terms[j], &terms[0]));
    let all: Vec<_> = (0..terms.len()).collect();
    let model = design.noise_model(&terms, (data, options), Pairs::Diagonal, progress)?;
    let noise: f64 = v.transpose() * model.noise_gram(|_, _| 1.0, [&all, &all], true) * &v;
    let squares = (&z * &v).squared_norm_l2();
    let gradients: f64 = all.iter().map(|&j| v[j] * v[j] * z.col(j).squared_norm_l2()).sum();
    let expected = Expectation {
        freedom: design.independent_rows(),
        uncertainty: data.uncertainty(),
        ..Expectation::default()
    };
    let share = ((squares - noise) / (gradients - noise).max(squares - noise)).sqrt();
    Ok((squares > expected.most() * noise && share > DIVERGENT).then(|| {
        format!(
            "The velocity is not free of divergence: its divergence is {}% of its gradients, beyond noise. Check the order of the fields in --incompressible, and the directions and units of the axes; or the flow may leave the plane.",
            significant(100.0 * share, 2)
        )
    }))
}
