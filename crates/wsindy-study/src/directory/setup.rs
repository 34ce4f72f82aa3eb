//! Checks a study against its data and its directory, and only then writes to the directory.

use std::{fs, path::Path};

use wsindy_io::{Output, read_text};
use wsindy_model::{Error, ErrorKind, Progress, Result};

use super::{
    Directory, FIGURES, PARTS, RESULTS, SLURM, STUDY, claim::Claim, stored_study, unwritable,
};
use crate::{
    file::{Mistakes, Source, Study},
    memory::trials_at_once,
    plan::Plan,
    solution::{SOLUTION, Solution},
};

const HEADER: &str = "# The study of this directory, as wsindy resolved it.\n";

/// Who sets a directory up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Caller {
    /// A run of the whole study.
    Run,
    /// One of so many shards. The others may be doing so too.
    Shard(u64),
    /// `submit`, which has seen that no earlier job is in the queue.
    Submit,
}

impl Directory {
    /// Makes or extends the study's directory.
    pub(crate) fn set_up(
        study: &Study,
        path: &Path,
        caller: Caller,
        progress: &dyn Progress,
    ) -> Result<(Self, Plan)> {
        check_ownership(study, path)?;
        let created: Vec<_> = path.ancestors().take_while(|folder| !folder.exists()).collect();
        fs::create_dir_all(path).map_err(|error| unwritable(path, &error))?;
        let result = Self::fill(study, path, caller, progress);
        if result.is_err() {
            // This fails on a folder that is not empty, as it should.
            let _ = created.iter().try_for_each(fs::remove_dir);
        }
        result
    }

    /// Makes the same checks as [`set_up`](Self::set_up), and writes nothing.
    pub(crate) fn preview(
        study: &Study,
        path: &Path,
        progress: &dyn Progress,
    ) -> Result<(Self, Plan)> {
        Ok(Self::check(study, path, progress)?.0)
    }

    fn fill(
        study: &Study,
        path: &Path,
        caller: Caller,
        progress: &dyn Progress,
    ) -> Result<(Self, Plan)> {
        let file = path.join(SOLUTION);
        let _claim = match file.exists() {
            true => None,
            false if matches!(caller, Caller::Shard(2..)) => {
                Claim::wait(path, || file.exists(), progress)?
            }
            false => Some(Claim::seize(path)),
        };
        let ((mut directory, plan), kept) = Self::check(study, path, progress)?;
        let warning = write_study(study, path, caller)?;
        let (solution, seed) = (&directory.solution, study.design.seed);
        match kept {
            Kept::Sound => {}
            Kept::Damaged => solution.save(&Output::replacing(file), seed)?,
            Kept::Nothing => match create(&file, |output| solution.save(output, seed))? {
                true => {}
                // Another shard was first, and its CPU may round differently.
                false => return Self::preview(study, path, progress),
            },
        }
        directory.solution.warnings.extend(warning);
        Ok((directory, plan))
    }

    fn check(study: &Study, path: &Path, progress: &dyn Progress) -> Result<((Self, Plan), Kept)> {
        // The study file is written first, so look for it second.
        let has_solution = path.join(SOLUTION).exists();
        let stored = check_ownership(study, path)?.filter(|_| has_solution);
        let compute = || {
            Solution::compute(study, progress).map_err(|error| match error.kind() {
                ErrorKind::Interrupted => error,
                _ => error.about(&study.origin),
            })
        };
        let (solution, kept) = match stored.map(|s| Solution::load(&s, &path.join(SOLUTION))) {
            Some(Ok(stored)) => {
                if matches!(study.source, Source::Data { .. }) {
                    refuse_any(path, &compute()?.differences(&stored))?;
                }
                (stored, Kept::Sound)
            }
            Some(Err(error)) => {
                let mut solution = compute()?;
                solution.warnings.push(format!("{}, so it is made again", error.cause()));
                (solution, Kept::Damaged)
            }
            None => (compute()?, Kept::Nothing),
        };
        // Planning takes as much as a trial.
        trials_at_once(1, &study.design, &solution.data).map_err(|e| e.about(&study.origin))?;
        let mut mistakes = Mistakes::default();
        let plan = Plan::new(&study.design, &solution, &mut mistakes);
        let plan = plan.ok_or_else(|| mistakes.into_error(&study.origin))?;
        Ok(((Self::new(path, study.clone(), solution), plan), kept))
    }
}

/// What the directory had of the fine solution.
enum Kept {
    Nothing,
    Damaged,
    Sound,
}

/// Refuses a directory that holds another study or other work. Gives the study that it holds.
fn check_ownership(study: &Study, path: &Path) -> Result<Option<Study>> {
    if path.as_os_str().is_empty() || (path.exists() && !path.is_dir()) {
        return Err(Error::input(
            format!("{:?} is not a directory", path.display()),
            "Give -o a new directory, or the one of this study",
        ));
    }
    let taken = [SOLUTION, PARTS, RESULTS, FIGURES, SLURM].map(|name| path.join(name));
    let taken = taken.iter().find(|entry| entry.exists());
    match (stored_study(path)?, taken) {
        (Some(stored), _) => {
            let found = [study.source_differences(&stored), study.design_differences(&stored)];
            refuse_any(path, &found.concat()).map(|()| Some(stored))
        }
        (None, Some(entry)) => Err(Error::input(
            format!("{} exists, and no {STUDY} beside it says of which study", entry.display()),
            "Give the study a directory of its own with -o",
        )),
        (None, None) => Ok(None),
    }
}

fn refuse_any(path: &Path, differences: &[String]) -> Result<()> {
    if differences.is_empty() {
        return Ok(());
    }
    Err(Error::input(
        format!("{} belongs to a different study: {}", path.display(), differences.join("; ")),
        "Give another directory with -o. A study may only gain trials, strides, noise levels and \
         methods in place",
    ))
}

/// Stores the study, and warns if the stored one has more trials.
///
/// Jobs in a queue read the stored study, and `merge` counts against it. So only a caller who owns
/// the whole directory lowers its trials.
fn write_study(study: &Study, directory: &Path, caller: Caller) -> Result<Option<String>> {
    let path = directory.join(STUDY);
    let text = |study: &Study| format!("{HEADER}{}", study.resolved_table(SOLUTION));
    if create(&path, |output| output.write(text(study)))? {
        return Ok(None);
    }
    let asked = study.design.trials;
    let stored = check_ownership(study, directory)?.map_or(asked, |stored| stored.design.trials);
    let may_lower = match caller {
        Caller::Run => !directory.join(SLURM).exists(),
        Caller::Shard(_) => false,
        Caller::Submit => true,
    };
    let trials = if may_lower { asked } else { asked.max(stored) };
    let text = text(&study.clone().with_trials(trials)?);
    if read_text(&path)? != text {
        Output::replacing(path).write(text)?;
    }
    let place = directory.display();
    Ok((asked < stored).then(|| match may_lower {
        true => format!(
            "the study in {place} shrinks from {stored} trials to {asked}; --trials {stored} restores it"
        ),
        false => format!(
            "this run covers only the first {asked} trials; the study in {place} keeps its {stored}, which `status` and `merge` count"
        ),
    }))
}

/// Writes a new file, and gives false if that name is taken, even by a process that wins a race.
fn create(path: &Path, write: impl FnOnce(&Output) -> Result<()>) -> Result<bool> {
    match Output::new(path, false, &[] as &[&Path]).and_then(|output| write(&output)) {
        Ok(()) => Ok(true),
        Err(_) if path.exists() => Ok(false),
        Err(error) => Err(error),
    }
}
