//! The entry points: one fit, one weak system, or a plan for many.

use serde_json::json;
use wsindy_model::{
    Axis, Dataset, Error, Model, Names, Progress, Result, Silent, Term, Trajectory, WeakSystem,
};
use wsindy_weak::Filter;

use crate::{
    FitOptions, Method,
    data::Surveyed,
    design::Rows,
    library::Library,
    plan::Plan,
    raw::{RawPlan, RawSystem},
    refine,
    solvers::Factored,
};

/// Finds the equations behind the data.
pub fn fit(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    check_method(options)?;
    let data = Surveyed::new(data, options, progress)?;
    match options.method {
        Method::Robust => refine::fit(data, options, progress),
        _ => {
            let plan = Plan::new(&data, options, Rows::of(options))?;
            RawPlan::new(plan, &data, options).fit(&data, options, progress)
        }
    }
}

/// Builds G and b as the paper defines them: from the data as it is, or after the options' filter.
pub fn assemble(
    data: &Dataset,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<WeakSystem> {
    options.check()?;
    let selecting = [
        ("--equations", options.equations.is_some()),
        ("--incompressible", !options.incompressible.is_empty()),
        ("--wide", options.wide),
    ];
    if let Some((option, _)) = selecting.iter().find(|(_, is_given)| *is_given) {
        return Err(Error::input(
            format!("{option} gives no weak system with one column for each term and field"),
            "Leave it out, and list the terms with --terms or --add-terms",
        ));
    }
    let as_it_is = FitOptions { keep_outliers: true, ..options.clone() };
    let data = Surveyed::new(data, &as_it_is, progress)?;
    let rows = if options.queries.is_empty() { Rows::of(options) } else { Rows::PLAIN };
    RawPlan::new(Plan::new(&data, options, rows)?, &data, options)
        .assemble(&data, options, progress)
}

fn check_method(options: &FitOptions) -> Result<()> {
    if options.method == Method::Robust && options.filter != Filter::None {
        return Err(Error::input(
            "--filter is given with the method robust, which models the unfiltered noise",
            "Leave the filter out, or add --method mstls",
        ));
    }
    options.check()
}

/// A checked fit, planned once for many data sets on one grid.
pub struct Fitter {
    options: FitOptions,
    library: Library,
    reusable: Option<Reusable>,
}

/// A plan that serves these names and axes, whatever the values.
struct Reusable {
    raw: RawPlan,
    names: Names,
    axes: Vec<Vec<Axis>>,
}

impl Fitter {
    /// Checks the options against `like`, and plans for its grid.
    pub fn new(like: &Dataset, options: &FitOptions) -> Result<Self> {
        check_method(options)?;
        let data = Surveyed::new(like, options, &Silent)?;
        let plan = Plan::new(&data, options, Rows::of(options))?;
        let plain = data.records.iter().all(|r| r.holes == 0 && r.is_even())
            && data.redundancies.iter().all(Option::is_none);
        let fixed = plain && !options.support.is_empty() && options.method != Method::Robust;
        let axes = || like.trajectories().iter().map(|t| t.axes().to_vec()).collect();
        let library = plan.library.clone();
        let raw = fixed.then(|| RawPlan::new(plan, &data, options)).filter(RawPlan::is_reusable);
        let reusable = raw.map(|raw| Reusable { raw, names: like.names().clone(), axes: axes() });
        Ok(Self { options: options.clone(), library, reusable })
    }

    /// The candidate terms.
    pub fn library(&self) -> &[Term] {
        self.library.terms()
    }

    /// The terms of the library that one field's equation may use.
    pub fn candidates(&self, field: usize) -> Vec<&Term> {
        let library = &self.library;
        library.candidates[field].iter().flatten().map(|&j| &library.columns[j]).collect()
    }

    /// As [`fit`].
    pub fn fit(&self, data: &Dataset, progress: &dyn Progress) -> Result<Model> {
        fit(data, &self.options, progress)
    }

    /// The equations and settings alone, as fast as they can be had: with the paper's methods and a
    /// given support, the plan is reused, and there is no noise estimate or verdict.
    pub fn estimate(&self, data: &Dataset, progress: &dyn Progress) -> Result<Model> {
        let Some((raw, system)) = self.planned_system(data, progress)? else {
            return self.fit(data, progress);
        };
        let settings = raw.settings(&self.options, &system);
        let (solutions, thresholds) = raw.threshold(&Factored::new(system.z), &self.options);
        let mut model =
            raw.plan.writer(data.names()).model(&solutions, &vec![None; solutions.len()])?;
        model.settings = settings;
        model.settings.insert("threshold".into(), json!(thresholds));
        Ok(model)
    }

    /// As [`assemble`], with the plan reused where it can be.
    pub fn assemble(&self, data: &Dataset, progress: &dyn Progress) -> Result<WeakSystem> {
        match self.planned_system(data, progress)? {
            Some((raw, system)) => Ok(raw.in_data_units(data.names(), &system, &self.options)),
            None => assemble(data, &self.options, progress),
        }
    }

    /// A missing value shows as a NaN in the system, and sends the data the long way.
    fn planned_system(
        &self,
        data: &Dataset,
        progress: &dyn Progress,
    ) -> Result<Option<(&RawPlan, RawSystem)>> {
        let same_grid = |Reusable { names, axes, .. }: &&Reusable| {
            let trajectories = data.trajectories().iter();
            names == data.names()
                && trajectories.clone().all(|t| t.arrays().is_some())
                && trajectories.map(Trajectory::axes).eq(axes)
        };
        let Some(Reusable { raw, .. }) = self.reusable.as_ref().filter(same_grid) else {
            return Ok(None);
        };
        let trajectories: Vec<_> = data.trajectories().iter().collect();
        let system = raw.system((None, &trajectories), &self.options, progress)?;
        Ok(system.z.is_all_finite().then_some((raw, system)))
    }
}
