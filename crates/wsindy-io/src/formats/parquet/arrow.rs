//! The units of durations. Parquet has no such type, so only the schema that Arrow adds tells of them.
//!
//! That schema is a FlatBuffer in base 64, as Arrow's `Message.fbs` and `Schema.fbs` lay it out.

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::time_units::Tick;

/// The number of `Duration` among Arrow's types.
const DURATION: u8 = 18;

/// The name and the tick of each column of durations.
pub(super) fn durations(schema: &str) -> Option<Vec<(String, Tick)>> {
    let bytes = BASE64_STANDARD.decode(schema).ok()?;
    // A mark, which old files lack, and the length come first.
    let buffer = Buffer(bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?);
    let schema = buffer.follow(buffer.member(buffer.follow(0)?, 2)?)?;
    let fields = buffer.follow(buffer.member(schema, 1)?)?;
    let duration = |field: usize| {
        (buffer.0.get(buffer.member(field, 2)?) == Some(&DURATION)).then_some(())?;
        let name = buffer.follow(buffer.member(field, 0)?)?;
        let name = buffer.0.get(name + 4..)?.get(..buffer.word(name)? as usize)?;
        let unit = buffer.member(buffer.follow(buffer.member(field, 3)?)?, 0);
        let unit = unit.map_or(Some(1), |at| buffer.short(at))?;
        Some((
            String::from_utf8_lossy(name).into(),
            Tick::read(["[s]", "[ms]", "[us]", "[ns]"].get(unit)?)?,
        ))
    };
    let places = (1..=buffer.word(fields)? as usize).map_while(|i| buffer.follow(fields + 4 * i));
    Some(places.filter_map(duration).collect())
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn word(&self, at: usize) -> Option<u32> {
        Some(u32::from_le_bytes(*self.0.get(at..)?.first_chunk()?))
    }

    fn short(&self, at: usize) -> Option<usize> {
        Some(u16::from_le_bytes(*self.0.get(at..)?.first_chunk()?).into())
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.word(at)? as usize)
    }

    /// Where a table has its member of this number, unless that has its default.
    fn member(&self, table: usize, number: usize) -> Option<usize> {
        let offsets = table.checked_add_signed(-(self.word(table)? as i32 as isize))?;
        let entry = Some(4 + 2 * number).filter(|&entry| Some(entry) < self.short(offsets))?;
        Some(table + self.short(offsets + entry).filter(|&offset| offset > 0)?)
    }
}
