//! Tells a polynomial that only stands in for another law.
//!
//! A Taylor series shows as several powers of one variable under the same factor. Only then, or if
//! an ODE passed its test by more noise than was measured, is a short search made among the shapes.

use wsindy_model::{ErrorKind, Result, Silent, Term, expression::Expression};

use super::{offers::Offers, proposals::pilot};
use crate::{
    FitOptions,
    adequacy::Adequacy,
    forms::{Bench, Dictionary, Effort, Fit},
    refine::Attempt,
    search::CLOSE_GAP,
    verdict::Doubt,
};

const EFFORT: Effort = Effort { rounds: [1, 1], models: 1, forms: 2 };

/// Casts doubt on each equation that one shape would shorten at about the same cost, or clearly improve.
pub(crate) fn mark_stand_ins(attempt: &mut Attempt, options: &FitOptions) -> Result<()> {
    let Attempt { data, plan, outcome, is_excused, .. } = attempt;
    let is_excused = *is_excused && data.names.space_dimensions() == 0;
    let series = |solution: &crate::verdict::Solution| {
        let terms: Vec<_> =
            solution.weights.iter().map(|&(j, _)| &plan.library.columns[j]).collect();
        let is_open = solution.residual.adequacy == Adequacy::Within
            && plan.library.candidates[solution.field].is_some();
        (0..data.names.variables().len())
            .filter(|&v| is_open && (is_excused || has_series(&terms, v)))
            .collect()
    };
    let suspects: Vec<Vec<usize>> = outcome.solutions.iter().map(series).collect();
    if plan.library.recipe.is_none() || options.keep_all || suspects.iter().all(Vec::is_empty) {
        return Ok(());
    }
    let mut plan = plan.clone();
    // The parameters have their values by now.
    plan.library.origins.fill(None);
    let pilot = match pilot(data, &mut plan, options, &Silent) {
        // Gaps may leave no rows for a sketch, and the fit stands without one.
        Err(error) if error.kind() == ErrorKind::Input => return Ok(()),
        pilot => pilot?,
    };
    let mut offers = Offers::new(&pilot);
    offers.of_single_quantities(|q| q.mentions(&|v| suspects.iter().any(|own| own.contains(&v))));
    let dictionary = Dictionary::new(&pilot, offers.forms());
    for (solution, _) in
        outcome.solutions.iter_mut().zip(&suspects).filter(|(_, own)| !own.is_empty())
    {
        let bench = Bench::new(&pilot, &dictionary, solution.field, &Silent)?;
        let fits = bench.search(EFFORT, &Silent)?;
        let shape =
            |fit: &Fit| fit.members.iter().find(|m| bench.form(m).listed.is_none()).cloned();
        let plain =
            fits.iter().find(|fit| shape(fit).is_none()).map_or(f64::INFINITY, |fit| fit.cost);
        let strictest =
            fits.iter().filter(|fit| shape(fit).is_none()).map(|fit| bench.strict_cost(fit));
        let strictest = strictest.fold(f64::INFINITY, f64::min);
        let is_rival = |fit: &&Fit| {
            let is_shorter = fit.members.len() < solution.weights.len();
            fit.cost < plain + CLOSE_GAP && (is_shorter || bench.strict_cost(fit) < strictest)
        };
        let mut rivals = fits
            .iter()
            .filter(is_rival)
            .filter(|fit| fit.members.iter().all(|member| bench.is_defined(member)));
        if let Some(member) = rivals.find_map(shape) {
            let (form, symbols) = (bench.form(&member), &pilot.sketch.symbols);
            let term = symbols
                .scope()
                .term(&symbols.at(&form.expression, &form.parameters(&member.values)))?
                .term;
            solution.doubt =
                Some(Doubt::StandIn(Expression::from(&term).rounded(3).text(symbols.scope())));
        }
    }
    Ok(())
}

/// Whether three terms differ only in their power of a variable; or two do, and they reach a cube.
fn has_series(terms: &[&Term], variable: usize) -> bool {
    let split = |term: &&Term| {
        let mut powers = term.function.powers().filter(|_| !term.is_general())?.to_vec();
        Some((std::mem::take(&mut powers[variable]), (powers, term.derivative.clone())))
    };
    let all: Vec<_> = terms.iter().filter_map(split).collect();
    let is_ode = terms.iter().all(|term| term.derivative.len() == 1);
    all.iter().any(|(power, rest)| {
        let count = all.iter().filter(|(_, other)| other == rest).count();
        count >= 3 || (count == 2 && *power >= 3 && is_ode)
    })
}
