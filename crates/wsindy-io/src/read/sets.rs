//! Files that each hold a stretch of one run, and are read as one.

use super::file::File;
use crate::{
    contents::Contents,
    producers::{Set, join_sets},
    variable::Arrays,
};

fn arrays(file: &File) -> Option<&Arrays> {
    if let Contents::Arrays(found) = &file.contents { Some(found) } else { None }
}

/// Joins each set to the one that it follows, in whatever order they are given.
pub(super) fn join(files: Vec<File>) -> Vec<File> {
    let sets: Vec<_> = files.iter().map(|file| Set::of(&file.path, arrays(file)?)).collect();
    let next = |&i: &usize| {
        let own = sets[i].as_ref()?;
        sets.iter().position(|other| other.as_ref().is_some_and(|other| other.follows(own)))
    };
    let later: Vec<_> = (0..files.len()).filter_map(|i| next(&i)).collect();
    let run = |first: usize| {
        let chain: Vec<_> = std::iter::successors(Some(first), next)
            .take(files.len())
            .filter_map(|i| arrays(&files[i]))
            .collect();
        (chain.len() > 1).then(|| Contents::Arrays(join_sets(&chain)))
    };
    let runs: Vec<_> = (0..files.len()).map(|i| (!later.contains(&i)).then(|| run(i))).collect();
    let joined = |(file, run): (File, Option<Option<Contents>>)| {
        Some(File { contents: run?.unwrap_or(file.contents), ..file })
    };
    files.into_iter().zip(runs).filter_map(joined).collect()
}
