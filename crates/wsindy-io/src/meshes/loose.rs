//! Files that are one series together: frames that no index lists, and a series for each field.

use std::{collections::HashMap, path::PathBuf};

use wsindy_model::Result;

use super::series::{Series, Source};
use crate::{
    Entry,
    producers::{numbers, template},
};

/// A run among the files that were given.
pub(crate) struct Run {
    /// The index of its first file.
    pub file: usize,
    /// Its file, or the pattern of its files.
    pub path: PathBuf,
    pub series: Series,
}

/// Joins the series of several `files` into runs, and lists what each holds.
pub(crate) fn gather(files: Vec<Run>) -> Result<Vec<Run>> {
    let (loose, mut runs): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|run| run.series.is_loose);
    runs.extend(if loose.len() > 1 { by_name(loose) } else { loose });
    let mut all = Vec::<Run>::new();
    for mut run in runs {
        run.series.list().map_err(|error| error.about(run.path.display()))?;
        match all.iter_mut().find(|other| complements(&other.series, &run.series)) {
            Some(other) => {
                other.series.entries.extend(run.series.entries);
                for (frame, more) in other.series.frames.iter_mut().zip(run.series.frames) {
                    frame.sources.extend(more.sources);
                }
            }
            None => all.push(run),
        }
    }
    Ok(all)
}

/// Whether two series have the same times, and each has an array that the other lacks.
fn complements(a: &Series, b: &Series) -> bool {
    let moments =
        |series: &Series| Vec::from_iter(series.frames.iter().map(|f| (f.time, f.number)));
    let is_new = |entry: &Entry, to: &Series| to.entries.iter().all(|old| old.name != entry.name);
    let adds = |a: &Series, b| a.entries.iter().any(|entry| is_new(entry, b));
    moments(a) == moments(b) && adds(a, b) && adds(b, a)
}

/// Each frame goes by the last number in its path that others vary.
fn by_name(files: Vec<Run>) -> Vec<Run> {
    let names: Vec<_> = files.iter().map(|file| file.path.display().to_string()).collect();
    let mut counts = HashMap::<String, usize>::new();
    for name in &names {
        numbers(name).iter().for_each(|at| *counts.entry(template(name, at)).or_default() += 1);
    }
    let mut runs = Vec::<Run>::new();
    for (mut file, name) in files.into_iter().zip(names) {
        let at = numbers(&name).into_iter().rfind(|at| counts[&template(&name, at)] > 1);
        let pattern = at.as_ref().map_or("the frames".into(), |at| template(&name, at));
        let frame = &mut file.series.frames[0];
        frame.number = at.and_then(|at| name[at].parse().ok());
        frame.sources = vec![Source::File(std::mem::replace(&mut file.path, pattern.into()), name)];
        match runs.iter_mut().find(|run| run.path == file.path) {
            Some(run) => run.series.frames.append(&mut file.series.frames),
            None => runs.push(file),
        }
    }
    for run in &mut runs {
        run.series
            .frames
            .sort_by(|a, b| a.number.unwrap_or(0.0).total_cmp(&b.number.unwrap_or(0.0)));
    }
    runs
}
