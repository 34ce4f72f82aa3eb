//! The files of finite-element and finite-volume codes: VTK and XDMF.
//!
//! A reader in `vtk` or `xdmf` lists a frame's pieces, and decodes nothing. `survey` compares all
//! frames with the first, `choice` picks the fields, and `reading` decodes only those.

mod cells;
mod choice;
mod geometry;
mod loose;
mod numbers;
mod open;
mod piece;
mod reading;
mod references;
mod series;
mod survey;
mod times;
mod vtk;
mod xdmf;
mod xml;

pub(crate) use loose::{Run, gather};
pub(crate) use open::open;
pub(crate) use reading::interpret;
pub(crate) use series::Series;
