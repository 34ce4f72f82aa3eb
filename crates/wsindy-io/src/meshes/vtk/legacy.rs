//! VTK's legacy format, up to version 5.1: lines of keywords, each before its numbers, which are text
//! or big-endian bytes.

use std::collections::HashMap;

use wsindy_model::Result;

use super::topology::{self, Extent};
use crate::{
    fault::damaged,
    limits::check_variables,
    meshes::{
        cells::{self, POLYHEDRON},
        numbers::{Bytes, Numbers, parse},
        piece::{Array, Piece, Site},
    },
    naming::excerpt,
    scalar::{Class, Scalar},
};

pub(in crate::meshes) const MARK: &[u8] = b"# vtk DataFile";
const POLYGONAL: [&str; 4] = ["VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"];

/// A line of keywords.
struct Words(Vec<String>);

impl Words {
    fn get(&self, at: usize) -> Result<&str> {
        let word = self.0.get(at).map(String::as_str);
        word.ok_or_else(|| {
            damaged(format!("the line {:?} is too short", excerpt(&self.0.join(" "))))
        })
    }

    fn count(&self, at: usize) -> Result<usize> {
        let word = self.get(at)?;
        word.parse().map_err(|_| damaged(format!("{:?} is not a count", excerpt(word))))
    }

