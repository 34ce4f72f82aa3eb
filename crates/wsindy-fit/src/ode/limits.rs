//! How large a record paths take on.

use wsindy_path::Binned;

/// With more fields a path costs far more than the weak form, whose score then stands.
pub(crate) const MOST_FIELDS: usize = 6;
/// The search runs on a part of a record that has more rows, and its best laws are then fitted to all.
pub(super) const SEARCHED_ROWS: usize = 2500;
/// With more rows, fitting those laws would take seconds, many times what the weak form does.
pub(super) const MOST_ROWS: usize = 25_000;

/// A record, or the part of a long one that a search runs on.
pub(super) fn searched_part(record: &Binned) -> Binned {
    if record.rows() > SEARCHED_ROWS { record.part(SEARCHED_ROWS) } else { record.clone() }
}
