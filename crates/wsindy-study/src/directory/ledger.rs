//! Which fits a directory's parts hold. It takes one bit for each fit.

use std::{
    collections::BTreeSet,
    fs, io,
    path::{Path, PathBuf},
};

use wsindy_model::{Error, Progress, Result, significant};

use super::{Directory, Fit, Key, PARTS, part::Part};

/// The most parts or cells that one warning names.
const MOST_NAMED: usize = 12;

/// One cell's finished trials.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    bits: Vec<u64>,
    pub done: u64,
    pub failed: u64,
    pub seconds: f64,
}

impl Tally {
    pub fn contains(&self, trial: u64) -> bool {
        self.bits.get((trial / 64) as usize).is_some_and(|word| word >> (trial % 64) & 1 == 1)
    }

    /// No finished trial has a number this high.
    pub fn bound(&self) -> u64 {
        64 * self.bits.len() as u64
    }

    /// The finished trials, ascending.
    pub fn trials(&self) -> impl Iterator<Item = u64> {
        (0..self.bound()).filter(|&trial| self.contains(trial))
    }

    fn add(&mut self, fit: &Fit) {
        let word = (fit.trial / 64) as usize;
        self.bits.resize(self.bits.len().max(word + 1), 0);
        self.bits[word] |= 1 << (fit.trial % 64);
        self.done += 1;
        self.failed += u64::from(!fit.reason.is_empty());
        self.seconds += fit.seconds;
    }

    /// The first few gaps among `trials` trials, as in `0-3, 7, ...`.
    fn gaps(&self, trials: u64) -> String {
        let mut next = 0;
        let gap = |end: u64| {
            let start = std::mem::replace(&mut next, end + 1);
            match end - start {
                0 => None,
                1 => Some(start.to_string()),
                _ => Some(format!("{start}-{}", end - 1)),
            }
        };
        let mut gaps: Vec<_> = self.trials().chain([trials]).filter_map(gap).take(5).collect();
        if let Some(fifth) = gaps.get_mut(4) {
            *fifth = "...".into();
        }
        gaps.join(", ")
    }
}

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    /// In the order of the design's keys.
    pub cells: Vec<Tally>,
    /// The sound parts of this study, sorted by name.
    pub parts: Vec<PathBuf>,
    /// Each damaged part, and what is wrong with it.
    pub damaged: Vec<(PathBuf, Error)>,
    /// Each part of another study, in a sentence.
    foreign: Vec<String>,
    /// Fits that an earlier part also holds.
    pub repeated: u64,
    /// Fits outside the study as it now stands.
    surplus: u64,
    versions: BTreeSet<String>,
    pub terms: BTreeSet<String>,
    pub reasons: BTreeSet<String>,
}

impl Directory {
    /// Reads every part whose file name is `wanted`.
    pub(crate) fn ledger(
        &self,
        wanted: impl Fn(&str) -> bool,
        progress: &dyn Progress,
    ) -> Result<Ledger> {
        let paths = part_paths(&self.path.join(PARTS), wanted)?;
        let (design, identity) = (self.design(), self.identity());
        let cells = design.keys().map(|_| Tally::default()).collect();
        let mut ledger = Ledger { cells, ..Ledger::default() };
        progress.begin("Reading parts", paths.len() as u64);
        for path in paths {
            progress.advance(1)?;
            let part = match Part::read(&path)? {
                Ok(part) => part,
                Err(error) => {
                    ledger.damaged.push((path, error));
                    continue;
                }
            };
            if let Some(conflict) = identity.conflict(&part.identity) {
                let path = path.display();
                ledger.foreign.push(format!("{path} belongs to a study with another {conflict}"));
                continue;
            }
            for fit in part.fits {
                match self.key_of(&fit).map(|key| &mut ledger.cells[design.index(key)]) {
                    None => ledger.surplus += 1,
                    Some(cell) if cell.contains(fit.trial) => ledger.repeated += 1,
                    Some(cell) => {
                        cell.add(&fit);
                        ledger.terms.extend(fit.terms.into_iter().map(|(_, name, _)| name));
                        ledger.reasons.insert(fit.reason);
                    }
                }
            }
            ledger.versions.insert(part.version);
            ledger.parts.push(path);
        }
        Ok(ledger)
    }

    /// The fits of a part that the ledger found sound.
    pub(crate) fn fits_in(part: &Path) -> Result<Vec<Fit>> {
        Ok(Part::read(part)??.fits)
    }

    /// The cell of a fit, unless it lies outside the study.
    pub(crate) fn key_of(&self, fit: &Fit) -> Option<Key> {
        let design = self.design();
        (fit.trial < design.trials).then_some(Key {
            method: design.methods.iter().position(|method| method.name == fit.method)?,
            stride: design.strides.iter().position(|&stride| stride as u64 == fit.stride)?,
            sigma: self.sigmas.iter().position(|&sigma| sigma == fit.sigma)?,
        })
    }

    /// A warning that names the missing trials, if there are any.
    pub(crate) fn missing(&self, ledger: &Ledger) -> Option<String> {
        let design = self.design();
        let short = design.keys().zip(&ledger.cells).filter(|(_, cell)| cell.done < design.trials);
        let lines = short.map(|(key, cell)| {
            let (method, stride) = (&design.methods[key.method].name, design.strides[key.stride]);
            let (sigma, gaps) = (significant(self.sigmas[key.sigma], 4), cell.gaps(design.trials));
            format!("{method}, stride {stride}, sigma {sigma}: trials {gaps}")
        });
        let (missing, all) = (design.fits() - ledger.done(), design.fits());
        listed(&format!("{missing} of {all} fits are missing; the next run computes them"), lines)
    }
}

impl Ledger {
    pub fn done(&self) -> u64 {
        self.cells.iter().map(|cell| cell.done).sum()
    }

    /// What is odd about the parts.
    pub fn warnings(&self) -> Vec<String> {
        let damaged = self.damaged.iter().map(|(_, error)| error.cause().to_owned());
        let versions: Vec<_> = self.versions.iter().map(String::as_str).collect();
        let (surplus, versions_differ) = (self.surplus, versions.len() > 1);
        let warnings = [
            listed("damaged parts are left out, and a run computes their trials again", damaged),
            listed("parts of another study are left out", self.foreign.iter().cloned()),
            (surplus > 0).then(|| {
                format!("{surplus} fits lie outside the study as it stands, and stay in {PARTS}/")
            }),
            versions_differ.then(|| {
                format!("the parts come from wsindy {}, which may differ", versions.join(" and "))
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}

fn listed(heading: &str, mut lines: impl Iterator<Item = String>) -> Option<String> {
    let named: String = lines.by_ref().take(MOST_NAMED).map(|line| format!("\n  {line}")).collect();
    let more = match lines.count() {
        0 => String::new(),
        count => format!("\n  and {count} more"),
    };
    (!named.is_empty()).then(|| format!("{heading}:{named}{more}"))
}

fn part_paths(folder: &Path, wanted: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>> {
    let list = || -> io::Result<Vec<_>> {
        let mut paths = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.ends_with(".h5") && !name.starts_with('.') && wanted(&name) {
                paths.push(entry.path());
            }
        }
        paths.sort();
        Ok(paths)
    };
    match list() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(vec![]),
        other => other.map_err(|error| {
            let cause = format!("{} cannot be listed: {error}", folder.display());
            Error::failure(cause, "Check its permissions")
        }),
    }
}
