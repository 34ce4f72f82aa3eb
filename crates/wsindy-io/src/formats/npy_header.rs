//! The header of an npy array: a Python dictionary of its type, order and shape.

use std::io::Read;

use py_literal::Value;
use wsindy_model::Result;

use crate::{
    fault::{damaged, unreadable},
    limits::MAX_RANK,
    scalar::{Class, Scalar},
    text::encoding::decode_narrow,
};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// Far above the header or the record of any table.
pub(super) const MAX_HEADER_BYTES: usize = 1 << 20;
/// The brackets around a member of a plain record: the dictionary, the list and the pair.
const MAX_NESTING: usize = 3;

pub(super) struct Header {
    pub fortran: bool,
    pub shape: Vec<usize>,
    /// One or more.
    pub members: Vec<Member>,
}

/// One member of a record; a plain array has one with no name.
pub(super) struct Member {
    pub name: String,
    pub descr: String,
    pub size: usize,
    /// The type of its real and imaginary parts, and how many of them it has.
    pub parts: Option<(Scalar, usize)>,
}

impl Member {
    pub fn is_date(&self) -> bool {
        self.descr.contains("M8")
    }
}

impl Header {
    /// The header of the array `path`, unless that holds objects or nested records.
    pub fn read(from: &mut dyn Read, path: &str) -> Result<Option<Self>> {
        let bad = || damaged(format!("the header of {path} cannot be read"));
        let Some(literal) = flat_literal(&text(from)?) else { return Ok(None) };
        let Ok(Value::Dict(entries)) = literal.parse() else { return Err(bad()) };
        let get = |wanted: &str| {
            let entry =
                entries.iter().find(|(key, _)| key.as_string().is_some_and(|k| k == wanted));
            entry.map(|(_, value)| value).ok_or_else(bad)
        };
        let fortran = get("fortran_order")?.as_boolean().ok_or_else(bad)?;
        let shape = shape(get("shape")?).ok_or_else(bad)?;
        Ok(members(get("descr")?).map(|members| Self { fortran, shape, members }))
    }
}

fn text(from: &mut dyn Read) -> Result<String> {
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
    Ok(decode_narrow(&header).into_owned())
}

/// The header without line ends and Python 2's `L` after integers, which `py_literal` refuses.
/// There is none if it nests too deeply: the parser's time doubles with each level.
fn flat_literal(header: &str) -> Option<String> {
    let (mut literal, mut quote, mut escaped, mut depth) = (String::new(), None, false, 0usize);
    for c in header.chars() {
        match (quote, c) {
            (Some(_), _) if escaped || c == '\\' => escaped = !escaped,
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\'' | '"') => quote = Some(c),
            (None, '(' | '[' | '{') if depth == MAX_NESTING => return None,
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            (None, 'L' | '\n' | '\r' | '\0') => continue,
            (None, _) => {}
        }
        literal.push(c);
    }
    Some(literal)
}

/// Reads `(256, 101)`.
fn shape(value: &Value) -> Option<Vec<usize>> {
    let length = |value: &Value| value.as_integer()?.try_into().ok();
    match value {
        Value::Tuple(lengths) if lengths.len() <= MAX_RANK => lengths.iter().map(length).collect(),
        _ => None,
    }
}

/// Reads `'<f8'` or `[('t', '<f8'), ('u', '<f4')]`.
fn members(descr: &Value) -> Option<Vec<Member>> {
    let pair = |pair: &Value| match &pair.as_tuple()?[..] {
        [Value::String(name), Value::String(descr)] => member(name, descr),
        _ => None,
    };
    match descr {
        Value::String(descr) => Some(vec![member("", descr)?]),
        Value::List(pairs) if !pairs.is_empty() => pairs.iter().map(pair).collect(),
        _ => None,
    }
}

pub(super) fn member(name: &str, descr: &str) -> Option<Member> {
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

#[cfg(test)]
mod tests {
    use super::*;

    fn read(descr: &[u8], shape: &str) -> Option<Header> {
        let end = format!(", 'fortran_order': False, 'shape': {shape}, }}  \n");
        let text = [b"{'descr': ", descr, end.as_bytes()].concat();
        let file = [MAGIC, &[2, 0], &(text.len() as u32).to_le_bytes(), &text].concat();
        Header::read(&mut &file[..], "u").unwrap()
    }

    #[test]
    fn names_are_read_as_python_wrote_them() {
        let descr = b"[('V (mL)', '<f8'), (\"x'\", '<f8'), ('a\\\\', '<f8'), ('\xb5 [[', '<f8')]";
        let header = read(descr, "(20L, 3L)").unwrap();
        let names: Vec<_> = header.members.iter().map(|member| &member.name).collect();
        assert_eq!(names, ["V (mL)", "x'", "a\\", "µ [["]);
        assert_eq!(header.shape, [20, 3]);
    }

    #[test]
    fn objects_and_nested_records_have_no_members() {
        let deep = "[".repeat(100_000);
        for descr in ["'|O'", "[('a', [('b', '<f8')])]", "[('a', '<f8', (3,))]", "[]", &deep] {
            assert!(read(descr.as_bytes(), "(3,)").is_none());
        }
    }
}