    /// A name, in which `%20` is a space.
    fn name(&self, at: usize) -> Result<String> {
        let mut parts = self.get(at)?.split('%');
        let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
        for part in parts {
            match part.get(..2).and_then(|code| u8::from_str_radix(code, 16).ok()) {
                Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
                None => bytes.extend(format!("%{part}").bytes()),
            }
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

struct Cursor<'a> {
    file: &'a Bytes,
    at: usize,
    is_binary: bool,
}

impl Cursor<'_> {
    fn rest(&self) -> &[u8] {
        &self.file[self.at..]
    }

    fn take(&mut self, bytes: usize) -> Result<Bytes> {
        if bytes > self.rest().len() {
            return Err(damaged("it ends too soon"));
        }
        self.at += bytes;
        Ok(self.file.part(self.at - bytes..self.at))
    }

    fn line(&mut self) -> Result<Bytes> {
        let end = self.rest().iter().position(|&byte| byte == b'\n');
        self.take(end.map_or(self.rest().len().max(1), |end| end + 1))
    }

    fn is_at(&self, keyword: &str) -> bool {
        let start = self.rest().trim_ascii_start().get(..keyword.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(keyword.as_bytes()))
    }

    /// The next line that is not blank.
    fn words(&mut self) -> Result<Words> {
        self.at = self.file.len() - self.rest().trim_ascii_start().len();
        let line = self.line()?;
        Ok(Words(
            String::from_utf8_lossy(&line).split_whitespace().take(8).map(String::from).collect(),
        ))
    }

    /// The next `count` values, unless their `kind` is not one of numbers.
    fn values(&mut self, count: usize, kind: &str) -> Result<Option<Numbers>> {
        let values = match (scalar(kind), self.is_binary) {
            (Some(scalar), true) => {
                Some(Numbers::binary(self.take(count.saturating_mul(scalar.size))?, scalar))
            }
            (None, true) if kind == "bit" => self.take(count.div_ceil(8)).map(|_| None)?,
            (None, _) if kind.ends_with("string") => {
                (0..count).try_for_each(|_| self.skip_text()).map(|()| None)?
            }
            (None, true) => return Err(damaged(format!("{:?} is no type", excerpt(kind)))),
            (_, false) => {
                let mut rest = self.rest();
                for _ in 0..count {
                    rest = rest.trim_ascii_start();
                    let word = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
                    rest = rest.get(word.max(1)..).ok_or_else(|| damaged("it ends too soon"))?;
                }
                Some(Numbers::text(self.take(self.rest().len() - rest.len())?))
            }
        };
        if self.is_at("METADATA") {
            self.words()?;
            // A blank line ends it, but is also the name of a component that has none.
            while !self.rest().is_empty()
                && (!self.line()?.trim_ascii().is_empty() || self.is_at("INFORMATION"))
            {
            }
        }
        Ok(values)
    }

    /// In binary, the first two bits of a text's length say how many bytes that length has.
    fn skip_text(&mut self) -> Result<()> {
        if !self.is_binary {
            return self.line().map(drop);
        }
        let first = self.take(1)?[0];
        let more = self.take([7, 3, 1, 0][usize::from(first >> 6)])?;
        let length =
            more.iter().fold(u64::from(first & 63), |all, &byte| (all << 8) | u64::from(byte));
        self.take(length as usize).map(drop)
    }

    fn numbers(&mut self, count: usize, kind: &str) -> Result<Numbers> {
        self.values(count, kind)?.ok_or_else(|| damaged("its mesh is not given in numbers"))
    }

    /// The number of cells, and a list of each one's number of points and those.
    fn cells(&mut self, words: &Words) -> Result<(usize, Numbers)> {
        let (count, size) = (words.count(1)?, words.count(2)?);
        if !self.is_at("OFFSETS") {
            return Ok((count, self.numbers(size, "int")?));
        }
        let mut next = |count| self.words().and_then(|words| self.numbers(count, words.get(1)?));
        let (starts, nodes) = (next(count)?, next(size)?);
        let ends = Numbers::derived("ends", vec![starts], |all| {
            Ok(all[0].iter().skip(1).copied().collect())
        });
        Ok((count.saturating_sub(1), topology::with_ends(nodes, ends)))
    }
}

fn scalar(kind: &str) -> Option<Scalar> {
    let kind = kind.to_ascii_lowercase();
    let unsigned = kind.strip_prefix("unsigned_").or(kind.strip_prefix("vtktypeu"));
    let class = if unsigned.is_some() { Class::Unsigned } else { Class::Signed };
    let (class, size) = match unsigned.or(kind.strip_prefix("vtktype")).unwrap_or(&kind) {
        "float" | "float32" => (Class::Float, 4),
        "double" | "float64" => (Class::Float, 8),
        "char" | "signed_char" | "int8" => (class, 1),
        "short" | "int16" => (class, 2),
        "int" | "vtkidtype" | "int32" => (class, 4),
        "long" | "int64" => (class, 8),
        _ => return None,
    };
    Scalar::new(class, size, true)
}

/// What the sections of a file have given so far.
#[derive(Default)]
struct Sections {
    /// The points, the cells and the coordinates by their keywords, each with its count.
    lists: HashMap<String, (usize, Numbers)>,
    /// The numbers on the line of a keyword such as `ORIGIN`.
    settings: HashMap<String, Vec<f64>>,
    /// Where the arrays now lie, and the number of such places.
    site: Option<(Site, usize)>,
    arrays: Vec<Array>,
    skipped: Vec<(String, String)>,
    time: Option<f64>,
}

impl Sections {
    fn read(&mut self, cursor: &mut Cursor) -> Result<()> {
        let words = cursor.words()?;
        let keyword = words.get(0)?.to_ascii_uppercase();
        let tuples = self.site.map_or(0, |(_, count)| count);
        let bytes = if cursor.is_binary { "unsigned_char" } else { "float" };
        let mut list = |each: usize, kind: &str| {
            Ok((words.count(1)?, cursor.numbers(words.count(1)?.saturating_mul(each), kind)?))
        };
        let list = match keyword.as_str() {
            "POINTS" => Some(list(3, words.get(2)?)),
            "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => Some(list(1, words.get(2)?)),
            "CELL_TYPES" => Some(list(1, "int")),
            other if other == "CELLS" || POLYGONAL.contains(&other) => Some(cursor.cells(&words)),
            _ => None,
        };
        if let Some(list) = list {
            self.lists.insert(keyword, list?);
            return Ok(());
        }
        let mut array = |cursor: &mut Cursor, components, kind| {
            self.array(cursor, words.name(1)?, [components, tuples], kind)
        };
        match keyword.as_str() {
            "SCALARS" => {
                if cursor.is_at("LOOKUP_TABLE") {
                    cursor.words()?;
                }
                array(cursor, words.count(3).unwrap_or(1), words.get(2)?)?;
            }
            "VECTORS" | "NORMALS" => array(cursor, 3, words.get(2)?)?,
            "TENSORS" => array(cursor, 9, words.get(2)?)?,
            "TENSORS6" => array(cursor, 6, words.get(2)?)?,
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => array(cursor, 1, words.get(2)?)?,
            "TEXTURE_COORDINATES" => array(cursor, words.count(2)?, words.get(3)?)?,
            "COLOR_SCALARS" => array(cursor, words.count(2)?, bytes)?,
            "LOOKUP_TABLE" => drop(cursor.values(words.count(2)?.saturating_mul(4), bytes)?),
            "FIELD" => {
                for _ in 0..words.count(2)? {
                    let words = cursor.words()?;
                    if words.get(0)? != "NULL_ARRAY" {
                        let shape = [words.count(1)?, words.count(2)?];
                        self.array(cursor, words.name(0)?, shape, words.get(3)?)?;
                    }
                }
            }
            "POINT_DATA" => self.site = Some((Site::Points, words.count(1)?)),
            "CELL_DATA" => self.site = Some((Site::Cells, words.count(1)?)),
            "DIMENSIONS" | "ORIGIN" | "SPACING" | "ASPECT_RATIO" => {
                self.settings.insert(keyword, parse(words.0[1..].join(" ").as_bytes())?);
            }
            "DATASET" => {}
            _ => return Err(damaged(format!("{:?} is no keyword", excerpt(words.get(0)?)))),
        }
        Ok(())
    }

