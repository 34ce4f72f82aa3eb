//! One choice of library and test functions, and what can be computed with it.

use faer::Mat;
use ndarray::Array2;
use serde_json::json;
use wsindy_model::{Error, Model, Names, Progress, Result, Trajectory, WeakSystem};
use wsindy_weak::Filter;

use crate::{
    FitOptions,
    data::{Record, Surveyed},
    design::{Columns, Design, Needs, Rows},
    diagnostics,
    library::Library,
    report::Writer,
    robust::Outcome,
    settings,
    solvers::{self, Factored},
    verdict::Solution,
};

/// The library and the test functions, with the convolutions planned.
pub(crate) struct Plan {
    pub library: Library,
    pub design: Design,
    columns: Columns,
}

impl Plan {
    pub(crate) fn new(data: &Surveyed, options: &FitOptions, rows: Rows) -> Result<Self> {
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
        let library =
            Library::new(data, options, |orders| Needs { options, orders, rows }.most_rows(data))?;
        let design = Design::new(data, &library, options, rows)?;
        design.units.check(&library.columns)?;
        let columns =
            design.plan(&design.raw(&library.columns), options.convolution, &data.trajectories());
        Ok(Self { library, design, columns })
    }

    pub(crate) fn writer<'a>(&'a self, names: &'a Names) -> Writer<'a> {
        Writer { names, library: &self.library, units: &self.design.units }
    }

    pub(crate) fn settings(
        &self,
        options: &FitOptions,
        filter_width: usize,
    ) -> serde_json::Map<String, serde_json::Value> {
        settings::record(options, &self.library, &self.design, &self.columns, filter_width)
    }

    fn notes(&self, data: &Surveyed) -> Vec<String> {
        [&data.warnings[..], &data.set_aside_notes(), &self.library.notes, &self.design.notes]
            .concat()
    }

    /// `[G b]` in internal units, and the width of the filter.
    pub(crate) fn system(
        &self,
        trajectories: &[&Trajectory],
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<(Mat<f64>, usize)> {
        let (filtered, width) =
            self.design.filtered(trajectories, self.library.candidates.len(), options)?;
        let filtered: Vec<&Trajectory> = filtered.iter().map(AsRef::as_ref).collect();
        Ok((self.design.apply(&self.columns, &filtered, progress)?, width))
    }

    /// Each equation by the options' thresholding solver, and the thresholds.
    pub(crate) fn threshold(
        &self,
        system: &Factored,
        options: &FitOptions,
    ) -> (Vec<Solution>, Vec<f64>) {
        let solve = |equation| {
            solvers::solve(system, (&self.library, &self.design.units), equation, options)
        };
        self.library.equations().map(solve).unzip()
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
            (data, &self.library, &self.design),
            options,
            progress,
        )?;
        let mut settings = self.settings(options, width);
        settings.insert("threshold".into(), json!(thresholds));
        self.model(data, &solutions, &system, settings)
    }

    /// The model that `robust` found.
    pub(crate) fn robust_model(
        &self,
        data: &Surveyed,
        outcome: Outcome,
        options: &FitOptions,
    ) -> Result<Model> {
        let mut settings = self.settings(options, 1);
        settings.insert("joint".into(), json!(outcome.joint));
        settings.insert("noise_kind".into(), json!(data.noise_kinds()));
        settings.insert("keep_outliers".into(), json!(options.keep_outliers));
        settings.insert("set_aside".into(), data.set_aside_record());
        let mut model = self.model(data, &outcome.solutions, &outcome.factored, settings)?;
        model.warnings.extend(outcome.notes);
        Ok(model)
    }

    fn model(
        &self,
        data: &Surveyed,
        solutions: &[Solution],
        system: &Factored,
        settings: serde_json::Map<String, serde_json::Value>,
    ) -> Result<Model> {
        let writer = self.writer(data.names);
        let mut model = writer.model(solutions, &data.redundancies)?;
        model.noise = data.sigma();
        model.settings = settings;
        model.settings.insert("sigma".into(), json!(model.noise));
        model.settings.insert("data_used".into(), json!(self.design.share_used(data)));
        model.noise.truncate(data.names.fields().len());
        model.warnings = self.notes(data);
        writer.judge(&mut model, data, solutions, system);
        Ok(model)
    }

    pub(crate) fn assemble(
        &self,
        data: &Surveyed,
        options: &FitOptions,
        progress: &dyn Progress,
    ) -> Result<WeakSystem> {
        let (system, width) = self.system(&data.trajectories(), options, progress)?;
        let mut system = self.in_data_units(data.names, &system, options, width);
        system.warnings = self.notes(data);
        Ok(system)
    }

    pub(crate) fn in_data_units(
        &self,
        names: &Names,
        system: &Mat<f64>,
        options: &FitOptions,
        width: usize,
    ) -> WeakSystem {
        let scales: Vec<_> =
            self.library.columns.iter().map(|term| self.design.units.column(term)).collect();
        let (rows, terms) = (system.nrows(), self.library.terms().len());
        let block = |first: usize, count: usize| {
            Array2::from_shape_fn((rows, count), |(k, j)| {
                system[(k, first + j)] * scales[first + j]
            })
        };
        let (g, b) = (block(0, terms), block(terms, names.fields().len()));
        let (mut centres, mut trajectory) = (Array2::zeros((rows, names.axes().len())), Vec::new());
        for piece in &self.design.pieces {
            for &row in &piece.used {
                for (axis, query) in piece.queries_of(row).into_iter().enumerate() {
                    centres[(trajectory.len(), axis)] = piece.centres[axis][query];
                }
                trajectory.push(piece.index);
            }
        }
        let mut system = WeakSystem::new(
            names.clone(),
            self.library.terms().to_vec(),
            [g, b, centres],
            trajectory,
        );
        system.settings = self.settings(options, width);
        system
    }
}
