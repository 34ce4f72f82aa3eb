//! The layouts of known instruments and codes, one in each file, tried before the general rules.
//!
//! A producer of text reads its lines into a table. A producer of arrays only says what its layout
//! implies and the file leaves out: which dimension is which, and what is not data.

mod arduino;
mod comsol;
mod dedalus;
mod frames;
mod instruments;
mod labview;
mod ode_solution;
mod openfoam;
mod pdebench;
mod pypde;
mod rigol;
mod simulink;
mod tektronix;
mod well;

use wsindy_model::Result;

pub(crate) use self::dedalus::{Set, join_sets};
pub(crate) use self::frames::{numbers, template};
use crate::{
    ReadOptions,
    table::Table,
    text::lines::{Line, Lines},
    variable::Arrays,
};

type TextReader = fn(&mut Lines, &ReadOptions) -> Result<Table>;
/// Whether a file's first lines are a producer's.
type Recogniser = fn(&[Line]) -> bool;

const TEXT: [(Recogniser, TextReader); 8] = [
    (labview::recognise, labview::read),
    (comsol::recognise, comsol::read),
    (openfoam::recognise, openfoam::read),
    (rigol::recognise, rigol::read),
    (rigol::has_times_as_x, rigol::read_times_as_x),
    (tektronix::has_settings_beside, tektronix::read_beside),
    (tektronix::has_settings_above, tektronix::read_below),
    (arduino::recognise, arduino::read),
];

/// The reader for a text file with these first lines, if its producer is known.
pub(crate) fn text_reader(sample: &[Line]) -> Option<TextReader> {
    TEXT.iter()
        .find(|(recognise, _)| !sample.is_empty() && recognise(sample))
        .map(|(_, read)| *read)
}

/// Adds to a file's arrays what their layout implies.
pub(crate) fn arrange(found: &mut Arrays, options: &ReadOptions) -> Result<()> {
    // The data layout leaves nothing open.
    if found.declared.fields.is_empty() {
        dedalus::arrange(found);
        pdebench::arrange(found);
        well::arrange(found);
        pypde::arrange(found)?;
        ode_solution::arrange(found);
        simulink::arrange(found)?;
        frames::arrange(found, options)?;
    }
    Ok(())
}
