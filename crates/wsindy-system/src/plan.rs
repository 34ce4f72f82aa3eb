//! One choice of library and test functions.

use wsindy_model::{Error, Result};
use wsindy_survey::{Record, Surveyed};
use wsindy_weak::Filter;

use crate::{
    blueprint::Blueprint,
    design::{Design, Needs, Rows},
    library::Library,
    options::FitOptions,
    weak_form::GridForm,
};

/// The library and the test functions.
#[derive(Clone)]
pub struct Plan {
    pub library: Library,
    pub design: Design,
}

impl Plan {
    /// The plan of the options, whose parameters must all have values.
    pub fn new(data: &Surveyed, options: &FitOptions, rows: Rows) -> Result<Self> {
        let blueprint = Blueprint::new(data.names, options)?;
        Self::at(data, (&blueprint, &blueprint.given_values()?), options, rows)
    }

    /// The plan of a blueprint at some values of its parameters.
    pub fn at(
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
    pub fn draft(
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
        let irregular =
            |record: &Record| record.is_masked() || !record.is_even() || data.is_scattered();
        if options.filter != Filter::None && data.records.iter().any(irregular) {
            return Err(Error::input(
                "--filter needs an evenly spaced grid without gaps",
                "Leave the filter out; the method robust needs none",
            ));
        }
        Ok(())
    }

    /// The weak form of some data under these test functions.
    pub fn form<'a>(&'a self, data: &'a Surveyed, options: &'a FitOptions) -> GridForm<'a> {
        self.design.form(data, options)
    }

    pub fn notes(&self, data: &Surveyed) -> Vec<String> {
        [&data.warnings[..], &data.set_aside_notes(), &self.library.notes, &self.design.notes]
            .concat()
    }
}
