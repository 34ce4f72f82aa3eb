//! A finite-element function as FEniCS's `write_checkpoint` saves it.
//!
//! Its arrays are the numbers of all cells' unknowns, the unknowns' values, and where each cell starts
//! in the first list. A cell lists one component after another, each with its corners first.

use wsindy_model::Result;

use super::document::Item;
use crate::{
    fault::damaged,
    meshes::{
        cells::cells,
        numbers::{Numbers, index},
        piece::{Array, Piece, Site},
        xml::Element,
    },
};

/// The function at the mesh's points or on its cells, if its element has values there.
pub(super) fn array(
    name: &str,
    attribute: &Element,
    items: &[Item],
    piece: &Piece,
) -> Result<Option<Array>> {
    let [unknowns, values, starts, ..] = items else {
        return Err(damaged("a finite-element function lacks some of its arrays"));
    };
    let (degree, cell) =
        (attribute.count("ElementDegree")?.unwrap_or(1), attribute.get("ElementCell"));
    let dimension =
        ["interval", "triangle", "tetrahedron"].iter().position(|&name| cell == Some(name));
    // A component's unknowns in one cell.
    let (site, each) = match (attribute.get("ElementFamily"), degree, dimension) {
        (Some("DG" | "DQ"), 0, _) => (Site::Cells, 1),
        (Some("CG"), 1..=8, Some(d)) => {
            (Site::Points, (1..=d + 1).fold(1, |n, k| n * (degree + k) / k))
        }
        _ => return Ok(None),
    };
    let components = (unknowns.size / piece.count(Site::Cells).max(1) / each).max(1);
    let (points, count) = (piece.count(Site::Points), piece.count(site));
    crate::limits::Budget::new().spend(name, crate::limits::count(&[count, components]))?;
    let parts = [unknowns, values, starts].map(|item| item.values.clone());
    let parts = parts.into_iter().chain([piece.cells.clone()]).collect();
    let values = Numbers::derived((site, each), parts, move |parts| {
        let at =
            |part: usize, number: f64| index(number, parts[part].len()).map(|i| parts[part][i]);
        let mut all = vec![f64::NAN; count * components];
        for (number, cell) in cells(&parts[3], points)?.iter().enumerate() {
            let places = if site == Site::Cells { vec![number] } else { cell.nodes().collect() };
            for (corner, place) in places.into_iter().enumerate() {
                for component in 0..components {
                    let unknown = at(2, number as f64)? + (component * each + corner) as f64;
                    all[index(place as f64, count)? * components + component] =
                        at(1, at(0, unknown)?)?;
                }
            }
        }
        Ok(all)
    });
    Ok(Some(Array { name: name.into(), site, components, values }))
}
