//! Selects each equation's terms by the whitened weak residual: alone, and then together.

mod alternation;

mod joint;
mod ladder;
mod stand_in;
#[cfg(test)]
mod tests;

use faer::Mat;
use rayon::prelude::*;
use wsindy_estimate::verdict::Doubt;
use wsindy_estimate::{
    Allowance, Budget, Covariances, Finalist, Lattice, NoisySystem, Regression, Setting, allowance,
};
use wsindy_model::{Error, Parameter, Result};
use wsindy_search::{Supports, erased_waves, overlooked, shortlists, usable_candidates};
use wsindy_survey::Kick;
use wsindy_system::{
    Accuracy, Conditioning, Factored, Library, Unbiased, noise_of, shortlist_length,
};
use wsindy_weak::Convolution;

use crate::solution::{RivalFit, Solution, completed};
use alternation::{Moves, Selector};
pub(crate) use ladder::ladder;

/// A form with more parameters only restates a term if their columns differ by under this share.
const RESTATED: f64 = 0.02;

/// What the estimator found.
pub struct Outcome {
    /// One for each equation.
    pub solutions: Vec<Solution>,
    /// How far the columns depend on each other.
    pub conditioning: Conditioning,
    /// The moments that the equations miss by far.
    pub kicks: Vec<Kick>,
    /// Whether the equations were fitted together.
    pub joint: bool,
    /// How each axis was summed.
    pub ways: Vec<Convolution>,
    /// What the user should know.
    pub notes: Vec<String>,
    /// The estimates inside the terms.
    pub parameters: Vec<Parameter>,
}

/// All that one fit works on.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    setting: Setting<'a>,
    library: &'a Library,
    system: NoisySystem<'a>,
}

/// One field's equation, fitted by itself.
struct Alone {
    field: usize,
    regression: Regression,
    finalist: Finalist,
    budget: Budget,
}

/// An equation, and the model that its solution was tested as.
pub(super) struct Tested {
    regression: Regression,
    finalist: Finalist,
}

/// Fits every equation.
pub(crate) fn select_terms(
    setting: Setting,
    library: &Library,
    budget: &Budget,
) -> Result<Outcome> {
    let Setting { data, form, options, progress } = setting;
    let columns = &library.columns;
    let noise = noise_of(&data.levels(), columns, options);
    let (erased, notes) = erased_waves(data, library, form.units(), &noise, options)?;
    let Unbiased { z, ways } = form.columns(columns, progress)?;
    let penalties = library.penalties(z.nrows() as f64);
    let usable = usable_candidates(library, &z, &erased);
    let listed = match options.keep_all {
        true => usable.iter().map(|(_, all)| all.clone()).collect(),
        false => shortlists(library, &usable, &z, &penalties, form.independent_rows()),
    };
    let measure = |lists: &[Vec<usize>]| {
        let left_sides = library.terms().len()..columns.len();
        Covariances::new(form, columns, [lists.concat(), left_sides.collect()].concat(), progress)
    };
    let (noise, conditioning) = rayon::join(|| measure(&listed), || library.conditioning(&z));
    let noise = noise?;
    let mut errors = None;
    if form.accuracy() == Accuracy::Coarse {
        let rough = form.rough().columns(columns, progress)?;
        errors = Some(noise.in_band_order(rough.z - &z));
    }
    let system = NoisySystem {
        z: &noise.in_band_order(z),
        errors: errors.as_ref(),
        noise: &noise,
        lattice: &Lattice::new(form, noise.model.order()),
        penalties: &penalties,
        allowance: Allowance {
            has_twins: library.listed().len() < library.terms().len(),
            ..allowance(data, options)
        },
        budget,
        progress,
    };
    let problem = Problem { setting, library, system };

    progress.begin("Selecting terms", usable.len() as u64 + 1);
    let alone = usable.par_iter().zip(listed).map(|((field, _), candidates)| {
        let found = problem.alone(*field, candidates, budget.share(usable.len()));
        progress.advance(1).and(found)
    });
    let mut alone = alone.collect::<Result<Vec<_>>>()?;
    let wider = problem.review(&mut alone, &usable, measure)?;
    let system = NoisySystem { noise: wider.as_ref().unwrap_or(&noise), ..system };
    let problem = Problem { system, ..problem };
    let (mut solutions, kicks, joint) = problem.conclude(alone)?;

    progress.advance(1)?;
    // `sin(1.001 x)` is no rival of `sin(x)`.
    let restates = |new: usize, own: usize| {
        library.is_proposed(new) && library.parameters(new) > library.parameters(own) && {
            let [a, b] = [new, own].map(|j| system.z.col(j));
            let lengths = a.squared_norm_l2() * b.squared_norm_l2();
            (a.transpose() * b).powi(2) > (1.0 - RESTATED.powi(2)) * lengths
        }
    };
    solutions.iter_mut().for_each(|solution| solution.drop_restatements(restates));
    let solutions = completed(library, solutions);
    Ok(Outcome { solutions, conditioning, kicks, joint, ways, notes, parameters: Vec::new() })
}

