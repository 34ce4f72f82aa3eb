//! Finds values for the parameters inside a user's terms, by a search on a sketch.

use wsindy_estimate::Setting;
use wsindy_model::{Progress, Result};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions, Plan, Rows};

use super::starts::listed_forms;
use crate::{
    forms::{Dictionary, Effort, Fit, Trials},
    pilot::SketchPilot,
};

/// A user's forms are few, so that each can be tried from several starts on every base.
const EFFORT: Effort = Effort { rounds: [0, 5], models: 2, forms: 8 };
/// Half of a term's starts may put a pole inside the data. So many hardly all do.
const TRIES: usize = 100;

/// The blueprint with a value for each parameter, and with the models that gave them as seeds.
pub fn started(
    data: &Surveyed,
    mut blueprint: Blueprint,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Blueprint> {
    if !blueprint.parameters.is_empty() {
        let data = data.cautious();
        let plan = Plan::draft(&data, &blueprint, options, Rows::of(options))?;
        let setting = Setting { data: &data, form: &plan.form(&data, options), options, progress };
        search_parameters(
            &SketchPilot::new(setting, &plan.library, &[])?,
            &mut blueprint,
            progress,
        )?;
    }
    Ok(blueprint)
}

/// Gives values to the parameters that stand inside terms, each from the equation that needs it most.
pub fn search_parameters(
    pilot: &SketchPilot,
    blueprint: &mut Blueprint,
    progress: &dyn Progress,
) -> Result<()> {
    let dictionary = Dictionary::new(pilot, listed_forms(pilot, blueprint));
    let mut found = Found::new(blueprint);
    let fields: Vec<_> = pilot.library.equations().map(|(field, _)| field).collect();
    let all_trials = fields.iter().map(|&field| Trials::new(pilot, &dictionary, field, progress));
    let all_trials = all_trials.collect::<Result<Vec<_>>>()?;
    progress.begin("Searching for the parameters", (fields.len() * EFFORT.rounds[1]) as u64);
    for (trials, field) in all_trials.iter().zip(fields) {
        let fits = trials.search(EFFORT, progress)?;
        found.add(trials, &dictionary, &fits, field);
        let seed =
            |fit: &Fit| fit.members.iter().map(|m| trials.form(m).expression.clone()).collect();
        blueprint.seeds[field].extend(fits.first().map(seed));
    }
    found.give(blueprint, &dictionary);
    Ok(())
}

/// For each of a user's parameters, a value and how much a model needed the term that gave it.
pub(crate) struct Found(Vec<Option<(f64, f64)>>);

impl Found {
    pub(crate) fn new(blueprint: &Blueprint) -> Self {
        Self(vec![None; blueprint.parameters.len()])
    }

    /// Takes the values in one equation's best model. A term that it lacks is put where it does most.
    pub(crate) fn add(
        &mut self,
        trials: &Trials,
        dictionary: &Dictionary,
        fits: &[Fit],
        field: usize,
    ) {
        let Some(best) = fits.first() else { return };
        let mut members: Vec<_> = best.members.iter().cloned().zip(trials.needs(best)).collect();
        members.retain(|(member, _)| trials.is_defined(member));
        for (index, form) in dictionary.forms.iter().enumerate() {
            let is_due =
                form.listed.is_some() && !form.unknowns.is_empty() && form.fields.contains(&field);
            if is_due && members.iter().all(|(member, _)| member.form != index) {
                let fitted = fits.iter().flat_map(|fit| &fit.members).filter(|m| m.form == index);
                let tried =
                    fitted.take(TRIES).cloned().chain(trials.starts_of(index, best).take(TRIES));
                members.extend({ tried }.find(|member| trials.is_defined(member)).zip(Some(0.0)));
            }
        }
        for (member, need) in
            members.iter().filter(|(member, _)| trials.form(member).listed.is_some())
        {
            for (unknown, &value) in trials.form(member).unknowns.iter().zip(&member.values) {
                let held = &mut self.0[unknown.parameter];
                if held.is_none_or(|(_, most)| *need > most) {
                    *held = Some((value, *need));
                }
            }
        }
    }

    pub(crate) fn give(self, blueprint: &mut Blueprint, dictionary: &Dictionary) {
        for (parameter, found) in blueprint.parameters.iter_mut().zip(self.0) {
            parameter.value = found.map(|(value, _)| value).or(parameter.value);
        }
        let listed = dictionary.forms.iter().filter(|form| form.listed.is_some());
        for unknown in listed.flat_map(|form| &form.unknowns) {
            let secant = &mut blueprint.parameters[unknown.parameter].secant;
            *secant = secant.or(unknown.secant);
        }
    }
}
