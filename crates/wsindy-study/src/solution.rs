//! The fine solution: clean data with their true equations.

use std::path::Path;

use wsindy_io::{Output, ReadOptions, Settings, hdf5::Reader};
use wsindy_model::{Dataset, Error, Model, Progress, Result, expression::Expression, significant};
use wsindy_sim::SimulateOptions;
use xxhash_rust::xxh64::Xxh64;

use crate::{
    file::{Design, Source, Study},
    memory,
};

/// Its file in a study directory.
pub(crate) const SOLUTION: &str = "solution.h5";
/// Discretisation alone stays well under this.
const DOUBTFUL_RESIDUAL: f64 = 0.05;

#[derive(Debug)]
pub(crate) struct Solution {
    /// In memory.
    pub data: Dataset,
    pub truth: Model,
    /// The standard deviation of all fields' values together, which scales noise ratios.
    pub spread: f64,
    /// Of the names, coordinates and values.
    pub checksum: String,
    pub warnings: Vec<String>,
}

impl Solution {
    /// Simulates the study's system, or reads its data.
    pub fn compute(study: &Study, progress: &dyn Progress) -> Result<Self> {
        match &study.source {
            Source::System { system, .. } => {
                memory::require_for(&study.design, system)?;
                let (data, run) = system.simulate_with(&SimulateOptions::default(), progress)?;
                let model = system.model();
                let data = match &model.statement {
                    Some(statement) => {
                        wsindy_fit::measurements(&data, &statement.columns(), model.names.inputs())?
                    }
                    None => data,
                };
                Self::new(study, data, run.warnings)
            }
            Source::Data { paths, .. } if study.resolved && paths[0].ends_with(SOLUTION) => {
                Self::load(study, &paths[0])
            }
            Source::Data { paths, options, .. } => {
                Self::read(study, paths, options).map(|solution| solution.doubted(progress))
            }
        }
    }

    /// Warns of true equations that the data do not obey, since no fit could then recover them.
    fn doubted(mut self, progress: &dyn Progress) -> Self {
        // Data that cannot be scored cannot be fitted either, and the plan says why.
        let residuals = wsindy_fit::weak_residuals(&self.truth, &self.data, progress);
        for (equation, residual) in self.truth.equations.iter().zip(residuals.unwrap_or_default()) {
            if residual.relative > DOUBTFUL_RESIDUAL {
                self.warnings.push(format!(
                    "the data do not obey the truth {}: its relative residual is {}",
                    self.truth.equation_text(equation),
                    significant(residual.relative, 2)
                ));
            }
        }
        self
    }

    /// Reads what [`save`](Self::save) wrote, and checks that it still is the study's solution.
    pub fn load(study: &Study, path: &Path) -> Result<Self> {
        let solution = Self::read(study, &[path], &ReadOptions::default())?;
        let file = Reader::open(path)?;
        let fault = if file.attribute_text("", "checksum").as_ref() != Some(&solution.checksum) {
            Some("the values do not match their checksum")
        } else if file.attribute_text("", "fingerprint") != Some(solution.fingerprint()) {
            Some("it solves other equations than the study's")
        } else {
            None
        };
        if let Some(fault) = fault {
            return Err(Error::input(fault, "Copy the file again").about(path.display()));
        }
        Ok(Self { warnings: vec![], ..solution })
    }

    pub fn save(&self, output: &Output, seed: u64) -> Result<()> {
        let settings = Settings::from_iter([
            ("equations".into(), self.truth.to_string().into()),
            ("seed".into(), seed.into()),
            ("checksum".into(), self.checksum.as_str().into()),
            ("fingerprint".into(), self.fingerprint().into()),
        ]);
        wsindy_io::write_data(output, &self.data, &settings)
    }

