//! Tells an ODE that passed its test only by more noise than was measured, which may be the part of
//! another law that its terms miss. A short search is made among all the shapes.

use wsindy_estimate::{Adequacy, CLOSE_GAP, Setting};
use wsindy_model::{Result, Silent, expression::Expression, feasible};
use wsindy_search::{Dictionary, Effort, Fit, Offers, Trials, shapes_pilot};
use wsindy_system::FitOptions;

use crate::{attempts::Attempt, solution::Solution, verdict::Doubt};

const EFFORT: Effort = Effort { rounds: [1, 1], models: 1, forms: 2 };

/// Casts doubt on each equation that one shape would shorten at about the same cost, or clearly improve.
pub(crate) fn mark_stand_ins(attempt: &mut Attempt, options: &FitOptions) -> Result<()> {
    let Attempt { data, plan, outcome, is_raised, .. } = attempt;
    let is_open = |solution: &&mut Solution| {
        solution.adequacy() == Adequacy::Within
            && solution.doubt.is_none()
            && plan.library.candidates[solution.field].is_some()
    };
    let suspects: Vec<_> = outcome.solutions.iter_mut().filter(is_open).collect();
    let is_raised = *is_raised && data.names.space_dimensions() == 0;
    if !is_raised || plan.library.recipe.is_none() || options.keep_all || suspects.is_empty() {
        return Ok(());
    }
    let mut library = plan.library.clone();
    // The parameters have their values by now.
    library.origins.fill(None);
    let setting = Setting { data, form: &plan.form(data, options), options, progress: &Silent };
    // Gaps may leave no rows for a sketch, and the fit stands without one.
    let Some(pilot) = feasible(shapes_pilot(setting, &mut library))? else { return Ok(()) };
    let mut offers = Offers::new(&pilot, options.time_order());
    offers.of_single_quantities();
    let dictionary = Dictionary::new(&pilot, offers.forms());
    for solution in suspects {
        let trials = Trials::new(&pilot, &dictionary, solution.field, &Silent)?;
        let fits = trials.search(EFFORT, &Silent)?;
        let shape =
            |fit: &Fit| fit.members.iter().find(|m| trials.form(m).listed.is_none()).cloned();
        let plain =
            fits.iter().find(|fit| shape(fit).is_none()).map_or(f64::INFINITY, |fit| fit.cost);
        let strictest =
            fits.iter().filter(|fit| shape(fit).is_none()).map(|fit| trials.strict_cost(fit));
        let strictest = strictest.fold(f64::INFINITY, f64::min);
        let is_rival = |fit: &&Fit| {
            let is_shorter = fit.members.len() < solution.weights.len();
            fit.cost < plain + CLOSE_GAP && (is_shorter || trials.strict_cost(fit) < strictest)
        };
        let mut rivals = fits
            .iter()
            .filter(is_rival)
            .filter(|fit| fit.members.iter().all(|member| trials.is_defined(member)));
        if let Some(member) = rivals.find_map(shape) {
            let (form, symbols) = (trials.form(&member), &pilot.sketch.symbols);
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
