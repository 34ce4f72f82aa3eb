//! NumPy's npy, and npz, which is a zip of them. Pickled objects are skipped, never loaded.

use std::io::{self, Read, Seek};

use ndarray::{ArrayD, ShapeBuilder};
use wsindy_model::{Error, Result};
use zip::ZipArchive;

use super::npy_header::{Header, MAX_HEADER_BYTES, Member};
use crate::{
    fault::{damaged, unreadable},
    limits::{Budget, count},
    naming::{TimeLike, time_like},
    scalar::read_records,
    ticks,
    time_units::Tick,
    variable::{Arrays, Variable},
};

/// Why such an array is skipped.
pub(super) const OBJECTS: &str = "objects or nested records";

/// Reads an npy file, whose array has no name.
pub(super) fn read(from: &mut dyn Read) -> Result<Arrays> {
    let mut found = Arrays::default();
    array(from, None, &mut Budget::new(), &mut found)?;
    Ok(found)
}

pub(super) fn read_archive(archive: &mut ZipArchive<impl Read + Seek>) -> Result<Arrays> {
    let (mut found, mut budget) = (Arrays::default(), Budget::new());
    let mut others = Vec::new();
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        if let Some(name) = name.strip_suffix(".npy") {
            array(&mut entry, Some(name), &mut budget, &mut found)?;
            // Reading to the end checks the entry's checksum.
            io::copy(&mut entry.take(8), &mut io::sink()).map_err(unreadable)?;
        } else {
            others.push(name);
        }
    }
    if found.variables.is_empty() && found.skipped.is_empty() {
        return Err(Error::input(
            "the file is a zip archive, but neither npz nor xlsx",
            "Unpack it, or save the sheet as xlsx or CSV",
        ));
    }
    others.iter().try_for_each(|name| found.skip(name, "not an npy array"))?;
    Ok(found)
}

fn array(
    from: &mut dyn Read,
    name: Option<&str>,
    budget: &mut Budget,
    found: &mut Arrays,
) -> Result<()> {
    let path = name.unwrap_or("u");
    let Some(Header { fortran, shape, members }) = Header::read(from, path)? else {
        return found.skip(path, OBJECTS);
    };
    let (mut wanted, mut stride) = (Vec::new(), 0);
    for member in &members {
        if let Some((scalar, parts)) = member.parts {
            wanted.extend((0..parts).map(|part| (scalar, stride + part * scalar.size)));
        }
        stride += member.size;
    }
    if wanted.is_empty() || count(&shape) == 0 || stride > MAX_HEADER_BYTES {
        return found.skip(path, if wanted.is_empty() { &members[0].descr } else { "empty" });
    }
    budget.spend(path, count(&shape).saturating_mul(wanted.len().max(stride / 8) as u64))?;
    let length = count(&shape) as usize;
    // Times keep their bytes, as an f64 may lose their last digits.
    let is_clock = |member: &Member| {
        let name = if member.name.is_empty() { path } else { &member.name };
        member.descr.contains('[')
            || (time_like(name) > TimeLike::Perhaps
                && member.parts.is_some_and(|(kind, _)| kind.is_long()))
    };
    let mut bytes = Vec::new();
    let columns = if members.iter().any(is_clock) {
        from.take((length * stride) as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        read_records(&mut &bytes[..], length, stride, &wanted)?
    } else {
        read_records(from, length, stride, &wanted)?
    };
    let mut columns = columns.into_iter().zip(wanted);
    for member in &members {
        let path = match (name, member.name.as_str()) {
            (_, "") => path.to_owned(),
            (None, member) => member.to_owned(),
            (Some(name), member) => format!("{name}/{member}"),
        };
        let Some((scalar, parts)) = member.parts else {
            found.skip(&path, &member.descr)?;
            continue;
        };
        let tick = Tick::read(&member.descr);
        let mut units = None;
        let part = |(mut values, (_, offset)): (Vec<f64>, (_, usize))| {
            if let Some(counts) =
                is_clock(member).then(|| scalar.integers(&bytes, stride, offset)).flatten()
            {
                let timed = |tick| {
                    if member.is_date() {
                        ticks::dates(&counts, tick)
                    } else {
                        ticks::durations(&counts, tick)
                    }
                };
                (values, units) = match tick.map(timed) {
                    Some((values, unit)) => (values, Some(unit)),
                    None => (ticks::numbers(&path, &counts), None),
                };
            }
            ArrayD::from_shape_vec(shape.clone().set_f(fortran), values).map_err(damaged)
        };
        let parts = columns.by_ref().take(parts).map(part).collect::<Result<_>>()?;
        let mut variable = Variable::in_memory(&path, scalar, parts);
        variable.anonymous = name.is_none() && member.name.is_empty();
        variable.units = units;
        found.add(variable)?;
    }
    Ok(())
}
