//! Links to other files, and other names for what a file holds. Neither is followed.

use std::collections::VecDeque;

use rust_hdf5::LinkClass;
use wsindy_model::Result;

use super::{Reader, reader::guarded};
use crate::variable::Arrays;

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
                    found.warnings.push(format!(
                        "{path} is {link} (`h5copy -f ext` copies what a link leads to)"
                    ));
                    found.skip(&path, link)?;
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
