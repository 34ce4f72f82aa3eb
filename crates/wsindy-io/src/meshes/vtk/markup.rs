//! VTK's XML files of one frame: vtu, vtp, vts, vtr and vti.

use wsindy_model::Result;

use super::{
    encoding::Encoding,
    topology::{self, Extent},
};
use crate::{
    fault::{damaged, refusal},
    meshes::{
        numbers::{Bytes, Numbers},
        piece::{Array, Piece, Site},
        xml::{APPENDED, Element},
    },
    naming::excerpt,
};

/// The arrays of a file.
struct Arrays {
    encoding: Encoding,
    appended: Option<Appended>,
}

struct Appended {
    bytes: Bytes,
    is_base64: bool,
    /// Where the arrays start, in increasing order.
    offsets: Vec<usize>,
}

impl Appended {
    fn new(root: &Element, element: &Element) -> Result<Self> {
        let all = &element.content;
        let end = all.trim_ascii_end().strip_suffix(b"</VTKFile>");
        let end = end.and_then(|rest| rest.trim_ascii_end().strip_suffix(b"</AppendedData>"));
        let end = end.ok_or_else(|| damaged("it ends too soon"))?;
        let start = end.iter().position(|&byte| byte == b'_').map_or(end.len(), |mark| mark + 1);
        let offsets = root.descendants().into_iter().filter_map(|e| e.count("offset").transpose());
        let mut offsets = offsets.collect::<Result<Vec<_>>>()?;
        offsets.sort_unstable();
        let is_base64 = element.get("encoding") == Some("base64");
        Ok(Self { bytes: all.part(start..end.len()), is_base64, offsets })
    }

    fn at(&self, offset: usize) -> Result<Bytes> {
        let next = self.offsets.get(self.offsets.partition_point(|&other| other <= offset));
        let end = next.copied().unwrap_or(self.bytes.len());
        match offset <= end && end <= self.bytes.len() {
            true => Ok(self.bytes.part(offset..end)),
            false => Err(damaged("an array lies past its end")),
        }
    }
}

impl Arrays {
    fn of(root: &Element) -> Result<Self> {
        let appended = root.all(APPENDED).next().map(|element| Appended::new(root, element));
        Ok(Self { encoding: Encoding::of(root)?, appended: appended.transpose()? })
    }

    /// The values of a DataArray, if they are numbers.
    fn numeric(&self, array: &Element) -> Result<Option<Numbers>> {
        let encoding = self.encoding;
        let Some(scalar) = array.get("type").and_then(|name| encoding.scalar(name)) else {
            return Ok(None);
        };
        let (source, is_base64) = match (array.get("format"), &self.appended) {
            (Some("appended"), Some(appended)) => {
                (appended.at(array.count("offset")?.unwrap_or(0))?, appended.is_base64)
            }
            (Some("appended"), None) => return Err(damaged("it has no AppendedData")),
            (Some("binary"), _) => (array.content.clone(), true),
            _ => return Ok(Some(Numbers::text(array.content.clone()))),
        };
        Ok(Some(Numbers::new(source, move |bytes| encoding.decode(bytes, is_base64, scalar))))
    }

    fn numbers(&self, array: &Element) -> Result<Numbers> {
        self.numeric(array)?.ok_or_else(|| damaged("its mesh is not given in numbers"))
    }

    /// The array of some name in a list of cells. A cloud of points has no such list.
    fn named(&self, piece: &Element, list: &str, name: &str) -> Result<Numbers> {
        let mut arrays = piece.all(list).flat_map(|list| &list.children);
        let array = arrays.find(|array| array.get("Name") == Some(name));
        array.map_or(Ok(Numbers::none()), |array| self.numbers(array))
    }

    fn counted(&self, piece: &Element, list: &str) -> Result<Numbers> {
        let named = |name| self.named(piece, list, name);
        Ok(topology::with_ends(named("connectivity")?, named("offsets")?))
    }

