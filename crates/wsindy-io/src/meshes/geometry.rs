//! Where a frame's samples lie: at its points, or at the centroids of its cells.

use wsindy_model::{Error, Result};

use super::{
    cells::{Cell, cells},
    choice::Variable,
    piece::{Piece, Site},
};
use crate::{fault::damaged, naming::excerpt};

/// VTK's mark of the copies that a part keeps of its neighbours, and of what is hidden.
const GHOSTS: &str = "vtkGhostType";

/// The samples of one piece.
#[derive(Debug)]
struct Share {
    /// The piece's index in its frame.
    piece: usize,
    /// The points or cells that are samples.
    kept: Vec<usize>,
    /// The points of each such cell, if values at points are averaged over it.
    corners: Vec<Vec<usize>>,
}

#[derive(Debug)]
pub(super) struct Geometry {
    site: Site,
    shares: Vec<Share>,
    /// The highest dimension of a cell.
    pub dimension: usize,
}

impl Geometry {
    /// The samples of the pieces that have some of the `arrays`, and their x, y and z.
    pub fn new(pieces: &[Piece], arrays: &[(&str, Site)]) -> Result<(Self, [Vec<f64>; 3])> {
        let is_on = |site| arrays.iter().any(|array| array.1 == site);
        let site = if is_on(Site::Cells) { Site::Cells } else { Site::Points };
        let mut geometry = Self { site, shares: Vec::new(), dimension: 0 };
        let mut coordinates = <[Vec<f64>; 3]>::default();
        for (index, piece) in pieces.iter().enumerate() {
            let find = |is_here| {
                arrays.iter().find(|&&(name, site)| piece.array(name, site).is_some() == is_here)
            };
            let Some((here, _)) = find(true) else { continue };
            if let Some((elsewhere, _)) = find(false) {
                return Err(piece.blame(Error::input(
                    format!("{} and {} lie on different meshes", excerpt(here), excerpt(elsewhere)),
                    "Save them on one mesh, or choose those of one in --fields",
                )));
            }
            let points = piece.coordinates()?;
            let points = points.as_chunks::<3>().0;
            let list = piece.cells.read().map_err(|error| piece.blame(error))?;
            let cells = cells(&list, points.len()).map_err(|error| piece.blame(error))?;
            if site == Site::Cells && cells.len() != piece.count(site) {
                return Err(piece.blame(damaged("it does not have the cells that it states")));
            }
            // Cells of a lower dimension than the mesh's are its boundary.
            let dimension = cells.iter().map(Cell::dimension).max().unwrap_or(0);
            if dimension > geometry.dimension {
                (geometry.dimension, geometry.shares, coordinates) =
                    (dimension, Vec::new(), Default::default());
            } else if dimension < geometry.dimension {
                continue;
            }
            let ghosts = piece.array(GHOSTS, site).map(|array| piece.values(array)).transpose()?;
            let is_sample = |&i: &usize| {
                ghosts.as_ref().is_none_or(|ghosts| ghosts[i] == 0.0)
                    && (site == Site::Points || cells[i].dimension() == dimension)
            };
            let kept: Vec<_> = (0..piece.count(site)).filter(is_sample).collect();
            for &i in &kept {
                let place =
                    if site == Site::Points { points[i] } else { cells[i].centroid(points) };
                if !place.iter().all(|x| x.is_finite()) {
                    return Err(piece.blame(damaged("a coordinate is not a number")));
                }
                coordinates.iter_mut().zip(place).for_each(|(list, x)| list.push(x));
            }
            let averaged = kept.iter().filter(|_| site == Site::Cells && is_on(Site::Points));
            let corners = averaged.map(|&i| cells[i].nodes().collect()).collect();
            geometry.shares.push(Share { piece: index, kept, corners });
        }
        Ok((geometry, coordinates))
    }

    /// Each variable at the samples, from `pieces` that have the same mesh.
    pub fn values(&self, pieces: &[Piece], variables: &[&Variable]) -> Result<Vec<Vec<f64>>> {
        let mut all = vec![Vec::new(); variables.len()];
        for share in &self.shares {
            let piece =
                pieces.get(share.piece).ok_or_else(|| damaged("it changed as it was read"))?;
            let mut out = all.iter_mut();
            for same in variables.chunk_by(|a, b| (&a.array, a.site) == (&b.array, b.site)) {
                let Variable { array: name, site, .. } = same[0];
                let array = piece.array(name, *site).ok_or_else(|| piece.blame(lacks(name)))?;
                let values = piece.values(array)?;
                for (variable, out) in same.iter().zip(&mut out) {
                    let is_there = variable.component < array.components;
                    is_there
                        .then_some(())
                        .ok_or_else(|| piece.blame(lacks(&variable.origin.source)))?;
                    let at = |&i: &usize| {
                        values
                            .get(i * array.components + variable.component)
                            .copied()
                            .unwrap_or(f64::NAN)
                    };
                    let mean =
                        |nodes: &Vec<usize>| nodes.iter().map(at).sum::<f64>() / nodes.len() as f64;
                    match *site == self.site {
                        true => out.extend(share.kept.iter().map(at)),
                        false => out.extend(share.corners.iter().map(mean)),
                    }
                }
            }
        }
        Ok(all)
    }
}

pub(super) fn lacks(array: &str) -> Error {
    Error::input(
        format!("it does not have {} as the first frame does", excerpt(array)),
        "Save the same arrays in every frame, or name those that all have in --fields",
    )
}
