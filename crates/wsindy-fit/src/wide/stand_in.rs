//! Tells a polynomial that only stands in for another law.
//!
//! A Taylor series shows as several powers of one variable under the same factor. Only then, or if
//! an ODE passed its test by more noise than was measured, is a short search made among the shapes.

use wsindy_model::{ErrorKind, Result, Silent, Term, expression::Expression};

use super::{
    offers::Offers,
    proposals::{Scope, pilot},
};
use crate::{
    FitOptions,
    adequacy::Adequacy,
    forms::{Bench, Dictionary, Effort, Fit},
    refine::Attempt,
    search::CLOSE_GAP,
    verdict::{Doubt, Solution},
};

const EFFORT: Effort = Effort { rounds: [1, 1], models: 1, forms: 2 };

/// Casts doubt on each equation that one shape would shorten at about the same cost, or clearly improve.
pub(crate) fn mark_stand_ins(attempt: &mut Attempt, options: &FitOptions) -> Result<()> {
    let Attempt { data, plan, outcome, is_excused, .. } = attempt;
    let is_excused = *is_excused && data.names.space_dimensions() == 0;
    let is_open = |solution: &&mut Solution| {
        solution.residual.adequacy == Adequacy::Within
            && plan.library.candidates[solution.field].is_some()
    };
    let (mut suspects, mut all) = (Vec::new(), Vec::new());
    for solution in outcome.solutions.iter_mut().filter(is_open) {
        let terms: Vec<_> =
            solution.weights.iter().map(|&(j, _)| &plan.library.columns[j]).collect();
        let own = series(&terms);
        if is_excused || !own.is_empty() {
            suspects.push(solution);
        }
        all.extend(own);
    }
    if plan.library.recipe.is_none() || options.keep_all || suspects.is_empty() {
        return Ok(());
    }
    let mut plan = plan.clone();
    // The parameters have their values by now.
    plan.library.origins.fill(None);
    let scope = if is_excused { Scope::All } else { Scope::Series };
    let pilot = match pilot(data, &mut plan, scope, options, &Silent) {
        // Gaps may leave no rows for a sketch, and the fit stands without one.
        Err(error) if error.kind() == ErrorKind::Input => return Ok(()),
        pilot => pilot?,
    };
    let mut offers = Offers::new(&pilot);
    offers.of_single_quantities(|q| {
        is_excused || q.mentions(&|v| all.iter().any(|s| s.variable == v))
    });
    let mut forms = offers.forms();
    forms.retain(|form| is_excused || all.iter().any(|series| series.may_be_of(&form.expression)));
    let dictionary = Dictionary::new(&pilot, forms);
    for solution in suspects {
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

/// Powers of one variable under one derivative.
struct Series {
    variable: usize,
    derivative: Vec<u32>,
}

impl Series {
    /// A function's Taylor series stands under the same derivative as the function.
    fn may_be_of(&self, form: &Expression) -> bool {
        self.derivative.iter().enumerate().all(|(axis, &q)| form.order(axis, &|_| true) == q)
    }
}

/// Where three terms differ only in their power of a variable; or two do in an ODE, and reach a cube.
fn series(terms: &[&Term]) -> Vec<Series> {
    let monomials = || {
        let plain = terms.iter().filter(|term| !term.is_general());
        plain.filter_map(|term| Some((term.function.powers()?, &term.derivative)))
    };
    let mut found = Vec::new();
    for (powers, derivative) in monomials() {
        for (variable, &power) in powers.iter().enumerate() {
            let is_kin = |(others, under): &(&[u32], &Vec<u32>)| {
                *under == derivative
                    && (0..powers.len()).all(|v| v == variable || others[v] == powers[v])
            };
            let count = monomials().filter(is_kin).count();
            if count >= 3 || (count == 2 && power >= 3 && derivative.len() == 1) {
                found.push(Series { variable, derivative: derivative.clone() });
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use wsindy_model::Function;

    use super::*;

    fn found(terms: &[(&[u32], [u32; 2])]) -> Vec<(usize, Vec<u32>)> {
        let term = |(orders, powers): &(&[u32], [u32; 2])| {
            Term::new(orders.to_vec(), Function::Monomial(powers.to_vec()))
        };
        let terms: Vec<_> = terms.iter().map(term).collect();
        let all = series(&Vec::from_iter(&terms)).into_iter();
        let mut all: Vec<_> = all.map(|series| (series.variable, series.derivative)).collect();
        all.dedup();
        all
    }

    #[test]
    fn a_series_is_powers_of_one_variable_under_one_factor_and_derivative() {
        assert_eq!(found(&[(&[0], [1, 0]), (&[0], [3, 0]), (&[1], [1, 0])]), [(0, vec![0])]);
        assert_eq!(found(&[(&[0], [1, 0]), (&[0], [2, 0]), (&[0], [3, 1])]), []);
        assert_eq!(found(&[(&[0, 0], [1, 0]), (&[0, 0], [3, 0]), (&[2, 0], [2, 0])]), []);
        let flux = [(&[1, 0][..], [1, 1]), (&[1, 0], [1, 2]), (&[1, 0], [1, 3])];
        assert_eq!(found(&flux), [(1, vec![1, 0])]);
    }
}