impl Problem<'_> {
    fn alone(&self, field: usize, mut candidates: Vec<usize>, budget: Budget) -> Result<Alone> {
        let system = Selector(NoisySystem { budget: &budget, ..self.system });
        let left = self.library.left_side(field);
        if self.setting.options.keep_all {
            let own = |k, j| system.z[(k, *candidates.get(j).unwrap_or(&left))];
            let factored = Factored::new(Mat::from_fn(system.z.nrows(), candidates.len() + 1, own));
            let mut independent =
                factored.solve(&Vec::from_iter(0..candidates.len()), candidates.len()).into_iter();
            candidates.retain(|_| independent.next().flatten().is_some());
        }
        let mut regression = Regression::new(left, candidates);
        let finalist = if self.setting.options.keep_all {
            let finalist = system.keep_all(&regression)?;
            system.allow_for_colour(&mut regression, finalist, Moves::None)?
        } else {
            let finalist = system.select(
                &regression,
                self.setting.form.independent_rows(),
                &self.library.seeds[field],
            )?;
            system.allow_for_colour(&mut regression, finalist, Moves::Global)?
        };
        Ok(Alone { field, regression, finalist, budget })
    }

    /// Searches again wherever a term that is on no shortlist would pay its penalty, until none would
    /// or the budget is spent. Returns the covariances of the longer lists, if there are any.
    fn review(
        &self,
        alone: &mut [Alone],
        usable: &[(usize, Vec<usize>)],
        measure: impl Fn(&[Vec<usize>]) -> Result<Covariances>,
    ) -> Result<Option<Covariances>> {
        let mut wider = None;
        let mut is_open = vec![!self.setting.options.keep_all; alone.len()];
        loop {
            let noise = wider.as_ref().unwrap_or(self.system.noise);
            let lists =
                alone.par_iter().zip(usable).zip(&mut is_open).map(|((one, all), is_open)| {
                    let mut list = one.regression.candidates.clone();
                    if *is_open && !one.budget.is_spent() {
                        let system = NoisySystem { noise, budget: &one.budget, ..self.system };
                        let more = overlooked(&system, &one.regression, &one.finalist, &all.1)?;
                        list.extend(more.iter().take(shortlist_length(usable.len())));
                        list.sort_unstable();
                    }
                    *is_open = list != one.regression.candidates;
                    Ok(list)
                });
            let lists = lists.collect::<Result<Vec<_>>>()?;
            if !is_open.contains(&true) {
                return Ok(wider);
            }
            drop(wider.take());
            let noise = &*wider.insert(measure(&lists)?);
            alone.par_iter_mut().zip(lists).zip(&mut is_open).try_for_each(
                |((one, list), is_open)| {
                    if *is_open {
                        let system =
                            Selector(NoisySystem { noise, budget: &one.budget, ..self.system });
                        let before = one.regression.columns_of(one.finalist.weights());
                        one.finalist = system.resume(&mut one.regression, &before, list)?;
                        let after = one.regression.columns_of(one.finalist.weights());
                        *is_open = !after.iter().map(|(j, _)| j).eq(before.iter().map(|(j, _)| j));
                    }
                    Ok::<_, Error>(())
                },
            )?;
        }
    }

    /// The equations' solutions, their kicks, and whether any were fitted together.
    fn conclude(&self, alone: Vec<Alone>) -> Result<(Vec<Solution>, Vec<Kick>, bool)> {
        let budget = self.system.budget;
        let team = alone.iter().enumerate();
        let team = team.filter(|(_, one)| {
            self.setting.data.redundancies[one.field].is_none() && !one.budget.is_spent()
        });
        let team: Vec<_> = team.map(|(i, one)| (i, &one.regression, &one.finalist)).collect();
        let share = budget.share_after(alone.iter().map(|one| &one.budget));
        let system = Selector(NoisySystem { budget: &share, ..self.system });
        let together = joint::refit(&system, &team, self.setting.options.keep_all)?;

        budget.absorb(&share);

        let examined = alone.into_par_iter().enumerate().map(|(i, one)| {
            let shared = together.iter().find(|(other, _)| *other == i);
            let system = NoisySystem { budget: &one.budget, ..self.system };
            let (mut solution, kicks, finalist) = Problem { system, ..*self }.examine(
                one.field,
                &one.regression,
                one.finalist,
                shared.map(|(_, solution)| solution.clone()),
            )?;
            let is_cut_short = !self.setting.options.keep_all
                && (one.budget.is_spent() || (shared.is_some() && share.is_spent()));
            solution.doubt = is_cut_short.then_some(Doubt::CutShort);
            budget.absorb(&one.budget);
            let tested = Tested { regression: one.regression, finalist };
            if !self.setting.options.keep_all {
                solution.steps = tested.steps(self.system.z);
            }
            Ok((solution, kicks, tested))
        });
        let (mut solutions, kicks, models): (Vec<_>, Vec<_>, Vec<_>) =
            examined.collect::<Result<Vec<_>>>()?.into_iter().collect();
        self.qualify(&mut solutions, &models)?;
        Ok((solutions, kicks.concat(), !together.is_empty()))
    }

    /// Adds what the test cannot see to each solution: the error of quadrature, and the doubt that
    /// its powers stand in for another law. The two share one whitening.
    fn qualify(&self, solutions: &mut [Solution], models: &[Tested]) -> Result<()> {
        let series: Vec<_> = solutions.iter().map(|solution| self.series_in(solution)).collect();
        let has_series = series.iter().any(|all| !all.is_empty());
        let sketch = has_series.then(|| self.smooth_sketch()).transpose()?;
        let columns = solutions.iter().flat_map(|s| s.columns(self.library.left_side(s.field)));
        let is_noisy = !models.iter().all(|model| model.finalist.is_exact());
        let rough = self.system.rough(
            self.setting.form,
            (&self.library.columns, columns.collect()),
            is_noisy,
        )?;
        let each = solutions.par_iter_mut().zip(models).zip(series);
        each.try_for_each(|((solution, model), series)| {
            let needs_whitener =
                !series.is_empty() || (rough.is_some() && model.finalist.is_exact());
            let whitener = || self.system.whitener(&model.regression, &model.finalist.weights());
            let whitener = needs_whitener.then(whitener).transpose()?;
            if let Some(rough) = &rough {
                let exact = whitener.as_ref().filter(|_| model.finalist.is_exact());
                let equation = (&solution.weights[..], model.regression.left);
                let changes = self.system.quadrature_errors(equation, rough, exact)?;
                solution
                    .std_errors
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(error, change)| *error = error.hypot(change));
            }

            if let (Some(sketch), Some(whitener)) = (&sketch, &whitener)
                && let Some(term) = self.substitute(model, &series, sketch, whitener)?
            {
                solution.doubt = Some(Doubt::StandIn(term));
            }
            Ok(())
        })
    }

    /// One equation's solution with its residual tested, its kicks, and its model. `shared` is its
    /// solution in the joint fit, if it took part.
    fn examine(
        &self,
        field: usize,
        regression: &Regression,
        mut finalist: Finalist,
        shared: Option<Solution>,
    ) -> Result<(Solution, Vec<Kick>, Finalist)> {
        let regressions = std::slice::from_ref(regression);
        let mut solution;
        if let Some(shared) = shared {
            solution = shared;
            let own = regression.places_of(&solution.weights);
            if !own.iter().map(|(j, _)| j).eq(finalist.estimate.support()) {
                finalist = Selector(self.system).settle(regressions, own, Moves::None)?;
            }
            // The joint fit excludes a paraphrase only if all the other equations are right.
            let Finalist { moments, estimate, .. } = &finalist;
            for other in Supports::of(moments)
                .paraphrases(estimate.support())
                .iter()
                .filter(|_| !self.setting.options.keep_all)
            {
                let weights = regression.columns_of(moments.weights(&other.estimate));
                solution.add_rival(RivalFit::new(other, estimate.support(), weights));
            }
        } else {
            let mut solutions;
            (solutions, finalist) = joint::solutions(
                &Selector(self.system),
                regressions,
                finalist,
                self.setting.options.keep_all,
            )?;
            solution = solutions.remove(0);
        }
        solution.field = field;

        let kicks;
        (solution.residual, kicks) =
            self.system.test(self.setting, &solution.weights, (regression, &finalist));
        solution.drop_distant_rivals(self.system.z, regression.left);
        Ok((solution, kicks, finalist))
    }
}
