//! Parts into `results.h5`. The same fits always give the same bytes.

use std::collections::HashMap;

use wsindy_io::{Output, hdf5::Writer};
use wsindy_model::{Error, Progress, Result, Term};

use super::{
    Summary,
    spool::Spool,
    summary::{Outcome, Sample},
};
use crate::directory::{Directory, Fit, Key, Ledger, RESULTS, unwritable};

/// The version of `results.h5` that is written. All earlier ones are read.
pub const RESULTS_FORMAT: u32 = 2;

/// The fits that are held in memory between writes.
const BLOCK: usize = 1024;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Integer,
    Flag,
    Float,
}

/// The columns under `/trials`. The last is there only if it was recorded.
const COLUMNS: [(&str, Kind); 11] = [
    ("method", Kind::Integer),
    ("stride", Kind::Integer),
    ("sigma", Kind::Float),
    ("m", Kind::Integer),
    ("trial", Kind::Integer),
    ("exact", Kind::Flag),
    ("subset", Kind::Flag),
    ("error", Kind::Float),
    ("failed", Kind::Flag),
    ("reason", Kind::Integer),
    ("concentration", Kind::Float),
];

pub(super) fn columns(concentration: bool) -> &'static [(&'static str, Kind)] {
    &COLUMNS[..COLUMNS.len() - usize::from(!concentration)]
}

/// What a merge found.
#[derive(Clone, Debug)]
pub struct Merged {
    /// The summary of `results.h5` as it now stands.
    pub summary: Summary,
    /// The fits that no sound part holds.
    pub missing: u64,
    /// The fits that several parts hold. Each is counted once.
    pub repeated: u64,
    /// Missing trials, damaged or foreign parts, and failed fits.
    pub warnings: Vec<String>,
}

impl Directory {
    /// Writes `results.h5` from the sound parts, even if trials are missing. An earlier one with
    /// more fits than an incomplete merge would have is kept, unless `force` is set.
    pub fn merge(&self, force: bool, progress: &dyn Progress) -> Result<Merged> {
        let ledger = self.ledger(|_| true, progress)?;
        let (done, path) = (ledger.done(), self.path.join(RESULTS));
        let missing = self.design().fits() - done;
        let mut warnings = ledger.warnings();
        warnings.extend(self.missing(&ledger));
        let earlier = (missing > 0 && !force).then(|| Summary::read(&path).ok()).flatten();
        let summary = match earlier.filter(|earlier| earlier.fits() > done) {
            Some(earlier) => {
                let (path, more) = (path.display(), earlier.fits() - done);
                warnings.push(format!(
                    "{path} is kept, since it holds {more} fits more than the parts; \
                     `wsindy merge --force` replaces it"
                ));
                earlier
            }
            None if done == 0 => {
                return Err(Error::input(
                    [warnings, vec!["no trial has finished".into()]].concat().join("\n"),
                    "Run the study first",
                )
                .about(self.path.display()));
            }
            None => Table::new(self, &ledger).write(&Output::replacing(path), progress)?,
        };
        let failed: u64 = ledger.cells.iter().map(|cell| cell.failed).sum();
        if let Some(reason) = ledger.reasons.iter().find(|reason| !reason.is_empty()) {
            warnings.push(format!(
                "{failed} fits failed and count as not recovered; one reason: {reason}"
            ));
        }
        Ok(Merged { summary, missing, repeated: ledger.repeated, warnings })
    }
}

/// The layout of one `results.h5`. A fit's *record* is its [`COLUMNS`], then its coefficients.
struct Table<'a> {
    directory: &'a Directory,
    ledger: &'a Ledger,
    terms: Vec<String>,
    places: HashMap<String, usize>,
    /// Sorted, so that the first is the empty one.
    reasons: Vec<&'a str>,
    /// Each cell's first slot in the spool.
    starts: Vec<u64>,
}

impl<'a> Table<'a> {
    fn new(directory: &'a Directory, ledger: &'a Ledger) -> Self {
        let truth = &directory.solution.truth;
        let true_terms = truth.equations.iter().flat_map(|equation| &equation.terms);
        let true_terms = true_terms.map(|weighted| Fit::name_of(&truth.names, &weighted.term));
        let (mut terms, mut places) = (Vec::new(), HashMap::new());
        for name in true_terms.chain(ledger.terms.iter().cloned()) {
            places.entry(name.clone()).or_insert_with(|| {
                terms.push(name);
                terms.len() - 1
            });
        }
        let given = ledger.reasons.iter().map(String::as_str).filter(|reason| !reason.is_empty());
        let starts = ledger
            .cells
            .iter()
            .scan(0, |next, cell| Some(std::mem::replace(next, *next + cell.bound())));
        let (reasons, starts) = ([""].into_iter().chain(given).collect(), starts.collect());
        Self { directory, ledger, terms, places, reasons, starts }
    }

    fn equations(&self) -> usize {
        self.directory.solution.truth.equations.len()
    }

