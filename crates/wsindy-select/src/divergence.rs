//! Whether a velocity is free of divergence: the test of `--incompressible`, and the search for such fields.

use faer::Col;
use wsindy_estimate::{Expectation, verdict::PROMISING};
use wsindy_model::{Progress, Result, Term, feasible, significant};
use wsindy_survey::Surveyed;
use wsindy_system::{Design, FitOptions, Library, Pairs, Rows};

/// A divergence over this share of the velocity's gradients biases the coefficients noticeably.
const DIVERGENT: f64 = 0.05;

fn slope(data: &Surveyed, axis: usize, field: usize) -> Term {
    let mut term = Term::time_derivative(data.names, field, 0);
    term.derivative[axis] = 1;
    term
}

/// The weights that add some slopes in the data's units.
fn weights(design: &Design, terms: &[Term]) -> Col<f64> {
    Col::from_fn(terms.len(), |j| design.units.coefficient(&terms[j], &terms[0]))
}

/// The velocity's weak divergence over its gradients, if that is neither small nor explained by noise.
fn divergence(
    velocity: &[usize],
    design: &Design,
    (data, options): (&Surveyed, &FitOptions),
    progress: &dyn Progress,
) -> Result<Option<f64>> {
    let terms = Vec::from_iter(velocity.iter().enumerate().map(|(axis, &u)| slope(data, axis, u)));
    let (z, v) = (design.unbiased(&terms, data, options, progress)?.z, weights(design, &terms));
    let all: Vec<_> = (0..terms.len()).collect();
    let model = design.noise_model(&terms, (data, options), Pairs::Diagonal, progress)?;
    let noise: f64 = v.transpose() * model.noise_gram(|_, _| 1.0, [&all, &all], true) * &v;
    let (squares, gradients) =
        ((&z * &v).squared_norm_l2(), (&z * v.as_diagonal()).squared_norm_l2());
    let expected = Expectation {
        freedom: design.independent_rows(),
        uncertainty: data.uncertainty(),
        ..Expectation::default()
    };
    let share = ((squares - noise) / (gradients - noise).max(squares - noise)).sqrt();
    Ok((squares > expected.most() * noise && share > DIVERGENT).then_some(share))
}

/// A warning, if a velocity has divergence.
pub(crate) fn check(
    velocity: &[usize],
    design: &Design,
    given: (&Surveyed, &FitOptions),
    progress: &dyn Progress,
) -> Result<Option<String>> {
    if velocity.is_empty() {
        return Ok(None);
    }
    Ok(divergence(velocity, &design.component(0), given, progress)?.map(|share| {
        format!(
            "The velocity is not free of divergence: its divergence is {}% of its gradients, beyond noise. Check the order of the fields in --incompressible, and the directions and units of the axes; or the flow may leave the plane.",
            significant(100.0 * share, 2)
        )
    }))
}

/// A field for each space axis, if some are together free of divergence.
pub fn solenoidal_fields(
    data: &Surveyed,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Option<Vec<usize>>> {
    let (dimensions, fields) =
        (data.names.space_dimensions(), Vec::from_iter(data.active_fields()));
    if dimensions < 2 || fields.len() < dimensions {
        return Ok(None);
    }
    let on_axis = |axis: usize| fields.iter().map(move |&field| slope(data, axis, field));
    let terms = Vec::from_iter((0..dimensions).flat_map(on_axis));
    let library = Library::of_terms(data.names, terms.clone(), Vec::new());
    let Some(design) = feasible(Design::new(data, &library, options, Rows::PLAIN))? else {
        return Ok(None);
    };
    let z = design.unbiased(&terms, data, options, progress)?.z
        * weights(&design, &terms).as_diagonal();
    let gram = z.transpose() * &z;
    let choices = (0..dimensions).fold(vec![Vec::new()], |choices, _| {
        let longer = |chosen: Vec<usize>| {
            let new = Vec::from_iter((0..fields.len()).filter(|place| !chosen.contains(place)));
            new.into_iter().map(move |place| [&chosen[..], &[place]].concat())
        };
        choices.into_iter().flat_map(longer).collect()
    });
    let share = |chosen: Vec<usize>| {
        let columns = || chosen.iter().enumerate().map(|(axis, place)| axis * fields.len() + place);
        let sum: f64 =
            columns().flat_map(|i| columns().map(move |j| (i, j))).map(|at| gram[at]).sum();
        (sum / columns().map(|j| gram[(j, j)]).sum::<f64>(), chosen)
    };
    // Slopes that are only noise do not cancel, so noise cannot pass for a flow.
    let cancelling = choices.into_iter().map(share).filter(|(share, _)| *share < PROMISING);
    let Some((_, chosen)) = cancelling.min_by(|a, b| a.0.total_cmp(&b.0)) else { return Ok(None) };
    let velocity = Vec::from_iter(chosen.into_iter().map(|place| fields[place]));
    Ok(divergence(&velocity, &design, (data, options), progress)?.is_none().then_some(velocity))
}
