//! XDMF: XML that describes meshes and their times, with the arrays in HDF5 files.

mod checkpoint;
mod document;
mod path;
mod topology;

use std::path::Path;

use wsindy_model::Result;

use self::document::Document;
use super::{
    numbers::Bytes,
    piece::{Array, Piece, Site},
    xml::Element,
};
use crate::{
    fault::damaged,
    limits::{MAX_DEPTH, check_frames},
};

/// The pieces of all frames, each with its time.
pub(super) fn pieces(path: &Path) -> Result<Vec<Piece>> {
    let root = Element::parse(&Bytes::of_file(path)?)?;
    let mut walk = Walk { document: Document::new(path, &root), pieces: Vec::new(), grids: 0 };
    root.all("Domain").try_for_each(|domain| walk.visit(domain, None, 0))?;
    let mut pieces = walk.pieces;
    // The mesh that the frames refer to, and its tags, stand outside time.
    if pieces.iter().any(|piece| piece.time.is_some()) {
        pieces.retain(|piece| piece.time.is_some());
    }
    Ok(pieces)
}

struct Walk<'a> {
    document: Document<'a>,
    pieces: Vec<Piece>,
    /// How many were visited. References can make that more than the file holds.
    grids: usize,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, grid: &'a Element, time: Option<f64>, depth: usize) -> Result<()> {
        self.grids += 1;
        check_frames(self.grids)?;
        if depth > MAX_DEPTH {
            return Err(damaged("its grids hold each other"));
        }
        let (mut time, mut listed) = (time, Vec::new());
        for element in self.document.children(grid, "Time")? {
            time = element.numbers("Value")?.first().copied().or(time);
            if !element.children.is_empty() {
                listed = self.document.items(element)?[0].values.read()?;
            }
            if let (Some("HyperSlab"), &[start, step, _]) = (element.get("TimeType"), &listed[..]) {
                listed = (0..grid.children.len()).map(|i| start + i as f64 * step).collect();
            }
        }
        let inner = self.document.children(grid, "Grid")?;
        if inner.is_empty() && depth > 0 && !grid.children.is_empty() {
            let label = time.map_or(String::new(), |time| format!("the frame at time {time}"));
            let piece = self.piece(grid)?.labelled(&label);
            self.pieces.push(Piece { time, ..piece });
        }
        for (i, grid) in inner.into_iter().enumerate() {
            self.visit(grid, listed.get(i).copied().or(time), depth + 1)?;
        }
        Ok(())
    }

    fn piece(&mut self, grid: &'a Element) -> Result<Piece> {
        let document = &mut self.document;
        let mut one = |name| {
            let first = document.children(grid, name)?.first().copied();
            first.ok_or_else(|| damaged(format!("a Grid has no {name}")))
        };
        let (geometry, cells) = (one("Geometry")?, one("Topology")?);
        let (points, count) = topology::points(geometry, document.items(geometry)?)?;
        let list = (!cells.children.is_empty()).then(|| document.items(cells)).transpose()?;
        let (cells, cell_count) = topology::cells(cells, list.and_then(|mut items| items.pop()))?;
        let mut piece = Piece::new(points, cells, [count, cell_count]);
        for attribute in document.children(grid, "Attribute")? {
            let (name, items) = (attribute.get("Name").unwrap_or("u"), document.items(attribute)?);
            let on = |site| {
                let components = (items[0].size / piece.count(site).max(1)).max(1);
                Some(Array { name: name.into(), site, components, values: items[0].values.clone() })
            };
            let array = match attribute.get("Center").unwrap_or("Node") {
                _ if attribute.get("ItemType") == Some("FiniteElementFunction") => {
                    checkpoint::array(name, attribute, &items, &piece)?
                }
                "Node" => on(Site::Points),
                "Cell" => on(Site::Cells),
                _ => None,
            };
            match array {
                Some(array) => piece.arrays.push(array),
                None => piece.skipped.push((name.into(), "on neither points nor cells".into())),
            }
        }
        Ok(piece)
    }
}
