//! NumPy's npy, and npz, which is a zip of them. Pickled objects are skipped, never loaded.

use std::io::{self, Read, Seek};

use ndarray::{ArrayD, ShapeBuilder};
use wsindy_model::{Error, Result};
use zip::ZipArchive;

use crate::{
    fault::{damaged, unreadable},
    limits::{Budget, MAX_RANK, count},
    scalar::{Class, Scalar, read_records},
    time_units::Tick,
    variable::{Arrays, Variable},
};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// Far above the header or the record of any table.
const MAX_HEADER_BYTES: usize = 1 << 20;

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

/// One member of a record; a plain array has one with no name.
struct Member {
    name: String,
    descr: String,
    size: usize,
    /// The type of its real and imaginary parts, and how many of them it has.
    parts: Option<(Scalar, usize)>,
}

fn array(
    from: &mut dyn Read,
    name: Option<&str>,
    budget: &mut Budget,
    found: &mut Arrays,
) -> Result<()> {
    let path = name.unwrap_or("u");
    let header = header(from)?;
    let bad_header = || damaged(format!("the header of {path} cannot be read"));
    let after = |key: &str| Some(header.split_once(key)?.1.split_once(':')?.1.trim_start());
    let fortran = after("'fortran_order'").ok_or_else(bad_header)?.starts_with("True");
    let shape = after("'shape'").and_then(shape).ok_or_else(bad_header)?;
    let Some(members) = after("'descr'").and_then(members) else {
        return found.skip(path, "objects or nested records");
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
    let mut columns = read_records(from, count(&shape) as usize, stride, &wanted)?.into_iter();
    for member in members {
        let path = match (name, member.name.as_str()) {
            (_, "") => path.to_owned(),
            (None, member) => member.to_owned(),
            (Some(name), member) => format!("{name}/{member}"),
        };
        let Some((scalar, parts)) = member.parts else {
            found.skip(&path, member.descr)?;
            continue;
        };
        let tick = Tick::read(&member.descr);
        let part = |mut values: Vec<f64>| {
            if let Some(tick) = tick {
                tick.convert(&mut values);
            }
            ArrayD::from_shape_vec(shape.clone().set_f(fortran), values).map_err(damaged)
        };
        let parts = columns.by_ref().take(parts).map(part).collect::<Result<_>>()?;
        let mut variable = Variable::in_memory(&path, scalar, parts);
        variable.anonymous = name.is_none() && member.name.is_empty();
        variable.units = tick.map(|tick| tick.unit.to_owned());
        found.add(variable)?;
    }
    Ok(())
}

fn header(from: &mut dyn Read) -> Result<String> {
    let mut start = [0; 8];
    from.read_exact(&mut start).map_err(unreadable)?;
    let mut length = [0; 4];
    from.read_exact(&mut length[..if start[6] == 1 { 2 } else { 4 }]).map_err(unreadable)?;
    let length = u32::from_le_bytes(length) as usize;
    if !start.starts_with(MAGIC) || length > MAX_HEADER_BYTES {
        return Err(damaged("an array has no npy header"));
    }
    let mut header = vec![0; length];
    from.read_exact(&mut header).map_err(unreadable)?;
    Ok(crate::text::encoding::decode_narrow(&header).replace('"', "'"))
}

/// Reads `(256, 101)`.
fn shape(text: &str) -> Option<Vec<usize>> {
    let lengths = text.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    let lengths = lengths.filter(|length| !length.is_empty());
    let shape: Option<Vec<_>> = lengths.map(|n| n.trim_end_matches('L').parse().ok()).collect();
    shape.filter(|shape| shape.len() <= MAX_RANK)
}

/// Reads `'<f8'` or `[('t', '<f8'), ('u', '<f4')]`.
fn members(text: &str) -> Option<Vec<Member>> {
    let Some(list) = text.strip_prefix("[(") else {
        return Some(vec![member("", text.split('\'').nth(1)?)?]);
    };
    let pair = |pair: &str| match pair.split('\'').collect::<Vec<_>>()[..] {
        ["", name, _, descr, ""] => member(name, descr),
        _ => None,
    };
    list.split_once(")]")?.0.split("), (").map(pair).collect()
}

fn member(name: &str, descr: &str) -> Option<Member> {
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let size = usize::from(code.get(1..)?.split('[').next()?.parse::<u16>().ok()?);
    let scalar =
        |class, parts| Some((Scalar::new(class, size / parts, descr.starts_with('>'))?, parts));
    let parts = match code.as_bytes()[0] {
        b'f' => scalar(Class::Float, 1),
        b'c' => scalar(Class::Float, 2),
        b'i' | b'M' | b'm' => scalar(Class::Signed, 1),
        b'u' | b'b' => scalar(Class::Unsigned, 1),
        _ => None,
    };
    let size = if code.starts_with('U') { 4 * size } else { size };
    Some(Member { name: name.into(), descr: format!("type {descr}"), size, parts })
}
