//! The summary as columns, which is how `results.h5` holds it.

use wsindy_io::hdf5::{Reader, Writer};
use wsindy_model::Result;

use super::{Abscissa, Cell, Column, Estimate, Summary};

type Field<T> = (&'static str, fn(&mut Cell) -> &mut T);

const COUNTS: [Field<u64>; 5] = [
    ("stride", |cell| &mut cell.stride),
    ("m", |cell| &mut cell.m),
    ("points", |cell| &mut cell.points),
    ("trials", |cell| &mut cell.trials),
    ("failed", |cell| &mut cell.failed),
];
const LEVELS: [Field<f64>; 2] =
    [("sigma", |cell| &mut cell.sigma), ("noise_ratio", |cell| &mut cell.noise_ratio)];
/// The last is stored only if it was recorded.
const ESTIMATES: [Field<Estimate>; 6] = [
    ("p_exact", |cell| &mut cell.p_exact),
    ("p_subset", |cell| &mut cell.p_subset),
    ("mean_error", |cell| &mut cell.mean_error),
    ("median_error", |cell| &mut cell.median_error),
    ("slope", |cell| &mut cell.slope),
    ("concentration", |cell| &mut cell.concentration),
];
const SUFFIXES: [&str; 3] = ["", "_low", "_high"];

impl Summary {
    fn estimates(&self) -> &'static [Field<Estimate>] {
        &ESTIMATES[..ESTIMATES.len() - usize::from(!self.concentration)]
    }

    /// The cells as named columns. An estimate `x` gives `x`, `x_low` and `x_high`.
    pub fn columns(&self) -> Vec<(String, Column)> {
        let mut cells = self.cells.clone();
        let methods = cells.iter().map(|cell| cell.method.clone()).collect();
        let mut columns = vec![("method".into(), Column::Texts(methods))];
        for (name, field) in COUNTS {
            let counts = cells.iter_mut().map(|cell| *field(cell) as i64);
            columns.push((name.into(), Column::Integers(counts.collect())));
        }
        for (name, field) in LEVELS {
            columns
                .push((name.into(), Column::Floats(cells.iter_mut().map(|c| *field(c)).collect())));
        }
        for (name, field) in self.estimates() {
            for (end, suffix) in SUFFIXES.iter().enumerate() {
                let values = cells.iter_mut().map(field).map(|e| [e.value, e.low, e.high][end]);
                columns.push((format!("{name}{suffix}"), Column::Floats(values.collect())));
            }
        }
        columns
    }

    pub(super) fn write(&self, file: &mut Writer) -> Result<()> {
        file.attribute_text("against", self.against.name())?;
        file.attribute_number("complete", i8::from(self.complete))?;
        file.strings("methods", &self.methods)?;
        // h5py cannot open an empty list of strings as this writer stores it.
        if !self.noise_kinds.is_empty() {
            file.strings("noise_kinds", &self.noise_kinds)?;
        }
        let index = |name: &String| self.methods.iter().take_while(|m| *m != name).count() as i64;
        for (name, column) in self.columns() {
            let (path, shape) = (format!("summary/{name}"), [self.cells.len()]);
            match column {
                // The sign of a computed NaN depends on the CPU.
                Column::Floats(values) => {
                    let plain = values.iter().map(|&v| if v.is_nan() { f64::NAN } else { v });
                    file.numbers(&path, &shape, &plain.collect::<Vec<_>>())
                }
                Column::Integers(values) => file.numbers(&path, &shape, &values),
                Column::Texts(names) => {
                    file.numbers(&path, &shape, &names.iter().map(index).collect::<Vec<_>>())
                }
                Column::Flags(_) => unreachable!("a summary has no flags"),
            }?;
        }
        Ok(())
    }

    pub(super) fn from_file(file: &Reader) -> Option<Self> {
        let methods = file.strings("methods").ok()?;
        let indices = file.integers("summary/method").ok()?;
        let blank = |index: &u64| Some(Cell::blank(methods.get(*index as usize)?.clone()));
        let against = file.attribute_text("", "against")?;
        let is_white = !file.datasets().iter().any(|path| path.ends_with("noise_kinds"));
        let mut summary = Self {
            noise_kinds: if is_white { vec![] } else { file.strings("noise_kinds").ok()? },
            title: file.attribute_text("", "title")?,
            against: [Abscissa::M, Abscissa::Points].into_iter().find(|a| a.name() == against)?,
            complete: file.attribute_numbers("", "complete")? == [1.0],
            concentration: file.shape("summary/concentration").is_ok(),
            cells: indices.iter().map(blank).collect::<Option<_>>()?,
            methods,
        };
        let estimates = summary.estimates();
        let mut fill = |name: &str, set: &dyn Fn(&mut Cell, f64)| {
            let values = file.floats(&format!("summary/{name}")).ok()?;
            (values.len() == summary.cells.len())
                .then(|| summary.cells.iter_mut().zip(values).for_each(|(c, value)| set(c, value)))
        };
        for (name, field) in COUNTS {
            fill(name, &|cell, value| *field(cell) = value as u64)?;
        }
        for (name, field) in LEVELS {
            fill(name, &|cell, value| *field(cell) = value)?;
        }
        for (name, field) in estimates {
            fill(name, &|cell, value| field(cell).value = value)?;
            fill(&format!("{name}{}", SUFFIXES[1]), &|cell, value| field(cell).low = value)?;
            fill(&format!("{name}{}", SUFFIXES[2]), &|cell, value| field(cell).high = value)?;
        }
        Some(summary)
    }
}

impl Cell {
    fn blank(method: String) -> Self {
        let (stride, sigma, noise_ratio, m, points, trials, failed) = Default::default();
        let [p_exact, p_subset, mean_error, median_error, slope, concentration] =
            [Estimate::UNKNOWN; 6];
        Self {
            method,
            stride,
            sigma,
            noise_ratio,
            m,
            points,
            trials,
            failed,
            p_exact,
            p_subset,
            mean_error,
            median_error,
            slope,
            concentration,
        }
    }
}