    /// Equations × terms, row by row.
    fn dense<'t>(&self, terms: impl Iterator<Item = &'t (usize, String, f64)>) -> Vec<f64> {
        let mut dense = vec![0.0; self.equations() * self.terms.len()];
        for (equation, name, coefficient) in terms {
            if let Some(place) = self.places.get(name) {
                dense[equation * self.terms.len() + place] += *coefficient;
            }
        }
        dense
    }

    fn record(&self, key: Key, fit: &Fit) -> Vec<f64> {
        let failed = !fit.reason.is_empty();
        let columns: [f64; COLUMNS.len()] = [
            key.method as f64,
            fit.stride as f64,
            fit.sigma,
            fit.m as f64,
            fit.trial as f64,
            fit.exact.into(),
            fit.subset.into(),
            fit.error,
            failed.into(),
            self.reasons.partition_point(|reason| *reason < fit.reason.as_str()) as f64,
            fit.concentration,
        ];
        let coefficients = self.dense(fit.terms.iter()).into_iter();
        columns.into_iter().chain(coefficients.map(|w| if failed { f64::NAN } else { w })).collect()
    }

    fn sort(&self, progress: &dyn Progress) -> Result<Spool> {
        let (directory, design) = (self.directory, self.directory.design());
        let full = |error| unwritable(&directory.path, &error);
        let width = COLUMNS.len() + self.equations() * self.terms.len();
        let mut spool = Spool::new(&directory.path, width).map_err(full)?;
        progress.begin("Merging", self.ledger.parts.len() as u64);
        // Backwards, so that of a repeated fit the first copy stays, as in the ledger.
        for part in self.ledger.parts.iter().rev() {
            for fit in Directory::fits_in(part)? {
                if let Some(key) = directory.key_of(&fit) {
                    let slot = self.starts[design.index(key)] + fit.trial;
                    spool.put(slot, &self.record(key, &fit)).map_err(full)?;
                }
            }
            progress.advance(1)?;
        }
        Ok(spool)
    }

    fn write(&self, output: &Output, progress: &dyn Progress) -> Result<Summary> {
        let (directory, design) = (self.directory, self.directory.design());
        let spool = self.sort(progress)?;
        let mut file = Writer::create(output, RESULTS_FORMAT)?;
        self.write_names(&mut file)?;
        let fits = self.ledger.done() as usize;
        let columns = columns(design.concentration);
        for (name, kind) in columns {
            let allocate = match kind {
                Kind::Integer => Writer::allocate::<i64>,
                Kind::Flag => Writer::allocate::<i8>,
                Kind::Float => Writer::allocate::<f64>,
            };
            allocate(&mut file, &format!("trials/{name}"), &[fits])?;
        }
        file.allocate::<f64>("coefficients", &[fits, self.equations(), self.terms.len()])?;

        let full = |error| unwritable(&directory.path, &error);
        let (mut cells, mut row) = (Vec::new(), 0);
        for ((key, tally), start) in design.keys().zip(&self.ledger.cells).zip(&self.starts) {
            let mut records = spool.records(tally.trials().map(|t| start + t)).map_err(full)?;
            let mut sample = Sample::default();
            for _ in (0..tally.done).step_by(BLOCK) {
                let block: Vec<_> =
                    records.by_ref().take(BLOCK).collect::<std::io::Result<_>>().map_err(full)?;
                block.iter().for_each(|record| sample.add(outcome(record)));
                write_rows(&mut file, columns, row, &block)?;
                row += block.len();
                progress.advance(0)?;
            }
            cells.extend((tally.done > 0).then(|| sample.summarise(directory, key)));
        }
        let summary = Summary::new(directory, cells);
        summary.write(&mut file)?;
        file.finish().map(|()| summary)
    }

    fn write_names(&self, file: &mut Writer) -> Result<()> {
        let (truth, names) = (&self.directory.solution.truth, &self.directory.solution.truth.names);
        file.settings(&self.directory.settings())?;
        let left_sides = (truth.equations.iter())
            .map(|e| names.term_text(&Term::time_derivative(names, e.field, e.time_order)));
        file.strings("equations", &left_sides.collect::<Vec<_>>())?;
        file.strings("terms", &self.terms)?;
        file.strings("reasons", &self.reasons)?;
        let shape = [self.equations(), self.terms.len()];
        file.numbers("truth", &shape, &self.dense(Fit::terms_of(truth).iter()))
    }
}

fn outcome(record: &[f64]) -> Outcome {
    let columns: &[f64; COLUMNS.len()] = record.first_chunk().expect("a record starts with them");
    let [_, _, _, m, _, exact, subset, error, failed, _, concentration] = *columns;
    let [exact, subset, failed] = [exact, subset, failed].map(|flag| flag != 0.0);
    Outcome { m: m as u64, exact, subset, failed, error, concentration }
}

fn write_rows(
    file: &mut Writer,
    columns: &[(&str, Kind)],
    first: usize,
    block: &[Vec<f64>],
) -> Result<()> {
    for (index, (name, kind)) in columns.iter().enumerate() {
        let (path, values) = (format!("trials/{name}"), block.iter().map(|record| record[index]));
        match kind {
            Kind::Integer => file.rows(&path, first, &values.map(|v| v as i64).collect::<Vec<_>>()),
            Kind::Flag => file.rows(&path, first, &values.map(|v| v as i8).collect::<Vec<_>>()),
            Kind::Float => file.rows(&path, first, &values.collect::<Vec<_>>()),
        }?;
    }
    let values: Vec<_> =
        block.iter().flat_map(|record| &record[COLUMNS.len()..]).copied().collect();
    file.rows("coefficients", first, &values)
}
