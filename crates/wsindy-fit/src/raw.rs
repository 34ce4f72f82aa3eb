//! The weak system as the paper defines it, from the data as they are, and the fits by its methods.

use faer::Mat;
use ndarray::Array2;
use serde_json::{Map, Value, json};
use wsindy_model::{Model, Names, Progress, Result, Trajectory, WeakSystem};

use crate::{
    Convolution, FitOptions,
    data::Surveyed,
    design::{Columns, Unbiased},
    diagnostics,
    plan::Plan,
    settings,
    solvers::{self, Conditioning, Factored},
    verdict::Solution,
};

/// A plan, with the convolutions of its raw columns.
pub(crate) struct RawPlan {
    pub plan: Plan,
    /// General terms are planned anew each time, since their filters follow the data.
    columns: Option<Columns>,
}

/// `[G b]` in internal units, and how it was made.
pub(crate) struct RawSystem {
    pub z: Mat<f64>,
    ways: Vec<Convolution>,
    filter_width: usize,
}

impl RawPlan {
    pub(crate) fn new(plan: Plan, data: &Surveyed, options: &FitOptions) -> Self {
        let Plan { library, design } = &plan;
        let columns = design.is_plain(&library.columns).then(|| {
            design.plan(&design.raw(&library.columns), options.convolution, &data.trajectories())
        });
        Self { plan, columns }
    }

    /// Whether it serves other data on the same grid.
    pub(crate) fn is_reusable(&self) -> bool {
        self.columns.is_some()
    }

    pub(crate) fn settings(&self, options: &FitOptions, system: &RawSystem) -> Map<String, Value> {
        let Plan { library, design } = &self.plan;
        settings::record(options, library, design, &system.ways, system.filter_width)
    }

    /// The system of some trajectories. General terms need the `data` that they are from.
    pub(crate) fn system(
        &self,
        (data, trajectories): (Option<&Surveyed>, &[&Trajectory]),
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<RawSystem> {
        let Plan { library, design } = &self.plan;
        let (filtered, filter_width) =
            design.filtered(trajectories, library.candidates.len(), options)?;
        let filtered: Vec<&Trajectory> = filtered.iter().map(AsRef::as_ref).collect();
        let Unbiased { z, ways } = match (&self.columns, data) {
            (Some(columns), _) => Unbiased {
                z: design.apply(columns, &filtered, progress)?,
                ways: columns.ways.clone(),
            },
            (None, data) => {
                let data = data.expect("only a plan with columns is reused");
                design.raw_sums(&library.columns, (data, &filtered), options, progress)?
            }
        };
        Ok(RawSystem { z, ways, filter_width })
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
        let system = self.system((Some(data), &data.trajectories()), options, progress)?;
        let mut settings = self.settings(options, &system);
        let system = Factored::new(system.z);
        let (mut solutions, thresholds) = self.threshold(&system, options);
        diagnostics::examine(
            &mut solutions,
            &system,
            (data, &self.plan.library, &self.plan.design),
            options,
            progress,
        )?;
        settings.insert("threshold".into(), json!(thresholds));
        let conditioning = Conditioning::new(&system, self.plan.library.listed().len());
        self.plan.model(
            data,
            &self.plan.library.completed(solutions),
            &conditioning,
            (settings, options),
        )
    }

    pub(crate) fn assemble(
        &self,
        data: &Surveyed,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<WeakSystem> {
        let system = self.system((Some(data), &data.trajectories()), options, progress)?;
        let mut system = self.in_data_units(data.names, &system, options);
        system.warnings = self.plan.notes(data);
        Ok(system)
    }

    pub(crate) fn in_data_units(
        &self,
        names: &Names,
        raw: &RawSystem,
        options: &FitOptions,
    ) -> WeakSystem {
        let system = &raw.z;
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
        system.settings = self.settings(options, raw);
        system
    }
}
