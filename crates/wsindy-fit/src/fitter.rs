//! The entry points: one fit, one weak system, or a plan for many.

use faer::Mat;
use serde_json::json;
use wsindy_model::{
    Axis, Dataset, Error, Model, Names, Progress, Result, Silent, Term, Trajectory, WeakSystem,
};
use wsindy_weak::Filter;

use crate::{
    FitOptions, Method, data::Surveyed, design::Rows, plan::Plan, refine, solvers::Factored,
};

/// Finds the equations behind the data.
pub fn fit(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    check_method(options)?;
    let data = Surveyed::new(data, options, progress)?;
    match options.method {
        Method::Robust => refine::fit(data, options, progress),
        _ => Plan::new(&data, options, Rows::of(options))?.fit(&data, options, progress),
    }
}

/// Builds G and b as the paper defines them: from the data as it is, or after the options' filter.
pub fn assemble(
    data: &Dataset,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<WeakSystem> {
    options.check()?;
    let as_it_is = FitOptions { keep_outliers: true, ..options.clone() };
    let data = Surveyed::new(data, &as_it_is, progress)?;
    let rows = if options.queries.is_empty() { Rows::of(options) } else { Rows::PLAIN };
    Plan::new(&data, options, rows)?.assemble(&data, options, progress)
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
    plan: Plan,
    /// The names and axes that the plan serves whatever the values, if there are such.
    serves: Option<(Names, Vec<Vec<Axis>>)>,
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
        Ok(Self {
            options: options.clone(),
            plan,
            serves: fixed.then(|| (like.names().clone(), axes())),
        })
    }

    /// The candidate terms.
    pub fn library(&self) -> &[Term] {
        self.plan.library.terms()
    }

    /// The terms of the library that one field's equation may use.
    pub fn candidates(&self, field: usize) -> Vec<&Term> {
        let library = &self.plan.library;
        library.candidates[field].iter().flatten().map(|&j| &library.columns[j]).collect()
    }

    /// As [`fit`].
    pub fn fit(&self, data: &Dataset, progress: &dyn Progress) -> Result<Model> {
        fit(data, &self.options, progress)
    }

    /// The equations and settings alone, as fast as they can be had: with the paper's methods and a
    /// given support, the plan is reused, and there is no noise estimate or verdict.
    pub fn estimate(&self, data: &Dataset, progress: &dyn Progress) -> Result<Model> {
        let Some((system, width)) = self.planned_system(data, progress)? else {
            return self.fit(data, progress);
        };
        let (solutions, thresholds) = self.plan.threshold(&Factored::new(system), &self.options);
        let mut model =
            self.plan.writer(data.names()).model(&solutions, &vec![None; solutions.len()])?;
        model.settings = self.plan.settings(&self.options, width);
        model.settings.insert("threshold".into(), json!(thresholds));
        Ok(model)
    }

    /// As [`assemble`], with the plan reused where it can be.
    pub fn assemble(&self, data: &Dataset, progress: &dyn Progress) -> Result<WeakSystem> {
        match self.planned_system(data, progress)? {
            Some((system, width)) => {
                Ok(self.plan.in_data_units(data.names(), &system, &self.options, width))
            }
            None => assemble(data, &self.options, progress),
        }
    }

    /// A missing value shows as a NaN in the system, and sends the data the long way.
    fn planned_system(
        &self,
        data: &Dataset,
        progress: &dyn Progress,
    ) -> Result<Option<(Mat<f64>, usize)>> {
        let same_grid = |(names, axes): &(Names, Vec<Vec<Axis>>)| {
            let trajectories = data.trajectories().iter();
            names == data.names()
                && trajectories.clone().all(|t| t.arrays().is_some())
                && trajectories.map(Trajectory::axes).eq(axes)
        };
        if !self.serves.as_ref().is_some_and(same_grid) {
            return Ok(None);
        }
        let trajectories: Vec<_> = data.trajectories().iter().collect();
        Ok(Some(self.plan.system(&trajectories, &self.options, progress)?)
            .filter(|(system, _)| system.is_all_finite()))
    }
}
