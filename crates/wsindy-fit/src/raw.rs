//! The weak system as the paper defines it, from the data as they are, and the fits by its methods.

use faer::Mat;
use ndarray::Array2;
use serde_json::{Map, Value, json};
use wsindy_model::{Model, Names, Progress, Result, Trajectory, WeakSystem};

use crate::{
    FitOptions,
    data::Surveyed,
    design::Columns,
    diagnostics,
    plan::Plan,
    settings,
    solvers::{self, Factored},
    verdict::Solution,
};

/// A plan, with the convolutions of its raw columns.
pub(crate) struct RawPlan {
    pub plan: Plan,
    columns: Columns,
}

impl RawPlan {
    pub(crate) fn new(plan: Plan, data: &Surveyed, options: &FitOptions) -> Self {
        let raw = plan.design.raw(&plan.library.columns);
        let columns = plan.design.plan(&raw, options.convolution, &data.trajectories());
        Self { plan, columns }
    }

    pub(crate) fn settings(&self, options: &FitOptions, filter_width: usize) -> Map<String, Value> {
        let Plan { library, design } = &self.plan;
        settings::record(options, library, design, &self.columns.ways, filter_width)
    }

    /// `[G b]` in internal units, and the width of the filter.
    pub(crate) fn system(
        &self,
        trajectories: &[&Trajectory],
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<(Mat<f64>, usize)> {
        let (filtered, width) =
            self.plan.design.filtered(trajectories, self.plan.library.candidates.len(), options)?;
        let filtered: Vec<&Trajectory> = filtered.iter().map(AsRef::as_ref).collect();
        Ok((self.plan.design.apply(&self.columns, &filtered, progress)?, width))
    }

    /// Each equation by the options' thresholding solver, and the thresholds.
    pub(crate) fn threshold(
        &self,
        system: &Factored,
        options: &FitOptions,
    ) -> (Vec<Solution>, Vec<f64>) {
        let Plan { library, design } = &self.plan;
        let solve = |(field, candidates)| {
            let (weights, threshold) =
                solvers::solve(system, (library, &design.units), (field, candidates), options);
            (Solution { field, weights, ..Solution::default() }, threshold)
        };
        library.equations().map(solve).unzip()
    }

    /// The model by one of the paper's methods.
    pub(crate) fn fit(
        &self,
        data: &Surveyed,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<Model> {
        let (system, width) = self.system(&data.trajectories(), options, progress)?;
        let system = Factored::new(system);
        let (mut solutions, thresholds) = self.threshold(&system, options);
        diagnostics::examine(
            &mut solutions,
            &system,
            (data, &self.plan.library, &self.plan.design),
            options,
            progress,
        )?;
        let mut settings = self.settings(options, width);
        settings.insert("threshold".into(), json!(thresholds));
        self.plan.model(data, &solutions, &system, settings)
    }

    pub(crate) fn assemble(
        &self,
        data: &Surveyed,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<WeakSystem> {
        let (system, width) = self.system(&data.trajectories(), options, progress)?;
        let mut system = self.in_data_units(data.names, &system, options, width);
        system.warnings = self.plan.notes(data);
        Ok(system)
    }

    pub(crate) fn in_data_units(
        &self,
        names: &Names,
        system: &Mat<f64>,
        options: &FitOptions,
        width: usize,
    ) -> WeakSystem {
        let scales: Vec<_> = self
            .plan
            .library
            .columns
            .iter()
            .map(|term| self.plan.design.units.column(term))
            .collect();
        let (rows, terms) = (system.nrows(), self.plan.library.terms().len());
        let block = |first: usize, count: usize| {
            Array2::from_shape_fn((rows, count), |(k, j)| {
                system[(k, first + j)] * scales[first + j]
            })
        };
        let (g, b) = (block(0, terms), block(terms, names.fields().len()));
        let (mut centres, mut trajectory) = (Array2::zeros((rows, names.axes().len())), Vec::new());
        for piece in &self.plan.design.pieces {
            for &row in &piece.used {
                for (axis, query) in piece.queries_of(row).into_iter().enumerate() {
                    centres[(trajectory.len(), axis)] = piece.centres[axis][query];
                }
                trajectory.push(piece.index);
            }
        }
        let mut system = WeakSystem::new(
            names.clone(),
            self.plan.library.terms().to_vec(),
            [g, b, centres],
            trajectory,
        );
        system.settings = self.settings(options, width);
        system
    }
}