    fn array(
        &mut self,
        cursor: &mut Cursor,
        name: String,
        shape: [usize; 2],
        kind: &str,
    ) -> Result<()> {
        let [components, tuples] = shape;
        match (cursor.values(components.saturating_mul(tuples), kind)?, self.site) {
            (Some(values), _) if shape == [1, 1] && topology::is_time(&name) => {
                self.time = values.read()?.first().copied();
            }
            (Some(values), Some((site, count))) if count == tuples && components > 0 => {
                self.arrays.push(Array { name, site, components, values });
            }
            (Some(_), _) => self.skipped.push((name, "on neither points nor cells".into())),
            (None, _) => self.skipped.push((name, "not numbers".into())),
        }
        check_variables(self.arrays.len() + self.skipped.len())
    }

    fn mesh(&self) -> Result<Piece> {
        let list = |name: &str| self.lists.get(name).cloned();
        let or_none = |name: &str| list(name).unwrap_or((0, Numbers::none()));
        let setting = |name: &str| self.settings.get(name).map(Vec::as_slice);
        if let Some(lengths) = setting("DIMENSIONS") {
            let extent = Extent::new(lengths)?;
            let axes =
                ["X", "Y", "Z"].iter().map(|axis| Some(list(&format!("{axis}_COORDINATES"))?.1));
            let steps = setting("SPACING").or(setting("ASPECT_RATIO")).unwrap_or_default();
            return Ok(extent.piece(match (list("POINTS"), axes.collect()) {
                (Some((_, points)), _) => points,
                (_, Some(axes)) => extent.rectilinear(axes),
                _ => extent.even(&[], setting("ORIGIN").unwrap_or_default(), steps, &[])?,
            }));
        }
        let (count, points) = list("POINTS").ok_or_else(|| damaged("it has no POINTS"))?;
        if let Some((cells, counted)) = list("CELLS") {
            let list = corners_only(topology::typed(counted, or_none("CELL_TYPES").1));
            return Ok(Piece::new(points, list, [count, cells]));
        }
        let (counts, lists): (Vec<_>, _) = POLYGONAL.into_iter().map(or_none).unzip();
        let cells = counts.into_iter().fold(0, usize::saturating_add);
        Ok(Piece::new(points, topology::polygonal(lists), [count, cells]))
    }
}

/// This format gives a polyhedron as the number of its faces, and a counted list for each.
fn corners_only(cells: Numbers) -> Numbers {
    Numbers::derived("corners", vec![cells], |parts| {
        let (mut rest, mut list) = (&parts[0][..], Vec::new());
        while let Some(&kind) = rest.split_off_first() {
            let mut nodes = cells::take_counted(&mut rest)?;
            match kind == f64::from(POLYHEDRON) {
                true => cells::push(&mut list, kind, &cells::take_faces(&mut nodes)?),
                false => cells::push(&mut list, kind, nodes),
            }
        }
        Ok(list)
    })
}

pub(super) fn read(file: &Bytes) -> Result<Piece> {
    let mut cursor = Cursor { file, at: 0, is_binary: false };
    cursor.words()?;
    let _title = cursor.line()?;
    cursor.is_binary = cursor.words()?.get(0)?.eq_ignore_ascii_case("BINARY");
    let mut sections = Sections::default();
    while !cursor.rest().trim_ascii_start().is_empty() {
        sections.read(&mut cursor)?;
    }
    let (mesh, Sections { arrays, skipped, time, .. }) = (sections.mesh()?, sections);
    Ok(Piece { arrays, skipped, time, ..mesh })
}
