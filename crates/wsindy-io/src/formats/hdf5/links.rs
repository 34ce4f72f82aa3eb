//! Links to other files, and other names for what a file holds. Neither is followed.

use std::collections::VecDeque;

use rust_hdf5::LinkClass;
use wsindy_model::{Error, Result};

use crate::{
    hdf5::{Reader, guarded},
    naming::{argument, axis_like},
    variable::{Arrays, Variable},
};

/// The library searches the whole file to list one group, so only so many are listed, from the root.
const MAX_GROUPS: usize = 256;

/// Adds the links to what is skipped.
pub(super) fn list(file: &Reader, found: &mut Arrays) -> Result<()> {
    let mut groups = VecDeque::from([file.file.root_group()]);
    for _ in 0..MAX_GROUPS {
        let Some(group) = groups.pop_front() else { break };
        for name in guarded(|| group.link_names())? {
            let path = format!("{}/{name}", group.name()).trim_start_matches('/').to_owned();
            match guarded(|| group.link_class(&name)) {
                Ok(LinkClass::External { file, path: target }) => {
                    let link = format!("a link to {target} in {file}, which is not followed");
                    found.warnings.push(format!("{path} is {link}"));
                    found.skip(&path, link)?;
                    if found.variables.iter().all(is_coordinate) && found.question.is_none() {
                        found.question = Some(Error::input(
                            format!(
                                "{path} lies in {file}, and links to other files are not followed"
                            ),
                            format!(
                                "Give that file as a further FILE, with --fields {}",
                                argument([format!("{name}={target}")])
                            ),
                        ));
                    }
                }
                Ok(LinkClass::Soft { path: target }) if found.get(&path).is_none() => {
                    found.skip(&path, format!("another name for {target}"))?;
                }
                Ok(LinkClass::Hard) => groups.extend(guarded(|| group.group(&name)).ok()),
                _ => {}
            }
        }
    }
    Ok(())
}

fn is_coordinate(variable: &Variable) -> bool {
    variable.shape.is_empty()
        || (variable.shape.len() == 1 && (variable.is_scale || axis_like(&variable.name)))
}
