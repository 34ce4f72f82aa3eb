//! One choice of library and test functions, and the model that a fit with it gives.

use serde_json::json;
use wsindy_model::{Error, Model, Names, Result, Silent};
use wsindy_weak::Filter;

use crate::{
    FitOptions,
    blueprint::Blueprint,
    data::{Record, Surveyed},
    design::{Design, Needs, Rows},
    divergence,
    library::Library,
    report::Writer,
    robust::Outcome,
    settings,
    solvers::Conditioning,
    verdict::Solution,
};

/// The library and the test functions.
#[derive(Clone)]
pub(crate) struct Plan {
    pub library: Library,
    pub design: Design,
}

impl Plan {
    /// The plan of the options, whose parameters must all have values.
    pub(crate) fn new(data: &Surveyed, options: &FitOptions, rows: Rows) -> Result<Self> {
        let blueprint = Blueprint::new(data.names, options)?;
        Self::at(data, (&blueprint, &blueprint.given_values()?), options, rows)
    }

    /// The plan of a blueprint at some values of its parameters.
    pub(crate) fn at(
        data: &Surveyed,
        blueprint: (&Blueprint, &[f64]),
        options: &FitOptions,
        rows: Rows,
    ) -> Result<Self> {
        let mut plan = Self::unchecked(data, blueprint, options, rows)?;
        let Self { library, design } = &mut plan;
        design.notes.extend(design.check_domains(library.listed(), data, options)?);
        Ok(plan)
    }

    /// The plan from which a blueprint's parameters are searched. Their values are placeholders.
    pub(crate) fn draft(
        data: &Surveyed,
        blueprint: &Blueprint,
        options: &FitOptions,
        rows: Rows,
    ) -> Result<Self> {
        Self::unchecked(data, (blueprint, &blueprint.placeholders()), options, rows)
    }

    /// A plan whose terms may not be defined on all of the data.
    fn unchecked(
        data: &Surveyed,
        blueprint: (&Blueprint, &[f64]),
        options: &FitOptions,
        rows: Rows,
    ) -> Result<Self> {
        Self::check(data, options)?;
        let most_rows = |orders: &[u32]| Needs { options, orders, rows }.most_rows(data);
        let library = Library::new(data, blueprint, options, most_rows)?;
        let design = Design::new(data, &library, options, rows)?;
        design.units.check(&library.columns)?;
        Ok(Self { library, design })
    }

    /// Refuses data and options that no library suits.
    fn check(data: &Surveyed, options: &FitOptions) -> Result<()> {
        Needs::check(options, data)?;
        if data.active_fields().next().is_none() {
            return Err(Error::input(
                format!("every field is constant: {:?}", data.names.fields()),
                "Give data that changes, or choose other --fields",
            ));
        }
        let irregular = |record: &Record| record.is_masked() || !record.is_even();
        if options.filter != Filter::None && data.records.iter().any(irregular) {
            return Err(Error::input(
                "--filter needs evenly spaced data without gaps",
                "Leave the filter out; the method robust needs none",
            ));
        }
        Ok(())
    }

    pub(crate) fn writer<'a>(&'a self, names: &'a Names) -> Writer<'a> {
        Writer { names, library: &self.library, units: &self.design.units }
    }

    pub(crate) fn notes(&self, data: &Surveyed) -> Vec<String> {
        [&data.warnings[..], &data.set_aside_notes(), &self.library.notes, &self.design.notes]
            .concat()
    }

    /// The model that `robust` found.
    pub(crate) fn robust_model(
        &self,
        data: &Surveyed,
        outcome: Outcome,
        options: &FitOptions,
    ) -> Result<Model> {
        let mut settings = settings::record(options, &self.library, &self.design, &outcome.ways, 1);
        settings.insert("joint".into(), json!(outcome.joint));
        settings.insert("noise_kind".into(), json!(data.noise_kinds()));
        settings.insert("keep_outliers".into(), json!(options.keep_outliers));
        settings.insert("set_aside".into(), data.set_aside_record());
        let mut model =
            self.model(data, &outcome.solutions, &outcome.conditioning, (settings, options))?;
        let selected = outcome.solutions.iter().flat_map(|solution| &solution.weights);
        let proposed = selected.filter(|(j, _)| self.library.is_proposed(*j));
        let proposed: Vec<_> = proposed.map(|&(j, _)| self.library.columns[j].clone()).collect();
        model.warnings.extend(self.design.check_domains(&proposed, data, options)?);
        model.warnings.extend(outcome.notes);
        let is_incomplete = |s: &Solution| s.residual.is_too_large && s.weights.len() > 1;
        if self.library.recipe.is_some()
            && !options.wide
            && outcome.solutions.iter().any(is_incomplete)
        {
            model.warnings.push("If the law may not be a polynomial, try --wide.".into());
        }
        model.parameters = outcome.parameters;
        Ok(model)
    }

    pub(crate) fn model(
        &self,
        data: &Surveyed,
        solutions: &[Solution],
        conditioning: &Conditioning,
        (settings, options): (serde_json::Map<String, serde_json::Value>, &FitOptions),
    ) -> Result<Model> {
        let writer = self.writer(data.names);
        let mut model = writer.model(solutions, &data.redundancies)?;
        model.noise = data.sigma();
        model.settings = settings;
        model.settings.insert("sigma".into(), json!(model.noise));
        model.settings.insert("data_used".into(), json!(self.design.share_used(data)));
        model.noise.truncate(data.names.fields().len());
        model.warnings = self.notes(data);
        let velocity = &self.library.velocity;
        model.warnings.extend(divergence::check(velocity, &self.design, (data, options), &Silent)?);
        writer.judge(&mut model, data, solutions, conditioning);
        Ok(model)
    }
}
