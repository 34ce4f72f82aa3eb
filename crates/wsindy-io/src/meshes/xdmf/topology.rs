//! The points and cells of an XDMF grid.

use wsindy_model::Result;

use super::document::Item;
use crate::{
    fault::{damaged, refusal},
    meshes::{
        cells::{
            self, HEXAHEDRON, LINE, POLYGON, POLYHEDRON, PYRAMID, QUAD, TETRAHEDRON, TRIANGLE,
            VERTEX, WEDGE,
        },
        numbers::Numbers,
        xml::Element,
    },
    naming::excerpt,
};

/// The shapes in the order of their numbers in a mixed list, with their types and their corners.
/// Those with no corners give their count.
const SHAPES: [(&str, u8, usize); 9] = [
    ("polyvertex", VERTEX, 0),
    ("polyline", LINE, 0),
    ("polygon", POLYGON, 0),
    ("triangle", TRIANGLE, 3),
    ("quadrilateral", QUAD, 4),
    ("tetrahedron", TETRAHEDRON, 4),
    ("pyramid", PYRAMID, 5),
    ("wedge", WEDGE, 6),
    ("hexahedron", HEXAHEDRON, 8),
];
const MIXED_POLYHEDRON: f64 = 16.0;

/// The points with three coordinates each, and their number.
pub(super) fn points(geometry: &Element, items: Vec<Item>) -> Result<(Numbers, usize)> {
    let kind = geometry.get("GeometryType").or(geometry.get("Type")).unwrap_or("XYZ");
    let width = match kind.to_ascii_uppercase().as_str() {
        "X" | "X_Y" | "X_Y_Z" => 1,
        "XY" => 2,
        "XYZ" => 3,
        _ => return Err(refusal("XDMF of a structured grid", "Give its HDF5 file instead")),
    };
    let count = items[0].size / width;
    let points = Numbers::derived(
        width,
        items.into_iter().map(|item| item.values).collect(),
        move |parts| {
            if parts.iter().any(|part| part.len() != count * width) {
                return Err(damaged(format!(
                    "its Geometry does not have the {count} points that it states"
                )));
            }
            let coordinate = |point: usize, axis: usize| {
                parts.get(axis / width).map_or(0.0, |part| part[point * width + axis % width])
            };
            Ok((0..count).flat_map(|point| [0, 1, 2].map(|axis| coordinate(point, axis))).collect())
        },
    );
    Ok((points, count))
}

/// The cells and their number. A cloud of points may list none.
pub(super) fn cells(topology: &Element, item: Option<Item>) -> Result<(Numbers, usize)> {
    let name = topology.get("TopologyType").or(topology.get("Type")).unwrap_or_default();
    let name = name.to_ascii_lowercase();
    let Some(Item { values, size }) = item else { return Ok((Numbers::none(), 0)) };
    let stated = [topology.numbers("NumberOfElements")?, topology.numbers("Dimensions")?].concat();
    let stated = stated.first().map(|&count| count as usize);
    if name == "mixed" {
        let cells = Numbers::derived("mixed", vec![values], |parts| mixed(&parts[0]));
        let count = match stated {
            Some(count) => count,
            None => cells::cells(&cells.read()?, usize::MAX)?.len(),
        };
        return Ok((cells, count));
    }
    // `Tri_6` and `Triangle_6` have six points.
    let (stem, nodes) =
        name.split_once('_').map_or((&name[..], None), |(a, b)| (a, b.parse().ok()));
    let stem = if stem == "edge" { "polyline" } else { stem };
    let shape = SHAPES.iter().find(|shape| !stem.is_empty() && shape.0.starts_with(stem));
    let &(_, kind, corners) =
        shape.ok_or_else(|| damaged(format!("{:?} is no type of cell", excerpt(&name))))?;
    let from_count = stated.and_then(|count| size.checked_div(count));
    let width = topology.count("NodesPerElement")?.or(nodes).or((corners > 0).then_some(corners));
    let width = width.or(from_count).unwrap_or(1).max(1);
    let base = topology.count("BaseOffset")?.unwrap_or(0) as f64;
    let cells = Numbers::derived((kind, width, base), vec![values], move |mut parts| {
        let mut list = Vec::new();
        parts[0].iter_mut().for_each(|node| *node -= base);
        for nodes in parts[0].chunks_exact(width) {
            cells::push(
                &mut list,
                kind,
                if corners > 0 { &nodes[..corners.min(width)] } else { nodes },
            );
        }
        Ok(list)
    });
    Ok((cells, size / width))
}

fn mixed(mut rest: &[f64]) -> Result<Vec<f64>> {
    let mut list = Vec::new();
    while let Some(&number) = rest.split_off_first() {
        match SHAPES.get((number as usize).wrapping_sub(1)) {
            Some(&(_, kind, 0)) => cells::push(&mut list, kind, cells::take_counted(&mut rest)?),
            Some(&(_, kind, corners)) => {
                cells::push(&mut list, kind, cells::take(&mut rest, corners as f64)?)
            }
            None if number == MIXED_POLYHEDRON => {
                cells::push(&mut list, POLYHEDRON, &cells::take_faces(&mut rest)?)
            }
            None => return Err(refusal("XDMF with curved cells of mixed types", "Save it as VTU")),
        }
    }
    Ok(list)
}
