//! The weak system as the paper defines it, from the data as they are, and the fits by its methods.

use faer::Mat;
use ndarray::Array2;
use serde_json::{Map, Value};
use wsindy_model::{Names, Progress, Result, Trajectory, WeakSystem};
use wsindy_survey::Surveyed;
use wsindy_system::{Columns, Factored, FitOptions, Plan, Unbiased, at_samples, settings_record};
use wsindy_weak::Convolution;

use crate::solvers::solve_by_thresholding;

/// A plan, with the convolutions of its raw columns.
pub struct RawPlan {
    pub plan: Plan,
    /// General terms are planned anew each time, since their filters follow the data.
    columns: Option<Columns>,
}

/// `[G b]` in internal units, and how it was made.
pub struct RawSystem {
    pub z: Mat<f64>,
    ways: Vec<Convolution>,
    filter_width: usize,
}

/// One field's equation by a thresholding solver.
pub struct Thresholded {
    pub field: usize,
    /// Each selected column, with its coefficient in internal units.
    pub weights: Vec<(usize, f64)>,
    /// The threshold that was used.
    pub threshold: f64,
}

impl RawPlan {
    pub fn new(plan: Plan, data: &Surveyed, options: &FitOptions) -> Self {
        let Plan { library, design } = &plan;
        let columns = design.is_plain(&library.columns).then(|| {
            design.plan(&design.raw(&library.columns), options.convolution, &data.trajectories())
        });
        Self { plan, columns }
    }

    /// Whether it serves other data on the same grid.
    pub fn is_reusable(&self) -> bool {
        self.columns.is_some()
    }

    pub fn settings(&self, options: &FitOptions, system: &RawSystem) -> Map<String, Value> {
        let Plan { library, design } = &self.plan;
        settings_record(options, library, design, &system.ways, system.filter_width)
    }

    /// The system of some trajectories. General terms need the `data` that they are from.
    pub fn system(
        &self,
        (data, trajectories): (Option<&Surveyed>, &[&Trajectory]),
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<RawSystem> {
        let Plan { library, design } = &self.plan;
        let (filtered, filter_width) =
            design.filtered(trajectories, library.candidates.len(), options)?;
        let filtered: Vec<&Trajectory> = filtered.iter().map(AsRef::as_ref).collect();
        let sums = |runs: &[&Trajectory]| match (&self.columns, data) {
            (Some(columns), _) => Ok(Unbiased {
                z: design.apply(columns, runs, progress)?,
                ways: columns.ways.clone(),
            }),
            (None, data) => {
                let data = data.expect("only a plan with columns is reused");
                design.raw_sums(&library.columns, (data, runs), options, progress)
            }
        };
        let Unbiased { z, ways } = at_samples(&filtered, sums)?;
        Ok(RawSystem { z, ways, filter_width })
    }

    /// Each equation by the options' thresholding solver.
    pub fn threshold(&self, system: &Factored, options: &FitOptions) -> Vec<Thresholded> {
        let Plan { library, design } = &self.plan;
        let solve = |(field, candidates)| {
            let (weights, threshold) = solve_by_thresholding(
                system,
                (library, &design.units),
                (field, candidates),
                options,
            );
            Thresholded { field, weights, threshold }
        };
        library.equations().map(solve).collect()
    }

    pub fn assemble(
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

    pub fn in_data_units(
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