    /// Tells these data and equations from any others.
    pub fn fingerprint(&self) -> String {
        let mut hash = Checksum::default();
        hash.text(&self.checksum);
        for equation in &self.truth.equations {
            hash.numbers(&[equation.time_order.into(), equation.terms.len() as f64]);
            for weighted in &equation.terms {
                hash.text(&Expression::from(&weighted.term).text((&self.truth.names).into()));
                hash.numbers(&[weighted.coefficient]);
            }
            equation.process_noise.iter().for_each(|noise| hash.numbers(&[noise.factor]));
        }
        self.truth.incompressible.iter().for_each(|&field| hash.numbers(&[field as f64]));
        hash.hex()
    }

    fn read(study: &Study, paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let mut options = options.clone();
        options.memory = Some(u64::MAX);
        let reading = wsindy_io::read(paths, &options)?;
        Self::new(study, reading.dataset, reading.warnings)
    }

    fn new(study: &Study, data: Dataset, warnings: Vec<String>) -> Result<Self> {
        let names = data.names();
        let truth = match &study.source {
            Source::System { system, .. } => system.model().clone(),
            Source::Data { truth, .. } => {
                let mut model =
                    Model::parse(names.clone(), truth).map_err(|error| error.about("truth"))?;
                // The true equations leave the pressure out where the methods do.
                let velocities = study.design.methods.iter().map(|m| &m.options.incompressible);
                if let Some(velocity) = velocities.max_by_key(|velocity| velocity.len()) {
                    model.incompressible = names.velocity(velocity)?;
                }
                model
            }
        };
        let mut hash = Checksum::default();
        names.variables().iter().chain(names.axes()).for_each(|name| hash.text(name));
        hash.numbers(&[names.fields().len() as f64]);
        for (index, trajectory) in data.trajectories().iter().enumerate() {
            trajectory.axes().iter().for_each(|axis| hash.numbers(axis.coordinates()));
            (0..trajectory.variables()).for_each(|v| hash.numbers(values(&data, index, v)));
        }
        Ok(Self { spread: spread(&data), checksum: hash.hex(), data, truth, warnings })
    }
}

impl Design {
    /// The noise levels as standard deviations.
    pub(crate) fn sigmas(&self, solution: &Solution) -> Vec<f64> {
        let scale = if self.ratios { solution.spread } else { 1.0 };
        self.levels.iter().map(|level| level * scale).collect()
    }
}

/// One variable of one trajectory of a data set in memory.
pub(crate) fn values(data: &Dataset, trajectory: usize, variable: usize) -> &[f64] {
    let arrays = data.trajectories()[trajectory].arrays().expect("a study's data are in memory");
    arrays[variable].as_slice().expect("a trajectory's arrays are row-major")
}

/// Each `(trajectory, field)` of a data set.
pub(crate) fn fields(data: &Dataset) -> impl Iterator<Item = (usize, usize)> + use<> {
    let count = data.names().fields().len();
    (0..data.trajectories().len()).flat_map(move |t| (0..count).map(move |field| (t, field)))
}

fn spread(data: &Dataset) -> f64 {
    let all = || fields(data).flat_map(|(t, f)| values(data, t, f)).filter(|v| v.is_finite());
    let count = all().count() as f64;
    let mean = all().sum::<f64>() / count;
    (all().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt()
}

/// A hash that is the same on every platform and in every version.
#[derive(Default)]
pub(crate) struct Checksum(Xxh64);

impl Checksum {
    pub fn text(&mut self, text: &str) {
        self.0.update(&(text.len() as u64).to_le_bytes());
        self.0.update(text.as_bytes());
    }

    pub fn numbers(&mut self, numbers: &[f64]) {
        let mut block = [[0; 8]; 64];
        for chunk in numbers.chunks(block.len()) {
            for (bytes, number) in block.iter_mut().zip(chunk) {
                *bytes = if number.is_nan() { [0xff; 8] } else { number.to_le_bytes() };
            }
            self.0.update(block[..chunk.len()].as_flattened());
        }
    }

    pub fn hex(&self) -> String {
        format!("{:016x}", self.0.digest())
    }
}