    fn mesh(&self, set: &Element, piece: &Element) -> Result<Piece> {
        let count = |name: &str| Ok(piece.count(&format!("NumberOf{name}"))?.unwrap_or(0));
        let points = || self.numbers(piece.child("Points")?.child("DataArray")?);
        let ends = piece.numbers("Extent")?;
        let ends = ends.as_chunks::<2>().0;
        let extent = || Extent::new(&Vec::from_iter(ends.iter().map(|[a, b]| b - a + 1.0)));
        Ok(match set.name.as_str() {
            "UnstructuredGrid" => {
                let types = self.named(piece, "Cells", "types")?;
                let cells = topology::typed(self.counted(piece, "Cells")?, types);
                Piece::new(points()?, cells, [count("Points")?, count("Cells")?])
            }
            "PolyData" => {
                let names = ["Verts", "Lines", "Polys", "Strips"];
                let lists = names.iter().map(|name| self.counted(piece, name));
                let counts = names.into_iter().map(count).collect::<Result<Vec<_>>>()?;
                let counts = [count("Points")?, counts.into_iter().fold(0, usize::saturating_add)];
                Piece::new(points()?, topology::polygonal(lists.collect::<Result<_>>()?), counts)
            }
            "StructuredGrid" => extent()?.piece(points()?),
            "RectilinearGrid" => {
                let axes = piece.child("Coordinates")?.all("DataArray").map(|x| self.numbers(x));
                extent()?.piece(extent()?.rectilinear(axes.collect::<Result<_>>()?))
            }
            "ImageData" => {
                let first = Vec::from_iter(ends.iter().map(|ends| ends[0]));
                let [origin, steps, turn] =
                    ["Origin", "Spacing", "Direction"].map(|a| set.numbers(a));
                extent()?.piece(extent()?.even(&first, &origin?, &steps?, &turn?)?)
            }
            other => {
                let what = format!("VTK's {}", excerpt(other));
                return Err(refusal(&what, "Save it as an unstructured grid, in vtu"));
            }
        })
    }

    fn piece(&self, set: &Element, element: &Element) -> Result<Piece> {
        let mut piece = self.mesh(set, element)?;
        for (list, site) in [("PointData", Site::Points), ("CellData", Site::Cells)] {
            for array in element.all(list).flat_map(|list| &list.children) {
                let name = array.get("Name").unwrap_or("u").to_owned();
                let components = array.count("NumberOfComponents")?.unwrap_or(1).max(1);
                match self.numeric(array)? {
                    _ if array.get("TimeStep").is_some() => {
                        let what = "VTK with several time steps in one file";
                        return Err(refusal(what, "Save a file for each frame"));
                    }
                    Some(values) => piece.arrays.push(Array { name, site, components, values }),
                    None => piece.skipped.push((name, "not numbers".into())),
                }
            }
        }
        Ok(piece)
    }
}

/// The pieces that the file itself holds, in its data `set`.
pub(super) fn pieces(root: &Element, set: &Element) -> Result<Vec<Piece>> {
    let arrays = Arrays::of(root)?;
    let is_here = |piece: &&Element| {
        !piece.children.is_empty() && piece.count("NumberOfPoints") != Ok(Some(0))
    };
    set.all("Piece").filter(is_here).map(|piece| arrays.piece(set, piece)).collect()
}

/// The time in the file's field data.
pub(super) fn time(root: &Element, set: &Element) -> Result<Option<f64>> {
    let holders = [root, set].into_iter().chain(set.all("Piece"));
    let mut all =
        holders.flat_map(|holder| holder.all("FieldData")).flat_map(|data| &data.children);
    let time = all.find(|array| array.get("Name").is_some_and(topology::is_time));
    let time = time.map(|array| Arrays::of(root)?.numeric(array)).transpose()?.flatten();
    Ok(time.map(|time| time.read()).transpose()?.and_then(|time| time.first().copied()))
}
