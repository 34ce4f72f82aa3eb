//! The choice between the first and the second order in time.

use wsindy_model::{Diagnostics, Equation, Model, Verdict, expression::Expression};

use wsindy_estimate::verdict::{LEAST_EXPLAINED, PROMISING};

use crate::verdicts::fits;

/// A first order that leaves more than this share of a left side may hide a state.
const UNEXPLAINED: f64 = 0.01;
/// A residual over this share of its left side holds half of the square, so that the equation says
/// little, whatever noise it is put down to.
const INFORMATIVE: f64 = 0.7;

/// The share of its left side that an equation leaves, beyond noise.
fn unexplained(found: &Diagnostics) -> f64 {
    match found.verdict {
        _ if found.relative_residual > INFORMATIVE => 1.0,
        Verdict::Poor | Verdict::Approximate => 1.0 - found.explained,
        _ => 0.0,
    }
}

/// Whether a first-order model explains much of each rate.
pub(super) fn is_promising(first: &Model) -> bool {
    first
        .equations
        .iter()
        .flat_map(|equation| &equation.diagnostics)
        .all(|found| 1.0 - unexplained(found) > PROMISING)
}

/// Whether a first-order model leaves no reason to try the second. A wave in time can stand in
/// for a hidden state.
pub(super) fn is_settled(first: &Model) -> bool {
    let time = first.names.variables().len() + first.names.space_dimensions();
    let mut terms = first.equations.iter().flat_map(|equation| &equation.terms);
    let mut diagnostics = first.equations.iter().flat_map(|equation| &equation.diagnostics);
    // A PDE's plain residual may be mostly the noise of a high derivative, and its verdict allows for that.
    let is_clear =
        |found: &Diagnostics| first.names.space_dimensions() > 0 && found.verdict == Verdict::Good;
    diagnostics.all(|found| unexplained(found) < UNEXPLAINED || is_clear(found))
        && !terms.any(|part| Expression::from(&part.term).mentions(&|symbol| symbol == time))
}

/// Whether the second order is the better law. Any first-order law has a second-order one, with
/// more terms and more noise. So it must leave less of its left sides, noise and all, than a first
/// order that fails; or be right in fewer numbers.
pub(super) fn is_better(second: &Model, first: &Model) -> bool {
    are_better(
        (&second.equations, second.parameters.len()),
        (&first.equations, first.parameters.len()),
    )
}

/// The better order of each field by itself.
pub(super) fn of_each_field(second: &Model, first: &Model) -> Vec<u32> {
    let pairs = second.equations.chunks(1).zip(first.equations.chunks(1));
    pairs.map(|(second, first)| 1 + u32::from(are_better((second, 0), (first, 0)))).collect()
}

/// The same for some equations, each with the number of their parameters.
fn are_better(second: (&[Equation], usize), first: (&[Equation], usize)) -> bool {
    let pairs = second.0.iter().zip(first.0);
    let pairs = pairs.filter_map(|(a, b)| Some([a.diagnostics.as_ref()?, b.diagnostics.as_ref()?]));
    let pairs: Vec<_> =
        pairs.filter(|pair| pair.iter().any(|found| found.verdict != Verdict::NoSignal)).collect();
    let worst = |measure: fn(&Diagnostics) -> f64| {
        [0, 1].map(|side| pairs.iter().map(|pair| measure(pair[side])).fold(0.0, f64::max))
    };
    let numbers = |(equations, parameters): (&[Equation], usize)| {
        parameters + equations.iter().map(|equation| equation.terms.len()).sum::<usize>()
    };
    let ([left, before], [residual, former]) =
        (worst(unexplained), worst(|found| found.relative_residual));
    if before < UNEXPLAINED {
        return left < UNEXPLAINED && numbers(second) < numbers(first);
    }
    // However noisy its terms are, a law that fits says more than none.
    let is_a_law = pairs.iter().all(|[found, _]| fits(found) && found.explained > LEAST_EXPLAINED);
    (numbers(first) == 0 && is_a_law) || (left < before / 2.0 && residual < former)
}
