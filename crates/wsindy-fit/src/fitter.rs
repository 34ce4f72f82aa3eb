//! The entry points: one fit, one weak system, or a plan for many.

use tracing::debug;
use wsindy_model::{
    Axis, Dataset, Error, Model, Names, Progress, Result, Silent, Term, Trajectory, WeakSystem,
};
use wsindy_paper::{RawPlan, RawSystem};
use wsindy_points::on_lattice;
use wsindy_select::{
    Stated, Writer, fit_library, fit_raw, fit_stated, fit_weak, is_beyond_doubt, solve_raw,
};
use wsindy_shooting::Posed;
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, Factored, FitOptions, Library, Method, Plan, Rows};
use wsindy_weak::Filter;

use crate::{
    flow::fit_any_flow,
    kinds::{fit_any_kind, fit_written_kind, states_a_kind},
    ode::{Answer, evident_order, fit_ode, suits_a_path},
};

/// Finds the equations behind the data.
pub fn fit(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    check_method(options)?;
    let data = &*on_lattice(data, options.memory(), progress)?;
    let plain = |data: &Dataset, options: &FitOptions| match options.method {
        Method::Robust if options.equations.is_some() => fit_stated(data, options, progress),
        Method::Robust => {
            fit_any_kind(data, options, &|data, options| robust(data, options, progress), progress)
        }
        _ => thresholded(data, options, progress),
    };
    // From outside the pool, each of thousands of small products would wait for a thread to wake.
    rayon::scope(|_| {
        fit_written_kind(data, options, &plain, progress)?.map_or_else(|| plain(data, options), Ok)
    })
}

/// An ODE's terms are selected by its path, if one can be solved, and all others by the weak residual.
fn robust(data: &Surveyed, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    if options.keep_all {
        return fit_library(data, options, progress)?.model(options);
    }
    let weak = || {
        let options =
            FitOptions { time_order: evident_order(data, options, progress)?, ..options.clone() };
        fit_any_flow(data, &options, &|data, options| fit_weak(data, options, progress), progress)
    };
    match suits_a_path(data).then(|| fit_ode(data, options, None, progress)).transpose()? {
        Some(Answer::OfPart(part)) if is_beyond_doubt(&part) => {
            debug!("Scoring all of the record by the weak residual: its paths would cost too much");
            let time_order = part.equations.iter().map(|equation| equation.time_order).max();
            let whole = fit_weak(data, &FitOptions { time_order, ..options.clone() }, progress)?;
            Ok(if is_beyond_doubt(&whole) { whole } else { *part })
        }
        Some(Answer::Law(model) | Answer::OfPart(model)) => Ok(*model),
        Some(Answer::Unsolved) => {
            // A weak residual alone does not tell an ODE's imitation from its law.
            let mut model = fit_weak(
                data,
                &FitOptions { wide: options.searches_shapes(), ..options.clone() },
                progress,
            )?;
            model.warnings.push(
                "No path through the data could be solved, so the weak form alone chose the terms."
                    .into(),
            );
            Ok(model)
        }
        Some(Answer::TooLong) => {
            debug!("Scoring by the weak residual: paths of so long a record would cost too much");
            weak()
        }
        None => weak(),
    }
}

/// A fit by one of the paper's methods. They estimate no parameter, so `robust` does that first.
fn thresholded(given: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    let data = Surveyed::new(given, options, progress)?;
    let mut blueprint = Blueprint::new(data.names, options)?;
    let mut parameters = Vec::new();
    if !blueprint.parameters.is_empty() {
        let (method, filter) = Default::default();
        let own = FitOptions { method, filter, threshold: None, ..options.clone() };
        parameters =
            fit_library(&Surveyed::new(given, &own, progress)?, &own, progress)?.outcome.parameters;
        for (parameter, name) in blueprint.parameters.iter_mut().zip(blueprint.symbols.parameters())
        {
            let found = parameters.iter().find(|found| found.name == *name);
            parameter.value = found.map(|found| found.value).or(parameter.value);
        }
    }
    let plan =
        Plan::at(&data, (&blueprint, &blueprint.given_values()?), options, Rows::of(options))?;
    let mut model = fit_raw(&RawPlan::new(plan, &data, options), &data, options, progress)?;
    model.parameters = parameters;
    Ok(model)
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
        ("a delay, a map or process noise", states_a_kind(data, options)),
    ];
    if let Some((option, _)) = selecting.iter().find(|(_, is_given)| *is_given) {
        return Err(Error::input(
            format!("{option} gives no weak system with one column for each term and field"),
            "Leave it out, and list the terms with --terms or --add-terms",
        ));
    }
    let as_it_is = FitOptions { keep_outliers: true, ..options.clone() };
    let data = on_lattice(data, options.memory(), progress)?;
    let data = Surveyed::new(&data, &as_it_is, progress)?;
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

/// The library of options that have parameters, with placeholders for those.
fn drafted(like: &Dataset, options: &FitOptions) -> Result<Library> {
    let blueprint = match options.equations {
        Some(_) => Stated::new(like.names(), options)?.blueprint,
        None => Blueprint::new(like.names(), options)?,
    };
    let data = Surveyed::new(like, options, &Silent)?;
    Ok(Plan::draft(&data, &blueprint, options, Rows::of(options))?.library)
}

/// A checked fit, planned once for many data sets on one grid.
pub struct Fitter {
    options: FitOptions,
    /// A stated ODE that is solved has none, and nor has a law of another kind.
    library: Option<Library>,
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
        if states_a_kind(like, options) || like.is_scattered() {
            return Ok(Self { options: options.clone(), library: None, reusable: None });
        }
        if options.equations.is_some() || options.parameters.is_some() {
            let is_solved =
                options.equations.is_some() && Posed::if_needed(like, options)?.is_some();
            let library = (!is_solved).then(|| drafted(like, options)).transpose()?;
            return Ok(Self { options: options.clone(), library, reusable: None });
        }
        let data = Surveyed::new(like, options, &Silent)?;
        let plan = Plan::new(&data, options, Rows::of(options))?;
        let plain = data.records.iter().all(|r| r.holes == 0 && r.is_even())
            && data.redundancies.iter().all(Option::is_none);
        let fixed = plain && !options.support.is_empty() && options.method != Method::Robust;
        let axes = || like.trajectories().iter().map(|t| t.axes().to_vec()).collect();
        let library = Some(plan.library.clone());
        let raw = fixed.then(|| RawPlan::new(plan, &data, options)).filter(RawPlan::is_reusable);
        let reusable = raw.map(|raw| Reusable { raw, names: like.names().clone(), axes: axes() });
        Ok(Self { options: options.clone(), library, reusable })
    }

    /// The candidate terms.
    pub fn library(&self) -> &[Term] {
        self.library.as_ref().map_or(&[], Library::terms)
    }

    /// The terms of the library that one field's equation may use.
    pub fn candidates(&self, field: usize) -> Vec<&Term> {
        let Some(library) = &self.library else { return Vec::new() };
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
        let (solutions, thresholds) = solve_raw(raw, &Factored::new(system.z), &self.options);
        let mut model = Writer::new(data.names(), &raw.plan).model(&solutions)?;
        model.settings = settings;
        model.settings.insert("threshold".into(), thresholds);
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
